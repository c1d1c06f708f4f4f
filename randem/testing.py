"""For users' test suites: the checks as pytest cases, and statistical assertions."""

import atexit
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

from randem import claims
from randem.api import checking, runs
from randem.assertions import assert_martingale_increments, assert_mean_zero, assert_order
from randem.options import FALSE_ALARM, FORMATS, Options
from randem.report import stored, text
from randem.runner import Verdict
from randem.runner.run import Run

__all__ = [
    "assert_martingale_increments",
    "assert_mean_zero",
    "assert_order",
    "parametrize_with_checks",
]


class CheckFailed(AssertionError):
    """The only outcome that an expected failure excuses."""


class CheckInconclusive(AssertionError):
    """The check could not be settled, which fails its case."""


class _Check:
    """One pytest case. `start` gives the run that all cases of its test share."""

    def __init__(self, id: str, start: Callable[[], Run]) -> None:
        self.id = id
        self._start = start
        self.randem_result: dict[str, Any] | None = None  # for the plugin

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        run = self._start()
        finding = run.finding(self.id)
        result = run.result(id for id in run.ids if id in (self.id, finding.follows))
        self.randem_result = stored.to_data(result)
        if finding.verdict == Verdict.SKIPPED:
            pytest.skip(finding.message)
        if finding.verdict == Verdict.FAIL:
            raise CheckFailed(f"{self.id}: {text.in_full(result, finding)}")
        if finding.follows:
            pytest.skip(finding.message)
        if finding.expected_failure is None and self.id in run.session.options.expect_fail:
            pytest.skip("It passes, although it was named with an expected failure before it.")
        if finding.verdict == Verdict.INCONCLUSIVE:
            raise CheckInconclusive(f"{self.id} is inconclusive: {text.message(finding)}")

    def __repr__(self) -> str:
        return f"<randem check {self.id}>"


def parametrize_with_checks(
    candidate: Any = None,
    claim: str | None = None,
    profile: str = "standard",
    seed: int | str | None = None,
    false_alarm: float = FALSE_ALARM,
    **others: Any,
) -> Any:
    """Turn a test with a parameter `check` into one pytest case for each check of the claim.

    The cases share one false-alarm budget and, within a process, their measurements. An
    inconclusive check fails its case, and one that waits for another's failure skips.

    Args:
        candidate, claim, profile, seed, false_alarm: As in `randem.check`.
        others: Its further arguments, but for those of workers and report files.

    Returns:
        A decorator. The test calls its `check`, which takes no arguments.

    >>> @parametrize_with_checks(randem.solve, only=["step.replay", "tau.law"])
    ... def test_solver(check):
    ...     check()
    >>> [case.id for case in test_solver.pytestmark[0].args[1]]
    ['step.replay', 'tau.law']
    """
    import pytest

    from randem.pytest_plugin import overrides

    signature = inspect.signature(checking.check)
    call = signature.bind(candidate, claim, profile, seed, false_alarm, **others)
    if elsewhere := others.keys() & {"workers", "scheduler", *FORMATS}:
        raise TypeError(f"{elsewhere.pop()} is for randem.check. Use pytest's own options here")
    call.apply_defaults()
    options = Options.from_arguments(call.arguments)
    how = runs.calling(call.arguments)
    equation = call.arguments["equation"]
    if seed == "random":
        options = replace(options, seed=overrides.get("random_seed", options.seed))
    options = replace(options, **{k: overrides[k] for k in ("seed", "profile") if k in overrides})

    @cache
    def start() -> Run:
        stack = ExitStack()
        atexit.register(stack.close)
        return stack.enter_context(runs.running(candidate, options, how, equation))

    def case(id: str) -> Any:
        reason = options.expect_fail.get(id)
        xfail = pytest.mark.xfail(reason=reason or "", raises=CheckFailed, strict=True)
        return pytest.param(_Check(id, start), id=id, marks=[] if reason is None else [xfail])

    ids = claims.selected(checking.options_for(candidate, options, how, equation))
    return pytest.mark.parametrize("check", [case(id) for id in ids])
