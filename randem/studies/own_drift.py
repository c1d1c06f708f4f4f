"""A user's own drift, behind the calling convention that candidates rely on."""

from functools import partial
from typing import Any

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.candidates import tracebacks
from randem.drifts.base import HolderDrift
from randem.equations.calling import EitherTime, Function
from randem.equations.coefficient import Coefficient
from randem.studies.loading import Loaded


def checked(source: Function | str, dim: int | None) -> Any:
    """It calls f(t, x) with x (rows, d), and t (rows, 1) or (rows,), whichever f takes."""
    function = Loaded.anywhere(source) if isinstance(source, str) else source
    itself: Any = function.value if isinstance(function, Loaded) else function
    if not callable(itself):
        raise UsageError(f"drift={source!r:.200} is not a function")
    d: int = dim or getattr(itself, "dim", 1)
    if isinstance(itself, HolderDrift) and itself.dim == d:
        return itself
    by_row = EitherTime(partial(_called, function), _shaped)
    drift = Coefficient("drift", partial(_at_each_row, by_row), (d,), (1.0,) * d)
    rows = d + 2  # unlike d, so that a wrong shape shows
    t, x = np.linspace(0.1, 0.9, rows), np.linspace(-1, 1, rows * d).reshape(rows, d)
    try:
        drift(t, x)
    except UsageError as error:
        raise UsageError(
            f"{error}\nIt was given arrays: t of shape {(rows, 1)} and x of shape "
            f"{x.shape}. For another dimension than {d}, pass --dim"
        ) from None
    return drift


def _at_each_row(by_row: EitherTime, t: Any, x: Any) -> Any:
    return by_row(t + arrays.library(t, x).zeros(len(x)), x)


def _called(function: Function, t: Any, x: Any) -> Any:
    try:
        return arrays.convert(arrays.library(t, x), function(t, x))
    except Exception as error:
        said = f"the drift {tracebacks.summary(error)}\n{tracebacks.trace(error)}"
        raise UsageError(said.rstrip()) from None


def _shaped(values: Any, x: Any) -> Any:
    if values.shape not in (x.shape, (len(x), 1), x.shape[1:], ()):
        raise UsageError(
            f"the drift returned shape {values.shape} for x of shape {x.shape}. "
            "Return the shape of x, or set --dim"
        )
    if isinstance(values, np.ndarray) and not np.isfinite(values).all():
        raise UsageError("the drift returned NaN or infinity")
    return values + arrays.library(None, x).zeros_like(x)
