"""Refuses an equation that a candidate cannot be given or judged on, and says why."""

import numpy as np

from randem.api import own_equation
from randem.arguments import UsageError
from randem.brownian import noise
from randem.equations import Problem, Series
from randem.equations.diffusion import constant
from randem.options import AUTONOMOUS, AUTONOMOUS_G, DIAGONAL, SQUARE, Options
from randem.simulators import for_reading
from randem.simulators.stated import MOST_TOGETHER, StatedEquation
from randem.solvers.traits import Traits


def require_checkable(traits: Traits, stated: StatedEquation, options: Options) -> None:
    """Raises UsageError unless `randem check` can judge the candidate's claim on this equation."""
    if options.large:
        if options.strong_order or options.weak_order != 1:
            raise UsageError("with large arrays or a function of them, only weak order 1 is judged")
        return
    if own_equation.is_too_large_to_judge_whole(stated):
        raise UsageError(
            f"check takes up to {MOST_TOGETHER} variables and noises, or a simulator of arrays"
        )
    is_a_simulator = traits.built_in or traits.fixed_run
    if (stated.has_jumps or stated.has_a_domain) and not is_a_simulator:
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
    values = for_reading.trials(stated, noise.stream(options.seed, "model"))[0].values
    problem = Problem(stated.sde(values), start=stated.start, x0=tuple(stated.x0(values)))
    if options.strong_order == 1.5 and not problem.sde.commutes:
        raise UsageError("strong order 1.5 cannot be shown where the noises do not commute")
    require_solvable(traits, problem)


def require_solvable(traits: Traits, problem: Problem) -> None:
    """Raises UsageError unless the problem is one that the candidate can be given."""
    if traits.fixed_run:
        raise UsageError(f"an order needs code whose step and start can be set. {traits.notes[0]}")
    if traits.built_in:
        return
    sde = problem.sde
    # A function that was read may take the size of its noise as a number, in place of g.
    a_number_will_do = traits.read and sde.noise == "constant" and _g_is_a_multiple_of_I(problem)
    if sde.diffusion is not None and "diffusion" not in traits.takes and not a_number_will_do:
        raise UsageError("the solver has no parameter named diffusion, so it solves only g = I")
    if not traits.any_interval and (problem.start, problem.length) != (0, 1):
        raise UsageError("the solver has no parameter named times, so it solves only on [0, 1]")
    if traits.read:
        is_additive = traits.read.widest == "additive"
        breach = _broken_assumption(problem, set(traits.assumed), is_additive)
        if breach:
            raise UsageError(
                f"the equation {breach}, which the function's calls of f and g rule out"
            )


def _g_is_a_multiple_of_I(problem: Problem) -> bool:
    g = Series(problem.sde, problem.start, problem.centre).g.value
    return bool(g[0, 0]) and np.array_equal(g, g[0, 0] * np.eye(len(g)))


def _broken_assumption(problem: Problem, assumed: set[str], is_additive: bool) -> str | None:
    """How the equation breaks what a function assumes, as seen at two times and two states."""
    d, m = problem.sde.shape
    times = (problem.start, problem.start + problem.length / 3)
    x = problem.centre + np.outer([0, 0.1], np.ones(d))
    diffusion = problem.sde.diffusion or constant(np.eye(d))
    f = np.nan_to_num([problem.sde.drift(t, x) for t in times])  # (times, states, d)
    g = np.nan_to_num([diffusion(t, x) for t in times])  # (times, states, d, m)
    f_reads_t = np.ptp(f, axis=0).any()
    g_reads_t = np.ptp(g, axis=0).any()
    if AUTONOMOUS in assumed and (f_reads_t or g_reads_t):
        return "depends on t"
    if AUTONOMOUS_G in assumed and g_reads_t:
        return "has a g that depends on t"
    if SQUARE in assumed and m != d:
        return "has m != d"
    if DIAGONAL in assumed and (m != d or (g * (1 - np.eye(d))).any()):
        return "has a g that is not diagonal"
    if is_additive and np.ptp(g, axis=1).any():
        return "has a g that depends on x"
    return None
