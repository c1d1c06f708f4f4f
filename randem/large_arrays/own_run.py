"""The run that the user makes with large arrays, judged by the martingales of whole paths.

Those are the variance, the pull and the drift of martingale_problem/martingales.py. The terms of
each are summed over the coordinates of a variable, in each of some periods and over the whole run.
Much as in martingale_problem/widths.py, a sum S of n terms is a fault only if

    |S| > A + z sqrt(V) + c z^2.

A is the bound on the step's own bias plus a floor, and z is the normal quantile of the level. V is
the larger of the variance that n right terms have and the sum of the squared terms. The last term
is Bernstein's, with the constant c of the martingale's `TermLaw`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.large_arrays.simulator import LargeSimulator
from randem.large_arrays.sites import Site
from randem.martingale_problem import martingales
from randem.martingale_problem.martingales import DRIFT, PULL, VARIANCE, Terms
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.starts import Scales
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.tally import TERM_LAWS
from randem.own_run.plan import USUAL_STEPS
from randem.simulators.increments import from_zero
from randem.simulators.refusals import MayRefuse
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold
from randem.stats.rounding import Rounding

PERIODS = 8  # equal parts of the run, so that a fault in one is not averaged away
WHOLE_RUN = PERIODS  # the index that stands for all periods together
_MOST_VALUES = 2**25  # numbers in the states of one path, which then take 256 MiB
_MOST_PATHS = 64
# The most numbers, and the most states, of the run that are judged. Each state costs five
# evaluations of f, which may call a function of the user's.
_JUDGED_VALUES = 2**21
_JUDGED_STATES = 2**15
_STRETCH = 16  # steps that are judged together
_STEPS_PER_SCALE = 16  # at least, where randem chooses the step


@dataclass
class LargeRun:
    """The simulator's own run."""

    site: Site
    times: Array
    wanted: int  # steps. The run has fewer only if those would not fit in memory
    states: Array | None  # (paths, times, d), or None if the simulator refused
    trouble: Misbehaviour | None = None  # that refusal


class _PooledSums(NamedTuple):
    """The sums of one martingale's terms over some steps, and over a variable's coordinates."""

    error: float
    squares: float  # of each step's error
    allowance: float  # the bound on the error's mean
    size: float  # of the equation's values
    terms: float  # their number


def made(simulator: LargeSimulator) -> LargeRun:
    """Run the simulator at its own values, and with its own clock as far as it has one."""
    site = simulator.own_site
    own = simulator.solver.traits.own
    d = len(site.x0)
    start = site.stated.start if own.start is None else own.start
    length = 1.0 if own.end is None else own.end - start
    if own.step:
        h = own.step
    elif own.steps is None:
        h = min(length / USUAL_STEPS, site.time / _STEPS_PER_SCALE)
    else:
        h = length / (own.steps or USUAL_STEPS)

    wanted = max(1, round(length / h))
    steps = min(wanted, _MOST_VALUES // d)
    paths = int(np.clip(_states_to_judge(d) // steps, 1, _MOST_PATHS))
    if not simulator.solver.traits.per_path:
        paths += paths % 2  # antithetic pairs need an even number
    times = start + h * np.arange(steps + 1)
    inputs = replace(simulator.inputs(site, times, paths), as_own=True, may_blow_up=True)
    with MayRefuse() as attempt:
        return LargeRun(site, times, wanted, simulator.states(inputs))
    return LargeRun(site, times, wanted, states=None, trouble=attempt.refusal)


def _states_to_judge(d: int) -> int:
    return min(_JUDGED_VALUES // d, _JUDGED_STATES)


def _stretches(states: Array) -> list[slice]:
    """The states of each stretch that is judged. The stretches are spread evenly over the run."""
    paths, times, d = states.shape
    firsts = range(0, max(1, times - _STRETCH), _STRETCH)
    stretches = [slice(first, first + _STRETCH + 1) for first in firsts]
    stretches[-1] = slice(firsts[-1], times)  # it also takes the steps that are left over
    most = max(PERIODS, _states_to_judge(d) // (paths * _STRETCH))
    chosen = np.unique(np.linspace(0, len(stretches) - 1, most).astype(int))
    return [stretches[k] for k in chosen]


def _scales(site: Site, end_time: float, states: Array) -> Scales:
    """What is usual for each coordinate. It has noise if it has any at the start or at the end."""
    column = (len(site.x0), 1, 1)
    is_noisy = site.amplitudes(end_time, states[:, -1]).any(axis=0) | (site.g > 0)
    is_single = (states.astype("float32") == states).all()
    eps = np.full(column, np.finfo(np.float32 if is_single else float).eps)
    return Scales(
        noisy=is_noisy.reshape(column),
        noise=site.g.reshape(column),
        drift=(site.spread / site.time).reshape(column),
        rounding=Rounding(absolute=0 * eps, relative=eps),
    )


def _pooled(terms: Terms, part: slice) -> _PooledSums:
    # The coordinates of a step may be correlated, so the sum over them is one term.
    by_step = terms.error[part].sum(axis=0)
    return _PooledSums(
        error=by_step.sum(),
        squares=(by_step**2).sum(),
        allowance=terms.allowance[part].sum(),
        size=np.abs(terms.stated[part]).sum(),
        terms=terms.counted[part].sum(),
    )


def _tables(site: Site, times: Array, states: Array) -> dict[str, Array]:
    """For each martingale, its `_PooledSums` as an array (variables, periods + 1, fields)."""
    parts = [part for _, part in site.blocks()]
    scales = _scales(site, times[-1], states)
    shape = (len(parts), PERIODS + 1, len(_PooledSums._fields))
    tables = {quantity: np.zeros(shape) for quantity in (VARIANCE, PULL, DRIFT)}
    for stretch in _stretches(states):
        period = PERIODS * stretch.start // (len(times) - 1)
        steps = Steps(site.marginals, as_segments(states[:, stretch], times[stretch]), scales)
        drift_terms = martingales.drift_terms(steps)
        by_quantity = {
            VARIANCE: martingales.variance_terms(steps),
            PULL: martingales.pull_terms(steps, drift_terms),
            DRIFT: drift_terms,
        }
        for quantity, terms in by_quantity.items():
            for k, part in enumerate(parts):
                tables[quantity][k, [period, WHOLE_RUN]] += _pooled(terms, part)
    return tables


@np.errstate(all="ignore")
def defects(run: LargeRun, level: float) -> list[Deviation]:
    """The deviation of each martingale, with the indices (variable, period), the WHOLE_RUN first.

    Each is a share of the equation's value.
    """
    assert run.states is not None
    tables = _tables(run.site, run.times, run.states)
    variables = len(tables[DRIFT])
    critical = threshold(level / (variables * (PERIODS + 1)) / len(tables))
    deviations = []
    for quantity, table in tables.items():
        for period in (WHOLE_RUN, *range(PERIODS)):
            for k in range(variables):
                sums = _PooledSums._make(table[k, period])
                if sums.terms:
                    deviations.append(_deviation(quantity, (k, period), run.site, sums, critical))
    return deviations


def _deviation(
    quantity: str, indices: tuple[int, int], site: Site, sums: _PooledSums, critical: float
) -> Deviation:
    law = TERM_LAWS[quantity]
    # The error is taken as a share of the sum of the equation's values. Where those vanish, as the
    # variance does without noise, each term counts as 1 instead.
    unit = max(sums.size, sums.terms) if quantity == VARIANCE else sums.size or sums.terms
    variance = max(law.variance * sums.terms, sums.squares)
    width = critical * np.sqrt(variance) + law.tail * critical**2
    floor = law.floor + sums.allowance / unit
    return from_zero(quantity, indices, site, sums.error / unit, width / unit, floor)
