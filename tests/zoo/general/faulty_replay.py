"""Claimed to be an Euler scheme with a diffusion. `term` is where the step departs from it."""

import numpy as np

from tests.zoo.general.parts import (
    bend,
    dot,
    euler,
    march,
    milstein,
    takes_dW,
    takes_dW_rng,
    takes_dW_tau,
    takes_rng,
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


@faulty("replay", 0, "g dW", claim="euler", noise="diagonal")
@takes_rng
def sign_lost_on_own_noise(s):
    """Harmless in law, but it is not the path that its own dW drives."""
    return s.x + s.h * s.f + dot(np.abs(s.g), s.root * s.normal())


@faulty("replay", 0, "g dW", claim="euler")
@takes_dW
def large_entries_clipped(s):
    return s.x + s.h * s.f + dot(s.g.clip(-100, 100), s.w)


@faulty("replay", 0, "g dW", claim="euler", noise="additive")
@takes_dW
def small_entries_dropped(s):
    return s.x + s.h * s.f + dot(s.g * (np.abs(s.g).max() > 1e-5), s.w)


@faulty("replay", 0, "g dW", claim="euler", noise="constant")
@takes_dW
def noises_beyond_d_dropped(s):
    d = s.x.shape[1]
    return s.x + s.h * s.f + dot(s.g[..., :d], s.w[:, :d])


@faulty("replay", 0, "g dW", claim="euler", noise="commutative")
@takes_dW
def diffusion_read_once(s):
    return s.x + s.h * s.f + dot(s.first("g", s.g), s.w)


@faulty("replay", 0, "g'g h", claim="euler")
@takes_dW
def stratonovich_correction_added(s):
    return euler(s) + bend(s, s.h * s.eye / 2)


@faulty("replay", 0.5, "g_t h dW", claim="randomised-euler", noise="additive")
@takes_rng
def diffusion_at_its_own_random_time(s):
    return euler(s.but(t=s.t + s.rng.random(len(s.x)) * s.h, w=s.root * s.normal()))


@faulty("replay", 0, "g dW", claim="euler")
def ends_with_the_diffusion_of_x0(drift, diffusion, x0, times, dW):
    def step(s):
        return s.x + s.h * s.f + dot(diffusion(s.t, x0), s.w)

    return march(step, drift, diffusion, x0, times, w=dW)[:, -1]


@faulty("end-law", claim="euler")
def ends_of_own_noise_with_the_diffusion_of_x0(drift, diffusion, x0, times, rng):
    """No path can be followed past its first step, so only the law of the end shows it."""

    def step(s):
        return s.x + s.h * s.f + dot(diffusion(s.t, x0), s.root * s.normal())

    return march(step, drift, diffusion, x0, times, rng)[:, -1]


@faulty("noise-coordinates", claim="euler")
@takes_rng
def only_d_normals_for_m_noises(s):
    d, m = s.g.shape[1:]
    return euler(s.but(w=s.root * s.normal()[:, np.arange(m) % d]))


@faulty("grid", None, "g dW", claim="rate", grid="any")
@faulty("grid", None, "g dW", claim="randomised-euler", grid="any")
@takes_rng
def noise_of_the_mean_step(s):
    f = s.drift(s.t + s.rng.random(len(s.x)) * s.h, s.x)
    return s.x + s.h * f + dot(s.g, np.sqrt(np.diff(s.times).mean()) * s.normal())


@faulty("grid", 0, claim="euler", grid="any")
@takes_dW
def short_steps_skipped(s):
    return euler(s) if s.h > 1e-4 * np.diff(s.times).max() else s.x


@faulty("grid", 0.5, claim="randomised-euler", grid="any")
@takes_dW_rng
def own_tau_times_the_mean_step(s):
    when = s.t + s.rng.random(len(s.x)) * np.diff(s.times).mean()
    return s.x + s.h * s.drift(when, s.x) + dot(s.g, s.w)
