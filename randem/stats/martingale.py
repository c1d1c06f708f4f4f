"""A test that increments have conditional mean zero given the past.

If they do, so do the increments times any sign that is known beforehand. Those products are the
gains of a bet, they keep the increments' bound, and `evidence.mean_zero` tests their mean.
"""

from collections.abc import Mapping

import numpy as np

from randem import threads
from randem.arrays import Array
from randem.stats.evidence import Evidence, among, strongest, sums_to_zero


def earlier(values: Array, steps: int = 1) -> Array:
    """For values (paths, n), those of `steps` steps before, and zero where there are none."""
    return np.pad(values, ((0, 0), (steps, 0)))[:, : values.shape[1]]


def increments(
    steps: Array, bound: float, past: Mapping[str, Array], slack: float = 0.0
) -> Evidence:
    """Bets on each increment by the sign of a function of the past: none may win on average.

    Args:
        steps: The increments, (paths, n).
        bound: On their size.
        past: Further functions by name, each (paths, n). Column j must be known before increment
            j. The increments' own history is always tried.
        slack: How far from zero rounding may put their mean.
    """
    last = earlier(steps)
    before_last = earlier(steps, 2)
    functions = {
        "": np.ones_like(steps),
        "the previous increment": last,
        "the increment before last": before_last,
        "the sum so far": last.cumsum(axis=1),
        "the product of the last two increments": last * before_last,
        "the growth of the last two increments": np.abs(last) - np.abs(before_last),
        **past,
    }

    def bet_on(name: str) -> Evidence:
        subject = f"increments times the sign of {name}" if name else "increments"
        return _gains_have_mean_zero(_signs(functions[name]) * steps, subject, bound, slack)

    return strongest(threads.map_on_cores(bet_on, list(functions)))


def _signs(values: Array) -> np.ndarray:
    """1, 0 or -1 for each value, in one byte each. NaN gives 0."""
    return (values > 0).view(np.int8) - (values < 0).view(np.int8)


def _gains_have_mean_zero(gains: Array, subject: str, bound: float, slack: float) -> Evidence:
    """Tests gains (paths, n) over all steps together, and in each step alone."""

    def test(totals: Array, squares: Array, count: int, where: str) -> Evidence:
        means = totals / count
        errors = np.sqrt(np.maximum(0, squares / count - means**2) / count)

        def describe(j: int) -> str:
            return (
                f"{subject} have mean {means[j]:.3g}{where.format(j)}, "
                f"expected 0 +- {errors[j]:.2g}"
            )

        return among(sums_to_zero(totals, squares, count, bound, slack), describe)

    totals = np.einsum("pn->n", gains)
    squares = np.einsum("pn,pn->n", gains, gains)
    pooled = test(totals.sum(keepdims=True), squares.sum(keepdims=True), gains.size, where="")
    by_step = test(totals, squares, len(gains), where=" at step {}")
    return strongest([pooled, by_step])
