"""Methods that draw their own noise, or random stages."""

import numpy as np

from tests.zoo.general.draws import fourier_area, three_point, two_point, two_point_area, uniform
from tests.zoo.general.parts import (
    additive_runge_kutta,
    dot,
    euler,
    heun,
    milstein,
    milstein_noise,
    platen,
    runge_kutta,
    shifted,
    takes_dW_rng,
    takes_rng,
)
from tests.zoo.general.registry import correct


@correct(strong_order=0.5, weak_order=1, grid="any")
@correct(claim="euler", grid="any")
@takes_rng
def euler_on_own_noise(s):
    return euler(s.but(w=s.root * s.normal()))


@correct(claim="randomised-euler", noise="diagonal")
@takes_rng
def randomised_euler_on_own_noise(s):
    f = s.drift(s.t + s.rng.random(len(s.x)) * s.h, s.x)
    return s.x + s.h * f + dot(s.g, s.root * s.normal())


@correct(strong_order=1, noise="commutative", calculus="stratonovich")
@takes_rng
def heun_on_own_noise(s):
    return heun(s.but(w=s.root * s.normal()))


@correct(strong_order=1.5, noise="diagonal")
@takes_rng
def roessler_on_own_noise(s):
    return runge_kutta(s.but(w=s.root * s.normal(), H=np.sqrt(s.h / 12) * s.normal()))


@correct(strong_order=1.5, noise="additive")
@takes_rng
def own_noise_from_two_half_steps(s):
    halves = [np.sqrt(s.h / 2) * s.normal() for _ in range(2)]
    H = (halves[0] - halves[1]) / 4 + np.sqrt(s.h / 48) * s.normal()
    return additive_runge_kutta(s.but(w=sum(halves), H=H))


@correct(strong_order=1)
@takes_rng
def milstein_with_ever_more_fourier_terms(s):
    """The area lacks a share of its variance, but that share falls like h."""
    s = s.but(w=s.root * s.normal())
    return milstein(s.but(A=fourier_area(s, int(1 / s.h) + 1)))


@correct(strong_order=1, noise="commutative")
@takes_dW_rng
def drift_randomised_milstein(s):
    """After Kruse and Wu."""
    tau = s.rng.random((len(s.x), 1))
    bridge = tau * s.w + np.sqrt(tau * (1 - tau) * s.h) * s.normal()
    guess = s.x + tau * s.h * s.f + dot(s.g, bridge)
    return s.x + s.h * s.drift(s.t + tau * s.h, guess) + milstein_noise(s)


@correct(strong_order=1, noise="scalar")
@takes_dW_rng
def support_point_on_a_random_side(s):
    offset = two_point(s)
    far = s.diffusion(s.t, s.x + dot(s.g, offset))
    return euler(s) + dot(far - s.g, s.ito[:, 0]) / offset


@correct(weak_order=1, grid="any")
@takes_rng
def two_point_euler(s):
    return euler(s.but(w=two_point(s)))


@correct(weak_order=1, calculus="stratonovich")
@takes_rng
def uniform_heun(s):
    return heun(s.but(w=uniform(s)))


@correct(weak_order=2)
@takes_rng
def three_point_platen(s):
    return platen(s.but(w=three_point(s), A=two_point_area(s)))


@correct(weak_order=2, noise="commutative")
@takes_rng
def normal_platen_without_V(s):
    return platen(s.but(w=s.root * s.normal()))


@correct(weak_order=2, noise="diagonal", calculus="stratonovich")
@takes_rng
def platen_on_the_converted_drift(s):
    return platen(shifted(s, 1 / 2).but(w=three_point(s)))
