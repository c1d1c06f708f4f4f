"""The test of a weak order in `order.simulated`: errors in the means of bounded functions.

A weak error is far smaller than the scatter of the paths, and soon drowns in it. So the claimed
slope itself is not asked for. The test fails only an error that stands out at the finest level, and
that has surely fallen more slowly than h^(order / 2). Half of the claimed order leaves room for a
correct method that is still pre-asymptotic at so few steps.

Short of that, an error passes if it does not stand out, or if its slope is above SLOPE_SLACK. One
that stands out and hardly falls gets more paths.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.convergence import sampling
from randem.convergence.study import Errors
from randem.local_error.checks import SLOPE_SLACK, TOLERATED_ERROR
from randem.runner import Verdict
from randem.stats.lazy import special
from randem.stats.order import line_weights

STEPS = (4, 16, 64)  # few, since on finer grids no error would stand out
PATHS = 1024  # of the first stage
STAGES = 8  # so an error that seems not to fall gets up to 128 times those paths


class _LargestWeakError(NamedTuple):
    """The largest error over the test functions at each level, with its bounds, each (levels,)."""

    lower: Array
    estimate: Array
    upper: Array


def differences(X: Array, true: Array) -> Array:
    """Each test function of the solver's path less that of the true one, (paths, functions).

    The functions are the sine and the cosine of each coordinate's whole move, and of their sum.
    """
    moves = np.array([states[:, -1] - states[:, 0] for states in (X, true)])
    moves = np.concatenate([moves, moves.sum(axis=2, keepdims=True)], axis=2)
    of_solver, of_truth = np.concatenate([np.sin(moves), np.cos(moves)], axis=2)
    return of_solver - of_truth


def judge(
    on: str, order: float, stages: Iterator[Errors], level: float, is_explained: Callable[[], bool]
) -> tuple[Verdict, str]:
    """The verdict on a weak order, and a sentence with the errors that were measured.

    Args:
        on: The equation in words.
        stages: Of `differences`, at the step counts STEPS.
        level: The chance that the bounds of one stage miss.
        is_explained: Whether another check has found a fault that keeps the error from falling.
            Such an error is sampled no further.
    """
    steps = np.array(STEPS, dtype=float)

    def rejects(errors: Errors) -> bool:
        error = _largest_error(errors, level)
        # What each coarser level's error would have fallen to, at half of the claimed order.
        fallen = error.upper[:-1] * (steps[:-1] / steps[-1]) ** (order / 2)
        return bool(error.lower[-1] > max(TOLERATED_ERROR, fallen.max()))

    def accepts(errors: Errors) -> bool:
        error = _largest_error(errors, level)
        is_small = error.lower[-1] <= TOLERATED_ERROR
        is_small_or_falls = is_small or line_weights(steps) @ np.log(error.estimate) > SLOPE_SLACK
        return bool(is_small_or_falls or is_explained()) and not rejects(errors)

    verdict, errors = sampling.decide(stages, accepts, rejects)
    error = _largest_error(errors, level)
    paths, _, functions = errors.by_path.shape
    slope = line_weights(steps) @ np.log(error.estimate + errors.floor)
    trend = f"a slope of {slope:z.2f}" if error.lower.min() > 0 else "partly within their noise"
    sizes = ", ".join(f"{size:.1e}" for size in error.estimate)
    return verdict, (
        f"Simulated weak errors on {on}: {sizes} at n = {STEPS}, {trend} "
        f"({functions} functions, {paths:,} paths)."
    )


def _largest_error(errors: Errors, level: float) -> _LargestWeakError:
    """Student's bounds on each mean, with `level` shared among all levels and functions."""
    values = errors.by_path
    paths = len(values)
    quantile = -special.stdtrit(paths - 1, level / values[0].size)
    sizes = np.abs(values.mean(axis=0))
    widths = quantile * values.std(axis=0) / (paths - 1) ** 0.5
    return _LargestWeakError(
        lower=(sizes - widths).max(axis=1),
        estimate=sizes.max(axis=1),
        upper=(sizes + widths).max(axis=1),
    )
