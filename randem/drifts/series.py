"""Weierstrass sums, and the rule that makes them sharp for a scheme.

The sum over k of 2^(-k alpha) cos(2^k u) is alpha-Hölder and no smoother, at every u. A drift that
is such a sum in t plus one in x costs the two Euler schemes these orders:

                        the sum in t    the sum in x
    standard scheme     alpha           (1 + beta)/2
    randomised scheme   1/2 + alpha     (1 + beta)/2

The lower one is the scheme's order. A drift is *sharp* if that order shows at usual step counts.
"""

from dataclasses import replace

import numpy as np

from randem import arguments
from randem.drifts.cosine import CosineDrift

# The sum in x costs either scheme about 0.12 n^-(1 + beta)/2, as measured for beta from 0.1 to 1.
# Three times that constant lets the sum in t lead for the standard scheme from 16 steps on.
_TIME_ERROR = 0.36
_SIZE_IN_SPACE = 0.5  # of each coordinate: a small drift keeps the error linear in it
# In a sharp drift, the sum that does not set the order is scaled down by one of these. It stays
# rough, and its error does not bend the slope.
_MINOR_IN_SPACE = 0.05
_MINOR_IN_TIME = 0.001
_COARSEST, _FINEST = 0, -1  # the index of a sum's end terms


def weierstrass(
    alpha: float, beta: float, dim: int = 1, time_terms: int = 24, space_terms: int = 16
) -> CosineDrift:
    """f_i = sum of 2^(-k alpha) cos(2 pi 2^k t), plus sum of 2^(-k beta) cos(2^k x_i) / 4.

    Args:
        alpha, beta, dim: The Hölder exponents in t and x, in (0, 1], and the dimension.
        time_terms, space_terms: A sum is rough only down to its finest term. At exponent 1 it keeps
            its first term alone, because the whole series is not Lipschitz.

    Returns:
        The drift, as a sum of cosines.

    >>> weierstrass(0.5, 1, time_terms=2)
    f(t, x) = 1 cos(6.283 t) + 0.7071 cos(12.57 t) + 0.25 cos(x)
    """
    alpha = arguments.exponent("alpha", alpha)
    beta = arguments.exponent("beta", beta)
    dim = arguments.integer("dim", dim, 1, arguments.MAX_DIM)
    in_t = _frequencies("time_terms", time_terms, alpha)
    in_x = _frequencies("space_terms", space_terms, beta)

    # First the terms in t, which all coordinates share, and then those of each x_i in turn.
    time_amplitude = np.outer(in_t**-alpha, np.ones(dim))
    space_amplitude = np.kron(np.eye(dim), in_x[:, None] ** -beta / 4)
    space_xi = np.kron(np.eye(dim), in_x[:, None])
    return CosineDrift(
        amplitude=np.vstack([time_amplitude, space_amplitude]),
        omega=np.concatenate([2 * np.pi * in_t, np.zeros(len(space_xi))]),
        xi=np.vstack([np.zeros_like(time_amplitude), space_xi]),
        phase=np.zeros(len(in_t) + len(space_xi)),
        alpha=alpha,
        beta=beta,
    )


def _frequencies(name: str, terms: int, exponent: float) -> np.ndarray:
    """1, 2, 4, ... for a sum of so many terms. `name` is that of the user's argument."""
    terms = arguments.integer(name, terms, 0, arguments.MAX_TERMS)
    if exponent == 1:
        terms = min(terms, 1)
    return 2.0 ** np.arange(terms)


def set_by_time(alpha: float, beta: float, randomised: bool) -> bool:
    """Whether the roughness in time, and not that in space, limits the scheme's order."""
    if randomised:
        return alpha < beta / 2
    return alpha < (1 + beta) / 2


def sharp(
    alpha: float, beta: float, dim: int = 1, randomised: bool = True, time_terms: int = 24
) -> CosineDrift:
    """A drift on which the scheme shows its order on dyadic grids of [0, 1], and no better.

    The sum that sets the order dominates, and the other is scaled down. Start from scattered
    points: at x = 0 all terms peak together, and the first step's error hides the order.
    """
    in_time = weierstrass(alpha, beta, dim, time_terms, space_terms=0)
    in_space = weierstrass(alpha, beta, dim, time_terms=0)
    # An end term stands in for the scales beyond it. Those finer than the grid add their
    # amplitudes to the error where they are read at fixed times, and otherwise their variances.
    in_time = _extended(in_time, sums=1, end=_FINEST, decay=alpha, power=2 if randomised else 1)
    in_space = _extended(in_space, sums=dim, end=_FINEST, decay=beta)
    # Terms of longer waves act through their slopes, which shrink by 2^-(1 - beta) from each to the
    # next longer one.
    in_space = _extended(in_space, sums=dim, end=_COARSEST, decay=1 - beta)
    if beta < 1:
        in_space *= _SIZE_IN_SPACE * dim**0.5 / in_space.sup_norm
    if set_by_time(alpha, beta, randomised):
        return in_time + _MINOR_IN_SPACE * in_space
    return _MINOR_IN_TIME * in_time + in_space


def sharp_for_both(alpha: float, beta: float, dim: int) -> CosineDrift:
    """One drift on which both schemes show their orders.

    Where one sum limits both, the randomised scheme's sharp drift will do. Elsewhere the sum in t
    must limit the standard scheme, and yet not the randomised one, which it costs sqrt(n) times
    less. It is scaled to cost the standard scheme `_TIME_ERROR` times n^-alpha.
    """
    drift = sharp(alpha, beta, dim)
    limits_standard = set_by_time(alpha, beta, randomised=False)
    limits_randomised = set_by_time(alpha, beta, randomised=True)
    if limits_standard == limits_randomised:
        return drift
    # Each term of a frequency from n up is at its peak on the whole grid. With a the first
    # amplitude, those add up to an error of a n^-alpha / (1 - 2^-alpha).
    is_in_time = ~drift.xi.any(axis=1)
    first_amplitude = drift.amplitude[is_in_time][0, 0]
    gain = _TIME_ERROR * (1 - 2**-alpha) / first_amplitude
    return replace(drift, amplitude=drift.amplitude * np.where(is_in_time, gain, 1)[:, None])


def uncorrelated_sums(alpha: float, dim: int) -> CosineDrift:
    """A drift free of x whose coordinate i has the frequencies (2 i + 1) 2^k.

    No two share a frequency, so one tau leaves uncorrelated errors in them, and a path is worth
    `dim` paths of a single sum.
    """
    single = weierstrass(alpha, 1, dim=1, time_terms=16, space_terms=0)
    single = _extended(single, sums=1, end=_FINEST, decay=alpha)
    odd = 2.0 * np.arange(dim) + 1
    amplitude = np.kron(np.diag(odd**-alpha), single.amplitude).astype(float)
    omega = np.outer(odd, single.omega).ravel()
    return CosineDrift(amplitude, omega, np.zeros_like(amplitude), np.zeros_like(omega), alpha)


def _extended(
    series: CosineDrift, sums: int, end: int, decay: float, power: int = 2
) -> CosineDrift:
    """The series with an end term of each of its `sums` enlarged to stand for all beyond it.

    Those terms would shrink by 2^-decay each. Their amplitudes add up if `power` is 1, and their
    variances if it is 2. So the end term grows by the factor (1 - 2^(-power decay))^(-1/power).
    """
    terms = len(series.omega) // sums
    if terms <= 1:
        return series
    amplitude = series.amplitude.copy()
    amplitude[end % terms :: terms] /= (1 - 2 ** (-power * decay)) ** (1 / power)
    return replace(series, amplitude=amplitude)
