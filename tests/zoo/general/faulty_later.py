"""The first step is right, and later ones are not."""

from tests.zoo.general.parts import (
    bend,
    dot,
    euler,
    milstein,
    takes_dW,
    takes_dW_dA,
    takes_dW_dH,
    taylor,
)
from tests.zoo.general.registry import faulty


@faulty("later", 0.5, "g'g dW^2", strong_order=1, noise="diagonal")
@takes_dW
def jacobian_of_the_first_step(s):
    return euler(s) + bend(s, s.ito, s.first("jacobian", s.jacobian))


@faulty("later", 1, strong_order=1.5, noise="scalar")
@takes_dW_dH
def jacobian_one_step_old(s):
    """It is off by the last increment, so the step errs by h^1.5 with mean zero."""
    return taylor(s) + bend(s, s.ito, s.previous("jacobian", s.jacobian) - s.jacobian)


@faulty("later", 0, "g dW", strong_order=0.5)
@takes_dW
def diffusion_of_the_first_step(s):
    return s.x + s.h * s.f + dot(s.first("g", s.g), s.w)


@faulty("later", 0, strong_order=1)
@takes_dW_dA
def clock_never_advanced(s):
    return milstein(s.but(t=s.times[0]))


@faulty("later", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def euler_at_every_sixteenth_step(s):
    return euler(s) if s.j % 16 == 15 else milstein(s)


@faulty("later", 0, "g'g h", strong_order=1, noise="diagonal")
@takes_dW
def ito_correction_lost_after_forty_steps(s):
    return euler(s) + bend(s, s.ito if s.j < 40 else s.stratonovich)


@faulty("later", 0, "g dW", strong_order=0.5)
@takes_dW
def buffer_of_noise_never_refilled(s):
    return euler(s.but(w=s.first(s.j % 64, s.w)))


@faulty("later", 0, "f h", strong_order=1, noise="additive")
@takes_dW
def adams_bashforth_with_a_wrong_weight(s):
    if (before := s.previous("f", s.f)) is s.f:
        return euler(s)
    return s.x + s.h * (1.5 * s.f - 0.49 * before) + dot(s.g, s.w)
