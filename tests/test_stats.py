"""Each statistical test keeps its level on true input, and rejects its negative control."""

import numpy as np
import pytest
from scipy import stats

from randem.stats import evidence, independence, law
from randem.stats.independence import DrawFeatures
from randem.testing import assert_martingale_increments, assert_mean_zero, assert_order

SHAPE = (256, 16)


def lagged(u):
    series = DrawFeatures(u)
    return independence.lagged(series, series, "steps")


def repeated_far_on(u):
    u[:, 11:] = u[:, :5]
    return u


def sums_to_whole(u):
    u[:, 2:15:3] = -(u[:, :15:3] + u[:, 1:15:3]) % 1  # independent in pairs, but not in triples
    return u


def matched(u):
    """Moment matching: the normals of each column are scaled to a mean square of exactly 1."""
    z = stats.norm.ppf(u)
    return stats.norm.cdf(z / np.sqrt(np.mean(z**2, axis=0)))


def on_scores(test):
    """A test of normal draws, as one of uniform draws."""
    return lambda u: test(stats.norm.ppf(u), "z")


def halves(test):
    """A test of two samples, as one of the upper and the lower rows."""
    return lambda u: test(u[:128].ravel(), u[128:].ravel())


# A test of uniform draws, and a fault that it must reject.
TESTS = {
    "uniform": (lambda u: law.uniform(u, 0), lambda u: 0.98 * u),
    "distinct": (lambda u: law.distinct(u, 0), lambda u: u.round(5)),
    "centred": (on_scores(law.centred), lambda u: u**0.5),
    "scale": (on_scores(law.unit_scale), lambda u: 0.25 + u / 2),
    "lagged": (lagged, repeated_far_on),
    "successive": (lambda u: independence.successive(u, "steps"), sums_to_whole),
    "sums": (on_scores(independence.sums), lambda u: np.hstack([u, 1 - u])),
    "sizes": (on_scores(lambda z, unit: independence.sizes(z.T, unit)), matched),
    "copies": (lambda u: independence.copies(u.T, "paths", 0), lambda u: u[[9, *range(256)]]),
    "harmonics": (halves(independence.harmonics), lambda u: np.vstack([u[:128], 8 * u[:128] % 1])),
    "same law": (
        halves(lambda a, b: evidence.Evidence(evidence.same_law(a, b)[1])),
        lambda u: u ** np.repeat([1, 1.6], 128)[:, None],
    ),
    "mean": (
        lambda u: evidence.among(evidence.mean_zero(u.ravel() - 0.5, 0.5), str),
        lambda u: u**1.25,
    ),
}


@pytest.mark.parametrize("name", TESTS)
def test_p_values_are_uniform_or_conservative(name, rng):
    test, _ = TESTS[name]
    p = np.array([test(rng.random(SHAPE)).p for _ in range(300)])
    for level in (0.01, 0.1):
        assert (p <= level).sum() <= stats.binom.isf(1e-9, len(p), level)


@pytest.mark.parametrize("name", TESTS)
def test_negative_control(name, rng):
    test, fault = TESTS[name]
    assert test(fault(rng.random(SHAPE))).rejects(1e-8)


def pushed_together(u, error):
    """Each draw is off by at most `error`, towards the side of its row's first."""
    return (u + error * np.sign(u[:, :1] - 0.5)).clip(0, 1)


@pytest.mark.parametrize(
    "test",
    [
        lambda u, error: independence.lagged(*[DrawFeatures(u, error)] * 2, "steps"),
        lambda u, error: independence.joint([u[:, 0], u[:, 1]], "pairs", error),
        lambda u, error: independence.harmonics(u[:, 0], u[:, 1], error),
    ],
    ids=["lagged", "joint", "harmonics"],
)
def test_independence_allows_for_rounding_and_no_more(test, rng):
    u = rng.random((2**19, 2))
    error = 0.01
    assert test(pushed_together(u, error), 0).rejects(1e-8)
    assert not test(pushed_together(u, error), error).rejects(1e-8)
    assert test(u[:, [0, 0]], error).rejects(1e-8)


def test_exact_tails_agree_with_scipy():
    assert np.exp(evidence.binomial(3, 100, 0.2, 0.2)) == pytest.approx(
        2 * stats.binom.cdf(3, 100, 0.2)
    )
    assert np.exp(evidence.chi_square(90.0, 20)) == pytest.approx(2 * stats.chi2.sf(90, 20))
    a, b = np.arange(50.0), np.arange(50.0) + 24.5
    assert np.exp(evidence.same_law(a, b)[1]) == pytest.approx(stats.ks_2samp(a, b).pvalue)


def test_a_union_of_tests_shares_its_level():
    tests = [evidence.Evidence(np.log(p), str(p)) for p in (0.5, 0.01, 0.2)]
    union = evidence.strongest(tests)
    assert (union.p, union.text) == (pytest.approx(0.03), "0.01")


def test_assert_mean_zero(rng):
    x = rng.uniform(-1, 1, (5000, 3))
    assert_mean_zero(x, bound=1)
    with pytest.raises(AssertionError, match="column 2 has mean"):
        assert_mean_zero(x + np.array([0, 0, 0.1]), bound=1.1)
    with pytest.raises(AssertionError, match="beyond bound"):
        assert_mean_zero(x, bound=0.5)
    with pytest.raises(AssertionError, match="NaN"):
        assert_mean_zero(np.nan * x, bound=1)


def test_assert_martingale_increments_sees_more_than_the_mean(rng):
    x, known = rng.uniform(-1, 1, (2, 2000, 9))
    assert_martingale_increments(x, bound=1, past={"the weather": known})
    with pytest.raises(AssertionError, match="previous increment"):
        assert_martingale_increments(x[:, 1:] + 0.2 * x[:, :-1], bound=1.2)
    with pytest.raises(AssertionError, match="the weather"):
        assert_martingale_increments(x + 0.2 * known, bound=1.2, past={"the weather": known})


def test_assert_order_cannot_be_passed_by_being_vague(rng):
    steps = np.array([16, 64, 256, 1024])
    errors = rng.standard_normal((4000, 4)) * steps**-0.75
    assert_order(steps, errors, 0.75)
    for wrong, order in ((errors, 0.85), (errors[:8], 0.75), (0 * errors, 0.75)):
        with pytest.raises(AssertionError):
            assert_order(steps, wrong, order, tolerance=0.02)
