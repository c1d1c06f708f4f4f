"""A solver's steps as functions of e = sqrt(h), for fixed noise, beside the true series.

An `Expansion` holds the states that the solver gave at each node e, and the noise that led to them.
From those it derives what the order conditions need: the local errors D(e) for a strong order, and
the solver's and the series' moves for a weak one.

All values are in the test problem's own units, however the equation was stretched for the call.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, areas, grids
from randem.equations import SDE, Problem, Series
from randem.local_error.problems import LAST, WARM_UP, distance
from randem.probing import Solver

# The values of e. The large ones lie close together, to resolve the higher powers. The small ones
# lie far apart, to reach methods that are smooth only for small steps. Their squares are exact in
# float32.
NODES = np.array([16, 13, 10, 8, 6, 5, 4, 3, 2, 1, 1 / 2, 1 / 8, 1 / 32]) / 128
SPARSE = [0, 2, 4, 6, 8, 9, 10, 11]  # indices of the nodes for long runs that cost a call a path

# The floor, up to which a coefficient counts as zero, has two parts. The first is for the solver's
# constants, whose error is the same at every node, so that extrapolation cannot remove it.
_NEGLIGIBLE = 1e-6  # constants are often typed to seven digits
_ROUNDINGS = 100  # or else rounded to the solver's type: in float32 this makes 1e-5
# The second is for noise that the solver drew itself, and that we recovered from its steps.
_RECOVERY_ERRORS = 8  # times the error of each part of that noise
# The lowest power of e whose floor allows for the error of each part of that noise.
_FIRST_POWERS = {"dW": 0, "dA": 2, "dH": 3}


class Moves(NamedTuple):
    """Changes of the state along a few directions, each (nodes, paths, steps, directions)."""

    own: Array  # the solver's
    true: Array  # the series', from the same states
    lacking_variance: Array  # what the variance of `true` lacks, if the area dA is left out of it


@dataclass(frozen=True)
class Expansion:
    """One problem, solved at each node with the same noise up to Brownian scaling."""

    problem: Problem
    sde: SDE  # in Itô's form
    nodes: Array  # the values of e, falling
    states: Array  # (nodes, paths, n + 1, d), less the problem's centre
    starts: Array  # (paths, d): what states[:, :, 0] should be
    unit_noise: Levy  # (W, H, A): the noise, scaled to steps of size 1
    solver: Solver
    rounding: Array  # (nodes,): the rounding error of a state
    recovery_errors: dict[str, float]  # of each part of `unit_noise` that the solver drew itself
    directions: Array  # (d, k): along which moments are compared
    whole_run: bool = False  # only the end of a run is seen, and stands here as one step

    @cached_property
    def step_sizes(self) -> Array:
        """The size of each step in units of e^2, (n,)."""
        return np.diff(grids.nodes(self.problem.spacing, self.problem.n))

    @property
    def watched(self) -> slice:
        """The steps whose errors are judged: in a long run, all but the warm-up and the last few.

        They stand for the steps of a run of any length.
        """
        if self.problem.n == 1:
            return slice(0, 1)
        return slice(WARM_UP, self.problem.n - LAST)

    def floor(self, power: int) -> float:
        """The size up to which a coefficient of e^power counts as zero."""
        relative = max(_NEGLIGIBLE, _ROUNDINGS * self.solver.eps)
        scale = max(self.problem.size, distance(self.problem))
        noise_error = sum(
            error for part, error in self.recovery_errors.items() if _FIRST_POWERS[part] <= power
        )
        return relative * scale + _RECOVERY_ERRORS * noise_error

    @cached_property
    def errors(self) -> Array:
        """The local errors D(e): each step less the true one, (nodes, paths, n, d)."""
        _, true_moves = self._true_steps(self.unit_noise, np.arange(self.problem.n))
        return np.diff(self.states, axis=2) - true_moves

    @cached_property
    def errors_for_mean(self) -> Array:
        """Values for the watched steps that have the same mean as `errors`, and less scatter.

        They are the local errors beside a series without the areas that the solver cannot know.
        """
        uses_both_areas = len(self.solver.used_areas) == 2
        if uses_both_areas:
            return self.errors[:, :, self.watched]
        steps = np.arange(self.problem.n)[self.watched]
        _, true_moves = self._true_steps(self._used_noise, steps)
        return np.diff(self.states, axis=2)[:, :, steps] - true_moves

    @cached_property
    def single_moves(self) -> Moves:
        """The moves over each step."""
        return self._moves(np.arange(self.problem.n), joined=1)

    @cached_property
    def pairs(self) -> np.ndarray:
        """The first steps of watched pairs. On an uneven grid every pair differs, so all count."""
        stride = 2 if self.problem.spacing == grids.UNIFORM else 1
        return np.arange(self.problem.n)[self.watched][::stride]

    @cached_property
    def paired_moves(self) -> Moves:
        """The moves over both steps of each of the `pairs`."""
        return self._moves(self.pairs, joined=2)

    def normals(self) -> tuple[Array, tuple[int, ...]]:
        """The noise that the solver uses, at variance 1, (paths, n, variables), and the power of e
        that each variable counts as. Control variates are polynomials in these."""
        W, H, A = self.unit_noise
        used_areas = self.solver.used_areas
        i, j = np.triu_indices(W.shape[-1], 1)
        parts = [(W, 1)]
        if "dA" in self.recovery_errors:
            # The law of the solver's own A given H is unknown, so A is only scaled. H counts as
            # of the power 3, at which it enters the series. Up to e^4, no control variate is then
            # a product of the two.
            parts.append((2 * A[..., i, j], 2))
            if "dH" in used_areas:
                parts.append((12**0.5 * H, 3))
        elif used_areas:
            parts.append((12**0.5 * H, 1))
            if "dA" in used_areas:
                independent_of_H = A - areas.wedge(H, W)
                parts.append((12**0.5 * independent_of_H[..., i, j], 2))

        degrees: list[int] = []
        for variables, degree in parts:
            degrees += [degree] * variables.shape[-1]
        return np.concatenate([variables for variables, _ in parts], axis=-1), tuple(degrees)

    @cached_property
    def _used_noise(self) -> Levy:
        """The noise with zero for each area that the solver cannot know. Such an area has mean
        zero, and would only add scatter to a mean."""
        unused = {"dH", "dA"} - self.solver.used_areas
        zeros = {area: 0 * getattr(self.unit_noise, area) for area in unused}
        return self.unit_noise._replace(**zeros)

    def _true_steps(
        self, unit_noise: Levy, first_steps: np.ndarray, joined: int = 1
    ) -> tuple[Series, Array]:
        """The series at the solver's own states before `first_steps`, and its moves over `joined`
        steps from there, (nodes, paths, first steps, d)."""
        problem = self.problem
        e_squared = self.nodes[:, None, None] ** 2
        elapsed = self.step_sizes.cumsum() - self.step_sizes
        t = problem.start + e_squared * elapsed[first_steps]
        x = problem.centre + self.states[:, :, first_steps]
        if problem.n == 1 and not problem.spread:  # all nodes and paths share one series
            t = t[:1]
            x = x[:1, :1]
        series = Series(self.sde, t, x)

        steps = (first_steps[:, None] + np.arange(joined)).ravel()
        sizes = self.step_sizes[steps]
        noise = unit_noise.part(np.s_[:, steps]).scaled(sizes)
        if joined > 1:
            noise = areas.coarsen(noise, joined, sizes)
            sizes = sizes.reshape(-1, joined).sum(axis=1)
        return series, series.step(e_squared * sizes, noise.scaled(e_squared))

    def _moves(self, first_steps: np.ndarray, joined: int) -> Moves:
        """The moves over `joined` steps, from the states before `first_steps`."""
        series, true = self._true_steps(self._used_noise, first_steps, joined)
        own = self.states[:, :, first_steps + joined] - self.states[:, :, first_steps]

        # A step's term in dA has a variance in proportion to h^2, where h = e^2 times its size.
        variance = series.area_variance(self.directions)
        if "dA" in self.solver.used_areas:
            variance = 0 * variance
        squared_sizes = sum(self.step_sizes[first_steps + k, None] ** 2 for k in range(joined))
        return Moves(
            own=np.tensordot(own, self.directions, 1),
            true=np.tensordot(true, self.directions, 1),
            lacking_variance=variance * squared_sizes * self.nodes[:, None, None, None] ** 4,
        )
