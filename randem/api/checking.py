"""`randem check` and `randem replay`."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir, suppress
from dataclasses import replace
from typing import Any

from randem import claims, progress
from randem.api import replaying
from randem.api.runs import calling, running
from randem.arguments import UsageError
from randem.equations.equation import Equation
from randem.identity import orders_of
from randem.opening import targets
from randem.options import FALSE_ALARM, Options
from randem.reading.bindings import Bind
from randem.report import files, identity, text
from randem.report.files import File
from randem.runner import Result
from randem.runner.run import Run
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


def check(
    candidate: Any = None,
    claim: str | None = None,
    profile: str = "standard",
    seed: int | str | None = None,
    false_alarm: float = FALSE_ALARM,
    *,
    strong_order: float | None = None,
    weak_order: float | None = None,
    adaptive: bool = False,
    noise: str | None = None,
    calculus: str | None = None,
    grid: str | None = None,
    assume: str | Iterable[str] | None = None,
    equation: Equation | str | None = None,
    bind: Bind = None,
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
    """Judge a solver against a claim, or recorded paths against an equation. This runs the solver.

    Args:
        candidate: A function, a method, a library's solver, or a TARGET such as "file.py:solve",
            "file.py:Class.method", "script.py" or "notebook.ipynb:X". Or
            recorded paths: an array, a tuple or a dict of variables, a DataFrame, or the name of a
            .npy, .npz or .csv file.
        claim: "randomised-euler", "euler" or "rate". The first is the default, but a function
            that is read is held to weak order 1, and to strong order 0.5 if it takes its noise.
        profile: The sample sizes: "quick", "standard" or "thorough".
        seed: An integer that fixes the findings, 0 by default, or "random".
        false_alarm: The most that the chance of failing a correct solver may be.
        strong_order, weak_order: Claims on smooth equations, in place of `claim`: 0.5, 1 or 1.5,
            and 1 or 2.
        adaptive: A claim of its own: it takes a tolerance, and converges along a Brownian path.
        noise: The kind: "constant", "additive", "scalar", "diagonal", "commutative" or "general".
        calculus: "ito" or "stratonovich": the equation that it solves.
        grid: "uniform", "any" if its steps may differ in size, or "backward" for decreasing times.
        assume: Any of "autonomous", "square" (m = d), "diagonal" and "positive" (of g).
        equation: Judge it on this equation alone, which it may have built in: text such as
            "dS = mu S dt + sigma S dW", an `Equation`, or the TARGET of one.
        bind: For some parameters of a function, a role such as "n", a value, or a strategy.
            For recorded paths, the equation's parameters, and "dt", "T" or "times".
        per_path: The function solves one path a call.
        dim: The only dimension to try.
        command: A program that speaks the process protocol, in place of `candidate`.
        own_noise: That program, or a library's solver, draws its own noise.
        timeout: Seconds for one call. With it, a function runs in a process of its own.
        only: The ids of the checks to run.
        expect_fail: Ids of checks that must fail, or a mapping from those to reasons.
        workers, scheduler: Share the work among local processes, or on a Dask cluster.
        json, junit, html, markdown: Files for reports in these formats.

    Returns:
        A `verdict`, "pass", "fail" or "inconclusive", and the `checks`, each with an `id`, a
        `verdict` and a `message`, the root cause first. It is true only for a pass.

    >>> def midpoint(drift, x0, times, dW):
    ...     X = [x0]
    ...     for j, h in enumerate(times[1:] - times[:-1]):
    ...         X.append(X[j] + h * drift(times[j] + h / 2, X[j]) + dW[:, j])
    ...     return np.stack(X, axis=1)
    >>> result = check(midpoint, claim="euler", profile="quick")
    >>> bool(result), "at the midpoint of each step" in result.checks[0].message
    (False, True)
    """
    arguments = dict(locals())
    options = Options.from_arguments(arguments)
    how = calling(arguments)
    reports = {"json": json, "junit": junit, "html": html, "markdown": markdown}
    files.refuse_unwritable(reports.values(), [candidate, equation, *str(command).split()])
    with running(candidate, options, how, equation, workers=workers, scheduler=scheduler) as run:
        result = _judged(run, options)
    files.write(result, reports)
    return result


def replay(report: str, announce: Callable[[str], None]) -> Result | None:
    """Rerun the checks that kept a stored run from passing. Returns None if there are none.

    `announce` is told what is about to run, since a report can name any command.
    """
    from randem.report import stored

    old, stored_folder = stored.read(report)
    candidate = old.candidate
    findings = replaying.open_findings(old)
    if not findings:
        announce(f"Nothing to replay: no check of {candidate.name} failed.")
        return None
    replaying.require_repeatable(old, report)
    options = replaying.options_of(old, findings)
    counterexample = replaying.first_counterexample(findings, report)

    with chdir(replaying.folder_to_run_in(candidate, stored_folder)):
        code = f"the command {candidate.command}" if candidate.command else candidate.target
        announce(f"About to run {code} in {os.getcwd()}, with seed {old.seed}.")
        old_version = old.versions.get("randem")
        if old_version != VERSION:
            announce(f"The report is from randem {old_version}, so the figures may differ.")
        with running(candidate.target, options, calling(vars(candidate)), options.equation) as run:
            run.session.stored = counterexample
            return _judged(run, options)


def _judged(run: Run, options: Options) -> Result:
    """The result of all checks of a run. `options` are as the user gave them."""
    try:
        for id in progress.through("checking", run.ids):
            run.finding(id)
    except KeyboardInterrupt as interrupt:
        settled = run.result(id for id in run.ids if id in run.found)
        interrupt.add_note(text.check(settled, interrupted_of=len(run.ids)))
        raise
    result = run.result(run.ids, Report)
    asked_for_nothing = not (options.claimed or options.only or options.equation)
    if result and result.candidate.reading and asked_for_nothing:
        # The function has passed only the least of claims, so say what else it reaches.
        return replace(result, notes=(*result.notes, identity.as_note(orders_of(run))))
    return result


def options_for(candidate: Any, options: Options, how: Mapping[str, Any], equation: Any) -> Options:
    """The options that a run will have, from which pytest lists the checks before any is run.

    They depend on the candidate only if it has to be read, and only then is it opened.
    """
    if not (how["bind"] or equation) and targets.is_read(candidate) is False:
        return options
    of_all_checks = replace(options, only=(), expect_fail={})
    with suppress(UsageError), running(candidate, of_all_checks, how, equation) as run:
        return claims.fitted(options, run.session.candidate.traits, run.session.stated)
    return options  # each check will raise the error
