"""`order.simulated`: slopes over a whole interval of a smooth equation.

They see only gross faults, but of any kind, and rest on no expansion of a step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.convergence import reference, sampling
from randem.convergence.measurement import figure
from randem.convergence.study import Errors, Study
from randem.local_error.checks import SLACK, TOLERATED
from randem.local_error.conditions import STRONG, WEAK
from randem.local_error.diagnosis import search_of
from randem.options import ORDER
from randem.probing import PATHS, Solver
from randem.runner import Check, Finding, Session, Verdict, clock, passed
from randem.stats.lazy import special
from randem.stats.order import fit_paths, line_weights

STRONG_STEPS, WEAK_STEPS = (16, 64, 256), (4, 16, 64)
_FINER_STEPS = (256, 1024, 4096)  # for a method that is still pre-asymptotic at STRONG_STEPS
# Of the interval: short enough for any implicit method to take the coarsest steps.
_STRONG_LENGTH, _WEAK_LENGTH = 0.5, 0.25
_WEAK_PATHS = 1024
_STAGES, _WEAK_STAGES = 4, 8  # a weak error is far smaller than the scatter of the paths
_FLOORS = 50  # of rounding, within which a solver is the series itself
_RISE = 0.1  # from one local slope to the next. A fault's slopes stay level, or fall.
_SOUND = ["interface.output", "noise.*", "order.strong", "order.weak", "order.restart"]
_SOUND += ["order.resolution"]
_FIX = "Look for a value that is computed once and kept, or for a clock that is not times[j]."
_MORE = "Run `randem order` on an equation of your own, over more steps."
_PRE_ASYMPTOTIC = (
    "Yet its smallest steps have the order, and later steps are like the first. A truncation whose "
    "bound grows slowly as h falls does that. If it has one, check it with a wider bound."
)
Stages = Callable[[tuple[int, ...]], Iterator[Errors]]  # at these step counts


@dataclass(frozen=True)
class Simulated:
    """Stages of errors, sampled when they are asked for. An order of 0 is not claimed."""

    on: str
    strong_order: float
    strong: Stages
    weak_order: float
    weak: Iterator[Errors]
    violated: Callable[[], bool]  # whether its steps miss an order condition
    repeats_its_step: Callable[[], bool]  # whether later steps are like the first
    wrong_time: str | None  # what is wrong with the t that a read function gives to f or g


def _wrong_time(solver: Solver) -> str | None:
    """Its first step does not show that, and few paths would not show it in a weak error."""
    if (read := solver.traits.read) is None or solver.autonomous:
        return None
    in_the_diffusion = None if solver.kind == "constant" else clock.wrong_time(read, "diffusion")
    return clock.wrong_time(read, "drift") or in_the_diffusion


def _on_a_coarse_grid(X: Array, true: Array) -> Array:
    """The same times at every level, since a finer grid's largest error flattens the slope."""
    stride = max(1, (X.shape[1] - 1) // STRONG_STEPS[0])
    return reference.largest_distance(X[:, ::stride], true[:, ::stride])


def _weak_errors(X: Array, true: Array) -> Array:
    """Differences of bounded functions of the whole move, (paths, functions)."""
    moves = np.array([states[:, -1] - states[:, 0] for states in (X, true)])
    moves = np.concatenate([moves, moves.sum(axis=2, keepdims=True)], axis=2)
    own, expected = np.concatenate([np.sin(moves), np.cos(moves)], axis=2)
    return own - expected


def simulated(session: Session, solver: Solver) -> Simulated:
    search, options = search_of(session, solver), session.options
    strong, weak = options.strong_order or 0, options.weak_order or 0
    if not solver.noise_known or (solver.ends_only and solver.recovered):
        # The noise of each step is not known. But a strong order is a weak one too.
        solver = replace(solver, noise_known=solver.given_dW, drawn_areas=())
        strong, weak = 0, max(weak, min(strong, 1))
    if solver.kind == "general":
        strong = min(strong, 1)
    problem = replace(
        search.problems[1],
        sde=replace(search.problems[1].sde, calculus=solver.calculus),
        spacing=grids.GRADED if options.grid == "any" else grids.UNIFORM,
    )

    def stages(study: Study, paths: int, count: int, **changes: float) -> Iterator[Errors]:
        changed = replace(problem, seed=session.seed("backstop", study.steps), **changes)  # type: ignore[arg-type]
        study = replace(study, problem=changed, areas=True, one_reference=False)
        return sampling.planned(session.pool, solver, study, paths, count)

    def strong_stages(steps: tuple[int, ...]) -> Iterator[Errors]:
        study = Study(problem, steps, reference.series_scheme, _on_a_coarse_grid)
        return stages(study, PATHS, _STAGES, length=_STRONG_LENGTH, spread=1.0)

    @cache
    def violated() -> bool:
        claimed = [(sense, order) for sense, order in ((STRONG, strong), (WEAK, weak)) if order]
        return any(search.reached(*claim).violation for claim in claimed)

    # Its starts are not scattered, which would average a weak error away.
    study = Study(problem, WEAK_STEPS, reference.series_scheme, _weak_errors)
    weak_stages = stages(study, _WEAK_PATHS, _WEAK_STAGES, length=_WEAK_LENGTH)
    on = "a smooth equation with d={}, m={}".format(*problem.sde.shape) + solver.way
    return Simulated(
        on,
        strong,
        strong_stages,
        weak,
        weak_stages,
        violated,
        lambda: search.differing == [],
        _wrong_time(solver),
    )


@Check("order.simulated", [ORDER], simulated, _SOUND, shows_cost=True)
def slopes(seen: Simulated, level: float) -> Finding:
    if seen.wrong_time:
        return Finding(Verdict.FAIL, seen.wrong_time)
    strong = seen.on, seen.strong_order, seen.strong
    findings = [strong_slope(*strong, level / 2 / _STAGES)] if seen.strong_order else []
    findings += [_weak(seen, level / 2 / _WEAK_STAGES)] if seen.weak_order else []
    if unsound := [finding for finding in findings if finding.verdict != Verdict.PASS]:
        if seen.violated() or not seen.repeats_its_step():
            return unsound[0]
        said = f"{unsound[0].message.splitlines()[0]}\n{_PRE_ASYMPTOTIC}"
        return Finding(Verdict.INCONCLUSIVE, said, figure=unsound[0].figure)
    return passed(" ".join(finding.message for finding in findings), figure=findings[0].figure)


def strong_slope(
    on: str, order: float, stages: Stages, level: float, steps: tuple[int, ...] = STRONG_STEPS
) -> Finding:
    """The last slope counts. While the slopes still rise, finer steps are taken instead."""
    least = order - SLACK

    def holds(errors: Errors) -> bool:
        last = errors.fit(levels=slice(1, None))
        return last.slope is None or last.slope.value >= least or last.errors[-1] <= TOLERATED

    def rejects(errors: Errors) -> bool:
        last = errors.fit(levels=slice(1, None)).slope
        return bool(last and last.interval(level)[1] < least) and not holds(errors)

    verdict, errors = sampling.decide(stages(steps), holds, rejects)
    fit = fit_paths(steps, errors.by_path, floor=_FLOORS * errors.floor)
    if fit.slope is None:
        return passed(f"On {on}, it follows the true series to rounding.")
    if verdict != Verdict.PASS and fit.local_slopes[1] > fit.local_slopes[0] + _RISE:
        if steps != _FINER_STEPS:
            return strong_slope(on, order, stages, level, _FINER_STEPS)
        verdict = Verdict.INCONCLUSIVE
    low, high = fit.slope.interval()
    said = (
        f"Simulated strong order {fit.slope.value:z.2f} [{low:z.2f}, {high:z.2f}] on {on} "
        f"(n = {steps[0]} to {steps[-1]}, {len(errors.by_path):,} paths)."
    )
    fix = f"Its last slope is {fit.local_slopes[-1]:z.2f}, against {order:g}."
    return _finding(verdict, said, fix, {**figure(fit, order), "title": on})


def _weak(seen: Simulated, level: float) -> Finding:
    """Weak errors drown in noise at any order, so this fails only an error that stands out at the
    finest level and has fallen at under half of the claimed order."""
    steps = np.array(WEAK_STEPS, dtype=float)

    def bounds(errors: Errors) -> tuple[Array, Array, Array]:
        """On the largest weak error at each level: lower, estimated and upper."""
        values, paths = errors.by_path, len(errors.by_path)
        score = -special.stdtrit(paths - 1, level / values[0].size)
        means, widths = np.abs(values.mean(axis=0)), score * values.std(axis=0) / (paths - 1) ** 0.5
        return (means - widths).max(axis=1), means.max(axis=1), (means + widths).max(axis=1)

    def rejects(errors: Errors) -> bool:
        least, _, most = bounds(errors)
        allowed = (most[:-1] * (steps[:-1] / steps[-1]) ** (seen.weak_order / 2)).max()
        return bool(least[-1] > max(TOLERATED, allowed))

    def holds(errors: Errors) -> bool:
        """An error that stands out and seems level is sampled further, if its cause is unknown."""
        least, sizes, _ = bounds(errors)
        falls = least[-1] <= TOLERATED or line_weights(steps) @ np.log(sizes) > SLACK
        return bool(falls or seen.violated()) and not rejects(errors)

    verdict, errors = sampling.decide(seen.weak, holds, rejects)
    (least, sizes, _), (paths, _, functions) = bounds(errors), errors.by_path.shape
    slope = line_weights(steps) @ np.log(sizes + errors.floor)
    clear = f"a slope of {slope:z.2f}" if least.min() > 0 else "partly within their noise"
    said = (
        f"Simulated weak errors on {seen.on}: {', '.join(f'{size:.1e}' for size in sizes)} at "
        f"n = {WEAK_STEPS}, {clear} ({functions} functions, {paths:,} paths)."
    )
    return _finding(verdict, said, f"They do not fall at order {seen.weak_order:g}.")


def _finding(
    verdict: Verdict, said: str, wrong: str, plot: dict[str, object] | None = None
) -> Finding:
    advice = {Verdict.FAIL: f"\n{wrong} {_FIX}", Verdict.INCONCLUSIVE: f"\n{_MORE}"}
    return Finding(verdict, said + advice.get(verdict, ""), figure=plot)
