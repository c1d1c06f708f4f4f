"""Claimed to be an Euler scheme with a diffusion. `term` is where the step departs from it."""

import numpy as np

from tests.zoo.general.parts import (
    dot,
    euler,
    milstein,
    takes_dW,
    takes_dW_rng,
    takes_dW_tau,
)
from tests.zoo.general.registry import faulty


@faulty("replay", 1, "g'g dW^2", claim="euler", noise="scalar")
@takes_dW
def milstein_called_euler(s):
    return milstein(s)


@faulty("replay", 1, "g_t h dW", claim="euler", noise="additive")
@takes_dW
def diffusion_at_the_end_of_the_step(s):
    return s.x + s.h * s.f + dot(s.diffusion(s.t + s.h, s.x), s.w)


@faulty("replay", 0.5, "g'f h dW", claim="euler")
@takes_dW
def diffusion_after_the_drifts_move(s):
    moved = s.x + s.h * s.f
    return moved + dot(s.diffusion(s.t, moved), s.w)


@faulty("replay", 0, "g dW", claim="euler")
@takes_dW
def square_diffusion_transposed(s):
    _, d, m = s.g.shape
    return s.x + s.h * s.f + dot(s.g.swapaxes(1, 2) if d == m else s.g, s.w)


@faulty("replay", 0.5, "g_t h dW", claim="randomised-euler")
@takes_dW_tau
def diffusion_at_the_random_time(s):
    return euler(s.but(t=s.t + s.tau * s.h))


@faulty("replay", 0, "g dW", claim="randomised-euler", noise="constant")
@takes_dW_rng
def diffusion_ignored(s):
    """Each coordinate gets a bare increment."""
    bare = s.w @ np.eye(s.w.shape[1], s.x.shape[1])
    return s.x + s.h * s.drift(s.t + s.rng.random(len(s.x)) * s.h, s.x) + bare
