"""Correct weak schemes."""

import numpy as np

from .parts import columns, correct, mv, outer, platen_weak_step, skew_signs, steps, three_point


@correct(weak_order=1, grid="any")
def coin_toss_euler(drift, diffusion, x0, times, seed):
    generator, path = np.random.default_rng(seed), [x0]
    for _, t, h in steps(times):
        x = path[-1]
        g = diffusion(t, x)
        coins = generator.choice([-1.0, 1.0], size=(len(x), g.shape[2]))
        path.append(x + h * drift(t, x) + np.sqrt(h) * mv(g, coins))
    return np.stack(path, axis=1)


@correct(weak_order=2)
def platen_weak_two(drift, diffusion, x0, times, rng):
    paths, m, states = len(x0), columns(diffusion, times, x0), [x0]
    for _, t, h in steps(times):
        w, signs = three_point(rng, h, (paths, m)), skew_signs(rng, paths, m)
        states.append(platen_weak_step(drift, diffusion, t, states[-1], h, w, signs))
    return np.stack(states, axis=1)


@correct(weak_order=2, grid="any")
def rossler_ri6(drift, diffusion, x0, times, rng):
    """Each pair of columns has its own sign; one sign a column would correlate the areas."""
    y, m = x0, columns(diffusion, times, x0)
    for _, t, h in steps(times):
        root, w = np.sqrt(h), three_point(rng, h, (len(y), m))
        mixed = (outer(w) + h * skew_signs(rng, len(y), m)) / 2 * (1 - np.eye(m))
        a, b = drift(t, y), diffusion(t, y)
        new = y + h * (a + drift(t + h, y + h * a + mv(b, w))) / 2
        for k in range(m):
            bk, wk, cross = b[:, :, k], w[:, [k]], mv(b, mixed[:, k]) / root
            b2, b3 = (diffusion(t + h, y + h * a + s * bk)[:, :, k] for s in (root, -root))
            c2, c3 = (diffusion(t, y + s * cross)[:, :, k] for s in (1, -1))
            new += (b2 + b3 + c2 + c3) * wk / 4
            new += (b2 - b3) * (wk**2 - h) / (4 * root) + (c2 - c3) * root / 2
        y = new
    return y


@correct(weak_order=2, noise="additive")
def heun_additive(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f, kick = drift(t, x), mv(diffusion(t + h / 2, x), dW[:, j])
        path.append(x + h * (f + drift(t + h, x + h * f + kick)) / 2 + kick)
    return np.stack(path, axis=1)


@correct(weak_order=2, noise="scalar", dim=1)
def platen_weak_one_dimension(drift, diffusion, x0, times, dW):
    def a(t, y):
        return drift(t, y[:, None])[:, 0]

    def b(t, y):
        return diffusion(t, y[:, None])[:, 0, 0]

    ys = [x0[:, 0]]
    for n, t, dt in steps(times):
        y, dw, sq = ys[n], dW[:, n, 0], np.sqrt(dt)
        a0, b0 = a(t, y), b(t, y)
        plus, minus = b(t + dt, y + a0 * dt + b0 * sq), b(t + dt, y + a0 * dt - b0 * sq)
        mean = (a0 + a(t + dt, y + a0 * dt + b0 * dw)) * dt / 2
        noise = (plus + minus + 2 * b0) * dw / 4 + (plus - minus) * (dw**2 - dt) / (4 * sq)
        ys.append(y + mean + noise)
    return np.array(ys).T[:, :, None]


@correct(weak_order=1)
def predictor_corrector(drift, diffusion, x0, times, dW):
    """Half implicit in the diffusion too, with the drift corrected to match."""

    def corrected(t, x):
        bias = np.einsum("pikl,plk->pi", diffusion.jacobian(t, x), diffusion(t, x))
        return drift(t, x) - bias / 2

    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        guess = x + h * drift(t, x) + mv(diffusion(t, x), w)
        mean = h * (corrected(t, x) + corrected(t + h, guess))
        path.append(x + (mean + mv(diffusion(t, x) + diffusion(t + h, guess), w)) / 2)
    return np.stack(path, axis=1)
