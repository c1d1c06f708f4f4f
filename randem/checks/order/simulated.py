"""`order.simulated`: the backstop, a slope over a whole interval."""

from collections.abc import Iterator

import numpy as np

from randem.arrays import Array
from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, failed, passed
from randem.checks.order.series import SLACK, TOLERATED
from randem.observe import general
from randem.observe.general import STAGES, Simulated
from randem.observe.simulation import FINER_STEPS, STRONG_STEPS, WEAK_STEPS
from randem.options import ORDER
from randem.stats.lazy import special
from randem.stats.order import fit_paths, line_weights
from randem.studies.order import figure

_ROUNDINGS = 100  # of a whole run
_RISE = 0.1  # from one local slope to the next. A fault's slopes stay level, or fall.
_FIX = "Look for a value that is computed once and kept, or for a clock that is not times[j]."
_SOUND = ["interface.*", "noise.*", "order.strong", "order.weak", "order.restart"]
_MORE = "Run `randem order` on an equation of your own, over more steps."
_NOT_YET = (
    "Yet its smallest steps have the order, and later steps are like the first. A truncation whose "
    "bound grows slowly as h falls does that. If it has one, check it with a wider bound."
)


@Check("order.simulated", [ORDER], general.simulated, _SOUND, shows_cost=True)
def slopes(seen: Simulated, level: float) -> Finding:
    """Failing takes two stages in a row that each reject on their own fresh paths."""
    findings = []
    if seen.strong_order:
        findings.append(_strong(seen, level / 2))
    if seen.weak_order:
        findings.append(_weak(seen.weak, seen, level / 2))
    if unsound := [finding for finding in findings if finding.verdict != Verdict.PASS]:
        if not seen.stepwise():
            return unsound[0]
        measured = unsound[0].message.splitlines()[0]
        return Finding(Verdict.INCONCLUSIVE, f"{measured}\n{_NOT_YET}", figure=unsound[0].figure)
    return passed(" ".join(finding.message for finding in findings), figure=findings[0].figure)


def _strong(seen: Simulated, level: float, steps: tuple[int, ...] = STRONG_STEPS) -> Finding:
    least, rejected = seen.strong_order - SLACK, False
    for errors in seen.strong(steps):
        fit = fit_paths(steps, errors, floor=_ROUNDINGS * seen.rounding)
        fine = fit_paths(steps[1:], errors[:, 1:]).slope
        if fit.slope is None or fine is None:
            return passed(f"On {seen.on}, it follows the true series to rounding.")
        low, high = fit.slope.interval()
        said = (
            f"Simulated strong order {fit.slope.value:z.2f} [{low:z.2f}, {high:z.2f}] on {seen.on} "
            f"(n = {steps[0]} to {steps[-1]}, {len(errors):,} paths)."
        )
        plot = {**figure(fit, seen.strong_order), "title": seen.on}
        if fine.value >= least or fit.errors[-1] <= TOLERATED:
            return passed(said, figure=plot)
        if fine.value > fit.local_slopes[0] + _RISE:  # as a strongly tamed method's do
            if steps == FINER_STEPS:
                break
            return _strong(seen, level, FINER_STEPS)
        rejects = fine.interval(level / len(STAGES))[1] < least
        if rejects and rejected:
            fix = f"Its last slope is {fine.value:z.2f}, against {seen.strong_order:g}. {_FIX}"
            return failed(said, fix, figure=plot)
        rejected = rejects
    return Finding(Verdict.INCONCLUSIVE, f"{said}\n{_MORE}", figure=plot)


def _weak(stages: Iterator[Array], seen: Simulated, level: float) -> Finding:
    """Weak errors drown in noise at any order, so this fails only an error that stands out at the
    finest level and has fallen at under half of the claimed order."""
    rejected, steps = False, np.array(WEAK_STEPS, dtype=float)
    for gaps in stages:
        _, paths, functions = gaps.shape
        means, spread = np.abs(gaps.mean(axis=1)), gaps.std(axis=1) / np.sqrt(paths - 1)
        reach = -special.stdtrit(paths - 1, level / len(STAGES) / gaps[:, 0].size) * spread
        least, most, errors = (
            (means - reach).max(axis=1),
            (means + reach).max(axis=1),
            means.max(axis=1),
        )
        listed = ", ".join(f"{error:.1e}" for error in errors)
        slope = line_weights(steps) @ np.log(errors + seen.rounding)
        clear = f"a slope of {slope:z.2f}" if least.min() > 0 else "partly within their noise"
        said = (
            f"Simulated weak errors on {seen.on}: {listed} at n = {WEAK_STEPS}, {clear} "
            f"({functions} functions, {paths:,} paths)."
        )
        allowed = (most[:-1] * (steps[:-1] / steps[-1]) ** (seen.weak_order / 2)).max()
        rejects = least[-1] > max(TOLERATED, allowed)
        if not rejects:
            return passed(said)
        if rejected:
            return failed(said, f"They do not fall at order {seen.weak_order:g}. {_FIX}")
        rejected = True
    return Finding(Verdict.INCONCLUSIVE, f"{said}\n{_MORE}")
