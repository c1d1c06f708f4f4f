"""Finds out in which shape a plain function of (t, x) takes its times."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array

Function = Callable[[Any, Any], Any]


class EitherTime:
    """Calls f(t, x) with a time for each row of x, in the shape that works at the first call.

    That is a column if f takes one, since flat times would silently broadcast along the
    coordinates. `shaped(values, x)` gives the result, and raises if the values do not fit.
    """

    def __init__(self, function: Function, shaped: Function) -> None:
        self._function, self._shaped = function, shaped
        self._shape: tuple[int, ...] | None = None

    def __call__(self, t: Any, x: Any) -> Any:
        if self._shape is not None:
            return self._call(self._shape, t, x)
        try:
            return self._call((-1, 1), t, x)
        except Exception:
            with suppress(Exception):
                return self._call((-1,), t, x)
            raise

    def _call(self, shape: tuple[int, ...], t: Any, x: Any) -> Any:
        values = self._shaped(self._function(t.reshape(shape), x), x)
        self._shape = shape
        return values


class AnyTime:
    """Calls f(t, x) with t (1,) or (rows,), though f may take only a number, or only an array.

    Trials at the times `t` and the states `x` tell which.
    """

    def __init__(self, function: Function, shaped: Function, t: Array, x: Array) -> None:
        self._function, self._shaped = function, shaped
        self._by_row = EitherTime(function, shaped)
        self._takes_rows = _works(self._by_row, t, x)
        self._takes_number = not self._takes_rows or _works(self._at_once, t, x)

    def __call__(self, t: Any, x: Any) -> Any:
        if len(t) == 1 and self._takes_number:
            return self._at_once(t, x)
        if self._takes_rows:
            return self._by_row(t + arrays.library(t, x).zeros(len(x)), x)
        if (t == t[0]).all():
            return self._at_once(t, x)
        return np.concatenate([self._at_once(t[k:], x[k : k + 1]) for k in range(len(x))])

    def _at_once(self, t: Any, x: Any) -> Any:
        return self._shaped(self._function(t[0], x), x)


def _works(function: Function, t: Array, x: Array) -> bool:
    try:
        function(t, x)
    except Exception:
        return False
    return True
