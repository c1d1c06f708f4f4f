"""`order.simulated`: how the global error falls over a whole interval of a smooth equation.

The order conditions of `local_error` rest on the expansion of a single step. This check rests on no
such expansion: it solves an equation at three step counts, beside a reference that steps by the
Itô-Taylor series. It sees only gross faults, but of any kind. It also checks the order that
`local_error` credits to errors that telescope, which is no theorem.

A strong order q fails if the slope between the two finest levels is surely under q - SLOPE_SLACK,
which is half of the least that a missing term costs. `weak_errors.py` judges a weak order. In both,
an error under TOLERATED_ERROR passes, since a stopping tolerance can add up to that.

If the order conditions hold and every step equals a fresh call, a low slope is inconclusive and
does not fail. A truncation that is still tight at these steps gives such a slope, and is no fault.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

from randem.arrays import Array
from randem.brownian import grids
from randem.convergence import reference, sampling, weak_errors
from randem.convergence.measurement import figure_data
from randem.convergence.study import Errors, Study
from randem.equations import Problem
from randem.local_error.checks import SLOPE_SLACK, TOLERATED_ERROR
from randem.local_error.conditions import STRONG, WEAK
from randem.local_error.diagnosis import search_of
from randem.options import ORDER
from randem.probing import PATHS, Solver
from randem.runner import Check, Finding, Session, Verdict, clock_slips, passed
from randem.stats.order import fit_paths

STRONG_STEPS = (16, 64, 256)
# These are taken instead if the slopes still rise at STRONG_STEPS, as a tamed method's do.
_FINER_STEPS = (256, 1024, 4096)
_RISE = 0.1  # slopes rise if the second exceeds the first by this. A fault's stay equal, or fall
_LAST_TWO = slice(1, None)  # of the three levels
_STRONG_STAGES = 4  # so the test gives up at 8 times the paths of its first stage
_ROUNDING_FLOORS = (
    50  # times what rounding could give: with no larger error, a solver is the series itself
)
# The intervals are short enough for any implicit method to take the coarsest steps.
_STRONG_LENGTH = 0.5
_WEAK_LENGTH = 0.25

_PREMISES = [
    "interface.output",
    "noise.*",
    "order.strong",
    "order.weak",
    "order.restart",
    "order.resolution",
]
_FIX = "Look for a value that is computed once and kept, or for a clock that is not times[j]."
_MORE = "Run `randem order` on an equation of your own, over more steps."
_PRE_ASYMPTOTIC = (
    "Yet its smallest steps have the order, and later steps are like the first. A truncation whose "
    "bound grows slowly as h falls does that. If it has one, check it with a wider bound."
)

# From step counts to the stages of a study at those levels.
Stages = Callable[[tuple[int, ...]], Iterator[Errors]]


@dataclass(frozen=True)
class Simulated:
    """All that the check may need of a solver. Nothing is sampled until it is asked for."""

    on: str  # the equation, in words
    strong_order: float  # 0 if none is judged
    strong_stages: Stages
    weak_order: float  # 0 if none is judged
    weak_stages: Iterator[Errors]
    misses_a_condition: Callable[[], bool]  # whether its steps miss an order condition
    repeats_its_step: Callable[[], bool]  # whether its later steps are like the first
    wrong_time: str | None  # what is wrong with the t that it gives to f or g: see `_wrong_time`


def simulated(session: Session, solver: Solver) -> Simulated:
    search = search_of(session, solver)
    strong_order = session.options.strong_order or 0
    weak_order = session.options.weak_order or 0
    if not solver.noise_known or (solver.ends_only and solver.recovered):
        # The noise of each step is not known. But a strong order is a weak one too.
        solver = replace(solver, noise_known=solver.given_dW, drawn_areas=())
        weak_order = max(weak_order, min(strong_order, 1))
        strong_order = 0
    if solver.kind == "general":
        # Where the noises do not commute, the reference itself has only order 1.
        strong_order = min(strong_order, 1)

    test_problem = search.problems[1]
    problem = replace(
        test_problem,
        sde=replace(test_problem.sde, calculus=solver.calculus),
        spacing=grids.GRADED if session.options.grid == "any" else grids.UNIFORM,
    )

    def strong_stages(steps: tuple[int, ...]) -> Iterator[Errors]:
        scattered = replace(problem, length=_STRONG_LENGTH, spread=1.0)
        study = _study(session, scattered, steps, _on_a_coarse_grid)
        return sampling.planned(session.pool, solver, study, PATHS, _STRONG_STAGES)

    def weak_stages() -> Iterator[Errors]:
        # These starts are not scattered, which would average a weak error away.
        short = replace(problem, length=_WEAK_LENGTH)
        study = _study(session, short, weak_errors.STEPS, weak_errors.differences)
        return sampling.planned(session.pool, solver, study, weak_errors.PATHS, weak_errors.STAGES)

    @cache
    def misses_a_condition() -> bool:
        claims = ((STRONG, strong_order), (WEAK, weak_order))
        return any(search.reached(sense, order).violation for sense, order in claims if order)

    d, m = problem.sde.shape
    return Simulated(
        on=f"a smooth equation with d={d}, m={m}{solver.way}",
        strong_order=strong_order,
        strong_stages=strong_stages,
        weak_order=weak_order,
        weak_stages=weak_stages(),
        misses_a_condition=misses_a_condition,
        repeats_its_step=lambda: search.differing == [],
        wrong_time=_wrong_time(solver),
    )


def _study(
    session: Session,
    problem: Problem,
    steps: tuple[int, ...],
    error: Callable[[Array, Array], Array],
) -> Study:
    """The study beside the Itô-Taylor series, which runs on each level's own grid."""
    seeded = replace(problem, seed=session.seed("backstop", steps))
    return Study(seeded, steps, reference.series_scheme, error, areas=True, one_reference=False)


def _on_a_coarse_grid(X: Array, true: Array) -> Array:
    """Each path's largest error over the same few times at every level.

    The largest over a finer grid is larger, which would flatten the slope.
    """
    stride = max(1, (X.shape[1] - 1) // STRONG_STEPS[0])
    return reference.largest_distance(X[:, ::stride], true[:, ::stride])


def _wrong_time(solver: Solver) -> str | None:
    """What is wrong with the t that the solver passes to f or g, if anything is known to be.

    A first step does not show a clock that falls behind, and few paths would not show it in a weak
    error. So it is taken from the calls that were watched while the function was *read*: while
    `randem.reading` worked out how to call it. A solver that needed no reading gives None.
    """
    reading = solver.traits.read
    if reading is None or solver.autonomous:
        return None
    in_the_drift = clock_slips.wrong_time(reading, "drift")
    if in_the_drift or solver.kind == "constant":
        return in_the_drift
    return clock_slips.wrong_time(reading, "diffusion")


@Check("order.simulated", [ORDER], simulated, _PREMISES, shows_cost=True)
def errors_fall(runs: Simulated, level: float) -> Finding:
    """Judges each claimed order, with half of `level` for each, shared among its stages."""
    if runs.wrong_time:
        return Finding(Verdict.FAIL, runs.wrong_time)
    findings = []
    if runs.strong_order:
        stage_level = level / 2 / _STRONG_STAGES
        findings.append(strong_slope(runs.on, runs.strong_order, runs.strong_stages, stage_level))
    if runs.weak_order:
        findings.append(_weak_slope(runs, level / 2 / weak_errors.STAGES))

    unsound = next((finding for finding in findings if finding.verdict != Verdict.PASS), None)
    if unsound is None:
        return passed(" ".join(finding.message for finding in findings), figure=findings[0].figure)
    if runs.misses_a_condition() or not runs.repeats_its_step():
        return unsound
    message = f"{unsound.message.splitlines()[0]}\n{_PRE_ASYMPTOTIC}"
    return Finding(Verdict.INCONCLUSIVE, message, figure=unsound.figure)


def strong_slope(
    on: str, order: float, stages: Stages, level: float, steps: tuple[int, ...] = STRONG_STEPS
) -> Finding:
    """Holds the slope between the two finest of three levels to a strong order.

    If it falls short while the slopes still rise, finer steps are taken instead. `on` is the
    equation in words, and `level` is the chance that one stage rejects wrongly.
    """
    least_slope = order - SLOPE_SLACK

    def accepts(errors: Errors) -> bool:
        last = errors.fit(levels=_LAST_TWO)
        return (
            last.slope is None
            or last.slope.value >= least_slope
            or last.errors[-1] <= TOLERATED_ERROR
        )

    def rejects(errors: Errors) -> bool:
        last_slope = errors.fit(levels=_LAST_TWO).slope
        if last_slope is None:
            return False
        _, highest = last_slope.interval(level)
        return highest < least_slope and not accepts(errors)

    verdict, errors = sampling.decide(stages(steps), accepts, rejects)
    fit = fit_paths(steps, errors.by_path, floor=_ROUNDING_FLOORS * errors.floor)
    if fit.slope is None:
        return passed(f"On {on}, it follows the true series to rounding.")
    still_rises = fit.local_slopes[1] > fit.local_slopes[0] + _RISE
    if verdict != Verdict.PASS and still_rises:
        if steps != _FINER_STEPS:
            return strong_slope(on, order, stages, level, _FINER_STEPS)
        verdict = Verdict.INCONCLUSIVE
    low, high = fit.slope.interval()
    measured = (
        f"Simulated strong order {fit.slope.value:z.2f} [{low:z.2f}, {high:z.2f}] on {on} "
        f"(n = {steps[0]} to {steps[-1]}, {len(errors.by_path):,} paths)."
    )
    shortfall = f"Its last slope is {fit.local_slopes[-1]:z.2f}, against {order:g}."
    figure = {**figure_data(fit, order), "title": on}
    return Finding(verdict, _with_advice(verdict, measured, shortfall), figure=figure)


def _weak_slope(runs: Simulated, level: float) -> Finding:
    verdict, measured = weak_errors.judge(
        runs.on, runs.weak_order, runs.weak_stages, level, runs.misses_a_condition
    )
    shortfall = f"They do not fall at order {runs.weak_order:g}."
    return Finding(verdict, _with_advice(verdict, measured, shortfall))


def _with_advice(verdict: Verdict, measured: str, shortfall: str) -> str:
    """A finding's message: what was measured and, unless it passes, what to do."""
    if verdict == Verdict.FAIL:
        return f"{measured}\n{shortfall} {_FIX}"
    if verdict == Verdict.INCONCLUSIVE:
        return f"{measured}\n{_MORE}"
    return measured
