"""`--equation`: a fault in the first or the last step alone is seen and named."""

import numpy as np
import pytest

import randem
from examples.simulators import GBM
from tests.scaled_euler import failure
from tests.small_simulators import quick
from tests.zoo.simulators import end_steps, many_variables


@pytest.mark.parametrize(
    ("solve", "step"),
    [
        (end_steps.row_for_time_zero_drifts, "first"),
        (end_steps.end_price_with_a_drifting_row, "first or the last"),
    ],
)
def test_a_step_with_the_drift_of_two_is_named(solve, step, seed):
    assert failure(quick(solve, GBM, seed)).startswith(
        f"The drift of S in the {step} step is too large by mu S - sigma^2 S / 2: "
        "that step has the drift of two."
    )


def test_an_end_step_is_named_though_it_hardly_shows_at_the_defaults(seed):
    def nearly_full(dt, n_steps, n_paths, rng, N0=0.99, r=0.5, sigma=0.5):
        return end_steps.final_herd_stops_growing(N0, r, sigma, dt, n_steps, n_paths, rng)

    result = randem.check(nearly_full, equation=end_steps.LOGISTIC, only="order.weak", seed=seed)
    assert "in the first or the last step is missing" in failure(result)


@pytest.mark.parametrize("states", [np.s_[:], -1], ids=["all", "ends"])
def test_a_first_step_that_shares_no_draw_does_not_stand_for_the_others(states, seed):
    def noisy(dt, n_steps, n_paths, rng, S0=1.0, mu=0.1, sigma=0.9):
        return end_steps.price_with_shared_draws(S0, mu, sigma, dt, n_steps, n_paths, rng)[states]

    assert quick(noisy, GBM, seed, only="order.weak")


@pytest.mark.slow
def test_one_step_of_one_variable_among_many_is_named(seed):
    def late_dividend(x0, mu, sigma, rho, T, n_steps, n_paths, rng):
        S = many_variables.chain_of_prices(x0, mu, sigma, rho, T, n_steps, n_paths, rng)
        S[:, -1, 3] *= 1 + mu * T / n_steps / 100
        return S

    bind = many_variables.POSSIBLE_CORRELATIONS
    wrong, where, _ = failure(quick(late_dividend, many_variables.CHAIN, seed, bind=bind)).split(
        "\n"
    )
    assert wrong == "The drift of S4 in the last step is too large by a factor of 1.01."
    assert "S4 =" in where and "S5 =" not in where
