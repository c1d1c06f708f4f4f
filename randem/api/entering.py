"""What `order --equation` and `compare` share: from their arguments to a contest and its notes."""

import math
from collections.abc import Iterable
from typing import Any

from randem import arguments, solver
from randem.arguments import UsageError
from randem.candidates.base import Candidate
from randem.candidates.opening import open_candidate
from randem.equations.equation import Equation
from randem.equations.model import Model, prepare
from randem.options import ITO
from randem.studies import entrants, loading, order, own_noise, reference, sampling, schemes, truth
from randem.studies.contest import BLOCK_VALUES, Contest
from randem.studies.entrants import Entrant

FEWEST_PATHS = 16
# A coarse grid misses part of a path's largest error, which flattens the slope: from 16 steps on,
# Milstein's method would read only 0.95.
EQUATION_STEPS = order.levels(32, 1024)
HIGHEST_P = 64
_LARGEST_ACCURACY = 1e100
MOST_STEPS = 2**16
MOST_LEVELS = 32
MOST_VALUES = 4 * BLOCK_VALUES  # for one path: 128 MiB
CALCULUS_NAMES = {"ito": "Itô", "stratonovich": "Stratonovich"}


def paths_of(paths: int | None) -> int | None:
    if paths is None:
        return None
    return arguments.integer("paths", paths, FEWEST_PATHS, arguments.MAX_PATHS)


def accuracy_of(accuracy: float | None) -> float | None:
    if accuracy is None:
        return None
    return arguments.number("accuracy", accuracy, 0, _LARGEST_ACCURACY)


def model_of(equation: Equation | str, dim: int | None) -> Model:
    model = prepare(loading.equation(equation))
    if dim not in (None, model.dim):
        raise UsageError(f"dim={dim!r}, but the equation's x0 has {model.dim} coordinates")
    return model


def steps_of(steps: Iterable[int] | str) -> tuple[int, ...]:
    """Ascending step counts, from a list or from text such as 16,32,64."""
    if isinstance(steps, str):
        words = steps.replace(",", " ").split()
        given: list[Any] = [int(w) if w.isdecimal() and len(w) < 30 else w for w in words]
    else:
        given = list(steps) if isinstance(steps, Iterable) else [steps]
    counts = sorted(arguments.integer("steps", n, 1, MOST_STEPS) for n in given)
    if not 2 <= len(counts) <= MOST_LEVELS or len(set(counts)) < len(counts):
        raise UsageError(
            f"steps={steps!r:.80} must hold 2 to {MOST_LEVELS} different counts, as in 16,32,64"
        )
    return tuple(counts)


def title_of(equation: Equation | str) -> str:
    return equation if isinstance(equation, str) else "your equation"


def contest_of(model: Model, steps: tuple[int, ...], seed: int) -> Contest:
    contest = Contest(model, steps, seed)
    if contest.values_per_path > MOST_VALUES:
        raise UsageError(
            f"one path of {steps[-1]:,} steps with {model.noises} noises and their areas takes "
            f"{contest.values_per_path:,} values. The limit is {MOST_VALUES:,}: use fewer steps"
        )
    return contest


def built_in(randomised: bool, diffusion: bool) -> tuple[str, Any]:
    """The name and the function of one of the paper's schemes."""
    name = f"{'Randomised' if randomised else 'Standard'} Euler-Maruyama"
    if not diffusion:
        return name, solver.solve if randomised else order.euler
    return name, schemes.randomised_euler if randomised else schemes.euler


def opened(
    target: Any, model: Model, calculus: str | None, per_path: bool, timeout: float | None
) -> Candidate:
    kind = None if model.diffusion is None else model.noise
    return open_candidate(
        target, per_path=per_path, dim=model.dim, timeout=timeout, noise=kind, calculus=calculus
    )


def entrant_of(candidate: Candidate, calculus: str | None, contest: Contest) -> Entrant:
    """Raises UsageError, Misbehaviour or Unmeasurable if it cannot take part."""
    calculus = calculus or candidate.traits.calculus or ITO
    entrant = entrants.enter(candidate, calculus, contest.model, contest.steps[0], contest.seed)
    if not entrant.given_dW:
        own_noise.require_measurable(entrant, contest.model, contest.seed)
    return entrant


def wrong_exact(contest: Contest) -> str | None:
    if (gap := sampling.exact_gap(contest.model, contest.seed)) is None:
        return None
    return (
        f"The equation's exact solution lies about {gap:.2g} from a fine run of its drift and "
        "diffusion, so the errors may be its own. Check its formula and the equation's calculus."
    )


def notes(contest: Contest, p: float, paths: int, doubt: float) -> list[str]:
    model, (start, end) = contest.model, contest.model.interval
    error = "error at the last time" if contest.ends_only else "largest error over the grid"
    common = math.lcm(*contest.families[0])
    if model.exact is not None:
        against = "The reference is the exact solution."
    else:
        factor = truth.refinement(model, common, contest.steps[-1])
        fine = common * (reference.REFINEMENT if model.compiled else factor)
        own = f", with an error of about {doubt:.1e}" if doubt else ""
        against = f"The reference is a run of {fine:,} steps on the same noise{own}."
    return [
        f"The {error} of [{start:g}, {end:g}], in L^{p:g} over {paths:,} paths, with "
        f"d={model.dim} and m={model.noises}.",
        against,
        "An interval is for the slope over these steps, not for its limit.",
    ]


def solver_notes(name: str, entrant: Entrant, model: Model, estimate: float | None) -> list[str]:
    said, solves = [], CALCULUS_NAMES[entrant.calculus]
    if model.drift_in(entrant.calculus) is not model.drift:
        said.append(f"{name} solves {solves} equations, so it got the converted drift.")
    if not entrant.given_dW:
        said.append(f"{name} draws its own noise, and has a reference of its own on that.")
    if estimate is not None and estimate < order.STALLED and not model.additive:
        said.append(
            f"{name} hardly converges, taken as a solver of {solves} equations. "
            "If it solves the other kind, pass --calculus."
        )
    return said
