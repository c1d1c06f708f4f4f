"""The clock of a function that is read: its slips, and other ways of counting."""

import numpy as np
import pytest

from tests.small_solvers import check, counts_points, loop, verdicts
from tests.zoo.written import awkward


def short_of_a_point(f, sigma, x0, T, N):
    return loop(f, sigma, x0, T / N, N - 1)


def floored(f, sigma, x0, T, dt):
    return loop(f, sigma, x0, dt, int(T / dt))[-1]


def one_too_many(f, sigma, x0, dt, N):
    return loop(f, sigma, x0, dt, N + 1)


def wrong_times(f, sigma, x0, T, N):
    return np.linspace(0, T, N), loop(f, sigma, x0, T / N, N - 1)


@pytest.mark.parametrize(
    ("solve", "says"),
    [
        (short_of_a_point, "It has N points for N steps"),
        (floored, "With T = 0.3 and dt = 0.1 it stops at 0.2"),
        (one_too_many, "It takes a step too many"),
        (wrong_times, "it returns the time 1 for the state of 0.875"),
    ],
)
def test_a_slip_of_the_clock_is_named_and_the_other_checks_still_run(solve, says):
    result = check(solve)
    assert says in result.checks[0].message
    failed = [finding.id for finding in result.checks if finding.verdict == "fail"]
    assert failed == ["interface.clock"]
    assert verdicts(result)["order.weak"] == "pass"


def floored_but_truthful(f, sigma, x0, T, dt):
    return dt * np.arange(int(T / dt) + 1), loop(f, sigma, x0, dt, int(T / dt))


def refuses_one_step(f, sigma, x0, T, N):
    assert N > 1
    return loop(f, sigma, x0, T / N, N)


@pytest.mark.slow
@pytest.mark.parametrize("solve", [counts_points, floored_but_truthful, refuses_one_step])
def test_other_ways_of_counting_pass(solve):
    assert (result := check(solve, weak_order=1)), result


@pytest.mark.slow
def test_a_solver_with_a_fixed_step_is_refused_and_one_that_forgets_dt_fails():
    def fixed(f, sigma, x0, N):
        return loop(f, sigma, x0, 0.01, N)

    def forgetful(f, g, x0, N):
        states = [x0]
        for j in range(N):
            x, t = states[-1], j / N
            states.append(x + f(x, t) + g(x, t) * np.random.normal(0, N**-0.5))
        return np.array(states)

    with pytest.raises(ValueError, match=r"its step is 0\.01 however many steps"):
        check(fixed)
    assert check(forgetful).verdict == "fail"


def test_an_index_for_the_time_passes_only_for_autonomous_equations():
    only = {"only": "order.simulated"}
    assert check(awkward.index_for_time, **only).verdict == "fail"
    assert check(awkward.index_for_time, assume="autonomous", **only)


def test_a_column_of_times_in_the_wrong_order_fails():
    def solve(f, g, x0, T, N):
        times, X = np.transpose(awkward.rows_of_time_and_state(f, g, x0, T, N))
        return np.column_stack([times[::-1], X])

    (finding,) = check(solve, only="interface.clock").checks
    assert finding.verdict == "fail"
    assert "it returns the time" in finding.message


def test_a_t_that_moves_no_end_state_is_the_time_of_one_step():
    def step(x, t, dt, k):
        return x - k * x * dt + dt**0.5 * np.random.randn(*np.shape(x))

    def run(x, t, dt, k):
        for _ in range(round(t / dt)):
            x = step(x, 0.0, dt, k)
        return x

    for code, role in ((step, "t as the first time"), (run, "t as the end time")):
        result = check(code, equation="dx = -k x dt + dW", only="interface.output")
        assert role in result.candidate.reading[1]
