"""Parameters that an object, a module's constant or a field holds."""

import sys
from collections import namedtuple

import numpy as np
import pytest

import randem
from randem.api import checking
from tests.reverting_paths import paths, quick
from tests.small_simulators import OU

DT, S = 0.01, 0.5
NOISE = S * np.sqrt(DT)


class Reverting:
    def __init__(self, x0=1.0, k=2.0, s=0.5, gain=1.0):
        self.x0, self.k, self.s, self.gain, self.runs = x0, k, s, gain, 0

    def simulate(self, T=1.0, n_steps=100, n_paths=4):
        self.runs += 1
        return paths(self.x0, self.gain * self.k, self.s, T / n_steps, n_steps, n_paths)


too_fast = Reverting(gain=1.01)


def test_an_object_is_judged_as_it_is_and_stays_so(seed):
    result = quick(too_fast.simulate, seed)
    assert "The drift of x is too large by a factor of 1.01" in result.checks[0].message
    assert "at k = 2, s = 0.5" in repr(result)
    assert too_fast.runs == 0


@randem.testing.parametrize_with_checks(Reverting.simulate, equation=OU, profile="quick")
def test_a_class_serves_the_decorator(check):
    check()


def test_a_class_serves_identify():
    report = randem.identify(Reverting.simulate, profile="quick")
    assert (*report.drift, *report.covariance[0]) == pytest.approx((-2, 0.25), rel=0.03)


@pytest.mark.slow
def test_a_failure_of_an_object_replays(tmp_path, seed):
    first = quick(too_fast.simulate, seed, json=tmp_path / "run.json")
    again = checking.replay(str(tmp_path / "run.json"), print)
    assert again.candidate.target.endswith(":too_fast.simulate")
    assert again.checks[0].message == first.checks[0].message


def with_constants(x0, k, n_steps, n_paths):
    X = [np.full(n_paths, x0)]
    for _ in range(n_steps):
        X.append(X[-1] - k * X[-1] * DT + NOISE * np.random.randn(n_paths))
    return np.array(X)


def test_what_is_worked_out_from_a_constant_follows_it(seed):
    result = quick(with_constants, seed, "dx = -k x dt + S dW")
    assert result and "DT as the step" in repr(result), result
    assert (DT, S, NOISE) == (0.01, 0.5, 0.05)


def test_a_constant_that_was_changed_since_is_not_varied(seed, monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "NOISE", 0.06)
    result = quick(with_constants, seed, "dx = -k x dt + S dW")
    assert "The paths imply S = 0.6" in result.checks[0].message


Values = namedtuple("Values", "x0 k s", defaults=[1.0, 2.0, 0.5])
OWN = Values()._asdict()


def by_default(p=OWN, dt=0.01, n_steps=50, n_paths=4):
    return paths(p["x0"], p["k"], p["s"], dt, n_steps, n_paths)


def by_use(p, dt, n_steps, n_paths):
    return paths(p.x0, p.k, p.s, dt, n_steps, n_paths)


@pytest.mark.parametrize("simulate", [by_default, by_use])
def test_a_field_is_a_parameter(simulate, seed):
    result = quick(simulate, seed, bind={"k": 3}, only="order.weak")
    assert result and "k = 3 and s from" in repr(result), result
