"""Correct explicit Runge-Kutta and Taylor methods, under strong claims."""

import numpy as np

from .parts import columns, correct, diag, flow, lie, mv, outer, sriw1_step, steps


@correct(strong_order=1.5, noise="additive", grid="any")
def rossler_sra1(drift, diffusion, x0, times, dW, dH):
    out = np.empty((len(x0), len(times), x0.shape[1]))
    out[:, 0] = x0
    for j, t, h in steps(times):
        x, chi = out[:, j], dW[:, j] / 2 + dH[:, j]
        f1, early, late = drift(t, x), diffusion(t, x), diffusion(t + h, x)
        f2 = drift(t + 0.75 * h, x + 0.75 * h * f1 + 1.5 * mv(late, chi))
        out[:, j + 1] = x + h * (f1 + 2 * f2) / 3 + mv(late, dW[:, j] - chi) + mv(early, chi)
    return out


@correct(strong_order=1.5, noise="diagonal")
def rossler_sriw1(drift, diffusion, x0, times, dW, dH):
    path = [x0]
    for j, t, h in steps(times):
        path.append(sriw1_step(drift, diffusion, t, path[-1], h, dW[:, j], dH[:, j]))
    return np.stack(path, axis=1)


@correct(strong_order=1.5, noise="scalar", per_path=True)
def platen_explicit_three_halves(drift, diffusion, x0, times, dW, dH):
    """The autonomous scheme, with time as the last coordinate."""

    def a(y):
        return np.append(drift(y[-1], y[:-1]), 1.0)

    def b(y):
        return np.append(diffusion(y[-1], y[:-1])[:, 0], 0.0)

    ys = [x0]
    for n in range(len(times) - 1):
        y, dt, dw = np.append(ys[n], times[n]), times[n + 1] - times[n], dW[n, 0]
        dz, sq, a0, b0 = dt * (dw / 2 + dH[n, 0]), dt**0.5, a(y), b(y)
        up, um = y + a0 * dt + b0 * sq, y + a0 * dt - b0 * sq
        ap, am, bp, bm = a(up), a(um), b(up), b(um)
        y = y + b0 * dw + (ap - am) * dz / (2 * sq) + (ap + 2 * a0 + am) * dt / 4
        y += (bp - bm) * (dw**2 - dt) / (4 * sq) + (bp - 2 * b0 + bm) * (dw * dt - dz) / (2 * dt)
        y += (b(up + bp * sq) - b(up - bp * sq) - bp + bm) * (dw**2 / 3 - dt) * dw / (4 * dt)
        ys.append(y[:-1])
    return np.array(ys)


@correct(strong_order=1, grid="any")
def rossler_sri2(drift, diffusion, x0, times, dW, dA):
    m, path = dW.shape[2], [x0]
    for j, t, h in steps(times):
        x, w, root = path[-1], dW[:, j], np.sqrt(h)
        f, g = drift(t, x), diffusion(t, x)
        shifts = g @ ((outer(w) - h * np.eye(m)) / 2 + dA[:, j]) / root
        base = x + h * f
        new = x + h * (f + drift(t + h, base)) / 2 + mv(g, w)
        for k in range(m):
            gap = diffusion(t + h, base + shifts[..., k]) - diffusion(t + h, base - shifts[..., k])
            new += root * gap[..., k] / 2
        path.append(new)
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="diagonal")
def platen_derivative_free_float32(drift, diffusion, x0, times, dW):
    single = np.float32
    path, noise = [x0.astype(single)], dW.astype(single)
    for j, t, h in steps(times):
        x, w, dt = path[-1], noise[:, j], single(h)
        f, g = drift(t, x).astype(single), diag(diffusion(t, x)).astype(single)
        support = diag(diffusion(t, x + dt * f + np.sqrt(dt) * g)).astype(single)
        path.append(x + (dt * f + g * w + (support - g) * (w * w - dt) / (2 * np.sqrt(dt))))
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="scalar", calculus="stratonovich", grid="any")
def burrage_r2(drift, diffusion, x0, times, dW):
    def increment(t, y, h, j1):
        return h * drift(t, y) + diffusion(t, y)[:, :, 0] * j1

    y = x0
    for n, t, h in steps(times):
        k1 = increment(t, y, h, dW[:, n])
        k2 = increment(t + 2 * h / 3, y + 2 * k1 / 3, h, dW[:, n])
        y = y + k1 / 4 + 3 * k2 / 4
    return y


@correct(strong_order=1.5, noise="constant")
def shifted_additive_runge_kutta(drift, diffusion, x0, times, dW, dH):
    sigma = diffusion(times[0], x0[0])
    kicks, shifts, y = dW @ sigma.T, dH @ sigma.T, x0
    for n, t, h in steps(times):
        start = y + shifts[:, n]
        k1 = h * drift(t, start)
        k2 = h * drift(t + 5 * h / 6, start + 5 * (k1 + kicks[:, n]) / 6)
        y = y + 0.4 * k1 + 0.6 * k2 + kicks[:, n]
    return y


@correct(strong_order=1, noise="commutative", calculus="stratonovich")
def wong_zakai_rk4_own_noise(drift, diffusion, x0, times, seed):
    shape = (len(x0), len(times) - 1, columns(diffusion, times, x0))
    normals, path = np.random.default_rng(seed).standard_normal(shape), [x0]
    for j, t, h in steps(times):
        path.append(flow(drift, diffusion, t, path[-1], h, np.sqrt(h) * normals[:, j]))
    return np.stack(path, axis=1)


@correct(strong_order=0.5, weak_order=1, calculus="stratonovich", grid="any")
def explicit_midpoint(drift, diffusion, x0, times, dW):
    path = [x0]
    for left, right, w in zip(times[:-1], times[1:], dW.swapaxes(0, 1), strict=True):
        x, h, mid = path[-1], right - left, (left + right) / 2
        half = x + (h * drift(left, x) + mv(diffusion(left, x), w)) / 2
        path.append(x + h * drift(mid, half) + mv(diffusion(mid, half), w))
    return np.stack(path, axis=1)


def _generator(function, t, x, f, g, eps):
    """(d/dt + f d/dx + g g^T : d^2/dx^2 / 2) function, by differences that look forward in t."""
    dt = eps**2
    total = (function(t + dt, x + dt * f) - function(t, x)) / dt
    centre = function(t, x)
    for column in np.moveaxis(g, 2, 0):
        up, down = function(t, x + eps * column), function(t, x - eps * column)
        total = total + (up - 2 * centre + down) / (2 * eps**2)
    return total


@correct(strong_order=1.5, noise="commutative")
def ito_taylor_commutative(drift, diffusion, x0, times, dW, dH):
    """Steps of the differences shrink with h, so that their errors vanish with it."""
    path, eye = [x0], np.eye(dW.shape[2])
    for j, t, h in steps(times):
        x, w, eps = path[-1], dW[:, j], 0.1 * np.sqrt(h)
        f, g, z = drift(t, x), diffusion(t, x), h * (w / 2 + dH[:, j])
        new = x + h * f + mv(g, w) + mv(drift.jacobian(t, x), mv(g, z))
        new += np.einsum("pijk,pjk->pi", lie(diffusion, t, x), outer(w) - h * eye) / 2
        new += h * h * _generator(drift, t, x, f, g, eps) / 2
        new += mv(_generator(diffusion, t, x, f, g, eps), h * w - z)
        for r, unit in enumerate(eye):
            shift = eps * g[:, :, r]
            slope = (lie(diffusion, t, x + shift) - lie(diffusion, t, x - shift)) / (2 * eps)
            pairs = unit[:, None] * w[:, None, :] + w[:, :, None] * unit
            hermite = w[:, r, None, None] * (outer(w) - h * eye) - h * pairs
            new += np.einsum("pijk,pjk->pi", slope, hermite) / 6
        path.append(new)
    return np.stack(path, axis=1)
