"""Drifts keep their stated bounds, their exact values and their calling convention."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from scipy import integrate

from randem import drifts
from randem.drifts import weierstrass
from randem.drifts.cosine import mode
from randem.drifts.series import sharp
from randem.strategies import (
    FAMILIES,
    examples,
    grids,
    holder_drifts,
    start_points,
    time_integrands,
)

EXPONENTS = st.integers(5, 100).map(lambda k: k / 100)
SHARP = st.builds(sharp, EXPONENTS, EXPONENTS, st.integers(1, 3), st.booleans())


def observed_norm(f, rng, rows=4000):
    """The largest |f|, and the largest Hölder ratios in t and in x, at random pairs of points."""
    t = rng.uniform(-2, 2, rows)
    x = rng.uniform(-4, 4, (rows, f.dim))
    gap = 2 ** rng.uniform(-20, 2, rows)
    direction = rng.standard_normal(x.shape)
    moved = x + gap[:, None] * direction / np.linalg.norm(direction, axis=1, keepdims=True)
    here = f(t, x)
    size, in_t, in_x = np.linalg.norm([here, f(t + gap, x) - here, f(t, moved) - here], axis=2)
    return np.array([size.max(), (in_t / gap**f.alpha).max(), (in_x / gap**f.beta).max()])


@settings(max_examples=100)
@given(f=holder_drifts(families=FAMILIES) | SHARP)
def test_every_drift_obeys_its_bound(f, rng):
    # Differences over 2^-20 keep about eight digits.
    bounds = np.array([f.sup_norm, *f.seminorms])
    assert (observed_norm(f, rng) <= bounds + 1e-6 * (1 + bounds)).all()
    assert f.holder_norm == pytest.approx(bounds.sum())


def test_the_bound_of_one_wave_is_attained(rng):
    f = mode([2.0], 3.0, 5.0)
    assert [f.sup_norm, *f.seminorms] == pytest.approx([2, 6, 10])
    assert observed_norm(f, rng) == pytest.approx([2, 6, 10], rel=0.01)


def roughness(f, axis, rng):
    """The exponent that the mean square increment shows between the scales 2^-12 and 2^-6."""
    t = rng.random(4000)
    x = rng.uniform(-np.pi, np.pi, (4000, f.dim))
    gaps = np.multiply.outer([2.0**-12, 2.0**-6], rng.uniform(1, 4, (4000, 1)))
    moved = [f(t + gap[:, 0], x) if axis == "t" else f(t, x + gap) for gap in gaps]
    fine, coarse = np.linalg.norm(moved - f(t, x), axis=(1, 2))
    return np.log2(coarse / fine) / 6


@given(f=SHARP)
def test_sharp_drifts_are_no_smoother_than_stated(f, rng):
    # Each norm has a sampling error of about 1.5%, which moves the exponent by 0.005.
    assert roughness(f, "t", rng) <= f.alpha + 0.04
    assert roughness(f, "x", rng) <= f.beta + 0.04


def test_a_sum_that_is_cut_short_is_smoother_than_stated(rng):
    assert roughness(weierstrass(0.25, 0.25, time_terms=3), "t", rng) > 0.9


@given(g=time_integrands(), times=grids(n=1))
def test_exact_integral_and_variance(g, times):
    t = np.linspace(*times, 2**19 + 1)  # over 25 points to the shortest wave
    values = g(t)
    h = np.ptp(times)
    first, second = (integrate.simpson(values**k, x=t) for k in (1, 2))
    assert g.integral(*times) == pytest.approx(first, abs=1e-6)
    variance = g.drift.step_variances(times).item()
    assert variance == pytest.approx(h * second - first**2, abs=1e-4)


@given(f=holder_drifts(dim=2), g=holder_drifts(dim=2))
def test_sums_and_products(f, g, rng):
    t, x = rng.random(5), rng.standard_normal((5, 2))
    assert (f + g)(t, x) == pytest.approx(f(t, x) + g(t, x), abs=1e-9)
    assert (f * g)(t, x) == pytest.approx(f(t, x) * g(t, x), abs=1e-8)


@given(f=holder_drifts(dim=3, families=FAMILIES))
def test_every_shape_of_the_calling_convention(f, rng):
    x = rng.standard_normal((3, 3))
    expected = pytest.approx(np.array([f(0.3, row) for row in x]))
    for t in (0.3, np.full(3, 0.3), np.full((3, 1), 0.3)):
        assert f(t, x) == expected
    assert f(0.3, x.astype(np.float32)).dtype == np.float32


@given(f=holder_drifts(dim=2, families=FAMILIES[1:]) | st.just(weierstrass(0.5, 0.5, 2, 3, 3)))
def test_the_jacobian_is_the_slope(f, rng):
    t = rng.random(200)
    x = rng.standard_normal((200, 2))
    nudge = 2.0**-26
    slopes = np.stack([f(t, x + nudge * unit) - f(t, x) for unit in np.eye(2)], -1) / nudge
    # A difference keeps five digits, unless it straddles a corner, as one in 1,000 does.
    assert np.isclose(f.jacobian(t, x), slopes, rtol=1e-4, atol=1e-4).mean() > 0.97
    assert np.isfinite(f.jacobian(0.0, np.array([1 / 3, 0.0]))).all()


def test_strategies_shrink_to_something_readable():
    assert repr(find(holder_drifts(), lambda f: f.omega.any())) == "f(t, x) = 1 cos(t)"
    assert find(grids(), lambda times: len(times) > 2).tolist() == [0, 0.5, 1]
    assert find(start_points(), lambda x0: x0.shape[1] > 1).tolist() == [[0, 0]]


def test_strategies_couple_coordinates_and_mix_time_with_space():
    def coupled(f):
        return ((f.xi != 0).all(axis=1) & (f.omega != 0)).any()

    drawn = holder_drifts(alpha=st.just(0.3), beta=0.7, dim=2)
    unshrunk = settings(max_examples=1000, phases=[Phase.generate])
    assert find(drawn, coupled, settings=unshrunk).alpha == 0.3


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: weierstrass(0, 1), "alpha=0"),
        (lambda: weierstrass(1, np.nan), "beta=nan"),
        (lambda: weierstrass(1, 1, dim=10**9), "dim="),
        (lambda: drifts.takagi(1.5, 1), "alpha=1.5"),
        (lambda: weierstrass(1, 1)(0.0, np.zeros((3, 2))), "x of shape"),
        (lambda: weierstrass(1, 1)(np.zeros(2), np.zeros((3, 1))), "2 times"),
    ],
)
def test_bad_arguments_are_named(make, says):
    with pytest.raises(ValueError, match=says):
        make()


def test_examples_take_integers_of_both_signs(rng):
    """Hypothesis before 6.170 gave no negative one. All 64 miss a sign with chance below 1e-17."""
    assert {-1, 1} <= set(np.sign(examples(st.integers(-15, 15), rng, 64)))
