"""What `order` and `compare` share: from their arguments to a study, its solvers and its notes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from randem import arguments
from randem import solver as built_in
from randem.arguments import UsageError
from randem.brownian import noise
from randem.convergence import multiplicative, reference
from randem.convergence.measurement import require_measurable
from randem.convergence.study import BLOCK_VALUES, Study, last_distance, levels
from randem.equations import Problem, Series, generic
from randem.equations.diffusion import constant
from randem.equations.equation import Equation
from randem.opening.candidates import open_candidate
from randem.options import (
    ADDITIVE,
    AUTONOMOUS,
    AUTONOMOUS_G,
    CALCULUS_NAMES,
    DIAGONAL,
    OWN_EQUATION,
    PROFILES,
    SQUARE,
    Options,
)
from randem.probing import Solver, probe
from randem.reading.bindings import Drawn
from randem.runner import clock
from randem.simulators import problems
from randem.simulators.problems import Point, model_of
from randem.simulators.stated import MOST_TOGETHER, Stated
from randem.solvers.base import Candidate, Traits

DRIFT_STEPS = levels(16, 1024)
# A coarse grid misses part of a path's largest error, which flattens the slope: from 16 steps on,
# Milstein's method would read only 0.95.
EQUATION_STEPS = levels(32, 1024)
# A rough drift needs a reference with 16 times the steps, which is slow with multiplicative noise.
MULTIPLICATIVE_STEPS = levels(16, 256)
# The paths may grow this many times for one solver, and less as a path takes more work. A fine
# run, or a solver that takes a call for each path, is about as much work as three solvers.
MOST_GROWTH, _HEAVY = 16, 3
_FEWEST_PATHS = 16
_HIGHEST_P = 64
_COARSEST = 1e100  # accuracy
_MOST_STEPS, _MOST_LEVELS = 2**16, 32
_MOST_VALUES = 4 * BLOCK_VALUES  # for one path: 128 MiB
_STALLED = 0.25  # half of the least order that a solver of smooth equations has


def paths_of(paths: int | None, profile: str) -> int:
    """Those of the first stage."""
    usual = 2 * PROFILES[arguments.choice("profile", profile, PROFILES)].paths
    if paths is None:
        return usual
    return arguments.integer("paths", paths, _FEWEST_PATHS, arguments.MAX_PATHS)


def p_of(p: float) -> float:
    return arguments.number("p", p, 1, _HIGHEST_P, closed=True)


def accuracy_of(accuracy: float | None) -> float | None:
    return None if accuracy is None else arguments.number("accuracy", accuracy, 0, _COARSEST)


def multiplicative_kind(noise: str | None, own: object) -> str | None:
    """The kind of noise that is asked for beside alpha and beta, or None for g = I. `own` is the
    user's drift or equation, if there is one."""
    if noise is None:
        return None
    if own is not None:
        raise UsageError(
            "noise goes with alpha and beta alone. For a drift of your own, state the diffusion "
            "in an equation"
        )
    kind = arguments.choice("noise", noise, ("constant", *multiplicative.KINDS))
    return None if kind == "constant" else kind


def multiplicative_problem(
    alpha: float | None, beta: float | None, kind: str, dim: int | None
) -> tuple[Problem, str]:
    """With its description."""
    if alpha is None or beta is None:
        raise UsageError(f"noise={kind!r} needs both alpha and beta")
    fewest = 2 if kind == "general" else 1  # a single noise commutes with itself
    d = fewest if dim is None else arguments.integer("dim", dim, fewest, arguments.MAX_DIM)
    problem = multiplicative.problem(alpha, beta, kind, d)
    return problem, f"a rough drift with alpha={alpha:g}, beta={beta:g} and {kind} noise"


def usual_steps(equation: object, kind: str | None) -> tuple[int, ...]:
    if kind:
        return MULTIPLICATIVE_STEPS
    return EQUATION_STEPS if equation else DRIFT_STEPS


def steps_of(steps: Iterable[int] | str | None, usual: tuple[int, ...]) -> tuple[int, ...]:
    """Ascending step counts, from a list or from text such as 16,32,64."""
    if steps is None:
        return usual
    if isinstance(steps, str):
        words = steps.replace(",", " ").split()
        given: list[Any] = [int(w) if w.isdecimal() and len(w) < 30 else w for w in words]
    else:
        given = list(steps) if isinstance(steps, Iterable) else [steps]
    counts = sorted(arguments.integer("steps", n, 1, _MOST_STEPS) for n in given)
    if not 2 <= len(counts) <= _MOST_LEVELS or len(set(counts)) < len(counts):
        raise UsageError(
            f"steps={steps!r:.80} must hold 2 to {_MOST_LEVELS} different counts, as in 16,32,64"
        )
    return tuple(counts)


def problem_of(stated: Stated, seed: int) -> Problem:
    if stated.has_jumps or stated.has_a_domain:
        what = "jumps" if stated.has_jumps else "a domain"
        raise UsageError(
            f"no order is measured on an equation with {what}. `randem check` takes it"
        )
    if len(stated.variables) > arguments.MAX_DIM:
        raise UsageError(f"an order is measured on up to {arguments.MAX_DIM} coordinates")
    stated.require_bound(
        stated.names, "an order is measured at one value of each of the equation's names"
    )
    values = {
        k: v.draw(noise.stream(seed, k)) if isinstance(v, Drawn) else v
        for k, v in stated.bound.items()
    }
    base = stated.source if isinstance(stated.source, Problem) else Problem(stated.sde(values))
    with np.errstate(all="ignore"):
        if not np.isfinite(
            (point := Point(stated, values, stated.start)).drift + point.covariance
        ).all():
            raise UsageError(f"the equation has no value at {point}")
    return replace(base, x0=tuple(point.x0.tolist()))


def calling_for(stated: Stated, seed: int) -> dict[str, Any]:
    """How to open a candidate that may have this equation built in."""
    rng, is_many = (
        noise.stream(seed, "model"),
        max(len(stated.variables), stated.noises) > MOST_TOGETHER,
    )
    if is_many and not stated.has_arrays:
        return {"bind": stated.others}
    if stated.is_large:
        from randem.large_arrays import sites

        model = model_of(stated, sites.trials(stated, rng))
    else:
        model = model_of(stated, problems.trials(stated, rng))
    if len(stated.variables) > arguments.MAX_DIM:
        return {"bind": stated.others, "model": model}
    sde = stated.sde(model.trials[0].values)
    kind = sde.diffusion and sde.noise
    return {"bind": stated.others, "model": model, "dim": sde.shape[0], "noise": kind}


def require_fit_for_check(traits: Traits, stated: Stated, options: Options) -> None:
    if options.large:
        if options.strong_order or options.weak_order != 1:
            raise UsageError("with large arrays or a function of them, only weak order 1 is judged")
        return
    if max(len(stated.variables), stated.noises) > MOST_TOGETHER:
        raise UsageError(
            f"check takes up to {MOST_TOGETHER} variables and noises, or a simulator of arrays"
        )
    if (stated.has_jumps or stated.has_a_domain) and not (traits.built_in or traits.fixed_run):
        raise UsageError(
            "jumps and a domain are for a simulator or recorded paths: f and g cannot state them"
        )
    if stated.has_jumps and (options.strong_order or (options.weak_order or 1) > 1):
        raise UsageError("with jumps, only weak order 1 is judged")
    if traits.fixed_run:
        return
    if not traits.built_in:
        stated.require_bound(stated.parameters, "the solver takes no parameter of the equation")
    if traits.cosines_only or not traits.any_interval:
        raise UsageError(
            "--equation needs a Python solver that takes a grid, a step or an end time"
        )
    values = problems.trials(stated, noise.stream(options.seed, "model"))[0].values
    problem = Problem(stated.sde(values), start=stated.start, x0=tuple(stated.x0(values)))
    if options.strong_order == 1.5 and not problem.sde.commutes:
        raise UsageError("strong order 1.5 cannot be shown where the noises do not commute")
    require_fit(traits, problem)


def title_of(equation: Equation | str) -> str:
    return equation if isinstance(equation, str) else OWN_EQUATION


def study_of(problem: Problem, steps: tuple[int, ...], seed: int) -> Study:
    """With the exact solution as its reference, or else a fine run."""
    solve: reference.Reference = reference.exact
    if problem.sde.exact is None:
        solve = reference.FineReference.for_study(problem.sde, steps[-1])
    study = Study(replace(problem, seed=seed), steps, solve, areas=True, may_blow_up=True)
    if study.values_per_path > _MOST_VALUES:
        raise UsageError(
            f"one path of {steps[-1]:,} steps with {problem.sde.shape[1]} noises and their areas "
            f"takes {study.values_per_path:,} values. The limit is {_MOST_VALUES:,}: take fewer"
        )
    return study


def for_solvers(study: Study, solvers: Iterable[Solver]) -> Study:
    """If one of them returns end states alone, all errors are taken there."""
    return replace(study, error=last_distance) if any(s.ends_only for s in solvers) else study


def growth(study: Study, solvers: Sequence[Solver]) -> int:
    work = sum(_HEAVY if each.with_independent_paths().budget.per_path else 1 for each in solvers)
    return max(2, MOST_GROWTH // max(1, work + (0 if study.problem.sde.exact else _HEAVY)))


def scheme(randomised: bool, diffusion: bool) -> tuple[str, Any]:
    """The name and the function of one of the paper's schemes."""
    name = f"{'Randomised' if randomised else 'Standard'} Euler-Maruyama"
    if not diffusion:
        return name, built_in.solve if randomised else built_in.standard
    return name, built_in.with_diffusion if randomised else built_in.standard_with_diffusion


def opened(target: Any, study: Study, calculus: str | None, **how: Any) -> Candidate:
    sde, seed = study.problem.sde, study.problem.seed
    kind = sde.diffusion and sde.noise
    how.update(dim=sde.shape[0], noise=kind)
    return open_candidate(target, seed, calculus=calculus, **how)


def require_fit(traits: Traits, problem: Problem) -> None:
    """Raises UsageError unless the equation is one that the candidate can be given."""
    sde, (d, m) = problem.sde, problem.sde.shape
    if traits.fixed_run:
        raise UsageError(f"an order needs code whose step and start can be set. {traits.notes[0]}")
    if traits.built_in:
        return
    sized = traits.read and sde.noise == "constant" and _is_a_multiple_of_I(problem)
    if sde.diffusion is not None and "diffusion" not in traits.takes and not sized:
        raise UsageError("the solver has no parameter named diffusion, so it solves only g = I")
    if not traits.any_interval and (problem.start, problem.length) != (0, 1):
        raise UsageError("the solver has no parameter named times, so it solves only on [0, 1]")
    if not traits.read:
        return
    x, later = problem.centre + np.outer([0, 0.1], np.ones(d)), problem.start + problem.length / 3
    parts = sde.drift, sde.diffusion or constant(np.eye(d))
    f, g = (np.nan_to_num([part(problem.start, x), part(later, x)]) for part in parts)
    broken = {
        AUTONOMOUS: (np.ptp(f, axis=0).any() or np.ptp(g, axis=0).any(), "depends on t"),
        AUTONOMOUS_G: (np.ptp(g, axis=0).any(), "has a g that depends on t"),
        SQUARE: (m != d, "has m != d"),
        DIAGONAL: (m != d or (g * (1 - np.eye(d))).any(), "has a g that is not diagonal"),
        "additive": (np.ptp(g, axis=1).any(), "has a g that depends on x"),
    }
    assumed = {*traits.assumed} | ({traits.read.widest} & {"additive"})
    for name, (breaks, how) in broken.items():
        if breaks and name in assumed:
            raise UsageError(f"the equation {how}, which the function's calls of f and g rule out")


def _is_a_multiple_of_I(problem: Problem) -> bool:
    g = Series(problem.sde, problem.start, problem.centre).g.value
    return bool(g[0, 0]) and np.array_equal(g, g[0, 0] * np.eye(len(g)))


def probed(candidate: Candidate, calculus: str, study: Study) -> Solver:
    """On the study's own equation. Raises UsageError, Misbehaviour or Unmeasurable if the solver
    cannot take part."""
    problem, traits, n = study.problem, candidate.traits, study.steps[0]
    require_fit(traits, problem)
    if (own := traits.built_in) and not (
        max(traits.dW) and own.seen == len(own.settable) == len(own.variables)
    ):
        raise UsageError(
            "a simulator has a strong order only if it takes its noise and all starts, and returns "
            "all variables. `randem check --equation` gives its bias"
        )
    kind = generic.IDENTITY if problem.sde.diffusion is None else problem.sde.noise
    solver = Solver(candidate, max(traits.dW), min(traits.tau), kind, calculus)
    paths = min({3, 4, 5, 6, 7} - {*problem.sde.shape, n, n + 1})  # so that swapped axes show
    rng = noise.stream(problem.seed, "probe")
    solver = probe.probe(solver, study.inputs(solver, n, *study.fresh(solver, paths, n, rng), rng))
    require_measurable(solver, study)
    return solver


def wrong_exact(study: Study) -> str | None:
    if not (study.problem.sde.exact and (apart := reference.error_of_exact(study.problem))):
        return None
    return (
        f"The equation's exact solution lies about {apart:.2g} from a fine run of its drift and "
        "diffusion, so the errors may be its own. Check its formula and the equation's calculus."
    )


def notes(study: Study, p: float, paths: int, reference_error: float) -> list[str]:
    problem, (d, m) = study.problem, study.problem.sde.shape
    at_the_end = study.error is last_distance
    error = "error at the last time" if at_the_end else "largest error over the grid"
    against, common = "The reference is the exact solution.", math.lcm(*study.families[0])
    if problem.sde.exact is None:
        fine = common * reference.BRIDGED_REFINEMENT
        if isinstance(study.reference, reference.FineReference):
            fine = common * study.reference.factor(common)
        own = f", with an error of about {reference_error:.1e}" if reference_error else ""
        against = f"The reference is a run of {fine:,} steps on the same noise{own}."
    return [
        f"The {error} of [{problem.start:g}, {problem.start + problem.length:g}], in L^{p:g} over "
        f"{paths:,} paths, with d={d} and m={m}.",
        against,
        "An interval is for the slope over these steps, not for its limit.",
    ]


def solver_notes(name: str, solver: Solver, study: Study, order: float | None) -> list[str]:
    said, solves, sde = [], CALCULUS_NAMES[solver.calculus], study.problem.sde
    if read := solver.traits.read:
        said.append(f"{name} was read so: {'; '.join(read.lines)}.")
        if fault := clock.fault(read):
            said.append(f"Its clock is wrong, and was allowed for. {fault}")
    if sde.in_calculus(solver.calculus) is not sde:
        said.append(f"{name} solves {solves} equations, so it got the converted drift.")
    if not solver.given_dW:
        said.append(f"{name} draws its own noise, and has a reference of its own on that.")
    if order is not None and order < _STALLED and sde.noise not in ADDITIVE:
        said.append(
            f"{name} hardly converges, taken as a solver of {solves} equations. "
            "If it solves the other kind, pass --calculus."
        )
    return said
