"""Negative controls of the tests of large arrays, beside those of zoo/models/particles.py."""

import re

import numpy as np
import pytest

import randem

START = np.linspace(1, 2, 120).reshape(40, 3)
CLOUD = "dx = -k x dt + s dW"
CONTROLS = {
    "a lag": ("order.weak", "Its steps share their noise"),
    "one coordinate": ("order.weak", "The variance of x[7, 1] is too large"),
    "two halves": ("order.weak", "the variance of their sum is too large"),
    "mirrored halves": ("order.weak", "the variance of their sum is too small"),
    "a distant pair": ("order.weak", "The correlation of x[3, 0] and x[31, 2] is too large"),
    "a late drift": ("paths.drift", "the drift of x is too"),
    "a late NaN": ("paths.finite", "NaN"),
}


def verdict_on(slip, seed):
    def cloud(x0=START, k=1.0, s=0.5, dt=0.005, n_steps=1000, rng=None):
        z = rng.standard_normal((n_steps, *x0.shape))
        if slip == "a lag":
            z[2:] = 0.8 * z[2:] + 0.6 * z[:-2]
        if slip == "one coordinate":
            z[:, 7, 1] *= 1.5
        if slip == "two halves":
            z[:, 20:] = z[:, :20]
        if slip == "mirrored halves":
            z[:, 20:] = -z[:, :20]
        if slip == "a distant pair":
            z[:, 31, 2] = 0.6 * z[:, 3, 0] + 0.8 * z[:, 31, 2]
        x = [x0]
        for j in range(n_steps):
            late = {"a late drift": 2, "a late NaN": np.nan}.get(slip, 1)
            gain = late if j > 500 else 1
            x.append(x[j] - gain * k * x[j] * dt + s * dt**0.5 * z[j])
        return np.array(x)

    return randem.check(cloud, equation=CLOUD, seed=seed)


def tiny_steps_of(solve, equation, seed):
    return randem.check(solve, equation=equation, only="order.weak", profile="quick", seed=seed)


def failure(result):
    assert result.verdict == "fail", result
    return result.checks[0].message


@pytest.mark.slow
@pytest.mark.parametrize("slip", CONTROLS)
def test_each_test_rejects_its_control(slip, seed):
    id, says = CONTROLS[slip]
    result = verdict_on(slip, seed)
    assert [f.id for f in result.checks if f.verdict == "fail"] == [id], result
    assert says in result.checks[0].message, result


@pytest.mark.slow
def test_it_passes_without_a_slip(seed):
    assert (result := verdict_on(None, seed)), result


@pytest.mark.slow
def test_a_variance_as_far_off_as_a_pass_states_fails(seed):
    def verdict(variance):
        return tiny_steps_of(clouds(lambda z, path: variance**0.5 * z[path]), CLOUD, seed)

    stated = re.match(r"a variance (\S+)% off", verdict(1).checks[0].sensitivity)[1]
    assert "The variance of x is too large" in failure(verdict(1 + float(stated) / 100))


def clouds(shared):
    """Many paths in a call. `shared` turns independent draws, by path, into those that it uses."""

    def simulate(x0=START[:8], k=1.0, s=0.5, dt=0.005, n_steps=100, n_paths=8, rng=None):
        x = [np.broadcast_to(x0, (n_paths, *x0.shape))]
        for _ in range(n_steps):
            z = shared(rng.standard_normal((n_paths + 1, *x0.shape)), np.arange(n_paths))
            x.append(x[-1] - k * x[-1] * dt + s * dt**0.5 * z)
        return np.array(x)

    return simulate


@pytest.mark.parametrize(
    ("shared", "says"),
    [
        (lambda z, path: z[0 * path], "paths have the correlation 1."),
        (lambda z, path: 0.8 * z[path] + 0.6 * z[-1], "paths have the correlation 0."),
        (lambda z, path: z[path % 50], "of them repeat an earlier one"),
    ],
    ids=["one draw for all", "a common part", "chunks with one seed"],
)
def test_paths_that_share_their_noise_fail(shared, says, seed):
    message = failure(tiny_steps_of(clouds(shared), CLOUD, seed))
    assert message.startswith("Its paths share their noise") and says in message


@pytest.mark.slow
@pytest.mark.parametrize(
    "shared",
    [
        lambda z, path: z[path // 2] * (-1) ** path[:, None, None],
        lambda z, path: np.concatenate([z[: (len(path) + 1) // 2], -z[: len(path) // 2]]),
        lambda z, path: np.sign(z[path]),
    ],
    ids=["antithetic neighbours", "antithetic halves", "two values"],
)
def test_antithetic_paths_and_draws_of_two_values_pass(shared, seed):
    assert (result := tiny_steps_of(clouds(shared), CLOUD, seed)), result


@pytest.mark.parametrize(
    ("stated", "own", "says"),
    [(0.0, 1.0, "too large"), (0.6, 0.0, "too small"), (0.6, 0.6, None)],
    ids=["one draw for both", "a lost correlation", "right"],
)
def test_two_variables_must_have_their_correlation(stated, own, says, seed):
    def plane(x0=START[:8], y0=START[8:16], s=0.5, dt=0.005, n_steps=100, rng=None):
        z, other = s * dt**0.5 * rng.standard_normal((2, n_steps, *x0.shape))
        steps = z, own * z + np.sqrt(1 - own**2) * other
        x, y = (np.cumulative_sum(each, axis=0, include_initial=True) for each in steps)
        return x0 + x, y0 + y

    result = tiny_steps_of(plane, f"dx = s dW1; dy = s dW2; dW1 dW2 = {stated} dt", seed)
    if says:
        assert f"The correlation of x and y is {says}" in failure(result)
    else:
        assert result, result


@pytest.mark.parametrize(
    ("draw", "in_drift", "in_noise", "says"),
    [
        ("random", 1, 0.5, "its draws have the mean 0.5: they are uniform, not normal"),
        ("standard_normal", 0, 0.5, "a step moves x by -k x however small dt is"),
        ("standard_normal", 0.5, 0.5, "a step moves x by -k x sqrt(dt)"),
        ("standard_normal", 2, 0.5, "a step moves x by -k x dt^2"),
        ("standard_normal", 1, 1, "its noise grows as dt, not as its root"),
    ],
)
def test_a_wrong_power_of_the_step_is_named(draw, in_drift, in_noise, says, seed):
    def cloud(x0=START, k=0.5, s=0.5, dt=0.005, n_steps=100, rng=None):
        x = [x0]
        for z in getattr(rng, draw)((n_steps, *x0.shape)):
            x.append(x[-1] - k * x[-1] * dt**in_drift + s * dt**in_noise * z)
        return np.array(x)

    assert says in failure(tiny_steps_of(cloud, CLOUD, seed))


@pytest.mark.slow
def test_end_states_do_not_pass_for_an_equation_that_changes_with_t(seed):
    def never_cools(x0=START, k=1.0, s=0.5, dt=0.01, n_steps=300, rng=None):
        for z in rng.standard_normal((n_steps, *x0.shape)):
            x0 = x0 - k * x0 * dt + s * dt**0.5 * z
        return x0

    equation = "dx = -k x dt + s exp(-t) dW"
    result = randem.check(never_cools, equation=equation, profile="quick", seed=seed)
    assert result.verdict == "inconclusive" and "change with t" in repr(result), result


@pytest.mark.parametrize(
    ("steps", "gain", "verdict"),
    [(31, 2, "fail"), (31, 1, "pass"), (17, 2, "fail"), (17, 1, "pass")],
)
def test_the_last_steps_of_a_run_are_judged(steps, gain, verdict, seed):
    def cloud(x0=START, k=1.0, s=0.5, dt=0.005, n_steps=steps, rng=None):
        x = [x0]
        for j in range(n_steps):
            kick = s * dt**0.5 * rng.standard_normal(x0.shape) * (gain if j >= 16 else 1)
            x.append(x[j] - k * x[j] * dt + kick)
        return np.array(x)

    result = randem.check(cloud, equation=CLOUD, only="paths.covariance", seed=seed)
    assert result.verdict == verdict, result


def test_variables_of_unequal_shapes_are_refused():
    def mixed(x0=START, y0=1.0, dt=0.01, n_steps=10):
        return [x0] * n_steps, [y0] * n_steps

    with pytest.raises(ValueError, match="arrays of one shape"):
        randem.check(mixed, equation="dx = -x dt + dW1; dy = -y dt + dW2")
