"""Faults in terms that are small, or that only some equations and shapes have."""

import numpy as np

from .parts import (
    columns,
    flow,
    milstein_term,
    mv,
    platen_weak_step,
    sriw1_step,
    steps,
    subtle,
    three_point,
)


@subtle("Fills in the areas only up to index d, not m: strong order 0.5 for m > d.", strong_order=1)
def milstein_areas_up_to_d(drift, diffusion, x0, times, dW, dA):
    d, path = x0.shape[1], [x0]
    for j, t, h in steps(times):
        x, w, area = path[-1], dW[:, j], np.zeros_like(dA[:, j])
        area[:, :d, :d] = dA[:, j, :d, :d]
        term = milstein_term(diffusion, t, x, h, w, area)
        path.append(x + h * drift(t, x) + mv(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@subtle(
    "Shares one sign among all pairs of columns, which correlates the areas: weak order 1 for "
    "m > 2.",
    weak_order=2,
)
def platen_weak_one_sign(drift, diffusion, x0, times, rng):
    x, m = x0, columns(diffusion, times, x0)
    pattern = np.sign(np.arange(m) - np.arange(m)[:, None])
    for _, t, h in steps(times):
        w, sign = three_point(rng, h, (len(x), m)), rng.choice([-1.0, 1.0], size=(len(x), 1, 1))
        x = platen_weak_step(drift, diffusion, t, x, h, w, sign * pattern)
    return x


@subtle(
    "Never reverses the order of the columns: weak order 1 unless they commute.",
    weak_order=2,
    calculus="stratonovich",
)
def ninomiya_victoir_without_coin(drift, diffusion, x0, times, dW):
    x = x0
    for j, t, h in steps(times):
        w = dW[:, j]
        x = flow(drift, diffusion, t, x, h / 2, 0 * w)
        for unit in np.eye(w.shape[1]):
            x = flow(drift, diffusion, t + h / 2, x, 0.0, w * unit)
        x = flow(drift, diffusion, t + h / 2, x, h / 2, 0 * w)
    return x


@subtle(
    "Its stage has the mean of the path but too little spread, so f''gg has the weight 1/6, "
    "not 1/4: strong order 1.",
    strong_order=1.5,
    noise="constant",
)
def midpoint_at_path_average(drift, diffusion, x0, times, dW, dH):
    g, path = diffusion(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        average = x + h * drift(t, x) / 2 + mv(g, dW[:, j] / 2 + dH[:, j])
        path.append(x + h * drift(t + h / 2, average) + mv(g, dW[:, j]))
    return np.stack(path, axis=1)


@subtle(
    "The triple integral has h dW in place of 3 h dW: strong order 1.",
    strong_order=1.5,
    noise="diagonal",
)
def sriw1_wrong_hermite(drift, diffusion, x0, times, dW, dH):
    path = [x0]
    for j, t, h in steps(times):
        w = dW[:, j]
        path.append(sriw1_step(drift, diffusion, t, path[-1], h, w, dH[:, j], (w**3 - h * w) / 6))
    return np.stack(path, axis=1)


@subtle(
    "Tames the drift with sqrt(h) |f|^2 / 100, which suits only order 0.5: strong order 0.5.",
    strong_order=1,
    noise="additive",
)
def euler_tamed_by_root(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f = drift(t, x)
        taming = 1 + np.sqrt(h) * np.sum((f / 10) ** 2, axis=1, keepdims=True)
        path.append(x + h * f / taming + mv(diffusion(t, x), dW[:, j]))
    return np.stack(path, axis=1)


@subtle(
    "Balancing by |dW| / 20 shrinks the variance by a share of order sqrt(h): weak order 0.5.",
    weak_order=1,
)
def lightly_balanced_euler(drift, diffusion, x0, times, dW):
    x = x0
    for j, t, h in steps(times):
        damping = 1 + 0.05 * np.abs(dW[:, j]).sum(axis=1, keepdims=True)
        x = x + (h * drift(t, x) + mv(diffusion(t, x), dW[:, j])) / damping
    return x


@subtle(
    "Takes the norms of the rows of g for its diagonal, which loses the sign: strong order 0 "
    "where g < 0.",
    strong_order=0.5,
    noise="diagonal",
)
def euler_with_row_norms(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        path.append(x + h * drift(t, x) + np.linalg.norm(diffusion(t, x), axis=2) * dW[:, j])
    return np.stack(path, axis=1)
