"""The drift of tiny steps of large arrays.

As in simulators/expansion.py, a path's move under one seed is a e + b e^2 + ..., with
e = sqrt(h / T). The drift is the mean of b / T, and b comes from the polynomial through four nodes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.large_arrays.quantities import DRIFT, ONE_DRIFT, suspects
from randem.large_arrays.simulator import FEWEST_PATHS, STEPS, LargeSimulator
from randem.large_arrays.sites import Site
from randem.simulators import first_step
from randem.simulators.expansion import SHORT_RUN
from randem.simulators.first_step import FirstStepExpansion
from randem.simulators.increments import from_zero
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold

_NODES = 2.0 ** -np.arange(5, 9)  # of e
# A smaller error in a drift is no fault, in the unit spread / T. It lies above the terms that the
# polynomial leaves out.
_FLOOR = 1e-3


class DriftSample(NamedTuple):
    drifts: Array  # (paths, d): the drift that each path shows
    error: Array  # (d,): a bound on the error of their mean, from extrapolation and rounding


def sample(simulator: LargeSimulator, site: Site, factor: float) -> DriftSample:
    """A fresh sample, of `factor` times the usual size.

    The error of the extrapolation is its difference from one that lacks the largest node.
    """
    nodes = _NODES * (4 if simulator.is_single else 1)  # to stand out of float32's rounding
    weights = _weights_of_e2(nodes)
    cruder_weights = np.concatenate([[0.0], _weights_of_e2(nodes[1:])])
    times = site.stated.start + site.time * np.arange(SHORT_RUN + 1.0)
    drifts = []
    differences = []
    for paths in simulator.calls(site, SHORT_RUN * len(nodes), factor):
        runs = simulator.at_nodes(simulator.inputs(site, times, paths), nodes)
        steps = np.array([_mean_step(states) for states in runs])
        drifts.append(np.tensordot(weights, steps, 1) / site.time)
        differences.append(np.tensordot(weights - cruder_weights, steps, 1) / site.time)
    of_extrapolation = np.abs(np.concatenate(differences).mean(axis=0))
    of_rounding = simulator.eps * np.abs(weights).sum() * np.abs(site.x0) / site.time
    return DriftSample(np.concatenate(drifts), of_extrapolation + of_rounding)


def _weights_of_e2(nodes: Array) -> Array:
    """The weights that give b from the values of a e + b e^2 + ... at the nodes."""
    return np.linalg.inv(np.vander(nodes, increasing=True) * nodes[:, None])[1]


def _mean_step(states: Array) -> Array:
    """The mean move of steps 3 and 4, (paths, d), which leaves out how a method starts.

    If only the end states are returned, it is the mean of all four steps.
    """
    if states.shape[1] > 2:
        return (states[:, 4] - states[:, 2]) / 2
    return (states[:, 1] - states[:, 0]) / SHORT_RUN


def deviations(
    simulator: LargeSimulator, site: Site, factor: int, *, level: float
) -> list[Deviation]:
    """The deviations of each variable's pooled drift, and then of single coordinates' drifts.

    Each variable is pooled twice: with the signs of f, which shows a wrong factor, and as it is,
    which shows a constant. The pooled tests have half of the `level`.
    """
    drifts, error = sample(simulator, site, factor)
    paths = len(drifts)
    units = site.spread / site.time
    critical = threshold(level / 4 / len(site.stated.shapes))
    pooled = []
    for k, (_, part) in enumerate(site.blocks()):
        residuals = (drifts[:, part] - site.f[part]) / units[part]
        floor = _FLOOR + np.mean(error[part] / units[part])
        for j, signs in enumerate((np.sign(site.f[part]), np.ones(1))):
            by_path = (signs * residuals).mean(axis=1)
            width = critical * by_path.std() / np.sqrt(paths)
            pooled.append(from_zero(DRIFT, (k, j), site, by_path.mean(), width, floor))
    return pooled + suspects(
        ONE_DRIFT,
        site,
        measured=drifts.mean(axis=0),
        stated=site.f,
        widths=threshold(level / 2 / len(units)) * drifts.std(axis=0) / np.sqrt(paths) + error,
        units=units,
        floor=_FLOOR,
    )


def first_steps(simulator: LargeSimulator) -> list[FirstStepExpansion]:
    """The first step at each site where it gives an answer, for simulators/powers.py to explain."""
    expanded = []
    for site in simulator.sites:
        with suppress(Misbehaviour):
            expanded.append(_first_step(simulator, site))
    return expanded


def _first_step(simulator: LargeSimulator, site: Site) -> FirstStepExpansion:
    nodes = first_step.nodes(simulator.is_single)
    t0 = site.stated.start
    paths_in_a_call = next(simulator.calls(site, STEPS * len(nodes), 1))
    paths = max(paths_in_a_call, FEWEST_PATHS // 2)
    inputs = simulator.inputs(site, t0 + site.time * np.arange(2.0), paths)
    moves = np.array([states[:, -1] - site.x0 for states in simulator.at_nodes(inputs, nodes)])
    return FirstStepExpansion(
        problem=site,
        t0=t0,
        drift=site.f,
        noise=site.g,
        nodes=nodes,
        moves=moves,
        eps=simulator.eps,
        place=lambda coordinate: str(site),
    )
