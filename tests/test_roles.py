"""The roles of parameters: by the words of their names, by their use, and by `--bind`."""

import math

import numpy as np
import pytest

from randem.arguments import UsageError
from randem.reading import bindings, in_words, names
from randem.simulators.bound import split
from tests.small_simulators import OU, quick
from tests.small_solvers import check, theta_method

slow = pytest.mark.slow


def read_as(simulate, equation=OU, **options):
    result = quick(simulate, equation, 0, only="interface.output", **options)
    return "\n".join(result.candidate.reading)


def reverted(x, k, s, dt, steps, paths=()):
    X = [np.full(paths, x)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * np.sqrt(dt) * np.random.standard_normal(paths))
    return np.array(X)


# Names and bindings.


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


@pytest.mark.parametrize("text", ["K=path", "K=steps", "K=dw", "dt=fine", "antithetic=false"])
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


@slow
def test_a_value_beside_a_role_is_that_of_the_own_run(seed):
    def simulate(level, k, s, dt, rounds, n_paths):
        return reverted(level, k, s, dt, rounds, n_paths)

    bind = ["level=x0", "level=3.0", "rounds=n", "rounds=37", "dt=0.01"]
    result = quick(simulate, OU, seed, bind=bind)
    assert result
    assert "of 37 steps" in str(result)


# Roles by use.


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_names_that_say_nothing_get_their_roles(gain, verdict, seed):
    def simulate(x0, k, s, aa, bb, cc):
        return reverted(x0, k, gain * s, aa / cc, cc, bb)

    result = quick(simulate, OU, seed)
    assert result.verdict == verdict
    assert "aa as the end time, bb as the number of paths, cc as the number of steps" in str(result)


@slow
def test_a_step_is_told_from_an_end_time_and_a_start_is_found():
    def simulate(level, k, s, aa, n_steps):
        return reverted(level, k, s, aa, n_steps)[-1]

    assert "level as the start, aa as the step" in read_as(simulate)


@slow
def test_a_default_does_not_hide_the_step():
    def simulate(x0, k, s, gain=1.0, aa=0.01, bb=100):
        return reverted(x0, k, gain * s, aa, bb)

    assert "x0 as the start, aa as the step, bb as the number of steps" in read_as(simulate)


@slow
def test_a_letter_that_counts_nothing_is_no_count():
    def simulate(x0, k, s, dt, n_steps, M=1000):
        return np.minimum(reverted(x0, k, s, dt, n_steps, np.shape(x0)), M)

    def step(x0, k, s, dt, M=1000):
        return np.minimum(reverted(x0, k, s, dt, 1, np.shape(x0))[-1], M)

    assert "M as" not in read_as(simulate)
    assert "M as" not in read_as(step)


@slow
def test_a_sequence_may_be_the_grid():
    def simulate(x0, k, s, knots):
        for i in range(1, len(knots)):
            x0 = reverted(x0, k, s, knots[i] - knots[i - 1], 1)[-1]
        return x0

    assert "knots as the grid" in read_as(simulate)


@slow
def test_a_constant_of_the_model_is_not_taken_for_the_step():
    def simulate(x0, k, s, n_steps, heat):
        return reverted(x0, k, s * np.sqrt(heat), 0.01, n_steps)

    with pytest.raises(UsageError, match="--bind heat=VALUE"):
        read_as(simulate)


@slow
def test_only_a_parameter_that_is_never_used_needs_no_value():
    def simulate(x0, k, s, dt, n_steps, report, show_plot, every=0):
        if show_plot or 0 < every < n_steps:
            report()
        return reverted(x0, k, s, dt, n_steps)

    assert "no value for report" in read_as(simulate)
    with pytest.raises(UsageError, match=r"--bind report=file\.py:NAME"):
        read_as(simulate, bind={"every": 100})


@slow
def test_a_packed_parameter_is_offered_a_value_alone():
    def simulate(x0, k, s, sizes):
        steps, paths = sizes
        return reverted(x0, k, s, 1 / steps, steps, paths)

    with pytest.raises(UsageError, match="--bind sizes=VALUE\nIt uses sizes as several values"):
        read_as(simulate)


@slow
@pytest.mark.parametrize(("power", "verdict"), [(0.5, "pass"), (0, "fail")])
def test_noise_that_makes_the_code_raise_gets_its_verdict(power, verdict, seed):
    def simulate(x0, k, s, dt, n_steps):
        X = [x0]
        for z in np.random.standard_normal(n_steps):
            X.append(X[-1] + k * (1 - X[-1]) * dt + s * X[-1] * dt**power * z)
            math.log(X[-1])
        return X

    assert quick(simulate, "dx = k (1 - x) dt + s x dW", seed).verdict == verdict


# Arrays.

COOLING = "dx = -x / mass dt + s dW"


def cooling(gain=1.0, along=np.s_[:, None]):
    def simulate(x0, mass, s, dt, n_steps):
        rows, columns = x0.shape
        X = [x0]
        for z in np.random.standard_normal((n_steps, rows, columns)):
            X.append(X[-1] - gain * X[-1] / mass[along] * dt + s * np.sqrt(dt) * z)
        return np.array(X)

    return simulate


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_vector_goes_along_the_axis_that_fits(gain, verdict, seed):
    bind = {"x0": [[0.5], [1.0]], "mass": [1.0, 3.0]}
    assert quick(cooling(gain), COOLING, seed, bind=bind, only="order.weak").verdict == verdict


@slow
def test_a_vector_that_fits_both_axes_is_refused_only_if_the_code_means_the_first():
    bind = {"x0": [[0.5, 0.7], [1.0, 0.3]], "mass": [1.0, 3.0]}
    assert read_as(cooling(along=np.s_[:]), COOLING, bind=bind)
    with pytest.raises(UsageError, match="axes differ in length"):
        read_as(cooling(), COOLING, bind=bind)


@slow
def test_an_array_may_have_one_entry():
    assert "mass = an array (1,)" in read_as(
        cooling(), COOLING, bind={"x0": [[1, 2.0]], "mass": [2]}
    )


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_code_for_arrays_gets_them_in_place_of_numbers(gain, verdict, seed):
    assert quick(cooling(gain), COOLING, seed, only="order.weak").verdict == verdict


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_fixed_run_of_a_vector_is_judged_whole(gain, verdict, seed):
    def simulate(x0, k, s, dt=0.01):
        return reverted(x0, k, gain * s, dt, 100, len(x0))

    bind = {"x0": [1.0, 2.0], "k": [0.5, 1.0], "s": 0.3}
    assert quick(simulate, OU, seed, bind=bind).verdict == verdict


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_its_noise_alone_may_count_the_paths(gain, verdict, seed):
    def simulate(x0, k, s, dt, n_steps, normals):
        X = np.full((len(normals), n_steps + 1), float(x0))
        for j in range(n_steps):
            X[:, j + 1] = X[:, j] * (1 - k * dt) + gain * s * np.sqrt(dt) * normals[:, j]
        return X

    assert quick(simulate, OU, seed, only="order.weak").verdict == verdict
