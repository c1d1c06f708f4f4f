"""Values that suit a fixed step, and roles that only the code's behaviour shows."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow

GROWTH = "dN = r N dt + s N dW"
TWINS = pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])


# A fixed step of 1.


def yearly(gain):
    def herd(N0, r, s, n_steps, n_paths):
        dt = 1.0
        logs = (r - s * s / 2) * dt + gain * s * np.random.randn(n_paths, n_steps)
        return N0 * np.exp(np.pad(logs, ((0, 0), (1, 0))).cumsum(axis=1))

    return herd


@TWINS
def test_drawn_values_suit_a_fixed_step(gain, verdict, seed):
    result = quick(yearly(gain), GROWTH, seed)
    assert result.verdict == verdict, result
    assert "1e+100" not in str(result)


@pytest.mark.parametrize("gain", [1.0, 1.3])
def test_the_solution_s_own_growth_is_no_blow_up(gain, seed):
    result = quick(yearly(gain), GROWTH, seed, bind={"r": 0.25, "s": 0.2, "n_steps": 1000})
    assert (result.verdict == "pass") == (gain == 1), result
    assert "turn infinite" not in str(result)


def test_such_growth_is_no_blow_up_where_the_step_can_be_set(seed):
    def herd(N0, r, s, n_paths, T=1000.0, n_steps=1000):
        dt = T / n_steps
        logs = (r - s * s / 2) * dt + s * dt**0.5 * np.random.randn(n_paths, n_steps)
        return N0 * np.exp(np.pad(logs, ((0, 0), (1, 0))).cumsum(axis=1))

    result = quick(herd, GROWTH, seed, bind={"r": 0.5, "s": 0.2, "N0": 1.0})
    assert result.verdict != "fail", result


def test_an_unstable_step_is_still_a_blow_up(seed):
    def stiff(x0, n_steps, n_paths, k=5.0, s=0.5):
        dt = 1.0
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(X[-1] * (1 - k * dt) + s * np.random.randn(n_paths))
        return np.array(X)

    assert "turn infinite" in str(quick(stiff, OU, seed))


# Coefficients whose names say nothing.


def solver(gain):
    def march(func1, func2, x0, dt, n_steps):
        X = [x0]
        for z in np.random.randn(n_steps):
            X.append(X[-1] + func1(X[-1]) * dt**0.5 * z + gain * func2(X[-1]) * dt)
        return np.array(X)

    return march


def weak_order(solve, seed):
    return randem.check(solve, weak_order=1, profile="quick", seed=seed, only=["order.weak"])


@TWINS
def test_what_multiplies_the_noise_is_the_diffusion(gain, verdict, seed):
    result = weak_order(solver(gain), seed)
    assert "func1 multiplies the noise, and func2 does not" in str(result)
    assert result.verdict == verdict, result


def test_named_coefficients_that_are_swapped_fail(seed):
    def swapped(drift, diffusion, x0, dt, n_steps):
        return solver(1.0)(drift, diffusion, x0, dt, n_steps)

    assert weak_order(swapped, seed).verdict == "fail"


# Samplers of end states.


def ends(x0, k, s, t, z):
    return x0 * np.exp(-k * t) + s * np.sqrt(-np.expm1(-2 * k * t) / (2 * k)) * z


@TWINS
def test_a_count_that_leaves_the_law_alone_counts_paths(gain, verdict, seed):
    def sample(x0, k, s, T, N):
        return ends(x0, k, gain * s, T, np.random.randn(N))

    result = quick(sample, OU, seed, only=["order.weak"])
    assert "N as the number of paths" in str(result)
    assert result.verdict == verdict, result


def test_states_that_are_drawn_afresh_for_each_time_are_no_end_states(seed):
    def marginals(x0, k, s, T, N):
        return ends(x0, k, s, T * np.arange(1, N + 1) / N, np.random.randn(N))

    with pytest.raises(UsageError, match="may count paths"):
        quick(marginals, OU, seed)


def test_end_states_whose_law_holds_only_at_first_do_not_pass(seed):
    def sample(x0, k, s, T, N):
        return x0 * np.exp(-k * T) + s * T**0.5 * np.random.randn(N)

    with pytest.raises(UsageError, match="may count paths"):
        quick(sample, OU, seed)


def test_end_states_are_tried_at_their_own_horizon(seed):
    def sample(x0=1.0, k=1.0, s=0.5, T=30.0, N=1000):
        return ends(x0, k, s if T < 6 else 1.3 * s, T, np.random.randn(N))

    with pytest.raises(UsageError, match="may count paths"):
        quick(sample, OU, seed)


@pytest.mark.parametrize("is_exact", [True, False])
def test_end_states_need_the_right_correlation(is_exact, seed):
    def sample(x0=1.0, y0=2.0, a=0.2, b=4.0, T=3.0, N=1000):
        rates = np.add.outer([a, b], [a, b])
        covariance = -np.expm1(-rates * T) / rates
        if not is_exact:
            covariance[0, 1] = covariance[1, 0] = np.sqrt(covariance[0, 0] * covariance[1, 1])
        covariance *= [[1, 0.6], [0.6, 1]]
        u, v = np.linalg.cholesky(covariance) @ np.random.randn(2, N)
        return x0 * np.exp(-a * T) + u, y0 * np.exp(-b * T) + v

    equation = "dx = -a x dt + dW1; dy = -b y dt + 0.6 dW1 + 0.8 dW2"
    if is_exact:
        assert quick(sample, equation, seed, only=["interface.output"]).verdict == "pass"
    else:
        with pytest.raises(UsageError, match="may count paths"):
            quick(sample, equation, seed)


# An optional step that cannot be given.


class Trap:
    def __init__(self, gain, dt=None):
        self.gain = gain
        if dt is None:
            self.dt = 1 / 64

    def run(self, x0, n_steps, k=2.0, s=0.5):
        X = [x0]
        for z in np.random.randn(n_steps, *np.shape(x0)):
            X.append(X[-1] * (1 - k * self.dt) + self.gain * s * self.dt**0.5 * z)
        return np.array(X)


@TWINS
def test_an_optional_step_that_raises_is_left_out(gain, verdict, seed):
    result = quick(f"{__file__}:Trap.run", OU, seed, bind={"gain": gain, "x0": [[1.0, -1.0]]})
    assert "It runs with dt left out" in str(result)
    assert result.verdict == verdict, result


# States that turn complex.


def test_states_that_turn_complex_fail_as_nan_does(seed):
    def feller(root):
        def run(x0=0.05, k=1.0, s=0.6):
            dt = 0.01
            X = [x0]
            for z in np.random.randn(100).tolist():
                X.append(X[-1] + k * (0.05 - X[-1]) * dt + s * root(X[-1] * dt) * z)
            return X

        equation = "dx = k (0.05 - x) dt + s sqrt(x) dW"
        return quick(run, equation, seed, only=["paths.finite"])

    with_nan, with_complex = feller(np.sqrt), feller(lambda x: x**0.5)
    assert with_complex.verdict == "fail"
    assert "NaN" not in repr(with_complex)
    nan_lines, lines = (run.checks[-1].message.splitlines() for run in (with_nan, with_complex))
    assert lines[0] == nan_lines[0].replace("NaN", "complex")


# Columns.


@TWINS
def test_a_column_beside_a_matrix_makes_the_state_a_column(gain, verdict, seed):
    def step(x, A, b, s, dt):
        return x + (b - A @ x) * dt + gain * s * dt**0.5 * np.random.randn(2, 1)

    bind = {"A": [[1.0, 0.5], [0.0, 2.0]], "b": [[1.0], [2.0]]}
    result = quick(step, "dx = (b - A @ x) dt + s dW", seed, bind=bind, only=["order.weak"])
    assert result.verdict == verdict, result
