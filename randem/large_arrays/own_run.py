"""A large array's own run, by the martingales of whole_runs/, each summed over its coordinates.

As for recorded paths, a sum is a fault only beyond the bound on the step's own bias.
"""

from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.large_arrays.sites import Site
from randem.large_arrays.tiny_steps import Runner
from randem.martingale_problem import martingales
from randem.martingale_problem.martingales import DRIFT, PULL, VARIANCE
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.steps import Scales, Steps
from randem.martingale_problem.tally import LAWS
from randem.own_run.plan import USUAL_STEPS
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold
from randem.stats.rounding import Rounding

PERIODS = 8
_MOST_VALUES = 2**25  # states of its run: 256 MiB
_JUDGED_VALUES, _JUDGED_STATES = 2**21, 2**15  # each state costs five calls of the user's force
_STRETCH = 16  # steps that are judged together


@dataclass
class LargeRun:
    site: Site
    times: Array
    wanted: int  # steps. It takes fewer only if those would not fit in memory
    states: Array | None  # (paths, times, d)
    trouble: Misbehaviour | None = None


def made(runner: Runner, site: Site) -> LargeRun:
    own, d = runner.solver.traits.own, len(site.x0)
    start = site.stated.start if own.start is None else own.start
    length = 1.0 if own.end is None else own.end - start
    h = own.step or min(
        length / (own.steps or USUAL_STEPS), site.time / 16 if own.steps is None else np.inf
    )
    wanted = max(1, round(length / h))
    steps = min(wanted, _MOST_VALUES // d)
    paths = int(np.clip(min(_JUDGED_VALUES // d, _JUDGED_STATES) // steps, 1, 64))
    times = start + h * np.arange(steps + 1)
    inputs = replace(
        runner.inputs(site, times, paths + paths % 2 * (not runner.solver.traits.per_path)),
        as_own=True,
        may_blow_up=True,
    )
    try:
        return LargeRun(site, times, wanted, runner.states(inputs))
    except Misbehaviour as trouble:
        if not trouble.may_be_refusal:
            raise
        return LargeRun(site, times, wanted, None, trouble)


def _stretches(run: LargeRun) -> np.ndarray:
    """The first step of each, from all over the run."""
    assert run.states is not None
    paths, count, d = run.states.shape
    firsts = np.arange(0, max(1, count - _STRETCH), _STRETCH)
    most = max(PERIODS, min(_JUDGED_VALUES // d, _JUDGED_STATES) // (paths * _STRETCH))
    return firsts[np.unique(np.linspace(0, len(firsts) - 1, most).astype(int))]


@np.errstate(all="ignore")
def defects(run: LargeRun, level: float) -> list[Deviation]:
    """Each is of a variable and a period, of which PERIODS stands for the whole run."""
    assert run.states is not None
    site, blocks, d = run.site, list(run.site.blocks()), len(run.site.x0)
    noisy = (site.deviations(run.times[-1], run.states[:, -1]).any(axis=0) | (site.g > 0)).reshape(
        d, 1, 1
    )
    eps = np.full(
        (d, 1, 1),
        np.finfo(np.float32 if (run.states.astype("float32") == run.states).all() else float).eps,
    )
    scales = Scales(
        noisy,
        site.g.reshape(d, 1, 1),
        (site.spread / site.time).reshape(d, 1, 1),
        Rounding(0 * eps, eps),
    )
    sums = {name: np.zeros((len(blocks), PERIODS + 1, 5)) for name in (VARIANCE, PULL, DRIFT)}
    for first in _stretches(run):
        when = slice(first, first + _STRETCH + 1)
        steps = Steps(site.marginals, as_segments(run.states[:, when], run.times[when]), scales)
        drift = martingales.drift_terms(steps)
        terms = {
            VARIANCE: martingales.variance_terms(steps),
            PULL: martingales.pull_terms(steps, drift),
            DRIFT: drift,
        }
        for name, each in terms.items():
            for k, (_, part) in enumerate(blocks):
                # The coordinates of a step may be correlated, so the sum over them is one term.
                by_step = each.error[part].sum(axis=0)
                totals = [
                    by_step.sum(),
                    (by_step**2).sum(),
                    each.allowance[part].sum(),
                    np.abs(each.stated[part]).sum(),
                    each.counted[part].sum(),
                ]
                sums[name][k, [PERIODS * first // (len(run.times) - 1), PERIODS]] += totals
    critical, found = threshold(level / sums[DRIFT][..., 0].size / len(sums)), []
    for name, table in sums.items():
        for k, period in ((k, p) for p in (PERIODS, *range(PERIODS)) for k in range(len(blocks))):
            error, squares, allowance, size, counted = table[k, period]
            if counted:
                law, unit = LAWS[name], max(size, counted * (name == VARIANCE)) or counted
                width = (
                    critical * np.sqrt(max(law.variance * counted, squares))
                    + law.tail * critical**2
                )
                found.append(
                    Deviation(
                        name,
                        (k, period),
                        site,
                        error / unit,
                        0,
                        width / unit,
                        1,
                        law.floor + allowance / unit,
                    )
                )
    return found
