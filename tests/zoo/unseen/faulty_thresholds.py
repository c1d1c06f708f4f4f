"""Faults from tolerances, guards and rounded constants, which stay fixed as h shrinks."""

import numpy as np

from .parts import (
    columns,
    diag,
    milstein_term,
    mv,
    platen_weak_step,
    skew_signs,
    steps,
    subtle,
)


@subtle(
    "Keeps the Euler predictor once its residual is below 1e-6, as it is for all small h: "
    "strong order 1.",
    strong_order=1.5,
    noise="constant",
)
def trapezium_absolute_tolerance(drift, diffusion, x0, times, dW, dH):
    g, path = diffusion(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f = drift(t, x)
        known = x + h * f / 2 + mv(g, dW[:, j]) + h * mv(drift.jacobian(t, x), mv(g, dH[:, j]))
        y = known + h * f / 2
        for _ in range(50):
            better = known + h * drift(t + h, y) / 2
            if np.abs(better - y).max() < 1e-6:
                break
            y = better
        path.append(y)
    return np.stack(path, axis=1)


@subtle(
    "Differences g forwards with the fixed step 1e-3, which leaves a bias in g': strong order 0.5.",
    strong_order=1,
    noise="diagonal",
)
def milstein_fixed_difference(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        slope = (diag(diffusion(t, x + 1e-3)) - g) / 1e-3
        path.append(x + h * drift(t, x) + g * w + g * slope * (w**2 - h) / 2)
    return np.stack(path, axis=1)


@subtle(
    "Truncates dW at 4 deviations, a bound that should grow with |log h|: order 0.",
    strong_order=1,
    noise="commutative",
    calculus="stratonovich",
)
def midpoint_fixed_truncation(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = mid = path[-1]
        w = np.clip(dW[:, j], -4 * np.sqrt(h), 4 * np.sqrt(h))
        for _ in range(5):
            mid = x + (h * drift(t + h / 2, mid) + mv(diffusion(t + h / 2, mid), w)) / 2
        path.append(2 * mid - x)
    return np.stack(path, axis=1)


@subtle(
    "Truncates the state at the radius 20, which should grow as h shrinks: order 0 for "
    "solutions that go further.",
    strong_order=0.5,
)
def truncated_euler_fixed_radius(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        inside = x * (20 / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 20))
        path.append(x + h * drift(t, inside) + mv(diffusion(t, inside), dW[:, j]))
    return np.stack(path, axis=1)


@subtle("Writes sqrt(3) as 1.732, so the variance is 0.99994 h: order 0.", weak_order=2)
def platen_weak_rounded_root(drift, diffusion, x0, times, rng):
    m, path = columns(diffusion, times, x0), [x0]
    for _, t, h in steps(times):
        z = rng.choice([-1.732, 0.0, 1.732], size=(len(x0), m), p=[1 / 6, 2 / 3, 1 / 6])
        signs = skew_signs(rng, len(x0), m)
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, np.sqrt(h) * z, signs))
    return np.stack(path, axis=1)


@subtle(
    "Guards a division with sqrt(h + 1e-7), which wipes out Milstein's term as h -> 0: strong "
    "order 0.5.",
    strong_order=1,
    noise="scalar",
)
def platen_guarded_division(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diffusion(t, x)[:, :, 0]
        gap = diffusion(t, x + np.sqrt(h) * g)[:, :, 0] - g
        path.append(x + h * drift(t, x) + g * w + gap * (w**2 - h) / (2 * np.sqrt(h + 1e-7)))
    return np.stack(path, axis=1)


@subtle(
    "Drops areas below 1e-6 as negligible, which in the end is all of them: strong order 0.5.",
    strong_order=1,
)
def milstein_sparse_areas(drift, diffusion, x0, times, dW, dA):
    areas, path = np.where(np.abs(dA) < 1e-6, 0.0, dA), [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        term = milstein_term(diffusion, t, x, h, w, areas[:, j])
        path.append(x + h * drift(t, x) + mv(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@subtle(
    "Caches g(t) by the time rounded to three decimals, so g is a fixed staircase: order 0.",
    strong_order=1,
    noise="additive",
)
def euler_cached_by_rounded_time(drift, diffusion, x0, times, dW):
    cache, path = {}, [x0]
    for j, t, h in steps(times):
        x, key = path[-1], round(float(t), 3)
        if key not in cache:
            cache[key] = diffusion(t, x[0])
        path.append(x + h * drift(t, x) + dW[:, j] @ cache[key].T)
    return np.stack(path, axis=1)
