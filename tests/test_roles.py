"""The roles of parameters by the words of their names, and by `--bind`."""

import numpy as np
import pytest

from randem.arguments import UsageError
from randem.code.base import parameter
from randem.reading import bindings, in_words, names
from randem.simulators.bound import split
from tests.euler_paths import path
from tests.reverted import reverted
from tests.small_simulators import OU, quick
from tests.small_solvers import check, theta_method


@pytest.mark.parametrize(
    ("role", "spellings"),
    [
        ("n", "NoOfSteps nb_steps numTimeSteps step_count total_steps"),
        ("paths", "NoOfPaths Np n_trial num_chains nbSimul path_count"),
        ("T", "totTime max_t tN T_total time_to_maturity endT"),
        ("dt", "delT deltaTime time_increment"),
        ("x0", "spots starting_point price_0 initial_values init"),
        ("drift", "dy_dt"),
    ],
)
def test_a_name_proposes_a_role_by_its_words(role, spellings):
    for name in spellings.split():
        assert names.all_proposed([name])[0] == role, name


@pytest.mark.parametrize(
    "name", ["relaxation_time", "n_assets", "burn_in_steps", "max_iter", "chain"]
)
def test_a_name_with_another_word_proposes_none(name):
    assert not names.all_proposed([name])


def test_a_bare_word_is_a_text():
    bound = bindings.parsed(["scheme=euler", "device=cpu", "first_day=2024-03-01"])
    assert bound.values == {"scheme": "euler", "device": "cpu", "first_day": "2024-03-01"}


@pytest.mark.parametrize(
    "text", ["K=path", "K=steps", "K=dw", "dt=fine", "antithetic=false", "file=out.dat"]
)
def test_a_word_that_may_be_mistyped_is_refused_with_its_quoted_form(text):
    name, word = text.split("=")
    with pytest.raises(UsageError, match=f"--bind \"{name}='{word}'\""):
        bindings.parsed(text)
    assert bindings.parsed(f"{name}='{word}'").values == {name: word}


@pytest.mark.parametrize(
    ("bind", "start"),
    [
        (["X=[1, 2]", "y=[0, 1]"], {}),
        (["y=1", "guess=x0"], {}),
        (["y=1", "w0=2"], {"w": 2}),
        (["X=None"], {}),
        (["y=1"], {"w": 1}),
        (["y=1", "guess=x0", "guess=3"], {"w": 3}),
    ],
)
def test_data_are_no_start(bind, start):
    assert split(bindings.parsed(bind), ("w",), ())[0] == start


def test_a_solver_takes_no_value_beside_a_role():
    with pytest.raises(UsageError, match="leave the value out"):
        check(theta_method, bind=["noise=dW", "noise=0.5", "theta=1"])


def test_a_long_value_is_not_cut_off():
    assert in_words._brief((len, 0.5, lambda: 0)) == "a tuple of 3"


@pytest.mark.slow
def test_a_value_beside_a_role_is_that_of_the_own_run(seed):
    def simulate(level, k, s, dt, rounds, n_paths):
        return reverted(level, k, s, dt, rounds, n_paths)

    bind = ["level=x0", "level=3.0", "rounds=n", "rounds=37", "dt=0.01"]
    result = quick(simulate, OU, seed, bind=bind)
    assert result
    assert "of 37 steps" in str(result)


@pytest.mark.parametrize("name", ["rng_brownian", "noise_key", "key_dw", "subkey", "prng"])
def test_a_name_proposes_a_key(name):
    assert "key" in names.proposed(parameter(name), [])


@pytest.mark.slow
def test_iterations_may_count_the_paths(seed):
    def ensemble(x0, k, s, t, n_steps, n_iterations):
        return np.array([path(x0, k, s, t / n_steps, n_steps) for _ in range(n_iterations)])

    text = " ".join(str(quick(ensemble, OU, seed, only=["interface.output"])).split())
    assert "t as the end time" in text
    assert "n_iterations as the number of paths" in text
