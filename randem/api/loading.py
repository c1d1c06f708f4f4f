"""A user's drift or equation, which may be a TARGET that each process loads for itself."""

import os
import uuid
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.calling import tracebacks
from randem.drifts.base import HolderDrift
from randem.equations.calling import AnyTime, Function
from randem.equations.coefficient import Coefficient
from randem.equations.equation import Equation
from randem.equations.text import tokens
from randem.equations.validation import prepare
from randem.opening import targets
from randem.options import ITO
from randem.reading.bindings import Bind
from randem.simulators.stated import Stated


@lru_cache(maxsize=8)
def _load(target: str, job: str) -> Any:
    """Once for each job, since the file may be edited between two."""
    return targets.find(target)


@dataclass(frozen=True)
class Loaded:
    """Calls a TARGET, or one of its attributes. Only the names cross to another process."""

    target: str
    attribute: str | None = None
    job: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def anywhere(cls, target: str) -> "Loaded":
        """Workers may be in another folder."""
        if os.path.isfile(target.rpartition(":")[0]):
            target = os.path.join(os.getcwd(), target)
        return cls(target)

    @property
    def value(self) -> Any:
        found = _load(self.target, self.job)
        return getattr(found, self.attribute) if self.attribute else found

    def __call__(self, *inputs: Any) -> Any:
        return self.value(*inputs)


def stated(
    source: Equation | str,
    calculus: str | None,
    bind: Bind,
    dim: int | None,
    seed: int = 0,
    own: dict[str, Any] | None = None,
) -> Stated:
    tried = str(source) if tokens.is_text(source) else prepare(_equation(source))
    found = Stated.from_equation(tried, calculus or ITO, bind, seed, own)
    if dim not in (None, d := len(found.variables)):
        raise UsageError(f"dim={dim!r}, but the equation's x0 has {d} coordinates")
    return found


def _equation(source: Equation | str) -> Equation:
    loaded = Loaded.anywhere(source) if isinstance(source, str) else None
    found = loaded.value if loaded else source
    if not isinstance(found, Equation):
        raise UsageError(
            f"equation={source!r:.200} must be a randem.Equation, not a {type(found).__name__}"
        )
    if loaded is None:
        return found
    given = [name for name in ("drift", "diffusion", "exact") if getattr(found, name) is not None]
    functions: dict[str, Any] = {name: replace(loaded, attribute=name) for name in given}
    return replace(found, **functions)


def drift(source: Function | str, dim: int | None) -> Any:
    """It calls f(t, x) with x (rows, d), and t (rows, 1) or (rows,), whichever f takes."""
    function = Loaded.anywhere(source) if isinstance(source, str) else source
    itself: Any = function.value if isinstance(function, Loaded) else function
    if not callable(itself):
        raise UsageError(f"drift={source!r:.200} is not a function")
    d: int = dim or getattr(itself, "dim", 1)
    if isinstance(itself, HolderDrift) and itself.dim == d:
        return itself
    rows = d + 2  # unlike d, so that a wrong shape shows
    t, x = np.linspace(0.1, 0.9, rows), np.linspace(-1, 1, rows * d).reshape(rows, d)
    by_row = AnyTime(partial(_called, function), _shaped, t, x)
    try:
        by_row(t, x)
    except UsageError as error:
        hint = f"It was given x of shape {x.shape}. For another dimension than {d}, pass --dim"
        raise UsageError(f"{error}\n{hint}") from None
    return Coefficient("drift", by_row, (d,), (1.0,) * d)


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
