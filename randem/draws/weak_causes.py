"""Two faults of a weak scheme's draws that its sample moments would miss, or blame wrongly."""

from collections.abc import Iterator

import numpy as np

from randem.draws import moments
from randem.draws.own_noise import OwnNoise
from randem.draws.samples import Sample
from randem.runner import Finding, failed

# The nodes of Gauss-Hermite quadrature: no other three values have a normal's first five moments.
_THREE_POINTS = np.sqrt(3) * np.array([-1, 0, 1])
_THREE_CHANCES = [1 / 6, 2 / 3, 1 / 6]
_TYPING_ERROR = 1e-6  # a constant that is typed to seven digits is off by less
_NEAR = 0.1  # values that are further off have sample moments that show it


def wrong_three_points(noise: OwnNoise) -> Finding | None:
    """A failure of weak order 2, if dW takes three values that are slightly off the right ones.

    The values of discrete draws are known far better than their sample moments.
    """
    if noise.weak_order < 2:
        return None
    main = noise.samples.large[0]
    points = _misplaced_points(main)
    if points is None or _misplaced_points(noise.fresh(main)) is None:
        return None
    low, middle, high = points
    variance = np.dot(_THREE_CHANCES, points**2)
    return failed(
        f"Its draws have the wrong moments for weak order 2: dW[0] takes the values {low:z.7g}, "
        f"{round(middle, 6):zg} and {high:z.7g} times sqrt(h). With the chances 1/6, 2/3 and "
        f"1/6, its variance is {variance:.7g} h.",
        "Three values must be 0 and +-sqrt(3 h). Compute that root, and do not round it.",
    )


def _misplaced_points(sample: Sample) -> np.ndarray | None:
    """The three values of dW[0] / sqrt(h), if they are near the right ones but not on them."""
    draws = sample.unit.dW[..., 0].ravel()
    tolerance = _TYPING_ERROR + sample.error
    groups = [draws[np.abs(draws - point) < _NEAR] for point in _THREE_POINTS]
    sizes = [len(group) for group in groups]
    if sum(sizes) < len(draws) or min(sizes) == 0:
        return None
    if any(np.ptp(group) > tolerance for group in groups):
        return None
    points = np.array([group.mean() for group in groups])
    return points if np.abs(points - _THREE_POINTS).max() > tolerance else None


def dependent_far_apart(noise: OwnNoise, level: float) -> Finding | None:
    """A failure of independence, if the sum of dW has a wrong variance in long runs alone.

    End states give only the sum of a run's increments. Its variance is the sum of theirs, plus
    their covariances. So the covariances are to blame if short runs have the right variance.
    """
    *short, long = sorted(noise.samples.large, key=lambda sample: sample.problem.n)
    is_a_sum = long.unit.dW.shape[1] < long.problem.n
    short_steps = max((sample.problem.n for sample in short), default=0)
    if not (is_a_sum and 1 < short_steps < long.problem.n):
        return None
    wrong_in_long, _ = moments.first_wrong(noise, [long], _variances, level)
    if wrong_in_long is None:
        return None
    wrong_in_short, _ = moments.first_wrong(noise, short, _variances, level)
    if wrong_in_short is not None:
        return None
    return failed(
        f"Its draws are not independent across distant steps: their sum over {short_steps} steps "
        f"has the right variance, but over {long.problem.n:,} steps it has "
        f"{np.mean(long.unit.dW[..., 0] ** 2):.3g} times the right one.",
        "Look for draws that repeat, as when a generator is seeded again in mid-run or a buffer is "
        "not refilled. If there are none, the later draws have a wrong size.",
    )


def _variances(sample: Sample) -> Iterator[moments.Moment]:
    return (moment for moment in moments.products(sample.unit, ("dW",), 2) if moment.is_variance)
