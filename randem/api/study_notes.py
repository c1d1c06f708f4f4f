"""The sentences with which `randem order` and `randem compare` say how they measured."""

import math

from randem.convergence import reference
from randem.convergence.study import Study, last_distance
from randem.options import ADDITIVE, CALCULUS_NAMES
from randem.probing import Solver
from randem.runner import clock_slips

_STALLED = 0.25  # half of the least order that a solver of smooth equations has


def on_the_method(study: Study, p: float, paths: int, reference_error: float) -> list[str]:
    """Which error was taken, against what, and what the interval covers."""
    problem = study.problem
    d, m = problem.sde.shape
    at_the_end = study.error is last_distance
    error = "error at the last time" if at_the_end else "largest error over the grid"
    return [
        f"The {error} of [{problem.start:g}, {problem.start + problem.length:g}], in L^{p:g} over "
        f"{paths:,} paths, with d={d} and m={m}.",
        _on_the_reference(study, reference_error),
        "An interval is for the slope over these steps, not for its limit.",
    ]


def _on_the_reference(study: Study, reference_error: float) -> str:
    if study.problem.sde.exact is not None:
        return "The reference is the exact solution."
    common = math.lcm(*study.families[0])  # the steps of the grid that the reference refines
    if isinstance(study.reference, reference.FineReference):
        factor = study.reference.factor(common)
    else:
        factor = reference.BRIDGED_REFINEMENT
    own_error = f", with an error of about {reference_error:.1e}" if reference_error else ""
    return f"The reference is a run of {common * factor:,} steps on the same noise{own_error}."


def on_a_solver(name: str, solver: Solver, study: Study, order: float | None) -> list[str]:
    """Whatever was special about the way in which this solver was called."""
    notes = []
    sde = study.problem.sde
    calculus = CALCULUS_NAMES[solver.calculus]
    if reading := solver.traits.read:
        notes.append(f"{name} was read so: {'; '.join(reading.lines)}.")
        if fault := clock_slips.fault(reading):
            notes.append(f"Its clock is wrong, and was allowed for. {fault}")
    if sde.in_calculus(solver.calculus) is not sde:
        notes.append(f"{name} solves {calculus} equations, so it got the converted drift.")
    if not solver.given_dW:
        notes.append(f"{name} draws its own noise, and has a reference of its own on that.")
    if order is not None and order < _STALLED and sde.noise not in ADDITIVE:
        notes.append(
            f"{name} hardly converges, taken as a solver of {calculus} equations. "
            "If it solves the other kind, pass --calculus."
        )
    return notes


def on_a_wrong_exact_solution(study: Study) -> str | None:
    """A warning if the equation's stated solution disagrees with a fine run, which this makes."""
    if not study.problem.sde.exact:
        return None
    apart = reference.error_of_exact(study.problem)
    if not apart:
        return None
    return (
        f"The equation's exact solution lies about {apart:.2g} from a fine run of its drift and "
        "diffusion, so the errors may be its own. Check its formula and the equation's calculus."
    )
