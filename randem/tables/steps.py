"""The steps of each row of a table: its count n, or else 1/h for its size h."""

import numpy as np

from randem.arguments import UsageError
from randem.tables.choosing import ADD_HEADER, Column
from randem.tables.columns import COUNT, SIZE, STEP
from randem.tables.numerals import quoted

_SMALLEST_SIZE = 1e-300  # its inverse is still a float
# In log(n h). Printed to two digits, h = 0.105 may become 0.10, which is off by log(1.05).
_ROUNDED_SIZE = 0.05


def read_steps(
    by_role: dict[str, Column], marks: set[str]
) -> tuple[dict[int, float], dict[Column, str]]:
    """The steps by line, and for each column whether it holds COUNT or SIZE.

    `by_role` has a column of counts, one of sizes or both. Or it has one of STEP, which may be
    either. `marks` are the decimal marks that the table shows.
    """
    lines = list(next(iter(by_role.values())).cells)
    columns = {}
    values = {}
    for kind, column in by_role.items():
        numbers = column.numbers(lines, marks, counts=kind != SIZE)
        if kind == STEP:
            kind = _count_or_size(numbers, column)
        columns[kind] = column
        values[kind] = numbers

    if SIZE in columns:
        fault = "is no step size. Give a size above 0."
        _require(values[SIZE] > _SMALLEST_SIZE, columns[SIZE], fault)
    if COUNT in columns:
        fault = "is not a whole number from 1 up. Correct it, or name a column of sizes 'h'."
        _require(_are_counts(values[COUNT]), columns[COUNT], fault)
    if COUNT in columns and SIZE in columns:
        log_lengths = np.log(values[COUNT]) + np.log(values[SIZE])
        agree = np.abs(log_lengths - np.median(log_lengths)) < _ROUNDED_SIZE
        counts = columns[COUNT].label
        fault = f"disagrees with {counts}: n * h varies. Correct or remove one column."
        _require(agree, columns[SIZE], fault)

    steps = values[COUNT] if COUNT in columns else 1 / values[SIZE]
    _require_distinct(steps, lines)
    kinds = {column: kind for kind, column in columns.items()}
    return dict(zip(lines, steps, strict=True)), kinds


def _are_counts(values: np.ndarray) -> np.ndarray:
    return (values >= 1) & (values == np.rint(values))


def _count_or_size(values: np.ndarray, column: Column) -> str:
    """The role of a column of steps whose name does not tell it."""
    if _are_counts(values).all():
        return COUNT
    if (values <= 1).all():
        return SIZE
    raise UsageError(
        f"{column.label} holds neither whole counts nor sizes of at most 1. {ADD_HEADER}"
    )


def _require(is_valid: np.ndarray, column: Column, fault: str) -> None:
    """Refuse the first cell of the column that is not valid, with its `fault`."""
    for (line, cell), valid in zip(column.cells.items(), is_valid, strict=True):
        if not valid:
            raise UsageError(f"line {line}, {column.label}: {quoted(cell)} {fault}")


def _require_distinct(steps: np.ndarray, lines: list[int]) -> None:
    order = np.argsort(steps, kind="stable")
    repeats = np.flatnonzero(np.diff(steps[order]) == 0)
    if len(repeats) > 0:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise UsageError(
            f"lines {lines[first]} and {lines[second]} have the same steps. "
            "Keep one row for each, and give each method a column of its own."
        )
