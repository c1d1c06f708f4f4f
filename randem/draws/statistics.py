"""The tests that tau and the noise share, once both are turned into uniform draws."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from randem import threads
from randem.arrays import Array
from randem.draws.samples import Samples
from randem.draws.uniform import UniformDraws
from randem.stats import evidence, independence, law
from randem.stats.evidence import Evidence, among, strongest
from randem.stats.independence import DrawFeatures

_NEARLY_ALL = 0.9  # twins with this share of equal draws come from one stream
_SAME_DRAW = 1e-12  # beyond error: what dividing by sqrt(h), or inverting the clock, can add
_FEW_COORDINATES = 3  # up to this many, every pair is also tested across steps; pairs are costly
_NOISES_TRIED, _HARMONIC_DRAWS = 4, 2**17  # beside tau; both limits only bound the time taken
_FIRST_DRAWS = 32  # a ziggurat sampler rejects about one word in a hundred
_LARGEST_NORMAL = 4  # error is relative to an increment, and nearly all are below this size
_PLAIN = 8  # standard errors that chance does not reach in any of a sample's steps


def on_all(samples: Samples[UniformDraws], test: Callable[[UniformDraws], Evidence]) -> Evidence:
    """Half of the level goes to the main sample, and a quarter each to the other groups."""

    def located(draws: UniformDraws) -> Evidence:
        found = test(draws)
        return replace(found, text=f"{found.text}; seen with {draws.where}")

    # The small ones hold the interpreter's lock, so they are one job, beside the main sample.
    jobs = [samples.large[:1], samples.small, *([draws] for draws in samples.large[1:])]
    (main,), rest, *singles = threads.map_on_cores(lambda job: list(map(located, job)), jobs)
    small = strongest(replace(found, correlation=0.0) for found in rest)
    others = [found for (found,) in singles]
    return strongest([main, strongest([strongest(others), small])])


def _along(values: Array, axis: int) -> Array:
    """(rows, positions), with `axis` as the positions."""
    return np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])


def along(draws: UniformDraws, axis: int) -> Evidence:
    """Dependence along the paths (axis 0), the steps (1) or the coordinates (2)."""
    unit = ("paths", "steps", "coordinates")[axis]
    if draws.u.shape[axis] < 2:
        return Evidence()
    series, scores = DrawFeatures(_along(draws.u, axis), draws.error), _along(draws.scores, axis)
    others = [
        independence.successive(series.u, unit, draws.error),
        independence.sums(scores, unit, draws.slack),
        independence.sizes(scores, unit, draws.slack),
        independence.copies(series.u, unit, draws.error),
    ]
    if axis == 2 and draws.u.shape[2] <= _FEW_COORDINATES:
        each = [DrawFeatures(u, draws.error) for u in np.moveaxis(draws.u, 2, 0)]
        pairs = combinations(each, 2)
        across = "the steps of two coordinates"
        others.append(strongest(independence.lagged(*pair, across) for pair in pairs))
    return strongest([independence.lagged(series, series, unit), strongest(others)])


def marginal(draws: UniformDraws) -> Evidence:
    """The law of all draws together, and the centre and spread in each step and each path."""
    tests = [
        test(_along(draws.scores, axis), f"the normal scores of {unit} {{}}", draws.slack)
        for axis, unit in ((1, "step"), (0, "path"))
        for test in (law.centred, law.unit_scale)
    ]
    return strongest([law.uniform(draws.u, draws.error), strongest(tests)])


def scale(draws: UniformDraws) -> Evidence:
    """The mean and size of normal `values`: together, by coordinate and by step."""
    views = {
        "dW / sqrt(h)": draws.values.reshape(-1, 1),
        "dW / sqrt(h) in coordinate {}": _along(draws.values, 2),
        "dW / sqrt(h) in step {}": _along(draws.values, 1),
    }
    tests = (law.unit_scale, law.centred)
    slack = _LARGEST_NORMAL * draws.error
    return strongest(t(view, name, slack) for name, view in views.items() for t in tests)


def equal(a: UniformDraws, b: UniformDraws) -> np.ndarray:
    return np.abs(a.values - b.values) <= a.error + b.error + _SAME_DRAW


def identical(a: UniformDraws, b: UniformDraws) -> bool:
    return bool(equal(a, b).mean() > _NEARLY_ALL)


def across_seeds(a: UniformDraws, b: UniformDraws, related: bool) -> Evidence:
    """Equal draws in the same places, paths that turn up again under a related seed, and
    correlation between a path and any under an unrelated one."""
    same, u, v = equal(a, b), _along(a.u, 0), _along(b.u, 0)
    chance = 4 * (a.error + b.error) + 2 * 2.0**-law.RANDOM_BITS
    repeats = among(
        evidence.binomial(same.sum(), same.size, 0, chance),
        lambda _: f"{same.sum():,} of {same.size:,} draws are the same under two seeds",
    )
    repeats = replace(repeats, correlation=float(identical(a, b)))
    if not related:
        pair = DrawFeatures(u, a.error), DrawFeatures(v, b.error)
        moved = independence.lagged(*pair, "the paths of two seeds")
    else:
        moved = independence.copies(u, "paths", max(a.error, b.error), v)
        moved = replace(moved, text=f"{moved.text} under a nearby seed, as from seed + path index")
    return strongest([repeats, moved])


def with_noise(tau: UniformDraws) -> Evidence:
    """Dependence of tau on the noise of any step and coordinate."""
    if (noise := tau.noise) is None:
        return Evidence()
    (paths, n, d), u = noise.u.shape, tau.u[..., 0]
    error, pairs = max(tau.error, noise.error), "pairs of tau and the noise"
    if n != u.shape[1]:  # end states show only the noise's sum
        return independence.joint([u[:, 0], noise.u[:, 0, 0]], pairs, error)
    own = DrawFeatures(u, tau.error)
    noises = (DrawFeatures(noise.u[..., i], noise.error) for i in range(min(d, _NOISES_TRIED)))
    lagged = [independence.lagged(own, series, "steps") for series in noises]
    head = slice(max(1, _HARMONIC_DRAWS // n))
    others = [
        independence.joint([u, noise.u[..., 0]], pairs, error),
        independence.harmonics(u[head], noise.u[head, :, 0], error),
    ]
    if d > 1:  # one stream or key for both lines them up in memory, not by step
        flat = noise.u.ravel()[: paths * n]
        others.append(independence.joint([u, flat], f"{pairs} in memory order", error))
    return strongest([strongest(lagged), strongest(others)])


def first_draws(samples: Samples[UniformDraws]) -> Evidence:
    """Two generators with one seed agree only until a sampler rejects a word, so the first draws
    of all calls are pooled."""
    heads = []
    for tau in samples.large + samples.small:
        if noise := tau.noise:
            k = min(_FIRST_DRAWS, tau.u.size, noise.u.size)
            heads.append([tau.u.flat[:k], noise.u.flat[:k], np.full(k, tau.error + noise.error)])
    u, v, errors = np.hstack(heads)
    found = independence.harmonics(u, v, errors.mean())
    return replace(found, text=f"{found.text}, in the first draws of each call")


def shared_in_a_step(a: UniformDraws, b: UniformDraws) -> bool:
    """In some step all paths have one draw, and another under the other seed."""
    return bool(((np.ptp(a.values, axis=0) <= 2 * a.error) & ~equal(a, b)[0]).any())


def stale_in_a_step(a: UniformDraws, b: UniformDraws) -> bool:
    """In some step each path has a draw of its own, and the same under the other seed."""
    return bool(((np.ptp(a.values, axis=0) > 2 * a.error) & equal(a, b).all(axis=0)).any())


def differs_by_step(a: UniformDraws, b: UniformDraws) -> bool:
    """Steps or coordinates have laws of their own, the same under both seeds. Tests across
    paths and seeds then reject too, though those may be independent."""

    def moments(draws: UniformDraws) -> Array:
        z = draws.scores
        return np.sqrt(len(z)) * np.array([z.mean(axis=0), ((z * z).mean(axis=0) - 1) / 2**0.5])

    first, second = moments(a), moments(b)
    clear = np.abs(first) > _PLAIN
    return bool(clear.any() and (np.abs(second - first) < np.abs(first) / 2 + 1)[clear].all())
