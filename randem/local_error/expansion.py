"""Measures a solver's steps as functions of e = sqrt(h), for fixed noise, beside the true series.

Results are in the test problem's own units, however the equation was stretched for the call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, areas, grids, noise
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import SDE, Problem, Series
from randem.local_error.problems import LAST, WARM_UP, distance
from randem.probing import USUAL_STEP, Solver, recovery

# The values of e. Close at the top, for the higher powers, and far apart below, for methods that
# are smooth only for small steps. Their squares are exact in float32.
NODES = np.array([16, 13, 10, 8, 6, 5, 4, 3, 2, 1, 1 / 2, 1 / 8, 1 / 32]) / 128
SPARSE = [0, 2, 4, 6, 8, 9, 10, 11]  # those of them for long runs that are taken path by path
_MAY_REFUSE = 4  # of the largest steps: an implicit method may say that it does not converge
_DIRECTIONS = 4  # along which a step's moments are compared
# A coefficient counts as zero up to the sum of two floors. The first is for constants that are
# typed to seven digits, or else rounded to float32, which is alike at every node.
NEGLIGIBLE, _ROUNDINGS = 1e-6, 100
# The second is this many times the error of the recovered noise, from the power at which it acts.
_RECOVERY_ERRORS, _FIRST_POWERS = 8, {"dW": 0, "dA": 2, "dH": 3}


class Rescaling(NamedTuple):
    """The same test problem at other scales, where the order conditions are the same."""

    finer: float = 1.0  # every e is divided by this
    stretch: float = 1.0  # space is stretched by this, and time by its square
    faster: float = 1.0  # the equation's time runs faster by the square of this, and h falls alike


class Moves(NamedTuple):
    """Along some directions, each (nodes, paths, steps, directions)."""

    own: Array
    true: Array
    lacking: Array  # the variance that `true` lacks, where the area dA is left out of it


@dataclass(frozen=True)
class Expansion:
    problem: Problem
    sde: SDE  # in Itô's form
    nodes: Array
    states: Array  # (nodes, paths, n + 1, d), less the problem's centre
    starts: Array  # (paths, d): what states[:, :, 0] should be
    unit: Levy  # the noise, as for steps of size 1
    solver: Solver
    rounding: Array  # (nodes,): of a state
    recovery_errors: dict[str, float]
    directions: Array  # (d, k): along which moments are compared
    whole_run: bool = False  # only the end of a run is seen, and stands here as one step

    @cached_property
    def steps(self) -> Array:
        """Their sizes, in units of e^2."""
        return np.diff(grids.nodes(self.problem.spacing, self.problem.n))

    @property
    def watched(self) -> slice:
        """The steps that stand for those of a run of any length."""
        return slice(0, 1) if self.problem.n == 1 else slice(WARM_UP, self.problem.n - LAST)

    def floor(self, power: int) -> float:
        errors = (size for k, size in self.recovery_errors.items() if _FIRST_POWERS[k] <= power)
        least = max(NEGLIGIBLE, _ROUNDINGS * self.solver.eps)
        scale = max(self.problem.size, distance(self.problem))
        return least * scale + _RECOVERY_ERRORS * sum(errors)

    @cached_property
    def errors(self) -> Array:
        """The local errors D(e): each step less the true one, (nodes, paths, n, d)."""
        return np.diff(self.states, axis=2) - self._true(self.unit, np.arange(self.problem.n))[1]

    @cached_property
    def errors_for_mean(self) -> Array:
        """Of the watched steps: values with the same mean as `errors`, and less noise."""
        if len(self.solver.used_areas) == 2:
            return self.errors[:, :, self.watched]
        steps = np.arange(self.problem.n)[self.watched]
        return np.diff(self.states, axis=2)[:, :, steps] - self._true(self._used, steps)[1]

    @cached_property
    def single_moves(self) -> Moves:
        return self._moves(np.arange(self.problem.n), 1)

    @cached_property
    def pairs(self) -> np.ndarray:
        """The first steps of watched pairs. On an uneven grid every pair differs, so all count."""
        stride = 2 if self.problem.spacing == grids.UNIFORM else 1
        return np.arange(self.problem.n)[self.watched][::stride]

    @cached_property
    def paired_moves(self) -> Moves:
        return self._moves(self.pairs, 2)

    @cached_property
    def _used(self) -> Levy:
        """Without the areas that it cannot know, which have mean zero and would only add noise."""
        unused = {"dH", "dA"} - self.solver.used_areas
        return self.unit._replace(**{part: 0 * getattr(self.unit, part) for part in unused})

    def _true(self, unit: Levy, first: np.ndarray, joined: int = 1) -> tuple[Series, Array]:
        """The series at the solver's own states before the steps `first`, and its moves over
        `joined` steps from there."""
        problem, squares = self.problem, self.nodes[:, None, None] ** 2
        t = problem.start + squares * (self.steps.cumsum() - self.steps)[first]
        x = problem.centre + self.states[:, :, first]
        if problem.n == 1 and not problem.spread:
            t, x = t[:1], x[:1, :1]
        series, taken = Series(self.sde, t, x), (first[:, None] + np.arange(joined)).ravel()
        h, part = self.steps[taken], unit.part(np.s_[:, taken]).scaled(self.steps[taken])
        if joined > 1:
            h, part = h.reshape(-1, joined).sum(axis=1), areas.coarsen(part, joined, h)
        return series, series.step(squares * h, part.scaled(squares))

    def _moves(self, first: np.ndarray, joined: int) -> Moves:
        series, true = self._true(self._used, first, joined)
        own = self.states[:, :, first + joined] - self.states[:, :, first]
        squares = sum(self.steps[first + k, None] ** 2 for k in range(joined))
        lacking = series.area_variance(self.directions) * ("dA" not in self.solver.used_areas)
        lacking = lacking * squares * self.nodes[:, None, None, None] ** 4
        own, true = (np.tensordot(moves, self.directions, 1) for moves in (own, true))
        return Moves(own, true, lacking)

    def normals(self) -> tuple[Array, tuple[int, ...]]:
        """The noise that it uses, at variance 1, (paths, n, variables), and its degrees in e."""
        (dW, dH, dA), used = self.unit, self.solver.used_areas
        i, j = np.triu_indices(dW.shape[-1], 1)
        parts = [(dW, 1)]
        if "dA" in self.recovery_errors:
            # Its law given dH is unknown, and products of the two are too small to matter.
            parts += [(2 * dA[..., i, j], 2), (12**0.5 * dH, 3)][: len(used)]
        elif "dA" in used:
            parts += [(12**0.5 * dH, 1), (12**0.5 * (dA - areas.wedge(dH, dW))[..., i, j], 2)]
        elif used:
            parts += [(12**0.5 * dH, 1)]
        degrees = tuple(degree for part, degree in parts for _ in range(part.shape[-1]))
        return np.concatenate([part for part, _ in parts], axis=-1), degrees


def _directions(d: int) -> Array:
    """An error in a mixed moment shows along almost every oblique direction."""
    oblique = noise.stream(0, "directions").standard_normal((d, _DIRECTIONS if d > 1 else 1))
    return oblique / np.linalg.norm(oblique, axis=0)


def _calls(
    solver: Solver, problem: Problem, rescaling: Rescaling
) -> Iterator[tuple[float, float, Array]]:
    """For each node that the solver's clock can resolve: e, the stretch and the grid."""
    unit, (finer, stretch, faster) = grids.nodes(problem.spacing, problem.n), rescaling
    nodes = NODES[SPARSE] if solver.budget.per_path and problem.n > 1 else NODES
    # A long run wanders further, so its steps shrink by a power of two near its root.
    for e in nodes / 2 ** (max(0, problem.n.bit_length() - 3) // 2):
        if not solver.any_step:  # h stays as it is, and the equation is stretched instead
            times = problem.start + USUAL_STEP / np.sqrt(finer) * unit
            times = times if solver.traits.any_interval else solver.grid(problem.n)
            yield e, np.sqrt((times[1] - times[0]) / unit[1]) / e, times
            continue
        offsets = (e * stretch / finer / faster) ** 2 * unit
        rounded = (problem.start + offsets).astype(np.float32 if solver.single else float)
        if np.array_equal(np.diff(rounded), np.diff(offsets)):
            yield e / finer, stretch, problem.start + offsets


def expand(
    solver: Solver, problem: Problem, rescaling: Rescaling, muted: str | None = None
) -> Expansion | None:
    """None if its clock resolves no step. `muted` names a part of the noise to be set to zero."""
    posed, centre = solver.pose(problem).with_areas(), problem.centre
    if muted:
        getattr(posed, muted)[:] = 0
    equation = problem.equation.rescaled(1.0, rescaling.faster**-2, problem.start, centre)
    starts = (posed.x0 - centre) / problem.size
    nodes, states, sizes = [], [], []
    for k, (e, stretch, times) in enumerate(_calls(solver, problem, rescaling)):
        length = problem.size * stretch
        inputs = posed.on_grid(times).for_equation(
            equation.stretched(stretch, problem.start, centre)
        )
        inputs = replace(inputs, x0=centre + length * starts)
        if k == 0:
            unit = recovery.unit_noise(solver, inputs)
            errors = recovery.errors(solver, inputs, unit)
        try:
            X = solver.states(inputs)
        except Misbehaviour as trouble:
            if k >= _MAY_REFUSE or not trouble.raised:
                raise
            continue
        nodes.append(e)
        states.append((X - centre) / length)
        sizes.append(np.abs(X).mean() / length)
    if not nodes:
        return None

    roots, n = np.array(nodes), problem.n
    if whole_run := solver.ends_only and n > 1:
        unit, roots = areas.coarsen(unit, n).scaled(np.array([1 / n])), roots * n**0.5
    unit_grid = np.arange(unit.dW.shape[1] + 1.0)
    return Expansion(
        replace(problem, n=1) if whole_run else problem,
        solver.ito_form(problem.sde),
        roots,
        np.array(states),
        starts,
        areas.completed(unit, unit_grid, noise.stream(problem.seed, "areas")),
        solver,
        solver.eps * np.array(sizes),
        errors,
        _directions(len(centre)),
        whole_run,
    )
