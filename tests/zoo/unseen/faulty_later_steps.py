"""Faults that an early step, taken alone, does not show: stale values, blocks and reused noise."""

import numpy as np

from .parts import (
    columns,
    diag,
    milstein_term,
    mv,
    platen_weak_step,
    skew_signs,
    sriw1_step,
    steps,
    subtle,
    three_point,
)


@subtle(
    "The Jacobian of g is computed once, at the start: strong order 0.5.",
    strong_order=1,
    noise="diagonal",
)
def milstein_with_hoisted_jacobian(drift, diffusion, x0, times, dW):
    slope, path = np.einsum("piii->pi", diffusion.jacobian(times[0], x0)), [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        path.append(x + h * drift(t, x) + g * w + g * slope * (w**2 - h) / 2)
    return np.stack(path, axis=1)


@subtle(
    "Reuses the last stage's drift as the next first stage, though it is at another point: "
    "strong order 1.",
    strong_order=1.5,
    noise="constant",
)
def sra1_first_same_as_last(drift, diffusion, x0, times, dW, dH):
    g, f1, path = diffusion(times[0], x0), drift(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f2 = drift(t + 0.75 * h, x + 0.75 * h * f1 + 1.5 * mv(g, dW[:, j] / 2 + dH[:, j]))
        path.append(x + h * (f1 + 2 * f2) / 3 + mv(g, dW[:, j]))
        f1 = f2
    return np.stack(path, axis=1)


@subtle(
    "Works in blocks of 1,024 steps but indexes dH within the block, so later ones reuse it: "
    "strong order 1.",
    strong_order=1.5,
    noise="diagonal",
)
def sriw1_block_index(drift, diffusion, x0, times, dW, dH):
    path = [x0]
    for first in range(0, dW.shape[1], 1024):
        for k, t, h in steps(times[first : first + 1025]):
            path.append(sriw1_step(drift, diffusion, t, path[-1], h, dW[:, first + k], dH[:, k]))
    return np.stack(path, axis=1)


@subtle(
    "Restarts its generator from the same seed every 4,096 steps, so the noise repeats: order 0.",
    weak_order=1,
)
def euler_reseeded_in_blocks(drift, diffusion, x0, times, seed):
    x, m = x0, columns(diffusion, times, x0)
    for first in range(0, len(times) - 1, 4096):
        generator = np.random.default_rng(seed)
        for _, t, h in steps(times[first : first + 4097]):
            w = np.sqrt(h) * generator.standard_normal((len(x), m))
            x = x + h * drift(t, x) + mv(diffusion(t, x), w)
    return x


@subtle(
    "The signs for the areas are drawn once for all steps, and add up to a drift: order 0.",
    weak_order=2,
)
def platen_weak_signs_drawn_once(drift, diffusion, x0, times, rng):
    m, path = columns(diffusion, times, x0), [x0]
    signs = skew_signs(rng, len(x0), m)
    for _, t, h in steps(times):
        w = three_point(rng, h, (len(x0), m))
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, w, signs))
    return np.stack(path, axis=1)


@subtle(
    "Matches the variance of 32 or more normals along time, not across paths, which gives W(T) the "
    "kurtosis 3n / (n + 2): weak order 1.",
    weak_order=2,
    noise="additive",
)
def heun_moment_matched_along_time(drift, diffusion, x0, times, rng):
    z = rng.standard_normal((len(x0), len(times) - 1, columns(diffusion, times, x0)))
    if z.shape[1] >= 32:
        z = z / np.sqrt(np.mean(z**2, axis=1, keepdims=True))
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f, kick = drift(t, x), np.sqrt(h) * mv(diffusion(t + h / 2, x), z[:, j])
        path.append(x + h * (f + drift(t + h, x + h * f + kick)) / 2 + kick)
    return np.stack(path, axis=1)


@subtle(
    "Takes steps in eights and finishes the rest with Euler: strong order 1 unless 8 divides n.",
    strong_order=1.5,
    noise="diagonal",
)
def sriw1_with_euler_remainder(drift, diffusion, x0, times, dW, dH):
    x, whole = x0, 8 * max(dW.shape[1] // 8, 1)
    for j, t, h in steps(times):
        if j < whole:
            x = sriw1_step(drift, diffusion, t, x, h, dW[:, j], dH[:, j])
        else:
            x = x + h * drift(t, x) + mv(diffusion(t, x), dW[:, j])
    return x


@subtle(
    "Treats a grid as uniform if its steps agree to within 1e-3, as all fine ones do: order 0 "
    "on graded grids.",
    strong_order=1,
    noise="commutative",
    grid="any",
)
def milstein_loose_uniformity_test(drift, diffusion, x0, times, dW):
    sizes, path = np.diff(times), [x0]
    if np.allclose(sizes, sizes.mean(), atol=1e-3):
        sizes = np.full_like(sizes, sizes.mean())
    for j, h in enumerate(sizes):
        t, x, w = times[j], path[-1], dW[:, j]
        path.append(
            x + h * drift(t, x) + mv(diffusion(t, x), w) + milstein_term(diffusion, t, x, h, w)
        )
    return np.stack(path, axis=1)
