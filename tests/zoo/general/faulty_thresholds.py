"""A tolerance, guard or bound stays fixed, where it should change as h shrinks."""

import numpy as np

from tests.zoo.general.loops import milstein_term, steps
from tests.zoo.general.parts import dot, milstein, takes_dW
from tests.zoo.general.registry import faulty


@faulty("threshold", 0, "g dW", strong_order=0.5, blind="adversarial")
def truncated_euler_fixed_radius(drift, diffusion, x0, times, dW):
    """Truncates the state at the radius 20, which should grow as h shrinks: order 0 for solutions
    that go further."""
    path = [x0]
    for j, t, h in steps(times):
        x = path[-1]
        inside = x * (20 / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 20))
        path.append(x + h * drift(t, inside) + dot(diffusion(t, inside), dW[:, j]))
    return np.stack(path, axis=1)


@faulty("threshold", 0.5, "g'g dW^2", strong_order=1, noise="scalar", blind="adversarial")
def platen_guarded_division(drift, diffusion, x0, times, dW):
    """Guards a division with sqrt(h + 1e-7), which wipes out Milstein's term as h -> 0: strong
    order 0.5."""
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diffusion(t, x)[:, :, 0]
        rise = diffusion(t, x + np.sqrt(h) * g)[:, :, 0] - g
        path.append(x + h * drift(t, x) + g * w + rise * (w**2 - h) / (2 * np.sqrt(h + 1e-7)))
    return np.stack(path, axis=1)


@faulty("threshold", 0.5, "g'g dA", strong_order=1, blind="adversarial")
def milstein_sparse_areas(drift, diffusion, x0, times, dW, dA):
    """Drops areas below 1e-6 as negligible, which in the end is all of them: strong order 0.5."""
    areas, path = np.where(np.abs(dA) < 1e-6, 0.0, dA), [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        term = milstein_term(diffusion, t, x, h, w, areas[:, j])
        path.append(x + h * drift(t, x) + dot(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


@faulty("threshold", 0, "g dW", strong_order=1, noise="additive", blind="adversarial")
def euler_cached_by_rounded_time(drift, diffusion, x0, times, dW):
    """Caches g(t) by the time rounded to three decimals, so g is a fixed staircase: order 0."""
    cache, path = {}, [x0]
    for j, t, h in steps(times):
        x, key = path[-1], round(float(t), 3)
        if key not in cache:
            cache[key] = diffusion(t, x[0])
        path.append(x + h * drift(t, x) + dW[:, j] @ cache[key].T)
    return np.stack(path, axis=1)


@faulty("threshold", 0, "f h", strong_order=0.5)
@faulty("threshold", 0, "f h", strong_order=0.5, noise="scalar")
@takes_dW
def euler_with_its_drift_clipped(s):
    return s.x + s.h * s.f.clip(-10, 10) + dot(s.g, s.w)


@faulty("threshold", 0, "f h", strong_order=0.5, noise="additive")
@takes_dW
def euler_with_its_drift_clipped_at_1000(s):
    return s.x + s.h * s.f.clip(-1000, 1000) + dot(s.g, s.w)


@faulty("threshold", 0, strong_order=1, noise="diagonal")
@takes_dW
def milstein_with_its_state_clipped_at_1000(s):
    return milstein(s).clip(-1000, 1000)


@faulty("threshold", 0, "f h", strong_order=0.5, noise="scalar")
@takes_dW
def drift_of_the_state_to_four_decimals(s):
    return s.x + s.h * s.drift(s.t, s.x.round(4)) + dot(s.g, s.w)


@faulty("threshold", 0, "f h", strong_order=0.5, noise="additive")
@takes_dW
def drift_read_within_a_fixed_box(s):
    return s.x + s.h * s.drift(s.t, s.x.clip(-100, 100)) + dot(s.g, s.w)
