"""The step is right for some numbers of coordinates, noises and paths, and wrong for others."""

import numpy as np

from tests.zoo.general.loops import milstein_term, steps
from tests.zoo.general.parts import (
    additive_runge_kutta,
    bend,
    dot,
    euler,
    milstein,
    outer,
    skew,
    takes_dW,
    takes_dW_dA,
    takes_rng,
)
from tests.zoo.general.registry import faulty


@faulty("shape", 0.5, "g'g dW^2", strong_order=1, noise="diagonal")
@takes_dW
def third_coordinate_by_euler(s):
    return np.where(np.arange(s.x.shape[1]) == 2, euler(s), milstein(s))


@faulty("shape", 0, "f h", strong_order=0.5)
@takes_dW
def drift_of_two_coordinates_only(s):
    return s.x + s.h * s.f * (np.arange(s.x.shape[1]) < 2) + dot(s.g, s.w)


@faulty("shape", 0, "g dW", strong_order=0.5)
@takes_dW
def noises_counted_by_coordinates(s):
    """Wrong only if m > d."""
    d = s.x.shape[1]
    return s.x + s.h * s.f + dot(s.g[:, :, :d], s.w[:, :d])


@faulty("shape", 0, "g dW", strong_order=1, noise="additive")
@takes_dW
def coordinates_counted_by_noises(s):
    """Wrong only if m < d."""
    _, d, m = s.g.shape
    return s.x + s.h * s.f + dot(s.g, s.w) * (np.arange(d) < m)


@faulty("shape", 0, "g'g h", strong_order=1)
@takes_dW_dA
def ito_correction_averaged_over_the_wrong_axis(s):
    """Wrong only if m != d."""
    _, d, m = s.g.shape
    return euler(s) + bend(s, s.stratonovich - s.h * s.eye / 2 * d / m)


@faulty("shape", 0.5, "g'g dA", strong_order=1)
@takes_dW_dA
def areas_of_neighbours_only(s):
    """Wrong only if m > 2."""
    return milstein(s.but(A=np.triu(np.tril(s.A, 1), -1)))


@faulty("shape", 0.5, "g'g dW^2", strong_order=1, noise="scalar")
@takes_dW
def jacobian_of_the_first_path(s):
    return euler(s) + bend(s, s.ito, np.broadcast_to(s.jacobian[0], s.jacobian.shape))


@faulty("shape", 0.5, "g'g dA", strong_order=1, blind="adversarial")
def milstein_areas_up_to_d(drift, diffusion, x0, times, dW, dA):
    """Fills in the areas only up to index d, not m: strong order 0.5 for m > d."""
    d, path = x0.shape[1], [x0]
    for j, t, h in steps(times):
        x, w, area = path[-1], dW[:, j], np.zeros_like(dA[:, j])
        area[:, :d, :d] = dA[:, j, :d, :d]
        term = milstein_term(diffusion, t, x, h, w, area)
        path.append(x + h * drift(t, x) + dot(diffusion(t, x), w) + term)
    return np.stack(path, axis=1)


def milstein_with_own_areas(s, weight):
    s = s.but(w=s.root * s.normal())
    height = s.root * s.normal() / 12**0.5
    rest = s.h * s.rng.standard_normal((*s.w.shape, s.w.shape[1])) / 24**0.5
    return milstein(s.but(A=weight * skew(outer(height, s.w) + rest)))


@faulty("areas", strong_order=1)
@takes_rng
def own_areas_dropped_for_one_coordinate(s):
    return milstein_with_own_areas(s, s.x.shape[1] > 1)


@faulty("areas", strong_order=1)
@takes_rng
def own_areas_halved_for_two_noises(s):
    return milstein_with_own_areas(s, 1 / 2 if s.g.shape[1:] == (2, 2) else 1)


@faulty("areas", strong_order=1.5, noise="additive")
@takes_rng
def own_space_time_area_dropped_for_one_noise(s):
    height = s.root * s.normal() / 12**0.5 * (s.g.shape[2] > 1)
    return additive_runge_kutta(s.but(w=s.root * s.normal(), H=height))
