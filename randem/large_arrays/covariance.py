"""The covariance and the independence of tiny steps of large arrays.

As in simulators/increments.py, a covariance is what a further step adds to that of a run. For two
quantities a and b of a step, with a' and b' those of the step before, it is the mean of

    a b + a b' + a' b.

Shapes: z stands for `LargeSimulator.residuals`, (paths, steps, d).
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.large_arrays.quantities import (
    COPIES,
    DIRECTION,
    LAG,
    NEIGHBOURS,
    ONE_PAIR,
    ONE_VARIANCE,
    PAIRED,
    PATHS,
    VARIANCE,
    suspects,
)
from randem.large_arrays.simulator import STEPS, LargeSimulator
from randem.large_arrays.sites import Site
from randem.simulators.increments import from_zero
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

_DIRECTIONS = 8  # along which the variance is tested, which shows distant correlations in bulk
_FLOOR = 0.005  # of a variance or a correlation: above the higher terms of a tiny step
_MOST_PAIRED = 512  # coordinates with noise, of which each pair is tested. The work grows as d^2
_PAIR_FLOOR = 0.02  # a smaller error in the correlation of one pair is no fault
_MANY_NOISES = 16  # with more, not even draws of two values repeat a path by chance
# Copies of a path are counted only if the residuals have a size between this and its inverse, where
# 1 is right. Far smaller or larger steps may be alike for want of noise.
_SOME_NOISE = 0.1

Statistics = dict[tuple[str, tuple[int, ...]], Array]  # a value for each path, by a Deviation's key


def directions(site: Site, rng: np.random.Generator) -> Array:
    """Unit vectors (d, directions): that of the sum of all coordinates, and then random ones."""
    vectors = rng.standard_normal((len(site.x0), _DIRECTIONS))
    vectors[:, 0] = 1
    return vectors / np.linalg.norm(vectors, axis=0)


def _added(a: Array, b: Array) -> Array:
    """For each path, what a further step adds to the covariance of a and b (paths, steps, ...)."""
    if a.shape[1] == 1:  # end states
        return (a * b)[:, 0]
    return (a[:, 2:] * (b[:, 2:] + b[:, 1:-1]) + a[:, 1:-1] * b[:, 2:]).mean(axis=1)


def _pooled(values: Array) -> Array:
    """The mean of each path's values."""
    return values.reshape(len(values), -1).mean(axis=1)


def _statistics(site: Site, z: Array, directions: Array) -> Statistics:
    """The statistics of the residuals z, each a mean over a path's steps and coordinates.

    The first that fails is reported, so a cause comes before the statistics that it upsets too.
    """
    paths, steps, _ = z.shape
    shape = site.stated.shapes[0]
    variables = [z[..., part].reshape(paths, steps, *shape) for _, part in site.blocks()]
    statistics: Statistics = {}
    for k, variable in enumerate(variables):
        for axis, length in enumerate(shape):
            if length > 1:
                along = np.moveaxis(variable, 2 + axis, -1)
                statistics[NEIGHBOURS, (k, axis)] = _pooled(_added(along[..., 1:], along[..., :-1]))
        if steps > 2:
            statistics[LAG, (k,)] = _pooled(variable[:, 2:] * variable[:, :-2])
    for k, variable in enumerate(variables):
        statistics[VARIANCE, (k,)] = _pooled(_added(variable, variable))
        for j in range(k):
            statistics[PAIRED, (j, k)] = _pooled(_added(variables[j], variable))
    projected = z @ directions
    for k, variances in enumerate(_added(projected, projected).T):
        statistics[DIRECTION, (k,)] = variances
    return statistics


def deviations(
    simulator: LargeSimulator, site: Site, factor: int, *, directions: Array, level: float
) -> list[Deviation]:
    """The deviations of the pooled statistics, and then of single coordinates' variances.

    No formula is needed for what a pooled statistic should be: it is also taken of steps that are
    drawn from the equation. Each of the two kinds has half of the `level`.
    """
    of_the_simulator = []
    of_the_equation = []
    count = 0
    totals = np.zeros(len(site.x0))
    squares = np.zeros(len(site.x0))
    for paths in simulator.calls(site, STEPS, factor):
        z = simulator.residuals(site, paths, simulator.tiny_step(site))
        draws = simulator.rng.standard_normal((z.shape[0] * z.shape[1], site.stated.noises))
        right_z = (site.noise(draws) / site.units).reshape(z.shape)
        of_the_simulator.append(_statistics(site, z, directions))
        of_the_equation.append(_statistics(site, right_z, directions))
        variances = _added(z, z)
        count += paths
        totals += variances.sum(axis=0)
        squares += (variances**2).sum(axis=0)

    # Each state is off by up to eps |x|, which adds the square of that to the variance of a step.
    rounding = (simulator.eps * np.abs(site.x0 / site.units).max()) ** 2 / simulator.tiny_step(site)
    floor = _FLOOR + rounding
    pooled = _compared(site, of_the_simulator, of_the_equation, floor, level / 2)

    # A right path's mean of z^2 has the variance 2 / STEPS, which a small sample may understate.
    has_noise = site.g > 0
    means = totals / count
    scatter = np.maximum(squares / count - means**2, np.where(has_noise, 2 / STEPS, 0.0))
    return pooled + suspects(
        ONE_VARIANCE,
        site,
        measured=means,
        stated=has_noise.astype(float),
        widths=threshold(level / 2 / len(means)) * np.sqrt(scatter / count),
        units=np.ones(len(means)),
        floor=floor,
    )


def _compared(
    site: Site, own: list[Statistics], right: list[Statistics], floor: float, level: float
) -> list[Deviation]:
    """A two-sample test of each statistic, from its values in each call on both sides."""
    keys = list(own[0])
    critical = threshold(level / len(keys))
    compared = []
    for quantity, indices in keys:
        measured = np.concatenate([call[quantity, indices] for call in own])
        stated = np.concatenate([call[quantity, indices] for call in right])
        compared.append(
            Deviation(
                quantity,
                indices,
                site,
                found=measured.mean(),
                stated=stated.mean(),
                width=critical * np.sqrt((measured.var() + stated.var()) / len(measured)),
                unit=max(1, stated.mean()),
                floor=floor,
            )
        )
    return compared


def shared_paths(
    simulator: LargeSimulator, site: Site, factor: int, *, level: float
) -> list[Deviation]:
    """The correlation of each variable between neighbouring paths, and the share of copies.

    The difference of two calls has no mean left in it, which would count as a shared noise.
    Antithetic pairs have a negative correlation, and are no fault.
    """
    # Paths of separate calls can share nothing but a seed, which the fewest paths show.
    size = 0 if simulator.solver.traits.per_path else factor / 4
    h = simulator.tiny_step(site)
    parts = [part for _, part in site.blocks()]
    products: list[list[Array]] = [[] for _ in parts]  # by variable, and by call
    copies = 0
    count = 0
    for paths in simulator.calls(site, STEPS, size):
        one = simulator.residuals(site, paths, h)
        other = simulator.residuals(site, paths, h)
        for k, part in enumerate(parts):
            z = (one - other)[..., part][..., site.g[part] > 0]
            if z.any():
                products[k].append((z[::2] * z[1::2]).mean(axis=(1, 2)) / rms(z) ** 2)
        if _SOME_NOISE < rms(one) < 1 / _SOME_NOISE:
            copies += paths - len({path.tobytes() for path in one})
        count += paths

    shared = []
    for k, by_call in enumerate(products):
        if by_call:
            correlation, width = mean_of(np.concatenate(by_call), level / len(parts))
            shared.append(from_zero(PATHS, (k,), site, max(0, correlation), width, _FLOOR))
    if site.stated.noises > _MANY_NOISES:
        shared.append(from_zero(COPIES, (0,), site, copies / count, width=0, floor=_FLOOR))
    return shared


def pairs(simulator: LargeSimulator, site: Site, factor: int, *, level: float) -> list[Deviation]:
    """The suspects among the correlations of all pairs of coordinates, if those are few enough.

    By Fisher's transformation, atanh of the correlation of N samples has the variance 1 / (N - 3).
    """
    noisy = np.flatnonzero(site.g)
    if not 1 < len(noisy) <= _MOST_PAIRED or site.stated.noises > 2 * _MOST_PAIRED:
        return []
    columns_of_g = (site.noise(np.eye(site.stated.noises)) / site.units)[:, noisy]
    sampled, count = _correlations(simulator, site, noisy, factor)
    first, second = np.triu_indices(len(noisy), 1)
    measured = sampled[first, second]
    stated = (columns_of_g.T @ columns_of_g)[first, second]

    # Fisher's interval about the equation's value, on the side on which the sample's lies.
    critical = threshold(level / len(measured))
    reach = np.sign(measured - stated) * critical / np.sqrt(max(1, count - 3))
    widths = np.abs(np.tanh(np.arctanh(stated.clip(-1, 1)) + reach) - stated)
    by_number_of_the_pair = suspects(
        ONE_PAIR,
        site,
        measured=measured,
        stated=stated,
        widths=widths,
        units=np.ones(len(measured)),
        floor=_PAIR_FLOOR,
    )
    by_coordinates = []
    for suspect in by_number_of_the_pair:
        (k,) = suspect.indices
        by_coordinates.append(
            replace(suspect, indices=(int(noisy[first[k]]), int(noisy[second[k]])))
        )
    return by_coordinates


def _correlations(
    simulator: LargeSimulator, site: Site, noisy: np.ndarray, factor: int
) -> tuple[Array, int]:
    """The sample correlations of these coordinates, and the number of independent steps in them."""
    products = np.zeros((len(noisy), len(noisy)))
    count = 0
    for paths in simulator.calls(site, STEPS, factor / 2):
        z = simulator.residuals(site, paths, simulator.tiny_step(site))
        if not simulator.solver.traits.per_path:
            z = z[: paths // 2 : 2]  # antithetic pairs lie side by side, or half a call apart
        z = z[:, ::2, noisy].reshape(-1, len(noisy))  # neighbouring steps may share a draw
        products += z.T @ z
        count += len(z)
    sizes = np.sqrt(np.diag(products))
    return products / np.outer(sizes, sizes), count
