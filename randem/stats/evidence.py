"""P-values that stay valid far in the tail, and the union bound that shares out a budget.

A p-value is *valid* if P(p <= a) <= a for every a, where the null hypothesis holds. Each test here
returns the logarithm of an exact p-value, or of a finite-sample bound on one. None rests on a
normal approximation. A bound may exceed 1.

Two of them are by Markov's inequality: if M >= 0 has a mean of at most 1, then P(M >= 1/a) <= a,
and so 1/M is a valid p-value. An average of several such M is another.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats.lazy import special

# The bets u of `mean_zero`, from just under 1 down to 2e-5. The best one is about S/Q, which
# depends on the sample. Each further bet costs a share of the level.
_BETS = 0.9 * 2 ** (-np.arange(32) / 2)
# This sets the variance of the mixture in `weighted_sum`. Any value is valid. The bound is tightest
# where the squared z-score S^2/Q is near it, as it is where our tests reject.
_MIXTURE = 30
_UNDERFLOW = 1e-300  # a smaller probability may have lost its digits
_LOG_UNDERFLOW = -690  # just above the logarithm of that
_LEAST_BOUND = 1e-150  # replaces a bound of zero on the samples; its square does not underflow


@dataclass(frozen=True)
class Evidence:
    """Against a null hypothesis: the logarithm of a valid p-value, and what was seen, in words."""

    log_p: float = 0.0
    text: str = ""
    # The size of a correlation that is too large to be anything but reused draws, or else 0.
    # `strongest` shows the text of such evidence, whatever the other p-values are.
    correlation: float = 0.0

    @property
    def p(self) -> float:
        return float(np.exp(min(0.0, self.log_p)))

    def rejects(self, level: float) -> bool:
        return bool(self.log_p <= np.log(level))


def strongest(tests: Iterable[Evidence]) -> Evidence:
    """The smallest of K p-values, times K.

    That is valid however they depend, by the union bound: P(K min p <= a) <= K (a/K) = a.
    """
    tests = list(tests)
    if not tests:
        return Evidence()
    shown = min(tests, key=lambda test: (-test.correlation, test.log_p))
    least_log_p = min(test.log_p for test in tests)
    return replace(shown, log_p=least_log_p + np.log(len(tests)))


def among(log_p: Any, describe: Callable[..., str]) -> Evidence:
    """`strongest` for an array of tests. `describe` gets the index of the strongest."""
    log_p = np.atleast_1d(log_p)
    if log_p.size == 0:
        return Evidence()
    index = np.unravel_index(log_p.argmin(), log_p.shape)
    return Evidence(float(log_p[index] + np.log(log_p.size)), describe(*map(int, index)))


def threshold(level: float) -> float:
    """The z-score at which a two-sided test at `level` rejects."""
    return float(-special.ndtri(level / 2))


def normal(z: Any) -> Array:
    """The exact two-sided log p-value of a standard normal: p = 2 Phi(-|z|)."""
    return np.log(2) + special.log_ndtr(-np.abs(z))


def chi_square(total: Any, dof: Any) -> Array:
    """The exact two-sided log p-value of a sum of `dof` squared standard normals.

    Where that underflows, Chernoff's bound takes over. With r = total / dof,

        the tail beyond the total  <=  exp(-dof (r - 1 - log r) / 2).
    """
    tail = np.minimum(special.chdtr(dof, total), special.chdtrc(dof, total))
    ratio = np.maximum(total / dof, _UNDERFLOW)
    return _log_or_bound(2 * tail, -dof * (ratio - 1 - np.log(ratio)) / 2)


def binomial(count: Any, trials: int, least: Any, most: Any) -> Array:
    """The two-sided log p-value of a count, whose chance of success lies in [least, most].

    It is exact for the chance q in that range which is nearest to the share s = count / trials.
    Where it underflows, Chernoff's bound takes over:

        the tail beyond the count  <=  exp(-trials (s log(s/q) + (1 - s) log((1 - s)/(1 - q)))).
    """
    count, least, most = np.broadcast_arrays(count, np.clip(least, 0, 1), np.clip(most, 0, 1))
    share = count / trials
    too_few = share < least
    too_many = share > most
    tail = np.full(count.shape, 0.5)  # p = 1 for a share within the range
    tail[too_few] = special.bdtr(count[too_few], trials, least[too_few])
    tail[too_many] = special.bdtrc(count[too_many] - 1, trials, most[too_many])

    chance = np.clip(share, least, most)
    divergence = special.rel_entr(share, chance) + special.rel_entr(1 - share, 1 - chance)
    return _log_or_bound(2 * tail, -trials * divergence)


def _log_or_bound(p: Any, log_bound: Any) -> Array:
    """log p, or where p has underflowed, a bound that still orders such p-values.

    The bounds are on one tail. Below 1e-300, the factor 2 changes no verdict.
    """
    log_p = np.log(np.maximum(p, _UNDERFLOW))
    return np.where(p > _UNDERFLOW, log_p, np.minimum(log_bound, _LOG_UNDERFLOW))


def cells(counts: Any, least: float, most: float) -> float:
    """The log p-value of multinomial counts, in cells whose chances each lie in [least, most].

    For counts c with the expectations m, the log likelihood ratio is G = sum of c log(c/m) - c + m.
    With k one less than the number of cells, Agrawal's bound is

        P(G >= x)  <=  exp(-x) (e x / k)^k    for x > k.

    Each m is taken as near to its count as the range allows, which can only lower G.
    """
    total = counts.sum()
    dof = counts.size - 1
    expected = counts.clip(total * least, total * most)
    log_ratio = special.kl_div(counts, expected).sum()
    if log_ratio > dof:
        return float(dof - log_ratio + dof * np.log(log_ratio / dof))
    return 0.0


def weighted_sum(total: Any, energy: Any, terms: Any, slack: Any = 0.0) -> Array:
    """The log p-value of a sum S of w[i] y[i], by the method of mixtures.

    Given w[i] and all earlier terms, each y[i] must have mean zero and be 1-sub-Gaussian. With the
    energy Q = sum of w[i]^2, exp(u S - u^2 Q / 2) then has a mean of at most 1 for every u. Its
    average over a normal u of variance 1/r is an M for Markov's inequality, which gives

        p = sqrt(1 + Q/r) exp(-S^2 / (2 (Q + r))).

    Args:
        total, energy: S and Q.
        terms: How many the sum has. It sets r = terms / _MIXTURE.
        slack: By how much rounding may move the terms, on average.
    """
    r = np.maximum(terms, 1) / _MIXTURE
    excess = np.maximum(0, np.abs(total) - terms * slack)
    return np.log1p(energy / r) / 2 - excess**2 / (2 * (energy + r))


def mean_zero(x: Array, bound: Any, slack: Any = 0.0, axis: Any = 0) -> Array:
    """The log p-value of independent samples or martingale increments along `axis`, which have
    |x| <= bound, and should have a mean within `slack` of zero.

    Put psi(u) = -log(1 - u) - u. For y >= -1 and 0 <= u < 1,

        exp(u y - psi(u) y^2)  <=  1 + u y.

    So for the sum S and the sum of squares Q of y = x / bound, exp(u S - psi(u) Q) has a mean of at
    most 1, and likewise with -S. Markov's inequality for its average over K bets u and both signs
    gives

        p = 2 K / (sum over u of exp(u |S| - psi(u) Q)).

    That adapts to the sample's own variance, so a bound that is far too wide costs little.
    """
    total = x.sum(axis=axis)
    count = x.size // max(1, np.size(total))
    return sums_to_zero(total, (x * x).sum(axis=axis), count, bound, slack)


def sums_to_zero(total: Any, squares: Any, count: int, bound: Any, slack: Any) -> Array:
    """`mean_zero`, from the sum and the sum of squares of `count` values."""
    total = np.abs(total)
    # The test is of x - m, for the true mean m with |m| <= slack. Take the worst case of its bound,
    # its sum of squares and its sum.
    bound = np.maximum(bound + slack, _LEAST_BOUND)
    squares = squares + slack * (2 * total + count * slack)
    total = total - count * slack

    psi = -np.log1p(-_BETS) - _BETS
    gain = np.multiply.outer(total / bound, _BETS)
    cost = np.multiply.outer(squares / bound**2, psi)
    return np.log(2 * len(_BETS)) - special.logsumexp(gain - cost, axis=-1)


def same_law(a: Array, b: Array, slack: float = 0.0) -> tuple[float, float]:
    """The largest gap D between the distribution functions of two samples of n values each, and
    its log p-value.

    If both have one law, the reflection principle gives

        P(D >= k/n)  <=  2 C(2n, n - k) / C(2n, n).

    If their laws may be up to `slack` apart, a gap of slack + x needs one of the samples to be x/2
    from its own law. By the Dvoretzky-Kiefer-Wolfowitz inequality for each,

        P(D >= slack + x)  <=  4 exp(-n x^2 / 2).
    """
    n = len(a)
    a = np.sort(a)
    b = np.sort(b)
    both = np.concatenate([a, b])
    k = np.abs(np.searchsorted(a, both, "right") - np.searchsorted(b, both, "right")).max()
    gap = k / n
    if slack:
        return gap, float(np.log(4) - n * max(0, gap - slack) ** 2 / 2)
    log_gamma = special.gammaln
    log_binomial_ratio = 2 * log_gamma(n + 1) - log_gamma(n - k + 1) - log_gamma(n + k + 1)
    return gap, float(np.log(2) + log_binomial_ratio)
