"""The first step is right, and later ones are not."""

import numpy as np

from tests.zoo.general.loops import diag, newton, sriw1_step, steps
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


@faulty("later", 0.5, "g'g dW^2", strong_order=1, noise="diagonal", blind="adversarial")
def milstein_with_hoisted_jacobian(drift, diffusion, x0, times, dW):
    """The Jacobian of g is computed once, at the start: strong order 0.5."""
    slope, path = np.einsum("piii->pi", diffusion.jacobian(times[0], x0)), [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        path.append(x + h * drift(t, x) + g * w + g * slope * (w**2 - h) / 2)
    return np.stack(path, axis=1)


@faulty("later", 1, strong_order=1.5, noise="constant", blind="adversarial")
def sra1_first_same_as_last(drift, diffusion, x0, times, dW, dH):
    """Reuses the last stage's drift as the next first stage, though it is at another point: strong
    order 1."""
    g, f1, path = diffusion(times[0], x0), drift(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f2 = drift(t + 0.75 * h, x + 0.75 * h * f1 + 1.5 * dot(g, dW[:, j] / 2 + dH[:, j]))
        path.append(x + h * (f1 + 2 * f2) / 3 + dot(g, dW[:, j]))
        f1 = f2
    return np.stack(path, axis=1)


@faulty("later", 1, "f'g h dH", strong_order=1.5, noise="diagonal", blind="adversarial")
def sriw1_block_index(drift, diffusion, x0, times, dW, dH):
    """Works in blocks of 1,024 steps but indexes dH within the block, so later ones reuse it:
    strong order 1."""
    path = [x0]
    for first in range(0, dW.shape[1], 1024):
        for k, t, h in steps(times[first : first + 1025]):
            path.append(sriw1_step(drift, diffusion, t, path[-1], h, dW[:, first + k], dH[:, k]))
    return np.stack(path, axis=1)


@faulty("later", 1, "g'g dW^2", strong_order=1.5, noise="diagonal", blind="adversarial")
def sriw1_with_euler_remainder(drift, diffusion, x0, times, dW, dH):
    """Takes steps in eights and finishes the rest with Euler: strong order 1 unless 8 divides n."""
    x, whole = x0, 8 * max(dW.shape[1] // 8, 1)
    for j, t, h in steps(times):
        if j < whole:
            x = sriw1_step(drift, diffusion, t, x, h, dW[:, j], dH[:, j])
        else:
            x = x + h * drift(t, x) + dot(diffusion(t, x), dW[:, j])
    return x


@faulty("later", 0.5, "g dW", strong_order=1, noise="constant", blind="ordinary")
def euler_one_step_short(drift, diffusion, x0, times, dW):
    """The loop stops one step early: strong order 0.5."""
    x, h = x0, times[1] - times[0]
    for j in range(dW.shape[1] - 1):
        x = x + h * drift(times[j], x) + dot(diffusion(times[j], x), dW[:, j])
    return x


@faulty("later", 0, "g dW", strong_order=0.5, blind="ordinary")
def bdf2_without_earlier_noise(drift, diffusion, x0, times, dW):
    """Omits the earlier noise, so g is 3/2 too large: order 0."""
    path = [x0]
    for j, t, h in steps(times):
        base, weight = ((4 * path[j] - path[j - 1]) / 3, 2 * h / 3) if j else (x0, h)
        path.append(newton(drift, t + h, weight, base + dot(diffusion(t, path[j]), dW[:, j])))
    return np.stack(path, axis=1)
