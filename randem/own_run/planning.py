"""Plans the run that a function's user makes.

The function's defaults and the user's bindings give the values, the horizon and the step. What they
leave open is chosen here. Values are drawn, and those are preferred under which the solution keeps
away from boundaries.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.end_states.reference import RATIO, ReferenceRun
from randem.own_run import horizon
from randem.own_run.plan import USUAL_STEPS, Plan
from randem.reading.bindings import Drawn
from randem.reading.own import INEXACT
from randem.simulators import habits, points
from randem.simulators.problems import Point
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import Simulator
from randem.simulators.stated import StatedEquation

# The most steps of a run. A Python loop inside the function takes some seconds for the first of
# these. The second is for code that takes one step a call, or that calls randem's coefficients,
# where a step costs more. The third is for end states alone, which need hundreds of paths.
_MOST_STEPS_IN_ITS_LOOP = 2**20
_MOST_STEPS_IN_OUR_LOOP = 2**17
_MOST_STEPS_FOR_ENDS = 2**14
# The most steps where the horizon is randem's choice, and so is not worth a long wait.
_MOST_STEPS_TO_A_CHOSEN_HORIZON = 2**13

# So many sets of values are drawn, and so many of those are made into plans to run.
_DRAWN_SETS = 24
_MOST_PLANS = 3
# The paths, and the fewest coarse steps, of the trial that shows whether a plan meets a boundary.
_TRIAL_PATHS = 256
_FEWEST_TRIAL_STEPS = 8
# The range of the factor on a default in `near`. It is far enough from 1 to show a missing factor.
_NEAR_FACTORS = (0.55, 0.8)


def plans(
    simulator: Simulator, stated: StatedEquation, defaults: dict[str, float]
) -> Iterator[Plan]:
    """The one plan at the function's own values, or else a few at drawn ones, the best first."""
    drawn = _names_to_draw(simulator, stated, defaults)
    own_start = simulator.solver.traits.own.start
    t0 = stated.start
    if stated.end is None and own_start is not None:
        t0 = own_start
    value_sets = stated.drawn(simulator.rng, _DRAWN_SETS if drawn else 1)
    candidates = [Point(stated, values | defaults, t0) for values in value_sets]
    if drawn:
        yield from _clearest_first(simulator, candidates, drawn)
        return
    point = candidates[0]
    with suppress(Misbehaviour):  # the run itself will show that
        point = points.started(simulator, point)
    yield _planned(simulator, point, drawn)


def near(simulator: Simulator, stated: StatedEquation, defaults: dict[str, float]) -> Plan | None:
    """A plan from the function's own start, with each parameter somewhat under its default.

    Values of another size could lead past a guard that its user never meets. A default of 0 has no
    size, and is drawn as usual. None if no value would change, or the function refuses them.
    """
    values = {name: value for name, value in defaults.items() if name in stated.variables}
    scaled = [name for name in stated.parameters if defaults.get(name)]
    for name in scaled:
        factor = simulator.rng.uniform(*_NEAR_FACTORS)
        values[name] = float(f"{defaults[name] * factor:.3g}")
    plan = next(plans(simulator, stated, values), None)
    if plan is None:
        return None
    changed = {*plan.drawn, *scaled}
    if not changed:
        return None
    # The function may clip its start at the new values, as a population above a smaller capacity.
    if next(_accepted(simulator, [plan.point]), None) is None:
        return None
    return replace(
        plan,
        drawn=tuple(name for name in stated.names if name in changed),
        is_clear=plan.is_clear and not _share_at_a_boundary(simulator, plan),
    )


def _names_to_draw(
    simulator: Simulator, stated: StatedEquation, defaults: dict[str, float]
) -> tuple[str, ...]:
    """The starts and the parameters that neither the user nor the function gives a value."""
    fixed = {name for name, value in stated.bound.items() if not isinstance(value, Drawn)}
    fixed |= set(defaults)
    built_in = simulator.solver.traits.built_in
    if built_in:
        fixed |= set(stated.variables) - set(built_in.settable)
    return tuple(name for name in stated.names if name not in fixed)


def _clearest_first(
    simulator: Simulator, candidates: list[Point], drawn: tuple[str, ...]
) -> Iterator[Plan]:
    """A few plans: those that keep clear of boundaries, and then those that meet them least."""
    clear_plans = 0
    unclear: list[tuple[float, Plan]] = []
    for point in _accepted(simulator, candidates):
        plan = _planned(simulator, point, drawn)
        share = _share_at_a_boundary(simulator, plan)
        if share:
            unclear.append((share, replace(plan, is_clear=False)))
            continue
        yield plan
        clear_plans += 1
        if clear_plans == _MOST_PLANS:
            return
    unclear.sort(key=lambda share_and_plan: share_and_plan[0])
    for _, plan in unclear[: _MOST_PLANS - clear_plans]:
        yield plan


def _accepted(simulator: Simulator, candidates: Iterable[Point]) -> Iterator[Point]:
    """The points where the equation has a value, and the function neither refuses nor clips."""
    always_clips = simulator.rounding or habits.is_clipped(simulator, simulator.points[0])
    for candidate in candidates:
        with MayRefuse():
            point = points.started(simulator, candidate)
            if not point.is_finite:
                continue
            points.try_out(simulator, point, horizon.time_scale(point, 1))
            if always_clips or not (point.smooth and habits.is_clipped(simulator, point)):
                yield point


def _share_at_a_boundary(simulator: Simulator, plan: Plan) -> float:
    """The share of the paths that meet a boundary in a trial run of the reference.

    Its steps are coarse, so that its paths stray further than the solution's.
    """
    coarse_steps = max(_FEWEST_TRIAL_STEPS, plan.resolving_steps // RATIO**2)
    trial = ReferenceRun.integrate(
        plan.point.sde.with_its_diffusion(),
        plan.starts(_TRIAL_PATHS),
        plan.span,
        RATIO * coarse_steps,
        simulator.rng,
    )
    return max(trial.left_the_domain, trial.stranded, trial.lost_their_noise)


def _planned(simulator: Simulator, point: Point, drawn: tuple[str, ...]) -> Plan:
    """The plan from this point, with the function's own horizon and step wherever it has them."""
    own = simulator.solver.traits.own
    own_length = _own_length(simulator, point.stated)
    length = horizon.chosen_length(point) if own_length is None else own_length
    own_steps = own.steps
    if own.step:
        own_steps = max(1, int(length / own.step + INEXACT))
        length = own_steps * own.step
    plan = Plan(
        point,
        length,
        steps=_usual_steps(point, length) if own_steps is None else own_steps,
        drawn=drawn,
        is_own_horizon=own_length is not None,
        is_own_step=own_steps is not None,
        full_length=length,
    )
    plan = _within(plan, _most_steps(simulator, plan))

    is_own_grid = own.times[:1] == (point.t0,) and len(own.times) == plan.steps + 1
    if is_own_grid and min(np.diff(own.times)) > 0:
        return replace(plan, grid=own.times)
    return plan


def _own_length(simulator: Simulator, stated: StatedEquation) -> float | None:
    """The length in time that the function gives, or else the equation. None if neither does."""
    own = simulator.solver.traits.own
    if own.end is not None:
        return own.end - (own.start or 0.0)
    if stated.end is not None:
        return stated.end - stated.start
    return None


def _usual_steps(point: Point, length: float) -> int:
    """The steps that randem chooses for a run of this length."""
    return max(USUAL_STEPS, horizon.resolving_steps(point, length))


def _most_steps(simulator: Simulator, plan: Plan) -> int:
    """The most steps that a check can wait for."""
    if not plan.is_own_horizon:
        return _MOST_STEPS_TO_A_CHOSEN_HORIZON
    if simulator.solver.ends_only:
        return _MOST_STEPS_FOR_ENDS
    traits = simulator.solver.traits
    has_its_own_loop = traits.built_in and traits.read and not traits.read.one_step
    return _MOST_STEPS_IN_ITS_LOOP if has_its_own_loop else _MOST_STEPS_IN_OUR_LOOP


def _within(plan: Plan, most_steps: int) -> Plan:
    """The plan with at most so many steps: larger ones if those will do, or a shorter run."""
    if plan.steps <= most_steps:
        return plan
    enough = _usual_steps(plan.point, plan.length)
    if enough <= most_steps:
        caveat = f"its own {plan.steps:,} steps are too many, so {enough:,} were taken"
        return replace(plan, steps=enough, is_own_step=False, caveat=caveat)
    return replace(plan, steps=most_steps, length=plan.length * most_steps / plan.steps)
