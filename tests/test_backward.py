"""`--grid backward`: times that decrease, so that h is negative and dW has the variance |h|."""

from functools import partial

import numpy as np
import pytest

import randem
from examples import milstein, numpy_solver

BACKWARD = {"grid": "backward", "profile": "quick"}


def euler(length):
    """Euler's method, which multiplies the drift by length(h)."""

    def solve(drift, diffusion, x0, times, dW):
        X = [x0]
        for j, h in enumerate(np.diff(times)):
            assert h < 0
            noise = np.einsum("pij,pj->pi", diffusion(times[j], X[j]), dW[:, j])
            X.append(X[j] + length(h) * drift(times[j], X[j]) + noise)
        return np.stack(X, axis=1)

    return solve


@pytest.mark.parametrize("claim", [{"claim": "euler"}, {"strong_order": 0.5}, {"weak_order": 1}])
def test_the_step_must_keep_its_sign(claim, seed):
    assert randem.check(euler(float), seed=seed, **claim, **BACKWARD)
    assert randem.check(euler(abs), seed=seed, **claim, **BACKWARD).verdict == "fail"


@pytest.mark.parametrize("claim", ["randomised-euler", "rate"])
@pytest.mark.slow
def test_the_paper_s_scheme(claim, seed):
    assert randem.check(numpy_solver.solve, claim, seed=seed, **BACKWARD)


@pytest.mark.slow
def test_the_ito_correction_takes_the_length_of_the_step(seed):
    result = randem.check(milstein.solve, strong_order=1, seed=seed, **BACKWARD)
    assert "-g'g h/2 has the wrong sign" in result.checks[0].message


@pytest.mark.slow
def test_the_area_keeps_its_formula(seed):
    """Over a step from t, the integral of W(s) - W(t) is h (dW/2 + dH), also where h < 0."""

    def sra1(drift, diffusion, x0, times, dW, dH, sign=1):
        X, g = [x0], diffusion(times[0], x0[0])
        for j, h in enumerate(np.diff(times)):
            t, x, f = times[j], X[j], drift(times[j], X[j])
            stage = x + 3 / 4 * h * f + 3 / 2 * (dW[:, j] / 2 + sign * dH[:, j]) @ g.T
            X.append(x + h * (f + 2 * drift(t + 3 / 4 * h, stage)) / 3 + dW[:, j] @ g.T)
        return np.stack(X, axis=1)

    options = {"strong_order": 1.5, "noise": "constant", "seed": seed, **BACKWARD}
    assert randem.check(sra1, **options)
    assert "dH" in randem.check(partial(sra1, sign=-1), **options).checks[0].message


def test_a_function_that_is_read(seed):
    def textbook(f, sigma, x0, t0, t1, n, rng, length=abs):
        dt = (t1 - t0) / n
        x = x0
        for j in range(n):
            x = x + f(t0 + j * dt, x) * dt + sigma * np.sqrt(length(dt)) * rng.normal(size=x.shape)
        return x

    assert randem.check(textbook, seed=seed, **BACKWARD)
    result = randem.check(textbook, seed=seed, bind={"length": float}, **BACKWARD)
    assert "returned NaN" in result.checks[0].message and "|h|" in result.notes[-1]


@pytest.mark.slow
def test_libraries(seed, need):
    need(module="diffrax")
    need(module="torchsde")
    options = {"noise": "scalar", "seed": seed, **BACKWARD}
    assert randem.check("diffrax:Heun", strong_order=1, **options)
    assert not randem.check("diffrax:ItoMilstein", strong_order=1, **options)
    with pytest.raises(ValueError, match="only increasing times"):
        randem.check("torchsde:euler", strong_order=0.5, **options)
