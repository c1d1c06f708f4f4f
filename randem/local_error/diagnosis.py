"""The measurements behind the checks: the order reached, and for a failure all that explains it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from randem.brownian import grids
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.equations.shrink import shrink
from randem.local_error import naming, restart
from randem.local_error.conditions import STRONG
from randem.local_error.estimates import FEWEST_SAMPLES
from randem.local_error.examples import Example
from randem.local_error.location import AFFECTED, Location, locate, needed_noise
from randem.local_error.problems import LONG
from randem.local_error.search import Search
from randem.local_error.violations import Reached, Violation
from randem.probing import Solver
from randem.runner import Inconclusive, Session, Skipped, require_noise, shared

RESTARTED_STEPS = (16, 256)  # of the two runs whose mismatch with fresh calls is compared

# Each try at a smaller counterexample costs an expansion. These trade its size against that time.
_SHRINK_TRIES = 30  # for single steps of a whole batch of paths
_COSTLY_SHRINK_TRIES = 8  # for long runs, and where each path costs a call
_MOST_SHRUNK_PATHS = 4096


@shared
def search_of(session: Session, solver: Solver) -> Search:
    """The one search that all checks of this solver share, with its expansions."""
    options = session.options
    return Search(
        solver,
        session.profile,
        options.seed,
        session.level,
        spacing=grids.IRREGULAR if options.grid == "any" else grids.UNIFORM,
        stored=session.stored,
        brief=options.brief,
        later=options.later,
    )


@dataclass(frozen=True)
class Diagnosis:
    """What the local errors say of one claim."""

    sense: str  # STRONG or WEAK
    claimed: float
    reached: Reached
    problems: int  # how many were tried
    # Strong order 1.5 for general noise needs triple integrals, which no solver is given.
    lacks_triples: bool = False
    may_draw_triples: bool = False  # it is random, and has order 1.5 where the noise commutes
    # The rest explains a violation.
    example: Example | None = None
    location: Location = field(default_factory=Location)
    reads_ahead: bool = False  # a state depends on later noise
    wrong_start: bool = False  # the first state is not x0
    lost_step: str | None = None  # "first" or "last", if a run ignores that step's increment


def diagnose(sense: str, session: Session, solver: Solver) -> Diagnosis:
    """Tries the claimed STRONG or WEAK order, and explains any violation."""
    require_noise(solver)
    search = search_of(session, solver)
    options = session.options
    claimed = (options.strong_order if sense == STRONG else options.weak_order) or 0
    lacks_triples = sense == STRONG and claimed > 1 and solver.kind == "general"
    reached = search.reached(sense, 1 if lacks_triples else claimed)
    diagnosis = Diagnosis(sense, claimed, reached, len(search.problems), lacks_triples)
    if options.brief or not options.later:
        return diagnosis

    violation = reached.violation
    if violation is None:
        may_draw_triples = lacks_triples and solver.random and _holds_if_commuting(search, claimed)
        return replace(diagnosis, may_draw_triples=may_draw_triples)
    is_harmless_if_it_telescopes = violation.condition.order(accumulates=False) >= claimed
    if solver.ends_only and is_harmless_if_it_telescopes and search.differing:
        raise Inconclusive(
            "Its first step falls short of this order, and its later steps differ from the first. "
            "End states do not show whether that error accumulates. Return all states."
        )
    reached.violation = _shrunk(search, violation)
    return _explained(diagnosis, search, solver, reached.violation)


def _explained(
    diagnosis: Diagnosis, search: Search, solver: Solver, violation: Violation
) -> Diagnosis:
    """The diagnosis with the cause of the violation. The grossest causes are looked for first."""
    problem = violation.problem
    expansion = search.expansion(problem)
    assert expansion
    if abs(expansion.states[0, :, 0] - expansion.starts).max() > expansion.floor(0):
        return replace(diagnosis, wrong_start=True)

    # A loop that drops one step loses a run of one step altogether, which looks like order 0.
    if violation.order == 0 and violation.ordinary and not solver.traced:
        lost_step = restart.lost_step(solver, problem)
        if lost_step:
            return replace(diagnosis, lost_step=lost_step)

    location = locate(search, violation)
    # A state that knows later noise has no series of its own, so then no term can be named.
    reads_ahead = problem.n > 1 and restart.reads_ahead(solver, problem)
    example = None
    if not (location.only_in_tails or reads_ahead):
        pathwise = diagnosis.sense == STRONG and violation.condition.power <= 2 * diagnosis.claimed
        example = naming.simplest(search, violation, pathwise)
    if example is None or example.remainder:
        location = replace(location, needed_noise=needed_noise(search, violation))
    return replace(diagnosis, example=example, location=location, reads_ahead=reads_ahead)


def _shrunk(search: Search, violation: Violation) -> Violation:
    """The violation on the simplest problem that the shrinker finds to have it."""
    solver = search.solver
    simplest = violation

    def fails(problem: Problem) -> bool:
        nonlocal simplest
        with suppress(Misbehaviour):
            estimate = search.estimate(problem, violation.condition)
            if estimate and estimate.nonzero and estimate.least > violation.size * AFFECTED:
                simplest = replace(violation, problem=problem, size=estimate.least)
                return True
        return False

    problem = replace(violation.problem, paths=min(violation.problem.paths, _MOST_SHRUNK_PATHS))
    tries = _SHRINK_TRIES if problem.n == 1 else _COSTLY_SHRINK_TRIES
    tries = solver.budget.samples(tries, least=_COSTLY_SHRINK_TRIES)
    free_axes = solver.budget.shapes([], ["m"] if solver.only_dim else ["m", "d"])
    shrink(problem, fails, tries, free_axes, solver.assumed)
    return simplest


def _holds_if_commuting(search: Search, order: float) -> bool:
    """Whether first steps have this strong order on equations whose noise commutes."""
    drawn_areas = tuple(set(search.solver.drawn_areas) - {"dA"})
    commuting = replace(search.solver, kind="commutative", drawn_areas=drawn_areas)
    reached = replace(search, solver=commuting, stored=None, later=False).reached(STRONG, order)
    return not (reached.violation or reached.too_vague or reached.undecided)


@dataclass(frozen=True)
class Restarted:
    """Runs beside their own steps taken afresh. If they are equal, `problem` is None."""

    runs: int  # how many were tried
    longest: int  # the steps of the longest
    order: float  # at which a mismatch must fall
    problem: Problem | None = None  # on which they differ
    mismatches: tuple[float, ...] = ()  # on that problem, at the RESTARTED_STEPS
    stale_terms: dict[str, float] = field(default_factory=dict)  # see `restart.stale_terms`


def restarted(session: Session, solver: Solver) -> Restarted:
    """Compares runs with fresh calls, and measures how any mismatch falls with h."""
    search = search_of(session, solver)
    order = session.options.strong_order or 0.5
    if search.differing is None:
        raise Skipped("A fresh call cannot continue a run with the same draws and times.")
    comparison = Restarted(len(search.runs), max(run.n for run in search.runs), order)
    if not search.differing:
        return comparison
    if replace(search, brief=True, later=False).reached(STRONG, order).violation:
        raise Skipped("It starts at a lower order, so its first step is no measure of the others.")

    run = search.differing[0]
    run = replace(run, n=LONG, paths=max(run.paths, FEWEST_SAMPLES))
    mismatches = tuple(restart.mismatch(solver, replace(run, n=n)) for n in RESTARTED_STEPS)
    stale_terms = {} if solver.ends_only else restart.stale_terms(solver, run)
    return replace(comparison, problem=run, mismatches=mismatches, stale_terms=stale_terms)
