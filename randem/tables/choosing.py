"""Which columns hold the steps, and which the errors and standard errors of each method."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.tables.columns import COUNT, ERROR, SE, SIZE, STEP, STEP_ROLES, may_be_method, role
from randem.tables.numerals import is_missing, quoted, read_column, value

ADD_HEADER = "Add a header that names the columns, such as 'n,error,se' or 'h,error'."
_FILL = "Give an error for each row"
_MOST_METHODS = 64  # each gets a fit and a line of output. So many are more likely paths
_SCALE = re.compile(r"%|1e[-+]?\d+|10\^\S+")  # in a name, such as "se (%)"
# What is left of a name without these words is its method: euler, for euler_std_error.
_OF_ANY_METHOD = {"se", "sem", "std", "stderr", "standard", "err", "error", "errors", "rmse", "of"}


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, whose cells are still text."""

    index: int  # from 0
    name: str  # "" if it has none
    cells: dict[int, str]  # by line

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return f"column {quoted(self.name) if self.name else self.index + 1}"

    @property
    def is_empty(self) -> bool:
        return all(map(is_missing, self.cells.values()))

    def numbers(self, lines: list[int], marks: set[str], counts: bool = False) -> np.ndarray:
        """Its values on these lines. `marks` and `counts` are those of `read_column`."""
        cells = {line: self.cells[line] for line in lines}
        return np.array(read_column(cells, self.label, marks, counts=counts))


@dataclass(frozen=True)
class Choice:
    """The columns that are to be read."""

    steps: dict[str, Column]  # by role
    methods: dict[Column, Column | None]  # each column of errors, with its standard errors
    several: bool = False  # the table has several methods, whether or not one was picked


def by_position(columns: list[Column], requested: str | None) -> Choice:
    """Without a header, the columns are the steps, the errors and perhaps the standard errors."""
    if requested is not None:
        raise UsageError(f"it has no header, so no column {quoted(requested)}. {ADD_HEADER}")
    if len(columns) == 1:
        raise UsageError(f"it holds no errors: only one column has values. {_FILL}.")
    if len(columns) not in (2, 3):
        raise UsageError(f"it has {len(columns)} column(s) and no header. {ADD_HEADER}")
    steps, errors = columns[:2]
    has_standard_errors = len(columns) == 3 and not columns[2].is_empty
    return Choice({STEP: steps}, {errors: columns[2] if has_standard_errors else None})


def by_name(columns: list[Column], requested: str | None) -> Choice:
    """The columns that a header names, with every method or only the one that is `requested`."""
    header = f"the header {quoted(', '.join(column.name for column in columns))}"
    steps = _step_columns(columns, header)
    candidates = [column for column in columns if role(column.name) not in (*STEP_ROLES, SE)]
    methods = _method_columns(candidates)
    several = len(methods) > 1

    picked = methods if requested is None else [_column_named(requested, candidates)]
    _require_errors(picked, candidates, header, several)

    # Methods that were not picked still have a claim on their standard errors.
    all_methods = [column for column in columns if column in methods or column in picked]
    pairs = _with_standard_errors(all_methods, columns)
    for errors in picked:
        if errors in pairs:
            _require_one_scale(errors, pairs[errors])
    return Choice(steps, {errors: pairs.get(errors) for errors in picked}, several)


def _step_columns(columns: list[Column], header: str) -> dict[str, Column]:
    """The columns of steps, by role. Beside counts or sizes, "step" only numbers the rows."""
    steps: dict[str, Column] = {}
    for column in columns:
        kind = role(column.name)
        if kind is None or kind not in STEP_ROLES:
            continue
        if kind in steps:
            raise UsageError(
                f"{steps[kind].label} and {column.label} both hold {kind}. Remove one."
            )
        steps[kind] = column
    if COUNT in steps or SIZE in steps:
        steps.pop(STEP, None)
    if not steps:
        raise UsageError(f"{header} names no steps. Name step counts 'n', or step sizes 'h'.")
    return steps


def _method_columns(candidates: list[Column]) -> list[Column]:
    """The columns that are named as errors.

    If there are none, an unknown name such as "euler" counts where its values look like errors.
    """
    named_as_errors = [column for column in candidates if role(column.name) == ERROR]
    if named_as_errors:
        return named_as_errors
    return [
        column for column in candidates if may_be_method(column.name) and _looks_like_errors(column)
    ]


def _looks_like_errors(column: Column) -> bool:
    """Whether most of its cells are numbers, which are neither all counts nor one parameter."""
    values = [value(cell) for cell in column.cells.values() if not is_missing(cell)]
    numbers = [number for number in values if number is not None]
    if 2 * len(numbers) <= len(values):
        return False
    has_a_fraction = any(number % 1 for number in numbers)
    varies = len(set(numbers)) > 1
    are_all_zero = not any(numbers)  # as the errors of an exact method
    return (has_a_fraction and varies) or are_all_zero


def _require_errors(
    picked: list[Column], candidates: list[Column], header: str, several: bool
) -> None:
    """Refuse a choice of no columns, of an empty one, or of too many."""
    # A column such as "euler" is picked only for its numbers. So if none was, it may be empty.
    suspects = picked or [column for column in candidates if may_be_method(column.name)]
    for column in suspects:
        if column.is_empty:
            gaps = [cell for cell in column.cells.values() if cell]
            lack = f"it has only the likes of {quoted(gaps[0])}" if gaps else "it is empty"
            fix = "pick another with --column" if several else "name the column that does"
            raise UsageError(f"{column.label} holds no errors: {lack}. {_FILL}, or {fix}.")
    if not picked:
        raise UsageError(
            f"{header} names no errors. Name their column 'error' or after its method, and give "
            "the errors themselves, not their squares or logarithms."
        )
    if len(picked) > _MOST_METHODS:
        raise UsageError(f"it has over {_MOST_METHODS} columns of errors. Pick one with --column.")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _words_of_method(name: str) -> list[str]:
    return [word for word in _words(name) if word not in _OF_ANY_METHOD]


def _column_named(requested: str, columns: list[Column]) -> Column:
    """The column with that very name, or else with its words, or else with its method."""
    likenesses: list[Callable[[str], object]] = [str, _words, _words_of_method]
    for likeness in likenesses:
        if not likeness(requested):
            continue
        matches = [column for column in columns if likeness(column.name) == likeness(requested)]
        matches = [column for column in matches if role(column.name) == ERROR] or matches
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise UsageError(f"{len(matches)} columns are named {quoted(requested)}. Rename one.")
    names = ", ".join(quoted(column.name) for column in columns[:_MOST_METHODS] if column.name)
    raise UsageError(f"it has no column of errors named {quoted(requested)}. It has {names}.")


def _with_standard_errors(methods: list[Column], columns: list[Column]) -> dict[Column, Column]:
    """The methods that have standard errors among the `columns`, each with its own.

    They are paired by the method in their names, or else in order if there are as many of each.
    """
    standard_errors = [column for column in columns if role(column.name) == SE]
    filled = [column for column in standard_errors if not column.is_empty]
    if len(methods) == 1 and len(filled) > 1:
        raise UsageError(f"{filled[0].label} and {filled[1].label} both hold {SE}. Remove one.")

    pairs = {}
    for column in standard_errors:
        method = _words_of_method(column.name)
        owners = [errors for errors in methods if _words_of_method(errors.name) == method]
        if len(owners) == 1:
            pairs[owners[0]] = column
    for in_order in (filled, standard_errors):
        if not pairs and len(in_order) == len(methods):
            pairs = dict(zip(methods, in_order, strict=True))
    return {errors: column for errors, column in pairs.items() if not column.is_empty}


def _require_one_scale(errors: Column, standard_errors: Column) -> None:
    if _SCALE.findall(errors.name) != _SCALE.findall(standard_errors.name):
        raise UsageError(
            f"{errors.label} and {standard_errors.label} differ in scale. Give both in one unit."
        )
