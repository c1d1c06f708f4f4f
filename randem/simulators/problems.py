"""A test problem of the user's equation, or *point*: values of its parameters, and a start.

Units are the user's, so that a rate may be 1e-3 or 1e12. Every tolerance is therefore stated in two
scales that each point works out from the equation:

    the time scale T    the time over which f and g change
    the spread          how far each variable moves in that time

Shapes: d variables and m noises.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.equations import SDE, Series
from randem.options import ITO
from randem.reading.bindings import Drawn
from randem.simulators.stated import StatedEquation, Values

_SHORTEST = 2.0**-100  # a shorter time scale stands for a singularity
# Over this share of the spread, a smooth coefficient's derivative changes by far less than _KINK.
_NEARBY = 1e-4
_KINK = 0.01  # a larger change of a derivative, in the point's scales, is a corner
_FAINT = 1e-5  # of the spread: a variable with less noise of its own counts as having none
# Up to so many variables, all of them may be worked on together. With more, work that grows faster
# than the covariance is avoided, and a message keeps to the variables that it is about.
FEW_VARIABLES = 4


@dataclass(frozen=True, eq=False)
class Point:
    """One member of the stated family of equations, with a start x0 at the time t0."""

    stated: StatedEquation = field(repr=False)
    values: Values
    t0: float
    longest: float = 1.0  # an upper bound on the time scale
    heeds_the_domain: bool = True  # the time scale then keeps steps clear of the boundary

    @cached_property
    def x0(self) -> Array:
        return self.stated.x0(self.values)

    @cached_property
    def sde(self) -> SDE:
        """The equation at these values, in Itô's form."""
        return self.stated.sde(self.values).in_calculus(ITO)

    @cached_property
    def series(self) -> Series:
        """The Itô-Taylor series at the start."""
        return Series(self.sde, self.t0, self.x0)

    @property
    def drift(self) -> Array:
        """f at the start, (d,)."""
        return self.series.f.value

    @cached_property
    def covariance(self) -> Array:
        """g g^T at the start, (d, d)."""
        return self.series.g.value @ self.series.g.value.T

    @property
    def is_finite(self) -> bool:
        """Whether f and g have values at the start."""
        return bool(np.isfinite(self.drift + self.covariance).all())

    @cached_property
    def jump_rate(self) -> float:
        """The equation's jumps in a unit of time, at the start."""
        if not self.sde.jumps:
            return 0.0
        return float(self.sde.jumps.rate(self.t0, self.x0[None])[0])

    def _jacobians(self, x: Array) -> list[Array]:
        """The Jacobian of f at x, and then that of each column of g, each (d, d)."""
        jacobians = [self.sde.drift.jacobian(self.t0, x)]
        if self.sde.diffusion:
            jacobians.extend(self.sde.diffusion.jacobian(self.t0, x).swapaxes(0, 1))
        return jacobians

    @cached_property
    def _jacobians_at_start(self) -> list[Array]:
        return self._jacobians(self.x0)

    @cached_property
    def time(self) -> float:
        """The time scale T: one over the equation's fastest rate, as a power of two.

        The rates of f and g are the spectral radii of their Jacobians, which are free of the
        variables' units. Those of g count squared, since noise grows as the root of time. The rate
        of jumps, that of reaching a boundary, and 1 / `longest` count as well.
        """
        radii = [np.abs(np.linalg.eigvals(jacobian)).max() for jacobian in self._jacobians_at_start]
        of_the_drift = radii[0]
        of_the_noise = np.sum(np.square(radii[1:]))
        return time_scale_of(
            max(1 / self.longest, of_the_drift, of_the_noise, self.jump_rate, self._rate_of_escape)
        )

    @property
    def time_or_longest(self) -> float:
        """The time scale, or its upper bound where the equation is not smooth and so has none."""
        return self.time if self.smooth else self.longest

    def _margins(self, offsets: Array) -> Array:
        """How far x0 plus each row of offsets is inside each boundary, (rows, boundaries)."""
        return self.sde.margins(self.t0, self.x0 + offsets)

    @property
    def is_inside(self) -> bool:
        """Whether the start is inside the equation's domain, or on its boundary."""
        if not self.sde.margins:
            return True
        return bool((self._margins(np.zeros((1, len(self.x0)))) >= 0).all())

    @cached_property
    @np.errstate(all="ignore")
    def _rate_of_escape(self) -> float:
        """One over the time in which the drift, or two standard deviations, would reach a boundary.

        The longest run of moments.py takes a twelfth of that time. The boundary is then
        2 sqrt(12), or 7, of its standard deviations away.
        """
        if not (self.sde.margins and self.heeds_the_domain):
            return 0.0
        nudges = _NEARBY * np.where(self.x0, np.abs(self.x0), 1)
        margins = self._margins(0 * nudges[None])[0]
        gradients = (self._margins(np.diag(nudges)) - margins).T / nudges
        variances = np.einsum("ki,ij,kj->k", gradients, self.covariance, gradients)
        by_drift = np.abs(gradients @ self.drift) / margins
        by_noise = 4 * variances / margins**2
        rates = np.maximum(by_drift, by_noise)
        return float(np.where(margins > 0, rates, 1 / _SHORTEST**2).max())

    @cached_property
    def spread(self) -> Array:
        """How far each variable moves in the time scale, (d,).

        Its own noise and drift count, and so do those that reach it through other variables, as a
        velocity's reach a position. With a = g g^T and the Jacobian J of f, the square is

            a T + (f T)^2 + (J f T^2 / 2)^2 + J a J^T T^3 / 3,

        of whose matrices the diagonal is meant. A variable at rest gets the size of its start, or
        else 1.
        """
        T = self.time
        jacobian = self._jacobians_at_start[0]
        square = T * np.diag(self.covariance) + (T * self.drift) ** 2
        square += (T**2 / 2 * jacobian @ self.drift) ** 2
        square += T**3 / 3 * np.diag(jacobian @ self.covariance @ jacobian.T)
        at_rest = np.where(self.x0, np.abs(self.x0), 1)
        return np.where(square, np.sqrt(square), at_rest)

    @cached_property
    def noisy(self) -> Any:
        """Whether each variable has noise of its own, (d,)."""
        return np.diag(self.covariance) * self.time > (_FAINT * self.spread) ** 2

    @cached_property
    def noise(self) -> Array:
        """The unit in which a step is measured once it is divided by sqrt(h), (d,).

        It is the root of the diagonal of g g^T. A variable with no noise of its own gets its
        spread over sqrt(T), which has the same dimension.
        """
        return np.where(self.noisy, np.diag(self.covariance), self.spread**2 / self.time) ** 0.5

    def change_of_the_variance(self, u: Array, h: float, n: int) -> float:
        """How far Var(u . step) / h of a right method can be from u g g^T u within n steps.

        With the time t = n h, three effects count to leading order:

            the variance's own term c t^2 changes its rate by                  2 |c| t
            noise that comes through the drift, as u f' g W(t) h, adds         3 |u f' g|^2 t h
            a mean with the term b t^2 moves each step by 2 b t h, which adds  4 b^2 t^2 h

        The bound takes the largest of these weights, 4, for all three.
        """
        moments = self.series.moments(u)
        mean_in_h, mean_in_h2 = moments[1]
        _, second_moment_in_h2 = moments[2]
        through_the_drift = u @ self._jacobians_at_start[0] @ self.series.g.value

        of_its_own = abs(second_moment_in_h2 - mean_in_h**2)
        of_other_noise = h * through_the_drift @ through_the_drift
        of_the_mean = n * (h * mean_in_h2) ** 2
        return 4 * n * h * (of_its_own + of_other_noise + of_the_mean)

    @cached_property
    @np.errstate(all="ignore")
    def smooth(self) -> bool:
        """Whether f and g are smooth at the start, as the Itô-Taylor series needs.

        A root is not smooth at 0, and nor is an absolute value.
        """
        at_the_start = (self.drift, self.covariance, *self._jacobians_at_start)
        if not all(np.isfinite(part).all() for part in at_the_start):
            return False
        if self.time < _SHORTEST:
            return False
        # The variables are nudged by different shares, so that a corner such as |x - y| is crossed.
        nudge = _NEARBY * self.spread / np.arange(1, len(self.x0) + 1)
        change = np.subtract(self._jacobians(self.x0 + nudge), self._jacobians(self.x0 - nudge))
        return bool((np.abs(change) * self.spread * self.time < _KINK * self.spread[:, None]).all())

    def names_for(self, group: tuple[int, ...]) -> tuple[str, ...]:
        """The variables and parameters to show with a fault in the variables of this group.

        Of an equation with many variables, they are only those in the group's own lines.
        """
        stated = self.stated
        if len(stated.variables) <= FEW_VARIABLES or stated.parsed is None:
            return stated.names
        variables = [stated.variables[i] for i in group]
        if stated.has_arrays:
            return (*variables, *stated.parameters)
        parsed = stated.parsed
        used = set(variables)
        for i in group:
            symbols = parsed.drift[i].free_symbols | parsed.diffusion[i, :].free_symbols
            used |= {symbol.name for symbol in symbols}
        return tuple(name for name in stated.names if name in used)

    def described(self, names: tuple[str, ...]) -> str:
        """The values of these names in words, with the time unless it is the equation's first."""
        parts = [f"{name} = {self.values[name]:.4g}" for name in names]
        if self.t0 != self.stated.start:
            parts.append(f"t = {self.t0:.4g}")
        return listed(parts)

    def __str__(self) -> str:
        return self.described(self.stated.names)


def time_scale_of(rate: float) -> float:
    """The largest power of two that is at most 1 / rate. Its multiples are exact times."""
    return float(2.0 ** np.floor(-np.log2(rate)))


def groups(d: int) -> list[tuple[int, ...]]:
    """Each of d variables, and then each pair. The moments of their sums fix all second moments."""
    return [*combinations(range(d), 1), *combinations(range(d), 2)]


def rounded(point: Point, names: list[str]) -> Point:
    """The point with one digit in each of these values, as far as their bindings allow."""
    values = dict(point.values)
    for name in names:
        bound = point.stated.bound.get(name)
        value = float(f"{values[name]:.1g}")
        if bound is None or (isinstance(bound, Drawn) and bound.low <= value <= bound.high):
            values[name] = value
    return replace(point, values=values)


def listed(words: list[str]) -> str:
    """The words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def in_points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"
