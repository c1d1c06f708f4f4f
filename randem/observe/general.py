"""The observations behind `--strong-order` and `--weak-order`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.equations.generic import IDENTITY
from randem.observe import conditions, driving, naming, restart, simulation
from randem.observe.conditions import FEWEST_SAMPLES
from randem.observe.examiner import Examiner, Reached
from randem.observe.naming import Shown
from randem.observe.place import Place, carrier, place_of
from randem.observe.scenes import LONG, Scene
from randem.observe.session import Inconclusive, Session, Skipped, observation, require_noise
from randem.observe.stepper import PATHS, Stepper
from randem.observe.subject import Subject
from randem.options import CALCULI

STRONG, WEAK = "strong", "weak"
STAGES = (1, 1, 8)  # the relative numbers of fresh paths in a simulation
RESTARTED = (16, 256)  # steps of the runs whose mismatch is compared
_WEAK_PATHS = 1024
_ADDITIVE = ("additive", "constant")
_NARROWER = {
    "general": ("commutative", "diagonal", "scalar", *_ADDITIVE),
    "commutative": ("diagonal", "scalar", *_ADDITIVE),
    "diagonal": _ADDITIVE,
    "scalar": _ADDITIVE,
    "additive": ("constant",),
}


def needed_areas(kind: str, strong: float, weak: float) -> tuple[str, ...]:
    needs = {"dH": strong > 1, "dA": kind == "general" and (strong >= 1 or weak > 1)}
    return tuple(part for part, needed in needs.items() if needed)


def conditions_of(sense: str, order: float) -> list[conditions.Condition]:
    return conditions.strong(order) if sense == STRONG else conditions.weak(order)


@observation
def examiner(session: Session, subject: Subject) -> Examiner:
    options, stepper = session.options, session.steppers[subject]
    needed = needed_areas(stepper.kind, options.strong_order or 0, options.weak_order or 0)
    stepper = driving.with_drawn_areas(stepper, needed, options.seed)
    stored = session.stored_case if isinstance(session.stored_case, Scene) else None
    uneven = options.grid == "any"
    return Examiner(
        stepper, session.profile, options.seed, session.level, uneven, stored, options.brief
    )


@dataclass(frozen=True)
class Reading:
    """What the expansion of its steps says of one claim."""

    sense: str
    claimed: float
    reached: Reached
    scenes: int
    lacks_triples: bool = False  # strong order 1.5 for general noise needs more than it knows
    draws: bool = False
    shown: Shown | None = None
    place: Place | None = None
    reads_ahead: bool = False
    wrong_start: bool = False
    would_hold: dict[str, str] = field(default_factory=dict)  # under these other options


def reading(sense: str, session: Session, subject: Subject) -> Reading:
    require_noise(subject)
    seen, options = examiner(session, subject), session.options
    claimed = (options.strong_order if sense == STRONG else options.weak_order) or 0
    triples = sense == STRONG and claimed > 1 and seen.stepper.kind == "general"
    order = 1 if triples else claimed
    reached = seen.reached(conditions_of(sense, order), order)
    found = Reading(sense, claimed, reached, len(seen.scenes), triples, seen.stepper.draws)
    if options.brief:
        return found
    if (breach := reached.breach) is None:
        return replace(found, would_hold=_other_claims(seen, sense, claimed)) if triples else found
    if subject.ends_only and breach.condition.power >= 2 * claimed and seen.differing:
        raise Inconclusive(
            "Its first step falls short of this order, and its later steps differ from the first. "
            "End states do not show whether the gap builds up. Return all states."
        )
    would_hold = _other_claims(seen, sense, claimed) if breach.ordinary else {}
    reached.breach = breach = seen.shrunk(breach)
    if seen.gauge(breach.scene).wrong_start:
        return replace(found, wrong_start=True)
    pathwise = sense == STRONG and breach.condition.power <= 2 * claimed
    place = place_of(seen, breach)
    # A state that knows later noise has no series of its own, so then no term can be named.
    ahead = breach.scene.n > 1 and restart.reads_ahead(seen.stepper, breach.scene)
    shown = None if place.tails or ahead else naming.simplest(seen, breach, pathwise)
    if shown is None or shown.remainder:
        place = replace(place, carrier=carrier(seen, breach))
    return replace(found, shown=shown, place=place, reads_ahead=ahead, would_hold=would_hold)


def _other_claims(seen: Examiner, sense: str, order: float) -> dict[str, str]:
    """The other calculus, or the widest narrower noise, where its first step has the order."""
    stepper = seen.stepper

    def holds(other: Stepper) -> bool:
        if sense == STRONG and order > 1 and other.kind == "general":
            return False
        if other.kind != "general":
            other = replace(other, drawn_areas=tuple(set(other.drawn_areas) - {"dA"}))
        with suppress(Misbehaviour):
            for brief in (True,) if other.subject.traced else (True, False):
                again = Examiner(
                    other, seen.profile, seen.seed, seen.level, brief=brief, later=False
                )
                reached = again.reached(conditions_of(sense, order), order)
                if reached.breach or reached.unresolved or reached.undecided:
                    return False
            return True
        return False

    if stepper.kind not in (*_ADDITIVE, IDENTITY):
        (calculus,) = set(CALCULI) - {stepper.calculus}
        if holds(replace(stepper, calculus=calculus)):
            return {"calculus": calculus}
    kinds = (k for k in _NARROWER.get(stepper.kind, ()) if holds(replace(stepper, kind=k)))
    return {"noise": kind} if (kind := next(kinds, None)) else {}


@dataclass(frozen=True)
class Restarted:
    """Runs beside their own steps taken afresh. With no mismatches, they are equal."""

    runs: int
    longest: int
    order: float  # at which a mismatch must fall
    mismatches: tuple[float, ...] = ()  # at the step counts RESTARTED
    scene: Scene | None = None
    terms: dict[str, float] = field(default_factory=dict)


def restarted(session: Session, subject: Subject) -> Restarted:
    seen, strong = examiner(session, subject), session.options.strong_order
    if seen.differing is None:
        raise Skipped("Its draws or its grid cannot be taken up in mid-run.")
    found = Restarted(len(seen.runs), max(run.n for run in seen.runs), strong or 0.5)
    if not seen.differing:
        return found
    first = replace(seen, brief=True, later=False)
    if first.reached(conditions.strong(found.order), found.order).breach:
        raise Skipped("It starts at a lower order, so its first step is no measure of the others.")
    scene = replace(seen.differing[0], n=LONG, paths=max(seen.differing[0].paths, FEWEST_SAMPLES))
    mismatches = tuple(restart.mismatch(seen.stepper, replace(scene, n=n)) for n in RESTARTED)
    terms = {} if subject.ends_only else restart.stale_terms(seen.stepper, scene)
    return replace(found, mismatches=mismatches, scene=scene, terms=terms)


@dataclass(frozen=True)
class Simulated:
    """Stages of errors, sampled when they are asked for. Either sense may be absent."""

    on: str
    strong_order: float
    strong: Callable[[tuple[int, ...]], Iterator[Array]]  # at these step counts: (paths, levels)
    weak_order: float
    weak: Iterator[Array]  # (levels, paths, functions)
    rounding: float
    stepwise: Callable[[], bool]  # whether its first step has the orders, and all others repeat it


def simulated(session: Session, subject: Subject) -> Simulated:
    seen, options = examiner(session, subject), session.options
    stepper, scene = seen.stepper, replace(seen.scenes[1], uneven=seen.uneven)
    strong, weak = options.strong_order or 0, options.weak_order or 0
    if strong and not simulation.coupled(stepper):  # a strong order is a weak one too
        strong, weak = 0, max(weak, min(strong, 1))
    if stepper.kind == "general":
        strong = min(strong, 1)

    def stages(steps: tuple[int, ...], paths: int) -> Iterator[list[simulation.Run]]:
        paths = FEWEST_SAMPLES if stepper.slow else paths
        for k, more in enumerate(STAGES):
            yield simulation.runs(stepper, scene, steps, paths * more, options.seed, k)

    def stepwise() -> bool:
        claimed = [(sense, q) for sense, q in ((STRONG, strong), (WEAK, weak)) if q]
        breaches = (seen.reached(conditions_of(*claim), claim[1]).breach for claim in claimed)
        return not any(breaches) and seen.differing == []

    d, m = scene.sde.shape
    return Simulated(
        f"a smooth equation with d={d}, m={m}{subject.manner}",
        strong,
        lambda steps: map(simulation.strong_errors, stages(steps, PATHS)),
        weak,
        map(simulation.weak_errors, stages(simulation.WEAK_STEPS, _WEAK_PATHS)),
        subject.eps * np.sqrt(simulation.STRONG_STEPS[-1]),
        stepwise,
    )
