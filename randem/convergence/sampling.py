"""Runs a study in stages of fresh paths, and decides when to stop."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from randem import progress
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.reference import FineReference
from randem.convergence.study import Errors, Study, block, joined
from randem.probing import Solver
from randem.runner import Pool, Verdict
from randem.stats.confirmation import confirm
from randem.stats.order import COARSE_REFERENCE, OrderFit, line_weights

PRECISION = 0.01  # the half-width of the 95% interval at which a measurement stops
FEWEST_PATHS = 32  # for a jackknife interval
_MOST_SHIFT = 0.05  # of an order by a reference's error: half of what tells two orders apart


def _sampled(
    pool: Pool, solvers: list[Solver], study: Study, counts: list[int], span: range, most: int = 0
) -> list[Errors | Misbehaviour]:
    """On the paths in `span`, of which solver k takes the share counts[k] / max(counts). Memory
    grows only by one number for each path and level. Progress is told towards `most` paths."""
    size = min(max(counts), 2 ** (study.block_paths.bit_length() - 1))
    size = max(solver.budget.samples(size, FEWEST_PATHS) for solver in solvers)
    parts: list[list[Errors]] = [[] for _ in solvers]
    troubles: dict[int, Misbehaviour] = {}

    def item(first: int) -> tuple[object, ...]:
        paths = min(size, span.stop - first)
        return solvers, study, [-(-paths * count // max(counts)) for count in counts], first

    firsts = span[::size]
    for first, found in zip(firsts, pool.map(block, map(item, firsts)), strict=True):
        if most:
            count = min(span.stop, first + size)
            progress.tell(f"sampled {count:,} of at most {most:,} paths", count / most)
        for k, errors in enumerate(found):
            if isinstance(errors, Misbehaviour):
                troubles.setdefault(k, errors)
            else:
                parts[k].append(errors)
        if len(troubles) == len(solvers):
            break
    return [troubles.get(k) or joined(part) for k, part in enumerate(parts)]


def stages(pool: Pool, solver: Solver, study: Study, paths: int) -> Iterator[Errors]:
    """Fresh `paths`, and then again and again as many as there are so far."""
    done, total = 0, paths
    while True:
        (errors,) = _sampled(pool, [solver], study, [paths], range(done, total))
        if isinstance(errors, Misbehaviour):
            raise errors
        yield errors
        done, total = total, 2 * total


class _Stage(NamedTuple):
    errors: Errors
    is_rejected: bool  # by its own paths alone


def decide(
    stages: Iterator[Errors], accepts: Callable[[Errors], bool], rejects: Callable[[Errors], bool]
) -> tuple[Verdict, Errors]:
    """A sequential test, with all the errors that it took. It passes once all paths so far accept.
    It fails once two stages in a row reject, each on its own fresh paths, since a slope's interval
    is only an approximation."""
    judged = (_Stage(errors, rejects(errors)) for errors in stages)

    def all_errors(taken: list[_Stage]) -> Errors:
        return joined([stage.errors for stage in taken])

    def second_rejection(earlier: list[_Stage], fresh: _Stage) -> _Stage | None:
        return fresh if earlier[-1].is_rejected and fresh.is_rejected else None

    outcome = confirm(
        [next(judged)],
        draw=lambda _: next(judged, None),
        repeated=second_rejection,
        clears=lambda taken: accepts(all_errors(taken)),
    )
    errors = all_errors(outcome.samples)
    if outcome.fault:
        return Verdict.FAIL, errors
    if outcome.is_cleared:
        return Verdict.PASS, errors
    return Verdict.INCONCLUSIVE, errors


def planned(pool: Pool, solver: Solver, study: Study, paths: int, count: int) -> Iterator[Errors]:
    """`count` stages for a check, with independent paths and within the solver's budget."""
    solver = solver.with_independent_paths()
    paths = max(FEWEST_PATHS, solver.budget.samples(paths, least=2 * FEWEST_PATHS))
    return islice(stages(pool, solver, study, paths), count)


class MeasuredOrder(NamedTuple):
    fit: OrderFit
    paths: int
    trouble: Misbehaviour | None = None
    shift: float = 0.0  # how far the reference's own error may have moved the order


def measure(
    pool: Pool, solvers: Sequence[Solver], study: Study, paths: int, growth: int, p: float
) -> tuple[list[MeasuredOrder], Study]:
    """Each solver's order in L^p, and the study with the reference that they took.

    The paths double, up to `growth` times, until all intervals are narrow. That depends on their
    width and never on where they lie, so their coverage is kept. With a `growth` of 1 the paths are
    fixed, whatever a solver's budget.

    If the reference proves too coarse, as on a rough drift, all begins again with a finer one.
    """
    finer = study.reference.finer() if isinstance(study.reference, FineReference) else None
    for outcomes in _doubling(pool, solvers, study, paths, growth, p):
        if finer and any(map(_needs_a_finer_reference, outcomes)):
            return measure(pool, solvers, replace(study, reference=finer), paths, growth, p)
        slopes = filter(None, (outcome.fit.slope for outcome in outcomes))
        if all(np.ptp(slope.interval()) <= 2 * PRECISION for slope in slopes):
            break
    return outcomes, study


def _needs_a_finer_reference(outcome: MeasuredOrder) -> bool:
    """Its own error matters, and yet the solver's errors fall. If they do not, they may all be the
    reference's own, as for an exact solver, and then no reference would do."""
    fit = outcome.fit
    if fit.slope is None:
        return False
    lowest_order, _ = fit.slope.interval()
    hides_an_error = fit.reference_error > COARSE_REFERENCE * fit.errors.min()
    return lowest_order > 0 and (hides_an_error or outcome.shift > _MOST_SHIFT)


def _outcome(study: Study, errors: Errors, p: float) -> MeasuredOrder:
    """With an interval that allows for an error which all paths of a fine run share.

    The jackknife cannot see that error. To first order it moves a level's error e by at most its
    own size r, times the share b / e of e that is the solver's bias: against the part that
    scatters, it averages out. So log e moves by up to r b / e^2.
    """
    fit, paths = _fit(study, errors, p), len(errors.by_path)
    if fit.slope is None or fit.low is None or fit.high is None or errors.bias is None:
        return MeasuredOrder(fit, paths)
    moves = fit.reference_error * errors.bias / fit.errors**2
    shift = float(np.linalg.norm(line_weights(fit.steps) * moves))
    order = fit.slope.value
    width = float(np.hypot(fit.slope.interval()[1] - order, shift))
    fit = replace(fit, low=min(fit.low, order - width), high=max(fit.high, order + width))
    return MeasuredOrder(fit, paths, shift=shift)


def _doubling(
    pool: Pool, solvers: Sequence[Solver], study: Study, paths: int, growth: int, p: float
) -> Iterator[list[MeasuredOrder]]:
    """The outcomes on `paths`, and again after each doubling of them."""
    solvers = [solver.with_independent_paths() for solver in solvers]
    counts = [solver.budget.samples(paths) if growth > 1 else paths for solver in solvers]
    parts: dict[int, list[Errors]] = {k: [] for k in range(len(solvers))}
    outcomes: dict[int, MeasuredOrder] = {}
    done, most = 0, max(counts, default=0) * 2 ** (growth.bit_length() - 1)
    progress.tell(f"sampling at most {most:,} paths")
    for stage in range(growth.bit_length()):
        total, running = max(counts, default=0) * 2**stage, list(parts)
        if not running:
            yield [outcomes[k] for k in sorted(outcomes)]
            return
        taking, shares = [solvers[k] for k in running], [counts[k] for k in running]
        found = _sampled(pool, taking, study, shares, range(done, total), most)
        for k, errors in zip(running, found, strict=True):
            if isinstance(errors, Misbehaviour):
                outcomes[k] = MeasuredOrder(unmeasured(f"It {errors.cause}"), 0, errors)
                del parts[k]
            else:
                parts[k] = [so_far := joined([*parts[k], errors])]
                outcomes[k] = _outcome(study, so_far, p)
        yield [outcomes[k] for k in sorted(outcomes)]
        done = total


def unmeasured(cause: str) -> OrderFit:
    return OrderFit(np.empty(0), np.empty(0), np.empty(0), problem=cause)


def _fit(study: Study, errors: Errors, p: float) -> OrderFit:
    if not errors.losses:
        return errors.fit(p)
    reference = "the exact solution" if study.problem.sde.exact else "the reference"
    said, cure = [], "Take more steps"
    for in_solver, where in ((False, reference), (True, "the solver")):
        if losses := [loss for loss in errors.losses if loss.in_solver == in_solver]:
            count = len(np.unique(np.concatenate([loss.paths for loss in losses])))
            first = min(losses, key=lambda loss: (loss.paths[0], loss.n))
            said.append(
                f"In {where}, {count:,} of {len(errors.by_path):,} paths blew up or left the "
                f"equation's domain. The first is path {first.paths[0]}, by t = {first.time:.4g}"
                + (f" with n = {first.n}." if in_solver else ".")
            )
            cure = cure if in_solver else "Shorten the interval"
    problem = (
        f"{' '.join(said)} The survivors alone would give a false order, so there is none. "
        f"{cure}, or define the equation everywhere, as with sqrt(maximum(x, 0))."
    )
    with np.errstate(all="ignore"):
        norms = replace(errors, floor=np.full(len(study.steps), np.inf)).fit(p).errors
    return OrderFit(np.array(study.steps, float), norms, np.zeros(len(norms)), problem=problem)
