"""Finds a moment of the followed noise that is wrong, and stays so as the tolerance falls.

A correct solver's moments are biased too, by its quadrature of dZ = Y dt and by any interpolation
of its saved states. But that bias falls with its steps. So a moment that looks wrong at one
tolerance is only a suspect. It is a fault if fresh paths prove it at a tolerance with 2.5 times the
calls of the drift, and it has kept 70% of its size there. A bias of order 1/2 would keep 63%.

A *stage* is one sample of fresh paths at one tolerance.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from randem.adaptive.runs import Runs, Tolerance
from randem.arrays import rms
from randem.brownian import Levy
from randem.draws import moments
from randem.draws.moments import Moment
from randem.stats.confirmation import confirm
from randem.stats.deviation import FALLS, Deviation
from randem.stats.evidence import threshold

_STAGES = 5  # at most
_FINER = 2.5  # times the calls, from a stage with a suspect to the next
_MOST_MOMENTS = 64  # a bound on the tests of one stage for each noise, which share its level
_MUST_SEE = 0.2  # a variance that is off by this share must be seen in a standard run
_FEWEST_PATHS = 256  # of a stage, so that its means are nearly normal

# A smaller deviation is no fault. Each is in units of the draws' own sizes.
_FLOOR_OF_A_MEAN = 0.01
_FLOOR_OF_A_COVARIANCE = 0.03
_FLOOR_OF_DH_WITH_DW = 0.1  # Euler's quadrature of Z correlates dH with dW by sqrt(3) / steps

MomentsOfNoise = Callable[[Levy], Iterator[Moment]]


class LastingBias(NamedTuple):
    """How the search for a bias ended. The `point` of each deviation is its `Tolerance`."""

    wrong: Deviation | None  # the moment that was confirmed to be wrong
    suspect: Deviation | None  # the same at a looser tolerance, or else one that is still unsettled
    leading: Deviation  # the first moment of the last stage, which sets the sensitivity
    unit: Levy  # the noise of the last stage


class _BiasStage(NamedTuple):
    """The moments of one sample of fresh paths."""

    tolerance: Tolerance
    paths: int
    unit: Levy
    deviations: list[Deviation]

    @property
    def suspects(self) -> list[Deviation]:
        return [deviation for deviation in self.deviations if deviation.suspect]


# The moments that can be tested.


def means(unit: Levy) -> Iterator[Moment]:
    """The means of the increments."""
    return moments.products(unit, ("dW",), 1)


def moments_of(
    part: str, unit: Levy, with_dW: bool = False, with_means: bool = False
) -> Iterator[Moment]:
    """The variances of "dW" or "dH", then its covariances, and then its means if asked for.

    The covariances are those between noises and between successive intervals, and those with dW
    if asked for.
    """
    centred = Levy(unit.dW - unit.dW.mean(axis=0), unit.dH - unit.dH.mean(axis=0))
    parts = ("dW", part) if with_dW else (part,)
    products = [moment for moment in moments.products(centred, parts, 2) if part in moment.name]
    yield from (moment for moment in products if moment.is_variance)
    yield from (moment for moment in products if is_product_of_two(moment.name))
    name, values, _ = moments.variables(centred, (part,))[0]
    if values.shape[1] > 1:
        yield Moment(f"{name} times the next {name}", values[:, 1:] * values[:, :-1], expected=0)
    if with_means:
        yield from moments.products(unit, (part,), 1)


def is_product_of_two(name: str) -> bool:
    """Whether a moment is one of two different draws. Its name then has them a space apart."""
    return " " in name


# The search.


def lasting(
    runs: Runs, tested: MomentsOfNoise, level: float, must_see: float = _MUST_SEE
) -> LastingBias:
    """Sample the `tested` moments on fresh paths, at tighter tolerances while any is suspect.

    `must_see` is the smallest deviation of the first moment that a standard run must rule out.
    """
    noises = runs.equation.sde.shape[1]
    score = threshold(level / (_STAGES * _MOST_MOMENTS * noises))
    # A smaller profile has fewer paths, and so need only see a larger deviation. Batches of one
    # path are so costly that their sample grows only for a suspect.
    must_see = np.inf if runs.alone else must_see / min(1, runs.effort**0.5)

    def sample(tolerance: Tolerance, paths: int, number: int) -> _BiasStage:
        unit = runs.sample(tolerance, paths, number).unit
        deviations: list[Deviation] = []
        for moment in tested(unit):
            deviations += _deviations(moment, tolerance, score)
        return _BiasStage(tolerance, paths, unit, deviations)

    def draw(stages: list[_BiasStage]) -> _BiasStage:
        last = stages[-1]
        calls = last.tolerance.calls * _FINER if last.suspects else last.tolerance.calls
        return sample(runs.with_calls(calls), _paths_after(last), number=len(stages))

    def clears(stages: list[_BiasStage]) -> bool:
        last = stages[-1]
        return not last.suspects and not last.deviations[0].may_reach(must_see)

    tolerance, paths = _first_stage(runs)
    outcome = confirm(
        [sample(tolerance, paths, number=0)],
        draw=draw,
        repeated=_repeated,
        clears=clears,
        most_draws=_STAGES - 1,
    )
    last = outcome.samples[-1]
    if outcome.fault:
        suspect, wrong = outcome.fault
        return LastingBias(wrong, suspect, last.deviations[0], last.unit)
    unsettled = last.suspects[0] if last.suspects else None
    return LastingBias(None, unsettled, last.deviations[0], last.unit)


def _first_stage(runs: Runs) -> tuple[Tolerance, int]:
    """The tolerance and the paths to begin with. Their sizes trade power against time."""
    is_costly = runs.looped or runs.solver.traced
    calls = 64 if is_costly else 128
    tolerance = runs.with_calls(calls * runs.equation.finer)
    if runs.alone:
        return tolerance, _FEWEST_PATHS
    paths = runs.paths(batched=2048 if is_costly else 4096, looped=768)
    return tolerance, max(_FEWEST_PATHS, paths)


def _paths_after(stage: _BiasStage) -> int:
    """The paths of the next stage: enough to prove the clearest suspect, and at most twice as many.

    A width falls as one over the root of the paths. The aim is a width 1.5 times smaller than the
    suspect's excess over its floor.
    """
    width_to_excess = min(
        (suspect.unseen / (suspect.size - suspect.floor) for suspect in stage.suspects), default=1
    )
    growth = min(2, (1.5 * width_to_excess) ** 2)
    return max(_FEWEST_PATHS, int(stage.paths * growth))


def _repeated(earlier: list[_BiasStage], fresh: _BiasStage) -> tuple[Deviation, Deviation] | None:
    """An earlier suspect that has lasted, with its proof in the fresh stage."""
    suspects = [suspect for stage in earlier for suspect in stage.suspects]
    for deviation in fresh.deviations:
        if not deviation.proved:
            continue
        for suspect in suspects:
            if _has_lasted(suspect, deviation):
                return suspect, deviation
    return None


def _has_lasted(suspect: Deviation, fresh: Deviation) -> bool:
    """Whether these are one moment, which has not fallen although the steps have."""
    is_finer = fresh.point.calls >= _FINER * suspect.point.calls
    return suspect.key == fresh.key and is_finer and fresh.size > FALLS * suspect.size


def _deviations(moment: Moment, tolerance: Tolerance, score: float) -> Iterator[Deviation]:
    """The deviations of one moment: over all saved intervals, and then in each of them."""
    # dW has the size 1, and each factor dH has 1 / sqrt(12).
    usual_size = moment.expected or 12 ** (-moment.name.count("dH") / 2)
    # The scatter is taken as at least that of normal draws, whose square has the variance 2.
    true_scatter = usual_size * 2**0.5 if moment.is_variance else usual_size

    def deviation(values: np.ndarray, indices: tuple[int, ...]) -> Deviation:
        scatter = max(rms(values - values.mean()), true_scatter)
        return Deviation(
            quantity=moment.name,
            indices=indices,
            point=tolerance,
            found=values.mean(),
            stated=moment.expected,
            width=score * scatter / np.sqrt(values.size),
            unit=usual_size,
            floor=_floor(moment),
        )

    yield deviation(moment.values, ())
    intervals = moment.values.shape[1]
    if intervals > 1:
        for j in range(intervals):
            yield deviation(moment.values[:, [j]], (j,))


def _floor(moment: Moment) -> float:
    if "dH" in moment.name and "dW" in moment.name:
        return _FLOOR_OF_DH_WITH_DW
    if moment.is_variance or is_product_of_two(moment.name):
        return _FLOOR_OF_A_COVARIANCE
    return _FLOOR_OF_A_MEAN
