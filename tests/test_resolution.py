"""Fixed thresholds that show only on fast or fine equations fail, and honest tolerances pass."""

import numpy as np
import pytest

import randem
from tests.zoo.general.parts import bend, dot, euler, fixed_point, takes_dW


def reading_g(at):
    return takes_dW(lambda s: s.x + s.h * s.f + dot(s.diffusion(*at(s)), s.w))


def reading_f(at):
    return takes_dW(lambda s: s.x + s.h * s.drift(*at(s)) + dot(s.g, s.w))


@takes_dW
def g_kept_while_the_state_is_close(s):
    if "x" not in s.memory or not np.allclose(s.x, s.memory["x"], atol=1e-4):
        s.memory.update(x=s.x, g=s.g)
    return s.x + s.h * s.f + dot(s.memory["g"], s.w)


def own_noise_and_a_cache(f, g, x0, T, N):
    dt, x, cache = T / N, x0, {}
    for j in range(N):
        size = cache.setdefault(round(j * dt, 3), g(j * dt))
        x = x + f(j * dt, x) * dt + size * np.sqrt(dt) * np.random.randn()
    return x


@takes_dW
def with_a_steep_term_of_mean_zero(s):
    return euler(s) + dot(s.jacobian.sum(axis=3), s.w**2 - s.h)


def guarded(guard):
    return takes_dW(lambda s: euler(s) + bend(s, s.ito) * s.h / (s.h + guard))


@takes_dW
def guarded_stratonovich_correction(s):
    return euler(s) + bend(s, s.stratonovich - s.h * s.eye / 2 * s.h / (s.h + 1e-7))


@takes_dW
def g_renewed_ever_more_often(s):
    if s.j % int(s.h**-0.2) == 0:
        s.memory["g"] = s.g
    return s.x + s.h * s.f + dot(s.memory["g"], s.w)


def stopped_at(tolerance):
    def step(s):
        y = s.x + dot(s.g, s.w)
        for _ in range(20):
            better = s.x + s.h * s.drift(s.t + s.h, y) + dot(s.g, s.w)
            if np.abs(better - y).max() < tolerance:
                break
            y = better
        return y

    return takes_dW(step)


@takes_dW
def tamed_and_iterated(s):
    known = s.x + (dot(s.g, s.w) + bend(s, s.ito)) / (1 + s.h * (s.g**2).sum(axis=2))
    return fixed_point(lambda y: known + s.h * s.drift(s.t + s.h, y), s.x, 1e-6)


@takes_dW
def tiny_steps_left_out(s):
    return euler(s) if s.h > 1e-9 else s.x


HALF, ONE = {"strong_order": 0.5}, {"strong_order": 1, "noise": "diagonal"}
FAULTY = {
    "g by t": (reading_g(lambda s: (round(s.t, 5), s.x)), HALF, "g while t moves by 4e-06"),
    "f by t": (reading_f(lambda s: (np.ceil(s.t * 1e3) / 1e3, s.x)), HALF, "f while t moves"),
    "g by x": (reading_g(lambda s: (s.t, s.x.round(3))), ONE, "g while x moves"),
    "g kept": (g_kept_while_the_state_is_close, HALF, "uses one value of g"),
    "read": (own_noise_and_a_cache, {}, "g while t moves"),
    "guard": (guarded(1e-7), ONE, "the term g'g dW^2/2 is missing"),
    "calculus": (guarded_stratonovich_correction, ONE | HALF, "It solves another equation"),
}
CORRECT = {
    "nine decimals": (reading_g(lambda s: (round(s.t, 9), s.x.round(9))), HALF),
    "guard of 1e-10": (guarded(1e-10), ONE),
    "guard of 1e-12": (guarded(1e-12), ONE),
    "renewed": (g_renewed_ever_more_often, HALF),
    "tamed": (tamed_and_iterated, ONE),
    "steep": (with_a_steep_term_of_mean_zero, HALF),
    "left out": (tiny_steps_left_out, HALF),
    **{f"stopped at {tol}": (stopped_at(tol), HALF) for tol in (1e-6, 5.9e-8, 3.7e-9, 1e-10)},
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_threshold_is_named(name, seed):
    solve, options, says = FAULTY[name]
    (finding,) = randem.check(solve, only="order.resolution", seed=seed, **options).checks
    assert (finding.verdict, says in finding.message) == ("fail", True), finding.message


@pytest.mark.parametrize("name", CORRECT)
def test_a_tolerance_or_a_harmless_guard_passes(name, seed):
    solve, options = CORRECT[name]
    (finding,) = randem.check(solve, only="order.resolution", seed=seed, **options).checks
    assert finding.verdict == "pass", finding.message
