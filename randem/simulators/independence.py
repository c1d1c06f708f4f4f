"""Whether a simulator's paths, or the steps of one path, share their noise.

Two calls with different seeds are subtracted, which leaves noise alone: a drift is common to all
paths, and would count as a correlation. Neighbouring steps are not tested, since right thermostats
share a draw between them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.runner import Finding, Verdict, failed, passed
from randem.simulators.findings import SEED_EACH_BATCH
from randem.simulators.increments import FLOOR, LONG_RUN, from_zero
from randem.simulators.problems import Point
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import Simulator
from randem.stats import deviation
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

# What may be dependent.
STEPS = "steps"
PATHS = "paths"
COPIES = "copies"

_LAGS = (2, 3, 4, 8, 16)  # in steps
_TESTS = len(_LAGS) + 2  # of one variable: the lags, common noise, and copies
# Where only end states are returned, a smaller mean correlation of a run's steps is no fault. If
# neighbours share a draw, it is under 0.1.
_SHARED = 0.25
# The search for a memory lengthens the step by _LONGER at a time, up to _LONGEST of the time scale.
# A velocity with the memory m leaves steps 2 apart the correlation _FORGOTTEN at h = 1.5 m. So the
# first step at which it is lower lies between 1.5 m and 6 m.
_LONGER = 4
_LONGEST = 1 / 16
_FORGOTTEN = 0.1
_MEMORIES_A_STEP = 3
_NEGLIGIBLE = 100  # a step of so many memories lacks 1% of its variance, which whole runs allow
_SEED_ROLES = {"rng", "seed", "key", "generator"}


class TwoSeedDraws(NamedTuple):
    """The steps of two calls with different seeds, in the unit of their standard deviation."""

    point: Point
    variables: np.ndarray  # the indices of those that have noise
    one: Array  # (paths, steps, variables)
    other: Array
    single_steps: Array | None  # of runs of one step, if the simulator returns end states only


def judged(simulator: Simulator, level: float) -> Finding:
    """The finding on whether the draws are independent across seeds, paths and steps."""
    if ignores_the_seed(simulator):
        return _same_for_every_seed(simulator)
    level_of_a_test = level / (deviation.STAGES * _TESTS * simulator.seen)
    fault, _ = deviation.settled(lambda factor: _deviations(simulator, level_of_a_test))
    if fault:
        h = _step_without_memory(simulator, fault)
        return _on_a_memory(simulator, fault, h) if h else _shared_noise(fault)
    return passed(
        "Its draws are independent across paths, seeds and steps that are not neighbours."
    )


def ignores_the_seed(simulator: Simulator) -> bool:
    """Whether two calls agree, though they move further than a drift alone would take them."""
    point = simulator.points[0]
    one = simulator.tiny_steps(point, LONG_RUN, 8)[:, -1]
    other = simulator.tiny_steps(point, LONG_RUN, 8)[:, -1]
    # In the time scale, the drift moves a variable by its spread at most. Four times that is safe.
    reach_of_a_drift = 4 * LONG_RUN * simulator.tiny
    has_noise = np.abs(one / point.spread[: simulator.seen]).max() > reach_of_a_drift
    return bool(has_noise and (one == other).all())


def _deviations(simulator: Simulator, level: float) -> list[Deviation]:
    """All tests, on one fresh sample. Of several that fail, the first names the fault."""
    draws = _draws(simulator)
    deviations = list(_correlations(draws, level))
    # Copies make the other tests too sure, so only that of common noise comes before them.
    has_common_noise = any(test.proved for test in deviations if test.quantity == PATHS)
    if deviations and not has_common_noise:
        deviations.insert(0, _repeated_paths(draws, level))
    return deviations


def _draws(simulator: Simulator) -> TwoSeedDraws:
    point = simulator.points[0]
    paths = simulator.samples(batched=2**12, per_path=2**9)
    unit = simulator.tiny_step(point) ** 0.5 * point.noise[: simulator.seen]
    noisy = np.flatnonzero(point.noisy[: simulator.seen])

    def steps_of_runs(n: int) -> Array:
        steps = np.diff(simulator.tiny_steps(point, n, paths), axis=1)
        return steps[..., noisy] / unit[noisy]

    one = steps_of_runs(LONG_RUN)
    other = steps_of_runs(LONG_RUN)
    single_steps = steps_of_runs(1) if simulator.solver.ends_only else None
    # Two scrambles of Sobol's points are related path by path, so the paths are paired at random.
    return TwoSeedDraws(point, noisy, one, simulator.rng.permutation(other), single_steps)


def _repeated_paths(draws: TwoSeedDraws, level: float) -> Deviation:
    """The share of the paths that are copies, as when each chunk of a call uses one seed.

    Draws of few values repeat a path by chance, but then as often between two calls as within one.
    """
    paths = len(draws.one)
    rows = np.concatenate([draws.one, draws.other]).reshape(2 * paths, -1)
    _, labels = np.unique(rows, axis=0, return_inverse=True)  # equal paths get equal labels
    one, other = np.split(labels.ravel(), 2)
    return Deviation(
        COPIES,
        (int(draws.variables[0]),),
        draws.point,
        found=float(np.mean(np.bincount(one)[one] > 1)),
        stated=float(np.mean(np.isin(one, other))),
        width=2 * threshold(level) / np.sqrt(paths),  # a match moves a share by two paths at most
        unit=1,
        floor=FLOOR,
    )


def _correlations(draws: TwoSeedDraws, level: float) -> Iterator[Deviation]:
    """For each variable, the correlation between paths, and those between steps."""
    point = draws.point
    for k, i in enumerate(draws.variables.tolist()):
        difference = (draws.one - draws.other)[..., k]
        if not rms(difference):
            continue
        z = difference / rms(difference)
        paths, steps = z.shape

        # If the paths are independent, their mean is normal with the variance 1 / paths.
        common = np.mean(z.mean(axis=0) ** 2)
        yield from_zero(PATHS, (i,), point, common, threshold(level) ** 2 / paths, FLOOR)

        # From end states: the sum of n steps with the mean correlation r has n (1 + (n - 1) r)
        # times the variance of one step. The difference of two calls has twice that.
        variance = 0 if draws.single_steps is None else draws.single_steps[..., k].var()
        if variance:
            ratio, width = mean_of(difference[:, 0] ** 2 / (2 * LONG_RUN * variance), level)
            correlation = (ratio - 1) / (LONG_RUN - 1)
            yield from_zero(STEPS, (i,), point, correlation, 2 * width / LONG_RUN, _SHARED)

        for lag in _LAGS:
            if lag < steps:
                correlation, width = mean_of((z[:, lag:] * z[:, :-lag]).mean(axis=1), level)
                yield from_zero(f"{STEPS} {lag} apart", (i,), point, correlation, width, FLOOR)


def _same_for_every_seed(simulator: Simulator) -> Finding:
    """The finding if all calls give the same paths. It is a fault only if the code takes a seed."""
    read = simulator.solver.traits.read
    if not read or read.names.keys() & _SEED_ROLES:
        return failed("Every seed gives the same paths.", "Draw from the seed that it is given.")
    return Finding(
        Verdict.INCONCLUSIVE,
        "It sets its own seed, so each call repeats the same draws, and no sample is fresh.\n"
        "Take the seed as a parameter.",
    )


def _step_without_memory(simulator: Simulator, fault: Deviation) -> float | None:
    """The shortest step at which this correlation of steps is gone, or None if it stays.

    One that goes is from inertia or a coloured noise. Shared draws show at any step.
    """
    if not fault.quantity.endswith("apart") or fault.found < 0:
        return None
    point = fault.point
    (i,) = fault.indices
    h = simulator.tiny_step(point)
    paths = simulator.samples(batched=2**10, per_path=2**9)
    with MayRefuse():
        while (h := _LONGER * h) <= _LONGEST * point.time:
            moves = simulator.moves(simulator.pose(point, LONG_RUN, h, paths))[..., i]
            z = np.diff(moves - moves.mean(axis=0), axis=1)
            lags = [lag for lag in _LAGS if lag < z.shape[1]]
            largest = max(np.mean(z[:, lag:] * z[:, :-lag]) for lag in lags) / np.mean(z**2)
            if largest < min(_FORGOTTEN, fault.found / 2):
                return h
    return None


def _on_a_memory(simulator: Simulator, fault: Deviation, h: float) -> Finding:
    """The finding on steps that are correlated only below h.

    That is no fault if the user's own step is far longer. The simulator is then told of it.
    """
    memory = h / _MEMORIES_A_STEP
    name = fault.point.stated.variables[fault.indices[0]]
    message = (
        f"{name} has a memory over a time of about {memory:.0e}, as from inertia or a coloured "
        "noise, and the equation has none.\n"
        f"At tiny steps, {fault.quantity} have the correlation {fault.found:.2g}. "
        f"With steps of {h:.1e} that is gone."
    )
    own_step = simulator.solver.traits.own.step
    if own_step and own_step >= _NEGLIGIBLE * memory:
        simulator.memory = memory
        caveat = f"it has a memory of about {memory:.0e}, so only whole runs were judged"
        return passed(f"{message} Its own step is {own_step:.2g}.", caveat=caveat)
    return failed(
        message,
        "If that is meant, state the equation with the velocity, or with the noise, as a further "
        "variable.",
    )


def _shared_noise(fault: Deviation) -> Finding:
    name = fault.point.stated.variables[fault.indices[0]]
    if fault.quantity == COPIES:
        return failed(
            f"Its paths share their noise: {fault.found:.0%} of them repeat another.",
            SEED_EACH_BATCH,
        )
    if fault.quantity == PATHS:
        return failed(
            f"Its paths share their noise: a step of {name} has the correlation "
            f"{fault.found:.2g} between paths.",
            "Draw a new normal for each path, in each step.",
        )
    return failed(
        f"Its steps share their noise: in {name}, {fault.quantity} have the correlation "
        f"{fault.found:.2g}.",
        "Draw afresh for each step, and add the steps up.",
    )
