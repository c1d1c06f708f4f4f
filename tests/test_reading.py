"""Functions as people write them: the reading, `--bind`, the clock and the default claim."""

import json

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import randem
from examples import textbook
from randem.api import checking
from randem.opening.candidates import open_candidate
from randem.runner import clock
from tests.conventions import METHODS, conventions, written
from tests.test_reports import SCHEMA
from tests.zoo.written import awkward


def check(solve, **options):
    return randem.check(solve, profile="quick", **options)


def verdicts(result):
    return {finding.id: finding.verdict for finding in result.checks}


def test_a_textbook_loop_passes_and_says_how_it_was_read_and_what_it_could_claim():
    result = check(textbook.euler_maruyama)
    assert result, result
    assert result.scope == {"weak_order": 1, "noise": "scalar"}
    assert str(result).splitlines()[1:3] == [
        "Read as: f(x, t) as the drift f, g(x, t) as the diffusion g (a number)",
        "         x0 as the start, T as the end time, N as the number of steps",
    ]
    assert "--strong-order 0.5 --weak-order 1 --noise scalar" in result.notes[-1]


@pytest.mark.slow
@given(convention=conventions(), method=st.sampled_from(list(METHODS)))
def test_no_convention_changes_a_verdict(convention, method):
    result = check(written(method, convention), weak_order=1)
    assert result.verdict == METHODS[method][1], result
    assert verdicts(result)["interface.clock"] != "fail"


@given(convention=conventions())
def test_every_convention_is_read_with_its_roles(convention):
    spelt = {"f": "drift", "g": "sigma" if convention.sigma else "diffusion", "t": "t0"}
    spelt |= {"ts": "times", "t_span": "span"}
    expected = {spelt.get(role, role): name for role, name in convention.names.items()}
    read = open_candidate(written("Euler", convention)).traits.read
    assert (read.names, bool(clock.fault(read))) == (expected, False)


@pytest.mark.slow
def test_a_few_draws_of_many_coordinates_raise_no_false_alarm():
    """Each of their thousands of moments is first seen in four values."""

    def solve(f, sigma, x0, T, N):
        if np.ndim(x0) != 1:
            raise ValueError("one vector")
        return loop(f, sigma, x0, T / N, N)

    for seed in range(8):
        assert check(solve, seed=seed, only="noise.moments")


def test_a_few_draws_of_many_coordinates_still_show_a_fault():
    def solve(f, sigma, x0, T, N):
        if np.ndim(x0) != 1:
            raise ValueError("one vector")
        return loop(f, sigma * (np.arange(len(x0)) < 32), x0, T / N, N)

    assert "dW[32]^2 has mean 0," in check(solve, only="noise.moments").checks[0].message


def loop(f, sigma, x, dt, steps):
    X = [x]
    for _ in range(steps):
        X.append(X[-1] + f(X[-1]) * dt + sigma * dt**0.5 * np.random.randn(*np.shape(x)))
    return np.array(X)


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
    assert [id for id, verdict in verdicts(result).items() if verdict == "fail"] == [
        "interface.clock"
    ]
    assert verdicts(result)["order.weak"] == "pass"


def counts_points(f, sigma, x0, T, N):
    return loop(f, sigma, x0, T / (N - 1), N - 1)


def floored_but_truthful(f, sigma, x0, T, dt):
    return dt * np.arange(int(T / dt) + 1), loop(f, sigma, x0, dt, int(T / dt))


def refuses_one_step(f, sigma, x0, T, N):
    assert N > 1
    return loop(f, sigma, x0, T / N, N)


@pytest.mark.slow
@pytest.mark.parametrize("solve", [counts_points, floored_but_truthful, refuses_one_step])
def test_other_ways_of_counting_pass(solve):
    assert (result := check(solve, weak_order=1)), result


def test_an_index_for_the_time_passes_only_for_autonomous_equations():
    only = {"only": "order.simulated"}
    assert check(awkward.index_for_time, **only).verdict == "fail"
    assert check(awkward.index_for_time, assume="autonomous", **only)


def test_a_reading_says_what_it_allowed_for():
    def said(solve):
        return " ".join(open_candidate(solve).traits.read.lines)

    assert "n as the number of points" in said(awkward.n_samples_of_a_path)
    assert "it returns its move" in said(awkward.move_of_one_step)
    assert "from row 1" in said(awkward.increments_counted_from_one)
    assert "their times in result[:, :1]" in said(awkward.rows_of_time_and_state)


def test_a_column_of_times_in_the_wrong_order_fails():
    def solve(f, g, x0, T, N):
        times, X = np.transpose(awkward.rows_of_time_and_state(f, g, x0, T, N))
        return np.column_stack([times[::-1], X])

    (finding,) = check(solve, only="interface.clock").checks
    assert finding.verdict == "fail"
    assert "it returns the time" in finding.message


def test_a_solver_without_noise_is_told_so():
    def solve(f, sigma, x0, T, N):
        return loop(f, 0 * sigma, x0, T / N, N)

    assert "It adds no noise" in check(solve).checks[0].message


def scales_its_noise(mu, sigma, y0, delta, dB):
    return y0 + mu(y0) * delta + sigma(y0) * np.sqrt(delta) * dB


@pytest.mark.slow
def test_noise_that_is_scaled_again_fails_in_its_own_words_until_it_is_bound(tmp_path):
    message = check(scales_its_noise, json=tmp_path / "run.json").checks[0].message
    assert "The noise of a step grows as delta, not as its root" in message
    assert "pass --bind dB=normals" in message
    assert check(scales_its_noise, bind={"dB": "normals"})


def theta_method(f, g, x0, dt, noise, theta):
    guess = x0 + f(x0) * dt
    return x0 + (theta * f(guess) + (1 - theta) * f(x0)) * dt + g(x0) * noise


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.25, "0.25", "0.2:0.3", st.floats(0.2, 0.3)], ids=repr)
def test_a_parameter_is_bound_to_a_value_or_drawn(theta):
    result = check(theta_method, bind={"noise": "dW", "theta": theta}, only="order.strong")
    assert result
    assert 0.2 <= float(result.candidate.reading[1].rpartition("theta = ")[2]) <= 0.3


@pytest.mark.slow
def test_a_report_keeps_the_reading_and_replays_it(tmp_path):
    path, bind = tmp_path / "run.json", ["noise=normals", "theta=0.5"]
    result = check(theta_method, bind=bind, json=path)
    assert "--bind noise=normals --bind theta=0.5" in str(result)
    jsonschema.validate(data := json.loads(path.read_text()), SCHEMA)
    assert data["candidate"]["reading"] == list(result.candidate.reading)
    again = checking.replay(str(path), print)
    assert again.checks[0].message == result.checks[0].message
    assert again.candidate.reading == result.candidate.reading


def diffuses(push, x0, dt, D=1.0):
    return x0 + push(x0) * dt + np.sqrt(2 * D * dt) * np.random.randn()


@pytest.mark.parametrize(
    ("solve", "bind", "says"),
    [
        (theta_method, {"theta": 1}, "--bind noise=dW or --bind noise=normals"),
        (theta_method, {"noise": "dW"}, "--bind theta=VALUE"),
        (theta_method, {"kappa": 1}, "no 'kappa'. It has f, g, x0, dt, noise, theta"),
        (theta_method, {"noise": "increments"}, "takes drift, diffusion, ddrift"),
        (theta_method, {"theta": "__import__('os')"}, "no role, literal or range"),
        (theta_method, ["theta=1", "theta=2"], "twice"),
        (theta_method, {"noise": "diffusion", "g": "dW", "theta": 1}, "is not callable"),
        (diffuses, None, "--bind push=drift"),
        (diffuses, {"push": "drift"}, "--bind D=sigma"),
    ],
)
def test_a_doubtful_reading_is_refused_with_the_options_to_paste(solve, bind, says):
    with pytest.raises(ValueError, match=says):
        check(solve, bind=bind)


def test_a_released_candidate_keeps_its_other_defaults():
    seen = set()

    def solve(drift, x0, times, dW, rng, T=1.0, dt=0.1, key=None):
        seen.add((T, dt, key))
        return randem.solve(drift, x0, times, dW, rng=rng)

    result = check(solve)
    assert (bool(result), result.claim, seen) == (True, "randomised-euler", {(1.0, 0.1, None)})
    assert not result.candidate.reading
    assert "interface.clock" not in verdicts(result)


def renamed_milstein(a, b, X0, ts, dB, dA):
    from examples.milstein import solve

    return solve(a, b, X0, ts, dB, dA)


def test_the_released_shapes_and_jacobians_serve_under_other_names():
    result = check(renamed_milstein, strong_order=1, grid="any")
    assert result, result
    assert result.scope["noise"] == "general"


@pytest.mark.slow
def test_the_other_commands_read_it_too():
    assert randem.identify(textbook.euler_maruyama, noise="additive").orders["additive"] == (1, 1)
    gbm = randem.Equation(lambda t, x: 0 * x, lambda t, x: x[:, :, None] / 4, noise="scalar")
    found = randem.measure_order(textbook.euler_maruyama, equation=gbm, steps=[8, 32, 128])
    assert found.estimate == pytest.approx(0.5, abs=0.15)
    solvers = [theta_method, textbook.euler_maruyama]
    bind = {"noise": "dW", "theta": 0.5}
    compared = randem.compare(solvers, gbm, steps=[8, 32], paths=32, bind=bind).solvers
    assert [solver.paths for solver in compared] == [32, 32]


def test_a_function_of_x_alone_is_not_measured_on_a_drift_in_time():
    with pytest.raises(ValueError, match="the equation depends on t"):
        randem.measure_order(counts_points, alpha=0.25, beta=1)


@randem.testing.parametrize_with_checks(counts_points, profile="quick")
def test_pytest_cases_follow_the_reading(check):
    assert check.id.startswith(("interface.", "noise.", "order."))
    check()


SCRIPT = """
    import matplotlib.pyplot as plt
    import numpy as np

    def helper(x):
        return x

    def euler(f, sigma, x0, dt, rng):
        return x0 + f(x0) * dt + sigma * dt**0.5 * rng.standard_normal(np.shape(x0))

    assert plt.get_backend() == "agg"
    plt.plot([euler(helper, 1, 0, 1, np.random.default_rng())])
    plt.show()
"""


@pytest.mark.slow
def test_a_file_lists_its_solvers_and_a_script_opens_no_window(project):
    project.write("lecture.py", SCRIPT)
    listed = project.randem("check", "lecture.py", code=2)
    assert ("lecture.py:euler " in listed, "helper" in listed) == (True, False)
    assert "PASS" in project.randem("check", "lecture.py:euler", env={"MPLBACKEND": "tkagg"})


def kruse_wu(half=0.5, at=1.0):
    """Their randomised Milstein method, for one coordinate and a vector of paths."""

    def solve(f, g, dg, x0, T, N, dW, rng):
        h, X = T / N, np.empty((len(dW), N + 1))
        X[:, 0] = x0
        for j in range(N):
            t, x, w, tau = j * h, X[:, j], dW[:, j], rng.random(len(dW))
            part = tau * w + np.sqrt(tau * (1 - tau) * h) * rng.standard_normal(len(dW))
            y = x + tau * h * f(t, x) + g(t, x) * part
            drift = f(at * t + tau * h, y)
            X[:, j + 1] = x + h * drift + g(t, x) * w + half * g(t, x) * dg(t, x) * (w**2 - h)
        return X

    return solve


def randomised_euler_of_many_starts(f, g, x0, T, N):
    h, x = T / N, np.array(x0)
    for j in range(N):
        t = h * (j + np.random.rand(len(x)))
        x = x + h * f(t, x) + g(j * h, x) * h**0.5 * np.random.randn(len(x))
    return x


@pytest.mark.parametrize("solve", [kruse_wu(), randomised_euler_of_many_starts])
def test_entries_that_each_have_a_time_are_paths(solve):
    traits = open_candidate(solve).traits
    assert (traits.dim, traits.per_path) == (1, False)


def test_rows_of_dW_are_paths_in_one_dimension_unless_they_act_on_each_other():
    def with_one_time_for_all(tamed):
        def solve(f, g, x0, T, N, dW, rng):
            h, X = T / N, np.empty((len(dW), N + 1))
            X[:, 0] = x0
            for j in range(N):
                drift = f((j + rng.random()) * h, X[:, j])
                taming = 1 + tamed * h * np.linalg.norm(drift)
                X[:, j + 1] = X[:, j] + h * drift / taming + g(j * h, X[:, j]) * dW[:, j]
            return X

        return open_candidate(solve, dim=1).traits

    assert not with_one_time_for_all(tamed=False).per_path
    assert with_one_time_for_all(tamed=True).per_path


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


@pytest.mark.slow
def test_a_random_time_for_each_path_is_judged_like_any_other_step(seed):
    assert (result := check(kruse_wu(), strong_order=1, seed=seed)), result
    for faulty in (kruse_wu(half=0.0), kruse_wu(at=0.0)):
        assert check(faulty, strong_order=1, seed=seed).verdict == "fail"
