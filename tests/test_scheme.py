"""The method itself, and the compiled kernel beside the plain NumPy scheme."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import randem
from randem import quadrature, scheme, threads
from randem.brownian import noise
from randem.drifts import weierstrass
from randem.strategies import grids, holder_drifts
from randem.testing import assert_mean_zero

EXPONENTS = st.floats(0.05, 1)
SERIES = st.builds(weierstrass, EXPONENTS, EXPONENTS, st.integers(1, 3), st.integers(0, 24))


def formula(f):
    return lambda t, x: np.cos(t[:, None] * f.omega + x @ f.xi.T + f.phase) @ f.amplitude


def linear(t, x):
    return t[:, None] - x


def test_two_steps_worked_out():
    # 1 + (0.25 - 1) / 2 + 0.1 = 0.725, and 0.725 + (0.625 - 0.725) / 2 - 0.2 = 0.475.
    X = randem.solve(linear, [1.0], [0, 0.5, 1], [[0.1], [-0.2]], [0.5, 0.25])
    assert X[:, 0] == pytest.approx([1, 0.725, 0.475])


@pytest.mark.parametrize("paths", [1, 3, 5])
@pytest.mark.parametrize("drift", [linear, lambda t, x: t - x])
def test_a_plain_function_may_take_either_shape_of_time(drift, paths, rng):
    tau = rng.random((paths, 1))
    X = randem.solve(drift, np.zeros((paths, 3)), [0, 1], np.zeros((paths, 1, 3)), tau)
    assert X[:, 1] == pytest.approx(np.tile(tau, 3))


def test_standard_euler_reads_the_left_end():
    X = scheme.euler(linear, np.ones((1, 1)), np.array([0, 0.5, 1]), np.zeros((1, 2, 1)))
    assert X.ravel() == pytest.approx([1, 0.5, 0.5])


@pytest.mark.parametrize(
    ("sigma", "dW", "end"),
    [(2, [1, 2], [2, 4]), ([2, 3], [1, 2], [2, 6]), ([[1, 1, 1], [0, 0, 2]], [1, 2, 3], [6, 6])],
)
def test_noise_scale_or_matrix(sigma, dW, end):
    X = scheme.euler(linear, np.zeros((1, 2)), np.arange(2.0), np.array([[dW]]), sigma)
    assert X[0, 1] == pytest.approx(end)


@given(
    f=holder_drifts() | SERIES,
    times=grids(n=st.sampled_from([1, 2, 7, 129, 300])),
    paths=st.sampled_from([1, 2, 3, 127, 130]),
)
def test_kernel_matches_the_numpy_scheme_step_by_step(f, times, paths, rng):
    dW, tau = noise.increments(times, paths, f.dim, rng), rng.random((paths, len(times) - 1))
    x0 = rng.standard_normal((paths, f.dim))
    X = randem.solve(f, x0, times, dW, tau)
    # A term's angle is rounded in proportion to its size; 64 roundings cover a chain's own.
    angles = np.abs(f.omega) * (1 + np.abs(times).max()) + np.abs(f.phase) + 1
    angles += np.abs(f.xi).sum(axis=1) * (1 + np.abs(X).max())
    reach = np.abs(X).max() + (times[1] - times[0]) * (angles @ np.abs(f.amplitude)).max()
    assert (X[:, 0] == x0).all()
    for j in range(len(times) - 1):
        one = slice(j, j + 1)
        step = scheme.randomised_euler(
            formula(f), X[:, j], times[j : j + 2], dW[:, one], tau[:, one]
        )
        assert np.abs(X[:, j + 1] - step[:, 1]).max() <= 64 * np.finfo(float).eps * reach


def test_threads_do_not_change_the_result(monkeypatch):
    problem, answers = (weierstrass(0.3, 0.6), np.zeros((700, 1)), np.linspace(0, 1, 1025)), []
    for count in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", count)
        answers.append(randem.solve(*problem, rng=1))
    assert np.array_equal(*answers)


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        threads.map_on_cores(lambda k: 1 / k, range(-20, 20))


def test_nan_stays_in_its_own_path():
    X = randem.solve(weierstrass(0.5, 0.5), [[0.0], [np.nan], [1.0]], [0, 0.5, 1], rng=0)
    assert np.isnan(X[:, -1, 0]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"x0": np.zeros((2, 2))}, "dimension 2"),
        ({"x0": 0.0}, "x0 must be"),
        ({"times": [0.0]}, "times must be"),
        ({"times": [1.0, 0.0]}, "increasing"),
        ({"dW": np.zeros((1, 2, 1))}, r"dW must be \(2, 1, 1\)"),
        ({"tau": np.zeros(2)}, r"tau must be \(2, 1\)"),
        ({"x0": np.zeros((10**6, 1)), "times": np.arange(10**4)}, r"paths \* steps"),
    ],
)
def test_solve_refuses_bad_input(change, says):
    with pytest.raises(ValueError, match=says):
        randem.solve(weierstrass(1, 1), **{"x0": np.zeros((2, 1)), "times": [0, 1], **change})


def test_bridges_keep_the_path_and_have_brownian_covariance(rng):
    dW = noise.increments(np.arange(3.0), 20_000, 1, rng)
    fine = noise.refine(dW, 1.0, 4, rng)
    assert noise.coarsen(fine, 4) == pytest.approx(dW)

    def assert_independent_with_variance_a_quarter(fine):
        # For a standard normal Z, E cos Z = exp(-1/2).
        z = 2 * fine[..., 0]
        assert_mean_zero(np.cos(z) - np.exp(-0.5), bound=2)
        assert_mean_zero(np.sign(z[:, 1:] * z[:, :-1]), bound=1)

    assert_independent_with_variance_a_quarter(fine)
    with pytest.raises(AssertionError):
        assert_independent_with_variance_a_quarter(np.repeat(dW, 4, axis=1) / 4)


def test_running_sums():
    times = np.array([0, 0.5, 1])
    assert quadrature.left_riemann(lambda t: t, times) == pytest.approx([0, 0, 0.25])
    sums = quadrature.randomised(lambda t: t, times, np.full(2, 0.5))
    assert sums == pytest.approx(times**2 / 2)
