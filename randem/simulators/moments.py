"""The drift and the higher terms of a step, by extrapolation of its moments to h = 0.

A method has weak order p if the moments of its step are those of the solution up to h^p. So for
each moment of a run's move, the Itô-Taylor series is subtracted, and one coefficient in
e = sqrt(h) of the rest is extrapolated as in expansion.py. Its mean over the paths must be 0.

On each path, such a coefficient is a polynomial in the draws. So with Hermite polynomials of the
draws as control variates, its mean is nearly exact: see controls.py.

A run's first and last steps are often written apart from the others, and so are measured apart.
With M_n the error after n steps:

    a step within a run    (M_4 - M_2) / 2, from which a method's start and end drop out
    the first step         M_1
    the last step          M_5 - M_4, in a run of five steps
    both ends together     2 M_2 - M_4, where the simulator returns end states only
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.local_error import extrapolation
from randem.options import ADDITIVE
from randem.simulators.expansion import SHORT_RUN, MomentExpansion, least_fault, within_the_domain
from randem.simulators.problems import FEW_VARIABLES, Point, groups
from randem.simulators.simulator import Simulator
from randem.stats import hermite
from randem.stats.deviation import Deviation

DRIFT = "drift"
H_SQUARED = 4  # the power of e in a term in h^2
# Each quantity as a message names it, with its moment of the move and its power of e.
MOMENTS = {
    DRIFT: (1, 2),
    "mean, in its term in h^1.5,": (1, 3),
    "mean, in its term in h^2,": (1, H_SQUARED),
    "second moment, in its term in h^2,": (2, H_SQUARED),
    "third moment, in its term in h^2,": (3, H_SQUARED),
}
OF_ORDER_1 = [name for name, (_, power) in MOMENTS.items() if power < H_SQUARED]
OF_ORDER_2 = [name for name, (_, power) in MOMENTS.items() if power == H_SQUARED]
MEAN_OF_ORDER_2 = [name for name in OF_ORDER_2 if MOMENTS[name][0] == 1]
# The drift of single steps. End states show only the sum of the errors of the first and the last.
FIRST_DRIFT = "drift in the first step"
LAST_DRIFT = "drift in the last step"
END_DRIFT = "drift in the first or the last step"
END_STEPS = (FIRST_DRIFT, LAST_DRIFT, END_DRIFT)

_FEWEST_PATHS = 256  # the control variates are fitted to the sample, which must bear them


class Observable(NamedTuple):
    """One of the MOMENTS of a move: that of one variable, or the sum of those of a pair."""

    name: str
    group: tuple[int, ...]

    @property
    def moment(self) -> int:
        return MOMENTS[self.name][0]

    @property
    def power(self) -> int:
        return MOMENTS[self.name][1]


@within_the_domain
def deviations(
    simulator: Simulator,
    point: Point,
    names: list[str],
    *,
    white: bool,
    factor: int,
    level: float,
    among: list[tuple[int, ...]] | None = None,
    more_steps: int = 0,
) -> list[Deviation]:
    """The deviations of the named MOMENTS of a step within a run, and then of the END_STEPS.

    Args:
        names: The quantities. The END_STEPS are measured only together with the DRIFT.
        white: Whether each step of the simulator has draws of its own.
        factor: A factor on the sample size.
        level: The probability with which each confidence interval may fail.
        among: The groups of variables to measure. By default each variable and each pair.
        more_steps: Steps by which each run goes on beyond those that are measured.
    """
    observables = [
        Observable(name, group)
        for name in names
        for group in among or groups(simulator.seen)
        if name in MOMENTS and MOMENTS[name][0] >= len(group)  # a pair adds nothing to the means
    ]
    runs = _ShortRuns.posed(simulator, point, observables, white, factor, level, more_steps)
    asks_for_end_steps = not set(names).isdisjoint(END_STEPS)
    drifts = [observable for observable in observables if observable.name == DRIFT]
    # These two are lazy: each makes its runs only when its first error is asked for.
    errors_after_one = runs.errors(1, list(filter(runs.first_step_counts, observables)))
    errors_after_five = runs.errors(5, drifts)
    within_a_run = []
    at_the_ends = []
    for observable, after_two, after_four in zip(
        observables, runs.errors(2, observables), runs.errors(4, observables), strict=True
    ):
        inner = runs.deviation(observable, (after_four - after_two) / 2)
        if not runs.first_step_counts(observable):
            within_a_run.append(inner)
            continue
        first = runs.deviation(observable, next(errors_after_one))
        if runs.is_one_step:  # randem makes its runs, and so all steps are of one kind
            within_a_run.append(first if first.width < inner.width else inner)
            continue

        # The first step is known far more sharply, above all from end states. It stands for the
        # inner ones, unless they show that its error does not accumulate.
        allowed = 0.0
        if observable.name == DRIFT and not white:
            allowed = _gain_from_sharing(point, observable.group[0])
        inner = _sharper(inner, proxy=replace(first, width=first.width + allowed))
        within_a_run.append(inner)

        if observable.name != DRIFT or not asks_for_end_steps:
            continue
        if simulator.solver.ends_only:
            # Two runs of two steps have a first and a last step more than one run of four.
            both = runs.deviation(observable, 2 * after_two - after_four)
            end_steps = {END_DRIFT: _sharper(both, proxy=first)}
        else:
            last = runs.deviation(observable, next(errors_after_five) - after_four)
            end_steps = {FIRST_DRIFT: first, LAST_DRIFT: last}
        for name, step in end_steps.items():
            at_the_ends.append(_of_an_end_step(name, step, inner, allowed))
    return within_a_run + at_the_ends


@dataclass
class _ShortRuns:
    """The runs of up to five steps from one point."""

    longest: MomentExpansion  # if all states are returned, shorter runs are its beginnings
    point: Point
    paths: int
    power: int  # the highest of e that is measured
    is_one_step: bool  # the user's code takes a single step, and randem has the loop
    white: bool
    level: float

    @classmethod
    def posed(
        cls,
        simulator: Simulator,
        point: Point,
        observables: list[Observable],
        white: bool,
        factor: int,
        level: float,
        more_steps: int,
    ) -> Self:
        power = max(observable.power for observable in observables)
        paths = factor * max(_FEWEST_PATHS, simulator.samples(batched=2**12, per_path=2**9))
        read = simulator.solver.traits.read
        is_one_step = bool(read and read.one_step)
        # Where all states are seen, a fifth step keeps the fourth from being the last.
        n = SHORT_RUN if simulator.solver.ends_only or is_one_step else SHORT_RUN + 1
        longest = MomentExpansion.posed(simulator, point, n + more_steps, paths, power)
        return cls(longest, point, paths, power, is_one_step, white, level)

    def first_step_counts(self, observable: Observable) -> bool:
        """Whether this observable must be right in the first step of a run too.

        A multistep method may open with a step of lower order, whose term in h^2 is no fault.
        """
        return self.is_one_step or observable.power < H_SQUARED

    def errors(self, n: int, observables: list[Observable]) -> Iterator[Array]:
        """The error of each observable after n steps, (nodes, paths)."""
        run = self.longest
        if run.simulator.solver.ends_only and n < SHORT_RUN:
            run = MomentExpansion.posed(run.simulator, self.point, n, self.paths, self.power)
        yield from _controlled_errors(run, n, observables, self.white)

    def deviation(self, observable: Observable, errors: Array) -> Deviation:
        return _deviation(self.longest, observable, errors, self.level)


def _along(point: Point, group: tuple[int, ...]) -> Array:
    """The direction (d,) that adds up the group's variables, each in its spread."""
    return np.isin(np.arange(len(point.x0)), group) / point.spread


def _controlled_errors(
    run: MomentExpansion, n: int, observables: list[Observable], white: bool
) -> Iterator[Array]:
    """The error of each observable after n steps, less its fit to the controls: (nodes, paths).

    The observables share one set of controls. But many variables have too many pairs for that, and
    so each of their higher moments gets a few controls of its own, and is made when asked for.
    """
    point = run.point
    state = -1 if run.simulator.solver.ends_only else n
    moves_by_variable = np.moveaxis(run.moves[:, :, state], -1, 0).copy()
    t = n * point.time * run.nodes[:, None] ** 2
    normals = run.normals(n, white)

    def error(observable: Observable) -> Array:
        in_t, in_t2 = point.series.moments(_along(point, observable.group))[observable.moment]
        move = sum(moves_by_variable[i] for i in observable.group)
        # Products are many times faster than NumPy's third power.
        return math.prod([move] * observable.moment) - (in_t * t + in_t2 * t**2)

    degree = max(observable.power for observable in observables)
    has_few_variables = run.simulator.seen <= FEW_VARIABLES
    sharing = [
        observable for observable in observables if observable.moment == 1 or has_few_variables
    ]
    with_shared_controls = {}
    if sharing:
        errors = _less_their_fit(list(map(error, sharing)), normals.products(degree))
        with_shared_controls = dict(zip(sharing, errors, strict=True))
    for observable in observables:
        if observable in with_shared_controls:
            yield with_shared_controls[observable]
        else:
            controls = normals.along(_along(point, observable.group), degree)
            yield _less_their_fit([error(observable)], controls)[0]


def _less_their_fit(errors: list[Array], controls: Array) -> Array:
    """Each error (nodes, paths) less its fit to the controls (paths, controls), stacked."""
    values = np.stack(errors, axis=-1)[:, :, None]
    return np.moveaxis(hermite.controlled(values, controls[:, None]), -1, 0)


def _deviation(
    run: MomentExpansion, observable: Observable, errors: Array, level: float
) -> Deviation:
    """The observable's coefficient in the user's units, from a step's errors (nodes, paths)."""
    point = run.point
    group, moment, power = observable.group, observable.moment, observable.power
    # The last node is left out. The draws in the controls are recovered from it above all, so its
    # error is no independent evidence.
    nodes = run.nodes[:-1]
    errors = errors[:-1]
    allowance = run.rounding[:-1] + _hidden_errors(run, moment, errors.shape[1], level)
    bounds = extrapolation.mean(nodes, errors[..., None], power, allowance, level)
    error = float(bounds.estimate(errors).mean())
    floor = least_fault(run.simulator, power)
    is_certain = bounds.exceeds(floor)
    width = abs(error) - bounds.lower if is_certain else bounds.upper - abs(error)

    # The sum of two variables has no unit of the user's, and stays in their spreads.
    size = point.spread[group[0]] ** moment if len(group) == 1 else 1
    unit = size / point.time ** (power / 2)
    stated = 0.0  # a moment of the solution has only whole powers of h
    if power % 2 == 0:
        coefficient = point.series.moments(_along(point, group))[moment][power // 2 - 1]
        stated = coefficient * point.time ** (power / 2) * unit
    return Deviation(
        observable.name,
        group,
        point,
        found=stated + error * unit,
        stated=stated,
        width=abs(width) * unit,
        unit=unit,
        floor=floor,
        certain=is_certain,
    )


def _hidden_errors(run: MomentExpansion, moment: int, paths: int, level: float) -> Array:
    """A bound, at each node but the last, on errors of a mean that its scatter does not show."""
    point = run.point
    eps = run.simulator.solver.eps
    nodes = run.nodes[:-1]
    smallest = run.nodes[-1]
    hidden = np.zeros(len(nodes))
    if run.simulator.jumps:
        # A branch of the probability p is missed by all paths with the chance exp(-p paths). That
        # is above the level for p < -log(level) / paths. The branch changes a move by about e.
        hidden += nodes**moment * -np.log(level) / paths
    # The variance of the recovered draws is rounded by eps / e^2 at the smallest node. Their
    # squares, as controls, carry that into the term in e^2.
    if moment > 1 or point.sde.noise not in ADDITIVE:
        hidden += eps * (nodes / smallest) ** 2
    # The draws are read off the last nodes. Under weak noise, all paths round alike there.
    size = np.abs(point.x0 / point.spread).max()
    hidden += 2 * eps * size / smallest * nodes**moment
    return hidden


def _agree(one: Deviation, other: Deviation) -> bool:
    """Whether the two confidence intervals overlap."""
    return abs(one.found - other.found) <= one.width + other.width


def _sharper(direct: Deviation, proxy: Deviation) -> Deviation:
    """The measurement to use for a quantity that another one, the `proxy`, may stand for.

    It is the proxy if that has the narrower interval and the two intervals overlap.
    """
    return proxy if proxy.width < direct.width and _agree(direct, proxy) else direct


def _gain_from_sharing(point: Point, i: int) -> float:
    """A bound on the drift that a step gains from a draw that it shares with the step before.

    It is the Itô correction, sum_j L_j g_ij / 2. The first step of a run must do without it.
    """
    return float(abs(np.trace(np.array(point.series.L_g)[:, i])) / 2)


def _of_an_end_step(name: str, step: Deviation, inner: Deviation, allowed: float) -> Deviation:
    """The deviation of the drift of an end step, which may be off by `allowed`.

    It is a fault of that step only if it also differs from the drift of an `inner` step.
    """
    floor = step.floor + allowed / step.unit
    is_certain = step.certain and not _agree(step, inner)
    return replace(step, quantity=name, floor=floor, certain=is_certain)
