"""`randem compare`.

Each solver is opened, probed, sampled and timed. One that fails at any of these stages is listed
with its cause, and the others go on.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from randem import arguments, progress
from randem.api import studies, study_notes, study_solvers
from randem.api.studies import PosedStudy
from randem.api.study_options import StudyOptions
from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import estimation, multiplicative, reference, rough
from randem.convergence.comparison import Comparison, SolverResult
from randem.convergence.estimation import MeasuredOrder
from randem.convergence.measurable import Unmeasurable
from randem.convergence.study import Study
from randem.convergence.timing import CallSeconds, timings
from randem.drifts.series import sharp_for_both
from randem.equations.equation import Equation
from randem.opening import targets
from randem.options import CALCULI, ITO
from randem.probing import Solver
from randem.reading.bindings import Bind
from randem.report import files
from randem.report.files import File
from randem.runner import Pool
from randem.scheme import strong_order
from randem.solvers.base import Candidate
from randem.stats.reach import steps_to_reach

MOST_SOLVERS = 32  # each may keep a process alive
SolverOrTarget = Callable[..., Any] | str


@dataclass
class _Entrant:
    """One solver of the comparison. Each stage fills in its own field, or else the `cause`."""

    name: str
    target: SolverOrTarget
    calculus: str
    may_declare_calculus: bool = False  # if its library declares one, that overrules `calculus`
    candidate: Candidate | None = None
    solver: Solver | None = None
    order: MeasuredOrder | None = None
    timing: CallSeconds | None = None
    cause: str | None = None  # why it dropped out


def compare(
    candidates: Iterable[SolverOrTarget] | None = None,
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
    options = StudyOptions.from_arguments(locals())
    entrants = _entrants(candidates, calculus)
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs, [*(entrant.target for entrant in entrants), equation])

    if equation is not None and alpha is None and beta is None:
        calculus_of_all = calculus if calculus in CALCULI else None
        posed = studies.on_equation(equation, calculus_of_all, bind, dim, options)
    elif options.noise_kind:
        posed = studies.on_multiplicative_noise(alpha, beta, options.noise_kind, dim, options)
    elif equation is None and alpha is not None and beta is not None:
        posed = _on_a_rough_drift(alpha, beta, dim, options)
    else:
        raise UsageError("give either an equation, or both alpha and beta")
    study = posed.study
    if not entrants:
        entrants = _the_papers_schemes(study)
        per_path = False
    calling = {"timeout": timeout, "bind": bind, "per_path": per_path, **posed.calling}
    calling["shared_bind"] = len(entrants) > 1

    with ExitStack() as stack:
        pool = stack.enter_context(Pool(workers, scheduler))
        _open(entrants, study, calling, stack)
        if not (equation or options.noise_kind or _any_takes_areas(entrants)):
            # With g = I and no Lévy areas, this reference will do, and its kernel is compiled.
            study = replace(study, reference=reference.bridged, areas=False)
        _probe(entrants, study)
        study = _sample(entrants, study, options, pool)
        timed_paths = min(study.block_paths, options.first_paths)
        _time(entrants, study, timed_paths)

    _make_names_distinct(entrants)
    results = tuple(_result(entrant, options.accuracy) for entrant in entrants)
    most_paths = max(result.paths for result in results)
    notes = []
    if most_paths:
        notes += pool.notes
        notes += _notes_on_solvers(entrants, study)
        notes += _notes_on_the_method(results, study, options.p, timed_paths)
    settings: dict[str, Any] = {
        "alpha": alpha,
        "beta": beta,
        "p": options.p,
        "dim": study.problem.sde.shape[0],
        "paths": most_paths,
        "timed_paths": timed_paths,
        "seed": options.seed,
    }
    if options.noise_kind:
        notes.append(multiplicative.NOTE)
        settings["noise"] = options.noise_kind
    elif alpha is not None and beta is not None:
        notes.append(
            f"Theory gives the randomised scheme order {strong_order(alpha, beta):g}, and the "
            f"standard one {strong_order(alpha, beta, randomised=False):g}."
        )
    comparison = Comparison(
        solvers=results,
        title=f"Solvers on {posed.on}",
        notes=tuple(notes),
        settings=settings,
        accuracy=options.accuracy,
        warning=study_notes.on_a_wrong_exact_solution(study),
    )
    files.write(comparison, outputs)
    return comparison


def _entrants(candidates: Any, calculus: str | Sequence[str] | None) -> list[_Entrant]:
    """The solvers that the user names, each with its calculus."""
    if candidates is None:
        solvers = []
    elif isinstance(candidates, Iterable) and not isinstance(candidates, str):
        solvers = list(candidates)
    else:
        solvers = [candidates]
    arguments.integer("the number of solvers", len(solvers), 0, MOST_SOLVERS)

    calculi = [ITO] if calculus is None else _calculi(calculus)
    is_for_each = calculus is not None and len(calculi) == len(solvers)
    if not is_for_each:
        if len(calculi) != 1:
            raise UsageError(
                f"calculus={calculus!r} must name one calculus, or one for each solver"
            )
        calculi *= len(solvers)
    return [
        _Entrant(targets.name(solver), solver, its_calculus, may_declare_calculus=not is_for_each)
        for solver, its_calculus in zip(solvers, calculi, strict=True)
    ]


def _calculi(calculus: str | Sequence[str]) -> list[str]:
    """The calculi in a list, or in text such as ito,stratonovich."""
    words = calculus if isinstance(calculus, list | tuple) else str(calculus).split(",")
    return [arguments.choice("calculus", word, CALCULI) for word in words]


def _the_papers_schemes(study: Study) -> list[_Entrant]:
    schemes = [study_solvers.built_in_scheme(study, randomised) for randomised in (True, False)]
    return [_Entrant(name, function, ITO) for name, function in schemes]


def _on_a_rough_drift(
    alpha: float, beta: float, dim: int | None, options: StudyOptions
) -> PosedStudy:
    """The study on dX = f dt + dW, with a drift on which both schemes show their orders."""
    drift = sharp_for_both(alpha, beta, 1 if dim is None else dim)
    study = studies.with_reference(rough.on_drift(drift), options)
    return PosedStudy(study, f"a rough drift with alpha={alpha:g}, beta={beta:g}", {})


def _open(
    entrants: list[_Entrant], study: Study, calling: dict[str, Any], stack: ExitStack
) -> None:
    """Opens each solver until `stack` closes. Raises UsageError if none of them can start."""
    for number, entrant in enumerate(entrants, 1):
        progress.tell(f"opening solver {number} of {len(entrants)}")
        try:
            candidate = study_solvers.opened(entrant.target, study, entrant.calculus, calling)
            entrant.candidate = stack.enter_context(candidate)
        except UsageError as error:
            entrant.cause = f"It could not start: {error}"
            if all(other.cause for other in entrants):
                raise UsageError(f"no solver could start. {entrant.name}: {error}") from None


def _any_takes_areas(entrants: list[_Entrant]) -> bool:
    opened = [entrant.candidate for entrant in entrants if entrant.candidate is not None]
    return any({"dH", "dA"} & set(candidate.traits.takes) for candidate in opened)


def _probe(entrants: list[_Entrant], study: Study) -> None:
    for number, entrant in enumerate(entrants, 1):
        if entrant.candidate is None:
            continue
        progress.tell(f"trying solver {number}")
        calculus = entrant.calculus
        if entrant.may_declare_calculus:
            calculus = entrant.candidate.traits.calculus or calculus
        try:
            entrant.solver = study_solvers.probed(entrant.candidate, calculus, study)
        except Misbehaviour as trouble:
            entrant.cause = f"It {trouble.cause}"
        except Unmeasurable as error:
            entrant.cause = str(error)
        except UsageError as error:
            entrant.cause = f"It could not start: {error}"


def _sample(entrants: list[_Entrant], study: Study, options: StudyOptions, pool: Pool) -> Study:
    """Measures the solvers' orders on the same noise. Returns the study as it was run."""
    probed = [(entrant, entrant.solver) for entrant in entrants if entrant.solver]
    solvers = [solver for _, solver in probed]
    study = studies.for_solvers(study, solvers)
    growth = 1 if options.paths_are_fixed else studies.growth(study, solvers)
    orders, study = estimation.measure(pool, solvers, study, options.first_paths, growth, options.p)
    for (entrant, _), order in zip(probed, orders, strict=True):
        entrant.order = order
    return study


def _time(entrants: list[_Entrant], study: Study, paths: int) -> None:
    sound = {
        k: entrant.solver
        for k, entrant in enumerate(entrants)
        if entrant.solver and entrant.order and not entrant.order.trouble
    }
    for k, timing in timings(sound, study, paths).items():
        if isinstance(timing, Misbehaviour):
            entrants[k].cause = f"While it was timed, it {timing.cause}"
        else:
            entrants[k].timing = timing


def _make_names_distinct(entrants: list[_Entrant]) -> None:
    """Solvers that share a name get their places in the list after it."""
    counts = Counter(entrant.name for entrant in entrants)
    for number, entrant in enumerate(entrants, 1):
        if counts[entrant.name] > 1:
            entrant.name += f" ({number})"


def _result(entrant: _Entrant, accuracy: float | None) -> SolverResult:
    if entrant.cause is not None:
        return SolverResult(entrant.name, estimation.unmeasured(entrant.cause))
    assert entrant.solver and entrant.order
    fit = entrant.order.fit
    return SolverResult(
        name=entrant.name,
        fit=fit,
        timing=entrant.timing,
        paths=entrant.order.paths,
        calculus=entrant.solver.calculus,
        reach=steps_to_reach(fit, accuracy) if accuracy else None,
    )


def _notes_on_solvers(entrants: list[_Entrant], study: Study) -> list[str]:
    notes = []
    for entrant in entrants:
        if entrant.solver and entrant.order and entrant.cause is None:
            order = entrant.order.fit.estimate
            notes += study_notes.on_a_solver(entrant.name, entrant.solver, study, order)
    return notes


def _notes_on_the_method(
    results: Sequence[SolverResult], study: Study, p: float, timed_paths: int
) -> list[str]:
    paths = max(result.paths for result in results)
    reference_error = max(result.fit.reference_error for result in results)
    on_fewer_paths = [
        f"{result.name} takes a call for each path, so it ran on {result.paths:,} of them."
        for result in results
        if 0 < result.paths < paths
    ]
    return [
        *on_fewer_paths,
        *study_notes.on_the_method(study, p, paths, reference_error),
        f"A time is the best of several calls on {timed_paths:,} paths, compilation aside.",
    ]
