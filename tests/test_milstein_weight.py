"""With no claim, a step that takes g' and has a term in dW^2 must give it Milstein's weight."""

import shlex

import numpy as np
import pytest

import randem
from randem.api import checking
from randem.report import commands

CHECK = "order.milstein"


def without_half(f, g, dg, x0, T, N):
    dt, x = T / N, [x0]
    for _ in range(N):
        dW = np.sqrt(dt) * np.random.randn()
        x.append(x[-1] + f(x[-1]) * dt + g(x[-1]) * dW + g(x[-1]) * dg(x[-1]) * (dW**2 - dt))
    return np.array(x)


def elementwise(move):
    def step(x, f, g, dg, dt, dW):
        return x + move(f(x), g(x), dg(x), dt, dW)

    return step


def weighted(weight):
    return lambda f, g, dg, h, w: f * h + g * w + weight * g * dg * (w**2 - h)


def tamed(move):
    return lambda f, g, dg, h, w: move(f, g, dg, h, w) / (1 + h**0.5 * np.abs(f))


def balanced(move):
    return lambda f, g, dg, h, w: move(f, g, dg, h, w) / (1 + h + np.abs(w) / 2)


def stratonovich(weight):
    return lambda f, g, dg, h, w: weighted(weight)(f + g * dg / 2, g, dg, h, w)


def with_a_matrix(squares, products):
    """It has no Lévy areas."""

    def step(x, f, g, dg, dt, dW):
        weights = np.where(np.eye(len(dW)), squares, products)
        integrals = weights * (np.outer(dW, dW) - dt * np.eye(len(dW)))
        return x + f(x) * dt + g(x) @ dW + np.einsum("ikl,lj,jk->i", dg(x), g(x), integrals)

    return step


def implicit(x, f, g, dg, dt, dW):
    known = y = x + g(x) * dW + g(x) * dg(x) * (dW**2 - dt) / 2
    for _ in range(4):
        y = known + dt * f(y)
    return y


def randomised(x, t, f, g, dg, dt, dW, rng):
    tau = rng.random()
    y = x + tau * dt * f(t, x) + g(t, x) * tau * dW
    return x + dt * f(t + tau * dt, y) + g(t, x) * dW + g(t, x) * dg(t, x) * (dW**2 - dt) / 2


def with_coins(x, f, g, dg, dt, rng):
    """Its dW^2 - dt is zero, whatever the weight."""
    dW = np.sqrt(dt) * np.sign(rng.standard_normal(np.shape(x)))
    return x + f(x) * dt + g(x) * dW + g(x) * dg(x) * (dW**2 - dt)


STRATONOVICH = {"calculus": "stratonovich"}
WRONG = {
    "sign": (elementwise(weighted(-0.5)), {}, "the term g'g has the wrong sign"),
    "digit": (elementwise(weighted(0.49)), {}, "has 0.98 times Milstein's weight"),
    "tamed": (elementwise(tamed(weighted(1))), {}, "twice Milstein's weight"),
    "stratonovich": (elementwise(stratonovich(0.25)), STRATONOVICH, "half of Milstein's weight"),
    "matrix": (with_a_matrix(1, 1), {}, "twice Milstein's weight"),
    "products": (with_a_matrix(0.5, 1), {}, "twice Milstein's weight, in dW_i dW_j"),
    "without g": (
        elementwise(lambda f, g, dg, h, w: f * h + g * w + dg * (w**2 - h) / 2),
        {},
        "is not Milstein's, nor a multiple",
    ),
}
RIGHT = {
    "plain": (elementwise(weighted(0.5)), {}, "pass"),
    "tamed": (elementwise(tamed(weighted(0.5))), {}, "pass"),
    "stratonovich": (elementwise(stratonovich(0.5)), STRATONOVICH, "pass"),
    "implicit": (implicit, {}, "pass"),
    "randomised": (randomised, {}, "pass"),
    "matrix": (with_a_matrix(0.5, 0.5), {}, "pass"),
    "squares alone": (with_a_matrix(0.5, 0), {}, "pass"),
    "euler": (elementwise(weighted(0)), {}, "skipped"),
    "balanced euler": (elementwise(balanced(weighted(0))), {}, "skipped"),
    "converted euler": (elementwise(stratonovich(0)), STRATONOVICH, "skipped"),
    "coins": (with_coins, {}, "skipped"),
}


def cases(names):
    slow = ("matrix", "products", "squares alone", "randomised")
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


@pytest.mark.parametrize("name", cases(WRONG))
def test_a_wrong_weight_is_named(name, seed):
    solve, options, says = WRONG[name]
    (finding,) = randem.check(solve, only=CHECK, seed=seed, profile="quick", **options).checks
    assert (finding.verdict, says in finding.message) == ("fail", True), finding.message


@pytest.mark.parametrize("name", cases(RIGHT))
def test_a_right_or_absent_term_is_no_fault(name, seed):
    solve, options, verdict = RIGHT[name]
    (finding,) = randem.check(solve, only=CHECK, seed=seed, **options).checks
    assert finding.verdict == verdict, finding.message


@pytest.mark.slow
def test_it_fails_by_default_and_again_when_repeated(tmp_path, project, root):
    report = tmp_path / "report.json"
    result = randem.check(
        f"{root}/tests/test_milstein_weight.py:without_half", profile="quick", json=report
    )
    assert [finding.id for finding in result.checks if finding.verdict == "fail"] == [CHECK]
    assert "the term g'g has twice Milstein's weight" in result.checks[0].message
    assert checking.replay(str(report), print).checks[0].message == result.checks[0].message
    _, *words = shlex.split(commands.again(result, result.checks[0]))
    assert "twice Milstein's weight" in project.randem(*words, code=1)


@pytest.mark.slow
def test_a_claim_lifts_it(seed):
    assert randem.check(without_half, strong_order=0.5, profile="quick", seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "verdict"), [(0.5, "pass"), (1, "fail")])
def test_an_equation_is_no_claim(weight, verdict, seed):
    solve, equation = elementwise(weighted(weight)), "dX = -X dt + X/2 dW"
    (finding,) = randem.check(solve, equation=equation, only=CHECK, seed=seed).checks
    assert finding.verdict == verdict, finding.message
