"""Simulators whose count, horizon or start has no known name, or cannot be set."""

import re
import tracemalloc

import numpy as np
import pytest

import randem
from tests.reverting_paths import paths, quick
from tests.small_simulators import OU


@pytest.mark.slow
def test_a_count_that_is_not_recognised_is_stopped_and_tried_as_the_paths(seed):
    def simulate(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=50, crowd=10_000_000):
        return paths(x0, k, s, T / n_steps, n_steps, crowd)

    tracemalloc.start()
    assert "crowd as the number of paths" in str(quick(simulate, seed))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000_000  # one step of them all
    assert quick(simulate, seed, bind={"crowd": "paths"}, only="order.weak")


def test_no_tiny_step_is_tried_over_its_own_horizon(seed):
    steps = []

    def simulate(x0=1.0, k=1.0, s=0.5, dt=0.01, n_paths=4):
        steps.append(round(5 / dt))
        return paths(x0, k, s, dt, steps[-1], n_paths)

    result = randem.check(simulate, equation=OU, seed=seed)
    assert result and "only whole runs were judged" in repr(result), result
    assert max(steps) < 20_000


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
@pytest.mark.parametrize("habit", ["random start", "burn-in"])
def test_a_start_that_cannot_be_set_leaves_whole_runs(habit, gain, verdict, seed):
    def simulate(k=1.0, s=0.5, dt=0.01, n_steps=300, n_paths=4, lead=50):
        if habit == "burn-in":
            return paths(1.0, gain * k, s, dt, lead + n_steps, n_paths)[lead:]
        return paths(np.random.randn(n_paths), gain * k, s, dt, n_steps, n_paths)

    result = randem.check(simulate, equation=OU, seed=seed)
    assert result.verdict == verdict and "Its start cannot be set" in repr(result), result


def odd(x, a, b, span_, count):
    return paths(x, a, b, span_ / count, count, 1)


@pytest.mark.slow
def test_no_offered_option_breaks_randem_or_names_a_function_for_a_number(seed):
    options = {"equation": "dy = -y dt + dW", "only": "interface.output"}
    with pytest.raises(ValueError, match="cannot read") as refusal:
        quick(odd, seed, **options)
    offers = re.findall(r"--bind ([a-z_]+=(?!VALUE|file)\w+)", str(refusal.value))
    assert offers
    for bind in [*offers, "x=drift"]:
        with pytest.raises(ValueError, match="cannot read"):
            quick(odd, seed, bind=bind, **options)
