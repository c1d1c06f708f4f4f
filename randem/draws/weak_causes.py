"""Two faults of a weak scheme's draws that its sample moments would miss, or blame wrongly."""

from collections.abc import Iterator

import numpy as np

from randem.draws import moments
from randem.draws.samples import OwnNoise, Sample
from randem.runner import Finding, failed

# The nodes of Gauss-Hermite quadrature: no other three values have a normal's first five moments.
_THREE_POINTS = np.sqrt(3) * np.array([-1, 0, 1])
_TYPED = 1e-6  # a constant that is typed to seven digits is off by less
_NEAR = 0.1  # values that are further off have sample moments that show it


def _misplaced_points(sample: Sample) -> np.ndarray | None:
    """The three values that dW[0] takes, in units of sqrt(h), if they are nearly the right ones."""
    draws, tolerance = sample.unit.dW[..., 0].ravel(), _TYPED + sample.error
    groups = [draws[np.abs(draws - point) < _NEAR] for point in _THREE_POINTS]
    if sum(map(len, groups)) < len(draws) or min(map(len, groups)) == 0:
        return None
    if max(map(np.ptp, groups)) > tolerance:
        return None
    points = np.array([group.mean() for group in groups])
    return points if np.abs(points - _THREE_POINTS).max() > tolerance else None


def wrong_three_points(seen: OwnNoise) -> Finding | None:
    """Under weak order 2. The values of discrete draws are known far better than their moments."""
    main = seen.samples.large[0]
    points = _misplaced_points(main) if seen.weak_order >= 2 else None
    if points is None or _misplaced_points(seen.again(main)) is None:
        return None
    low, middle, high = points
    variance = np.dot([1 / 6, 2 / 3, 1 / 6], points**2)
    return failed(
        f"Its draws have the wrong moments for weak order 2: dW[0] takes the values {low:z.7g}, "
        f"{round(middle, 6):zg} and {high:z.7g} times sqrt(h). With the chances 1/6, 2/3 and "
        f"1/6, its variance is {variance:.7g} h.",
        "Three values must be 0 and +-sqrt(3 h). Compute that root, and do not round it.",
    )


def _variances(sample: Sample) -> Iterator[moments.Moment]:
    return (each for each in moments.products(sample.unit, ("dW",), 2) if each.is_variance)


def dependent_far_apart(seen: OwnNoise, level: float) -> Finding | None:
    """End states give only the sum of a run's increments. Its variance is the sum of theirs, plus
    their covariances. So these are to blame if it is right in short runs, and wrong in a long one.
    """
    *short, long = sorted(seen.samples.large, key=lambda sample: sample.problem.n)
    is_a_sum = long.unit.dW.shape[1] < long.problem.n
    steps = max((sample.problem.n for sample in short), default=0)
    if not (is_a_sum and 1 < steps < long.problem.n):
        return None
    wrong, _ = moments.first_wrong(seen, [long], _variances, level)
    if wrong is None or moments.first_wrong(seen, short, _variances, level)[0]:
        return None
    return failed(
        f"Its draws are not independent across distant steps: their sum over {steps} steps has "
        f"the right variance, but over {long.problem.n:,} steps it has "
        f"{np.mean(long.unit.dW[..., 0] ** 2):.3g} times the right one.",
        "Look for draws that repeat, as when a generator is seeded again in mid-run or a buffer is "
        "not refilled. If there are none, the later draws have a wrong size.",
    )
