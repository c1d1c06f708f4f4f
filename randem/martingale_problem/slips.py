"""Names the mistake behind a fault, by finding the equation that the paths do solve.

A *slip* is a usual mistake, such as a time that is never advanced. Code with a slip solves another
equation. If the paths show no defect beside that one, the slip explains the fault.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import widths
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect, Defects, by_key
from randem.martingale_problem.martingales import COEFFICIENTS, DRIFT, PULL, VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.tally import tallied
from randem.options import ADDITIVE

# Slips are tried on a sample in which the fault has about this `Defect.score`, in standard errors.
# That is ample to tell one slip from another.
_AMPLE_SCORE = 50
# The bounds on that sample's values. Each slip costs one tally of it.
_FEWEST_VALUES = 2**18
_MOST_VALUES = 2**22
# A slip explains a fault if it leaves less than this share of the score.
_UNEXPLAINED_SHARE = 0.1
# It must also leave less than this share of the error itself. Of one that only just stands out,
# that is two standard errors.
_LEFT_SHARE = 0.4
# The paths' starts are averaged over a sample of about this many values.
_START_VALUES = 2**12
# A start is moved by this share of itself, to see whether a noise depends on that variable.
_NUDGE = 0.1
# A factor on the variance is tried if its logarithm lies this near to that of the one measured.
# A clock that the drift does not bear out is named only if it lies as near to the right one.
_NEAR_IN_LOG = 0.5

_ADVANCE_THE_TIME = "Advance the time in each step, and pass it to each coefficient."
_WORK_IT_OUT = "Work it out afresh in each step."


class Slip(NamedTuple):
    """The equation that the paths would solve if their code had one of the usual mistakes."""

    sde: SDE
    advice: str  # names the mistake, and what to change


def explaining(fault: Defect, measured: MeasuredRun, slips: Iterable[Slip]) -> Slip | None:
    """The first slip under whose equation the fault is gone, or None."""
    # A score grows as the root of the sample.
    share = (_AMPLE_SCORE / fault.score) ** 2
    values = share * measured.tally.steps * len(measured.survey.variables)
    states, times = measured.sample(int(np.clip(values, _FEWEST_VALUES, _MOST_VALUES)))
    grid = Grid(times, first_step=0, total_steps=measured.steps)

    def defects_beside(sde: SDE) -> Defects:
        tally = tallied(sde, measured.survey, states, grid)
        defects = widths.defects(tally, measured.survey, measured.level, is_even=False)
        return by_key(defect for defect in defects if defect.quantity in COEFFICIENTS)

    as_stated = defects_beside(measured.sde)
    plainest = _plainest(as_stated)
    if plainest is None:
        return None
    # The sample may lack the fault's own cell, if that is a late period of a long path.
    to_remove = [plainest, as_stated.get(fault.key, plainest)]
    for slip in slips:
        left = defects_beside(slip.sde)
        other = _plainest(left)
        leaves_another = other is not None and other.score >= _UNEXPLAINED_SHARE * plainest.score
        if not leaves_another and all(_is_gone(defect, left) for defect in to_remove):
            return slip
    return None


def _plainest(defects: Defects) -> Defect | None:
    """The defect with the highest score among those that stand out, or None if none does."""
    standing_out = [defect for defect in defects.values() if defect.stands_out]
    return max(standing_out, key=lambda defect: defect.score, default=None)


def _is_gone(defect: Defect, beside_a_slip: Defects) -> bool:
    """Whether a slip's equation takes most of this defect away.

    It is not enough that the defect ceases to stand out. In a small sample, a slip that is far too
    slight can bring that about.
    """
    left = beside_a_slip.get(defect.key)
    if left is None:
        return False
    error_before = abs(defect.measured - defect.stated)
    error_left = abs(left.measured - left.stated) - left.allowance * left.unit
    return error_left <= _LEFT_SHARE * error_before


def usual_slips(fault: Defect, measured: MeasuredRun) -> Iterator[Slip]:
    """The slips in the coefficient that is at fault."""
    variables = measured.survey.variables
    i = fault.indices[0]
    t0 = float(measured.times[0])
    if fault.quantity in (DRIFT, PULL):
        return in_the_drift(measured.sde, variables[i], t0)
    first_states, _ = measured.sample(_START_VALUES, steps=1)
    return chain(
        _in_the_power_of_the_step(measured, i),
        in_the_noise(measured.sde, variables, i, t0, x0=first_states[:, 0].mean(axis=0)),
    )


def _variance_factor(measured: MeasuredRun, i: int) -> float | None:
    """The variance of variable i over the equation's, in the whole run. None if either is 0."""
    defect = measured.defects.get((VARIANCE, (i,), WHOLE))
    if defect and defect.stated > 0 and defect.measured > 0:
        return defect.measured / defect.stated
    return None


def _scaled(sde: SDE, drift: float = 1.0, variance: Any = 1.0) -> SDE:
    """The equation with these factors. That on the variance is a number, or (d, 1) by variable."""
    f, g = sde.drift, sde.diffusion
    return replace(
        sde,
        drift=lambda t, x: drift * f(t, x),
        diffusion=lambda t, x: np.sqrt(variance) * g(t, x),
    )


def _in_the_power_of_the_step(measured: MeasuredRun, i: int) -> Iterator[Slip]:
    """The slips that give the noise of variable i, or of all, another factor than sqrt(h)."""
    found = _variance_factor(measured, i)
    h = measured.h
    if found is None or abs(np.log(h)) < _NEAR_IN_LOG:
        return
    advice_by_factor = {
        h: (
            f"That factor is the step, {h:.3g}: the noise is scaled by dt in place of sqrt(dt). "
            "Look for a sqrt(dt) that is applied twice, or for dt as a standard deviation."
        ),
        1 / h: f"That factor is 1 / dt, for the step {h:.3g}: the noise lacks its sqrt(dt).",
    }
    d = len(measured.survey.variables)
    for factor, advice in advice_by_factor.items():
        if abs(np.log(found / factor)) < _NEAR_IN_LOG:
            yield Slip(_scaled(measured.sde, variance=factor), advice)
            in_row_i = np.where(np.arange(d) == i, factor, 1)[:, None]
            yield Slip(_scaled(measured.sde, variance=in_row_i), advice)


class WrongClock(NamedTuple):
    """A clock that would explain a fault, by scaling all drifts and variances alike."""

    rate: float  # the time that a step covers, over the time that is stated for it
    is_shown: bool  # the drift bears it out. Otherwise a factor on the noise would do as well


def wrong_clock(fault: Defect, measured: MeasuredRun) -> WrongClock | None:
    """The clock at whose rate the paths solve the equation, or None."""
    factors = [_variance_factor(measured, i) for i in range(len(measured.survey.variables))]
    known = [factor for factor in factors if factor]
    if fault.quantity != VARIANCE or not known:
        return None
    rate = float(np.mean(known))
    clock = Slip(_scaled(measured.sde, drift=rate, variance=rate), advice="")
    if not explaining(fault, measured, [clock]):
        return None
    # The drift's part is far fainter than the variance's, so it is read from the whole run.
    pulls = [
        defect
        for defect in measured.defects.values()
        if defect.quantity == PULL and defect.stated > 0
    ]
    is_shown = any(
        pull.suspect and abs(pull.found / pull.stated - rate) < abs(1 - rate) / 2 for pull in pulls
    )
    is_likely = is_shown or abs(np.log(rate)) < _NEAR_IN_LOG
    return WrongClock(rate, is_shown) if is_likely else None


def in_the_drift(sde: SDE, name: str, t0: float) -> Iterator[Slip]:
    """The slips that give the variable `name` a wrong drift, in a run that starts at t0."""
    f, g = sde.drift, sde.diffusion
    yield Slip(
        replace(sde, drift=lambda t, x: f(t0, x)),
        f"At all times the drift is that of t = {t0:g}. {_ADVANCE_THE_TIME}",
    )
    if sde.noise in ADDITIVE:
        return
    # The term g' g / 2, once too often or once too seldom.
    for weight in (0.5, -0.5):
        yield Slip(
            replace(sde, drift=g.corrected(f, weight)),
            f"That is the Itô correction: a step in log {name} needs it, and a step in {name} "
            "must not have it. If the equation is meant in the other calculus, pass --calculus.",
        )


def in_the_noise(
    sde: SDE, variables: tuple[str, ...], i: int, t0: float, x0: Array
) -> Iterator[Slip]:
    """The slips that give variable i a wrong noise, in paths that start from x0 at t0."""
    g = sde.diffusion
    name = variables[i]
    index = np.arange(len(x0))

    def at_the_first_time(t: Any, x: Array) -> Array:
        return g(t0, x)

    def at_the_start(t: Any, x: Array) -> Array:
        return g(t0, np.broadcast_to(x0, x.shape))

    def with_the_first_volatility(t: Any, x: Array) -> Array:
        return at_the_start(t, x) * (x / x0)[..., None]

    def with_the_start_of(j: int) -> Callable[[Any, Array], Array]:
        return lambda t, x: g(t, np.where(index == j, x0, x))

    def in_row_i(wrong: Callable[[Any, Array], Array]) -> SDE:
        """The equation in which variable i has the wrong noise, and the others keep theirs."""
        is_row_i = (index == i)[:, None]
        return replace(sde, diffusion=lambda t, x: np.where(is_row_i, wrong(t, x), g(t, x)))

    clock_advice = f"At all times the noise is that of t = {t0:g}. {_ADVANCE_THE_TIME}"
    yield Slip(replace(sde, diffusion=at_the_first_time), clock_advice)
    if len(x0) > 1:
        yield Slip(in_row_i(at_the_first_time), clock_advice)
    for j in _variables_in_the_noise(sde, i, t0, x0):
        if j != i:
            yield Slip(
                in_row_i(with_the_start_of(j)),
                f"The noise of {name} ignores that {variables[j]} changes: it is frozen at the "
                f"start. {_WORK_IT_OUT}",
            )
    yield Slip(
        replace(sde, diffusion=at_the_start),
        f"The noise is frozen at the start. {_WORK_IT_OUT}",
    )
    yield Slip(
        replace(sde, diffusion=with_the_first_volatility),
        f"The volatility, which is the noise over {name}, is frozen at the start. {_WORK_IT_OUT}",
    )


def _variables_in_the_noise(sde: SDE, i: int, t0: float, x0: Array) -> list[int]:
    """The indices of the variables on which the noise of variable i depends, near the start."""
    # Row j has variable j moved.
    nudged_starts = x0 + np.diag(_NUDGE * np.where(x0 != 0, x0, 1))
    has_changed = sde.diffusion(t0, nudged_starts)[:, i] != sde.diffusion(t0, x0[None])[:, i]
    return np.flatnonzero(has_changed.any(axis=1)).tolist()
