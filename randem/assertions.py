"""Statistical assertions for users' own properties. `randem.testing` makes them public."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from randem import arguments
from randem.arguments import UsageError
from randem.arrays import Array
from randem.stats import evidence, martingale
from randem.stats.order import fit_paths

# A thousand assertions, as under Hypothesis, then share a budget of 1e-6.
FALSE_ALARM = 1e-9
_PAST_THE_BOUND = 1e-9  # the share by which rounding may take a sample past its bound
_MEAN_OF_ROUNDING = 1e-12  # in units of the bound: a mean that rounding alone could cause
_EXACT = 1e-14  # errors this small are rounding, and have no order


def _sample(name: str, values: ArrayLike, bound: float = np.inf) -> Array:
    """The values as an array of two or more rows, all finite and within the bound."""
    array = np.asarray(values, dtype=float)
    if array.ndim == 0 or len(array) < 2 or array.size == 0:
        raise UsageError(f"{name} needs at least two rows, but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise AssertionError(f"{name} holds NaN or infinity")
    largest = np.abs(array).max()
    limit = arguments.number("bound", bound, 0, np.inf, closed=True)
    if largest > limit * (1 + _PAST_THE_BOUND):
        raise AssertionError(f"{name} reaches {largest:.6g}, beyond bound={bound:.6g}")
    return array


def _judge(test: evidence.Evidence, false_alarm: float) -> None:
    __tracebackhide__ = True
    if test.rejects(arguments.number("false_alarm", false_alarm, 0, 0.5)):
        raise AssertionError(f"{test.text} (p = {test.p:.2g}, level {false_alarm:.2g})")


def assert_mean_zero(samples: ArrayLike, bound: float, false_alarm: float = FALSE_ALARM) -> None:
    """Raises AssertionError unless each column of `samples` has mean zero. Rows are independent.

    `bound` is a bound on their size that is known beforehand. A true statement then fails with
    chance at most `false_alarm`, at any sample size.

    >>> assert_mean_zero(np.random.default_rng(0).uniform(-1, 1, 1000), bound=1)
    """
    __tracebackhide__ = True
    x = _sample("samples", samples, bound)
    x = x.reshape(len(x), -1)
    test = evidence.among(
        evidence.mean_zero(x, bound, slack=_MEAN_OF_ROUNDING * bound),
        lambda k: (
            f"column {k} has mean {x[:, k].mean():.4g}, "
            f"expected 0 +- {x[:, k].std() / np.sqrt(len(x)):.2g}"
        ),
    )
    _judge(test, false_alarm)


def assert_martingale_increments(
    increments: ArrayLike,
    bound: float,
    past: Mapping[str, ArrayLike] | None = None,
    false_alarm: float = FALSE_ALARM,
) -> None:
    """Raises AssertionError unless the `increments`, (paths, n), have mean zero given the past.

    They are tested against their own history, and against the sign of each named array in `past`,
    whose column j is known before increment j. `bound` and `false_alarm` are as for a mean.

    >>> assert_martingale_increments(np.random.default_rng(0).choice([-1, 1], (500, 8)), bound=1)
    """
    __tracebackhide__ = True
    steps = _sample("increments", increments, bound)
    known = {name: _sample(name, values) for name, values in (past or {}).items()}
    for name, values in {"increments": steps, **known}.items():
        if values.ndim != 2 or values.shape != steps.shape:
            raise UsageError(f"{name} must be (paths, n), like increments, not {values.shape}")
    _judge(martingale.increments(steps, bound, known, slack=_MEAN_OF_ROUNDING * bound), false_alarm)


def assert_order(
    steps: ArrayLike, errors: ArrayLike, order: float, tolerance: float = 0.05, p: float = 2.0
) -> None:
    """Raises AssertionError unless the order in L^`p` is `order`, to within `tolerance`.

    `errors` is (paths, levels), with a column for each count in `steps`. Paths are independent, and
    levels may share their noise. The whole 95% interval counts, so a vague sample cannot pass.

    >>> assert_order([4, 16, 64], np.outer([1, 2, 3], [0.4, 0.2, 0.1]), order=0.5)
    """
    __tracebackhide__ = True
    sizes = np.abs(_sample("errors", errors))
    counts = np.asarray(steps, dtype=float)
    if counts.ndim != 1 or len(np.unique(counts[counts > 0])) < max(3, len(counts)):
        raise UsageError(f"steps={steps!r} must be three or more distinct positive step counts")
    if sizes.shape[1:] != counts.shape:
        raise UsageError(f"errors must be (paths, {len(counts)}), not {sizes.shape}")
    fit = fit_paths(counts, sizes, arguments.number("p", p, 1, 64, closed=True), floor=_EXACT)
    if fit.problem or fit.low is None or fit.high is None:
        raise AssertionError(fit.problem)
    if not order - tolerance <= fit.low <= fit.high <= order + tolerance:
        raise AssertionError(
            f"the order is {fit.estimate:.3f}, with 95% interval [{fit.low:.3f}, {fit.high:.3f}], "
            f"which is not within {tolerance:g} of {order:g}"
        )
