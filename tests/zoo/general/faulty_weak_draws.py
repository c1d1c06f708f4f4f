"""Weak claims. The step is right, and its own draws have wrong moments or depend on each other."""

import numpy as np

from tests.zoo.general.draws import (
    skew_signs,
    three_point,
    three_point_array,
    two_point,
    two_point_area,
)
from tests.zoo.general.loops import columns, platen_weak_step, steps
from tests.zoo.general.parts import dot, euler, platen, takes_rng
from tests.zoo.general.registry import faulty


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


@faulty("noise-scale", weak_order=1, blind="ordinary")
def euler_with_narrow_uniforms(drift, diffusion, x0, times, rng):
    """Uniform noise on [-1, 1] has the variance 1/3: order 0."""
    x, m = x0, columns(diffusion, times, x0)
    for _, t, h in steps(times):
        x = x + h * drift(t, x) + np.sqrt(h) * dot(diffusion(t, x), rng.uniform(-1, 1, (len(x), m)))
    return x


@faulty("noise-scale", weak_order=2, blind="adversarial")
def platen_weak_rounded_root(drift, diffusion, x0, times, rng):
    """Writes sqrt(3) as 1.732, so the variance is 0.99994 h: order 0."""
    m, path = columns(diffusion, times, x0), [x0]
    for _, t, h in steps(times):
        z = rng.choice([-1.732, 0.0, 1.732], size=(len(x0), m), p=[1 / 6, 2 / 3, 1 / 6])
        signs = skew_signs(rng, len(x0), m)
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, np.sqrt(h) * z, signs))
    return np.stack(path, axis=1)


@faulty("noise-law", weak_order=2, blind="ordinary")
def platen_weak_with_coins(drift, diffusion, x0, times, rng):
    """Two-point increments have the fourth moment h^2, not 3 h^2: weak order 1."""
    m, path = columns(diffusion, times, x0), [x0]
    for _, t, h in steps(times):
        w, signs = (
            np.sqrt(h) * rng.choice([-1.0, 1.0], size=(len(x0), m)),
            skew_signs(rng, len(x0), m),
        )
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, w, signs))
    return np.stack(path, axis=1)


@faulty("noise-coordinates", weak_order=1, blind="ordinary")
def euler_with_shared_normal(drift, diffusion, x0, times, rng):
    """One normal drives every column of g: order 0 for m > 1."""
    x = x0
    for _, t, h in steps(times):
        z = rng.standard_normal((len(x), 1, 1))
        x = x + h * drift(t, x) + np.sqrt(h) * (diffusion(t, x) * z).sum(axis=2)
    return x


@faulty("noise-steps", weak_order=1, blind="adversarial")
def euler_reseeded_in_blocks(drift, diffusion, x0, times, seed):
    """Restarts its generator from the same seed every 4,096 steps, so the noise repeats: order
    0."""
    x, m = x0, columns(diffusion, times, x0)
    for first in range(0, len(times) - 1, 4096):
        generator = np.random.default_rng(seed)
        for _, t, h in steps(times[first : first + 4097]):
            w = np.sqrt(h) * generator.standard_normal((len(x), m))
            x = x + h * drift(t, x) + dot(diffusion(t, x), w)
    return x


@faulty("noise-steps", weak_order=2, blind="adversarial")
def platen_weak_signs_drawn_once(drift, diffusion, x0, times, rng):
    """The signs for the areas are drawn once for all steps, and add up to a drift: order 0."""
    m, path = columns(diffusion, times, x0), [x0]
    signs = skew_signs(rng, len(x0), m)
    for _, t, h in steps(times):
        w = three_point_array(rng, h, (len(x0), m))
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, w, signs))
    return np.stack(path, axis=1)


@faulty("noise-steps", weak_order=2, noise="additive", blind="adversarial")
def heun_moment_matched_along_time(drift, diffusion, x0, times, rng):
    """Matches the variance of 32 or more normals along time, not across paths, which gives W(T) the
    kurtosis 3n / (n + 2): weak order 1."""
    z = rng.standard_normal((len(x0), len(times) - 1, columns(diffusion, times, x0)))
    if z.shape[1] >= 32:
        z = z / np.sqrt(np.mean(z**2, axis=1, keepdims=True))
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f, kick = drift(t, x), np.sqrt(h) * dot(diffusion(t + h / 2, x), z[:, j])
        path.append(x + h * (f + drift(t + h, x + h * f + kick)) / 2 + kick)
    return np.stack(path, axis=1)


@faulty("areas", weak_order=2, blind="adversarial")
def platen_weak_one_sign(drift, diffusion, x0, times, rng):
    """Shares one sign among all pairs of columns, which correlates the areas: weak order 1 for m >
    2."""
    x, m = x0, columns(diffusion, times, x0)
    pattern = np.sign(np.arange(m) - np.arange(m)[:, None])
    for _, t, h in steps(times):
        w, sign = (
            three_point_array(rng, h, (len(x), m)),
            rng.choice([-1.0, 1.0], size=(len(x), 1, 1)),
        )
        x = platen_weak_step(drift, diffusion, t, x, h, w, sign * pattern)
    return x
