"""Right on a uniform grid, and claimed for any."""

import numpy as np

from tests.zoo.general.draws import two_point
from tests.zoo.general.loops import milstein_term, newton
from tests.zoo.general.parts import (
    additive_runge_kutta,
    bend,
    dot,
    euler,
    march,
    milstein,
    takes_dW,
    takes_dW_dA,
    takes_dW_dH,
    takes_dW_tau,
    takes_rng,
)
from tests.zoo.general.registry import faulty


@faulty("grid", 0, "f h", strong_order=0.5, grid="any")
@faulty("grid", 0, "f h", claim="euler", grid="any")
@takes_dW
def drift_times_the_first_step(s):
    return euler(s.but(h=s.first_h))


@faulty("grid", 0, "g'g h", strong_order=1, noise="diagonal", grid="any")
@takes_dW
def ito_correction_of_the_mean_step(s):
    return euler(s) + bend(s, s.but(h=np.diff(s.times).mean()).ito)


@faulty("grid", 0, strong_order=1, grid="any")
@takes_dW_dA
def clock_counts_equal_steps(s):
    return milstein(s.but(t=s.times[0] + s.j * np.diff(s.times).mean()))


@faulty("grid", 1, "f'g h dH", strong_order=1.5, noise="constant", grid="any")
@takes_dW_dH
def space_time_area_times_the_first_step(s):
    return additive_runge_kutta(s.but(H=s.H * s.first_h / s.h))


@faulty("grid", None, "g dW", weak_order=1, grid="any")
@takes_rng
def coin_of_the_first_steps_size(s):
    return euler(s.but(w=two_point(s.but(h=s.first_h))))


@faulty("grid", 0.5, claim="randomised-euler", grid="any")
@takes_dW_tau
def random_time_within_the_previous_length(s):
    return s.x + s.h * s.drift(s.t + s.tau * s.previous("h", s.h), s.x) + dot(s.g, s.w)


@faulty("grid", 0, "f h", strong_order=1, noise="commutative", grid="any", blind="adversarial")
def milstein_loose_uniformity_test(drift, diffusion, x0, times, dW):
    """Treats a grid as uniform if its steps agree to within 1e-3, as all fine ones do: order 0 on
    graded grids."""
    sizes, path = np.diff(times), [x0]
    if np.allclose(sizes, sizes.mean(), atol=1e-3):
        sizes = np.full_like(sizes, sizes.mean())
    for j, h in enumerate(sizes):
        t, x, w = times[j], path[-1], dW[:, j]
        path.append(
            x + h * drift(t, x) + dot(diffusion(t, x), w) + milstein_term(diffusion, t, x, h, w)
        )
    return np.stack(path, axis=1)


@faulty("grid", 0, "f h", strong_order=1, noise="additive", grid="any", blind="ordinary")
def backward_euler_first_step_size(drift, diffusion, x0, times, dW):
    """Uses the first h for every step: order 0 on uneven grids."""
    h, path = times[1] - times[0], [x0]
    for j, t in enumerate(times[1:]):
        path.append(newton(drift, t, h, path[j] + dot(diffusion(t, path[j]), dW[:, j])))
    return np.stack(path, axis=1)


def saved_by_interpolation(drift, diffusion, x0, times, rng, own):
    X = march(lambda s: euler(s.but(w=s.root * s.normal())), drift, diffusion, x0, own, rng)
    left = np.searchsorted(own[1:-1], times, side="right")
    share = ((times - own[left]) / np.diff(own)[left])[:, None]
    return (1 - share) * X[:, left] + share * X[:, left + 1]


@faulty("interpolation", strong_order=0.5)
@faulty("interpolation", weak_order=1)
@faulty("interpolation", claim="euler")
def saved_between_its_steps(drift, diffusion, x0, times, rng):
    """It takes a step for each of the times, which is one too many."""
    own = np.linspace(times[0], times[-1], len(times) + 1)
    return saved_by_interpolation(drift, diffusion, x0, times, rng, own)


@faulty("interpolation", claim="euler", grid="any")
def saved_from_a_uniform_grid(drift, diffusion, x0, times, rng):
    own = np.linspace(times[0], times[-1], len(times))
    return saved_by_interpolation(drift, diffusion, x0, times, rng, own)
