"""Whether the strong error of a solver that draws its own noise can be measured.

The reference must follow the same Brownian path as the solver. So the solver's increments must be
fixed by its seed, must be Brownian, and must be all the noise on which its steps depend.
"""

import numpy as np

from randem.equations import Problem
from randem.probing import Solver, probe, recovery
from randem.stats import law
from randem.stats.evidence import strongest
from randem.stats.lazy import special

# The increments of so many steps and paths are tested. That finds gross faults, such as coin flips,
# at little cost. `randem check` looks for the fine ones.
_STEPS = 4
_PATHS = 512
_FALSE_ALARM = 1e-9  # the chance that Brownian increments are refused
_RECOVERY_ERROR = 1e-3  # ample for float32, and far below what so small a sample can see


class Unmeasurable(ValueError):
    """The candidate's output does not show its strong error. The text says what would."""


def require_measurable(solver: Solver, problem: Problem) -> None:
    """Raises Unmeasurable if no reference for this problem could share the solver's noise."""
    if solver.given_dW:
        return
    obstacle = _obstacle(solver, problem)
    if obstacle:
        raise Unmeasurable(f"It draws its own noise, {obstacle}")


def _obstacle(solver: Solver, problem: Problem) -> str | None:
    has_exact_solution = problem.sde.exact is not None  # which needs only W at the time itself
    if solver.ends_only and not has_exact_solution:
        return "and returns only end states, which do not give that noise away. Take dW."
    if not solver.noise_known:
        return "and one seed gives other draws on another equation. Take dW, or rng or seed."
    if not _draws_brownian_increments(solver, problem):
        return "whose increments are not Brownian, so it has no strong error. Run randem check."
    areas_that_matter = ("dH",) if problem.sde.commutes else ("dH", "dA")
    if not has_exact_solution and probe.drawn_areas(solver, areas_that_matter, problem.seed):
        return (
            "and its steps may use more of that than the increments, which are all that a "
            "reference can share. Take dW, dH and dA, or give the equation's exact solution."
        )
    return None


def _draws_brownian_increments(solver: Solver, problem: Problem) -> bool:
    """Whether dW / sqrt(h) looks standard normal in a small sample."""
    small = Problem(problem.sde, _PATHS, _STEPS, problem.start, problem.length, seed=problem.seed)
    z = recovery.unit_noise(solver, solver.pose(small)).dW.reshape(-1, 1)
    of_the_law = law.uniform(special.ndtr(z), _RECOVERY_ERROR)
    of_the_scale = law.unit_scale(z, "", _RECOVERY_ERROR)
    if not np.isfinite(z).all():
        return False
    return not strongest((of_the_law, of_the_scale)).rejects(_FALSE_ALARM)
