"""Hypothesis strategies for drifts, integrands, grids and start points.

Numbers are drawn as small fractions, so that counterexamples can be read. Every argument that
names a quantity takes a value or a strategy.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
from hypothesis import currently_in_test_context, given, settings
from hypothesis import strategies as st

from randem import arguments
from randem.arrays import Array
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift, mode
from randem.drifts.profiles import ProfileDrift
from randem.equations import SDE, generic

__all__ = ["grids", "holder_drifts", "start_points", "time_integrands"]

FAMILIES = ("cosine", "cusp", "takagi", "fractional_path")


@cache
def _fractions(
    low: float, high: float, parts: int, simplest: float = 0
) -> st.SearchStrategy[float]:
    """Multiples of 1/parts in [low, high], which shrink to `simplest`."""
    values = [k / parts for k in range(round(low * parts), round(high * parts) + 1)]
    return st.sampled_from(sorted(values, key=lambda value: abs(value - simplest)))


_EXPONENTS = _fractions(0.01, 1, 100, simplest=1)
_EXAMPLE_BYTES = 2**15  # enough for a drift in the largest dimension
_DIMS = st.integers(1, 4)
_STEPS = st.integers(1, 64)
_STARTS = _fractions(-4, 4, 10)
_LENGTHS = _fractions(0.1, 4, 10, simplest=1)


def _value(draw: st.DrawFn, offered: Any) -> Any:
    """An argument that is a value or a strategy, as a value."""
    return draw(offered) if isinstance(offered, st.SearchStrategy) else offered


@cache
def _vectors(dim: int, bound: float = 1) -> st.SearchStrategy[Array]:
    """Vectors that shrink to all ones."""
    entries = _fractions(-bound, bound, 4, simplest=1)
    return st.lists(entries, min_size=dim, max_size=dim).map(np.array)


def _series(
    draw: st.DrawFn, exponent: float, omega: float, xi: Array, most_terms: int
) -> CosineDrift:
    """A Weierstrass sum, which is Hölder with this exponent along one direction of time or space:

    sum over k of 2^(-k exponent) v cos(2^k (omega t + xi . x) + phase[k]), for a drawn vector v.
    """
    terms = 1 if exponent == 1 else draw(st.integers(1, most_terms))
    scales = 2.0 ** np.arange(terms)
    phases = st.lists(_fractions(0, 6, 4), min_size=terms, max_size=terms)
    amplitude = np.outer(scales**-exponent, draw(_vectors(len(xi))))
    return CosineDrift(amplitude, omega * scales, np.outer(scales, xi), np.array(draw(phases)))


def _in_time(draw: st.DrawFn, alpha: float, dim: int, most_terms: int) -> CosineDrift:
    """A Weierstrass sum in t alone."""
    omega = draw(st.sampled_from([1.0, 2 * np.pi, 3.0, 5.0]))
    return _series(draw, alpha, omega, np.zeros(dim), most_terms)


@st.composite
def holder_drifts(
    draw: st.DrawFn,
    alpha: float | st.SearchStrategy[float] = _EXPONENTS,
    beta: float | st.SearchStrategy[float] = _EXPONENTS,
    dim: int | st.SearchStrategy[int] = _DIMS,
    families: Sequence[str] = ("cosine",),
) -> HolderDrift:
    """Returns bounded drifts in `dim` dimensions, `alpha`-Hölder in t and `beta`-Hölder in x.

    Each has a certified `holder_norm`. A cosine drift adds up Weierstrass sums in time, sums along
    directions of space that couple the coordinates, products of the two, and a constant. `families`
    may also hold "cusp", "takagi" and "fractional_path".

    >>> print(hypothesis.find(holder_drifts(alpha=0.5), lambda f: f.omega.any()))
    f(t, x) = 1 cos(t)
    """
    a = arguments.exponent("alpha", _value(draw, alpha))
    b = arguments.exponent("beta", _value(draw, beta))
    d = arguments.integer("dim", _value(draw, dim), 1, arguments.MAX_DIM)
    family = arguments.choice("families", draw(st.sampled_from(families)), FAMILIES)
    if family != "cosine":
        return ProfileDrift(family, a, b, d, draw(st.integers(0, 7)))

    def in_space(most_terms: int) -> CosineDrift:
        return _series(draw, b, 0.0, draw(_vectors(d, 2)), most_terms)

    makers = {
        "time": lambda: _in_time(draw, a, d, 12),
        "space": lambda: in_space(8),
        "product": lambda: _in_time(draw, a, d, 4) * in_space(3),
        "constant": lambda: mode(draw(_vectors(d))),
    }
    kinds = [draw(st.sampled_from(list(makers))) for _ in range(draw(st.integers(1, 3)))]
    return replace(reduce(add, [makers[kind]() for kind in kinds]), alpha=a, beta=b)


@dataclass(frozen=True, repr=False)
class TimeIntegrand:
    """A scalar g(t), for t of any shape. `drift` is the same function as a drift free of x."""

    drift: CosineDrift

    def __call__(self, t: Any) -> Array:
        return self.drift(t, np.zeros((*np.shape(t), 1)))[..., 0]

    def integral(self, s: Any = 0.0, t: Any = 1.0) -> Array:
        return self.drift.time_integral(s, t)[..., 0]

    @property
    def sup_norm(self) -> float:
        return self.drift.sup_norm

    def __repr__(self) -> str:
        return repr(self.drift).replace("f(t, x)", "g(t)")


@st.composite
def time_integrands(
    draw: st.DrawFn, alpha: float | st.SearchStrategy[float] = _EXPONENTS
) -> TimeIntegrand:
    """Returns `alpha`-Hölder functions g(t), each with its exact `integral(s, t)`.

    >>> hypothesis.find(time_integrands(), lambda g: g.integral(0, 1) > 0)
    g(t) = 1 cos(t)
    """
    a = arguments.exponent("alpha", _value(draw, alpha))
    return TimeIntegrand(replace(_in_time(draw, a, 1, 12), alpha=a))


@st.composite
def grids(
    draw: st.DrawFn,
    n: int | st.SearchStrategy[int] = _STEPS,
    start: float | st.SearchStrategy[float] = _STARTS,
    length: float | st.SearchStrategy[float] = _LENGTHS,
) -> Array:
    """Returns uniform grids of `n` steps on [`start`, `start` + `length`], as arrays (n + 1,).

    >>> hypothesis.find(grids(n=2), lambda times: True).tolist()
    [0.0, 0.5, 1.0]
    """
    steps = arguments.integer("n", _value(draw, n), 1, arguments.MAX_STEPS)
    first = arguments.number("start", _value(draw, start), -1e12, 1e12)
    span = arguments.number("length", _value(draw, length), 0, 1e12)
    return np.linspace(first, first + span, steps + 1)


@st.composite
def start_points(
    draw: st.DrawFn,
    paths: int | st.SearchStrategy[int] = 1,
    dim: int | st.SearchStrategy[int] = _DIMS,
) -> Array:
    """Returns start points, (`paths`, `dim`), that cycle through up to four rows.

    >>> hypothesis.find(start_points(paths=2), lambda x0: True).tolist()
    [[0.0], [0.0]]
    """
    count = arguments.integer("paths", _value(draw, paths), 1, arguments.MAX_PATHS)
    d = arguments.integer("dim", _value(draw, dim), 1, arguments.MAX_DIM)
    row = st.lists(_STARTS, min_size=d, max_size=d)
    return np.resize(draw(st.lists(row, min_size=1, max_size=4)), (count, d))


@st.composite
def equations(
    draw: st.DrawFn,
    kind: str,
    dim: int | st.SearchStrategy[int] = _DIMS,
    noises: int | st.SearchStrategy[int] = _DIMS,
    assumed: tuple[str, ...] = (),
) -> SDE:
    """Smooth equations with this kind of noise. They shrink to one dimension and one noise, with
    coefficients made of ones."""

    def numbers(*shape: int) -> Array:
        return draw(_vectors(int(np.prod(shape)))).reshape(shape)

    return generic.equation(kind, _value(draw, dim), _value(draw, noises), numbers, assumed)


def examples(strategy: st.SearchStrategy[Any], rng: np.random.Generator, count: int) -> list[Any]:
    """Up to `count` examples that depend on `rng` alone.

    Hypothesis's own search also feeds on constants from whatever modules are loaded, so its
    examples vary between processes. Fed with bytes, they do not.
    """
    drawn: list[Any] = []

    def feed() -> None:
        @settings(database=None, deadline=None)
        @given(strategy)
        def keep(example: Any) -> None:
            drawn.append(example)

        for _ in range(count):
            keep.hypothesis.fuzz_one_input(rng.bytes(_EXAMPLE_BYTES))  # type: ignore[attr-defined]

    if currently_in_test_context():
        # Hypothesis refuses a @given inside a user's own, and keeps track of those by thread. Each
        # new thread costs it a collection of all garbage, so none is started otherwise.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(copy_context().run, feed).result()
    else:
        feed()
    return drawn
