"""`randem check` and `randem replay`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from randem.api import progress
from randem.arguments import UsageError
from randem.candidates import runtime, targets
from randem.candidates.base import Candidate
from randem.candidates.opening import open_candidate
from randem.candidates.process import ProcessCandidate
from randem.checks import claims
from randem.checks.finding import Result, Target, Verdict
from randem.checks.run import Run, versions
from randem.observe.cases import Case
from randem.observe.scenes import Scene
from randem.observe.session import Session
from randem.options import FALSE_ALARM, ORDER, RATE, Options
from randem.report import files, text
from randem.report.files import File
from randem.studies.pool import Pool
from randem.version import VERSION


class Report(Result):
    """A result that prints as in a terminal, and shows as its page in a notebook."""

    def __repr__(self) -> str:
        return text.check(self)

    def _repr_html_(self) -> str:
        from randem.report import html

        # In a frame, the page's styles leave the notebook alone.
        page = html.render(self).replace("&", "&amp;").replace('"', "&quot;")
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 40em"></iframe>'


def calling(
    command: str | None, own_noise: bool, per_path: bool, dim: int | None, timeout: float | None
) -> dict[str, Any]:
    """How to call a candidate, as arguments for both `open_candidate` and `Target`."""
    how = {"command": command, "own_noise": bool(own_noise), "per_path": bool(per_path)}
    return {**how, "dim": dim, "timeout": timeout}


def _preloading(candidate: Candidate, options: Options) -> AbstractContextManager[None]:
    """The slow imports that the claim will need, in that order, if a process keeps us waiting."""
    if not isinstance(candidate, ProcessCandidate):
        return nullcontext()
    modules = [] if options.claim == RATE else ["randem.strategies"]
    modules += ["scipy.special", "scipy.fft"]
    return runtime.meanwhile([*(partial(import_module, name) for name in modules), versions])


@contextmanager
def running(candidate: Any, options: Options, how: Mapping[str, Any], **pool: Any) -> Iterator[Run]:
    ids = claims.selected(options)
    kernel = options.claim != ORDER  # smooth equations have few terms
    opening = open_candidate(
        candidate, noise=options.general_noise, calculus=options.calculus, kernel=kernel, **how
    )
    with opening as opened, Pool(**pool) as workers, _preloading(opened, options):
        claims.refuse_contradictions(options, opened.traits)
        target = candidate if isinstance(candidate, str) else targets.locate(candidate)
        described = Target(how["command"] or target or targets.name(candidate), target, **how)
        session = Session(opened, options, claims.level(options), workers)
        try:
            yield Run(session, described, ids)
        finally:
            session.cache.clear()  # its samples are large, and some refer back to it


def check(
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
    workers: int = 1,
    scheduler: str | None = None,
    json: File = None,
    junit: File = None,
    html: File = None,
    markdown: File = None,
) -> Result:
    """Judge a solver: a function, a TARGET string, or a program named by `command`.

    It is held to the `claim`, "randomised-euler" by default, or else to a `strong_order` or
    `weak_order` on smooth equations with that kind of `noise`.

    The result has a `verdict`, "pass", "fail" or "inconclusive", and `checks`, each with an `id`,
    a `verdict` and a `message`, the root cause first. It is true only for a pass. A correct
    candidate fails with chance at most `false_alarm`. Bad arguments raise ValueError. Checking a
    candidate runs its code.
    """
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
    how = calling(command, own_noise, per_path, dim, timeout)
    reports = {"json": json, "junit": junit, "html": html, "markdown": markdown}
    files.refuse_unwritable(reports.values(), [candidate, *str(command).split()])
    result = _judge(candidate, options, how, workers=workers, scheduler=scheduler)
    files.write(result, reports)
    return result


def _judge(
    candidate: Any,
    options: Options,
    how: Mapping[str, Any],
    case: Case | Scene | None = None,
    **pool: Any,
) -> Result:
    with running(candidate, options, how, **pool) as run:
        run.session.stored_case = case
        for count, id in enumerate(run.ids, 1):
            progress.tell(f"[{count}/{len(run.ids)}] {id}")
            run.finding(id)
        return run.result(run.ids, Report)


def replay(report: str, announce: Callable[[str], None]) -> Result | None:
    """Rerun the checks that kept a stored run from passing, if there are any."""
    from randem.report import stored

    old, folder = stored.read(report)
    open_ones = [f for f in old.checks if f.blocks or f.verdict == Verdict.INCONCLUSIVE]
    who = old.candidate
    if not open_ones:
        announce(f"Nothing to replay: no check of {who.name} failed.")
        return None
    if not (who.target or who.command):
        raise UsageError(
            f"{report!r} is of {who.name}, which was not a module's own function and cannot be "
            "imported. Define it at the top level of a file"
        )
    expected = {f.id: f.expected_failure for f in open_ones if f.expected_failure is not None}
    ids = [finding.id for finding in open_ones]
    claim, kind = (None, Scene) if old.claim == ORDER else (old.claim, Case)
    options = Options.validated(
        claim, old.profile, old.seed, old.false_alarm, ids, expected, **old.scope
    )
    try:
        case = next((kind.from_data(f.counterexample) for f in open_ones if f.counterexample), None)
    except (KeyError, TypeError, ValueError) as error:
        raise UsageError(f"{report!r} holds a damaged counterexample: {error}") from None
    words = [who.target.rpartition(":")[0]] if who.target else str(who.command).split()
    # A report that was moved, as from a CI job, no longer leads back to its project.
    here, there = (sum(os.path.isfile(base / word) for word in words) for base in (Path(), folder))
    with chdir(folder if folder.is_dir() and there >= here else "."):
        what = f"the command {who.command}" if who.command else who.target
        announce(f"About to run {what} in {os.getcwd()}, with seed {old.seed}.")
        if (version := old.versions.get("randem")) != VERSION:
            announce(f"The report is from randem {version}, so the figures may differ.")
        how = calling(who.command, who.own_noise, who.per_path, who.dim, who.timeout)
        return _judge(who.target, options, how, case)
