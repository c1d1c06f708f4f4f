"""Code that stops its paths at the boundary of a domain."""

import numpy as np
import pytest

from randem.arguments import UsageError
from tests.reverting_paths import reverted
from tests.small_simulators import OU, quick

BOUNDED = "dx = v dt + s dW; while abs(x) < 1"


def stopped(v, s, dt, most_steps=10**6):
    x = np.cumsum(np.append(0, v * dt + s * np.sqrt(dt) * np.random.randn(min(most_steps, 4000))))
    is_outside = np.abs(x) >= 1
    return x[: is_outside.argmax() + 1] if is_outside.any() else x


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
@pytest.mark.parametrize("form", ["list", "one path", "one path with a limit"])
def test_stopped_paths_are_judged(form, gain, verdict, seed):
    def listed(v=1.0, s=0.7, n_trials=20):
        dt = 0.005
        return {"traces": [stopped(v, gain * s, dt) for _ in range(n_trials)]}

    def single(v=1.0, s=0.7):
        x = stopped(v, gain * s, 0.005)
        return 0.005 * np.arange(len(x)), x

    def limited(v=1.0, s=0.7, dt=0.005, n_steps=200):
        return stopped(v, gain * s, dt, n_steps)

    code = {"list": listed, "one path": single, "one path with a limit": limited}[form]
    bind = {"dt": 0.005} if form == "list" else {}
    result = quick(code, BOUNDED, seed, bind=bind)
    assert result.verdict == verdict, result


@pytest.mark.slow
@pytest.mark.parametrize("lacking", [1, 150])
def test_a_domain_excuses_no_run_that_is_cut_short(lacking, seed):
    def capped(x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=200):
        return reverted(x0, k, s, dt, min(n_steps, 200 - lacking))

    result = quick(capped, f"{OU}; while x < 9", seed, only="paths.finite")
    assert result.verdict == "fail" and "well inside the domain" in str(result), result


@pytest.mark.slow
def test_stopped_paths_need_a_domain(seed):
    def listed(v=1.0, s=0.7, n_trials=20):
        return [stopped(v, s, 0.005) for _ in range(n_trials)]

    with pytest.raises(UsageError, match="while x < 1"):
        quick(listed, "dx = v dt + s dW", seed, bind={"dt": 0.005})
