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
from randem.local_error.location import AFFECTED, Location, locate, needed_noise
from randem.local_error.naming import Example
from randem.local_error.problems import LONG
from randem.local_error.search import Reached, Search, Violation
from randem.probing import Solver
from randem.runner import Inconclusive, Session, Skipped, require_noise, shared

RESTARTED = (16, 256)  # steps of the runs whose mismatch is compared
_SHRINK_TRIES, _COSTLY_TRIES = 30, 8  # for single steps of a batch; for any other
_SHRUNK_PATHS = 4096


@shared
def search_of(session: Session, solver: Solver) -> Search:
    options = session.options
    spacing = grids.IRREGULAR if options.grid == "any" else grids.UNIFORM
    scope = spacing, session.stored, options.brief, options.later
    return Search(solver, session.profile, options.seed, session.level, *scope)


@dataclass(frozen=True)
class Diagnosis:
    """What the local errors say of one claim."""

    sense: str
    claimed: float
    reached: Reached
    problems: int
    lacks_triples: bool = False  # strong order 1.5 for general noise needs more than it knows
    may_draw_triples: bool = False  # it draws something, and has that order where none are needed
    example: Example | None = None
    location: Location = field(default_factory=Location)
    reads_ahead: bool = False
    wrong_start: bool = False
    lost_step: str | None = None  # "first" or "last"


def diagnose(sense: str, session: Session, solver: Solver) -> Diagnosis:
    require_noise(solver)
    search, options = search_of(session, solver), session.options
    claimed = (options.strong_order if sense == STRONG else options.weak_order) or 0
    triples = sense == STRONG and claimed > 1 and solver.kind == "general"
    reached = search.reached(sense, 1 if triples else claimed)
    found = Diagnosis(sense, claimed, reached, len(search.problems), triples)
    if options.brief or not options.later:
        return found
    if (violation := reached.violation) is None:
        may = triples and solver.random and _holds_if_commuting(search, claimed)
        return replace(found, may_draw_triples=may)
    if solver.ends_only and violation.condition.power >= 2 * claimed and search.differing:
        raise Inconclusive(
            "Its first step falls short of this order, and its later steps differ from the first. "
            "End states do not show whether that error accumulates. Return all states."
        )
    reached.violation = violation = _shrunk(search, violation)
    expansion = search.expansion(violation.problem)
    assert expansion
    if abs(expansion.states[0, :, 0] - expansion.starts).max() > expansion.floor(0):
        return replace(found, wrong_start=True)
    is_first_step = violation.order == 0 and violation.ordinary and not solver.traced
    # A run of one step is then lost altogether, which would look like order 0.
    if is_first_step and (lost := restart.lost_step(solver, violation.problem)):
        return replace(found, lost_step=lost)
    pathwise = sense == STRONG and violation.condition.power <= 2 * claimed
    location = locate(search, violation)
    # A state that knows later noise has no series of its own, so then no term can be named.
    ahead = violation.problem.n > 1 and restart.reads_ahead(solver, violation.problem)
    example = None if location.tails or ahead else naming.simplest(search, violation, pathwise)
    if example is None or example.remainder:
        location = replace(location, needs=needed_noise(search, violation))
    return replace(found, example=example, location=location, reads_ahead=ahead)


def _shrunk(search: Search, violation: Violation) -> Violation:
    solver, found = search.solver, [violation]

    def fails(problem: Problem) -> bool:
        with suppress(Misbehaviour):
            estimate = search.estimate(problem, violation.condition)
            if estimate and estimate.nonzero and estimate.least > violation.size * AFFECTED:
                found.append(replace(violation, problem=problem, size=estimate.least))
                return True
        return False

    problem = replace(violation.problem, paths=min(violation.problem.paths, _SHRUNK_PATHS))
    tries = solver.budget.samples(_SHRINK_TRIES if problem.n == 1 else _COSTLY_TRIES, _COSTLY_TRIES)
    free = solver.budget.shapes([], ["m"] if solver.only_dim else ["m", "d"])
    shrink(problem, fails, tries, free, solver.assumed)
    return found[-1]


def _holds_if_commuting(search: Search, order: float) -> bool:
    solver = search.solver
    areas = tuple(set(solver.drawn_areas) - {"dA"})
    solver = replace(solver, kind="commutative", drawn_areas=areas)
    reached = replace(search, solver=solver, stored=None, later=False).reached(STRONG, order)
    return not (reached.violation or reached.too_vague or reached.undecided)


@dataclass(frozen=True)
class Restarted:
    """Runs beside their own steps taken afresh. With no mismatches, they are equal."""

    runs: int
    longest: int
    order: float  # at which a mismatch must fall
    mismatches: tuple[float, ...] = ()  # at the step counts RESTARTED
    problem: Problem | None = None
    terms: dict[str, float] = field(default_factory=dict)


def restarted(session: Session, solver: Solver) -> Restarted:
    search, order = search_of(session, solver), session.options.strong_order or 0.5
    if search.differing is None:
        raise Skipped("A fresh call cannot continue a run with the same draws and times.")
    found = Restarted(len(search.runs), max(run.n for run in search.runs), order)
    if not search.differing:
        return found
    if replace(search, brief=True, later=False).reached(STRONG, order).violation:
        raise Skipped("It starts at a lower order, so its first step is no measure of the others.")
    run = search.differing[0]
    run = replace(run, n=LONG, paths=max(run.paths, FEWEST_SAMPLES))
    mismatches = tuple(restart.mismatch(solver, replace(run, n=n)) for n in RESTARTED)
    terms = {} if solver.ends_only else restart.stale_terms(solver, run)
    return replace(found, mismatches=mismatches, problem=run, terms=terms)
