"""What a report on recorded paths says: the cause, the implied parameters and the reach."""

import re

import randem
from tests.small_recordings import euler, said
from tests.zoo.recordings import (
    GBM,
    OU,
    USUAL,
    prices,
    reverting,
)


def test_a_drift_that_is_off_by_a_factor_gives_its_parameter(rng):
    result = randem.check(
        reverting(rng, 2000, 500, 0.01, k=1.3), equation=OU, bind={"k": 1, "sigma": 1, "dt": 0.01}
    )
    assert "The drift of x is too strong" in said(result), result
    value, width = map(float, re.search(r"k = (\S+) ± (\S+), not 1\.", said(result)).groups())
    assert abs(value - 1.3) <= 2 * width < 0.2  # twice, since the width has one digit


def test_a_drift_that_swamps_the_noise_is_named_and_not_the_noise(rng):
    X = euler(rng, lambda t, x: 1.2, lambda t, x: 1e-3, paths=100)
    result = randem.check(X, equation="dX = dt + 0.001 dW", bind={"T": 1})
    assert [f.id for f in result.checks if f.verdict == "fail"] == ["paths.drift"], result


def test_ten_thousand_prices_pass_and_say_what_they_cover(rng):
    result = randem.check(prices(rng), equation=GBM, bind=USUAL)
    assert result.verdict == "pass", result
    text = said(result)
    assert "10,000 paths of 250 steps, from t = 0 to 1. They cover S from " in text
    assert "At the step of 0.004, the mean of S at t = 1 is off by less than" in text
    assert re.search(r"a variance [12]\.\d% off", text) and re.search(r"a drift [5-9]\.\d%", text)
    # The standard error of mu is sigma / sqrt(paths T), and that of sigma is 1e-4 or so.
    for name, true, width in (("mu", 0.05, "0.006"), ("sigma", 0.2, r"0.000\d")):
        value, half = re.search(rf"{name} = (\S+) ± ({width})", text).groups()
        assert abs(float(value) - true) < 2 * float(half)


def test_ten_thousand_prices_show_a_variance_that_is_a_twentieth_off(rng):
    result = randem.check(prices(rng, sigma=0.2 * 1.05**0.5), equation=GBM, bind=USUAL)
    assert "The variance of S is too large" in said(result)
    assert re.search(r"sigma = 0\.20[45]\d* ± \S+, not 0\.2\.", said(result)), result


def test_a_missing_ito_correction_fails_or_is_inconclusive_with_the_paths_that_it_takes(rng):
    result = randem.check(prices(rng, ito=0), equation=GBM, bind=USUAL)
    assert result.checks[0].id == "paths.drift" and result.verdict == "fail"
    assert "too large" in said(result) and "the Itô correction" in said(result)
    for ito in (0, 0.5):
        few = randem.check(prices(rng, paths=100, ito=ito), equation=GBM, bind=USUAL)
        assert few.verdict == "inconclusive", few
    # A tenth of the spread is 0.1 sqrt(paths) standard errors, and it takes 5.5 to 7 of those.
    counts = re.findall(r"about ([\d,]+) paths in place of 100", said(few))
    assert 3000 < max(int(count.replace(",", "")) for count in counts) < 7000


def test_paths_that_never_move_are_named_in_the_verdict_s_line(rng):
    X = prices(rng, 1000, 50)
    X[-30:] = 0
    assert repr(randem.check(X, equation=GBM, bind=USUAL)).endswith("30 of the paths never move")
