"""The function of `randem order --drift`, as a drift that any solver can be given."""

from functools import partial
from typing import Any

import numpy as np

from randem import arrays
from randem.api.loading import Loaded
from randem.arguments import UsageError
from randem.calling import tracebacks
from randem.drifts.base import HolderDrift
from randem.equations.calling import AnyTime, Function
from randem.equations.coefficient import Coefficient


def prepared(source: Function | str, dim: int | None) -> Any:
    """The drift that a function or a TARGET gives, after a trial call.

    It calls f(t, x) with x (rows, d), and with t (rows, 1) or (rows,), whichever f takes.
    """
    function = Loaded.anywhere(source) if isinstance(source, str) else source
    unwrapped: Any = function.value if isinstance(function, Loaded) else function
    if not callable(unwrapped):
        raise UsageError(f"drift={source!r:.200} is not a function")
    d: int = dim or getattr(unwrapped, "dim", 1)
    if isinstance(unwrapped, HolderDrift) and unwrapped.dim == d:
        return unwrapped

    rows = d + 2  # more than d and more than 1, so that a mix-up of axes shows in a shape
    t = np.linspace(0.1, 0.9, rows)
    x = np.linspace(-1, 1, rows * d).reshape(rows, d)
    by_row = AnyTime(partial(_called, function), _in_the_shape_of_x, t, x)
    try:
        by_row(t, x)
    except UsageError as error:
        hint = f"It was given x of shape {x.shape}. For another dimension than {d}, pass --dim"
        raise UsageError(f"{error}\n{hint}") from None
    return Coefficient("drift", by_row, (d,), (1.0,) * d)


def _called(function: Function, t: Any, x: Any) -> Any:
    """The drift's values in the array library of t and x. Its errors are the user's to mend."""
    try:
        return arrays.convert(arrays.library(t, x), function(t, x))
    except Exception as error:
        message = f"the drift {tracebacks.summary(error)}\n{tracebacks.trace(error)}"
        raise UsageError(message.rstrip()) from None


def _in_the_shape_of_x(values: Any, x: Any) -> Any:
    """The drift's values as (rows, d). All rows or all coordinates may share theirs."""
    if values.shape not in (x.shape, (len(x), 1), x.shape[1:], ()):
        raise UsageError(
            f"the drift returned shape {values.shape} for x of shape {x.shape}. "
            "Return the shape of x, or set --dim"
        )
    if isinstance(values, np.ndarray) and not np.isfinite(values).all():
        raise UsageError("the drift returned NaN or infinity")
    return values + arrays.library(None, x).zeros_like(x)
