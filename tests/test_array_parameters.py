"""Simulators whose start, parameters or noise are arrays."""

import numpy as np
import pytest

from randem.arguments import UsageError
from tests.reverted import read_as, reverted
from tests.small_simulators import OU, quick

COOLING = "dx = -x / mass dt + s dW"


def cooling(gain=1.0, along=np.s_[:, None]):
    def simulate(x0, mass, s, dt, n_steps):
        rows, columns = x0.shape
        X = [x0]
        for z in np.random.standard_normal((n_steps, rows, columns)):
            X.append(X[-1] - gain * X[-1] / mass[along] * dt + s * np.sqrt(dt) * z)
        return np.array(X)

    return simulate


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_vector_goes_along_the_axis_that_fits(gain, verdict, seed):
    bind = {"x0": [[0.5], [1.0]], "mass": [1.0, 3.0]}
    assert quick(cooling(gain), COOLING, seed, bind=bind, only="order.weak").verdict == verdict


@pytest.mark.slow
def test_a_vector_that_fits_both_axes_is_refused_only_if_the_code_means_the_first():
    bind = {"x0": [[0.5, 0.7], [1.0, 0.3]], "mass": [1.0, 3.0]}
    assert read_as(cooling(along=np.s_[:]), COOLING, bind=bind)
    with pytest.raises(UsageError, match="axes differ in length"):
        read_as(cooling(), COOLING, bind=bind)


@pytest.mark.slow
def test_an_array_may_have_one_entry():
    assert "mass = an array (1,)" in read_as(
        cooling(), COOLING, bind={"x0": [[1, 2.0]], "mass": [2]}
    )


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_code_for_arrays_gets_them_in_place_of_numbers(gain, verdict, seed):
    assert quick(cooling(gain), COOLING, seed, only="order.weak").verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_fixed_run_of_a_vector_is_judged_whole(gain, verdict, seed):
    def simulate(x0, k, s, dt=0.01):
        return reverted(x0, k, gain * s, dt, 100, len(x0))

    bind = {"x0": [1.0, 2.0], "k": [0.5, 1.0], "s": 0.3}
    assert quick(simulate, OU, seed, bind=bind).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_its_noise_alone_may_count_the_paths(gain, verdict, seed):
    def simulate(x0, k, s, dt, n_steps, normals):
        X = np.full((len(normals), n_steps + 1), float(x0))
        for j in range(n_steps):
            X[:, j + 1] = X[:, j] * (1 - k * dt) + gain * s * np.sqrt(dt) * normals[:, j]
        return X

    assert quick(simulate, OU, seed, only="order.weak").verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_column_beside_a_matrix_makes_the_state_a_column(gain, verdict, seed):
    def step(x, A, b, s, dt):
        return x + (b - A @ x) * dt + gain * s * dt**0.5 * np.random.randn(2, 1)

    bind = {"A": [[1.0, 0.5], [0.0, 2.0]], "b": [[1.0], [2.0]]}
    result = quick(step, "dx = (b - A @ x) dt + s dW", seed, bind=bind, only=["order.weak"])
    assert result.verdict == verdict, result
