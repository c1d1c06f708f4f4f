"""The checks of a simulator with large arrays. Each has the id of the one that it replaces."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from randem.arrays import rms
from randem.calling.misbehaviour import Misbehaviour
from randem.large_arrays import own_run, sites, tiny_steps
from randem.large_arrays.own_run import PERIODS, LargeRun
from randem.large_arrays.sites import Site
from randem.large_arrays.tiny_steps import (
    COPIES,
    DIRECTION,
    DRIFT,
    LAG,
    NEIGHBOURS,
    ONE_DRIFT,
    ONE_VARIANCE,
    PAIRED,
    PATHS,
    VARIANCE,
    Runner,
)
from randem.martingale_problem import losses
from randem.martingale_problem.martingales import PULL
from randem.options import ORDER, PROFILES
from randem.probing import Solver
from randem.runner import (
    Check,
    Finding,
    Inconclusive,
    Session,
    Skipped,
    Verdict,
    clock,
    failed,
    passed,
    shared,
)
from randem.simulators import powers
from randem.simulators.simulator import SURELY
from randem.stats import deviation
from randem.stats.deviation import Deviation
from randem.whole_runs.judgement import run_in_words

_SHARED = 0.5  # a correlation so much above the equation's is a draw that is used twice
_SAME_FORM = 0.05
_MEASURES = 4  # that share the level of `order.weak`
_AXES = ("rows", "columns")


@dataclass
class Trials:
    runner: Runner
    sites: list[Site]  # at its own values, and then at drawn ones
    own: Site  # with its own start too


def _check(id: str, measure: Any, *premises: str) -> Check:
    return Check(id, [ORDER], measure, premises, stands_in="large")


@shared
@np.errstate(all="ignore")
def _trials(session: Session, solver: Solver) -> Trials:
    stated, rng = session.stated, session.rng("large", solver.way)
    runner = Runner(solver, rng, session.profile.draws / PROFILES["standard"].draws)
    first, *others = stated.drawn(rng, 4)
    at_its_own = sites.near_its_start(stated, first | dict(solver.traits.own.defaults), rng)
    found: list[Site] = []
    refusals: list[Misbehaviour] = []
    for site in (at_its_own, *(sites.near_its_start(stated, values, rng) for values in others)):
        try:
            if site.is_defined and len(found) < 2:
                runner.standardised(site, 2, runner.tiny_step(site))
                found.append(site)
        except Misbehaviour as trouble:
            refusals.append(trouble)
    if not found:
        raise refusals[0] if refusals else Skipped("The equation has no value near its start.")
    count = f"{len(stated.variables):,} coordinates"
    session.remarks[f"Its {count} were judged one by one, pooled, and along some directions."] = (
        None
    )
    return Trials(runner, found, replace(at_its_own, x0=sites.own_start(stated)))


@_check("interface.output", _trials)
def returns_states(trials: Trials, level: float) -> Finding:
    site, runner = trials.sites[0], trials.runner
    X = runner.states(
        runner.inputs(site, site.stated.start + runner.tiny_step(site) * np.arange(3), 2)
    )
    if (np.abs(X[:, 0] - site.x0) > site.spread * 2.0**-9).any():
        return failed(
            "The first state is not the start.", "Return the start first, and store copies."
        )
    precision = "single" if runner.is_single else "double"
    return passed(f"Its first state is the start, and it computes in {precision} precision.")


_check("interface.clock", clock.measured, "interface.output")(clock.keeps_time)


def _first_fault(
    trials: Trials, measure: Callable[[Site, int], list[Deviation]]
) -> tuple[Deviation | None, list[Deviation]]:
    found: list[Deviation] = []
    for site in trials.sites:
        fault, measured = deviation.settled(partial(measure, site))
        if fault:
            return fault, measured
        found = found or measured
    return None, found


@_check("order.weak", _trials, "interface.output")
def weak(trials: Trials, level: float) -> Finding:
    try:
        return _of_tiny_steps(trials, level)
    except Misbehaviour as trouble:
        if trouble.may_be_refusal and (lines := powers.not_shrinking(_first_steps(trials))):
            return Finding(Verdict.FAIL, "\n".join(lines))
        raise


def _first_steps(trials: Trials) -> list[powers.FirstStepExpansion]:
    found = []
    for site in trials.sites:
        with suppress(Misbehaviour):
            found.append(tiny_steps.first_step(trials.runner, site))
    return found


def _explained(fault: Deviation, trials: Trials) -> Finding:
    """A wrong power of h is said first, since it upsets every other test."""
    first_steps = _first_steps(trials)
    if lines := powers.wrong_power(first_steps):
        return Finding(Verdict.FAIL, "\n".join(lines))
    if fault.quantity in (DRIFT, ONE_DRIFT):
        return _wrong_drift(fault, trials.runner)
    if fault.quantity in (VARIANCE, ONE_VARIANCE):
        return _wrong_variance(fault, first_steps)
    return _wrong_correlation(fault)


def _of_tiny_steps(trials: Trials, level: float) -> Finding:
    runner, each = trials.runner, level / (_MEASURES * len(trials.sites) * deviation.STAGES)
    # Paths that share their noise make the other tests too sure.
    fault, _ = deviation.settled(
        partial(tiny_steps.shared_paths, runner, trials.sites[0], level=each)
    )
    if fault:
        return _wrong_correlation(fault)
    directions = tiny_steps.directions(trials.sites[0], runner.rng)
    fault, sizes = _first_fault(
        trials, lambda site, factor: tiny_steps.covariances(runner, site, directions, factor, each)
    )
    if not fault:
        fault, _ = deviation.settled(partial(tiny_steps.pairs, runner, trials.sites[0], level=each))
    if fault:
        return _explained(fault, trials)
    fault, drifts = _first_fault(
        trials, lambda site, factor: tiny_steps.drifts(runner, site, factor, each)
    )
    if fault:
        return _explained(fault, trials)
    variance = SURELY * max(found.unseen for found in sizes if found.quantity == VARIANCE)
    drift = SURELY * max(found.unseen for found in drifts if found.quantity == DRIFT)
    return passed(
        f"Its first steps meet the conditions of weak order 1, at {len(trials.sites)} points.",
        sensitivity=f"a variance {variance:.1%} off, "
        f"and a drift that moves each coordinate by {drift:.0e} of its spread",
    )


def _wrong_correlation(fault: Deviation) -> Finding:
    site, variables = fault.point, fault.point.stated.parsed.variables
    size = "large" if fault.found > fault.stated else "small"
    numbers = f"At {site} it is {fault.found:.3g}, where the equation has {fault.stated:z.2f}."
    afresh = "Draw a new normal for each entry of each path, in each step."
    if fault.quantity == NEIGHBOURS:
        name, axis = variables[fault.indices[0]], fault.indices[1]
        what = f"{_AXES[axis] if len(site.stated.shapes[0]) == 2 else 'entries'} of {name}"
        if fault.found > fault.stated + _SHARED and abs(fault.stated) < _SHARED / 2:
            return failed(
                f"The {what} share their noise.\n"
                f"The correlation of neighbours is {min(1, fault.found):.2g}.",
                afresh,
            )
        return failed(
            f"The correlation of neighbouring {what} is too {size}.\n{numbers}",
            "Look at how it mixes its draws, and for a transposed root.",
        )
    if fault.quantity == COPIES:
        return failed(
            f"Its paths share their noise: {fault.found:.0%} of them repeat an earlier one.",
            "Give each batch of paths a seed of its own, or draw all from one generator.",
        )
    if fault.quantity in (PATHS, LAG):
        return failed(
            f"Its {'paths' if fault.quantity == PATHS else 'steps'} share their noise.\n"
            f"In {variables[fault.indices[0]]}, {fault.quantity} have the correlation "
            f"{fault.found:.2g}.",
            afresh,
        )
    mixing = "Look at how it mixes its draws, for a transposed root, and for a draw used twice."
    if fault.quantity == DIRECTION:
        along = "a random sum of them" if fault.indices[0] else "their sum"
        return failed(
            f"The correlations of its coordinates are wrong: the variance of {along} is too "
            f"{size}.\n{numbers}",
            mixing,
        )
    names = variables if fault.quantity == PAIRED else site.stated.variables
    pair = " and ".join(names[k] for k in fault.indices)
    return failed(f"The correlation of {pair} is too {size}.\n{numbers}", mixing)


def _wrong_variance(fault: Deviation, first_steps: list[powers.FirstStepExpansion]) -> Finding:
    site, variables = fault.point, fault.point.stated.parsed.variables
    size = "large" if fault.found > fault.stated else "small"
    name = (
        site.stated.variables[fault.indices[0]]
        if fault.quantity == ONE_VARIANCE
        else variables[fault.indices[0]]
    )
    wrong = f"is too {size}"
    if fault.stated > _SHARED and fault.found > 0:
        wrong += (
            f" by a factor of {max(fault.found / fault.stated, fault.stated / fault.found):.3g}"
        )
    advice = None
    if fault.quantity == VARIANCE:
        advice = powers.uniform_draws(first_steps, list(site.blocks())[fault.indices[0]][1])
    return failed(
        f"The variance of {name} {wrong}.\nThat is at {site}.",
        advice or "A step's noise must be g sqrt(h) times a draw of variance 1.",
    )


def _wrong_drift(fault: Deviation, runner: Runner) -> Finding:
    site = fault.point
    found = tiny_steps.drift_sample(runner, site, 1)[0].mean(axis=0)
    k = (
        fault.indices[0] * len(site.stated.shapes) // len(found)
        if fault.quantity == ONE_DRIFT
        else fault.indices[0]
    )
    name, part = list(site.blocks())[k]
    own, stated = found[part], site.f[part]
    factor, wrong = own @ stated / (stated @ stated or np.inf), "is wrong"
    if rms(own - factor * stated) < _SAME_FORM * rms(own - stated):
        size = "large" if factor > 1 else "small"
        if abs(factor) < _SAME_FORM:
            wrong = "is missing"
        elif factor < 0:
            wrong = "has the wrong sign"
        else:
            wrong = f"is too {size} by a factor of {max(factor, 1 / factor):.3g}"
    i = (
        fault.indices[0]
        if fault.quantity == ONE_DRIFT
        else part.start + int(np.abs(own - stated).argmax())
    )
    return failed(
        f"The drift of {name} {wrong}.\n"
        f"At {site}, that of {site.stated.variables[i]} is {found[i]:.4g}, "
        f"where the equation has {site.f[i]:.4g}.",
        "Compare each term of its step with the equation's drift.",
    )


@shared
def _own_run(session: Session, solver: Solver) -> LargeRun:
    trials = _trials(session, solver)
    return own_run.made(trials.runner, trials.own)


@_check("paths.finite", _own_run, "interface.output", "order.weak")
def finite(run: LargeRun, level: float) -> Finding:
    steps, paths = len(run.times) - 1, None if run.states is None else len(run.states)
    made = f"{run_in_words(paths, steps, run.times[0], run.times[-1])}, at its own values"
    if run.states is None:
        return Finding(Verdict.FAIL, f"In a run of {made}, it {run.trouble}")
    times = run.times if run.states.shape[1] > 2 else run.times[[0, -1]]
    if loss := losses.first_loss(run.states, times):
        share = float(losses.lost(run.states).any(axis=(1, 2)).mean())
        return failed(
            f"{losses.described(loss, share, run.site.stated.variables)}\nThe run has {made}.",
            losses.advice(loss),
        )
    caveat = (
        f"only the first {steps:,} of its {run.wanted:,} steps were run"
        if steps < run.wanted
        else None
    )
    if caveat and run.site.stated.parsed.has_time:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Its states take too much memory, so {caveat}, though the equation depends on t.\n"
            "Bind a smaller array as its start.",
        )
    return passed(f"{made}.", caveat=caveat)


@shared
def _defects(session: Session, solver: Solver) -> tuple[LargeRun, list[Deviation]]:
    run = _own_run(session, solver)
    if run.states is None or run.states.shape[1] < len(run.times):
        why = "It returns end states only, so its whole run shows no steps."
        if run.states is not None and run.site.stated.parsed.has_time:
            raise Inconclusive(
                f"{why} So nothing shows whether it follows the equation's change with t.\n"
                "Return the state at every step."
            )
        session.remarks[f"{why} Only its first steps were judged."] = None
        raise Skipped(why)
    return run, own_run.defects(run, session.level / len(session.solvers))


def _of_its_own_run(
    seen: tuple[LargeRun, list[Deviation]], what: str, quantities: tuple[str, ...]
) -> Finding:
    run, found = seen[0], [each for each in seen[1] if each.quantity in quantities]
    if fault := next((each for each in found if each.proved), None):
        k, period = fault.indices
        edges = np.linspace(run.times[0], run.times[-1], PERIODS + 1)
        when = (
            "In its own run"
            if period == PERIODS
            else f"From t = {edges[period]:.3g} to {edges[period + 1]:.3g}"
        )
        above, below = ("strong", "weak") if fault.quantity == PULL else ("large", "small")
        size = below if fault.found < 0 else above
        return failed(
            f"{when} the {what} of {run.site.stated.parsed.variables[k]} is too "
            f"{size}, by {abs(fault.found):.0%} on average.",
            "Tiny steps near the start do not show that. Look for a cut-off, "
            "a cached value or a clock.",
        )
    whole = [
        each for each in found if each.indices[1] == PERIODS and each.quantity == quantities[0]
    ]
    if (unseen := max((each.width + each.floor for each in whole), default=np.inf)) > 1:
        return Finding(
            Verdict.SKIPPED, f"Its own run is too short or too coarse to show a wrong {what}."
        )
    return passed(
        f"The {what} is the equation's, in each period.",
        sensitivity=f"a {what} {unseen:.1%} off in its own run",
    )


@_check("paths.covariance", _defects, "paths.finite")
def covariance(seen: tuple[LargeRun, list[Deviation]], level: float) -> Finding:
    return _of_its_own_run(seen, VARIANCE, (VARIANCE,))


@_check("paths.drift", _defects, "paths.finite", "paths.covariance")
def drift(seen: tuple[LargeRun, list[Deviation]], level: float) -> Finding:
    return _of_its_own_run(seen, DRIFT, (PULL, DRIFT))
