"""A table of numbers with the names of its columns, from a DataFrame or a text file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded import names
from randem.recorded.stored import Times
from randem.tables.numerals import quoted


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table. A column of text holds positions in its list of `labels`.

    A DataFrame's index stands apart, in `index`, so that its values need not be copied.
    """

    values: NDArray[Any]  # (rows, columns)
    names: list[str]  # "" where a column has none
    labels: dict[int, list[str]] = field(default_factory=dict)
    index: dict[str, Array] = field(default_factory=dict)  # by name; "" for none
    row_names: list[str] | None = None  # if its index or its first column is text
    header_name: str = ""  # the name of a DataFrame's header itself, such as t for one of times
    line_numbers: NDArray[np.int64] | None = None  # of each row, in a text file
    is_text: bool = False  # it was read from a text file, so numbers may be a header or an index
    # Whether the first row, and the first column, are written in digits alone: 0, and not 0.0.
    edge_in_digits: tuple[bool, bool] = (False, False)
    turned: bool = False  # whether these rows were the columns of the user's table
    notes: tuple[str, ...] = ()  # on what was left out
    dtypes: list[np.dtype[Any]] | None = None  # of each column, where `values` has widened them

    @property
    def own_time_axis(self) -> int:
        """The axis of the user's table that runs down this sheet."""
        return 1 if self.turned else 0

    @property
    def word_for_column(self) -> str:
        """What a column of this sheet is in the user's table."""
        return "row" if self.turned else "column"

    def describe(self, column: int) -> str:
        """The column as a message names it."""
        kind = self.word_for_column
        name = self.names[column]
        return f"the {kind} {quoted(name)}" if name else f"{kind} {column + 1}"

    def describe_row(self, row: int) -> str:
        return f"row {row}" if self.line_numbers is None else f"line {self.line_numbers[row]}"

    def times_in(self, column: int) -> Times:
        return Times(self.values[:, column], self.describe(column), self.line_numbers)

    def columns(self, kept: list[int]) -> NDArray[Any]:
        """The values of these columns, as a view if they stand side by side."""
        if kept and kept == list(range(kept[0], kept[-1] + 1)):
            values = self.values[:, kept[0] : kept[-1] + 1]
        else:
            values = self.values[:, kept]
        were_float32 = self.dtypes and all(self.dtypes[column] == np.float32 for column in kept)
        if were_float32:
            return values.astype(np.float32, copy=False)  # so that their precision is known
        return values

    def upright(self, variables: tuple[str, ...]) -> "Sheet":
        """The table, turned if it is the names of its rows that name variables or the times."""
        rows = self.row_names
        if rows is None or names.find_variables(self.names, variables):
            return self
        if not names.find_variables(rows, variables) and not any(map(names.is_time, rows)):
            return self
        numeric = [k for k in range(len(self.names)) if k not in self.labels]
        index = {}
        header = header_numbers([self.names[k] for k in numeric])
        if header is not None:
            index[self.header_name or "index"] = header
        values = self.columns(numeric).T
        return Sheet(values, rows, index=index, is_text=self.is_text, turned=True, notes=self.notes)

    def require_time_down(self, time_axis: int | None) -> None:
        """Refuse a bound `time_axis` that contradicts the names in the table."""
        own = self.own_time_axis
        if time_axis not in (None, own, own - 2):  # it may count from the end
            raise UsageError(
                f"the names in the table show that time runs along axis {own}. Leave out "
                f"--bind time_axis={time_axis}"
            )


def header_numbers(header: list[str]) -> Array | None:
    """The names as numbers, if they all are such as 0.25 or t=0.25."""
    try:
        return np.array([float(name.removeprefix("t=").replace(",", ".")) for name in header])
    except ValueError:
        return None
