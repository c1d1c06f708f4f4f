"""Correct implicit, split-step, balanced, tamed and multistep methods."""

import numpy as np

from .parts import correct, milstein_term, mv, newton, steps


@correct(strong_order=0.5, weak_order=1, grid="any")
def theta_euler(drift, diffusion, x0, times, dW):
    theta, path = 0.6, [x0]
    for j, t, h in steps(times):
        x = path[-1]
        known = x + (1 - theta) * h * drift(t, x) + mv(diffusion(t, x), dW[:, j])
        path.append(newton(drift, t + h, theta * h, known))
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="commutative", calculus="stratonovich")
def implicit_midpoint(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = mid = path[-1]
        for _ in range(12):
            mid = x + (h * drift(t + h / 2, mid) + mv(diffusion(t + h / 2, mid), dW[:, j])) / 2
        path.append(2 * mid - x)
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="diagonal")
def split_step_backward_milstein(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        star, w = newton(drift, t + h, h, path[-1]), dW[:, j]
        g = np.einsum("pii->pi", diffusion(t + h, star))
        slope = np.einsum("piii->pi", diffusion.jacobian(t + h, star))
        path.append(star + g * w + 0.5 * g * slope * (w**2 - h))
    return np.stack(path, axis=1)


@correct(strong_order=0.5)
def balanced_implicit(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        damping = 1 + 0.5 * h + 0.5 * np.abs(w).sum(axis=1, keepdims=True)
        path.append(x + (h * drift(t, x) + mv(diffusion(t, x), w)) / damping)
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="commutative", grid="any")
def tamed_milstein(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        move = h * drift(t, x)
        move = move / (1 + np.linalg.norm(move, axis=1, keepdims=True))
        path.append(x + move + mv(diffusion(t, x), w) + milstein_term(diffusion, t, x, h, w))
    return np.stack(path, axis=1)


@correct(strong_order=0.5, per_path=True)
def increment_tamed_euler(drift, diffusion, x0, times, dW):
    rows = [x0]
    for t, h, w in zip(times[:-1], np.diff(times), dW, strict=True):
        jump = drift(t, rows[-1]) * h + diffusion(t, rows[-1]) @ w
        rows.append(rows[-1] + jump / max(1.0, h * np.linalg.norm(jump)))
    return np.vstack(rows)


@correct(strong_order=1, noise="additive")
def bdf2_maruyama(drift, diffusion, x0, times, dW):
    h, path, kicks = times[1] - times[0], [x0], []
    for j, t in enumerate(times[:-1]):
        kicks.append(mv(diffusion(t, path[j]), dW[:, j]))
        if j == 0:
            path.append(newton(drift, t + h, h, x0 + kicks[0]))
        else:
            known = (4 * path[j] - path[j - 1]) / 3 + kicks[j] - kicks[j - 1] / 3
            path.append(newton(drift, t + h, 2 * h / 3, known))
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="scalar", grid="any")
def adams_bashforth_milstein(drift, diffusion, x0, times, dW):
    path, before = [x0], None
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        f = slope = drift(t, x)
        if before is not None:
            slope = f + min(h / (t - times[j - 1]), 2.0) * (f - before) / 2
        path.append(x + h * slope + mv(diffusion(t, x), w) + milstein_term(diffusion, t, x, h, w))
        before = f
    return np.stack(path, axis=1)


@correct(strong_order=1.5, noise="constant", grid="any")
def implicit_trapezium_three_halves(drift, diffusion, x0, times, dW, dH):
    sigma, path = diffusion(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        known = x + h * drift(t, x) / 2 + mv(sigma, dW[:, j])
        known += h * mv(drift.jacobian(t, x), mv(sigma, dH[:, j]))
        path.append(newton(drift, t + h, h / 2, known))
    return np.stack(path, axis=1)


@correct(strong_order=0.5, calculus="stratonovich")
def reversible_heun(drift, diffusion, x0, times, dW):
    path, shadow = [x0], x0
    f, g = drift(times[0], x0), diffusion(times[0], x0)
    for j, t, h in steps(times):
        shadow = 2 * path[-1] - shadow + h * f + mv(g, dW[:, j])
        next_f, next_g = drift(t + h, shadow), diffusion(t + h, shadow)
        path.append(path[-1] + (h * (f + next_f) + mv(g + next_g, dW[:, j])) / 2)
        f, g = next_f, next_g
    return np.stack(path, axis=1)
