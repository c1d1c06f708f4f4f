"""Finds out in which shape a plain function of (t, x) takes its times."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem import arrays
from randem.arrays import Array

Function = Callable[[Any, Any], Any]

_COLUMN = (-1, 1)
_FLAT = (-1,)


class AnyTime:
    """Lets f(t, x) be called with t (1,) or (rows,), whichever form of t it was written for.

    Trials at the times `t` (rows,) and the states `x` (rows, d) show whether it takes a column of
    times, flat times or only one number. `shaped(values, x)` turns its values into the result, and
    raises if they do not fit.
    """

    def __init__(self, function: Function, shaped: Function, t: Any, x: Any) -> None:
        self._function = function
        self._shaped = shaped
        self._shape_of_times = self._find_shape_of_times(t, x)
        self._takes_a_number = self._shape_of_times is None or self._works(t[0], x)

    def __call__(self, t: Any, x: Any) -> Any:
        if len(t) == 1 and self._takes_a_number:
            return self._at(t[0], x)
        if self._shape_of_times is not None:
            time_of_each_row = t + arrays.library(t, x).zeros(len(x))
            return self._at(time_of_each_row.reshape(self._shape_of_times), x)
        if (t == t[0]).all():
            return self._at(t[0], x)
        return self._time_by_time(t, x)

    def _find_shape_of_times(self, t: Any, x: Any) -> tuple[int, ...] | None:
        """The shape in which the function takes many times, or None if it takes only one number.

        A column is tried first, since flat times can silently broadcast along the coordinates.
        """
        for shape in (_COLUMN, _FLAT):
            if self._works(t.reshape(shape), x):
                return shape
        return None

    def _time_by_time(self, t: Any, x: Any) -> Any:
        """One call for all rows that share a time."""
        groups = rows_by_time(t)
        values = np.concatenate([self._at(t[rows[0]], x[rows]) for rows in groups])
        return values[np.argsort(np.concatenate(groups))]

    def _at(self, t: Any, x: Any) -> Any:
        return self._shaped(self._function(t, x), x)

    def _works(self, t: Any, x: Any) -> bool:
        try:
            self._at(t, x)
        except Exception:
            return False
        return True


def rows_by_time(t: Array) -> list[NDArray[np.intp]]:
    """For each distinct time in t (rows,), from the earliest on, the rows that have it."""
    order = np.argsort(t, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(t[order])) + 1)
