"""For users' test suites: the checks as pytest cases, and statistical assertions."""

import atexit
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

from randem.api import checking
from randem.assertions import assert_martingale_increments, assert_mean_zero, assert_order
from randem.checks import claims
from randem.checks.finding import Verdict
from randem.checks.run import Run
from randem.options import FALSE_ALARM, Options
from randem.report import stored, text

__all__ = [
    "assert_martingale_increments",
    "assert_mean_zero",
    "assert_order",
    "parametrize_with_checks",
]


class CheckFailed(AssertionError):
    """The only outcome that an expected failure excuses."""


class Inconclusive(AssertionError):
    pass


class _Check:
    def __init__(self, id: str, start: Callable[[], Run]) -> None:
        self.id, self._start = id, start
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
        if finding.verdict == Verdict.INCONCLUSIVE:
            raise Inconclusive(f"{self.id} is inconclusive: {text.message(finding)}")

    def __repr__(self) -> str:
        return f"<randem check {self.id}>"


def parametrize_with_checks(
    candidate: Callable[..., Any] | str | None = None,
    claim: str | None = None,
    profile: str = "standard",
    seed: int | str | None = None,
    false_alarm: float = FALSE_ALARM,
    *,
    strong_order: float | None = None,
    weak_order: float | None = None,
    noise: str | None = None,
    calculus: str | None = None,
    grid: str | None = None,
    per_path: bool = False,
    dim: int | None = None,
    command: str | None = None,
    own_noise: bool = False,
    timeout: float | None = None,
    only: str | Iterable[str] | None = None,
    expect_fail: str | Iterable[str] | Mapping[str, str] | None = None,
) -> Any:
    """Turn a test with a parameter `check` into one pytest case for each check of the claim.

    The options are those of `randem.check`. The cases share one false-alarm budget and, within a
    process, their measurements. An inconclusive check fails its case, and one that waits for
    another's failure skips. `expect_fail` maps ids to reasons; such a case fails if it passes.
    """
    import pytest

    from randem.pytest_plugin import overrides

    options = Options.validated(
        claim,
        profile,
        seed,
        false_alarm,
        only,
        expect_fail,
        strong_order=strong_order,
        weak_order=weak_order,
        noise=noise,
        calculus=calculus,
        grid=grid,
    )
    if seed == "random":
        options = replace(options, seed=overrides.get("random_seed", options.seed))
    options = replace(options, **{k: overrides[k] for k in ("seed", "profile") if k in overrides})
    how = checking.calling(command, own_noise, per_path, dim, timeout)

    @cache
    def start() -> Run:
        stack = ExitStack()
        atexit.register(stack.close)
        return stack.enter_context(checking.running(candidate, options, how))

    def case(id: str) -> Any:
        reason = options.expect_fail.get(id)
        xfail = pytest.mark.xfail(reason=reason or "", raises=CheckFailed, strict=True)
        return pytest.param(_Check(id, start), id=id, marks=[] if reason is None else [xfail])

    return pytest.mark.parametrize("check", [case(id) for id in claims.selected(options)])
