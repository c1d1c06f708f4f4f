"""Every order of the theory, on a drift that is sharp for it."""

import numpy as np
import pytest

from randem import quadrature, solve
from randem.drifts import series, weierstrass
from randem.stats.table_fits import fit_table
from randem.testing import assert_order
from regression.orders import EPSILON, EULER, STEPS, assert_sharp_order, on, sharp

PS = (1, 2, 4)


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize(("alpha", "beta"), [(0.25, 1), (0.75, 0.15)])
def test_randomised_euler(solver, alpha, beta, dim, rng):
    """Order 1/2 + min(alpha, beta/2)."""
    theory = 0.5 + min(alpha, beta / 2)
    assert_sharp_order(solver, sharp(solver, alpha, beta, dim), theory, rng, PS)


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize(("alpha", "beta"), [(0.25, 1), (1, 0.4)])
def test_standard_euler(alpha, beta, dim, rng):
    """Order min(alpha, (1 + beta)/2)."""
    study = sharp(EULER, alpha, beta, dim, randomised=False)
    assert_sharp_order(EULER, study, min(alpha, (1 + beta) / 2), rng, PS)


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize("alpha", [0.1, 0.5])
def test_randomised_quadrature(solver, alpha, dim, rng):
    """Order 1/2 + alpha. Above alpha = 0.7, see test_exact.py."""
    g = weierstrass(alpha, 1, dim, space_terms=0)
    assert_sharp_order(solver, on(g), 0.5 + alpha, rng, PS)


@pytest.mark.parametrize("alpha", [0.1, 0.25, 0.5, 0.75, 1])
def test_left_riemann_sum(alpha):
    """Order alpha."""
    f = series.sharp(alpha, 1, randomised=False)
    f = f.terms(~f.xi.any(axis=1))

    def error(times):
        sums = quadrature.left_riemann(lambda t: f(t, np.zeros((len(t), 1)))[:, 0], times)
        return np.abs(sums - f.time_integral(0, times)[:, 0]).max()

    fit = fit_table(np.array(STEPS), np.array([error(np.linspace(0, 1, n + 1)) for n in STEPS]))
    assert alpha - EPSILON <= fit.low <= fit.high <= alpha + EPSILON


@pytest.mark.parametrize("alpha", [0.25, 0.75])
def test_randomised_euler_without_noise(solver, alpha, rng):
    """Order min(1/2 + alpha, 1) for a drift that is Lipschitz in x."""
    if not solver.given_dW:
        pytest.skip("it draws its own noise, which cannot be turned off")
    f, x0, paths = series.sharp(alpha, 1), np.zeros((1, 1)), 2048
    free, fine = ~f.xi.any(axis=1), np.linspace(0, 1, 2**17 + 1)
    moves = f.terms(free).time_integral(fine[:-1], fine[1:])[None]
    truth = solve(f.terms(~free), x0, fine, moves, 0 * moves[..., 0])

    def errors(n):
        inputs = solver.inputs(f, np.zeros((paths, 1)), solver.grid(n), rng)
        inputs.dW[:] = 0
        return np.abs(solver.states(inputs) - truth[:, :: 2**17 // n]).max(axis=(1, 2))

    assert_order(STEPS, np.column_stack([errors(n) for n in STEPS]), min(0.5 + alpha, 1), EPSILON)


def test_control_standard_euler_misses_the_randomised_order(rng):
    with pytest.raises(pytest.fail.Exception, match="the intervals are"):
        assert_sharp_order(EULER, on(weierstrass(0.25, 1, space_terms=0)), 0.75, rng)
