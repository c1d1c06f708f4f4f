"""The roles of parameters whose names say nothing, by what the code does with them."""

import math

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.reverted import read_as, reading_of, reverted
from tests.small_simulators import OU, quick


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_names_that_say_nothing_get_their_roles(gain, verdict, seed):
    def simulate(x0, k, s, aa, bb, cc):
        return reverted(x0, k, gain * s, aa / cc, cc, bb)

    result = quick(simulate, OU, seed)
    assert result.verdict == verdict
    assert "aa as the end time, bb as the number of paths, cc as the number of steps" in str(result)


@pytest.mark.slow
def test_a_step_is_told_from_an_end_time_and_a_start_is_found():
    def simulate(level, k, s, aa, n_steps):
        return reverted(level, k, s, aa, n_steps)[-1]

    assert "level as the start, aa as the step" in read_as(simulate)


@pytest.mark.slow
def test_a_default_does_not_hide_the_step():
    def simulate(x0, k, s, gain=1.0, aa=0.01, bb=100):
        return reverted(x0, k, gain * s, aa, bb)

    assert "x0 as the start, aa as the step, bb as the number of steps" in read_as(simulate)


@pytest.mark.slow
def test_a_letter_that_counts_nothing_is_no_count():
    def simulate(x0, k, s, dt, n_steps, M=1000):
        return np.minimum(reverted(x0, k, s, dt, n_steps, np.shape(x0)), M)

    def step(x0, k, s, dt, M=1000):
        return np.minimum(reverted(x0, k, s, dt, 1, np.shape(x0))[-1], M)

    assert "M as" not in read_as(simulate)
    assert "M as" not in read_as(step)


@pytest.mark.slow
def test_a_sequence_may_be_the_grid():
    def simulate(x0, k, s, knots):
        for i in range(1, len(knots)):
            x0 = reverted(x0, k, s, knots[i] - knots[i - 1], 1)[-1]
        return x0

    assert "knots as the grid" in read_as(simulate)


@pytest.mark.slow
def test_a_constant_of_the_model_is_not_taken_for_the_step():
    def simulate(x0, k, s, n_steps, heat):
        return reverted(x0, k, s * np.sqrt(heat), 0.01, n_steps)

    with pytest.raises(UsageError, match="--bind heat=VALUE"):
        read_as(simulate)


@pytest.mark.slow
def test_only_a_parameter_that_is_never_used_needs_no_value():
    def simulate(x0, k, s, dt, n_steps, report, show_plot, every=0):
        if show_plot or 0 < every < n_steps:
            report()
        return reverted(x0, k, s, dt, n_steps)

    assert "no value for report" in read_as(simulate)
    with pytest.raises(UsageError, match=r"--bind report=file\.py:NAME"):
        read_as(simulate, bind={"every": 100})


@pytest.mark.slow
def test_a_packed_parameter_is_offered_a_value_alone():
    def simulate(x0, k, s, sizes):
        steps, paths = sizes
        return reverted(x0, k, s, 1 / steps, steps, paths)

    with pytest.raises(UsageError, match="--bind sizes=VALUE\nIt uses sizes as several values"):
        read_as(simulate)


@pytest.mark.slow
@pytest.mark.parametrize(("power", "verdict"), [(0.5, "pass"), (0, "fail")])
def test_noise_that_makes_the_code_raise_gets_its_verdict(power, verdict, seed):
    def simulate(x0, k, s, dt, n_steps):
        X = [x0]
        for z in np.random.standard_normal(n_steps):
            X.append(X[-1] + k * (1 - X[-1]) * dt + s * X[-1] * dt**power * z)
            math.log(X[-1])
        return X

    assert quick(simulate, "dx = k (1 - x) dt + s x dW", seed).verdict == verdict


def solver(gain):
    def march(func1, func2, x0, dt, n_steps):
        X = [x0]
        for z in np.random.randn(n_steps):
            X.append(X[-1] + func1(X[-1]) * dt**0.5 * z + gain * func2(X[-1]) * dt)
        return np.array(X)

    return march


def weak_order(solve, seed):
    return randem.check(solve, weak_order=1, profile="quick", seed=seed, only=["order.weak"])


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_what_multiplies_the_noise_is_the_diffusion(gain, verdict, seed):
    result = weak_order(solver(gain), seed)
    assert "func1 multiplies the noise, and func2 does not" in str(result)
    assert result.verdict == verdict, result


@pytest.mark.slow
def test_named_coefficients_that_are_swapped_fail(seed):
    def swapped(drift, diffusion, x0, dt, n_steps):
        return solver(1.0)(drift, diffusion, x0, dt, n_steps)

    assert weak_order(swapped, seed).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_control_is_handed_on_to_the_drift(gain, verdict, seed):
    def steered(f, g, x0, ts, inputs, dW):
        X = [x0]
        for j, h in enumerate(np.diff(ts)):
            X.append(X[-1] + gain * h * f(ts[j], X[-1], inputs[j]) + g(ts[j], X[-1]) @ dW[j])
        return np.array(X)

    result = randem.check(steered, strong_order=0.5, seed=seed, profile="quick")
    assert result.verdict == verdict and "for inputs" in reading_of(result), result
