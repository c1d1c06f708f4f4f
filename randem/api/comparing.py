"""`randem compare`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from randem import arguments
from randem.api import entering, progress
from randem.arguments import UsageError
from randem.candidates import targets
from randem.candidates.base import Candidate, Misbehaviour
from randem.equations.equation import Equation
from randem.equations.model import Model
from randem.options import CALCULI, ITO, PROFILES, seed_of
from randem.report import files
from randem.report.files import File
from randem.scheme import strong_order
from randem.stats.reach import steps_to_reach
from randem.studies import costs, order, rough, sampling
from randem.studies.contest import Contest
from randem.studies.costs import Comparison, Standing
from randem.studies.entrants import Entrant
from randem.studies.order import Unmeasurable
from randem.studies.pool import Pool

MOST_SOLVERS = 32  # each may keep a process alive
Solver = Callable[..., Any] | str


def compare(
    candidates: Iterable[Solver] | None = None,
    equation: Equation | str | None = None,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    steps: Iterable[int] | str | None = None,
    accuracy: float | None = None,
    calculus: str | Sequence[str] | None = None,
    paths: int | None = None,
    seed: int | str | None = None,
    p: float = 2.0,
    dim: int | None = None,
    profile: str = "standard",
    per_path: bool = False,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    json: File = None,
    html: File = None,
) -> Comparison:
    """Each solver's strong order, and its error and time at each step count, on the same noise.

    They solve the `equation`, or else one whose drift is sharp for `alpha` and `beta`. Without
    candidates, they are the paper's two schemes. A solver that fails is listed with its `problem`.
    `calculus` is that of each solver in turn, or one for all whose library declares none.
    """
    given = _solvers(candidates)
    seed, p = seed_of(seed), arguments.number("p", p, 1, entering.HIGHEST_P, closed=True)
    first = 2 * PROFILES[arguments.choice("profile", profile, PROFILES)].paths
    paths, accuracy = entering.paths_of(paths), entering.accuracy_of(accuracy)
    stated = _calculi(calculus, len(given))
    usual = order.levels(16, order.FINEST) if equation is None else entering.EQUATION_STEPS
    counts = usual if steps is None else entering.steps_of(steps)
    files.refuse_unwritable([json, html], [*given, equation])
    model, title = _model(equation, alpha, beta, dim)
    contest = entering.contest_of(model, counts, seed)
    named = [(targets.name(target), target) for target in given]
    if not given:
        diffusion = model.diffusion is not None
        named = [entering.built_in(randomised, diffusion) for randomised in (True, False)]
        stated, per_path = [ITO, ITO], False
    names = _distinct([name for name, _ in named])

    with ExitStack() as stack:
        pool = stack.enter_context(Pool(workers, scheduler))
        opened: dict[int, Candidate] = {}
        causes: dict[int, str] = {}
        for k, (name, target) in enumerate(named):
            progress.tell(f"opening solver {k + 1} of {len(named)}")
            try:
                form = stated if isinstance(stated, str) else stated[k]
                candidate = entering.opened(target, model, form, per_path, timeout)
                opened[k] = stack.enter_context(candidate)
            except UsageError as error:
                causes[k] = f"It could not start: {error}"
                if len(causes) == len(named):
                    raise UsageError(f"no solver could start. {name}: {error}") from None
        if any({"dH", "dA"} & set(candidate.traits.takes) for candidate in opened.values()):
            contest = replace(contest, model=replace(model, compiled=False))
        entrants = _entrants(opened, stated, contest, causes)
        contest = replace(contest, ends_only=any(one.ends_only for one in entrants.values()))
        outcomes = sampling.measure(
            pool, entrants, contest, paths or first, paths is not None, p, progress.tell
        )
        sound = {k: entrants[k] for k, outcome in outcomes.items() if not outcome.trouble}
        timed_paths = min(contest.block_paths, paths or first)
        timings = costs.timings(sound, contest, timed_paths, progress.tell)

    solvers, remarks = [], list(pool.notes)
    for k, name in enumerate(names):
        timing = timings.get(k)
        if isinstance(timing, Misbehaviour):
            causes[k] = f"While it was timed, it {timing.cause}"
        if k in causes or isinstance(timing, Misbehaviour):
            solvers.append(Standing(name, sampling.unmeasured(causes[k])))
            continue
        fit, used, _ = outcomes[k]
        reach = steps_to_reach(fit, accuracy) if accuracy else None
        solvers.append(Standing(name, fit, timing, used, entrants[k].calculus, reach))
        remarks += entering.solver_notes(name, entrants[k], model, fit.estimate)
    used = max(solver.paths for solver in solvers)
    notes = [*remarks, *_method(solvers, contest, p, timed_paths)] if used else []
    if alpha is not None and beta is not None:
        notes.append(
            f"Theory gives the randomised scheme order {strong_order(alpha, beta):g}, and the "
            f"standard one {strong_order(alpha, beta, randomised=False):g}."
        )
    settings = {"alpha": alpha, "beta": beta, "p": p, "dim": model.dim, "paths": used}
    settings |= {"timed_paths": timed_paths, "seed": seed}
    warning = entering.wrong_exact(contest)
    result = Comparison(tuple(solvers), title, tuple(notes), settings, accuracy, warning)
    files.write(result, {"json": json, "html": html})
    return result


def _solvers(candidates: Any) -> list[Solver]:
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


def _model(equation: Any, alpha: Any, beta: Any, dim: int | None) -> tuple[Model, str]:
    if equation is not None and alpha is None and beta is None:
        return entering.model_of(equation, dim), f"Solvers on {entering.title_of(equation)}"
    if equation is not None or alpha is None or beta is None:
        raise UsageError("give either an equation, or both alpha and beta")
    model = rough.model(alpha, beta, 1 if dim is None else dim)
    return model, f"Solvers on a rough drift with alpha={alpha:g}, beta={beta:g}"


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({k})" for k, name in enumerate(names, 1)]


def _entrants(
    opened: dict[int, Candidate], stated: list[str] | str, contest: Contest, causes: dict[int, str]
) -> dict[int, Entrant]:
    """Those that can take part. The others' `causes` are added."""
    entrants = {}
    for k, candidate in opened.items():
        progress.tell(f"trying solver {k + 1}")
        calculus = (candidate.traits.calculus or stated) if isinstance(stated, str) else stated[k]
        try:
            entrants[k] = entering.entrant_of(candidate, calculus, contest)
        except Misbehaviour as trouble:
            causes[k] = f"It {trouble.cause}"
        except Unmeasurable as error:
            causes[k] = str(error)
        except UsageError as error:
            causes[k] = f"It could not start: {error}"
    return entrants


def _method(solvers: list[Standing], contest: Contest, p: float, timed_paths: int) -> list[str]:
    paths = max(solver.paths for solver in solvers)
    doubt = max(solver.order.reference_error for solver in solvers)
    fewer = [
        f"{solver.name} takes a call for each path, so it ran on {solver.paths:,} of them."
        for solver in solvers
        if 0 < solver.paths < paths
    ]
    timing = f"A time is the best of several calls on {timed_paths:,} paths, compilation aside."
    return [*fewer, *entering.notes(contest, p, paths, doubt), timing]
