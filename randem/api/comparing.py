"""`randem compare`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from randem import arguments, progress
from randem.api import loading, studies
from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import costs, multiplicative, reference, rough, sampling
from randem.convergence.costs import Comparison, SolverResult
from randem.convergence.measurement import Unmeasurable
from randem.convergence.study import Study
from randem.drifts.series import sharp_for_both
from randem.equations import Problem
from randem.equations.equation import Equation
from randem.opening import targets
from randem.options import CALCULI, ITO, seed_of
from randem.probing import Solver
from randem.reading.bindings import Bind
from randem.report import files
from randem.report.files import File
from randem.runner import Pool
from randem.scheme import strong_order
from randem.solvers.base import Candidate
from randem.stats.reach import steps_to_reach

MOST_SOLVERS = 32  # each may keep a process alive
Named = Callable[..., Any] | str


def compare(
    candidates: Iterable[Named] | None = None,
    equation: Equation | str | None = None,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    noise: str | None = None,
    steps: Iterable[int] | str | None = None,
    accuracy: float | None = None,
    calculus: str | Sequence[str] | None = None,
    paths: int | None = None,
    seed: int | str | None = None,
    p: float = 2.0,
    dim: int | None = None,
    profile: str = "standard",
    bind: Bind = None,
    per_path: bool = False,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    json: File = None,
    html: File = None,
    figure: File = None,
    table: File = None,
) -> Comparison:
    """Run several solvers on the same noise, for their strong orders, errors and times.

    Args:
        candidates: Solvers as in `check`, or None for the paper's two schemes.
        equation: Your own, also as text. Without one, `alpha` and `beta` give a rough drift.
        calculus: That of each solver in turn, or one for all whose library declares none.
        accuracy: An error. The report says which solver reaches it soonest.
        noise, steps, paths, p, figure, table: As in `measure_order`.
        seed, dim, bind, profile, per_path, timeout, workers, scheduler, json, html: As in `check`.

    Returns:
        `solvers`, each with a `name`, an `estimate` of its order from `low` to `high`, and `levels`
        of n, error and seconds. One that fails is listed with its `problem`.

    >>> randomised, standard = compare(alpha=0.25, beta=1, steps=[16, 64, 256], paths=64).solvers
    >>> randomised.low > standard.high
    True
    """
    given, seed, p = _solvers(candidates), seed_of(seed), studies.p_of(p)
    first, accuracy = studies.paths_of(paths, profile), studies.accuracy_of(accuracy)
    stated = _calculi(calculus, len(given))
    kind = studies.multiplicative_kind(noise, equation)
    counts = studies.steps_of(steps, studies.usual_steps(equation, kind))
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs, [*given, equation])
    how: dict[str, Any] = {"timeout": timeout, "bind": bind}
    if equation is not None and alpha is None and beta is None:
        of_all = calculus if calculus in CALCULI else None
        own = loading.stated(equation, of_all, bind, dim, seed)
        problem, title = studies.problem_of(own, seed), f"Solvers on {studies.title_of(equation)}"
        how |= studies.calling_for(own, seed)
    elif kind:
        problem, on = studies.multiplicative_problem(alpha, beta, kind, dim)
        title = f"Solvers on {on}"
    else:
        problem, title = _rough_problem(equation, alpha, beta, dim)
    study = studies.study_of(problem, counts, seed)
    named = [(targets.name(target), target) for target in given]
    if not given:
        diffusion = problem.sde.diffusion is not None
        named = [studies.scheme(randomised, diffusion) for randomised in (True, False)]
        stated, per_path = [ITO, ITO], False

    with ExitStack() as stack:
        pool = stack.enter_context(Pool(workers, scheduler))
        opened: dict[int, Candidate] = {}
        causes: dict[int, str] = {}
        for k, (name, target) in enumerate(named):
            progress.tell(f"opening solver {k + 1} of {len(named)}")
            try:
                form = stated if isinstance(stated, str) else stated[k]
                how |= {"per_path": per_path, "shared_bind": len(named) > 1}
                candidate = studies.opened(target, study, form, **how)
                opened[k] = stack.enter_context(candidate)
            except UsageError as error:
                causes[k] = f"It could not start: {error}"
                if len(causes) == len(named):
                    raise UsageError(f"no solver could start. {name}: {error}") from None
        takes_areas = any({"dH", "dA"} & set(c.traits.takes) for c in opened.values())
        if not (equation or kind or takes_areas):
            study = replace(study, reference=reference.bridged, areas=False)  # which is compiled
        solvers = _probed(opened, stated, study, causes)
        study, listed = studies.for_solvers(study, solvers.values()), list(solvers.values())
        growth = 1 if paths else studies.growth(study, listed)
        measured, study = sampling.measure(pool, listed, study, first, growth, p)
        outcomes = dict(zip(solvers, measured, strict=True))
        sound = {k: solvers[k] for k in solvers if not outcomes[k].trouble}
        timed_paths = min(study.block_paths, first)
        timings = costs.timings(sound, study, timed_paths)

    results, remarks = [], list(pool.notes)
    for k, name in enumerate(_distinct([name for name, _ in named])):
        timing = timings.get(k)
        if isinstance(timing, Misbehaviour):
            causes[k] = f"While it was timed, it {timing.cause}"
        if k in causes or isinstance(timing, Misbehaviour):
            results.append(SolverResult(name, sampling.unmeasured(causes[k])))
            continue
        fit, used = outcomes[k].fit, outcomes[k].paths
        reach = steps_to_reach(fit, accuracy) if accuracy else None
        results.append(SolverResult(name, fit, timing, used, solvers[k].calculus, reach))
        remarks += studies.solver_notes(name, solvers[k], study, fit.estimate)
    used = max(result.paths for result in results)
    notes = [*remarks, *_method(results, study, p, timed_paths)] if used else []
    if kind:
        notes.append(multiplicative.NOTE)
    elif alpha is not None and beta is not None:
        notes.append(
            f"Theory gives the randomised scheme order {strong_order(alpha, beta):g}, and the "
            f"standard one {strong_order(alpha, beta, randomised=False):g}."
        )
    settings: dict[str, Any] = {"alpha": alpha, "beta": beta, "p": p, "dim": problem.sde.shape[0]}
    settings |= {"paths": used, "timed_paths": timed_paths, "seed": seed}
    settings |= {"noise": kind} if kind else {}
    warning = studies.wrong_exact(study)
    result = Comparison(tuple(results), title, tuple(notes), settings, accuracy, warning)
    files.write(result, outputs)
    return result


def _solvers(candidates: Any) -> list[Named]:
    if candidates is None:
        return []
    several = isinstance(candidates, Iterable) and not isinstance(candidates, str)
    solvers = list(candidates) if several else [candidates]
    arguments.integer("the number of solvers", len(solvers), 0, MOST_SOLVERS)
    return solvers


def _calculi(calculus: str | Sequence[str] | None, solvers: int) -> list[str] | str:
    """One for each solver, or the one for those that declare none."""
    if calculus is None:
        return ITO
    words = calculus if isinstance(calculus, list | tuple) else str(calculus).split(",")
    stated = [arguments.choice("calculus", word, CALCULI) for word in words]
    if len(stated) not in (1, solvers):
        raise UsageError(f"calculus={calculus!r} must name one calculus, or one for each solver")
    return stated if len(stated) == solvers else stated[0]


def _rough_problem(equation: Any, alpha: Any, beta: Any, dim: int | None) -> tuple[Problem, str]:
    if equation is not None or alpha is None or beta is None:
        raise UsageError("give either an equation, or both alpha and beta")
    problem = rough.on_drift(sharp_for_both(alpha, beta, 1 if dim is None else dim))
    return problem, f"Solvers on a rough drift with alpha={alpha:g}, beta={beta:g}"


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({k})" for k, name in enumerate(names, 1)]


def _probed(
    opened: dict[int, Candidate], stated: list[str] | str, study: Study, causes: dict[int, str]
) -> dict[int, Solver]:
    """Those that can take part. The others' `causes` are added."""
    solvers = {}
    for k, candidate in opened.items():
        progress.tell(f"trying solver {k + 1}")
        calculus = (candidate.traits.calculus or stated) if isinstance(stated, str) else stated[k]
        try:
            solvers[k] = studies.probed(candidate, calculus, study)
        except Misbehaviour as trouble:
            causes[k] = f"It {trouble.cause}"
        except Unmeasurable as error:
            causes[k] = str(error)
        except UsageError as error:
            causes[k] = f"It could not start: {error}"
    return solvers


def _method(solvers: list[SolverResult], study: Study, p: float, timed_paths: int) -> list[str]:
    paths = max(solver.paths for solver in solvers)
    reference_error = max(solver.order.reference_error for solver in solvers)
    fewer = [
        f"{solver.name} takes a call for each path, so it ran on {solver.paths:,} of them."
        for solver in solvers
        if 0 < solver.paths < paths
    ]
    timing = f"A time is the best of several calls on {timed_paths:,} paths, compilation aside."
    return [*fewer, *studies.notes(study, p, paths, reference_error), timing]
