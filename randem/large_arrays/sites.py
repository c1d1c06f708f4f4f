"""A test problem of an equation with large arrays, or *site*.

It is to large arrays what a `Point` of simulators/problems.py is to a small equation, and has the
same two scales. Shapes: d counts the coordinates of all variables, one variable after another.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array, rms
from randem.brownian import stream
from randem.equations import SDE
from randem.large_arrays import amplitudes
from randem.options import ITO
from randem.simulators.coefficients import noise_depends_on
from randem.simulators.drawing import USUAL
from randem.simulators.problems import listed, time_scale_of
from randem.simulators.stated import StatedEquation, Values
from randem.solvers.how_to_call import TrialValues

# A start is scattered by up to this share of its size. That breaks the symmetry of a lattice of
# particles, and is too little to tear a bond between them.
_SCATTER = 0.02
# For the largest eigenvalue of a Jacobian, by the power method. A factor of 2 is accurate enough.
_NUDGE = 1e-6  # of the start's size: the step of a finite difference
_ITERATIONS = 12
_TRIALS = 3  # sets of values for reading a simulator, which may refuse some


@dataclass(frozen=True, eq=False)
class Site:
    """Values of the equation's parameters, and a start."""

    stated: StatedEquation = field(repr=False)
    values: Values  # of the parameters alone
    x0: Array  # (d,)

    def _known(self, t: Any, x: Array) -> Any:
        return self.stated.evaluator.at(t, x, self.values)

    def drift(self, t: Any, x: Array) -> Array:
        """f at the states x, (rows, d)."""
        stated = self.stated
        return stated.evaluator.of_each_variable(stated.parsed.drift, self._known(t, x), len(x))

    def amplitudes(self, t: Any, x: Array) -> Array:
        """The root of the diagonal of g g^T at the states x, (rows, d)."""
        return amplitudes.at_states(self.stated, self._known(t, x), x)

    def noise(self, draws: Array) -> Array:
        """g at the start times each row of independent draws (rows, m), which makes (rows, d)."""
        stated = self.stated
        known = self._known(stated.start, self.x0[None])
        return stated.evaluator.noise(known, stated.noise_shapes, draws, len(draws))

    @property
    def marginals(self) -> SDE:
        """An equation with each coordinate's own drift and variance, but not its correlations.

        Its g has a single column, the amplitudes, and so is cheap to form.
        """
        return SDE(self.drift, lambda t, x: self.amplitudes(t, x)[..., None])

    @cached_property
    def f(self) -> Array:
        """The drift at the start, (d,)."""
        return self.drift(self.stated.start, self.x0[None])[0]

    @cached_property
    def g(self) -> Array:
        """The amplitudes of the noise at the start, (d,)."""
        return self.amplitudes(self.stated.start, self.x0[None])[0]

    @property
    def is_defined(self) -> bool:
        """Whether f and g have values at the start."""
        return bool(np.isfinite(self.f + self.g).all())

    def _largest_rate(self, coefficient: Callable[[Any, Array], Array]) -> float:
        """The spectral radius of the coefficient's Jacobian at the start, by the power method."""
        t = self.stated.start
        at_the_start = coefficient(t, self.x0[None])[0]
        nudge = _NUDGE * (rms(self.x0) or 1)
        direction = stream(0, "rates").standard_normal(len(self.x0))
        growth = []
        for _ in range(_ITERATIONS):
            nudged = coefficient(t, (self.x0 + nudge * direction)[None])[0]
            direction = (nudged - at_the_start) / nudge
            length = rms(direction)
            if not 0 < length < np.inf:
                return 0.0
            growth.append(length)
            direction = direction / length
        return math.sqrt(growth[-1] * growth[-2])  # an oscillator's two parts take turns

    @cached_property
    def time(self) -> float:
        """The time scale: a power of two, of at most 1, over which f and g change little."""
        of_the_drift = self._largest_rate(self.drift)
        of_the_noise = self._largest_rate(self.amplitudes) ** 2
        return time_scale_of(max(1, of_the_drift, of_the_noise))

    @cached_property
    def spread(self) -> Array:
        """How far each coordinate moves in the time scale, (d,).

        A coordinate without noise may be at rest. So it gets at least the usual move of its
        variable, or else that variable's size, or else 1.
        """
        moves = np.hypot(self.g * self.time**0.5, self.f * self.time)
        for _, part in self.blocks():
            least = rms(moves[part]) or rms(self.x0[part]) or 1
            moves[part] = np.where(self.g[part], moves[part], np.maximum(moves[part], least))
        return moves

    @property
    def units(self) -> Array:
        """The unit of a step that is divided by sqrt(h), (d,), as in `Point.noise`."""
        return np.where(self.g, self.g, self.spread / self.time**0.5)

    def blocks(self) -> Iterator[tuple[str, slice]]:
        """The name of each variable, with its coordinates."""
        size = len(self.x0) // len(self.stated.shapes)
        for k, name in enumerate(self.stated.parsed.variables):
            yield name, slice(k * size, (k + 1) * size)

    def __str__(self) -> str:
        values = [f"{name} = {value:.4g}" for name, value in self.values.items()]
        return listed(["a start near its own", *values])


def own_start(stated: StatedEquation) -> Array:
    """The start of the user's code, (d,), or a fixed random one if it has none."""
    if stated.own_start is not None:
        return stated.own_start
    return stream(0, "start").uniform(USUAL.low, USUAL.high, len(stated.variables))


def near_its_start(stated: StatedEquation, values: Values, rng: np.random.Generator) -> Site:
    """A site whose start is the code's own, with a little scatter.

    At the own start itself, such as a lattice or the origin, most forces would cancel. A variable
    that is 0 throughout has no size to scatter by, and gets the usual values.
    """
    variables = own_start(stated).reshape(len(stated.shapes), -1)
    sizes = np.maximum(variables.std(axis=1), np.abs(variables).mean(axis=1))[:, None]
    scatter = _SCATTER * sizes * rng.uniform(-1, 1, variables.shape)
    usual = rng.uniform(USUAL.low, USUAL.high, variables.shape)
    x0 = (variables + np.where(sizes, scatter, usual)).ravel()
    return Site(stated, {name: values[name] for name in stated.parameters}, x0)


@np.errstate(all="ignore")
def trials(stated: StatedEquation, rng: np.random.Generator) -> tuple[TrialValues, ...]:
    """Values with which reading/ may call a simulator, to find the roles of its parameters."""
    if stated.calculus != ITO and noise_depends_on(stated.parsed, stated.parsed.variables):
        raise UsageError(
            "with large arrays or a function of them, state the equation in Itô's calculus"
        )
    if len(set(stated.shapes)) > 1:
        raise UsageError("with large arrays, all variables must be arrays of one shape")
    usable = []
    for values in stated.drawn(rng, _TRIALS):
        site = near_its_start(stated, values, rng)
        if site.is_defined:
            starts = dict(zip(stated.variables, site.x0.tolist(), strict=True))
            usable.append(TrialValues(site.values | starts, site.time))
    if not usable:
        raise UsageError(
            "the equation has no value near its start. Give its names values with --bind"
        )
    return tuple(usable)
