"""`randem check` and `randem replay`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from randem import advice, claims, progress, recorded, threads
from randem.api import loading, recordings, studies
from randem.arguments import UsageError
from randem.equations import Problem
from randem.equations.equation import Equation
from randem.equations.text import tokens
from randem.identity import orders_of
from randem.opening import targets
from randem.opening.candidates import Inquiry, open_candidate
from randem.options import ADAPTIVE, FALSE_ALARM, ORDER, OWN_EQUATION, RANDOMISED, RATE, Options
from randem.reading import bindings
from randem.reading.bindings import Bind
from randem.report import files, identity, text
from randem.report.files import File
from randem.runner import Pool, Result, Session, Target, Verdict
from randem.runner.run import Run, versions
from randem.simulators import meanings
from randem.solvers.base import Candidate, Model
from randem.solvers.process import ProcessCandidate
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


def calling(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that serve both `open_candidate` and `Target`."""
    flags = {name: bool(given[name]) for name in ("own_noise", "per_path")}
    return flags | {name: given[name] for name in ("command", "dim", "timeout", "bind")}


def _preloading(candidate: Candidate, options: Options) -> AbstractContextManager[None]:
    """The slow imports that the claim will need, in that order, if a process keeps us waiting."""
    if not isinstance(candidate, ProcessCandidate):
        return nullcontext()
    modules = [] if options.claim == RATE else ["randem.strategies"]
    modules += ["scipy.special", "scipy.fft"]
    return threads.meanwhile([*(partial(import_module, name) for name in modules), versions])


@contextmanager
def running(
    candidate: Any,
    options: Options,
    how: Mapping[str, Any],
    equation: Any = None,
    model: Model | None = None,
    **pool: Any,
) -> Iterator[Run]:
    if recorded.holds_paths(candidate):
        with Pool(**pool) as workers:
            yield recordings.run_of(candidate, options, how, equation, workers)
        return
    smooth = options.claim in (ORDER, ADAPTIVE) or (
        not options.claimed and targets.is_read(candidate)
    )
    kernel = not smooth  # smooth equations have few terms
    calling = {"noise": options.general_noise, "calculus": options.calculus, "model": model, **how}
    calling |= {"adaptive": options.claim == ADAPTIVE, "backward": options.grid == "backward"}
    stated: Any = None

    def with_its_equation(own: dict[str, Any]) -> dict[str, Any]:
        nonlocal stated
        stated = loading.stated(
            equation, options.calculus, how["bind"], how["dim"], options.seed, own
        )
        return studies.calling_for(stated, options.seed)

    if tokens.is_text(equation):
        calling["inquiry"] = Inquiry(
            meanings.wanted(equation, bindings.parsed(how["bind"])), with_its_equation
        )
    elif equation:
        calling |= with_its_equation({})
    opening = open_candidate(candidate, options.seed, kernel=kernel, **calling)
    with opening as opened, Pool(**pool) as workers, _preloading(opened, options):
        options, read = claims.fitted(options, opened.traits, stated), opened.traits.read
        ids = claims.selected(options)
        claims.refuse_contradictions(options, opened.traits)
        if stated:
            stated = stated.with_values(dict(opened.traits.own.fixed))
            studies.require_fit_for_check(opened.traits, stated, options)
        target = candidate if isinstance(candidate, str) else targets.locate(candidate)
        shown = {**how, "bind": bindings.texts(how.get("bind"))}
        shown["reading"] = read.lines if read else ()
        described = Target(how["command"] or target or targets.name(candidate), target, **shown)
        session = Session(opened, options, claims.level(options), workers, stated=stated)
        try:
            yield Run(session, described, ids, None if session.has_own_probe else advice.advised)
        finally:
            session.cache.clear()  # its samples are large, and some refer back to it


def options_for(candidate: Any, options: Options, how: Mapping[str, Any], equation: Any) -> Options:
    """As `running` will have them. Only a function that may have to be read is opened for that."""
    if not (how["bind"] or equation) and targets.is_read(candidate) is False:
        return options
    plain = replace(options, only=(), expect_fail={})
    with suppress(UsageError), running(candidate, plain, how, equation) as run:
        return claims.fitted(options, run.session.candidate.traits, run.session.stated)
    return options  # each check will raise the error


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
    options, how = Options.from_arguments(locals()), calling(locals())
    reports = {"json": json, "junit": junit, "html": html, "markdown": markdown}
    files.refuse_unwritable(reports.values(), [candidate, equation, *str(command).split()])
    result = _judge(
        candidate, options, how, equation=equation, workers=workers, scheduler=scheduler
    )
    files.write(result, reports)
    return result


def _judge(
    candidate: Any,
    options: Options,
    how: Mapping[str, Any],
    case: Problem | None = None,
    **pool: Any,
) -> Result:
    with running(candidate, options, how, **pool) as run:
        run.session.stored = case
        try:
            for id in progress.through("checking", run.ids):
                run.finding(id)
        except KeyboardInterrupt as stop:
            settled = run.result(id for id in run.ids if id in run.found)
            stop.add_note(text.check(settled, interrupted_of=len(run.ids)))
            raise
        result = run.result(run.ids, Report)
        if (
            result
            and result.candidate.reading
            and not (options.claimed or options.only or options.equation)
        ):
            result = replace(result, notes=(*result.notes, identity.as_note(orders_of(run))))
        return result


def replay(report: str, announce: Callable[[str], None]) -> Result | None:
    """Rerun the checks that kept a stored run from passing, if there are any."""
    from randem.report import stored

    old, folder = stored.read(report)
    open_ones = [f for f in old.checks if f.blocks or f.verdict == Verdict.INCONCLUSIVE]
    who = old.candidate
    if not open_ones:
        announce(f"Nothing to replay: no check of {who.name} failed.")
        return None
    if who.name == recordings.IN_MEMORY and not who.target:
        raise UsageError(f"{report!r} is of paths that were in memory. Check them from a file")
    if not (who.target or who.command):
        raise UsageError(
            f"{report!r} is of {who.name}, which is at no module's top level, and so cannot be "
            "imported. Define it at the top level of a file"
        )
    if old.scope.get("equation") == OWN_EQUATION:
        raise UsageError(f"{report!r} is of an Equation object. Give it as text or as a TARGET")
    expected = {f.id: f.expected_failure for f in open_ones if f.expected_failure is not None}
    ids = [finding.id for finding in open_ones]
    is_default = old.claim == RANDOMISED and not who.reading
    claim = None if old.claim in (ORDER, ADAPTIVE) or is_default else old.claim
    given = {
        "claim": claim,
        "adaptive": old.claim == ADAPTIVE,
        "only": ids,
        "expect_fail": expected,
    }
    options = Options.from_arguments(vars(old) | old.scope | given)
    try:
        stored_cases = (f.counterexample for f in open_ones if f.counterexample)
        case = next(map(Problem.from_data, stored_cases), None)
    except (KeyError, TypeError, ValueError) as error:
        raise UsageError(f"{report!r} holds a damaged counterexample: {error}") from None
    words = [who.target, who.target.rpartition(":")[0]] if who.target else str(who.command).split()
    # A report that was moved, as from a CI job, no longer leads back to its project.
    here, there = (sum(os.path.isfile(base / word) for word in words) for base in (Path(), folder))
    with chdir(folder if folder.is_dir() and there >= here else "."):
        what = f"the command {who.command}" if who.command else who.target
        announce(f"About to run {what} in {os.getcwd()}, with seed {old.seed}.")
        if (version := old.versions.get("randem")) != VERSION:
            announce(f"The report is from randem {version}, so the figures may differ.")
        how = calling(vars(who))
        return _judge(who.target, options, how, case, equation=options.equation)
