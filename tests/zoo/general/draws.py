"""Increments and areas that a solver draws for one `Step`."""

import numpy as np

from tests.zoo.general.parts import outer, skew


def two_point(s):
    return s.root * s.rng.choice([-1, 1], s.noise_shape)


def three_point(s, square=3, chance=1 / 6):
    """Each of ±sqrt(square h) has this chance, and 0 has the rest."""
    signs = s.rng.choice([-1, 0, 1], s.noise_shape, p=[chance, 1 - 2 * chance, chance])
    return np.sqrt(square * s.h) * signs


def uniform(s):
    return np.sqrt(3 * s.h) * s.rng.uniform(-1, 1, s.noise_shape)


def two_point_area(s):
    paths, m = s.noise_shape
    return skew(np.triu(s.rng.choice([-s.h / 2, s.h / 2], (paths, m, m)), 1))


def fourier_area(s, terms):
    """Kloeden, Platen and Wright's area for s.w, from this many of the bridge's Fourier terms."""
    drawn = min(terms, 32)  # for speed, the many small terms past these are drawn as one normal
    k = np.arange(1, drawn + 1)
    paths, m = s.noise_shape
    cosines, sines = s.rng.standard_normal((2, paths, m, drawn))
    all_the_rest = np.pi**2 / 6 - (1 / k**2).sum()
    H = np.sqrt(s.h / 2) / np.pi * (cosines @ (1 / k) + np.sqrt(all_the_rest) * s.normal())
    lumped = 1 / (drawn + 0.5) - 1 / (terms + 0.5)  # the sum of 1/k^2 over those terms
    series = (cosines / k) @ sines.swapaxes(1, 2)
    series += np.sqrt(lumped) * s.rng.standard_normal((paths, m, m))
    return skew(outer(H, s.w) + s.h / (2 * np.pi) * series)
