"""Clocks with optional parameters, and counts of steps that are right at the user's own values."""

import numpy as np
import pytest

import randem
from randem.opening.candidates import open_candidate
from tests.small_simulators import quick

OU = "dx = -k x dt + s dW"


def euler(f, g, x0, dt, steps):
    X = [x0]
    for _ in range(steps):
        X.append(X[-1] + f(X[-1]) * dt + g(X[-1]) * dt**0.5 * np.random.randn())
    return np.array(X)


def reverting(x0, k, s, dt, steps, n_paths):
    X = [x0 + np.zeros(n_paths)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * dt**0.5 * np.random.randn(n_paths))
    return np.array(X)


def clock_of(code, **options):
    (finding,) = randem.check(code, profile="quick", only="interface.clock", **options).checks
    return finding


def step_of_points(f, g, x0, T=1.0, N=100, dt=None):
    return euler(f, g, x0, T / (N - 1) if dt is None else dt, N)


def zero_for_no_step(f, g, x0, T, N, h=0):
    return euler(f, g, x0, h or T / (N + 1), N)


def floored_count(f, g, x0, T, dt, N=None):
    return euler(f, g, x0, dt, int(T / dt) if N is None else N)


def one_of_two(f, g, x0, T, N=None, dt=None):
    if (N is None) == (dt is None):
        raise ValueError("give N or dt")
    return euler(f, g, x0, T / N, N) if N else euler(f, g, x0, dt, round(T / dt) + 1)


def root_of_none(f, g, x0, T, N, dt=None):
    return euler(f, lambda x: g(x) * (dt / (T / N)) ** 0.5, x0, T / N, N)


def own_grid(x0, k, s, n_paths, T=1.0, N=100, times=None):
    dt = T / (N - 1) if times is None else times[1] - times[0]
    return reverting(x0, k, s, dt, N if times is None else len(times) - 1, n_paths)


def own_step(x0, k, s, n_paths, T=1.0, N=100, dt=None):
    return reverting(x0, k, s, dt or T / (N - 1), N, n_paths)


def unit_interval(x0, k, s, n_paths, T=1.0, N=100, dt=None):
    return reverting(x0, k, s, dt or 1 / N, N, n_paths)


@pytest.mark.parametrize(
    ("code", "equation", "says"),
    [
        (step_of_points, None, "without dt it runs past T"),
        (zero_for_no_step, None, "without h it stops short of T"),
        (floored_count, None, "without N it stops short of T"),
        (one_of_two, None, "without N it runs past T"),
        (root_of_none, None, "without dt, it raised TypeError"),
        (own_grid, OU, "without times it runs past T"),
        (own_step, OU, "without dt it runs past T"),
        (unit_interval, OU, "without dt, it returns the same states whatever its step is"),
    ],
)
def test_the_clock_is_judged_without_an_optional_parameter_too(code, equation, says):
    finding = clock_of(code, equation=equation)
    assert finding.verdict == "fail"
    assert says in finding.message


def right_step(f, g, x0, T=1.0, N=100, dt=None):
    return euler(f, g, x0, dt or T / N, N)


def right_points(f, g, x0, T=1.0, N=100, dt=None):
    return euler(f, g, x0, dt or T / (N - 1), N - 1)


def right_count_of_points(f, g, x0, T, dt, N=None):
    return euler(f, g, x0, dt, (N or round(T / dt) + 1) - 1)


def any_two(f, g, x0, T=None, N=None, dt=None):
    return euler(f, g, x0, dt or T / N, N or round(T / dt))


def right_own_points(x0, k, s, n_paths, T=1.0, N=101, dt=None):
    return reverting(x0, k, s, dt or T / (N - 1), N - 1, n_paths)


TWINS = [
    (right_step, {}),
    (right_points, {}),
    (right_count_of_points, {}),
    (any_two, {}),
    (right_own_points, {"equation": OU}),
    (right_own_points, {"equation": OU, "bind": {"dt": 0.01}}),
]


@pytest.mark.parametrize(("code", "options"), TWINS)
def test_a_right_clock_passes_in_each_way(code, options):
    assert clock_of(code, **options).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(("code", "options"), [TWINS[1], TWINS[4], TWINS[5]])
def test_the_other_checks_allow_for_a_count_of_points(code, options, seed):
    assert (result := randem.check(code, profile="quick", seed=seed, **options)), result


def test_a_way_that_gives_the_same_states_costs_no_further_checks():
    traits = open_candidate(any_two).traits
    assert {way.without for way in traits.read.other_ways} == {"T", "N", "dt"}
    assert traits.other_ways == ()


def with_its_own_branch(gain):
    """By equation, code whose noise is -gain times as large if it is not given dt."""

    def solve(f, g, x0, T, N, dt=None):
        if dt is None:
            return euler(f, lambda x: -gain * g(x), x0, T / N, N)
        return euler(f, g, x0, dt, N)

    def simulate(x0, k, s, n_paths, T=1.0, N=100, dt=None):
        if dt is None:
            return reverting(x0, k, -gain * s, T / N, N, n_paths)
        return reverting(x0, k, s, dt, N, n_paths)

    return {None: solve, OU: simulate}


@pytest.mark.slow
@pytest.mark.parametrize("equation", [None, OU])
def test_a_way_that_gives_other_states_meets_all_checks(equation, seed):
    options = {"equation": equation, "profile": "quick", "seed": seed}
    assert (result := randem.check(with_its_own_branch(1.0)[equation], **options)), result
    result = randem.check(with_its_own_branch(1.5)[equation], **options)
    assert result.verdict == "fail"
    assert "without dt" in result.checks[0].message


def floored(x0, k, s, n_paths, T=1.0, dt=0.01):
    return reverting(x0, k, s, dt, int(T / dt), n_paths)


def floored_end(x0, k, s, n_paths, T=1.0, dt=0.01):
    return reverting(x0, k, s, dt, int(T / dt), n_paths)[-1]


@pytest.mark.parametrize("code", [floored, floored_end])
def test_a_floored_count_is_judged_at_the_users_own_values(code):
    finding = clock_of(code, equation=OU)
    assert finding.verdict == "pass"
    assert finding.caveat
    assert "Count round(T / dt) steps" in finding.message


def test_an_end_state_that_is_a_step_short_at_the_users_own_values_fails():
    assert int(2.3 / 0.01) == 229
    finding = clock_of(floored_end, equation=OU, bind={"T": 2.3})
    assert finding.verdict == "fail"
    assert "at its own T = 2.3 and dt = 0.01" in finding.message


def test_a_floored_count_gets_a_remark_where_there_are_no_own_values():
    def simulate(x0, k, s, n_paths, T, dt):
        return floored_end(x0, k, s, n_paths, T, dt)

    finding = clock_of(simulate, equation=OU)
    assert finding.verdict == "pass"
    assert "miscounts its steps" in finding.caveat


END, DT = 0.3, 0.1


def test_top_level_values_that_lose_one_of_a_few_steps_fail():
    def simulate(x0, k, s, n_paths):
        steps = int(END / DT)
        return np.linspace(0, END, steps + 1), reverting(x0, k, s, DT, steps, n_paths)

    finding = clock_of(simulate, equation=OU, bind={"END": "T"})
    assert "DT = 0.1 it returns the time 0.3 for the state of 0.2" in finding.message
    assert finding.verdict == "fail"


class Trap:
    def __init__(self, gain, dt=None):
        self.gain = gain
        if dt is None:
            self.dt = 1 / 64

    def run(self, x0, n_steps, k=2.0, s=0.5):
        X = [x0]
        for z in np.random.randn(n_steps, *np.shape(x0)):
            X.append(X[-1] * (1 - k * self.dt) + self.gain * s * self.dt**0.5 * z)
        return np.array(X)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_an_optional_step_that_raises_is_left_out(gain, verdict, seed):
    result = quick(f"{__file__}:Trap.run", OU, seed, bind={"gain": gain, "x0": [[1.0, -1.0]]})
    assert "It runs with dt left out" in str(result)
    assert result.verdict == verdict, result
