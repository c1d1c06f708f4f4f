"""A term of the series is missing or wrong in every step.

A gap of size h^(k/2) leaves strong order (k - 1)/2 if its mean is zero, and (k - 2)/2 if not.
"""

from tests.zoo.general.parts import (
    bend,
    dot,
    euler,
    heun,
    milstein,
    shifted,
    takes_dW,
    takes_dW_dA,
    takes_dW_dH,
    taylor,
)
from tests.zoo.general.registry import faulty


@faulty("term", 0, "g dW", strong_order=0.5)
@takes_dW
def increment_scaled_twice(s):
    return euler(s.but(w=s.root * s.w))


@faulty("term", 0, "g dW", strong_order=1, noise="additive")
@takes_dW
def noise_a_thousandth_too_large(s):
    return euler(s.but(w=1.001 * s.w))


@faulty("term", 0, "f h", strong_order=1)
@takes_dW_dA
def drift_a_thousandth_too_small(s):
    return milstein(s) - 0.001 * s.h * s.f


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@faulty("term", 0, "g'g dW^2", strong_order=0.5, noise="scalar", calculus="stratonovich")
@faulty("term", 1, "f'g h dW", strong_order=1.5, noise="constant")
@takes_dW
def euler_overclaimed(s):
    return euler(s)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="diagonal")
@takes_dW
def milstein_weight_0_4999(s):
    return euler(s) + 0.4999 * bend(s, 2 * s.ito)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def milstein_without_the_half(s):
    return euler(s) + bend(s, 2 * s.ito)


@faulty("term", 0, "g'g h", strong_order=1)
@takes_dW_dA
def ito_correction_forgotten(s):
    return euler(s) + bend(s, s.stratonovich)


@faulty("term", 0, "g'g h", strong_order=1, noise="diagonal")
@takes_dW
def ito_correction_added(s):
    return euler(s) + bend(s, s.stratonovich + s.h * s.eye / 2)


@faulty("term", 0, "g'g h", strong_order=1, noise="scalar")
@takes_dW
def ito_correction_0_499(s):
    return euler(s) + bend(s, s.stratonovich - 0.499 * s.h)


@faulty("term", 0, "g'g h", strong_order=1, noise="commutative")
@takes_dW
def ito_correction_on_cross_terms(s):
    """h is broadcast over the whole matrix."""
    return euler(s) + bend(s, s.stratonovich - s.h / 2)


@faulty("term", 0, "g'g h", strong_order=1, calculus="stratonovich")
@takes_dW_dA
def ito_milstein_for_stratonovich(s):
    return milstein(s)


@faulty("term", 0, "g'g h", strong_order=0.5, noise="scalar")
@takes_dW
def heun_for_ito(s):
    return heun(s)


@faulty("term", 0, "g'g h", strong_order=1, noise="diagonal")
@takes_dW
def calculus_converted_the_wrong_way(s):
    return heun(shifted(s, 1 / 2))


@faulty("term", 0, "g'g dW^2", strong_order=0.5, noise="diagonal")
@takes_dW
def diffusion_read_at_the_predictor(s):
    return s.x + s.h * s.f + dot(s.diffusion(s.t + s.h, euler(s)), s.w)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def jacobian_transposed(s):
    return euler(s) + bend(s, s.ito, s.jacobian.swapaxes(1, 3))


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def support_point_at_h_for_its_root(s):
    far = s.diffusion(s.t, s.x + s.h * s.g[:, :, 0])
    return euler(s) + dot(far - s.g, s.ito[:, 0]) / s.root


@faulty("term", 1, "g_t h dW", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_time_in_the_noise(s):
    return taylor(s, {"g_t h dW": 0})


@faulty("term", 1, "g'f h dH", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_with_time_and_noise_exchanged(s):
    """g'f multiplies the integral of W ds, in place of that of s dW."""
    return taylor(s, {"g'f h dH": -1})


@faulty("term", 1, "g'g'g dW^3", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_with_a_third_for_a_sixth(s):
    return taylor(s, {"g'g'g dW^3": 2})


@faulty("term", 1, "g''gg h dW", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_with_wrong_curvature_of_noise(s):
    return taylor(s, {"g''gg h dW": 2})


@faulty("term", 1, "f'f h^2", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_without_the_drifts_own_change(s):
    return taylor(s, {"f'f h^2": 0})


@faulty("term", 1, "f_t h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_time_in_the_drift(s):
    return taylor(s, {"f_t h^2": 0})


@faulty("term", 1, "f''gg h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_curvature_of_drift(s):
    return taylor(s, {"f''gg h^2": 0})
