"""A known fault is excused, and hides no other."""

import pytest

import randem
from tests.zoo.paper import correct

ROOT = "tau.independent-steps"
CONSEQUENCES = ["quadrature.variance", "order.time"]


def one_tau(drift, x0, times, dW, rng):
    tau = rng.random((len(x0), 1)).repeat(len(times) - 1, axis=1)
    return randem.solve(drift, x0, times, dW, tau=tau)


def judged(solve, expected, only):
    result = randem.check(solve, profile="quick", expect_fail=expected, only=only)
    return result, {finding.id: finding for finding in result.checks}


def test_an_expected_failure_must_fail():
    result, _ = judged(correct.plain, "step.replay=known", "step.replay")
    assert (result.verdict, result.checks[0].expected_failure) == ("fail", "known")


def test_an_order_that_falls_behind_an_expected_failure_is_no_pass():
    result, found = judged(one_tau, ROOT, [ROOT, "tau.law", "order.time", "order.space"])
    assert result.verdict == "inconclusive"
    assert found["order.space"].verdict == "pass"
    assert found["order.time"].verdict == "inconclusive"
    assert "Order 0.2" in found["order.time"].message
    assert "--expect-fail order.time" in found["order.time"].message
    assert (found["tau.law"].verdict, found["tau.law"].follows) == ("skipped", ROOT)


def test_naming_the_consequences_accepts_them_and_one_that_passes_does_no_harm():
    named = [ROOT, *CONSEQUENCES, "quadrature.unbiased"]
    result, found = judged(one_tau, named, named)
    assert result.verdict == "pass"
    assert [found[id].verdict for id in named] == ["fail", "fail", "fail", "pass"]


@pytest.mark.parametrize("named", [[], ["order.time"]])
def test_an_expected_crash_leaves_the_run_inconclusive(named):
    def crashes(drift, x0, times, dW):
        raise ValueError("no licence")

    result, found = judged(crashes, ["interface.output", *named], [])
    assert result.verdict == "inconclusive"
    assert "cannot be judged while interface.output fails" in found["order.time"].message
