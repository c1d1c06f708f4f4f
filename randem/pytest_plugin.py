"""Options, report files and a summary for `parametrize_with_checks`.

Every pytest run imports this module, with whatever version of pytest. So it loads nothing heavy
until a check has run, uses only what old versions have too, and looks into no object of a test.
"""

from __future__ import annotations

import sys
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pytest

from randem import options
from randem.arguments import UsageError

overrides: dict[str, Any] = {}  # options from pytest's command line, read by the checks


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("randem", "checks of SDE solvers")
    group.addoption("--randem-seed", metavar="N|random", help="the seed of randem's checks")
    group.addoption("--randem-profile", choices=list(options.PROFILES), help="the sample sizes")
    for kind in options.FORMATS:
        group.addoption(f"--randem-{kind}", metavar="FILE", help=f"write a {kind} report")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    worker = getattr(config, "workerinput", {})
    seed = worker.get("randem_seed", config.option.randem_seed)
    files = {kind: getattr(config.option, f"randem_{kind}") for kind in options.FORMATS}
    files = {kind: Path(path).absolute() for kind, path in files.items() if path is not None}
    try:
        config.option.randem_seed = None if seed is None else options.seed_of(seed)
        if files:
            from randem.report.files import refuse_unwritable

            refuse_unwritable(files.values())
    except UsageError as error:
        raise pytest.UsageError(f"randem: {error}") from None
    given = {"seed": config.option.randem_seed, "profile": config.option.randem_profile}
    # This run may be inside another, whose overrides are put back. Cleanups run last to first.
    config.add_cleanup(partial(overrides.update, overrides.copy()))
    config.add_cleanup(overrides.clear)
    overrides.clear()
    overrides.update({name: value for name, value in given.items() if value is not None})
    overrides["random_seed"] = worker.get("randem_random", options.seed_of("random"))
    if not worker:
        config.pluginmanager.register(_Collector(files))


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    """A random seed is drawn once, for all of pytest-xdist's workers."""
    node.workerinput["randem_seed"] = node.config.option.randem_seed
    node.workerinput["randem_random"] = overrides["random_seed"]


def pytest_report_header(config: pytest.Config) -> str | None:
    return None if config.option.randem_seed is None else f"randem seed: {overrides['seed']}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: Any) -> Generator[None, Any, None]:
    """Attach the result of a check to pytest's report on its case, for `_Collector` to find."""
    outcome = yield
    check: Any = getattr(getattr(item, "callspec", None), "params", {}).get("check")
    ours = getattr(sys.modules.get("randem.testing"), "_Check", None)
    if type(check) is ours and call.when == "call" and (data := check.randem_result):
        outcome.get_result().randem = check.id, data  # plain data, so it travels from a worker


class _Collector:
    """Joins the cases of each decorated test into one result."""

    def __init__(self, files: dict[str, Path]) -> None:
        self.files = files
        self.parts: dict[str, dict[str, Any]] = {}  # by test and check
        self.results: dict[str, Any] = {}

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if case := getattr(report, "randem", None):
            test = report.nodeid.partition("[")[0]
            id, data = case
            self.parts.setdefault(test, {})[id] = data

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        for test, parts in sorted(self.parts.items()):
            from randem.claims import ordered
            from randem.report import files, stored

            cases = [stored.from_data(part) for part in parts.values()]
            each = (finding for case in cases for finding in case.checks)
            findings = ordered(each, "equation" in cases[0].scope)
            result = replace(cases[0], checks=findings)
            # Cases may have skipped for a failure whose own case was left out, as by -k.
            if any(finding.blocks and finding.id not in parts for finding in findings):
                session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
            suffix = f"-{len(self.results) + 1}" if len(self.parts) > 1 else ""
            paths = {kind: p.with_stem(p.stem + suffix) for kind, p in self.files.items()}
            files.write(result, paths)
            self.results[test] = result, "".join(f" -> {path.name}" for path in paths.values())

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.results:
            from randem.report.escaping import printable
            from randem.report.text import headline

            terminalreporter.section("randem")
            for test, (result, written) in self.results.items():
                terminalreporter.write_line(printable(f"{test}: {headline(result)}{written}"))
