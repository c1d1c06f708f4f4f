"""The run that a function's user makes: its values, its horizon and its step.

What the user has not fixed is chosen here. Values are drawn, and those are preferred under which
the solution keeps away from boundaries.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.end_states.reference import RATIO, ReferenceRun
from randem.martingale_problem.steps import coefficients
from randem.reading.bindings import Drawn
from randem.reading.own import INEXACT
from randem.simulators import habits, points
from randem.simulators.problems import Point, listed
from randem.simulators.simulator import FEW, Simulator
from randem.simulators.stated import Stated

_STEPS_PER_SCALE = 16  # in the time over which f and g change
USUAL_STEPS = 256  # where it has no step of its own
_MOST_CHOSEN_STEPS = 2**13
# A Python loop takes some seconds for so many steps. Where randem makes the loop, each step costs
# more, and end states need hundreds of paths.
_MOST_STEPS, _MOST_STEPS_IN_OUR_LOOP, _MOST_STEPS_FOR_ENDS = 2**20, 2**17, 2**14
_DRAWS, _TRIED = 24, 3  # sets of values: those that are drawn, and those that are run
_TRIAL_PATHS = 256
_NEAR = (0.55, 0.8)  # times a default: far enough from 1 to show a missing factor
# A dependence on t of the size D = integral of (change in f / g)^2 dt shows in N paths by
# sqrt(N D) standard errors. Under the first size it could go unseen, and the second is ample.
_FAINT, _PLAIN = 0.05, 0.25
_LATEST = 4096  # to which a horizon of 1 is stretched
_POLE = 2  # a smooth change does not grow by this factor from one time to one that is 1% later


@dataclass(frozen=True)
class Plan:
    point: Point
    length: float  # in time
    steps: int
    drawn: tuple[str, ...]  # the names that have no own value
    is_own_horizon: bool
    is_own_step: bool
    wanted: float  # the length that it should cover. It is shorter only if that takes too long
    caveat: str | None = None  # that its own step was not taken
    grid: tuple[float, ...] = ()  # its own times, which may be uneven
    is_clear: bool = True  # the solution keeps away from boundaries

    @property
    def end(self) -> float:
        return self.point.t0 + self.length

    @property
    def resolving_steps(self) -> int:
        return _resolving_steps(self.point, self.length)

    @property
    def values_in_words(self) -> str:
        drawn = [f"{name} = {self.point.values[name]:.4g}" for name in self.drawn]
        if not drawn:
            return "its own values"
        rest = ", and otherwise its own values" if len(drawn) < len(self.point.values) else ""
        return f"the drawn {listed(drawn)}{rest}"

    def shortened(self, share: float) -> "Plan":
        """With the same step, and at least one."""
        steps = max(1, round(share * self.steps))
        length = float(self.times(self.steps)[steps]) - self.point.t0
        return replace(self, length=length, steps=steps, grid=self.grid[: steps + 1])

    def times(self, steps: int) -> Array:
        """Its own grid is divided or thinned evenly."""
        if not self.grid:
            return np.linspace(self.point.t0, self.end, steps + 1)
        return np.interp(np.linspace(0, self.steps, steps + 1), range(self.steps + 1), self.grid)

    @property
    def depends_on_t(self) -> bool:
        times = self.point.t0 + self.wanted * np.linspace(0, 1, 257)
        return bool((np.array(_changes_with_t(self.point, times)) > 0).any())


def plans(simulator: Simulator, stated: Stated, defaults: dict[str, float]) -> Iterator[Plan]:
    """One if all values are its own. Or else a few, of which those that keep clear come first."""
    built_in = simulator.solver.traits.built_in
    fixed = {name for name, value in stated.bound.items() if not isinstance(value, Drawn)}
    fixed |= {*stated.variables} - {*built_in.settable} if built_in else set()
    drawn = tuple(name for name in stated.names if name not in {*fixed, *defaults})
    t0 = simulator.solver.traits.own.start if stated.end is None else None
    values = [each | defaults for each in stated.drawn(simulator.rng, _DRAWS if drawn else 1)]
    candidates = (Point(stated, each, stated.start if t0 is None else t0) for each in values)
    if not drawn:
        point = next(candidates)
        with suppress(Misbehaviour):  # the run itself will show that
            point = points.started(simulator, point)
        yield _planned(simulator, point, drawn)
        return
    clear, others = 0, []
    for point in _accepted(simulator, candidates):
        plan = _planned(simulator, point, drawn)
        if share := _share_at_a_boundary(simulator, plan):
            others.append((share, replace(plan, is_clear=False)))
            continue
        yield plan
        if (clear := clear + 1) == _TRIED:
            return
    others.sort(key=lambda pair: pair[0])
    yield from (plan for _, plan in others[: _TRIED - clear])


def near(simulator: Simulator, stated: Stated, defaults: dict[str, float]) -> Plan | None:
    """From its own start, with each parameter that has a default drawn to be somewhat smaller.

    Values of another size could lead past a guard that its user never meets. A default of 0 has no
    size, and is drawn as usual.
    """
    values = {name: value for name, value in defaults.items() if name in stated.variables}
    scaled = [name for name in stated.parameters if defaults.get(name)]
    for name in scaled:
        values[name] = float(f"{defaults[name] * simulator.rng.uniform(*_NEAR):.3g}")
    found = next(plans(simulator, stated, values), None)
    if found is None or not (drawn := {*found.drawn, *scaled}):
        return None
    if not any(_accepted(simulator, iter([found.point]))):  # as a start above a smaller capacity
        return None
    is_clear = found.is_clear and not _share_at_a_boundary(simulator, found)
    names = tuple(name for name in stated.names if name in drawn)
    return replace(found, drawn=names, is_clear=is_clear)


def _accepted(simulator: Simulator, candidates: Iterator[Point]) -> Iterator[Point]:
    """Those at which the equation has a value, and which the function neither refuses nor clips."""
    always_clipped = simulator.rounding or habits.is_clipped(simulator, simulator.points[0])
    for point in candidates:
        try:
            point = points.started(simulator, point)
            if not np.isfinite(point.drift + point.covariance).all():
                continue
            simulator.moves(simulator.pose(point, 4, _time_scale(point, 1) / 64, FEW))
            if always_clipped or not (point.smooth and habits.is_clipped(simulator, point)):
                yield point
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal:
                raise


def _share_at_a_boundary(simulator: Simulator, plan: Plan) -> float:
    """Of the paths of a coarse Euler run, which strays further than the solution."""
    starts = np.tile(plan.point.x0, (_TRIAL_PATHS, 1))
    sde = plan.point.sde.with_its_diffusion()
    steps = RATIO * max(8, plan.resolving_steps // RATIO**2)
    found = ReferenceRun.of(sde, starts, (plan.point.t0, plan.end), steps, simulator.rng)
    return max(found.left, found.stranded, found.stilled)


def _planned(simulator: Simulator, point: Point, drawn: tuple[str, ...]) -> Plan:
    own, stated = simulator.solver.traits.own, point.stated
    step, steps = own.step, own.steps
    if own.end is not None:
        wanted = own.end - (own.start or 0.0)
    elif stated.end is not None:
        wanted = stated.end - stated.start
    else:
        wanted = _horizon(point)
    is_own_horizon = own.end is not None or stated.end is not None
    length = wanted
    if step:
        steps = max(1, int(wanted / step + INEXACT))
        wanted = length = steps * step
    is_own_step = steps is not None
    most = _most_steps(simulator) if is_own_horizon else _MOST_CHOSEN_STEPS
    caveat = None
    if steps is None or steps > most:
        needed = max(USUAL_STEPS, _resolving_steps(point, wanted))
        if needed <= most:
            caveat = steps and f"its own {steps:,} steps are too many, so {needed:,} were taken"
            steps, is_own_step = needed, False
        else:
            steps, length = most, wanted * most / (steps or needed)
    plan = Plan(point, length, steps, drawn, is_own_horizon, is_own_step, wanted, caveat or None)
    is_its_grid = own.times[:1] == (point.t0,) and len(own.times) == steps + 1
    return replace(plan, grid=own.times) if is_its_grid and min(np.diff(own.times)) > 0 else plan


def _most_steps(simulator: Simulator) -> int:
    traits = simulator.solver.traits
    if simulator.solver.ends_only:
        return _MOST_STEPS_FOR_ENDS
    has_its_own_loop = traits.built_in and traits.read and not traits.read.one_step
    return _MOST_STEPS if has_its_own_loop else _MOST_STEPS_IN_OUR_LOOP


def _time_scale(point: Point, length: float) -> float:
    """Over which f and g change at the start, up to the length of the run."""
    return replace(point, longest=length, heeds_the_domain=False).time_or_longest


def _resolving_steps(point: Point, length: float) -> int:
    """A power of two, with which each step is short beside that time scale."""
    steps = _STEPS_PER_SCALE * length / _time_scale(point, length)
    return int(2 ** np.ceil(np.log2(steps)))


def _horizon(point: Point) -> float:
    """1, or the first time by which the equation shows a dependence on t that is too faint there.

    An equation that soon afterwards has a pole or no value is meant for [0, 1], as a bridge is.
    """
    times = np.concatenate([np.linspace(0, 1, 64, endpoint=False), np.geomspace(1, _LATEST, 769)])
    in_drift, in_variance = _changes_with_t(point, point.t0 + times)
    sizes = (in_drift * np.gradient(times)).cumsum() + np.maximum.accumulate(in_variance)
    plain = times[sizes >= _PLAIN]
    if not (sizes[times < 1].max() < _FAINT and plain.size):
        return 1.0
    soon = (in_drift + in_variance)[(times >= plain[0]) & (times <= 2 * plain[0])]
    has_a_pole = (soon[1:] > _POLE * np.maximum.accumulate(soon)[:-1]).any()
    if has_a_pole or not np.isfinite(soon).all():
        return 1.0
    return float(f"{plain[0]:.2g}")


@np.errstate(all="ignore")
def _changes_with_t(point: Point, times: Array) -> tuple[Array, Array]:
    """From the first time to each, near the start: (change in f / g)^2, and the share by which the
    covariance changes. Each is that of the variable in which it is largest."""
    offset = point.spread / 4 if point.smooth else 0
    x = np.repeat(np.transpose([point.x0, point.x0 + offset])[..., None], len(times), axis=2)
    found = coefficients(point.sde.with_its_diffusion(), np.tile(times, (2, 1)), x)
    f, a, rho = found.f, found.a, np.nan_to_num(found.correlations())
    first_f, first_a = f[..., :1], a[..., :1]
    sizes = np.where(first_a > 0, first_a, np.maximum(first_f**2, np.finfo(float).tiny))
    in_drift = (f - first_f) ** 2 / sizes
    in_variance = np.concatenate([np.abs(a - first_a) / sizes, np.abs(rho - rho[..., :1])])
    return in_drift.max(axis=(0, 1)), in_variance.max(axis=(0, 1))
