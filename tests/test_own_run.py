"""A function is run as its user runs it: which values, types, horizon and steps that means."""

import os
import re

import numpy as np
import pytest

import randem
from examples import milstein
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect, by_key
from randem.own_run.refinement import Ladder, Rung

OU = "dx = -k x dt + s dW"
FORCED = "dx = (cos(w t) - x) dt + s dW"


def reverting(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=50, n_paths=10, seed=None, until=np.inf):
    """Euler's method. Its drift stops at the time `until`."""
    dt, rng = T / n_steps, np.random.default_rng(seed)
    X = np.full((n_steps + 1, n_paths), x0)
    for i, dW in enumerate(rng.normal(0, dt**0.5, (n_steps, n_paths))):
        X[i + 1] = X[i] - k * X[i] * dt * (i * dt < until) + s * dW
    return X


def step(x, dt, rng, k=1.0, s=0.5):
    return x - k * x * dt + s * dt**0.5 * rng.standard_normal(np.shape(x))


def quick(solve, equation, seed, **options):
    return randem.check(solve, equation=equation, profile="quick", seed=seed, **options)


def said(result):
    return " ".join(repr(result).split())


def run_of(solve, equation, seed, **options):
    """How the run was made, in words."""
    return quick(solve, equation, seed, only="paths.finite", **options).checks[0].message


@pytest.mark.parametrize(
    ("solve", "bind", "made"),
    [
        (reverting, {}, "of 50 steps, from t = 0 to 1, at its own values"),
        (reverting, {"T": 10, "n_steps": 120, "n_paths": 3}, "of 120 steps, from t = 0 to 10,"),
        (reverting, {"k": "1:2"}, "to 1, at the drawn k = "),
        (step, {"x": 2}, "of 256 steps, from t = 0 to 1, at its own values"),
        (step, {"x": 2, "T": 3, "dt": 0.4}, "of 7 steps, from t = 0 to 2.8,"),
        (milstein.solve, {"k": 1, "s": 1, "x0": 1, "T": 4}, "from t = 0 to 4, at its own values"),
    ],
)
def test_the_run_has_its_own_values_horizon_and_step(solve, bind, made, seed):
    assert made in run_of(solve, OU, seed, bind=bind)


def test_the_horizon_is_an_equation_s_interval_or_long_enough_to_show_its_time(seed):
    def forced(x0, w, s, T, n_steps, n_paths, rng):
        dt, X = T / n_steps, [np.full(n_paths, x0)]
        for i, dW in enumerate(rng.normal(0, dt**0.5, (n_steps, n_paths))):
            X.append(X[-1] + (np.cos(w * i * dt) - X[-1]) * dt + s * dW)
        return np.array(X)

    def end(equation, solve=forced, **bind):
        return float(re.search(r"to ([\d.]+),", run_of(solve, equation, seed, bind=bind))[1])

    assert end(FORCED, w=5, s=1) == 1
    # The integral of (1 - cos(w t))^2 is w^4 t^5 / 20 at first, and reaches 1/4 near t = 55.
    assert 45 < end(FORCED, w=0.01, s=1) < 65
    assert end("dx = -0.01 x / (2 - t) dt + dW", milstein.solve) == 1  # it has a pole at 2
    assert end(randem.Equation(lambda t, x: -x, interval=(2, 5)), milstein.solve) == 5


def test_a_fault_counts_only_within_the_horizon(seed):
    assert quick(reverting, OU, seed, bind={"until": 5.0, "T": 4})
    late = quick(reverting, OU, seed, bind={"until": 5.0, "T": 10, "n_steps": 400})
    assert late.checks[0].id == "paths.drift" and late.verdict == "fail", late


def test_its_own_grid_may_be_uneven_and_may_end_at_0(seed):
    def on_a_grid(x0, k, s, times, n_paths, rng, first_only=False):
        steps, X = np.diff(times), [np.full(n_paths, x0)]
        for dt in steps[[0] * len(steps)] if first_only else steps:
            X.append(step(X[-1], dt, rng, k, s))
        return np.array(X)

    bind = {"x0": 1.0, "k": 1, "s": 1, "times": -np.geomspace(2, 0.5, 51) + 0.5}
    assert "50 steps, from t = -1.5 to 0," in said(result := quick(on_a_grid, OU, seed, bind=bind))
    assert result
    assert quick(on_a_grid, OU, seed, bind=bind | {"first_only": True}).verdict == "fail"


def test_a_variable_that_stands_still_may_be_rounded(seed):
    def with_a_constant(x0=1.0, c0=0.1, T=1.0, n_steps=50, n_paths=1, seed=None):
        x = reverting(x0, 1.0, 0.5, T, n_steps, n_paths, seed)[-1].astype(np.float32)
        return x, np.full(n_paths, c0, np.float32)

    equation = "dx = -x dt + 0.5 dW; dc = 0 dt"
    assert quick(with_a_constant, equation, seed, only="order.simulated")


def test_a_bound_start_keeps_its_type(seed):
    assert "With x0 = 1 its states are integers" in said(quick(reverting, OU, seed, bind={"x0": 1}))

    def harmless(x0=1, k=1, s=1, T=1, n_steps=50, rng=None):
        X = [x0]
        for dW in rng.normal(0, (T / n_steps) ** 0.5, (n_steps, *np.shape(x0))):
            x0 = x0 + s * dW - k * x0 * T / n_steps
            X.append(x0)
        return X

    assert quick(harmless, OU, seed)


def test_a_bound_number_takes_no_role_that_the_clock_does_not_need(seed):
    def with_a_dividend(x0, k, s, T, n_steps, n_paths, rng, delta):
        return reverting(x0, k + delta, s, T, n_steps, n_paths, rng)

    equation = "dx = -(k + 0.3) x dt + s dW"
    assert quick(with_a_dividend, equation, seed, bind={"delta": 0.3}, only="order.weak")


@pytest.mark.slow
def test_a_coarse_step_passes_and_the_verdict_s_line_gives_its_bias_and_a_better_one(seed):
    result = randem.check(reverting, equation=OU, seed=seed, bind={"T": 10, "n_steps": 40})
    line = repr(result).splitlines()[-1]
    assert result and line.startswith("PASS") and "the step of 0.25 is too coarse" in line
    found = re.search(r"spread of x at t = 10 is too large by (\S+)%. A step of (\S+) would", line)
    size, better = map(float, found.groups())

    def bias(h):
        """Euler's stationary variance is s^2 / (2 k - k^2 h)."""
        return 100 * ((1 - h / 2) ** -0.5 - 1)

    assert abs(size - bias(0.25)) < 2.5  # five standard errors, of 2^16 paths beside 2^14
    assert 0.4 < bias(better) < 1.3
    assert "Bias against the step" in result._repr_html_() and "too coarse" in result._repr_html_()


def test_end_states_are_also_compared_where_a_period_is_not_complete(seed):
    def frozen(x0=1.0, w=0.1, s=0.5, T=20 * np.pi, n_steps=1000, n_paths=1, seed=None):
        """At its end time the forcing is 1 again."""
        return 1 + reverting(x0 - 1, 1.0, s, T, n_steps, n_paths, seed)[-1]

    result = quick(frozen, FORCED, seed)
    assert result.verdict == "fail" and "The mean of x at t = 23.2" in said(result), result


def test_a_reference_that_is_not_good_enough_settles_nothing(seed):
    def oscillator(x0=1.0, v0=0.0, T=3000.0, n_steps=300, n_paths=1, seed=None):
        """Exact rotations. A reference would need a million steps to follow them."""
        dt, z = T / n_steps, np.full(n_paths, x0 - 1j * v0)
        for a, b in np.random.default_rng(seed).normal(0, 0.01 * dt**0.5, (n_steps, 2, n_paths)):
            z = z * np.exp(1j * dt) + a + 1j * b
        return z.real, -z.imag

    equation = "dx = v dt + 0.01 dW1; dv = -x dt + 0.01 dW2"
    assert quick(oscillator, equation, seed, only="order.simulated").verdict == "inconclusive"


def test_a_stiff_run_is_compared_over_its_first_steps(seed):
    def exponential(x0=1.0, k=2000.0, s=1.0, T=10.0, n_steps=100, n_paths=1, seed=None):
        """Its decay is exact, and its noise is Euler's: right, but only for far smaller steps."""
        dt, X = T / n_steps, [np.full(n_paths, x0)]
        for dW in np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] * np.exp(-k * dt) + s * dW)
        return np.array(X)

    line = repr(quick(exponential, OU, seed)).splitlines()[-1]
    # Its spread is the root of 2 k dt, or 20, times the solution's.
    assert re.search(
        r"too coarse: the spread of x at t = 0.1 is too large by (1[7-9]|2[01])\d0%", line
    )


@pytest.mark.slow
def test_a_fault_that_the_allowance_hides_fails_if_it_is_level(seed):
    def spring(x0=1.0, v0=0.0, w=20.0, g=0.2, T=20.0, n_steps=4000, n_paths=1, seed=None, stops=5):
        """Symplectic Euler, whose friction stops at some time."""
        dt, x, v = T / n_steps, [np.full(n_paths, x0)], [np.full(n_paths, v0)]
        for i, dW in enumerate(np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths))):
            v.append(v[-1] - (w * w * x[-1] + g * v[-1] * (i * dt < stops)) * dt + dW)
            x.append(x[-1] + v[-1] * dt)
        return np.array(x), np.array(v)

    options = {"equation": "dx = v dt; dv = (-w^2 x - g v) dt + dW", "seed": seed}
    assert "the drift of v is too" in said(randem.check(spring, **options))
    assert randem.check(spring, bind={"stops": 20}, **options)


def test_paths_that_share_a_hidden_noise_or_a_seed_fail(seed):
    def hidden(x0=0.0, y0=0.0, T=4.0, n_steps=100, n_paths=1, seed=None):
        """One path of y serves all paths of x."""
        dt, rng, X, y = T / n_steps, np.random.default_rng(seed), [np.full(n_paths, x0)], y0
        for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] + y * dt + dW)
            y += rng.normal(0, dt**0.5)
        return np.array(X)

    def chunks(x0, k, s, T, n_steps, n_paths, seed):
        return np.tile(reverting(x0, k, s, T, n_steps, 100, seed), n_paths // 100 + 1)[:, :n_paths]

    result = quick(hidden, "dx = y dt + dW1; dy = dW2", seed, only="order.simulated")
    assert "differs from call to call" in said(result), result
    assert "of them repeat another" in quick(chunks, OU, seed).checks[0].message


def test_a_clip_that_the_solution_never_meets_is_no_fault(seed):
    def capped(x0=5.0, k=1.0, s=0.5, N=20.0, dt=0.01, n_steps=100, n_paths=1, rng=None):
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(np.minimum(N / 4 + step(X[-1] - N / 4, dt, rng, k, s), N))
        return np.array(X)

    equation = "dx = k (N / 4 - x) dt + s dW"
    assert quick(capped, equation, seed)
    assert quick(capped, equation, seed, bind={"x0": 0.1, "N": 0.4}).verdict == "fail"


@pytest.mark.parametrize("returned", [np.s_[:], -1], ids=["paths", "ends"])
def test_a_floor_that_only_drawn_values_would_reach_is_no_fault(returned, seed):
    def floored(r0=0.05, a=0.5, b=0.05, s=0.005, T=10.0, n_steps=120, n_paths=1, rng=None):
        r = [np.full(n_paths, r0)]
        for _ in range(n_steps):
            r.append(np.maximum(b + step(r[-1] - b, T / n_steps, rng, a, s), 0))
        return np.array(r)[returned]

    equation = "dr = a (b - r) dt + s dW"
    assert quick(floored, equation, seed)  # the floor is ten standard deviations away
    assert quick(floored, equation, seed, bind={"s": 0.1}).verdict == "fail"


def test_a_start_is_not_tried_above_a_smaller_capacity(seed):
    def shrinking(x0=950.0, k=0.5, s=4.0, N=1000.0, T=2.0, n_steps=100, n_paths=1, rng=None):
        rng.random(hash(T) % 7)  # its paths jump as h changes, so other values are tried too
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(np.minimum(N / 4 + step(X[-1] - N / 4, T / n_steps, rng, k, s), N))
        return np.array(X)

    assert quick(shrinking, "dx = k (N / 4 - x) dt + s dW", seed)


def test_a_cap_in_a_coefficient_counts_only_where_its_own_paths_go(seed):
    def capped(x0=0.02, k=3.0, m=0.02, s=0.1, T=1.0, n_steps=100, n_paths=1, rng=None):
        X, dt = [np.full(n_paths, x0)], T / n_steps
        for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] + k * (m - X[-1]) * dt + s * np.sqrt(X[-1].clip(0, 0.1)) * dW)
        return np.array(X)

    equation = "dx = k (m - x) dt + s sqrt(x) dW"
    assert quick(capped, equation, seed)
    assert quick(capped, equation, seed, bind={"m": 0.3}).verdict == "fail"


def test_a_function_that_thins_its_states_gets_a_verdict(seed):
    def thinned(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=400, every=4, n_paths=1, seed=None, gain=1.0):
        return reverting(x0, k, gain * s, T, n_steps, n_paths, seed)[::every]

    result = quick(thinned, OU, seed)
    assert result and "every = 1" in repr(result)
    result = randem.check(thinned, equation=OU, seed=seed, bind={"every": 4})
    assert result and "of which it saves one in 4" in repr(result)
    assert quick(thinned, OU, seed, bind={"every": 4, "gain": 1.1}).verdict == "fail"


def test_an_end_time_that_the_equation_holds_is_judged_by_whole_runs(seed):
    def forward(F0=1.0, s=0.5, T=2.0, n_steps=400, n_paths=1, seed=None, gain=1.0):
        t, dt = np.linspace(0, T, n_steps, endpoint=False)[:, None], T / n_steps
        dW = np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths))
        return F0 + np.cumsum(s * np.exp(gain * (t - T)) * dW, axis=0)

    equation = "dF = s exp(t - T) dW"
    assert randem.check(forward, equation=equation, seed=seed)
    assert quick(forward, equation, seed, bind={"gain": 0.8}).verdict == "fail"


def test_a_bridge_to_its_end_time_is_judged_by_whole_runs(seed):
    def bridge(x0=0.0, s=0.5, T=1.0, n_steps=200, n_paths=1, seed=None):
        W = reverting(0.0, 0.0, s, T, n_steps, n_paths, seed)
        return W + x0 - np.linspace(0, 1, n_steps + 1)[:, None] * (W[-1] + x0)

    result = quick(bridge, "dx = -x / (1 - t) dt + s dW", seed)
    assert result.verdict == "inconclusive", result  # near the pole, its own step is too coarse
    assert "pinned at its end time" in repr(result) and "settled by a step of" in repr(result)
    assert quick(bridge, "dx = -2 x / (1 - t) dt + s dW", seed).verdict == "fail"
    assert quick(bridge, "dx = s dW", seed).verdict == "fail"


def test_a_correlation_is_drawn_with_either_sign(seed):
    def pair(X, Y, rho, dt, rng):
        a, b = rng.normal(0, dt**0.5, (2, *np.shape(X)))
        return X + a, Y + abs(rho) * a + np.sqrt(1 - rho**2) * b

    for equation in ("dY = dW2; dW1 dW2 = rho dt", "dY = rho dW1 + sqrt(1 - rho^2) dW2"):
        result = quick(pair, f"dX = dW1; {equation}", seed, only="order.weak")
        assert "The correlation of X and Y has the wrong sign" in said(result), result


def test_rounded_states_with_a_fault_fail_and_with_a_fixed_seed_pass(seed):
    def rounded(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=200, n_paths=1, seed=None, gain=1.0):
        return reverting(x0, k, gain * s, T, n_steps, n_paths, seed).round(3)

    def seeded(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=200, n_paths=1):
        return rounded(x0, k, s, T, n_steps, n_paths, 42)

    assert quick(rounded, OU, seed, bind={"gain": 1.1}).checks[0].id == "paths.covariance"
    assert randem.check(seeded, equation=OU, seed=seed)


@pytest.mark.slow
def test_workers_run_a_simulator_and_change_no_finding(seed):
    here = os.getpid()

    def noting(x0, k, s, T, n_steps, n_paths, seed):
        if stays and os.getpid() != here:
            raise KeyError("in a worker")
        return reverting(x0, k, s, T, n_steps, n_paths, seed)

    stays = False
    assert repr(quick(noting, OU, seed, workers=2)) == repr(quick(noting, OU, seed))
    stays = True
    with pytest.raises(Exception, match="in a worker"):
        quick(noting, OU, seed, workers=2)


@pytest.mark.parametrize(
    ("size", "lasts"),
    [
        (lambda n: 30 / n, False),
        (lambda n: 30 / n - 1900 / n**2, False),  # its two terms cancel at 64 steps
        (lambda n: 0.1, True),
        (lambda n: 0.1 + 100 / n, True),  # it seems to fall at first
        (lambda n: n**-0.25, True),
    ],
    ids=["order 1", "cancelling", "level", "level under a bias", "order 1/4"],
)
def test_a_defect_lasts_unless_it_falls_with_the_step(size, lasts):
    def measure(steps, factor):
        width = 0.001 * np.sqrt(steps / factor)
        return by_key([Defect("mean", (0,), WHOLE, size(steps), 0, width, 1, 0)])

    first = [Rung(steps, 1, measure(steps, 1)) for steps in (16, 64, 256)]
    outcome = Ladder(measure, 1, lambda *_: True).climbed(first)
    assert (bool(outcome.lasting), outcome.unsettled) == (lasts, [])


def test_a_defect_is_unsettled_if_the_steps_that_could_settle_it_show_nothing():
    level = by_key([Defect("mean", (0,), WHOLE, 0.5, 0, 0.01, 1, 0)])
    ladder = Ladder(lambda steps, factor: {}, 1, lambda *_: False)
    outcome = ladder.climbed([Rung(steps, 1, level) for steps in (16, 64, 256)])
    assert outcome.unsettled and not outcome.lasting
