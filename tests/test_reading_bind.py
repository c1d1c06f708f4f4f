"""`--bind`, and the refusals that offer it."""

import json
from functools import partial

import jsonschema
import numpy as np
import pytest
from hypothesis import strategies as st

import randem
from randem.api import checking
from tests.small_solvers import check, theta_method
from tests.test_reports import SCHEMA


def scales_its_noise(mu, sigma, y0, delta, dB):
    return y0 + mu(y0) * delta + sigma(y0) * np.sqrt(delta) * dB


@pytest.mark.slow
def test_noise_that_is_scaled_again_fails_in_its_own_words_until_it_is_bound(tmp_path):
    message = check(scales_its_noise, json=tmp_path / "run.json").checks[0].message
    assert "The noise of a step grows as delta, not as its root" in message
    assert "pass --bind dB=normals" in message
    assert check(scales_its_noise, bind={"dB": "normals"})


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.25, "0.25", "0.2:0.3", st.floats(0.2, 0.3)], ids=repr)
def test_a_parameter_is_bound_to_a_value_or_drawn(theta):
    result = check(theta_method, bind={"noise": "dW", "theta": theta}, only="order.strong")
    assert result
    assert 0.2 <= float(result.candidate.reading[1].rpartition("theta = ")[2]) <= 0.3


@pytest.mark.slow
def test_a_report_keeps_the_reading_and_replays_it(tmp_path):
    path, bind = tmp_path / "run.json", ["noise=normals", "theta=0.5"]
    result = check(theta_method, bind=bind, json=path)
    assert "--bind noise=normals --bind theta=0.5" in str(result)
    jsonschema.validate(data := json.loads(path.read_text()), SCHEMA)
    assert data["candidate"]["reading"] == list(result.candidate.reading)
    again = checking.replay(str(path), print)
    assert again.checks[0].message == result.checks[0].message
    assert again.candidate.reading == result.candidate.reading


def diffuses(push, x0, dt, D=1.0):
    return x0 + push(x0) * dt + np.sqrt(2 * D * dt) * np.random.randn()


@pytest.mark.parametrize(
    ("solve", "bind", "says"),
    [
        (theta_method, {"theta": 1}, "--bind noise=dW or --bind noise=normals"),
        (theta_method, {"noise": "dW"}, "--bind theta=VALUE"),
        (theta_method, {"kappa": 1}, "no 'kappa'. It has f, g, x0, dt, noise, theta"),
        (theta_method, {"noise": "increments"}, "takes drift, diffusion, ddrift"),
        (theta_method, {"theta": "__import__('os')"}, "no role, literal or range"),
        (theta_method, ["theta=1", "theta=2"], "twice"),
        (theta_method, {"noise": "diffusion", "g": "dW", "theta": 1}, "is not callable"),
        (diffuses, None, "--bind push=drift"),
        (diffuses, {"push": "drift"}, "--bind D=sigma"),
    ],
)
def test_a_doubtful_reading_is_refused_with_the_options_to_paste(solve, bind, says):
    with pytest.raises(ValueError, match=says):
        check(solve, bind=bind)


def along_a_path(f, g, x0, times, W, gain):
    X = [x0]
    for t, h, dW in zip(times, np.diff(times), np.diff(W, axis=0), strict=False):
        X.append(X[-1] + f(t, X[-1]) * h + gain * g(t, X[-1]) * dW)
    return np.array(X)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_the_advice_for_a_brownian_path_works(gain, verdict, seed):
    check = partial(randem.check, along_a_path, only="order.strong", profile="quick", seed=seed)
    with pytest.raises(ValueError, match=r"--bind W=dW or .*--bind W=W"):
        check(bind={"gain": gain})
    result = check(bind={"gain": gain, "W": "W"})
    assert result.verdict == verdict
    assert "W as a Brownian path" in repr(result)


@pytest.mark.slow
def test_increments_that_are_bound_are_not_taken_for_a_path(seed):
    bind = {"gain": 1.0, "W": "dW"}
    result = randem.check(along_a_path, only="order.strong", profile="quick", seed=seed, bind=bind)
    assert result.verdict == "fail"


@pytest.mark.slow
def test_a_solver_of_separate_variables_is_told_how_to_be_checked():
    def planar(f, g, x0, y0, dt):
        dW = dt**0.5 * np.random.randn()
        return x0 + f(x0, y0) * dt, y0 + g(x0, y0) * dt + dW

    with pytest.raises(ValueError, match=r"(?s)separate variables.*--bind f=file\.py:NAME"):
        randem.check(planar)
