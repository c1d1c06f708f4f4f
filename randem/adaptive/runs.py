"""Runs an adaptive solver at falling tolerances.

Solvers mean different things by a tolerance. So runs are chosen by their work, which is the number
of calls of the drift for each path. One small call at each tolerance counts that work, and the
checks then ask for samples at the tolerance that has as many calls as they need.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.adaptive import equations
from randem.adaptive.equations import Followed, RevealingEquation
from randem.arrays import Array, rms
from randem.brownian import Levy
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import generic
from randem.options import ITO, PROFILES
from randem.probing import Solver
from randem.probing.solver import SINGLE
from randem.runner import Session, shared
from randem.solvers.inputs import Inputs

# 0.1, 0.03, 0.01, 0.003 and so on, down to 1e-9.
TOLERANCES = [float(f"{size}e-{k}") for k in range(1, 10) for size in (3, 1)][1:]
_TIGHTEST_SINGLE = 1e-5  # a hundred roundings in float32
_SAVED_TIMES = np.array([0.5, 1, 1.5])  # few, so that a solver takes many steps between them

ENOUGH_CALLS = 768  # for each path: a solver whose calls stop growing before this has a floor
CALL_GROWTH = 8  # times the calls, at least, from the loosest tolerance tried to the tightest

# The paths of a call that counts the work.
_LOOPED_PATHS = 4
_BATCHED_PATHS = 32
_TRACED_PATHS = 256  # which all calls of a traced solver have, so that it compiles once

_ONLY_THE_LAW = (
    "Its states do not show W, so only the law of its paths was judged, not their error."
)
_ONLY_COMMUTING = (
    "Its errors were measured where the noises commute. Whether it converges where they do not, "
    "which depends on its Lévy areas, went untested."
)


class Tolerance(NamedTuple):
    """One level of tolerance, with the work and the error that it leads to."""

    tol: float
    calls: float  # of the drift, for each path
    error: float | None  # the root mean square at the last time, where the solution is known


@dataclass
class Runs:
    """The runs of one solver on one equation. Each is made when it is first asked for.

    A copy by `dataclasses.replace` starts without any runs.
    """

    solver: Solver
    equation: RevealingEquation
    rng: np.random.Generator
    effort: float  # a factor on the sample sizes, which is 1 in the standard profile
    looped: bool = False  # the solver calls the drift for one path at a time, whatever it is given
    alone: bool = False  # we give each path a call of the solver to itself
    times: Array = field(default_factory=lambda: _SAVED_TIMES)
    tolerances: Sequence[float] = tuple(TOLERANCES)
    _counted: list[Tolerance] = field(default_factory=list, init=False)
    _samples: dict[object, Followed] = field(default_factory=dict, init=False)

    def probe(self) -> None:
        """Find out what the solver returns, and how it takes its paths."""
        is_library = bool(self.solver.traits.calculus)  # and so may be traced
        inputs = self._pose(TOLERANCES[1], _TRACED_PATHS if is_library else _LOOPED_PATHS)
        answer = self.solver.answer(replace(inputs, may_blow_up=True))
        has_one_path_a_call = answer.calls >= answer.rows  # of the drift
        self.looped = has_one_path_a_call and not answer.traced
        self.solver = replace(self.solver, ends_only=answer.states.ndim == 2, traced=answer.traced)
        if self.solver.ends_only:
            self.times = self.times[[0, -1]]
        if answer.single:
            self.solver = replace(self.solver, eps=SINGLE)
            self.tolerances = [tol for tol in TOLERANCES if tol >= _TIGHTEST_SINGLE]

    def one_by_one(self) -> "Runs":
        """New runs, in which each path gets a call of its own."""
        return replace(self, looped=True, alone=True)

    # The work at each tolerance.

    @cached_property
    def levels(self) -> list[Tolerance]:
        """The tolerances from the loosest on, until the solver has done enough work."""
        return self.up_to(self._most_calls())

    def with_calls(self, least: float) -> Tolerance:
        """The loosest of `levels` that has so many calls, or else the tightest."""
        return self.up_to(min(least, self._most_calls()))[-1]

    def up_to(self, calls: float) -> list[Tolerance]:
        """The tolerances up to the first that has so many calls, or else all of them."""
        levels = []
        for level in self._falling():
            levels.append(level)
            if level.calls >= calls:
                break
        return levels

    def _most_calls(self) -> float:
        """The calls beyond which no tighter tolerance is tried."""
        is_costly = self.looped or self.solver.traced
        affordable = ENOUGH_CALLS if is_costly else 2 * ENOUGH_CALLS
        loosest = next(self._falling())
        return max(affordable * self.equation.finer, CALL_GROWTH * loosest.calls)

    def _falling(self) -> Iterator[Tolerance]:
        """Each tolerance in turn. A solver that has refined enough may end them by an error."""
        for index, tol in enumerate(self.tolerances):
            if index == len(self._counted):
                try:
                    self._counted.append(self._count(tol))
                except Misbehaviour as error:
                    if error.raised and self._has_refined():
                        return
                    raise
            yield self._counted[index]

    def _has_refined(self) -> bool:
        counted = self._counted
        return bool(counted) and counted[-1].calls >= CALL_GROWTH * counted[0].calls

    def _count(self, tol: float) -> Tolerance:
        inputs = replace(self._counting_inputs, tol=tol)
        answer = self.solver.answer(inputs)
        errors = self._followed(inputs, answer.states).errors
        calls = answer.rows / len(inputs.x0)
        return Tolerance(tol, calls, None if errors is None else rms(errors))

    @cached_property
    def _counting_inputs(self) -> Inputs:
        """The call that counts the work at each tolerance, under one seed."""
        paths = self._paths_a_call(_LOOPED_PATHS if self.looped else _BATCHED_PATHS)
        return replace(self._pose(1, paths), may_blow_up=True)

    # Samples.

    def paths(self, batched: int, looped: int) -> int:
        """The paths of a sample, from those that a standard run takes of each kind of solver."""
        return int(self.effort * (looped if self.looped else batched))

    def sample(self, level: Tolerance, paths: int, stage: int) -> Followed:
        """The noise and the errors of so many paths at this tolerance.

        Each number `stage` has fresh paths. Checks that ask for the same sample share it.
        """
        key = (level.tol, paths, stage)
        if key not in self._samples:
            paths_a_call = self._paths_a_call(paths)
            by_call = []
            for _ in range(0, paths, paths_a_call):
                inputs = self._pose(level.tol, paths_a_call)
                by_call.append(self._followed(inputs, self.solver.states(inputs)))
            self._samples[key] = _joined(by_call)
        return self._samples[key]

    def _paths_a_call(self, preferred: int) -> int:
        if self.alone:
            return 1
        return _TRACED_PATHS if self.solver.traced else preferred

    def _pose(self, tol: float, paths: int) -> Inputs:
        """A call with a fresh seed, on the equation as it is written in the solver's calculus."""
        sde = self.equation.sde.in_calculus(self.solver.calculus)
        x0 = np.tile(self.equation.x0, (paths, 1))
        inputs = self.solver.inputs(sde.drift, x0, self.times, self.rng, sde.diffusion)
        return replace(inputs, tol=tol)

    def _followed(self, inputs: Inputs, states: Array) -> Followed:
        X = states if states.ndim == 3 else np.stack([inputs.x0, states], axis=1)
        return self.equation.followed(X, inputs.times)


def _joined(by_call: list[Followed]) -> Followed:
    dW = np.concatenate([call.unit.dW for call in by_call])
    dH = np.concatenate([call.unit.dH for call in by_call])
    errors = [call.errors for call in by_call if call.errors is not None]
    return Followed(Levy(dW, dH), np.concatenate(errors) if errors else None)


@shared
def runs_of(session: Session, solver: Solver) -> Runs:
    """The runs that the checks share, on an equation that shows the solver's increments."""
    options = session.options
    traits = solver.traits
    solver = replace(
        solver,
        given_dW=False,
        kind=session.noise if "diffusion" in traits.takes else generic.IDENTITY,
        calculus=options.calculus or traits.calculus or ITO,
        assumed=(*(options.assume or ()), *traits.assumed),
    )
    has_room = equations.has_room(solver)
    equation = equations.with_areas(solver) if has_room else equations.of_increments(solver)
    effort = (session.profile.draws / PROFILES["standard"].draws) ** 0.5
    runs = Runs(solver, equation, session.rng("adaptive"), effort)
    runs.probe()
    if not has_room:
        session.remarks[_ONLY_THE_LAW] = None
    elif solver.kind in ("commutative", "general"):
        session.remarks[_ONLY_COMMUTING] = None
    return runs


def within_intervals(session: Session, solver: Solver) -> Runs:
    """Runs on an equation that shows the path between the saved times."""
    runs = runs_of(session, solver)
    if equations.has_room(runs.solver):
        return runs
    equation = equations.of_bridges(runs.solver, runs.times[1] - runs.times[0])
    return replace(runs, equation=equation, rng=session.rng("bridge"))
