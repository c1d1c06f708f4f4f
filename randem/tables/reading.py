"""Reads a table of steps and errors as people save it, and refuses what it would have to guess."""

import os
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.tables import choosing, latex
from randem.tables.choosing import ADD_HEADER, Column
from randem.tables.columns import COUNT, ERROR, SE, SIZE, STEP
from randem.tables.layout import FEWEST_ROWS, Rows, arrange, turned
from randem.tables.numerals import decimal_marks, is_missing, quoted, read_column
from randem.tables.text import read_text, split_lines

_SMALLEST_SIZE = 1e-300  # its inverse is still a float
_ROUNDED_SIZE = 0.05  # in the logarithm: what two printed digits can do to n * h
_INVERSE = 1e-3  # relative: a column this close to 1/n holds step sizes


@dataclass(frozen=True)
class ErrorSeries:
    name: str
    steps: np.ndarray  # ascending: step counts, or 1/h where the table has step sizes
    errors: np.ndarray  # >= 0
    standard_errors: np.ndarray | None
    of_sizes: bool = False  # the steps are 1/h


@dataclass(frozen=True)
class Table:
    methods: tuple[ErrorSeries, ...]
    notes: tuple[str, ...]  # how the columns were read


def read_table(path: str | os.PathLike[str], column: str | None = None) -> Table:
    """The table in the file at `path`, with every method or just the one that `column` names.

    Raises UsageError if it is ambiguous or unusable.
    """
    where = repr(os.fspath(path))
    try:
        text = read_text(path)
        lines, delimiter = split_lines(latex.as_tabs(text) if latex.is_tabular(text) else text)
        if sideways := turned(lines):
            where += ", turned so that its columns count as lines"
        return _table(*(sideways or arrange(lines, delimiter)), column)
    except UsageError as error:
        raise UsageError(f"{where}: {error}") from None


def _table(names: list[str] | None, rows: Rows, wanted: str | None) -> Table:
    columns = [
        Column(i, names[i] if names else "", dict(zip(rows, cells, strict=True)))
        for i, cells in enumerate(zip(*rows.values(), strict=True))
        if any(cells) or (names and names[i])
    ]
    chosen = choosing.by_name(columns, wanted) if names else choosing.by_position(columns, wanted)
    kinds = dict.fromkeys(chosen.methods, ERROR)
    kinds |= dict.fromkeys(filter(None, chosen.methods.values()), SE)
    used = [*kinds, *chosen.steps.values()]
    marks = decimal_marks([cell for column in used for cell in column.cells.values()])
    step_kinds, steps = _steps(chosen.steps, marks)
    kinds |= step_kinds
    notes = [] if names else ["The table has no header, so its columns were read by position."]
    notes += [
        f"Read {column.label} as {kinds[column]}."
        if column in kinds
        else f"Ignored {column.label}."
        for column in columns
    ]
    counted = COUNT in kinds.values()
    if SIZE in kinds.values():
        notes.append(f"The steps are {'the counts; the sizes agree' if counted else '1/h'}.")
    methods = []
    for errors, spread in chosen.methods.items():
        lines = sorted(steps, key=steps.__getitem__)
        if chosen.several:  # one method may have failed, or not have been run, on some rows
            lines = _filled(errors, lines, notes)
        values = errors.numbers(lines, marks)
        if spread and not names:
            _check_unnamed(chosen.steps[STEP].numbers(lines, marks, counts=True), values)
        known = spread.numbers(lines, marks) if spread else None
        name = errors.name if [c.name for c in chosen.methods].count(errors.name) == 1 else ""
        counts = np.array([steps[line] for line in lines])
        name = name or f"column {errors.index + 1}"
        methods.append(ErrorSeries(name, counts, values, known, of_sizes=not counted))
    return Table(tuple(methods), tuple(notes))


def _steps(given: dict[str, Column], marks: set[str]) -> tuple[dict[Column, str], dict[int, float]]:
    """What each of these columns holds, and the steps by line."""
    lines, given = list(next(iter(given.values())).cells), dict(given)
    values = {
        kind: np.array(read_column(column.cells, column.label, marks, counts=kind != SIZE))
        for kind, column in given.items()
    }
    if STEP in given:
        kind = _count_or_size(values[STEP], given[STEP].label)
        given[kind], values[kind] = given.pop(STEP), values.pop(STEP)

    def require(kind: str, valid: np.ndarray, fault: str) -> None:
        if not valid.all():
            line, column = lines[int(valid.argmin())], given[kind]
            raise UsageError(f"line {line}, {column.label}: {quoted(column.cells[line])} {fault}")

    if SIZE in given:
        require(SIZE, values[SIZE] > _SMALLEST_SIZE, "is no step size. Give a size above 0.")
    if COUNT in given:
        fault = "is not a whole number from 1 up. Correct it, or name a column of sizes 'h'."
        require(COUNT, _are_counts(values[COUNT]), fault)
    if COUNT in given and SIZE in given:
        spans = np.log(values[COUNT]) + np.log(values[SIZE])
        fault = f"disagrees with {given[COUNT].label}: n * h varies. Correct or remove one column."
        require(SIZE, abs(spans - np.median(spans)) < _ROUNDED_SIZE, fault)
    steps = values[COUNT] if COUNT in given else 1 / values[SIZE]
    order = np.argsort(steps, kind="stable")
    for k in np.flatnonzero(np.diff(steps[order]) == 0):
        raise UsageError(
            f"lines {lines[order[k]]} and {lines[order[k + 1]]} have the same steps. "
            "Keep one row for each, and give each method a column of its own."
        )
    return {column: kind for kind, column in given.items()}, dict(zip(lines, steps, strict=True))


def _filled(column: Column, lines: list[int], notes: list[str]) -> list[int]:
    kept = [line for line in lines if not is_missing(column.cells[line])]
    if len(kept) < FEWEST_ROWS:
        raise UsageError(
            f"{column.label} has {len(kept)} value(s). Give at least {FEWEST_ROWS}, or pick "
            "another with --column."
        )
    if left_out := sorted(set(lines) - set(kept)):
        listed = ", ".join(map(str, left_out))
        notes.append(f"The fit of {column.label} leaves out line {listed}, where it has no value.")
    return kept


def _are_counts(values: np.ndarray) -> np.ndarray:
    return (values >= 1) & (values == np.rint(values))


def _count_or_size(values: np.ndarray, label: str) -> str:
    if _are_counts(values).all():
        return COUNT
    if (values <= 1).all():
        return SIZE
    raise UsageError(f"{label} holds neither whole counts nor sizes of at most 1. {ADD_HEADER}")


def _check_unnamed(first: np.ndarray, second: np.ndarray) -> None:
    """Refuse what may be (index, n, error), (n, h, error), or a number cut at its comma."""
    if (second == np.rint(second)).all() or np.allclose(first * second, 1, rtol=_INVERSE):
        raise UsageError(f"column 2 could hold steps or part of a number, not errors. {ADD_HEADER}")
