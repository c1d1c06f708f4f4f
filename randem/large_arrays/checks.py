"""The checks of a simulator with large arrays.

Each takes the place of the check in simulators/ or whole_runs/ that has the same id.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from randem.large_arrays import covariance, drift, own_run, wording
from randem.large_arrays.own_run import WHOLE_RUN, LargeRun
from randem.large_arrays.quantities import DRIFT, ONE_DRIFT, ONE_VARIANCE, VARIANCE
from randem.large_arrays.simulator import LargeSimulator, large_simulator_of
from randem.large_arrays.sites import Site
from randem.martingale_problem import losses
from randem.martingale_problem.martingales import PULL
from randem.options import ORDER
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
from randem.simulators import findings, powers
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import SURELY, tiny_share
from randem.stats.deviation import STAGES, Deviation, settled
from randem.whole_runs.judgement import run_in_words

# So many kinds of test share the level of `order.weak`: those of paths that share their noise, of
# covariances, of pairs of coordinates, and of drifts.
_MEASURES = 4
_AT_THE_START = tiny_share(is_single=False) ** 0.5  # of the spread: the move of one tiny step


class JudgedLargeRun(NamedTuple):
    """The simulator's own run, with the deviations of its martingales."""

    run: LargeRun
    defects: list[Deviation]


def _check(id: str, measure: Any, *premises: str) -> Check:
    return Check(id, [ORDER], measure, premises, stands_in="large")


@_check("interface.output", large_simulator_of)
def returns_states(simulator: LargeSimulator, level: float) -> Finding:
    """The first state must be nearer to the start than a tiny step would take it."""
    site = simulator.sites[0]
    times = site.stated.start + simulator.tiny_step(site) * np.arange(3)
    states = simulator.states(simulator.inputs(site, times, 2))
    has_moved = (np.abs(states[:, 0] - site.x0) > site.spread * _AT_THE_START).any()
    return findings.first_state(is_the_start=not has_moved, is_single=simulator.is_single)


_check("interface.clock", clock.measured, "interface.output")(clock.keeps_time)


@_check("order.weak", large_simulator_of, "interface.output")
def weak(simulator: LargeSimulator, level: float) -> Finding:
    """Tiny steps must have independent draws, and the equation's covariance and drift."""
    with MayRefuse() as attempt:
        return _of_tiny_steps(simulator, level)
    assert attempt.refusal
    return powers.cause_of(attempt.refusal, drift.first_steps(simulator))


def _of_tiny_steps(simulator: LargeSimulator, level: float) -> Finding:
    sites = simulator.sites
    level /= _MEASURES * len(sites) * STAGES

    # Paths that share their noise make the other tests too sure.
    fault, _ = settled(partial(covariance.shared_paths, simulator, sites[0], level=level))
    if fault:
        return wording.wrong_correlation(fault)

    directions = covariance.directions(sites[0], simulator.rng)
    measure = partial(covariance.deviations, simulator, directions=directions, level=level)
    fault, covariances = _first_fault(sites, measure)
    if fault:
        return _explained(fault, simulator)

    fault, _ = settled(partial(covariance.pairs, simulator, sites[0], level=level))
    if fault:
        return _explained(fault, simulator)

    fault, drifts = _first_fault(sites, partial(drift.deviations, simulator, level=level))
    if fault:
        return _explained(fault, simulator)

    return passed(
        f"Its first steps meet the conditions of weak order 1, at {len(sites)} points.",
        sensitivity=f"a variance {_surely_seen(covariances, VARIANCE):.1%} off, and a drift that "
        f"moves each coordinate by {_surely_seen(drifts, DRIFT):.0e} of its spread",
    )


def _first_fault(
    sites: list[Site], measure: Callable[[Site, int], list[Deviation]]
) -> tuple[Deviation | None, list[Deviation]]:
    """The first confirmed deviation at any site, and what was measured at the first site."""
    at_the_first: list[Deviation] = []
    for site in sites:
        fault, deviations = settled(partial(measure, site))
        at_the_first = at_the_first or deviations
        if fault:
            return fault, at_the_first
    return None, at_the_first


def _surely_seen(deviations: list[Deviation], quantity: str) -> float:
    """An error of this quantity that would have been caught in any variable."""
    unseen = (deviation.unseen for deviation in deviations if deviation.quantity == quantity)
    return SURELY * max(unseen)


def _explained(fault: Deviation, simulator: LargeSimulator) -> Finding:
    """The failure. A wrong power of h is looked for first, since it upsets every other test."""
    first_steps = drift.first_steps(simulator)
    if failure := powers.wrong_power(first_steps):
        return failure
    if fault.quantity in (DRIFT, ONE_DRIFT):
        fresh = drift.sample(simulator, fault.point, 1)
        return wording.wrong_drift(fault, fresh.drifts.mean(axis=0))
    if fault.quantity in (VARIANCE, ONE_VARIANCE):
        return wording.wrong_variance(fault, first_steps)
    return wording.wrong_correlation(fault)


@shared
def _own_run(session: Session, solver: Solver) -> LargeRun:
    return own_run.made(large_simulator_of(session, solver))


@_check("paths.finite", _own_run, "interface.output", "order.weak")
def finite(run: LargeRun, level: float) -> Finding:
    """The simulator's own run must neither raise nor lose a path."""
    stated = run.site.stated
    steps = len(run.times) - 1
    paths = None if run.states is None else len(run.states)
    extent = f"{run_in_words(paths, steps, run.times[0], run.times[-1])}, at its own values"
    if run.states is None:
        return Finding(Verdict.FAIL, f"In a run of {extent}, it {run.trouble}")

    times = run.times if run.states.shape[1] > 2 else run.times[[0, -1]]
    if loss := losses.first_loss(run.states, times):
        losses.require_no_complex_model(loss, sde=None)  # a root of an array gives NaN
        share = float(losses.lost(run.states).any(axis=(1, 2)).mean())
        return failed(
            f"{losses.described(loss, share, stated.variables)}\nThe run has {extent}.",
            losses.advice(loss),
        )

    if steps == run.wanted:
        return passed(f"{extent}.")
    cut = f"only the first {steps:,} of its {run.wanted:,} steps were run"
    if stated.parsed.has_time:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Its states take too much memory, so {cut}, though the equation depends on t.\n"
            "Bind a smaller array as its start.",
        )
    return passed(f"{extent}.", caveat=cut)


@shared
def _judged_run(session: Session, solver: Solver) -> JudgedLargeRun:
    run = _own_run(session, solver)
    if run.states is not None and run.states.shape[1] >= len(run.times):
        return JudgedLargeRun(run, own_run.defects(run, session.level / len(session.solvers)))
    why = "It returns end states only, so its whole run shows no steps."
    if run.states is not None and run.site.stated.parsed.has_time:
        raise Inconclusive(
            f"{why} So nothing shows whether it follows the equation's change with t.\n"
            "Return the state at every step."
        )
    session.remarks[f"{why} Only its first steps were judged."] = None
    raise Skipped(why)


@_check("paths.covariance", _judged_run, "paths.finite")
def variance_of_its_own_run(judged: JudgedLargeRun, level: float) -> Finding:
    return _of_its_own_run(judged, VARIANCE, martingales=(VARIANCE,))


@_check("paths.drift", _judged_run, "paths.finite", "paths.covariance")
def drift_of_its_own_run(judged: JudgedLargeRun, level: float) -> Finding:
    return _of_its_own_run(judged, DRIFT, martingales=(PULL, DRIFT))


def _of_its_own_run(
    judged: JudgedLargeRun, coefficient: str, martingales: tuple[str, ...]
) -> Finding:
    """The finding on the drift or the variance, by the deviations of these martingales.

    A pass states the smallest fault that the first of them could have shown.
    """
    for defect in judged.defects:
        if defect.quantity in martingales and defect.proved:
            return wording.wrong_in_its_own_run(defect, judged.run, coefficient)

    reaches = [
        defect.width + defect.floor
        for defect in judged.defects
        if defect.quantity == martingales[0] and defect.indices[1] == WHOLE_RUN
    ]
    unseen = max(reaches, default=np.inf)
    if unseen > 1:  # not even a missing coefficient would show
        return Finding(
            Verdict.SKIPPED,
            f"Its own run is too short or too coarse to show a wrong {coefficient}.",
        )
    return passed(
        f"The {coefficient} is the equation's, in each period.",
        sensitivity=f"a {coefficient} {unseen:.1%} off in its own run",
    )
