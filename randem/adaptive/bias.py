"""Finds a moment of the followed noise that is wrong, and stays so as the tolerance falls.

A correct solver's moments are biased too, by its quadrature of Z and by any interpolation of its
saved states. But that bias falls with its steps.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from randem.adaptive.runs import Runs, Tolerance
from randem.arrays import rms
from randem.brownian import Levy
from randem.draws import moments
from randem.draws.moments import Moment
from randem.stats.deviation import FALLS, Deviation
from randem.stats.evidence import threshold

_STAGES, _FINER = 5, 2.5  # at most; and times the calls from one stage to the next
_TESTS = 64  # a bound on the moments of one stage, for each noise
_WANTED = 0.2  # a variance that is this far off must be seen in a standard run
_FEWEST = 256
# In units of the draws' sizes. Euler's quadrature of Z correlates dH with dW by sqrt(3) / steps.
_FLOORS = {1: 0.01, 2: 0.03}
_MIXED_FLOOR = 0.1
Moments = Callable[[Levy], Iterator[Moment]]


class LastingBias(NamedTuple):
    wrong: Deviation | None  # its `point` is the level
    looser: Deviation | None  # the same at an earlier level, or else one that is still unsettled
    last: list[Deviation]
    unit: Levy


def means(unit: Levy) -> Iterator[Moment]:
    return moments.products(unit, ("dW",), 1)


def of_part(part: str, parts: tuple[str, ...], with_means: bool, unit: Levy) -> Iterator[Moment]:
    """The variances and covariances of this part, and then its means."""
    centred = Levy(unit.dW - unit.dW.mean(axis=0), unit.dH - unit.dH.mean(axis=0))
    found = [each for each in moments.products(centred, parts, 2) if part in each.name]
    yield from (each for each in found if each.is_variance)
    yield from (each for each in found if " " in each.name)
    name, z, _ = moments.variables(centred, (part,))[0]
    if z.shape[1] > 1:
        yield Moment(f"{name} times the next {name}", z[:, 1:] * z[:, :-1], 0)
    if with_means:
        yield from moments.products(unit, (part,), 1)


def _deviations(found: Iterator[Moment], level: Tolerance, score: float) -> Iterator[Deviation]:
    """Over all saved intervals, and in each."""
    for moment in found:
        areas, degree = moment.name.count("dH"), 1 + (" " in moment.name or moment.is_variance)
        unit = moment.expected or 12 ** (-areas / 2)
        floor = _MIXED_FLOOR if areas and "dW" in moment.name else _FLOORS[degree]
        columns = range(moment.values.shape[1]) if moment.values.shape[1] > 1 else ()
        for of in [(), *((j,) for j in columns)]:
            values = moment.values[:, of] if of else moment.values
            scatter = max(rms(values - values.mean()), unit * (1 + moment.is_variance) ** 0.5)
            width = score * scatter / np.sqrt(values.size)
            yield Deviation(
                moment.name, of, level, values.mean(), moment.expected, width, unit, floor
            )


def lasting(runs: Runs, of: Moments, chance: float, wanted: float = _WANTED) -> LastingBias:
    """With tighter tolerances and fresh paths, for as long as any moment is suspect."""
    costly = runs.looped or runs.solver.traced
    level, earlier = (
        runs.with_calls((64 if costly else 128) * runs.equation.finer),
        list[Deviation](),
    )
    paths = _FEWEST if runs.alone else max(_FEWEST, runs.paths(2048 if costly else 4096, 768))
    score = threshold(chance / (_STAGES * _TESTS * runs.equation.sde.shape[1]))
    wanted = np.inf if runs.alone else wanted / min(1, runs.effort**0.5)
    for stage in range(_STAGES):
        unit = runs.sample(level, paths, stage).unit
        found = list(_deviations(of(unit), level, score))
        for now in (each for each in found if each.proved):
            if before := next((each for each in earlier if _stays(each, now)), None):
                return LastingBias(now, before, found, unit)
        suspects = [each for each in found if each.suspect]
        first = found[0]
        if not suspects and first.size + first.unseen / 2 < wanted:
            return LastingBias(None, None, found, unit)
        earlier += suspects
        level = runs.with_calls(level.calls * (_FINER if suspects else 1))
        clearest = min((d.unseen / (d.size - d.floor) for d in suspects), default=1)
        paths = max(_FEWEST, int(paths * min(2, (1.5 * clearest) ** 2)))
    return LastingBias(None, suspects[0] if suspects else None, found, unit)


def _stays(before: Deviation, now: Deviation) -> bool:
    finer = now.point.calls >= _FINER * before.point.calls
    return before.key == now.key and finer and now.size > FALLS * before.size
