"""Estimates solvers' orders for `randem order` and `randem compare`, to a fixed precision."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem import progress
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import sampling
from randem.convergence.reference import FineReference
from randem.convergence.study import Errors, LostPaths, Study, joined
from randem.probing import Solver
from randem.runner import Pool
from randem.stats.order import COARSE_REFERENCE, OrderFit, line_weights

PRECISION = 0.01  # the half-width of the 95% interval at which no more paths are added
# A reference's own error may move an order by this much. It is half of `measurement.EPSILON`,
# within which an order agrees with theory.
_MOST_SHIFT = 0.05


class MeasuredOrder(NamedTuple):
    """What sampling found of one solver."""

    fit: OrderFit
    paths: int
    trouble: Misbehaviour | None = None  # what ended its sampling, in which case there is no order
    shift: float = 0.0  # how far the reference's own error may have moved the order


def unmeasured(cause: str) -> OrderFit:
    """A fit with no levels and no order, for this cause."""
    return OrderFit(np.empty(0), np.empty(0), np.empty(0), problem=cause)


def measure(
    pool: Pool, solvers: Sequence[Solver], study: Study, paths: int, growth: int, p: float
) -> tuple[list[MeasuredOrder], Study]:
    """Each solver's order in L^p, and the study with the reference that was used in the end.

    The paths double, to at most `growth` times `paths`, until all intervals are narrow. That
    depends on their width and never on where they lie, so their coverage is kept. With a `growth`
    of 1, each solver runs on exactly `paths`, whatever its budget.

    If the reference proves too coarse, as on a rough drift, all begins again with a finer one.
    """
    finer = study.reference.finer() if isinstance(study.reference, FineReference) else None
    for orders in _doubling(pool, solvers, study, paths, growth, p):
        if finer and any(_needs_a_finer_reference(order) for order in orders):
            return measure(pool, solvers, replace(study, reference=finer), paths, growth, p)
        if not any(_needs_more_paths(order) for order in orders):
            break
    return orders, study


def _needs_more_paths(order: MeasuredOrder) -> bool:
    if order.fit.slope is None:
        return False
    low, high = order.fit.slope.interval()
    is_narrow = high - low <= 2 * PRECISION
    return not is_narrow


def _needs_a_finer_reference(order: MeasuredOrder) -> bool:
    """Whether the reference's own error matters, while the solver's errors do fall.

    Errors that do not fall may all be the reference's own, as they are for an exact solver. Then
    no reference would do.
    """
    fit = order.fit
    if fit.slope is None:
        return False
    lowest_order, _ = fit.slope.interval()
    hides_an_error = fit.reference_error > COARSE_REFERENCE * fit.errors.min()
    return lowest_order > 0 and (hides_an_error or order.shift > _MOST_SHIFT)


def _doubling(
    pool: Pool, solvers: Sequence[Solver], study: Study, paths: int, growth: int, p: float
) -> Iterator[list[MeasuredOrder]]:
    """Each solver's order on `paths` paths, and again after each doubling of them.

    A solver that misbehaves drops out, and the others go on.
    """
    solvers = [solver.with_independent_paths() for solver in solvers]
    if growth > 1:
        counts = [solver.budget.samples(paths) for solver in solvers]
    else:
        counts = [paths] * len(solvers)
    first_paths = max(counts, default=0)
    doublings = growth.bit_length() - 1
    most_paths = first_paths * 2**doublings
    progress.tell(f"sampling at most {most_paths:,} paths")
    if not solvers:
        yield []
        return

    errors_so_far: dict[int, Errors] = {}
    orders = [MeasuredOrder(unmeasured(""), 0) for _ in solvers]
    path_numbers = range(first_paths)
    for _ in range(doublings + 1):
        running = [k for k, order in enumerate(orders) if order.trouble is None]
        if not running:
            return
        stage = sampling.sample(
            pool,
            [solvers[k] for k in running],
            study,
            [counts[k] for k in running],
            path_numbers,
            most_paths,
        )
        for k, outcome in zip(running, stage, strict=True):
            if isinstance(outcome, Misbehaviour):
                orders[k] = MeasuredOrder(unmeasured(f"It {outcome.cause}"), 0, outcome)
                continue
            if k in errors_so_far:
                outcome = joined([errors_so_far[k], outcome])
            errors_so_far[k] = outcome
            orders[k] = _order_from(outcome, study, p)
        yield list(orders)
        path_numbers = range(path_numbers.stop, 2 * path_numbers.stop)


def _order_from(errors: Errors, study: Study, p: float) -> MeasuredOrder:
    """The order, with an interval that allows for the error of a fine run as the reference.

    All paths of that run share its random times, so the jackknife cannot see its error r. A level's
    error e has a part that scatters, against which r averages out, and the solver's bias b. So to
    first order e moves by at most r b / e, and log e by at most r b / e^2.
    """
    paths = len(errors.by_path)
    if errors.losses:
        return MeasuredOrder(_fit_with_losses(errors, study, p), paths)
    fit = errors.fit(p)
    if fit.slope is None or fit.low is None or fit.high is None or errors.bias is None:
        return MeasuredOrder(fit, paths)
    log_moves = fit.reference_error * errors.bias / fit.errors**2
    shift = float(np.linalg.norm(line_weights(fit.steps) * log_moves))
    order = fit.slope.value
    _, highest = fit.slope.interval()
    width = float(np.hypot(highest - order, shift))
    fit = replace(fit, low=min(fit.low, order - width), high=max(fit.high, order + width))
    return MeasuredOrder(fit, paths, shift=shift)


def _fit_with_losses(errors: Errors, study: Study, p: float) -> OrderFit:
    """A fit with no order, which says where paths were lost. Their levels have the error NaN."""
    paths = len(errors.by_path)
    in_reference = [loss for loss in errors.losses if not loss.in_solver]
    in_solver = [loss for loss in errors.losses if loss.in_solver]
    sentences = []
    if in_reference:
        where = "the exact solution" if study.problem.sde.exact else "the reference"
        sentences.append(_losses_in_words(in_reference, where, paths))
    if in_solver:
        sentences.append(_losses_in_words(in_solver, "the solver", paths))
    cure = "Shorten the interval" if in_reference else "Take more steps"
    problem = (
        f"{' '.join(sentences)} The survivors alone would give a false order, so there is none. "
        f"{cure}, or define the equation everywhere, as with sqrt(maximum(x, 0))."
    )
    # Under an infinite floor, the fit gives each level's norm and tries no slope.
    without_a_slope = replace(errors, floor=np.full(len(study.steps), np.inf))
    with np.errstate(all="ignore"):
        norms = without_a_slope.fit(p).errors
    return OrderFit(np.array(study.steps, float), norms, np.zeros(len(norms)), problem=problem)


def _losses_in_words(losses: list[LostPaths], where: str, paths: int) -> str:
    count = len(np.unique(np.concatenate([loss.paths for loss in losses])))
    first = min(losses, key=lambda loss: (loss.paths[0], loss.n))
    level = f" with n = {first.n}" if first.in_solver else ""
    return (
        f"In {where}, {count:,} of {paths:,} paths blew up or left the equation's domain. "
        f"The first is path {first.paths[0]}, by t = {first.time:.4g}{level}."
    )
