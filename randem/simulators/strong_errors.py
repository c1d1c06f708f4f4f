"""The strong error of a simulator that is given its noise, beside the Itô-Taylor series.

Strong order p needs the error of a step to have no term in e = sqrt(h) up to e^(2p). `pathwise`
extrapolates those terms on each path. As a second test, `stages` measures the global error at
finite steps, to which convergence/backstop.py fits a slope.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, stream
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.reference import series_scheme
from randem.convergence.study import Errors
from randem.local_error import extrapolation
from randem.simulators.expansion import SHORT_RUN, MomentExpansion, least_fault, within_the_domain
from randem.simulators.problems import Point
from randem.simulators.simulator import FEW_PATHS, Simulator
from randem.solvers.inputs import Inputs

_LONG_RUN = 32  # steps
# From the short run to the long one, an error that accumulates grows as the root of the steps, and
# one that cancels does not grow. This factor is halfway between, in the logarithm.
_GROWTH = (_LONG_RUN / SHORT_RUN) ** 0.25
_PATHS = (128, 128, 256, 512)  # in each sample of `stages`
_LOST = 0.01  # of the paths may leave the domain, where the equation does not say what is right
_HALVINGS = 6  # of the horizon, at most, to keep the paths inside


class PathwiseError(NamedTuple):
    """The error of one step is about `size` h^(power / 2), in the user's units."""

    point: Point
    variable: int
    power: int  # of e
    size: float


class _RunErrors(NamedTuple):
    """A run's end states less those of the series, on the same noise."""

    run: MomentExpansion
    errors: Array  # (nodes, paths, variables), in the spreads

    def coefficient(self, power: int, variable: int) -> extrapolation.Bounds:
        """Bounds on the root mean square of the coefficient of e^power."""
        values = self.errors[..., variable]
        return extrapolation.size(self.run.nodes, values, power, self.run.rounding)


def _driving_noise(simulator: Simulator, point: Point, inputs: Inputs) -> Levy:
    """The noise that drives the equation, when the simulator is given that of `inputs`.

    Where the equation correlates two noises, the simulator may mix its independent ones by any
    root. That root is g Q for a rotation Q, which orthogonal Procrustes analysis finds.
    """
    noise = inputs.with_areas().noise
    if not (point.stated.correlated and simulator.solver.traits.built_in):
        return noise
    seen = simulator.seen
    trial = simulator.pose(point, 1, simulator.tiny**1.5 * point.time, FEW_PATHS)
    moves = simulator.moves(trial)[:, -1] - point.drift[:seen] * trial.h
    own_root = np.linalg.lstsq(trial.noise.dW[:, 0], moves)[0].T
    g = point.series.g.value[:seen]
    left, _, right = np.linalg.svd((g.T / point.noise[:seen] ** 2) @ own_root)
    Q = left @ right
    return Levy(noise.dW @ Q.T, noise.dH @ Q.T, Q @ noise.dA @ Q.T)


@within_the_domain
def pathwise(simulator: Simulator, point: Point, order: float) -> PathwiseError | None:
    """The lowest term of the error that the strong order rules out and that accumulates, if any."""
    short = _expanded_errors(simulator, point, SHORT_RUN)
    floor = least_fault(simulator, 3)
    for power in range(1, round(2 * order) + 1):
        for i in range(simulator.seen):
            in_few_steps = short.coefficient(power, i)
            if not in_few_steps.exceeds(floor):
                continue
            in_many_steps = _expanded_errors(simulator, point, _LONG_RUN).coefficient(power, i)
            if in_many_steps.lower > _GROWTH * in_few_steps.lower:
                in_one_step = in_few_steps.lower / SHORT_RUN**0.5
                size = in_one_step * point.spread[i] / point.time ** (power / 2)
                return PathwiseError(point, i, power, size)
    return None


def _expanded_errors(simulator: Simulator, point: Point, n: int) -> _RunErrors:
    """The errors of fresh runs of n steps. A longer run takes smaller nodes, to stay as smooth."""
    run = MomentExpansion.posed(simulator, point, n, FEW_PATHS, power=4)
    run = replace(run, nodes=run.nodes / (n // SHORT_RUN) ** (1 / 3))
    noise = _driving_noise(simulator, point, run.inputs)
    true_ends = []
    for e in run.nodes:
        inputs = run.at(e)
        scaled = noise.scaled(np.full(n, e**2))
        solution = series_scheme(point.sde, inputs.x0, inputs.times, scaled, stream(0), False)
        true_ends.append(solution.states[:, -1])
    true_moves = (np.array(true_ends) - point.x0) / point.spread
    return _RunErrors(run, run.moves[:, :, -1] - true_moves[..., : simulator.seen])


def stages(simulator: Simulator, point: Point, steps: tuple[int, ...]) -> Iterator[Errors]:
    """Ever larger samples of the global error, for each number of steps, in the spreads.

    The horizon is the equation's time scale, or as much of it as the paths stay in the domain.
    """
    horizon = point.time
    for _ in range(_HALVINGS):
        errors = _global_errors(simulator, point, horizon, steps[0], _PATHS[0])
        if np.isnan(errors).mean() < _LOST:
            break
        horizon /= 2
    # The roundings of the steps add up as a random walk.
    floor = simulator.solver.eps * np.sqrt(steps) * (1 + np.abs(point.x0 / point.spread).max())
    for paths in _PATHS:
        errors = np.column_stack(
            [_global_errors(simulator, point, horizon, n, paths) for n in steps]
        )
        yield Errors(steps, errors[np.isfinite(errors).all(axis=1)], floor)


def _global_errors(simulator: Simulator, point: Point, horizon: float, n: int, paths: int) -> Array:
    """Each path's distance from the series after n steps, (paths,).

    It is NaN for a path that leaves the domain, and for all paths if the simulator raises.
    """
    seen = simulator.seen
    inputs = replace(simulator.pose(point, n, horizon / n, paths).with_areas(), may_blow_up=True)
    noise = _driving_noise(simulator, point, inputs)
    solution = series_scheme(point.sde, inputs.x0, inputs.times, noise, simulator.rng, False)
    true_moves = (solution.states[:, -1] - point.x0)[:, :seen]
    try:
        moves = simulator.moves(inputs)[:, -1]
    except Misbehaviour as trouble:
        if not trouble.raised:
            raise
        return np.full(paths, np.nan)
    return np.linalg.norm((moves - true_moves) / point.spread[:seen], axis=1)
