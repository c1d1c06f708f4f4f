"""Which columns hold the steps, and which the errors of each method."""

import re
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.tables.columns import COUNT, ERROR, SE, SIZE, STEP, STEP_ROLES, may_be_method, role
from randem.tables.numerals import is_missing, quoted, read_column, value

ADD_HEADER = "Add a header that names the columns, such as 'n,error,se' or 'h,error'."
FILL = "Give an error for each row"
MOST_METHODS = 64
SCALE = re.compile(r"%|1e[-+]?\d+|10\^\S+")
_OF_ANY_METHOD = {"se", "sem", "std", "stderr", "standard", "err", "error", "errors", "rmse", "of"}


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: dict[int, str]  # by line

    @property
    def label(self) -> str:
        return f"column {quoted(self.name) if self.name else self.index + 1}"

    @property
    def empty(self) -> bool:
        return all(map(is_missing, self.cells.values()))

    def numbers(self, lines: list[int], marks: set[str], counts: bool = False) -> np.ndarray:
        cells = {line: self.cells[line] for line in lines}
        return np.array(read_column(cells, self.label, marks, counts=counts))


@dataclass(frozen=True)
class Choice:
    steps: dict[str, Column]  # by role
    methods: dict[Column, Column | None]  # errors, with their standard errors
    several: bool = False  # the table has several methods, whether or not one was picked


def by_position(columns: list[Column], wanted: str | None) -> Choice:
    if wanted is not None:
        raise UsageError(f"it has no header, so no column {quoted(wanted)}. {ADD_HEADER}")
    if len(columns) == 1:
        raise UsageError(f"it holds no errors: only one column has values. {FILL}.")
    if len(columns) not in (2, 3):
        raise UsageError(f"it has {len(columns)} column(s) and no header. {ADD_HEADER}")
    steps, errors, *rest = columns
    return Choice({STEP: steps}, {errors: next((c for c in rest if not c.empty), None)})


def by_name(columns: list[Column], wanted: str | None) -> Choice:
    """Columns that are named as errors are the methods. Without any, so is every column of
    fractions whose name does not say that it is something else."""
    header = f"the header {quoted(', '.join(column.name for column in columns))}"
    steps = _steps(columns, header)
    others = [column for column in columns if role(column.name) not in (*STEP_ROLES, SE)]
    methods = [column for column in others if role(column.name) == ERROR]
    methods = methods or [c for c in others if may_be_method(c.name) and _holds_fractions(c)]
    picked = methods if wanted is None else [_named(wanted, others)]
    if not picked:  # a method's own name shows as that only by its numbers
        picked = [column for column in others if may_be_method(column.name) and column.empty]
    for column in picked:
        if column.empty:
            fix = "pick another with --column" if len(methods) > 1 else "name the column that does"
            raise UsageError(f"{column.label} holds no errors: {_lack(column)}. {FILL}, or {fix}.")
    if not picked:
        raise UsageError(
            f"{header} names no errors. Name their column 'error' or after its method, and give "
            "the errors themselves, not their squares or logarithms."
        )
    if len(picked) > MOST_METHODS:
        raise UsageError(f"it has over {MOST_METHODS} columns of errors. Pick one with --column.")
    everyone = [column for column in columns if column in methods or column in picked]
    spreads = _standard_errors(everyone, [c for c in columns if role(c.name) == SE])
    for errors in picked:
        spread = spreads.get(errors)
        if spread and SCALE.findall(spread.name) != SCALE.findall(errors.name):
            raise UsageError(
                f"{errors.label} and {spread.label} differ in scale. Give both in one unit."
            )
    return Choice(steps, {errors: spreads.get(errors) for errors in picked}, len(methods) > 1)


def _lack(empty: Column) -> str:
    marks = [cell for cell in empty.cells.values() if cell]
    return f"it has only the likes of {quoted(marks[0])}" if marks else "it is empty"


def _steps(columns: list[Column], header: str) -> dict[str, Column]:
    steps: dict[str, Column] = {}
    for column in columns:
        if (kind := role(column.name)) in steps:
            raise UsageError(
                f"{steps[kind].label} and {column.label} both hold {kind}. Remove one."
            )
        if kind in STEP_ROLES:
            steps[str(kind)] = column
    if COUNT in steps or SIZE in steps:
        steps.pop(STEP, None)
    if not steps:
        raise UsageError(f"{header} names no steps. Name step counts 'n', or step sizes 'h'.")
    return steps


def _holds_fractions(column: Column) -> bool:
    """Most of its cells are numbers, which are neither all counts nor one parameter."""
    filled = [value(cell) for cell in column.cells.values() if not is_missing(cell)]
    numbers = [number for number in filled if number is not None]
    fractions = any(number % 1 for number in numbers) and len(set(numbers)) > 1
    return 2 * len(numbers) > len(filled) and (fractions or not any(numbers))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _named(wanted: str, columns: list[Column]) -> Column:
    """By its very name, or else by its words, or else by its method's."""
    for key in (str, _words, _method):
        found = [column for column in columns if key(wanted) and key(column.name) == key(wanted)]
        found = [column for column in found if role(column.name) == ERROR] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise UsageError(f"{len(found)} columns are named {quoted(wanted)}. Rename one.")
    names = ", ".join(quoted(column.name) for column in columns[:MOST_METHODS] if column.name)
    raise UsageError(f"it has no column of errors named {quoted(wanted)}. It has {names}.")


def _method(name: str) -> list[str]:
    return [word for word in _words(name) if word not in _OF_ANY_METHOD]


def _standard_errors(methods: list[Column], spreads: list[Column]) -> dict[Column, Column]:
    """Paired by the method in their names, or else in order if there are as many of each."""
    paired = {}
    filled = [spread for spread in spreads if not spread.empty]
    if len(methods) == 1 and len(filled) > 1:
        raise UsageError(f"{filled[0].label} and {filled[1].label} both hold {SE}. Remove one.")
    for spread in spreads:
        named = [errors for errors in methods if _method(errors.name) == _method(spread.name)]
        if len(named) == 1:
            paired[named[0]] = spread
    if not paired and len(methods) in (len(spreads), len(filled)):
        paired = dict(zip(methods, filled if len(filled) == len(methods) else spreads, strict=True))
    return {errors: spread for errors, spread in paired.items() if not spread.empty}
