"""What a result or an error of the code shows: which variable is which, a fault, or a doubt."""

import numpy as np
import pandas as pd
import pytest

import randem
from tests.reverting_paths import paths, quick


def test_a_frames_names_say_which_variable_is_which(seed):
    def pair(x0, y0, k, s, dt, n_steps, n_paths=1, names="yx"):
        x = paths(x0, k, s, dt, n_steps, 1)[:, 0]
        y = paths(y0, 0, s, dt, n_steps, 1)[:, 0]
        return pd.DataFrame(dict(zip(names, (y, x), strict=True)))

    options = {"equation": "dx = -k x dt + s dW1; dy = s dW2", "only": "interface.output"}
    assert "in result['x'], result['y']" in repr(quick(pair, seed, **options))
    assert quick(pair, seed, bind={"names": "'xy'"}, **options).verdict == "fail"


@pytest.mark.parametrize(
    "outcome",
    [
        lambda X: np.where(X[-1] > X[0], 1, -1),
        lambda X: np.maximum(X[-1] - 0.1, 0) + 5,
        lambda X: np.log(np.abs(X)),
    ],
    ids=["choices", "payoffs", "logarithms"],
)
def test_a_result_that_may_be_no_state_is_a_doubt(outcome, seed):
    def simulate(x0=1.5, k=1.0, s=0.5, dt=0.01, n_steps=100, n_paths=10):
        return outcome(paths(x0, k, s, dt, n_steps, n_paths))

    with pytest.raises(ValueError, match="cannot read the code"):
        quick(simulate, seed)


def test_an_end_state_that_is_far_for_a_fault_still_fails(seed):
    def without_a_root(x0, k, s, dt, n_steps, n_paths):
        return paths(x0, k, s / dt**0.5, dt, n_steps, n_paths)[-1]

    assert quick(without_a_root, seed).verdict == "fail"


def test_a_shape_error_of_our_call_is_a_doubt(seed):
    def squeezing(f, g, x0, T, N):
        X = [np.squeeze(x0)]
        for _ in range(N):
            dW = (T / N) ** 0.5 * np.random.randn(X[-1].shape[0])
            X.append(X[-1] + f(X[-1]) * T / N + g(X[-1]) * dW)
        return np.array(X)

    with pytest.raises(ValueError, match="may have misread"):
        randem.check(squeezing, profile="quick", seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("number", [float, np.float64])
def test_a_solver_that_fails_only_at_zero_is_told_so(number, seed):
    def milstein(f, g, x0, dt, n_steps):
        X = [number(float(x0))]
        for j in range(n_steps):
            t, x, dW = j * dt, X[-1], dt**0.5 * np.random.randn()
            with np.errstate(invalid="ignore"):
                slope = (g(t, 1.000001 * x) - g(t, x)) / (0.000001 * x)
            X.append(x + f(t, x) * dt + g(t, x) * (dW + slope * (dW**2 - dt) / 2))
        return X

    result = randem.check(milstein, only="interface.output", profile="quick", seed=seed)
    assert result.verdict == "fail"
    assert "the start is exactly 0" in repr(result)


@pytest.mark.slow
def test_states_without_noise_do_not_pass_for_the_array_beside_them(seed):
    def beside(x0, k, s, dt, n_steps, n_paths):
        return paths(x0, k, 0, dt, n_steps, n_paths), paths(x0, k, s, dt, n_steps, n_paths)

    with pytest.raises(ValueError, match=r"If result\[0\] is the simulation, it lacks its noise"):
        quick(beside, seed)
