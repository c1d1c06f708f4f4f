"""Times one call of each solver at each level of a study."""

import time
from typing import NamedTuple

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.study import Study
from randem.probing import Solver
from randem.solvers.inputs import Inputs

# Each level is timed in rounds of one call for each solver. More rounds give a steadier time, and
# make the user wait. They end early once those after the first have taken _LEVEL_SECONDS, since
# the machine's noise matters less in long calls.
_MOST_ROUNDS = 6
_LEVEL_SECONDS = 0.3
_FEW_PATHS = 2  # on which a solver of one path a call is timed, and then scaled up


class CallSeconds(NamedTuple):
    """The seconds of one call at each level, (levels,)."""

    best: Array
    median: Array


def timings(
    solvers: dict[int, Solver], study: Study, paths: int
) -> dict[int, CallSeconds | Misbehaviour]:
    """Each solver's seconds for `paths` paths, or else how it misbehaved, under the solver's key.

    The solvers take turns, so that a busy machine slows them alike. Each is called as its user
    would call it: with all paths at once, even if they then share its draws.
    """
    by_level: dict[int, list[list[float]]] = {k: [] for k in solvers}
    troubles: dict[int, Misbehaviour] = {}
    for level, n in enumerate(study.steps):
        progress.tell(f"timing {n:,} steps", sum(study.steps[:level]) / sum(study.steps))
        rng = noise.stream(study.problem.seed, "timing", n)
        calls = {}
        for k, solver in solvers.items():
            rows = min(paths, _FEW_PATHS) if solver.traits.per_path else paths
            calls[k] = study.fresh_inputs(solver, rows, n, rng)
        for k, rounds in _rounds(solvers, calls, troubles).items():
            by_level[k].append([seconds * paths / len(calls[k].x0) for seconds in rounds])
    return {k: troubles.get(k) or _summary(by_level[k]) for k in solvers}


def _rounds(
    solvers: dict[int, Solver], calls: dict[int, Inputs], troubles: dict[int, Misbehaviour]
) -> dict[int, list[float]]:
    """The seconds of each solver's call in each round. One that misbehaves joins `troubles`."""
    seconds: dict[int, list[float]] = {k: [] for k in solvers}
    for _ in range(_MOST_ROUNDS):
        for k, solver in solvers.items():
            if k in troubles:
                continue
            began = time.perf_counter()
            try:
                solver.states(calls[k])
            except Misbehaviour as trouble:
                troubles[k] = trouble
            seconds[k].append(time.perf_counter() - began)
        after_the_first = sum(sum(rounds[1:]) for rounds in seconds.values())
        if after_the_first > _LEVEL_SECONDS:
            break
    return seconds


def _summary(by_level: list[list[float]]) -> CallSeconds:
    """The best and the median of each level's rounds.

    The first call of each size may compile, so it counts only if it is the best.
    """
    best = [min(rounds) for rounds in by_level]
    median = [np.median(rounds[1:]) for rounds in by_level]
    return CallSeconds(np.array(best), np.array(median))
