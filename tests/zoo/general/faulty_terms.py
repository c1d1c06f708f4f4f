"""A term of the series is missing or wrong in every step.

A local error of size h^(k/2) leaves strong order (k - 1)/2 if its mean is zero, and (k - 2)/2
if not.
"""

import numpy as np

from tests.zoo.general.loops import diag, lie, newton, steps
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


@faulty("term", 0, "g dW", strong_order=0.5)
@takes_dW
def increment_scaled_twice(s):
    return euler(s.but(w=s.root * s.w))


@faulty("term", 0, "g dW", strong_order=1, noise="additive")
@takes_dW
def noise_a_thousandth_too_large(s):
    return euler(s.but(w=1.001 * s.w))


@faulty("term", 0, "f h", strong_order=1)
@takes_dW_dA
def drift_a_thousandth_too_small(s):
    return milstein(s) - 0.001 * s.h * s.f


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@faulty("term", 0, "g'g dW^2", strong_order=0.5, noise="scalar", calculus="stratonovich")
@faulty("term", 1, "f'g h dW", strong_order=1.5, noise="constant")
@takes_dW
def euler_overclaimed(s):
    return euler(s)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="diagonal")
@takes_dW
def milstein_weight_0_4999(s):
    return euler(s) + 0.4999 * bend(s, 2 * s.ito)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def milstein_without_the_half(s):
    return euler(s) + bend(s, 2 * s.ito)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def jacobian_transposed(s):
    return euler(s) + bend(s, s.ito, s.jacobian.swapaxes(1, 3))


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def support_point_at_h_for_its_root(s):
    far = s.diffusion(s.t, s.x + s.h * s.g[:, :, 0])
    return euler(s) + dot(far - s.g, s.ito[:, 0]) / s.root


@faulty("term", 1, "g_t h dW", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_time_in_the_noise(s):
    return taylor(s, {"g_t h dW": 0})


@faulty("term", 1, "g'f h dH", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_with_time_and_noise_exchanged(s):
    """g'f multiplies the integral of W ds, in place of that of s dW."""
    return taylor(s, {"g'f h dH": -1})


@faulty("term", 1, "g'g'g dW^3", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_with_a_third_for_a_sixth(s):
    return taylor(s, {"g'g'g dW^3": 2})


@faulty("term", 1, "g''gg h dW", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_with_wrong_curvature_of_noise(s):
    return taylor(s, {"g''gg h dW": 2})


@faulty("term", 1, "f'f h^2", strong_order=1.5, noise="scalar")
@takes_dW_dH
def taylor_without_the_drifts_own_change(s):
    return taylor(s, {"f'f h^2": 0})


@faulty("term", 1, "f_t h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_time_in_the_drift(s):
    return taylor(s, {"f_t h^2": 0})


@faulty("term", 1, "f''gg h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def taylor_without_curvature_of_drift(s):
    return taylor(s, {"f''gg h^2": 0})


@faulty("term", 0, "g dW", strong_order=0.5, noise="diagonal", blind="adversarial")
def euler_with_row_norms(drift, diffusion, x0, times, dW):
    """Takes the norms of the rows of g for its diagonal, which loses the sign: strong order 0 where
    g < 0."""
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        path.append(x + h * drift(t, x) + np.linalg.norm(diffusion(t, x), axis=2) * dW[:, j])
    return np.stack(path, axis=1)


@faulty("term", 0, "g dW", strong_order=0.5, blind="ordinary")
def euler_clock_from_zero(drift, diffusion, x0, times, dW):
    """Its clock starts at 0, not at times[0]: order 0 on other intervals."""
    h, path = times[1] - times[0], [x0]
    for j in range(len(times) - 1):
        x = path[-1]
        path.append(x + h * drift(j * h, x) + dot(diffusion(j * h, x), dW[:, j]))
    return np.stack(path, axis=1)


@faulty("term", 0, "f h", strong_order=0.5, blind="ordinary")
def theta_euler_with_equal_weights(drift, diffusion, x0, times, dW):
    """Both halves of the theta method have the weight 0.6: order 0."""
    theta, path = 0.6, [x0]
    for j, t, h in steps(times):
        known = path[j] + theta * h * drift(t, path[j]) + dot(diffusion(t, path[j]), dW[:, j])
        path.append(newton(drift, t + h, theta * h, known))
    return np.stack(path, axis=1)


@faulty("term", 0, "f h", strong_order=1, noise="additive", blind="ordinary")
def exponential_euler_double_decay(drift, diffusion, x0, times, dW):
    """Counts the linear part of the drift twice: order 0."""
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        path.append(np.exp(-h) * (x + h * drift(t, x) + dot(diffusion(t, x), dW[:, j])))
    return np.stack(path, axis=1)


@faulty("term", 0.5, strong_order=1, noise="additive", blind="adversarial")
def euler_tamed_by_root(drift, diffusion, x0, times, dW):
    """Tames the drift with sqrt(h) |f|^2 / 100, which suits only order 0.5: strong order 0.5."""
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f = drift(t, x)
        taming = 1 + np.sqrt(h) * np.sum((f / 10) ** 2, axis=1, keepdims=True)
        path.append(x + h * f / taming + dot(diffusion(t, x), dW[:, j]))
    return np.stack(path, axis=1)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar", per_path=True, blind="ordinary")
def milstein_without_half(drift, diffusion, x0, times, dW):
    """Milstein's term lacks its factor 1/2: strong order 0.5."""
    rows = [x0]
    for j, t, h in steps(times):
        x, w = rows[-1], dW[j, 0]
        g, slope = diffusion(t, x)[:, 0], diffusion.jacobian(t, x)[:, 0]
        rows.append(x + h * drift(t, x) + g * w + slope @ g * (w * w - h))
    return np.array(rows)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar", blind="ordinary")
def milstein_transposed_jacobian(drift, diffusion, x0, times, dW):
    """The Jacobian is transposed: strong order 0.5 for d > 1."""
    x = x0
    for j, t, h in steps(times):
        g, w = diffusion(t, x)[:, :, 0], dW[:, j]
        slope = np.einsum("pli,pl->pi", diffusion.jacobian(t, x)[:, :, 0], g)
        x = x + h * drift(t, x) + g * w + slope * (w**2 - h) / 2
    return x


@faulty("term", 0.5, "g'g dW_i dW_j", strong_order=1, noise="commutative", blind="ordinary")
def milstein_without_cross_terms(drift, diffusion, x0, times, dW):
    """Omits the products dW_j dW_k, j != k: order 0.5."""
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        term = dot(diag(lie(diffusion, t, x)), w**2 - h) / 2
        path.append(x + h * drift(t, x) + dot(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="scalar", dim=1, blind="ordinary")
def milstein_without_derivative(drift, diffusion, x0, times, dW):
    """Uses g^2 for g'g in Milstein's term: order 0.5."""
    x = x0
    for j, t, h in steps(times):
        g, w = diffusion(t, x)[:, 0], dW[:, j]
        x += h * drift(t, x) + g * w + g * g * (w * w - h) / 2
    return x


@faulty("term", 0.5, "g'g dW^2", strong_order=1, noise="diagonal", blind="ordinary")
def platen_with_random_support(drift, diffusion, x0, times, dW):
    """The support point moves by g dW, not g sqrt(h): strong order 0.5."""
    path = [x0.astype(np.float32)]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        term = (diag(diffusion(t, x + g * w)) - g) * (w**2 - h) / (2 * np.sqrt(h))
        path.append((x + h * drift(t, x) + g * w + term).astype(np.float32))
    return np.stack(path, axis=1)


@faulty("term", 0.5, "g'g has twice Milstein's weight")
def milstein_step_without_half(x, f, g, dg, dt, dW):
    """It is read, and claims nothing."""
    return x + f(x) * dt + g(x) * dW + g(x) * dg(x) * (dW**2 - dt)
