"""`--equation`: each check of tiny steps rejects its control, and sees a small fault."""

import numpy as np
import pytest

import randem
from examples import faulty_milstein
from randem.runner.declare import STAND_INS
from tests.scaled_euler import OU, failure, ou
from tests.small_simulators import quick
from tests.zoo.simulators import FAULTY


def test_every_check_rejects_its_control(seed):
    def zoo(wrong):
        entry = next(entry for entry in FAULTY if entry.wrong == wrong)
        return entry.solve, entry.equation, entry.options

    def late_start(x0, times, rng):
        return x0[:, None] + 1 + rng.normal(size=(len(x0), len(times), 1)) * times[1] ** 0.5

    controls = {
        "interface.output": (late_start, "dX = dW", {}),
        "interface.clock": zoo("clock"),
        "noise.independent": zoo("independence"),
        "order.strong": (faulty_milstein.solve, "dX = X dW", {"strong_order": 1}),
        "order.weak": (ou(), OU, {"weak_order": 2}),
        "order.simulated": (ou(drift=2), OU, {}),
    }
    for id, (solve, equation, options) in controls.items():
        assert quick(solve, equation, seed, only=id, **options).verdict == "fail", id
    # The other checks have their controls in test_whole_runs.py and test_milstein_weight.py.
    of_tiny_steps = {id for id in STAND_INS["equation"] if not id.startswith("paths.")}
    assert controls.keys() == of_tiny_steps - {"order.milstein"}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["batch", "one", "ends"])
@pytest.mark.parametrize(
    ("quantity", "factor"), [("drift", 1.001), ("variance", 1.03), ("variance", 0.97)]
)
def test_small_faults_are_seen(quantity, factor, form, seed):
    result = randem.check(ou(**{quantity: factor}, form=form), equation=OU, seed=seed)
    assert f"The {quantity} of X is too {'large' if factor > 1 else 'small'}" in failure(result)


@pytest.mark.slow
def test_a_pair_among_many_variables_can_cost_weak_order_2(seed):
    def leaky(x0, T, n_steps, n_paths, rng):
        """Two noises have a correlation of 2 h, and all means and variances are right."""
        dt = T / n_steps
        dW = rng.normal(0, dt**0.5, (n_paths, n_steps, 6))
        dW[..., 4] = np.cos(2 * dt) * dW[..., 4] + np.sin(2 * dt) * dW[..., 1]
        return x0 + np.cumulative_sum(dW, axis=1, include_initial=True)

    equation = "; ".join(f"dx{i} = dW{i}" for i in range(1, 7))
    result = randem.check(leaky, equation=equation, weak_order=2, only="order.weak", seed=seed)
    assert "not 2: the second moment of a step of x2 and x5" in failure(result)


def shared_by_two_steps(rng, n, paths):
    z = rng.standard_normal((n + 1, paths))
    return (z[1:] + z[:-1]) / 2


@pytest.mark.parametrize(
    ("draw", "order", "says"),
    [
        (lambda rng, *shape: rng.normal(0.2, 1, shape), 1, "mean of a step of X is not 0"),
        (lambda rng, *shape: rng.exponential(1, shape) - 1, 1, "skewness"),
        (lambda rng, *shape: rng.choice([-1, 1], shape), 2, "kurtosis"),
        (shared_by_two_steps, 2, "variance of the first step"),
        (lambda _, *shape: np.random.default_rng(1).normal(size=shape), 1, "Every seed gives"),
    ],
    ids=["mean", "skewness", "kurtosis", "first step", "seed"],
)
def test_each_test_of_the_draws_rejects_its_control(draw, order, says, seed):
    def walk(x0, dt, n, n_paths, rng):
        return x0 + np.cumulative_sum(dt**0.5 * draw(rng, n, n_paths), axis=0, include_initial=True)

    assert says in failure(quick(walk, "dX = dW", seed, weak_order=order))


@pytest.mark.slow
def test_the_strong_slope_rejects_its_control(seed):
    def euler(S0, sigma, T, dW):
        return S0 * np.prod(1 + sigma * dW)

    def turns_late_noise(x0, T, dW):
        return x0 + np.sum(dW[:8]) - np.sum(dW[8:])

    options = {"strong_order": 1, "only": "order.simulated"}
    assert "Simulated strong order" in failure(quick(turns_late_noise, "dX = dW", seed, **options))
    # Errors with heavy tails prove no slope in so few paths. `order.strong` is what fails these.
    assert quick(euler, "dS = sigma S dW", seed, **options).verdict != "pass"
