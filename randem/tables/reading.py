"""From a file to the steps and the errors of each method in its table."""

import os
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.stats.order import FEWEST_ROWS
from randem.tables import choosing, latex
from randem.tables.choosing import ADD_HEADER, Choice, Column
from randem.tables.columns import COUNT, ERROR, SE, SIZE, STEP
from randem.tables.layout import Rows, arrange, turned
from randem.tables.numerals import decimal_marks, is_missing
from randem.tables.steps import read_steps
from randem.tables.text import read_text, split_lines

_INVERSE = 1e-3  # relative: a column this close to 1/n holds step sizes


@dataclass(frozen=True)
class ErrorSeries:
    """The errors of one method, against its steps."""

    name: str
    steps: np.ndarray  # ascending: step counts, or 1/h where the table has step sizes
    errors: np.ndarray  # >= 0
    standard_errors: np.ndarray | None
    of_sizes: bool = False  # the steps are 1/h


@dataclass(frozen=True)
class Table:
    """What was read from a file."""

    methods: tuple[ErrorSeries, ...]
    notes: tuple[str, ...]  # how the columns were read, for the user to confirm


def read_table(path: str | os.PathLike[str], column: str | None = None) -> Table:
    """The table in the file at `path`, with every method or just the one that `column` names.

    Raises UsageError if it is ambiguous or unusable.
    """
    where = repr(os.fspath(path))
    try:
        text = read_text(path)
        if latex.is_tabular(text):
            text = latex.as_tabs(text)
        lines, delimiter = split_lines(text)
        on_its_side = turned(lines)
        if on_its_side:
            where += ", turned so that its columns count as lines"
        names, rows = on_its_side or arrange(lines, delimiter)
        return _table(names, rows, column)
    except UsageError as error:
        raise UsageError(f"{where}: {error}") from None


def _table(names: list[str] | None, rows: Rows, requested: str | None) -> Table:
    columns = _columns(names, rows)
    if names:
        choice = choosing.by_name(columns, requested)
    else:
        choice = choosing.by_position(columns, requested)

    roles = dict.fromkeys(choice.methods, ERROR)
    roles |= {column: SE for column in choice.methods.values() if column}
    used = [*roles, *choice.steps.values()]
    marks = decimal_marks([cell for column in used for cell in column.cells.values()])
    steps, step_roles = read_steps(choice.steps, marks)
    roles |= step_roles
    notes = _notes(columns, roles, has_header=bool(names))

    methods = []
    for errors, standard_errors in choice.methods.items():
        lines = sorted(steps, key=lambda line: steps[line])
        if choice.several:  # one method may have failed, or not have been run, on some rows
            lines = _lines_with_values(errors, lines, notes)
        values = errors.numbers(lines, marks)
        if standard_errors and not names:
            _require_errors_second(choice.steps[STEP].numbers(lines, marks, counts=True), values)
        series = ErrorSeries(
            name=_name_of_method(errors, choice),
            steps=np.array([steps[line] for line in lines]),
            errors=values,
            standard_errors=standard_errors.numbers(lines, marks) if standard_errors else None,
            of_sizes=COUNT not in roles.values(),
        )
        methods.append(series)
    return Table(tuple(methods), tuple(notes))


def _columns(names: list[str] | None, rows: Rows) -> list[Column]:
    """The columns that have a name or a value."""
    columns = []
    for index, cells in enumerate(zip(*rows.values(), strict=True)):
        name = names[index] if names else ""
        if name or any(cells):
            columns.append(Column(index, name, dict(zip(rows, cells, strict=True))))
    return columns


def _notes(columns: list[Column], roles: dict[Column, str], *, has_header: bool) -> list[str]:
    """The sentences that say how each column was read."""
    notes = []
    if not has_header:
        notes.append("The table has no header, so its columns were read by position.")
    for column in columns:
        if column in roles:
            notes.append(f"Read {column.label} as {roles[column]}.")
        else:
            notes.append(f"Ignored {column.label}.")
    if SIZE in roles.values() and COUNT in roles.values():
        notes.append("The steps are the counts; the sizes agree.")
    elif SIZE in roles.values():
        notes.append("The steps are 1/h.")
    return notes


def _name_of_method(errors: Column, choice: Choice) -> str:
    """The name of its column, or its position if no name sets it apart."""
    namesakes = [column for column in choice.methods if column.name == errors.name]
    if errors.name and len(namesakes) == 1:
        return errors.name
    return f"column {errors.index + 1}"


def _lines_with_values(column: Column, lines: list[int], notes: list[str]) -> list[int]:
    """Those of the `lines` on which the column has a value. The others get a note."""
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


def _require_errors_second(first: np.ndarray, second: np.ndarray) -> None:
    """Refuse three unnamed columns whose second may hold something else than errors.

    They could be (index, n, error), (n, h, error), or n and an error that was cut at its comma.
    """
    is_whole = (second == np.rint(second)).all()
    is_inverse = np.allclose(first * second, 1, rtol=_INVERSE)
    if is_whole or is_inverse:
        raise UsageError(f"column 2 could hold steps or part of a number, not errors. {ADD_HEADER}")
