"""Runs an adaptive solver at falling tolerances.

Solvers mean different things by a tolerance. So runs are chosen by their work, which is the number
of calls of the drift for each path.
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
from randem.solvers.base import Inputs

TOLERANCES = [float(f"{size}e-{k}") for k in range(1, 10) for size in (3, 1)][1:]
TIMES = np.array([0.5, 1, 1.5])  # few, so that a solver takes many steps between them
_TIGHTEST_SINGLE = 1e-5  # a hundred roundings in float32
ENOUGH = 768  # calls that a solver must reach if it is asked to
GROWTH = 8  # of the calls, from the loosest tolerance tried to the tightest
_FEW, _SOME, _TRACED = 4, 32, 256  # paths of a run that counts calls: alone, in a batch, in JAX
_WIDER = (
    "Its errors were measured where the noises commute. Whether it converges where they do not, "
    "which depends on its Lévy areas, went untested."
)


class Tolerance(NamedTuple):
    tol: float
    calls: float
    error: float | None


@dataclass
class Runs:
    solver: Solver
    equation: RevealingEquation
    rng: np.random.Generator
    effort: float  # the profile's sample sizes, beside the standard ones
    looped: bool = False  # it takes the paths one by one, perhaps within one call
    alone: bool = False  # each path gets a call of its own
    times: Array = field(default_factory=lambda: TIMES)
    tolerances: Sequence[float] = tuple(TOLERANCES)
    samples: dict[object, Followed] = field(default_factory=dict, init=False)
    _found: list[Tolerance] = field(default_factory=list, init=False)

    def paths(self, batched: int, looped: int) -> int:
        return int(self.effort * (looped if self.looped else batched))

    @property
    def _width(self) -> int | None:
        """The paths of every call, if that is fixed."""
        return 1 if self.alone else _TRACED if self.solver.traced else None

    def one_by_one(self) -> "Runs":
        return replace(self, looped=True, alone=True)

    def _pose(self, tol: float, paths: int) -> Inputs:
        sde = self.equation.sde.in_calculus(self.solver.calculus)
        x0, times = np.tile(self.equation.x0, (paths, 1)), self.times
        return replace(self.solver.inputs(sde.drift, x0, times, self.rng, sde.diffusion), tol=tol)

    def _followed(self, inputs: Inputs, states: Array) -> Followed:
        X = states if states.ndim == 3 else np.stack([inputs.x0, states], axis=1)
        return self.equation.followed(X, inputs.times)

    def probe(self) -> None:
        """Finds what it returns and how it takes its paths."""
        paths = _TRACED if self.solver.traits.calculus else _FEW  # a library compiles once
        answer = self.solver.answer(replace(self._pose(TOLERANCES[1], paths), may_blow_up=True))
        self.looped = answer.calls >= answer.rows and not answer.traced
        self.solver = replace(self.solver, ends_only=answer.states.ndim == 2, traced=answer.traced)
        if self.solver.ends_only:
            self.times = self.times[[0, -1]]
        if answer.single:
            self.solver = replace(self.solver, eps=SINGLE)
            self.tolerances = [tol for tol in TOLERANCES if tol >= _TIGHTEST_SINGLE]

    @cached_property
    def _counting(self) -> Inputs:
        """The call that counts the work at each tolerance, under one seed."""
        paths = self._width or (_FEW if self.looped else _SOME)
        return replace(self._pose(1, paths), may_blow_up=True)

    def _falling(self) -> Iterator[Tolerance]:
        """Each tolerance in turn, run when first asked for, until it refuses one after some."""
        found, inputs = self._found, self._counting
        for k, tol in enumerate(self.tolerances):
            if k == len(found):
                try:
                    answer = self.solver.answer(replace(inputs, tol=tol))
                except Misbehaviour as trouble:
                    if trouble.raised and found and found[-1].calls >= GROWTH * found[0].calls:
                        return
                    raise
                errors = self._followed(inputs, answer.states).errors
                calls = answer.rows / len(inputs.x0)
                found.append(Tolerance(tol, calls, None if errors is None else rms(errors)))
            yield found[k]

    def up_to(self, calls: float) -> list[Tolerance]:
        """Those up to the first that has so many calls, or else all."""
        found = []
        for level in self._falling():
            found.append(level)
            if level.calls >= calls:
                break
        return found

    @property
    def _enough(self) -> float:
        """The calls beyond which no tolerance is tried."""
        most = ENOUGH * (1 if self.looped or self.solver.traced else 2) * self.equation.finer
        return max(most, GROWTH * next(self._falling()).calls)

    @cached_property
    def levels(self) -> list[Tolerance]:
        """Until it has done enough work."""
        return self.up_to(self._enough)

    def with_calls(self, least: float) -> Tolerance:
        """The loosest level that has so many, or else the tightest."""
        return self.up_to(min(least, self._enough))[-1]

    def sample(self, level: Tolerance, paths: int, stage: int) -> Followed:
        """Each stage has fresh paths, which the checks share."""
        if (key := (level.tol, paths, stage)) not in self.samples:
            width = self._width or paths
            calls = (self._pose(level.tol, width) for _ in range(0, paths, width))
            units, errors = zip(
                *(self._followed(c, self.solver.states(c)) for c in calls), strict=True
            )
            dW, dH, _ = zip(*units, strict=True)
            joined = None if errors[0] is None else np.concatenate(errors)
            self.samples[key] = Followed(Levy(np.concatenate(dW), np.concatenate(dH)), joined)
        return self.samples[key]


@shared
def runs_of(session: Session, solver: Solver) -> Runs:
    options, traits = session.options, solver.traits
    solver = replace(
        solver,
        given_dW=False,
        kind=session.noise if "diffusion" in traits.takes else generic.IDENTITY,
        calculus=options.calculus or traits.calculus or ITO,
        assumed=(*(options.assume or ()), *traits.assumed),
    )
    equation = (equations.with_areas if equations.has_room(solver) else equations.of_increments)(
        solver
    )
    effort = (session.profile.draws / PROFILES["standard"].draws) ** 0.5
    runs = Runs(solver, equation, session.rng("adaptive"), effort)
    runs.probe()
    session.remarks |= dict.fromkeys(_remarks(solver))
    return runs


def within_intervals(session: Session, solver: Solver) -> Runs:
    """On an equation that shows the path between the saved times."""
    runs = runs_of(session, solver)
    if equations.has_room(runs.solver):
        return runs
    equation = equations.of_bridges(runs.solver, runs.times[1] - runs.times[0])
    return replace(runs, equation=equation, rng=session.rng("bridge"))


def _remarks(solver: Solver) -> Iterator[str]:
    if not equations.has_room(solver):
        yield "Its states do not show W, so only the law of its paths was judged, not their error."
    elif solver.kind in ("commutative", "general"):
        yield _WIDER
