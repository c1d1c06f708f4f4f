"""Small cases after reports in public trackers, with their right verdicts."""

import numpy as np

from tests.zoo.general.parts import (
    bend,
    dot,
    euler,
    march,
    takes_dW,
)
from tests.zoo.general.registry import correct, faulty


@faulty("replay", 0, "g dW", claim="euler", noise="constant")
@takes_dW
def variance_for_its_root(s):
    """As in LAMMPS: the noise's scale is squared, which is unseen while it is 1."""
    return s.x + s.h * s.f + dot(np.sign(s.g) * s.g**2, s.w)


@correct(strong_order=1, noise="diagonal")
@faulty("term", 0.5, "g'g dW_i dW_j", strong_order=1, noise="commutative")
@takes_dW
def squares_without_cross_terms(s):
    """As in SDETools: the formula for diagonal noise, used on any noise."""
    return euler(s) + bend(s, s.ito * s.eye)


@faulty("later", 0, strong_order=0.5, calculus="stratonovich")
def corrector_takes_next_noise(drift, diffusion, x0, times, dW):
    """As in a draft for torchsde. It solves an equation with half the Stratonovich correction."""

    def step(s):
        following = dW[:, min(s.j + 1, len(times) - 2)]
        return (s.x + euler(s.but(t=s.t + s.h, x=euler(s), w=following))) / 2

    return march(step, drift, diffusion, x0, times, w=dW)


@correct(strong_order=1, noise="scalar")
@takes_dW
def support_point_with_drift(s):
    """Reported as a bug in StochasticDiffEq.jl. It moves a step by h^1.5 with mean zero."""
    support = s.x + s.h * s.f + s.root * s.g[:, :, 0]
    return euler(s) + dot(s.diffusion(s.t, support) - s.g, s.ito[:, 0]) / s.root


@correct(claim="euler")
@faulty("grid", None, "g dW", claim="euler", grid="any")
def one_root_for_all_steps(drift, x0, times, rng):
    """The noise's size follows the first step. StochasticDiffEq.jl has met unequal ones."""

    def step(s):
        return s.x + s.h * s.f + np.sqrt(s.first_h) * rng.standard_normal(x0.shape)

    return march(step, drift, None, x0, times)
