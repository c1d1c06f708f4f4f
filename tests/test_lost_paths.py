"""Paths that overflow, turn complex or stop early: which of them the equation explains."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.small_recordings import said
from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow


def finite(paths, equation, dt):
    return randem.check(paths, equation=equation, bind={"dt": dt}, only="paths.finite")


@np.errstate(all="ignore")
def euler(drift, start, h, steps, rng):
    X = [np.tile(start, (50, 1))]
    for dW in rng.normal(0, h**0.5, (steps, 50, 2)):
        X.append(X[-1] + h * np.transpose(drift(*X[-1].T)) + 0.1 * dW)
    return np.stack(X, axis=1)


@pytest.mark.parametrize(
    ("dx", "dy", "drift", "verdict"),
    [
        ("2 x - x y", "x y - 2 y", lambda x, y: (2 * x - x * y, x * y - 2 * y), "fail"),
        ("-5 x", "-y", lambda x, y: (-5 * x, -y), "fail"),
        ("-2.2 x", "y", lambda x, y: (-2.2 * x, y), "fail"),
        ("y - 5 x", "2 y", lambda x, y: (y - 5 * x, 2 * y), "fail"),
        ("y", "-x", lambda x, y: (y, -x), "fail"),
        ("-x", "y", lambda x, y: (-x, y), "pass"),
        ("y - x", "y", lambda x, y: (y - x, y), "pass"),
    ],
)
def test_only_the_solution_s_own_growth_excuses_an_overflow(dx, dy, drift, verdict, rng):
    equation = f"dx = ({dx}) dt + 0.1 dW1; dy = ({dy}) dt + 0.1 dW2"
    result = finite(euler(drift, [2.0, 1.0], 1, 800, rng), equation, 1)
    assert result.checks[-1].verdict == verdict, result


def test_exact_growth_at_a_long_step_is_no_blow_up(rng):
    logs = rng.normal(0.87 - 0.35**2 / 2, 0.35, (20_000, 256)).cumsum(axis=1)
    paths = 100 * np.exp(np.pad(logs, ((0, 0), (1, 0))))
    result = finite(paths, "dx = 0.87 x dt + 0.35 x dW", 1)
    assert "as the equation's own solution may" in repr(result)


def test_a_complex_model_is_refused(seed):
    def phasor(x0=1.0, k=1.0, s=0.5, dt=0.01, n=50):
        z = [x0]
        for dW in np.random.normal(0, dt**0.5, (n, 2)) @ [1, 1j]:
            z.append(z[-1] * (1 - k * dt) + s * dW)
        return z

    with pytest.raises(UsageError, match="complex") as refusal:
        quick(phasor, OU, seed)
    assert "NaN" not in str(refusal.value)


@pytest.mark.parametrize("saves_the_last", [True, False])
@pytest.mark.parametrize(
    ("barrier", "has_a_bridge"), [(1, False), (1, True), (0.971, False), (0.85, False), (0.7, True)]
)
def test_stops_must_fit_the_stated_barrier(barrier, has_a_bridge, saves_the_last, rng):
    X = np.pad(rng.normal(0.005, 0.05, (3000, 200)), ((0, 0), (1, 0))).cumsum(axis=1)
    gaps = np.maximum(barrier - X, 0) / 0.05
    chance = np.exp(-2 * gaps[:, 1:] * gaps[:, :-1]) if has_a_bridge else gaps[:, 1:] == 0
    has_crossed = (rng.random(chance.shape) < chance).cumsum(axis=1) > 0
    if saves_the_last:
        X[:, 2:][has_crossed[:, :-1]] = np.nan
    else:
        X[:, 1:][has_crossed] = np.nan
    result = finite(X, "dx = 0.5 dt + 0.5 dW; while x < 1", 0.01)
    if barrier > 0.95:  # 0.971 is Gobet's shift
        assert result.checks[-1].verdict == "pass", result
    else:
        implied = said(result).split("barrier at about x = ")[1].split()[0].rstrip(".")
        assert float(implied) == pytest.approx(barrier, abs=0.02)


def test_states_that_turn_complex_fail_as_nan_does(seed):
    def feller(root):
        def run(x0=0.05, k=1.0, s=0.6):
            dt = 0.01
            X = [x0]
            for z in np.random.randn(100).tolist():
                X.append(X[-1] + k * (0.05 - X[-1]) * dt + s * root(X[-1] * dt) * z)
            return X

        equation = "dx = k (0.05 - x) dt + s sqrt(x) dW"
        return quick(run, equation, seed, only=["paths.finite"])

    with_nan, with_complex = feller(np.sqrt), feller(lambda x: x**0.5)
    assert with_complex.verdict == "fail"
    assert "NaN" not in repr(with_complex)
    nan_lines, lines = (run.checks[-1].message.splitlines() for run in (with_nan, with_complex))
    assert lines[0] == nan_lines[0].replace("NaN", "complex")
