"""Opens a solver for a study, and finds how it behaves on the study's own equation."""

from typing import Any

from randem import solver as built_in
from randem.api import compatibility
from randem.arguments import UsageError
from randem.brownian import noise
from randem.convergence.measurable import require_measurable
from randem.convergence.study import Study
from randem.equations import generic
from randem.opening.candidates import open_candidate
from randem.probing import Solver, probe
from randem.solvers.base import Candidate
from randem.solvers.traits import Traits


def built_in_scheme(study: Study, randomised: bool) -> tuple[str, Any]:
    """The name and the function of one of the paper's schemes, in the form for this study."""
    name = f"{'Randomised' if randomised else 'Standard'} Euler-Maruyama"
    if study.problem.sde.diffusion is None:
        return name, built_in.solve if randomised else built_in.standard
    return name, built_in.with_diffusion if randomised else built_in.standard_with_diffusion


def opened(target: Any, study: Study, calculus: str | None, calling: dict[str, Any]) -> Candidate:
    """The candidate for the study's dimension and noise, with these other fields of `Calling`."""
    sde = study.problem.sde
    calling = {**calling, "dim": sde.shape[0], "noise": sde.noise if sde.diffusion else None}
    return open_candidate(target, study.problem.seed, calculus=calculus, **calling)


def probed(candidate: Candidate, calculus: str, study: Study) -> Solver:
    """The candidate as a solver of the study's equation, after a small call at the coarsest level.

    Raises UsageError, Misbehaviour or Unmeasurable if it cannot take part.
    """
    problem = study.problem
    traits = candidate.traits
    compatibility.require_solvable(traits, problem)
    _require_whole_state(traits)
    solver = Solver(
        candidate,
        given_dW=any(traits.dW),  # if it can be, so that it shares the reference
        given_tau=all(traits.tau),  # only if it must be
        kind=generic.IDENTITY if problem.sde.diffusion is None else problem.sde.noise,
        calculus=calculus,
    )
    n = study.steps[0]
    paths = min({3, 4, 5, 6, 7} - {*problem.sde.shape, n, n + 1})  # so that swapped axes show
    inputs = study.fresh_inputs(solver, paths, n, noise.stream(problem.seed, "probe"))
    solver = probe.probe(solver, inputs)
    require_measurable(solver, problem)
    return solver


def _require_whole_state(traits: Traits) -> None:
    """Raises UsageError for a simulator that cannot be set beside a reference, path by path."""
    simulator = traits.built_in
    if not simulator:
        return
    is_whole = simulator.seen == len(simulator.settable) == len(simulator.variables)
    if not (any(traits.dW) and is_whole):
        raise UsageError(
            "a simulator has a strong order only if it takes its noise and all starts, and returns "
            "all variables. `randem check --equation` gives its bias"
        )
