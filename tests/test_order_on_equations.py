"""`measure_order` on the user's own equation: its steps, its orders and its lost paths."""

import numpy as np
import pytest

import randem
from examples import milstein
from examples.equations import MU, SIGMA, gbm
from randem import Equation
from randem.arguments import UsageError
from randem.solver import standard_with_diffusion as euler


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "order"), [(euler, 0.5), (milstein.solve, 1)])
def test_euler_and_milstein_read_their_orders(solver, order, seed):
    found = randem.measure_order(solver, equation=gbm, seed=seed)
    assert found.estimate == pytest.approx(order, abs=0.05)


def test_lost_paths_are_counted_and_give_no_order(seed):
    def capped(drift, diffusion, x0, times, dW):
        X = euler(drift, diffusion, x0, times, dW)
        if len(x0) > 10 and len(times) == 9:
            X[[5, 7], 2:] = np.nan
        return X

    found = randem.measure_order(capped, equation=gbm, steps=[4, 8], paths=1100, seed=seed)
    assert (found.estimate, found.verdict) == (None, "inconclusive")
    assert "solver, 4 of 1,100 paths" in found.fit.problem  # two in each block
    assert "path 5, by t = 0.25 with n = 8" in found.fit.problem
    assert np.isfinite(found.fit.errors).tolist() == [True, False]


def test_an_equation_that_blows_up_is_no_fault_of_the_solver():
    """dX = X^2 dt from 1 ends at t = 1, which the finer grid first shows at 16/15."""
    equation = Equation(lambda t, x: x**2, lambda t, x: 0 * x[:, :, None], interval=(0, 2))
    found = randem.measure_order(equation=equation, steps=[5, 15], paths=16)
    assert found.estimate is None
    assert "reference, 16 of 16 paths" in found.fit.problem
    assert "path 0, by t = 1.067" in found.fit.problem


@pytest.mark.parametrize("steps", [[16], [16, 16], "16,x", [0, 4], [4, 2**17], [4.5, 8], 7])
def test_bad_steps_are_named(steps):
    with pytest.raises(UsageError, match="steps"):
        randem.measure_order(equation=gbm, steps=steps)


def test_steps_need_not_divide_each_other(seed, rng):
    def error(n):
        dW = rng.standard_normal((8192, n)) / np.sqrt(n)
        growth = 1 + MU / n + SIGMA * dW + SIGMA**2 * (dW**2 - 1 / n) / 2
        right = gbm.exact(np.arange(1, n + 1) / n, 1.0, dW.cumsum(axis=1))
        return np.sqrt(((growth.cumprod(axis=1) - right) ** 2).max(axis=1).mean())

    steps = [17, 50, 100, 131]
    found = randem.measure_order(milstein.solve, equation=gbm, steps=steps, seed=seed)
    # Each side has a standard error of 2.5%, so this is four of their difference's.
    assert found.fit.errors == pytest.approx([error(n) for n in steps], rel=0.14)
