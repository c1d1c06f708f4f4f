"""A test that increments have conditional mean zero given the past."""

from collections.abc import Mapping

import numpy as np

from randem import threads
from randem.arrays import Array
from randem.stats.evidence import Evidence, among, strongest, sums_to_zero


def earlier(values: Array, steps: int = 1) -> Array:
    """The values of `steps` steps before, and zero where there are none."""
    return np.pad(values, ((0, 0), (steps, 0)))[:, : values.shape[1]]


def increments(
    steps: Array, bound: float, past: Mapping[str, Array], slack: float = 0.0
) -> Evidence:
    """Bets on each increment by the sign of a function of the past: none may win on average.

    `steps` is (paths, n), at most `bound` in size. Column j of each array in `past` must be
    known before increment j. The increments' own history is always tried.
    """
    last, before = earlier(steps), earlier(steps, 2)
    functions = {
        "": np.ones_like(steps),
        "the previous increment": last,
        "the increment before last": before,
        "the sum so far": last.cumsum(axis=1),
        "the product of the last two increments": last * before,
        "the growth of the last two increments": np.abs(last) - np.abs(before),
        **past,
    }

    def bet(name: str) -> Evidence:
        signs = (functions[name] > 0).view(np.int8) - (functions[name] < 0).view(np.int8)
        gains = signs * steps
        totals, squares = np.einsum("pn->n", gains), np.einsum("pn,pn->n", gains, gains)
        what = f"increments times the sign of {name}" if name else "increments"

        def test(totals: Array, squares: Array, count: int, where: str) -> Evidence:
            means = totals / count
            errors = np.sqrt(np.maximum(0, squares / count - means**2) / count)
            return among(
                sums_to_zero(totals, squares, count, bound, slack),
                lambda j: (
                    f"{what} have mean {means[j]:.3g}{where.format(j)}, "
                    f"expected 0 +- {errors[j]:.2g}"
                ),
            )

        pooled = test(totals.sum(keepdims=True), squares.sum(keepdims=True), gains.size, "")
        return strongest([pooled, test(totals, squares, len(gains), " at step {}")])

    return strongest(threads.map_on_cores(bet, list(functions)))
