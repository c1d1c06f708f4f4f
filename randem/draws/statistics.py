"""The tests that tau and the noise share, once both are turned into uniform draws.

A test returns `Evidence`, which is a p-value and what was seen. `strongest` shares the level
equally among the tests that it is given, so its nesting says which test gets how much.
"""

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

AXES = ("paths", "steps", "coordinates")  # of the draws

_NEARLY_ALL = 0.9  # twins with this share of equal draws come from one stream
_SAME_DRAW = 1e-12  # beyond the error: what dividing by sqrt(h), or inverting a drift, can add
_FEW_COORDINATES = 3  # up to this many, every pair is also tested across steps; pairs are costly
# Both of these limits only bound the time taken.
_MOST_NOISES = 4  # that are tested against tau
_MOST_HARMONIC_DRAWS = 2**17
# A ziggurat sampler of normals rejects about one random word in a hundred. So it mostly stays in
# step with a sampler of uniforms that has the same seed for this many draws.
_FIRST_DRAWS = 32
_LARGEST_NORMAL = 4  # the error is relative to an increment, and nearly all are below this size
_PLAIN_SCORE = 8  # standard errors that chance does not reach in any of a sample's steps


def on_all(samples: Samples[UniformDraws], test: Callable[[UniformDraws], Evidence]) -> Evidence:
    """One test on all samples.

    Half of the level goes to the main sample, a quarter to the other large ones, and a quarter to
    the small ones.
    """

    def located(draws: UniformDraws) -> Evidence:
        outcome = test(draws)
        return replace(outcome, text=f"{outcome.text}; seen with {draws.where}")

    def test_group(group: list[UniformDraws]) -> list[Evidence]:
        return [located(draws) for draws in group]

    # The small ones hold the interpreter's lock, so they are one job, beside the main sample.
    main, *others = samples.large
    groups = [[main], samples.small, *([draws] for draws in others)]
    of_main, of_small, *of_others = threads.map_on_cores(test_group, groups)
    in_others = strongest(outcomes[0] for outcomes in of_others)
    # A correlation in a small sample may be chance, and must not pick the text that is shown.
    in_small = strongest(replace(outcome, correlation=0.0) for outcome in of_small)
    return strongest([of_main[0], strongest([in_others, in_small])])


def _rows_along(values: Array, axis: str) -> Array:
    """The values as (rows, positions), where the positions run along this one of `AXES`."""
    index = AXES.index(axis)
    return np.moveaxis(values, index, -1).reshape(-1, values.shape[index])


# The law.


def scale(draws: UniformDraws) -> Evidence:
    """Tests that normal `values` have mean 0 and size 1: together, by coordinate and by step."""
    columns = {
        "dW / sqrt(h)": draws.values.reshape(-1, 1),
        "dW / sqrt(h) in coordinate {}": _rows_along(draws.values, "coordinates"),
        "dW / sqrt(h) in step {}": _rows_along(draws.values, "steps"),
    }
    slack = _LARGEST_NORMAL * draws.error
    tests = []
    for name, values in columns.items():
        tests += [law.unit_scale(values, name, slack), law.centred(values, name, slack)]
    return strongest(tests)


def marginal(draws: UniformDraws) -> Evidence:
    """Tests the law of all draws together, and their centre and spread in each step and path."""
    tests = []
    for axis, one in (("steps", "step"), ("paths", "path")):
        scores = _rows_along(draws.scores, axis)
        name = f"the normal scores of {one} {{}}"
        tests += [law.centred(scores, name, draws.slack), law.unit_scale(scores, name, draws.slack)]
    return strongest([law.uniform(draws.u, draws.error), strongest(tests)])


def distinct(draws: UniformDraws) -> Evidence:
    """Tests that values repeat no more than those of a continuous law."""
    return law.distinct(draws.u, draws.error)


# Independence.


def along(draws: UniformDraws, axis: str) -> Evidence:
    """Tests independence along one of `AXES`. Correlation at every lag gets half of the level."""
    length = draws.u.shape[AXES.index(axis)]
    if length < 2:
        return Evidence()
    series = DrawFeatures(_rows_along(draws.u, axis), draws.error)
    scores = _rows_along(draws.scores, axis)
    others = [
        independence.successive(series.u, axis, draws.error),
        independence.sums(scores, axis, draws.slack),
        independence.sizes(scores, axis, draws.slack),
        independence.copies(series.u, axis, draws.error),
    ]
    if axis == "coordinates" and length <= _FEW_COORDINATES:
        others.append(_across_steps_of_coordinates(draws))
    return strongest([independence.lagged(series, series, axis), strongest(others)])


def _across_steps_of_coordinates(draws: UniformDraws) -> Evidence:
    """Tests each coordinate against each other one, at every lag in the steps."""
    coordinates = [DrawFeatures(u, draws.error) for u in np.moveaxis(draws.u, 2, 0)]
    return strongest(
        independence.lagged(one, other, "the steps of two coordinates")
        for one, other in combinations(coordinates, 2)
    )


def across_seeds(a: UniformDraws, b: UniformDraws, related: bool) -> Evidence:
    """Tests twins for equal draws in the same places, and for paths that have moved.

    Under `related` seeds a moved path is sought as an exact copy. Under unrelated ones it is sought
    as a correlation between any two paths.
    """
    are_equal = _equal(a, b)
    count = are_equal.sum()
    # For independent draws, P(|a - b| <= e) <= 2 e. Here e is the tolerance plus the two errors,
    # and draws with finitely many bits meet somewhat more often.
    chance = 4 * (a.error + b.error) + 2 * 2.0**-law.RANDOM_BITS
    in_place = among(
        evidence.binomial(count, are_equal.size, 0, chance),
        lambda _: f"{count:,} of {are_equal.size:,} draws are the same under two seeds",
    )
    in_place = replace(in_place, correlation=1.0 if identical(a, b) else 0.0)

    u = _rows_along(a.u, "paths")
    v = _rows_along(b.u, "paths")
    if related:
        moved = independence.copies(u, "paths", max(a.error, b.error), v)
        moved = replace(moved, text=f"{moved.text} under a nearby seed, as from seed + path index")
    else:
        one = DrawFeatures(u, a.error)
        other = DrawFeatures(v, b.error)
        moved = independence.lagged(one, other, "the paths of two seeds")
    return strongest([in_place, moved])


def with_noise(tau: UniformDraws) -> Evidence:
    """Tests that tau is independent of the noise of any step and coordinate."""
    noise = tau.noise
    if noise is None:
        return Evidence()
    paths, n, m = noise.u.shape
    u = tau.u[..., 0]
    error = max(tau.error, noise.error)
    pairs = "pairs of tau and the noise"
    if n != u.shape[1]:  # end states show only the sum of the noise
        return independence.joint([u[:, 0], noise.u[:, 0, 0]], pairs, error)

    tau_series = DrawFeatures(u, tau.error)
    lagged = [
        independence.lagged(tau_series, DrawFeatures(noise.u[..., i], noise.error), "steps")
        for i in range(min(m, _MOST_NOISES))
    ]
    some_paths = max(1, _MOST_HARMONIC_DRAWS // n)
    others = [
        independence.joint([u, noise.u[..., 0]], pairs, error),
        independence.harmonics(u[:some_paths], noise.u[:some_paths, :, 0], error),
    ]
    if m > 1:  # one stream or key for both lines them up in memory, not by step
        in_memory_order = noise.u.ravel()[: paths * n]
        others.append(independence.joint([u, in_memory_order], f"{pairs} in memory order", error))
    return strongest([strongest(lagged), strongest(others)])


def first_draws(samples: Samples[UniformDraws]) -> Evidence:
    """Tests tau against the noise in the first draws of each call, pooled over all calls.

    Two generators with one seed agree only until a sampler rejects a word.
    """
    heads = []
    for tau in samples.large + samples.small:
        if tau.noise is None:
            continue
        count = min(_FIRST_DRAWS, tau.u.size, tau.noise.u.size)
        error = np.full(count, tau.error + tau.noise.error)
        heads.append([tau.u.flat[:count], tau.noise.u.flat[:count], error])
    taus, noises, errors = np.hstack(heads)
    outcome = independence.harmonics(taus, noises, errors.mean())
    return replace(outcome, text=f"{outcome.text}, in the first draws of each call")


# Signs in a pair of twins, by which `cause.py` tells faults apart. None decides a verdict.


def _equal(a: UniformDraws, b: UniformDraws) -> np.ndarray:
    return np.abs(a.values - b.values) <= a.error + b.error + _SAME_DRAW


def identical(a: UniformDraws, b: UniformDraws) -> bool:
    """Whether nearly all draws are the same under the two seeds."""
    return bool(_equal(a, b).mean() > _NEARLY_ALL)


def shared_in_a_step(a: UniformDraws, b: UniformDraws) -> bool:
    """Whether in some step all paths have one draw, and another one under the other seed."""
    paths_agree = np.ptp(a.values, axis=0) <= 2 * a.error
    seeds_agree = _equal(a, b)[0]
    return bool((paths_agree & ~seeds_agree).any())


def stale_in_a_step(a: UniformDraws, b: UniformDraws) -> bool:
    """Whether in some step each path has a draw of its own, and the same under the other seed."""
    paths_differ = np.ptp(a.values, axis=0) > 2 * a.error
    seeds_agree = _equal(a, b).all(axis=0)
    return bool((paths_differ & seeds_agree).any())


def differs_by_step(a: UniformDraws, b: UniformDraws) -> bool:
    """Whether steps or coordinates have laws of their own, the same under both seeds.

    Tests across paths and seeds then reject too, though those may be independent.
    """
    first = _standardised_moments(a)
    second = _standardised_moments(b)
    is_plain = np.abs(first) > _PLAIN_SCORE
    # The other seed must show the same deviation, to within half of it and one standard error.
    repeats = np.abs(second - first) < np.abs(first) / 2 + 1
    return bool(is_plain.any() and repeats[is_plain].all())


def _standardised_moments(draws: UniformDraws) -> Array:
    """How many standard errors the scores' mean and variance are off, (2, steps, coordinates)."""
    z = draws.scores
    mean = z.mean(axis=0)
    excess_variance = ((z * z).mean(axis=0) - 1) / 2**0.5  # z^2 has the variance 2
    return np.sqrt(len(z)) * np.array([mean, excess_variance])
