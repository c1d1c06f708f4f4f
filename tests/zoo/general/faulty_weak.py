"""Weak claims. Moments of a step that first differ at h^(k/2) leave weak order (k - 2)/2."""

import numpy as np

from tests.zoo.general.draws import three_point, two_point, two_point_area
from tests.zoo.general.parts import (
    dot,
    euler,
    heun,
    milstein,
    platen,
    runge_kutta,
    takes_dW,
    takes_dW_dH,
    takes_rng,
)
from tests.zoo.general.registry import faulty


@faulty("term", 1, weak_order=2)
@faulty("term", 0, "g'g h", weak_order=1, calculus="stratonovich")
@takes_rng
def weak_euler_overclaimed(s):
    return euler(s.but(w=three_point(s)))


@faulty("term", 0, "g'g h", weak_order=1)
@takes_rng
def weak_heun_for_ito(s):
    return heun(s.but(w=two_point(s)))


@faulty("term", 1, weak_order=2, noise="diagonal")
@takes_dW
def milstein_for_weak_order_2(s):
    return milstein(s)


@faulty("term", 1.5, weak_order=2, noise="scalar")
@takes_dW_dH
def strong_tableau_for_weak_order_2(s):
    """Its stages are lopsided. They add -g'''ggg h^1.5 dW/12, so the variance errs by h^2.5."""
    return runge_kutta(s)


@faulty("term", 1, "f_t h^2", weak_order=2)
@takes_rng
def platen_with_the_drifts_clock_stopped(s):
    s = s.but(drift=lambda t, x, drift=s.drift: drift(s.t, x))
    return platen(s.but(w=three_point(s), A=two_point_area(s)))


@faulty("term", 1, "g_t h dW", weak_order=2, noise="additive")
@takes_rng
def platen_with_the_noises_clock_stopped(s):
    s = s.but(diffusion=lambda t, x, diffusion=s.diffusion: diffusion(s.t, x))
    return platen(s.but(w=three_point(s), A=two_point_area(s)))


@faulty("term", 1, "f'g h dW", weak_order=2, noise="constant")
@takes_rng
def predictor_without_noise(s):
    mean_drift = (s.f + s.drift(s.t + s.h, s.x + s.h * s.f)) / 2
    return s.x + s.h * mean_drift + dot(s.g, three_point(s))


@faulty("areas", 1, "g'g dA", weak_order=2)
@takes_rng
def platen_without_V(s):
    return platen(s.but(w=three_point(s)))


@faulty("areas", weak_order=2)
@takes_rng
def platen_with_symmetric_V(s):
    above = np.triu(two_point_area(s))
    return platen(s.but(w=three_point(s), A=above + above.swapaxes(1, 2)))


@faulty("noise-law", weak_order=2)
@takes_rng
def platen_with_two_points(s):
    """The fourth moment is h^2 for 3 h^2, which leaves order 1."""
    return platen(s.but(w=two_point(s), A=two_point_area(s)))


@faulty("noise-law", weak_order=2, noise="scalar")
@takes_rng
def three_points_with_the_wrong_kurtosis(s):
    return platen(s.but(w=three_point(s, square=2, chance=1 / 4)))


@faulty("noise-scale", weak_order=2, noise="diagonal")
@takes_rng
def three_points_equally_likely(s):
    return platen(s.but(w=three_point(s, chance=1 / 3)))


@faulty("noise-law", weak_order=1)
@takes_rng
def lopsided_coin(s):
    """Its mean and variance are right. Its third moment leaves order 1/2."""
    return euler(s.but(w=s.root * s.rng.choice([-1 / 2, 2], s.noise_shape, p=[4 / 5, 1 / 5])))


@faulty("noise-steps", weak_order=1)
@takes_rng
def each_coin_used_twice(s):
    return euler(s.but(w=s.first(s.j // 2, two_point(s))))


@faulty("noise-steps", weak_order=2)
@takes_rng
def V_drawn_once(s):
    return platen(s.but(w=three_point(s), A=s.first("A", two_point_area(s))))


@faulty("noise-coordinates", weak_order=1)
@takes_rng
def one_coin_for_all_noises(s):
    return euler(s.but(w=np.broadcast_to(two_point(s)[:, :1], s.noise_shape)))


@faulty("term", 0.5, weak_order=1)
@takes_dW
def balanced_euler_as_of_weak_order_1(s):
    """The divisor takes a multiple of E|dW|^3 off the variance."""
    move = euler(s) - s.x
    return s.x + move / (1 + np.linalg.norm(move, axis=1, keepdims=True))


@faulty("later", 1, "f_t h^2", weak_order=2, noise="constant")
@takes_dW
def adams_bashforth_with_rounded_weights(s):
    return s.x + s.h * (1.55 * s.f - 0.55 * s.previous("f", s.f)) + dot(s.g, s.w)


@faulty("later", 1, weak_order=2, noise="constant")
@takes_dW
def adams_bashforth_with_a_term_that_its_memory_already_gives(s):
    noise = dot(s.g, s.w)
    twice = s.h / 2 * dot(s.drift.jacobian(s.t, s.x), noise)
    return s.x + s.h * (1.5 * s.f - 0.5 * s.previous("f", s.f)) + noise + twice
