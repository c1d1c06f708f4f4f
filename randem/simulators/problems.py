"""A test problem of the user's equation: values of its parameters, a start, and their scales.

Units are the user's. So times are measured in the time over which f and g change, and each variable
in its spread over that time.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations import SDE, Series
from randem.options import ITO
from randem.reading.bindings import Drawn
from randem.simulators.stated import Stated, Values
from randem.solvers.base import Model, Trial

_SHORTEST = 2.0**-100
_NEARBY = 1e-4  # of the spread: over this, a derivative changes by far less than _KINK
_KINK = 0.01
_FAINT = 1e-5  # of the spread: a variable with less noise of its own counts as having none
# Up to so many variables, all of them may be worked on together. With more, work that grows faster
# than the covariance is avoided, and a message keeps to the variables that it is about.
FEW_VARIABLES = 4
_TRIALS = 6  # for the reading, since a simulator may refuse most values
_APART = 0.15  # of a start: more than the tiny steps of a trial can cover


@dataclass(frozen=True, eq=False)
class Point:
    stated: Stated = field(repr=False)
    values: Values
    t0: float
    longest: float = 1.0  # that its time scale may be
    heeds_the_domain: bool = True  # that scale then keeps its steps clear of the boundary

    @cached_property
    def x0(self) -> Array:
        return self.stated.x0(self.values)

    @cached_property
    def sde(self) -> SDE:
        """In Itô's form."""
        return self.stated.sde(self.values).in_calculus(ITO)

    @cached_property
    def series(self) -> Series:
        return Series(self.sde, self.t0, self.x0)

    @property
    def drift(self) -> Array:
        return self.series.f.value

    @cached_property
    def covariance(self) -> Array:
        return self.series.g.value @ self.series.g.value.T

    def _slopes(self, x: Array) -> list[Array]:
        """The Jacobians of f, and of each column of g."""
        f, g = self.sde.drift, self.sde.diffusion
        return [f.jacobian(self.t0, x), *(g.jacobian(self.t0, x).swapaxes(0, 1) if g else ())]

    @cached_property
    def _slopes_at_start(self) -> list[Array]:
        return self._slopes(self.x0)

    @cached_property
    def time(self) -> float:
        """A power of two. Eigenvalues are free of the variables' units."""
        f, *g = (np.abs(np.linalg.eigvals(slope)).max() for slope in self._slopes_at_start)
        rates = 1 / self.longest, f, np.sum(np.square(g)), self.jump_rate, self._rate_of_escape
        return float(2.0 ** np.floor(-np.log2(max(rates))))

    @cached_property
    def jump_rate(self) -> float:
        return float(self.sde.jumps.rate(self.t0, self.x0[None])[0]) if self.sde.jumps else 0.0

    def _margins(self, offsets: Array) -> Array:
        return self.sde.margins(self.t0, self.x0 + offsets)

    @property
    def is_inside(self) -> bool:
        """The domain, or on its boundary."""
        return not self.sde.margins or bool((self._margins(np.zeros((1, len(self.x0)))) >= 0).all())

    @cached_property
    @np.errstate(all="ignore")
    def _rate_of_escape(self) -> float:
        """One over the time in which the drift, or two standard deviations, would reach a boundary.

        The longest steps that are expanded take a twelfth of that, and so stay 7 of theirs inside.
        """
        if not (self.sde.margins and self.heeds_the_domain):
            return 0.0
        nudges = _NEARBY * np.where(self.x0, np.abs(self.x0), 1)
        here = self._margins(0 * nudges[None])[0]
        slopes = (self._margins(np.diag(nudges)) - here).T / nudges
        variances = np.einsum("ki,ij,kj->k", slopes, self.covariance, slopes)
        rates = np.maximum(np.abs(slopes @ self.drift) / here, 4 * variances / here**2)
        return float(np.where(here > 0, rates, 1 / _SHORTEST**2).max())

    @property
    def time_or_longest(self) -> float:
        """Where the equation is not smooth, it has no time scale."""
        return self.time if self.smooth else self.longest

    @cached_property
    def spread(self) -> Array:
        """Its noise and drift count, and so do those that reach it through other variables."""
        T, slope = self.time, self._slopes_at_start[0]
        square = T * np.diag(self.covariance) + (T * self.drift) ** 2
        square += (T**2 / 2 * slope @ self.drift) ** 2
        square += T**3 / 3 * np.diag(slope @ self.covariance @ slope.T)
        return np.where(square, np.sqrt(square), np.where(self.x0, np.abs(self.x0), 1))

    @cached_property
    def noisy(self) -> Any:
        """Whether each variable has noise of its own."""
        return np.diag(self.covariance) * self.time > (_FAINT * self.spread) ** 2

    @cached_property
    def noise(self) -> Array:
        """The size of that over the root of time, or else its spread in the same unit."""
        return np.where(self.noisy, np.diag(self.covariance), self.spread**2 / self.time) ** 0.5

    def change_of_the_variance(self, u: Array, h: float, n: int) -> float:
        """A bound on how the variance along u, over h, changes within n small steps."""
        moments = self.series.moments(u)
        rate, curved = moments[1]
        _, second = moments[2]
        through_others = u @ self._slopes_at_start[0] @ self.series.g.value
        return (
            4
            * n
            * h
            * (abs(second - rate**2) + h * through_others @ through_others + n * (h * curved) ** 2)
        )

    @cached_property
    @np.errstate(all="ignore")
    def smooth(self) -> bool:
        """The series needs that. A root is not smooth at 0, nor is an absolute value."""
        if not all(
            np.isfinite(v).all() for v in (self.drift, self.covariance, *self._slopes_at_start)
        ):
            return False
        if self.time < _SHORTEST:
            return False
        near = _NEARBY * self.spread / np.arange(1, len(self.x0) + 1)
        jumps = np.subtract(self._slopes(self.x0 + near), self._slopes(self.x0 - near))
        return bool((np.abs(jumps) * self.spread * self.time < _KINK * self.spread[:, None]).all())

    def names_for(self, group: tuple[int, ...]) -> tuple[str, ...]:
        """The variables and parameters to show with a fault in these variables.

        Of a large equation, they are only those in these variables' own lines.
        """
        stated = self.stated
        if len(stated.variables) <= FEW_VARIABLES or (parsed := stated.parsed) is None:
            return stated.names
        if stated.has_arrays:
            return (*(stated.variables[i] for i in group), *stated.parameters)
        used = {stated.variables[i] for i in group}
        for i in group:
            symbols = parsed.drift[i].free_symbols | parsed.diffusion[i, :].free_symbols
            used |= {symbol.name for symbol in symbols}
        return tuple(name for name in stated.names if name in used)

    def described(self, names: tuple[str, ...]) -> str:
        """The values of these names, and the time unless it is the equation's start."""
        said = [f"{name} = {self.values[name]:.4g}" for name in names]
        if self.t0 != self.stated.start:
            said.append(f"t = {self.t0:.4g}")
        return listed(said)

    def __str__(self) -> str:
        return self.described(self.stated.names)


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def in_points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


def groups(d: int) -> list[tuple[int, ...]]:
    """Each variable, and each pair. Moments along their sums fix all second moments."""
    return [*combinations(range(d), 1), *combinations(range(d), 2)]


def _has_close_starts(point: Point) -> bool:
    """Then a short run cannot show which variable is which."""
    starts = np.sort(point.x0)
    return bool((np.diff(starts) < _APART * np.abs(starts[1:])).any())


def trials(stated: Stated, rng: np.random.Generator) -> tuple[Trial, ...]:
    points = [Point(stated, values, stated.start) for values in stated.drawn(rng, 4 * _TRIALS)]
    with np.errstate(all="ignore"):
        defined = [p for p in points if np.isfinite(p.drift + p.covariance).all() and p.is_inside]
    if not defined:
        raise UsageError(
            f"the equation has no value at {points[0]}, nor at any other values tried. Give "
            "its names values or ranges with --bind"
        )
    defined.sort(key=_has_close_starts)
    return tuple({str(p): Trial(p.values, p.time_or_longest) for p in defined[:_TRIALS]}.values())


def model_of(stated: Stated, trials: tuple[Trial, ...]) -> Model:
    parsed, own = stated.parsed, stated.own_objects
    uses = [each for uses in parsed.functions.values() for each in uses] if parsed else []
    times = {(use.name, k) for use in uses for k, given in enumerate(use.args) if str(given) == "t"}
    return Model(
        stated.variables,
        stated.parameters,
        bound=frozenset(stated.bound),
        trials=trials,
        noises=stated.noises,
        start=stated.start,
        given=stated.given,
        has_time=bool(parsed and parsed.has_time),
        symbols=parsed.variables if parsed else stated.variables,
        shapes=stated.shapes,
        objects=tuple((k, None if k in own else thing) for k, thing in stated.objects.items()),
        times_of=tuple(sorted(times)),
    )


def rounded(point: Point, names: list[str]) -> Point:
    """With one digit in each of these values, where that keeps to what it is bound to."""
    values = dict(point.values)
    for name in names:
        bound, value = point.stated.bound.get(name), float(f"{values[name]:.1g}")
        if bound is None or (isinstance(bound, Drawn) and bound.low <= value <= bound.high):
            values[name] = value
    return replace(point, values=values)
