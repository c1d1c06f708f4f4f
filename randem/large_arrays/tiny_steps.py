"""The covariance and the drift of tiny steps of a large array.

As in simulators/increments.py, the variance of y is what a further step adds to a run: the mean of
y (y + 2 y'), where y' is the step before. As in simulators/expansion.py, the drift is the weight of
e^2 in a path's move under one seed, with e = sqrt(h).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array, rms
from randem.brownian import noise
from randem.large_arrays.sites import Site
from randem.probing import Solver
from randem.simulators import powers
from randem.solvers.base import Inputs
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

# Each quantity is of a whole variable, or else of one coordinate or direction.
NEIGHBOURS, PAIRED, LAG, PATHS = "neighbours", "two variables", "steps 2 apart", "paths"
VARIANCE, ONE_VARIANCE, DIRECTION = "variance", "variance of a coordinate", "direction"
COPIES, ONE_PAIR = "copies", "correlation of two coordinates"
DRIFT, ONE_DRIFT = "drift", "drift of a coordinate"
_STEPS, _DIRECTIONS = 10, 8
_SAMPLE_VALUES, _CALL_VALUES = 2**22, 2**21
_FEWEST_PATHS, _MOST_PATHS, _MOST_CALLS = 64, 2**12, 2**9
_MOST_PAIRED = 512  # coordinates with noise, of which each pair is tested
_PAIR_FLOOR = 0.02  # of a correlation
_MANY_NOISES = 16  # with more, not even draws of two values repeat a path by chance
_SOME_NOISE = 0.1  # of the equation's. Far smaller or larger steps may be alike for want of noise
_NODES = 2.0 ** -np.arange(5, 9)  # of e, in the root of the time scale
_FLOOR, _DRIFT_FLOOR = 0.005, 1e-3  # of a variance; of the spread. Both are above the higher terms


@dataclass
class Runner:
    solver: Solver
    rng: np.random.Generator
    effort: float
    is_single: bool = False

    def inputs(self, site: Site, times: Array, paths: int) -> Inputs:
        dW = (
            noise.increments(times, paths, site.stated.noises, self.rng)
            if self.solver.given_dW
            else None
        )
        x0 = np.broadcast_to(site.x0, (paths, len(site.x0)))
        return Inputs(
            None, x0, times, dW, None, int(self.rng.integers(MAX_SEED)), parameters=site.values
        )

    def states(self, inputs: Inputs) -> Array:
        """(paths, times, d). End states alone come as one long step."""
        answer = self.solver.candidate(inputs)
        self.is_single = answer.single
        return answer.states if answer.states.ndim == 3 else np.stack([inputs.x0, answer.states], 1)

    def calls(self, site: Site, steps: int, factor: float) -> Iterator[int]:
        """The paths of each."""
        most = _MOST_CALLS if self.solver.traits.per_path else _MOST_PATHS
        paths = np.clip(_SAMPLE_VALUES // (steps * len(site.x0)), _FEWEST_PATHS, most)
        paths = max(_FEWEST_PATHS, int(factor * self.effort * paths))
        width = 2 * max(1, _CALL_VALUES // (2 * _STEPS * len(site.x0)))
        return (min(width, paths - first + paths % 2) for first in range(0, paths, width))

    def tiny_step(self, site: Site) -> float:
        return site.time * 2.0 ** (-14 if self.is_single else -18)

    def standardised(self, site: Site, paths: int, h: float) -> Array:
        """The steps' residuals over their units, (paths, steps, d)."""
        X = self.states(self.inputs(site, site.stated.start + h * np.arange(_STEPS + 1), paths))
        length = h * _STEPS / (X.shape[1] - 1)
        return (np.diff(X, axis=1) - site.f * length) / (_units(site) * length**0.5)


def _units(site: Site) -> Array:
    return np.where(site.g, site.g, site.spread / site.time**0.5)


def _added(a: Array, b: Array) -> Array:
    """For each path, what a further step adds to the covariance of a and b (paths, steps, ...)."""
    if a.shape[1] == 1:
        return (a * b)[:, 0]
    return (a[:, 2:] * (b[:, 2:] + b[:, 1:-1]) + a[:, 1:-1] * b[:, 2:]).mean(axis=1)


def _statistics(
    site: Site, z: Array, directions: Array
) -> dict[tuple[str, tuple[int, ...]], Array]:
    """A value for each path, by quantity and by what it is of. Causes come before their effects."""
    shape = site.stated.shapes[0]
    found: dict[tuple[str, tuple[int, ...]], Array] = {}
    arrays = [z[..., part].reshape(*z.shape[:2], *shape) for _, part in site.blocks()]

    def pooled(values: Array) -> Array:
        return values.reshape(len(z), -1).mean(axis=1)

    for k, array in enumerate(arrays):
        for axis in (axis for axis, length in enumerate(shape) if length > 1):
            along = np.moveaxis(array, 2 + axis, -1)
            found[NEIGHBOURS, (k, axis)] = pooled(_added(along[..., 1:], along[..., :-1]))
        if z.shape[1] > 2:
            found[LAG, (k,)] = pooled(array[:, 2:] * array[:, :-2])
    for k, array in enumerate(arrays):
        found[VARIANCE, (k,)] = pooled(_added(array, array))
        found |= {(PAIRED, (j, k)): pooled(_added(arrays[j], array)) for j in range(k)}
    along = z @ directions
    return found | {(DIRECTION, (k,)): each for k, each in enumerate(_added(along, along).T)}


def shared_paths(runner: Runner, site: Site, factor: int, level: float) -> list[Deviation]:
    """The correlation of each variable between neighbouring paths, and the share of copies.

    The difference of two calls has no mean left in it, which would count as a shared noise.
    Antithetic pairs have a negative correlation, and are no fault.
    """
    # Paths of separate calls can share nothing but a seed, which the fewest paths show.
    size = 0 if runner.solver.traits.per_path else factor / 4
    h, blocks = runner.tiny_step(site), list(site.blocks())
    products: list[list[Array]] = [[] for _ in blocks]
    copies = count = 0
    for paths in runner.calls(site, _STEPS, size):
        one, other = (runner.standardised(site, paths, h) for _ in range(2))
        for k, (_, part) in enumerate(blocks):
            z = (one - other)[..., part][..., site.g[part] > 0]
            if z.any():
                products[k].append((z[::2] * z[1::2]).mean(axis=(1, 2)) / rms(z) ** 2)
        if _SOME_NOISE < rms(one) < 1 / _SOME_NOISE:
            copies += paths - len({path.tobytes() for path in one})
        count += paths
    found = []
    for k, each in enumerate(products):
        if each:
            mean, width = mean_of(np.concatenate(each), level / len(blocks))
            found.append(Deviation(PATHS, (k,), site, max(0, mean), 0, width, 1, _FLOOR))
    if site.stated.noises > _MANY_NOISES:
        found.append(Deviation(COPIES, (0,), site, copies / count, 0, 0, 1, _FLOOR))
    return found


def pairs(runner: Runner, site: Site, factor: int, level: float) -> list[Deviation]:
    """The correlation of each two coordinates, where there are few enough for that.

    By Fisher's transformation, atanh of a sample's correlation has the variance 1 / N. Every
    second step is taken, since neighbours may share a draw.
    """
    noisy = np.flatnonzero(site.g)
    if not 1 < len(noisy) <= _MOST_PAIRED or site.stated.noises > 2 * _MOST_PAIRED:
        return []
    rows = (site.noise(np.eye(site.stated.noises)) / _units(site))[:, noisy]
    stated = rows.T @ rows
    products, count = np.zeros_like(stated), 0
    for paths in runner.calls(site, _STEPS, factor / 2):
        z = runner.standardised(site, paths, runner.tiny_step(site))
        if not runner.solver.traits.per_path:
            z = z[: paths // 2 : 2]  # antithetic pairs lie side by side, or half a call apart
        z = z[:, ::2, noisy].reshape(-1, len(noisy))
        products += z.T @ z
        count += len(z)
    sizes = np.sqrt(np.diag(products))
    found = products / np.outer(sizes, sizes)
    first, second = np.triu_indices(len(noisy), 1)
    found, stated = found[first, second], stated[first, second]
    # Fisher's interval about the equation's value, on the side on which the sample's lies.
    reach = np.sign(found - stated) * threshold(level / len(found)) / np.sqrt(max(1, count - 3))
    widths = np.abs(np.tanh(np.arctanh(stated.clip(-1, 1)) + reach) - stated)
    plainest = _plainest(ONE_PAIR, site, found, stated, widths, np.ones(len(found)), _PAIR_FLOOR)
    return [
        replace(each, indices=(int(noisy[first[each.indices]]), int(noisy[second[each.indices]])))
        for each in plainest
    ]


def first_step(runner: Runner, site: Site) -> powers.FirstStepExpansion:
    nodes, t0 = powers.nodes(runner.is_single), site.stated.start
    paths = next(runner.calls(site, _STEPS * len(nodes), 1))
    inputs = runner.inputs(site, t0 + site.time * np.arange(2.0), max(paths, _FEWEST_PATHS // 2))
    runs = (runner.states(inputs.on_grid(t0 + e**2 * (inputs.times - t0))) for e in nodes)
    moves = np.array([X[:, -1] - site.x0 for X in runs])
    eps = float(np.finfo("float32" if runner.is_single else float).eps)
    return powers.FirstStepExpansion(
        site, t0, site.f, site.g, nodes, moves, eps, lambda _: str(site)
    )


def covariances(
    runner: Runner, site: Site, directions: Array, factor: int, level: float
) -> list[Deviation]:
    """Each is set beside the same statistic of steps that are drawn from the equation."""
    own, drawn, sums = [], [], np.zeros((3, len(site.x0)))
    for paths in runner.calls(site, _STEPS, factor):
        z = runner.standardised(site, paths, runner.tiny_step(site))
        draws = runner.rng.standard_normal((z.shape[0] * z.shape[1], site.stated.noises))
        own.append(_statistics(site, z, directions))
        drawn.append(
            _statistics(site, (site.noise(draws) / _units(site)).reshape(z.shape), directions)
        )
        variances = _added(z, z)
        sums += [np.full(len(site.x0), paths), variances.sum(axis=0), (variances**2).sum(axis=0)]
    floor = _FLOOR + (
        np.finfo("float32" if runner.is_single else float).eps
        * np.abs(site.x0 / _units(site)).max()
    ) ** 2 / runner.tiny_step(site)
    found, critical = [], threshold(level / 2 / len(own[0]))
    for key in own[0]:
        a, b = (np.concatenate([each[key] for each in sample]) for sample in (own, drawn))
        width = critical * np.sqrt((a.var() + b.var()) / len(a))
        mean, stated = a.mean(), b.mean()
        found.append(Deviation(*key, site, mean, stated, width, max(1, stated), floor))
    count, mean = sums[0, 0], sums[1] / sums[0]
    widths = threshold(level / 2 / len(mean)) * np.sqrt(
        np.maximum(sums[2] / count - mean**2, 2 / _STEPS * (site.g > 0)) / count
    )
    return found + _plainest(
        ONE_VARIANCE, site, mean, (site.g > 0).astype(float), widths, np.ones(len(mean)), floor
    )


def directions(site: Site, rng: np.random.Generator) -> Array:
    """(d, directions): that of the sum of all coordinates, and random ones."""
    found = rng.standard_normal((len(site.x0), _DIRECTIONS))
    found[:, 0] = 1
    return found / np.linalg.norm(found, axis=0)


def _plainest(
    quantity: str,
    site: Site,
    found: Array,
    stated: Array,
    widths: Array,
    units: Array,
    floor: float,
) -> list[Deviation]:
    """Of the coordinates that come near a fault, the plainest first. Among thousands, some do by
    chance, so those within most of their width are not listed as suspects."""
    scores = (np.abs(found - stated) - floor * units) / np.maximum(widths, np.finfo(float).tiny)
    worst = [i for i in np.argsort(-scores)[:64].tolist() if scores[i] > 0.9]
    return [
        Deviation(quantity, (i,), site, found[i], stated[i], widths[i], units[i], floor)
        for i in worst
    ]


def drift_sample(runner: Runner, site: Site, factor: float) -> tuple[Array, Array]:
    """The drift that each path shows (paths, d), and a bound on the error of its extrapolation."""
    nodes = _NODES * (4 if runner.is_single else 1)
    weights, cruder = np.zeros((2, len(nodes)))
    weights[:] = np.linalg.inv(np.vander(nodes, increasing=True) * nodes[:, None])[1]
    cruder[1:] = np.linalg.inv(np.vander(nodes[1:], increasing=True) * nodes[1:, None])[1]
    t0, found, errors = site.stated.start, [], []
    for paths in runner.calls(site, 4 * len(nodes), factor):
        inputs = runner.inputs(site, t0 + site.time * np.arange(5.0), paths)
        runs = (runner.states(inputs.on_grid(t0 + e**2 * (inputs.times - t0))) for e in nodes)
        # Steps 3 and 4 leave out how a method starts.
        moves = np.array(
            [(X[:, 4] - X[:, 2]) / 2 if X.shape[1] > 2 else (X[:, 1] - X[:, 0]) / 4 for X in runs]
        )
        found.append(np.tensordot(weights, moves, 1) / site.time)
        errors.append(np.tensordot(weights - cruder, moves, 1) / site.time)
    rounding = np.finfo("float32" if runner.is_single else float).eps * np.abs(weights).sum()
    error = np.abs(np.concatenate(errors).mean(axis=0)) + rounding * np.abs(site.x0) / site.time
    return np.concatenate(found), error


def drifts(runner: Runner, site: Site, factor: int, level: float) -> list[Deviation]:
    sample, error = drift_sample(runner, site, factor)
    units, count, found = site.spread / site.time, len(sample), []
    for k, (_, part) in enumerate(site.blocks()):
        residuals = (sample[:, part] - site.f[part]) / units[part]
        floor = _DRIFT_FLOOR + np.mean(error[part] / units[part])
        for j, signs in enumerate((np.sign(site.f[part]), np.ones(1))):
            pooled = (signs * residuals).mean(axis=1)
            width = threshold(level / 4 / len(site.stated.shapes)) * pooled.std() / np.sqrt(count)
            found.append(Deviation(DRIFT, (k, j), site, pooled.mean(), 0, width, 1, floor))
    widths = threshold(level / 2 / len(units)) * sample.std(axis=0) / np.sqrt(count) + error
    return found + _plainest(
        ONE_DRIFT, site, sample.mean(axis=0), site.f, widths, units, _DRIFT_FLOOR
    )
