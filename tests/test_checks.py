"""The rules of a run: a control for every check, the budget, verdicts and what is skipped."""

import re
from dataclasses import replace

import numpy as np
import pytest

import randem
from randem import claims
from randem.options import CLAIMS, Options
from randem.runner.declare import DECLARED
from tests.controls import (
    ADAPTIVE_CONTROLS,
    CONTROLS,
    GENERAL_CONTROLS,
    GOLDEN,
    ONE_TAU,
    scaled_drift,
)
from tests.zoo import adaptive, general, unseedable
from tests.zoo.paper import correct
from tests.zoo.paper.parts import loop, scheme, shape


def heun(drift, x0, times, dW):
    def step(j, t, h, x):
        slope = drift(t, x)
        return x + h * (slope + drift(t + h, x + h * slope + dW[:, j])) / 2 + dW[:, j]

    return loop(x0, times, step)


@pytest.mark.parametrize("id", claims.catalogue())
def test_every_check_rejects_its_control(id, seed):
    if id in GENERAL_CONTROLS:
        entry = next(entry for entry in general.FAULTY if entry.name == GENERAL_CONTROLS[id])
        solve, claim = entry.solve, entry.options
    elif id in ADAPTIVE_CONTROLS:
        entry = next(entry for entry in adaptive.FAULTY if entry.name == ADAPTIVE_CONTROLS[id])
        solve, claim = entry.solve, entry.options | {"adaptive": True}
    else:
        solve, claim = CONTROLS[id], {"claim": claims.catalogue()[id].claims[0]}
    (finding,) = randem.check(solve, profile="quick", seed=seed, only=id, **claim).checks
    assert (finding.id, finding.verdict) == (id, "fail"), finding.message


@pytest.mark.parametrize(("solve", "id"), [(heun, "order.time"), (GOLDEN, "order.worst-case")])
def test_deterministic_methods_miss_the_rate(solve, id, seed):
    result = randem.check(solve, "rate", "quick", seed)
    assert (result.verdict, result.checks[0].id) == ("fail", id)


@pytest.mark.parametrize("claim", CLAIMS)
def test_the_checks_share_one_budget_whichever_run(claim):
    whole = Options.from_arguments({"claim": claim, "false_alarm": 1e-3})
    assert claims.level(whole) * len(claims.selected(whole)) == pytest.approx(1e-3)
    assert claims.level(replace(whole, only=("order.time",))) == claims.level(whole)


def test_a_seed_fixes_the_findings_whichever_checks_run():
    whole = {f.id: f for f in randem.check(correct.plain, profile="quick", seed=5).checks}
    for seed in (5, 6):
        (alone,) = randem.check(correct.plain, profile="quick", seed=seed, only="tau.law").checks
        assert (alone == whole["tau.law"]) == (seed == 5)


def test_the_built_in_scheme_passes_with_and_without_its_defaults(seed):
    result = randem.check(randem.solve, profile="quick", seed=seed)
    assert result.verdict == "pass"
    assert [f.id for f in result.checks if f.verdict == "skipped"] == ["solution.law"]


def test_noise_that_cannot_be_recovered_is_inconclusive():
    def unseeded(drift, x0, times):
        return correct.draws_everything(drift, x0, times, unseedable())

    result = randem.check(unseeded, profile="quick")
    found = {f.id: f for f in result.checks}
    assert result.verdict == found["step.replay"].verdict == "inconclusive"
    assert "cannot be recovered" in found["step.replay"].message
    assert found["noise.law"].verdict == found["tau.law"].verdict == "pass"
    assert any("may give other figures" in note for note in result.notes)


def test_wrong_noise_is_not_blamed_on_tau(seed):
    only = ["noise.scale", "tau.independent-noise"]
    result = randem.check(CONTROLS["noise.scale"], profile="quick", seed=seed, only=only)
    assert [finding.verdict for finding in result.checks] == ["fail", "pass"]


@pytest.mark.parametrize(("given", "verdict"), [(True, "pass"), (False, "inconclusive")])
def test_a_first_call_that_draws_differently_is_no_fault(given, verdict):
    shapes = set()

    def warms_up(drift, x0, times, dW, rng):
        if shape(x0, times) not in shapes:
            shapes.add(shape(x0, times))
            rng.random()
        return randem.solve(drift, x0, times, dW, rng=rng)

    def draws_its_noise(drift, x0, times, rng):
        return warms_up(drift, x0, times, None, rng)

    solve = warms_up if given else draws_its_noise
    assert randem.check(solve, profile="quick").verdict == verdict


def test_a_run_of_skipped_checks_is_no_pass():
    assert randem.check(correct.plain, only="noise.law").verdict == "inconclusive"


def test_a_counterexample_is_shrunk():
    def late_slip(drift, x0, times, dW, rng):
        dW[:, 5:] *= 1.001
        return scheme(drift, x0, times, dW, rng)

    case = randem.check(late_slip, only="step.replay").checks[0].counterexample
    assert (case["n"], case["d"], case["paths"], case["formula"]) == (6, 1, 1, "f(t, x) = 0")


@pytest.mark.parametrize(("solve", "verdict"), [(scaled_drift, "pass"), (correct.plain, "fail")])
def test_an_expected_failure_must_fail(solve, verdict):
    only = {"only": "step.replay", "expect_fail": "step.replay=known"}
    result = randem.check(solve, profile="quick", **only)
    assert (result.verdict, result.checks[0].expected_failure) == (verdict, "known")


def failures(result):
    return [finding.id for finding in result.checks if finding.verdict == "fail"]


def loud_noise_and_one_tau(drift, x0, times, rng):
    dW = 1.1 * np.sqrt(times[1] - times[0]) * rng.standard_normal(shape(x0, times))
    return ONE_TAU(drift, x0, times, dW, rng)


def loud_noise_and_scaled_drift(drift, x0, times, rng):
    return CONTROLS["noise.scale"](lambda t, x: 1.1 * drift(t, x), x0, times, rng)


@pytest.mark.parametrize(
    ("solve", "ids"),
    [
        (loud_noise_and_one_tau, ["noise.scale", "tau.independent-steps"]),
        (loud_noise_and_scaled_drift, ["step.replay", "noise.scale"]),
    ],
)
def test_two_faults_are_two_failures(solve, ids, seed):
    result = randem.check(solve, profile="quick", seed=seed)
    assert sorted(failures(result)) == sorted(ids)
    assert sorted(re.findall(r"FAIL  (.*)", str(result))) == sorted(ids)


def test_one_fault_is_one_failure():
    root = "tau.independent-steps"
    result = randem.check(ONE_TAU, profile="quick")
    found = {finding.id: finding for finding in result.checks}
    assert failures(result) == [root]
    for id in ("tau.law", "quadrature.variance", "order.time"):
        assert (found[id].verdict, found[id].follows) == ("skipped", root)
    assert "Measured with that fault: Order 0.2" in str(result)


def test_a_check_on_its_own_does_not_blame_tau_for_what_another_finds():
    (finding,) = randem.check(ONE_TAU, profile="quick", only="tau.law").checks
    assert (finding.verdict, finding.follows) == ("fail", "tau.independent-steps")
    assert "not uniform" not in finding.message


def test_a_check_that_waits_makes_no_call():
    calls = []

    def counted(drift, x0, times, dW, rng):
        calls.append(len(x0))
        return scaled_drift(drift, x0, times, dW, rng)

    randem.check(counted, profile="quick", only="step.replay")
    alone = len(calls)
    waiting = ["tau.law", "quadrature.variance", "martingale.increments", "order.space"]
    randem.check(counted, profile="quick", only=["step.replay", *waiting])
    assert len(calls) == 2 * alone


def raises(error):
    def solve(drift, x0, times):
        raise error

    return solve


@pytest.mark.parametrize(
    ("solve", "hinted"),
    [
        (lambda drift, x0, times: np.ones((len(times), 1)) * float(x0[0]), True),
        (raises(ImportError("cannot import name 'shape'")), False),
        (raises(ValueError("no licence")), False),
    ],
)
def test_a_crash_is_one_failure_with_a_hint_only_where_it_could_help(solve, hinted):
    result = randem.check(solve)
    assert (result.verdict, failures(result)) == ("fail", ["interface.output"])
    assert ("--per-path" in result.checks[0].message) == hinted


@pytest.mark.parametrize(
    ("solve", "id", "verdict"),
    [
        (correct.plain, "interface.output", "pass"),
        (scaled_drift, "step.replay", "fail"),
        (correct.plain, "noise.law", "inconclusive"),
    ],
)
def test_only_a_pass_is_true_and_a_result_shows_as_its_report(solve, id, verdict):
    result = randem.check(solve, only=id)
    assert (result.verdict, bool(result)) == (verdict, verdict == "pass")
    assert str(result) == repr(result)
    assert str(result).splitlines()[-1].startswith(verdict.upper())
    assert re.fullmatch(
        r'<iframe sandbox srcdoc="[^"]*<h1>[^"]*" [^<]*</iframe>', result._repr_html_()
    )


def test_every_premise_exists():
    for id, check in claims.catalogue().items():
        assert all(replace(check, premises=[p]).premise_ids for p in check.premises), id


@pytest.mark.parametrize("equation", [False, True])
def test_the_order_of_the_checks_is_not_that_of_the_imports(monkeypatch, equation):
    expected = list(claims.catalogue(equation))
    known = claims.STAND_INS["equation"] if equation else claims.DECLARED
    backwards = dict(sorted(known.items(), key=lambda item: item[1].judge.__module__, reverse=True))
    monkeypatch.setattr(claims, "DECLARED", backwards)
    monkeypatch.setattr(claims, "STAND_INS", {"equation": backwards})
    assert list(claims.catalogue(equation)) == expected


def test_the_options_may_decide_whether_a_claim_lists_a_check(monkeypatch):
    check = claims.catalogue()["order.space"]
    monkeypatch.setattr(check, "when", lambda options: options.profile == "quick")
    assert "order.space" in claims.selected(Options(profile="quick"))
    assert "order.space" not in claims.selected(Options(profile="standard"))


def test_the_new_check_in_the_docs_works(root, monkeypatch):
    page = (root / "docs/contributing.md").read_text()
    source = re.search(r"```python\n(# randem/replay/.*?)```", page, re.DOTALL)[1]
    assert len(source.splitlines()) < 30
    monkeypatch.setitem(DECLARED, "paths.apart", None)  # so that it is taken out again
    exec(source, {})
    assert "paths.apart" not in claims.catalogue(equation=True)

    def pulled_together(drift, x0, times, dW, rng):
        return scheme(lambda t, x: drift(t, x.mean(axis=0) + 0 * x), x0, times, dW, rng)

    solvers = {"pass": correct.plain, "fail": pulled_together, "skipped": correct.fresh_entropy}
    for verdict, solve in solvers.items():
        assert randem.check(solve, only="paths.apart").checks[0].verdict == verdict
    (_, waiting) = randem.check(pulled_together, only=["step.replay", "paths.apart"]).checks
    assert waiting.follows == "step.replay"
