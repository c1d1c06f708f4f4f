"""Ordinary slips: a sign, a factor, an axis, an index or the wrong calculus."""

import numpy as np

from .parts import (
    columns,
    diag,
    lie,
    milstein_term,
    mv,
    newton,
    outer,
    platen_weak_step,
    skew_signs,
    slip,
    steps,
)


@slip("Uses dW^2 for dW^2 - h, so it is Stratonovich: order 0.", strong_order=1, noise="diagonal")
def milstein_without_minus_h(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g, slope = diag(diffusion(t, x)), np.einsum("piii->pi", diffusion.jacobian(t, x))
        path.append(x + h * drift(t, x) + g * w + g * slope * w**2 / 2)
    return np.stack(path, axis=1)


@slip(
    "Milstein's term lacks its factor 1/2: strong order 0.5.",
    strong_order=1,
    noise="scalar",
    per_path=True,
)
def milstein_without_half(drift, diffusion, x0, times, dW):
    rows = [x0]
    for j, t, h in steps(times):
        x, w = rows[-1], dW[j, 0]
        g, slope = diffusion(t, x)[:, 0], diffusion.jacobian(t, x)[:, 0]
        rows.append(x + h * drift(t, x) + g * w + slope @ g * (w * w - h))
    return np.array(rows)


@slip("The Lévy areas are transposed: strong order 0.5.", strong_order=1)
def milstein_transposed_areas(drift, diffusion, x0, times, dW, dA):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        double = (outer(w) - h * np.eye(w.shape[1])) / 2 + dA[:, j]
        term = np.einsum("pijk,pkj->pi", lie(diffusion, t, x), double)
        path.append(x + h * drift(t, x) + mv(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@slip("The Jacobian is transposed: strong order 0.5 for d > 1.", strong_order=1, noise="scalar")
def milstein_transposed_jacobian(drift, diffusion, x0, times, dW):
    x = x0
    for j, t, h in steps(times):
        g, w = diffusion(t, x)[:, :, 0], dW[:, j]
        slope = np.einsum("pli,pl->pi", diffusion.jacobian(t, x)[:, :, 0], g)
        x = x + h * drift(t, x) + g * w + slope * (w**2 - h) / 2
    return x


@slip("Omits the products dW_j dW_k, j != k: order 0.5.", strong_order=1, noise="commutative")
def milstein_without_cross_terms(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        term = mv(diag(lie(diffusion, t, x)), w**2 - h) / 2
        path.append(x + h * drift(t, x) + mv(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@slip(
    "The predictor leaves the noise out, so it is Itô: order 0.",
    weak_order=1,
    calculus="stratonovich",
)
def heun_with_quiet_predictor(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        guess = x + h * drift(t, x)
        kick = mv(diffusion(t, x) + diffusion(t + h, guess), dW[:, j])
        path.append(x + (h * (drift(t, x) + drift(t + h, guess)) + kick) / 2)
    return np.stack(path, axis=1)


@slip(
    "Subtracts the drift correction that it should add: order 0.",
    strong_order=0.5,
    calculus="stratonovich",
)
def conversion_with_wrong_sign(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f = drift(t, x) - np.einsum("pikk->pi", lie(diffusion, t, x)) / 2
        path.append(x + h * f + mv(diffusion(t, x), dW[:, j]))
    return np.stack(path, axis=1)


@slip("The diffusion is implicit too, which adds the drift g'g: order 0.", strong_order=0.5)
def fully_implicit_euler(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        y = path[-1]
        for _ in range(4):
            y = path[-1] + h * drift(t + h, y) + mv(diffusion(t + h, y), dW[:, j])
        path.append(y)
    return np.stack(path, axis=1)


@slip("Its clock starts at 0, not at times[0]: order 0 on other intervals.", strong_order=0.5)
def euler_clock_from_zero(drift, diffusion, x0, times, dW):
    h, path = times[1] - times[0], [x0]
    for j in range(len(times) - 1):
        x = path[-1]
        path.append(x + h * drift(j * h, x) + mv(diffusion(j * h, x), dW[:, j]))
    return np.stack(path, axis=1)


@slip(
    "Uses the first h for every step: order 0 on uneven grids.",
    strong_order=1,
    noise="additive",
    grid="any",
)
def backward_euler_first_step_size(drift, diffusion, x0, times, dW):
    h, path = times[1] - times[0], [x0]
    for j, t in enumerate(times[1:]):
        path.append(newton(drift, t, h, path[j] + mv(diffusion(t, path[j]), dW[:, j])))
    return np.stack(path, axis=1)


@slip("The loop stops one step early: strong order 0.5.", strong_order=1, noise="constant")
def euler_one_step_short(drift, diffusion, x0, times, dW):
    x, h = x0, times[1] - times[0]
    for j in range(dW.shape[1] - 1):
        x = x + h * drift(times[j], x) + mv(diffusion(times[j], x), dW[:, j])
    return x


@slip(
    "Takes dH for I_10 / h, which is dW/2 + dH: strong order 1.", strong_order=1.5, noise="additive"
)
def sra1_misread_area(drift, diffusion, x0, times, dW, dH):
    path = [x0]
    for j, t, h in steps(times):
        x, chi = path[-1], dH[:, j]
        f1, early, late = drift(t, x), diffusion(t, x), diffusion(t + h, x)
        f2 = drift(t + 0.75 * h, x + 0.75 * h * f1 + 1.5 * mv(late, chi))
        path.append(x + h * (f1 + 2 * f2) / 3 + mv(late, dW[:, j] - chi) + mv(early, chi))
    return np.stack(path, axis=1)


@slip(
    "Holds g at the step's start, so g_t is lost: strong order 1.",
    strong_order=1.5,
    noise="additive",
)
def sra1_with_held_diffusion(drift, diffusion, x0, times, dW, dH):
    x = x0
    for j, t, h in steps(times):
        f1, g = drift(t, x), diffusion(t, x)
        f2 = drift(t + 0.75 * h, x + 0.75 * h * f1 + 1.5 * mv(g, dW[:, j] / 2 + dH[:, j]))
        x = x + h * (f1 + 2 * f2) / 3 + mv(g, dW[:, j])
    return x


@slip(
    "The support point moves by g dW, not g sqrt(h): strong order 0.5.",
    strong_order=1,
    noise="diagonal",
)
def platen_with_random_support(drift, diffusion, x0, times, dW):
    path = [x0.astype(np.float32)]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        term = (diag(diffusion(t, x + g * w)) - g) * (w**2 - h) / (2 * np.sqrt(h))
        path.append((x + h * drift(t, x) + g * w + term).astype(np.float32))
    return np.stack(path, axis=1)


@slip("Omits the earlier noise, so g is 3/2 too large: order 0.", strong_order=0.5)
def bdf2_without_earlier_noise(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        base, weight = ((4 * path[j] - path[j - 1]) / 3, 2 * h / 3) if j else (x0, h)
        path.append(newton(drift, t + h, weight, base + mv(diffusion(t, path[j]), dW[:, j])))
    return np.stack(path, axis=1)


@slip("One normal drives every column of g: order 0 for m > 1.", weak_order=1)
def euler_with_shared_normal(drift, diffusion, x0, times, rng):
    x = x0
    for _, t, h in steps(times):
        z = rng.standard_normal((len(x), 1, 1))
        x = x + h * drift(t, x) + np.sqrt(h) * (diffusion(t, x) * z).sum(axis=2)
    return x


@slip("Scales its normals by h, not sqrt(h), so the noise vanishes: order 0.", strong_order=0.5)
def euler_with_variance_as_scale(drift, diffusion, x0, times, seed):
    shape = (len(x0), len(times) - 1, columns(diffusion, times, x0))
    z, path = np.random.default_rng(seed).standard_normal(shape), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        path.append(x + h * (drift(t, x) + mv(diffusion(t, x), z[:, j])))
    return np.stack(path, axis=1)


@slip("Two-point increments have the fourth moment h^2, not 3 h^2: weak order 1.", weak_order=2)
def platen_weak_with_coins(drift, diffusion, x0, times, rng):
    m, path = columns(diffusion, times, x0), [x0]
    for _, t, h in steps(times):
        w, signs = (
            np.sqrt(h) * rng.choice([-1.0, 1.0], size=(len(x0), m)),
            skew_signs(rng, len(x0), m),
        )
        path.append(platen_weak_step(drift, diffusion, t, path[-1], h, w, signs))
    return np.stack(path, axis=1)


@slip("The corrector's drift is at the old time: weak order 1.", weak_order=2, noise="constant")
def heun_corrector_at_old_time(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f, kick = drift(t, x), mv(diffusion(t, x), dW[:, j])
        path.append(x + h * (f + drift(t, x + h * f + kick)) / 2 + kick)
    return np.stack(path, axis=1)


@slip("Halves dA, which already holds the half: strong order 0.5.", strong_order=1, grid="any")
def milstein_with_halved_areas(drift, diffusion, x0, times, dW, dA):
    x = x0
    for j, t, h in steps(times):
        term = milstein_term(diffusion, t, x, h, dW[:, j], dA[:, j] / 2)
        x = x + h * drift(t, x) + mv(diffusion(t, x), dW[:, j]) + term
    return x


@slip("Uniform noise on [-1, 1] has the variance 1/3: order 0.", weak_order=1)
def euler_with_narrow_uniforms(drift, diffusion, x0, times, rng):
    x, m = x0, columns(diffusion, times, x0)
    for _, t, h in steps(times):
        x = x + h * drift(t, x) + np.sqrt(h) * mv(diffusion(t, x), rng.uniform(-1, 1, (len(x), m)))
    return x


@slip("Both halves of the theta method have the weight 0.6: order 0.", strong_order=0.5)
def theta_euler_with_equal_weights(drift, diffusion, x0, times, dW):
    theta, path = 0.6, [x0]
    for j, t, h in steps(times):
        known = path[j] + theta * h * drift(t, path[j]) + mv(diffusion(t, path[j]), dW[:, j])
        path.append(newton(drift, t + h, theta * h, known))
    return np.stack(path, axis=1)


@slip("Counts the linear part of the drift twice: order 0.", strong_order=1, noise="additive")
def exponential_euler_double_decay(drift, diffusion, x0, times, dW):
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        path.append(np.exp(-h) * (x + h * drift(t, x) + mv(diffusion(t, x), dW[:, j])))
    return np.stack(path, axis=1)


@slip("Uses g^2 for g'g in Milstein's term: order 0.5.", strong_order=1, noise="scalar", dim=1)
def milstein_without_derivative(drift, diffusion, x0, times, dW):
    x = x0
    for j, t, h in steps(times):
        g, w = diffusion(t, x)[:, 0], dW[:, j]
        x += h * drift(t, x) + g * w + g * g * (w * w - h) / 2
    return x
