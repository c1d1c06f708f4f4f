"""Drifts and diffusions as JAX pytrees, so that a solver compiles once a shape.

A *pytree* is an object that JAX can take apart into arrays, its *leaves*. Code that is compiled for
one pytree serves all others whose leaves have the same shapes. The checks use many equations,
and each would otherwise cost a compilation.

The leaves of a sum of cosines are its coefficients, padded with zero terms to a few sizes. Any
other function has no leaves, and costs a compilation of its own. All of them can still be static
arguments.
"""

from collections.abc import Hashable
from functools import cache
from typing import Any

import numpy as np

from randem import arrays
from randem.drifts import waves
from randem.drifts.cosine import CosineDrift, PlainDrift
from randem.equations import CosineDiffusion

_FEWEST_TERMS = 16  # most equations of the checks have fewer, and so share one compilation


class _Leaves:
    """The base of a sum of cosines whose coefficients JAX may have replaced by tracers.

    A tracer has no value, so a traced sum is equal only to itself.
    """

    amplitude: Any

    @property
    def traced(self) -> bool:
        return not isinstance(self.amplitude, np.ndarray)

    def __call__(self, t: Any, x: Any) -> Any:
        return super().__call__(t, self._in_its_library(x))  # type: ignore[misc]

    def jacobian(self, t: Any, x: Any) -> Any:
        return super().jacobian(t, self._in_its_library(x))  # type: ignore[misc]

    def _in_its_library(self, x: Any) -> Any:
        """The state x as an array of JAX if the coefficients are traced, and else as it is."""
        return arrays.library(None, self.amplitude).asarray(x) if self.traced else x

    def __eq__(self, other: object) -> bool:
        if self.traced or getattr(other, "traced", False):
            return self is other
        return super().__eq__(other)

    def __hash__(self) -> int:
        return id(self) if self.traced else super().__hash__()

    def __repr__(self) -> str:
        return "<a traced sum of cosines>" if self.traced else super().__repr__()


class _Drift(_Leaves, CosineDrift):
    """A drift whose coefficients are leaves."""


class _Diffusion(_Leaves, CosineDiffusion):
    """A diffusion whose coefficients are leaves."""


class Static:
    """Any function, as a pytree without leaves. Equal functions share a compilation."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._key = function if isinstance(function, Hashable) else id(function)

    def __call__(self, t: Any, x: Any) -> Any:
        return self._function(t, x)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_function"), name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Static) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return repr(self._function)


def _register_sum(kind: type, labels: tuple[str, ...]) -> None:
    """Tell JAX how to take a sum apart. `labels` name its fields that are no arrays."""
    import jax

    def flatten(series: Any) -> tuple[list[Any], tuple[Any, ...]]:
        leaves = [getattr(series, name) for name in waves.ARRAYS]
        return leaves, tuple(getattr(series, name) for name in labels)

    def unflatten(values: tuple[Any, ...], leaves: Any) -> Any:
        series: Any = object.__new__(kind)  # leaves may be anything, so nothing is validated
        for name, value in zip(labels + waves.ARRAYS, (*values, *leaves), strict=True):
            object.__setattr__(series, name, value)
        return series

    jax.tree_util.register_pytree_node(kind, flatten, unflatten)


@cache
def _register() -> None:
    """Tell JAX of these classes, once."""
    import jax

    _register_sum(_Drift, ("alpha", "beta", "dim"))
    _register_sum(_Diffusion, ("noise",))
    jax.tree_util.register_static(Static)


def _padded(series: Any) -> list[Any]:
    """The amplitude, omega, xi and phase of a sum, with zero terms added up to a power of two."""
    terms = len(series.omega)
    size = _FEWEST_TERMS
    while size < terms:
        size *= 2
    tables = []
    for name in waves.ARRAYS:
        table = getattr(series, name)
        zeros = np.zeros((size - terms, *table.shape[1:]))
        tables.append(np.concatenate([table, zeros]))
    return tables


def as_pytree(function: Any) -> Any:
    """The same drift or diffusion, as a pytree."""
    _register()
    if isinstance(function, _Leaves | Static):
        return function
    if type(function) in (CosineDrift, PlainDrift):
        amplitude, omega, xi, phase = _padded(function)
        return _Drift(amplitude, omega, xi, phase, function.alpha, function.beta)
    if type(function) is CosineDiffusion:
        amplitude, omega, xi, phase = _padded(function)
        return _Diffusion(amplitude, omega, xi, phase, function.noise)
    return Static(function)
