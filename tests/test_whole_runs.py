"""Each test of whole paths rejects a recording with the fault that it is for."""

import re

import numpy as np
import pytest

import randem
from randem.claims import catalogue
from tests.small_recordings import draws, euler, said, walk

PAIR = "dX = dW1; dY = dW2; dW1 dW2 = 0.5 dt"


def with_common_noise(rng):
    return walk(0.8 * draws(rng) + 0.6 * draws(rng, paths=1))


def with_one_seed_twice(rng):
    return walk(np.tile(draws(rng, paths=1000), (2, 1)))


def with_an_echo(rng):
    z = draws(rng, steps=128 + 37)
    return walk(0.96 * z[:, 37:] + 0.28 * z[:, :-37])


def with_jumps(rng):
    z = draws(rng)
    return walk(z + 15 * rng.choice([-1, 0, 1], z.shape, p=[1e-4, 1 - 2e-4, 1e-4]))


def with_one_glitch(rng):
    z = draws(rng)
    z[7, 64] = 40
    return walk(z)


def with_nan(rng):
    X = walk(draws(rng))
    X[:500, 96:] = np.nan
    return X


def correlated(rng, rho):
    z, other = draws(rng), draws(rng)
    return walk(z), walk(rho * z + np.sqrt(1 - rho**2) * other)


CONTROLS = {
    "NaN": (with_nan, "paths.finite", r"25% of its paths turn NaN. The first is at t = 0.75, in X"),
    "common noise": (with_common_noise, "paths.independent", "correlation 0.[1-6].* between paths"),
    "twins": (with_one_seed_twice, "paths.independent", "100% of them repeat another"),
    "a lag": (with_an_echo, "paths.independent", "steps 37 apart have the correlation 0.2[5-9]"),
    "jitter": (
        lambda rng: walk(draws(rng)) + 0.1 * draws(rng, steps=129) * (np.arange(129) > 0),
        "paths.independent",
        r"a noise of their own, with 1\.3 times the variance",
    ),
    "jumps": (with_jumps, "paths.continuous", "X jumps, and the equation has no jump term"),
    "one jump": (with_one_glitch, "paths.continuous", "at t = 0.5, .* 40 standard deviations"),
    "variance": (lambda rng: walk(1.1 * draws(rng)), "paths.covariance", "variance of X is too l"),
    "variance by region": (
        lambda rng: euler(rng, size=lambda t, x: np.where(x > 1, 0.8, 1)),
        "paths.covariance",
        "For X above [01][.0-9]* the variance of X is too small",
    ),
    "variance by time": (
        lambda rng: euler(rng, size=lambda t, x: 1 + 0.2 * (t >= 0.75)),
        "paths.covariance",
        "From t = 0.75 on the variance of X is too large",
    ),
    "drift": (lambda rng: euler(rng, lambda t, x: 0.3), "paths.drift", "drift of X is too large"),
    "drift by region": (
        lambda rng: euler(rng, lambda t, x: -2.0 * (x > 1)),
        "paths.drift",
        "For X above [01][.0-9]* the drift of X is too small",
    ),
    "drift by time": (
        lambda rng: euler(rng, lambda t, x: 1.0 * (t < 0.25)),
        "paths.drift",
        "Up to t = 0.25 the drift of X is too large",
    ),
    "first step": (
        lambda rng: euler(rng, lambda t, x: 4.0 * (t == 0)),
        "paths.drift",
        "In the first step the drift of X is too large",
    ),
}


@pytest.mark.parametrize("name", CONTROLS)
def test_each_test_rejects_its_control(name, rng):
    make, id, says = CONTROLS[name]
    result = randem.check(make(rng), equation="dX = dW", bind={"T": 1})
    assert [f.id for f in result.checks if f.verdict == "fail"] == [id], result
    assert re.search(says, said(result)), result


@pytest.mark.parametrize(("rate", "failed"), [(2, []), (2.6, ["paths.jumps"])])
def test_the_rate_of_jumps_is_tested(rate, failed, rng):
    normals = rng.standard_normal((4000, 128))
    paths = walk(normals + 20 * rng.poisson(rate / 128, normals.shape))
    equation = "dX = dW + size dN; dN ~ Poisson(2 dt)"
    result = randem.check(paths, equation=equation, bind={"T": 1, "size": 20 / 128**0.5})
    assert [f.id for f in result.checks if f.verdict == "fail"] == failed, result


def test_every_check_of_paths_has_a_control():
    ids = {id for id in catalogue(equation=True) if id.startswith("paths.")}
    assert ids == {"paths.jumps", *(id for _, id, _ in CONTROLS.values())}


def test_a_correlation_is_tested(rng):
    def verdict(rho):
        return randem.check(correlated(rng, rho), equation=PAIR, bind={"T": 1})

    assert verdict(0.5).verdict != "fail"
    assert "correlation of X and Y is too small" in said(verdict(0.4))
    assert "correlation of X and Y has the wrong sign" in said(verdict(-0.5))


def test_a_faint_dependence_on_all_earlier_steps_is_rejected(rng):
    """Each path has an offset of its own: no lag stands out, but the variance grows by 64%."""
    X = walk(draws(rng, 4000, 256) + 0.05 * rng.standard_normal((4000, 1)))
    result = randem.check(X, equation="dX = dW", bind={"T": 1}, only="paths.independent")
    assert "with the sum of the earlier ones" in said(result) and result.verdict == "fail"


def test_noise_where_the_equation_has_none_is_rejected(rng):
    v = walk(draws(rng, 500))
    x = np.cumulative_sum(v[:, :-1] / 128, axis=1, include_initial=True)
    options = {"equation": "dx = v dt; dv = dW", "bind": {"T": 1}}
    assert randem.check((x, v), **options).verdict != "fail"
    assert "variance of x is too large" in said(
        randem.check((x + walk(draws(rng, 500)), v), **options)
    )
