"""Coefficients read off functions whose expansions are known, and means made exact by controls."""

import numpy as np
import pytest

from randem.local_error import extrapolation
from randem.local_error.expansion import NODES
from randem.stats import hermite

E = NODES[:, None]
ROUNDING = np.full(len(NODES), 1e-16)  # of values of the size 1, in double precision
FLOOR = 1e-6  # as in the checks


def bounds(values, power):
    return extrapolation.size(NODES, values, power, ROUNDING)


def test_a_small_coefficient_stands_out_among_large_ones():
    coefficient = bounds(np.sin(E) - E + (1 / 6 + 1e-5) * E**3 + E**4 * np.exp(E), 3)
    assert coefficient.exceeds(FLOOR)
    assert (coefficient.lower, coefficient.upper) == pytest.approx((1e-5, 1e-5), rel=0.01)


@pytest.mark.parametrize(
    "values",
    [E**3 / (1 + 30 * E), E**3 * np.log(E), np.where(E > 0.02, E**2, E**3)],
    ids=["tamed", "logarithmic", "truncated"],
)
def test_a_higher_power_is_no_coefficient_however_rough(values):
    assert not bounds(values, 2).exceeds(FLOOR)
    assert bounds(values + 0.5 * E**2, 2).exceeds(FLOOR)


def test_a_fractional_power_fades_on_finer_nodes():
    finer = extrapolation.size(NODES / 64, (E / 64) ** 2.5, 2, 0 * ROUNDING)
    assert finer.upper < bounds(E**2.5, 2).lower / 2


def test_noise_and_a_stopping_tolerance_widen_the_bounds(rng):
    noisy = E**4 + 1e-9 * rng.standard_normal((len(NODES), 50))
    assert not bounds(noisy, 3).exceeds(FLOOR)
    assert FLOOR < bounds(noisy, 3).upper < 0.01
    assert not bounds(np.where(E**3 < 1e-8, E**3, 0), 3).exceeds(FLOOR)


def test_the_mean_of_a_polynomial_is_exact(rng):
    z = rng.standard_normal((100, 1, 2))
    values = (z[..., :1] ** 4 + z[..., :1] ** 2 * z[..., 1:] ** 2 + z[..., 1:])[None]
    sample = hermite.controlled(values, hermite.products(z, hermite.exponents((1, 1), 4)))
    assert sample == pytest.approx(np.full(sample.shape, 3 + 1), abs=1e-9)


@pytest.mark.parametrize(("shift", "shown"), [(0.0, False), (0.03, True)])
def test_any_other_mean_is_sampled(shift, shown, rng):
    z = rng.standard_normal((2**14, 1, 1))
    values = E[..., None, None] ** 2 * (np.abs(z) - np.sqrt(2 / np.pi) + shift)
    sample = hermite.controlled(values, hermite.products(z, hermite.exponents((1,), 2)))
    assert extrapolation.mean(NODES, sample, 2, ROUNDING, 1e-9).exceeds(FLOOR) == shown


def test_many_controls_do_not_understate_the_scatter_of_a_mean(rng):
    """Odd powers have mean zero. With plain residuals, these scores would spread about 4."""
    powers = hermite.exponents((1,) * 4, 4)
    scores = []
    for _ in range(40):
        z = rng.standard_normal((256, 1, 4))
        values = (z @ rng.standard_normal((4, 8)))[None] ** 5
        (sample,) = hermite.controlled(values, hermite.products(z, powers))
        scores += list(sample.mean(axis=0) / sample.std(axis=0) * len(sample) ** 0.5)
    assert 0.5 < np.std(scores) < 1.2  # 1 for an exact score; the jackknife errs on the safe side


def test_a_sample_that_lacks_an_atom_claims_no_exact_mean():
    z = 3**0.5 * np.resize([0.0, 0, 0, 1], (64, 1, 1))
    sample = hermite.controlled(z[None] ** 3, hermite.products(z, hermite.exponents((1,), 3)))
    assert sample.std() > 1
