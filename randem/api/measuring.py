"""`randem order`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from randem import arguments
from randem.api import compatibility, own_drift, studies, study_notes, study_solvers
from randem.api.studies import PosedStudy
from randem.api.study_options import StudyOptions
from randem.arguments import UsageError
from randem.convergence import estimation, multiplicative, rough
from randem.convergence.measurable import Unmeasurable
from randem.convergence.measurement import Measurement
from randem.convergence.study import Study
from randem.drifts.cosine import zero
from randem.drifts.series import set_by_time
from randem.equations import SDE, Problem
from randem.equations.equation import Equation
from randem.opening import targets
from randem.options import CALCULI, EULER, ITO, RANDOMISED, claim_of
from randem.probing import Solver, probe
from randem.reading.bindings import Bind
from randem.report import files
from randem.report.files import File
from randem.runner import Pool
from randem.runner.session import NOISE_UNKNOWN
from randem.scheme import strong_order
from randem.stats.order import OrderFit
from randem.stats.reach import StepsForAccuracy, steps_to_reach


def measure_order(
    candidate: Callable[..., Any] | str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    claim: str = RANDOMISED,
    paths: int | None = None,
    seed: int | str | None = None,
    *,
    drift: Callable[..., Any] | str | None = None,
    equation: Equation | str | None = None,
    noise: str | None = None,
    steps: Iterable[int] | str | None = None,
    calculus: str | None = None,
    p: float = 2.0,
    dim: int | None = None,
    accuracy: float | None = None,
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
) -> Measurement:
    """Measure a strong order: minus the slope of log error against log steps.

    Args:
        candidate: A solver as in `check`, or None for the built-in scheme that `claim` names.
        alpha, beta: Hölder exponents in t and x. A drift is built that is sharp for them.
        drift: Your own f(t, x) with g = I, in place of that drift.
        equation: Your own `Equation`, or one in text, in place of either.
        noise: With `alpha` and `beta`, multiplicative noise: "scalar", "diagonal" or "general".
        paths: A fixed number. By default they are added until the interval is +-0.01.
        steps: The step counts: by default 16 to 1024; from 32 on an equation; to 256 with `noise`.
        calculus: The solver's: by default its library's, or else Itô's.
        p: The error is measured in L^p.
        accuracy: An error, for which the report gives the number of steps.
        figure, table: Files for a paper: a .pdf, .svg or .png, and a .tex or .csv.
        seed, dim, bind, profile, per_path, timeout, workers, scheduler, json, html: As in `check`.

    Returns:
        The `estimate`, its 95% interval from `low` to `high`, and the order in `theory`.

    >>> result = measure_order(alpha=0.25, beta=1, paths=256)
    >>> result.theory, abs(result.estimate - result.theory) < 0.1
    (0.75, True)
    """
    claim = claim_of(claim)
    options = StudyOptions.from_arguments(locals())
    if dim is not None:
        dim = arguments.integer("dim", dim, 1, arguments.MAX_DIM)
    if calculus is not None:
        calculus = arguments.choice("calculus", calculus, CALCULI)
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs, [candidate, drift, equation])

    # The equation.
    on_paper_equation = equation is None and options.noise_kind is None
    if options.noise_kind:
        posed = studies.on_multiplicative_noise(alpha, beta, options.noise_kind, dim, options)
    elif equation is None:
        alpha, beta = _exponents(alpha, beta, drift)
        posed = _on_paper_equation(alpha, beta, drift, dim, options)
    elif alpha is None and beta is None and drift is None:
        posed = studies.on_equation(equation, calculus, bind, dim, options)
    else:
        raise UsageError("an equation has its own drift, so give no drift, alpha or beta with it")
    study = posed.study

    # The solver.
    randomised = claim != EULER
    if candidate is None:
        name, target = study_solvers.built_in_scheme(study, randomised)
        calculus = ITO
        per_path = False
    else:
        name = targets.name(candidate)
        target = candidate
    calling = {"timeout": timeout, "bind": bind, "per_path": per_path, **posed.calling}

    # The errors.
    with (
        study_solvers.opened(target, study, calculus, calling) as opened,
        Pool(workers, scheduler) as pool,
    ):
        if on_paper_equation:
            solver = probe.on_paper_equation(opened, options.seed)[0]
            _require_known_noise(solver, drift, alpha, beta, randomised)
            if drift is None:
                study = _with_sharp_drift(study, solver, alpha, beta, randomised)
            compatibility.require_solvable(opened.traits, study.problem)
            growth = studies.MOST_GROWTH
        else:
            solver = study_solvers.probed(opened, calculus or opened.traits.calculus or ITO, study)
            growth = studies.growth(study, [solver])
        if options.paths_are_fixed:
            growth = 1
        study = studies.for_solvers(study, [solver])
        (order,), study = estimation.measure(
            pool, [solver], study, options.first_paths, growth, options.p
        )
    if order.trouble and candidate is None and drift is not None:
        cause = order.trouble.cause
        raise Unmeasurable(f"The scheme broke down, as on an unbounded drift. It {cause}")
    if order.trouble:
        raise order.trouble

    # The report.
    notes = [
        *pool.notes,
        *study_notes.on_a_solver(name, solver, study, order.fit.estimate),
        *study_notes.on_the_method(study, options.p, order.paths, order.fit.reference_error),
    ]
    settings = {
        "claim": claim,
        "alpha": alpha,
        "beta": beta,
        "p": options.p,
        "paths": order.paths,
        "seed": options.seed,
        "dim": study.problem.sde.shape[0],
    }
    if drift is not None:
        notes.append("Paths start at 0. On your own drift, the theorem is a lower bound only.")
    if equation:
        settings |= {"equation": posed.on, "calculus": solver.calculus}
    theory = None
    if options.noise_kind:
        notes.append(multiplicative.NOTE)
        settings |= {"noise": options.noise_kind, "calculus": solver.calculus}
    elif alpha is not None and beta is not None:
        theory = strong_order(alpha, beta, randomised)
    fit, reach = _fit_and_reach(order.fit, study, options.accuracy)
    result = Measurement(
        fit=fit,
        theory=theory,
        title=f"{name} on {posed.on}",
        notes=tuple(notes),
        settings=settings,
        accuracy=options.accuracy,
        verdict="inconclusive" if fit.problem else "pass",
        reach=reach,
    )
    files.write(result, outputs)
    return result


def _exponents(alpha: Any, beta: Any, drift: Any) -> tuple[float | None, float | None]:
    """The Hölder exponents, checked. Only a drift of the user's own may go without them."""
    if alpha is not None:
        alpha = arguments.exponent("alpha", alpha)
    if beta is not None:
        beta = arguments.exponent("beta", beta)
    has_both = alpha is not None and beta is not None
    has_only_a_drift = alpha is None and beta is None and drift is not None
    if not (has_both or has_only_a_drift):
        raise UsageError(
            "give an equation, or both alpha and beta; with a drift of your own, both or neither"
        )
    return alpha, beta


def _on_paper_equation(
    alpha: float | None, beta: float | None, drift: Any, dim: int | None, options: StudyOptions
) -> PosedStudy:
    """The study on dX = f dt + dW, with the user's drift.

    A sharp drift depends on the solver's precision, so until that is known a zero drift stands in.
    """
    steps = options.steps
    if any(steps[-1] % n for n in steps):
        raise UsageError(f"without an equation, each of steps={steps} must divide the largest")
    if drift is None:
        sde = SDE(zero(dim or 1))
        on = f"a sharp drift with alpha={alpha:g}, beta={beta:g}"
    else:
        sde = SDE(own_drift.prepared(drift, dim))
        on = targets.name(drift)
    return PosedStudy(Study(Problem(sde, seed=options.seed), steps), on, {})


def _require_known_noise(
    solver: Solver, drift: Any, alpha: Any, beta: Any, randomised: bool
) -> None:
    """Raises Unmeasurable unless as much of the solver's noise is known as the drift needs."""
    if not solver.noise_known:
        raise Unmeasurable(NOISE_UNKNOWN)
    if rough.follows_x(solver):
        return
    needs_x = drift is not None or not set_by_time(alpha, beta, randomised)
    if needs_x:
        raise Unmeasurable("Its own noise cannot be recovered from end states alone. Take dW.")


def _with_sharp_drift(
    study: Study, solver: Solver, alpha: Any, beta: Any, randomised: bool
) -> Study:
    drift = rough.sharp_drift(solver, alpha, beta, randomised, solver.dim(1))
    return replace(study, problem=replace(rough.on_drift(drift), seed=study.problem.seed))


def _fit_and_reach(
    fit: OrderFit, study: Study, accuracy: float | None
) -> tuple[OrderFit, StepsForAccuracy | None]:
    """The fit, and the steps that the accuracy takes. A wrong exact solution spoils both."""
    warning = study_notes.on_a_wrong_exact_solution(study)
    if warning:
        return replace(fit, problem=f"{warning} {fit.problem or ''}".strip()), None
    return fit, steps_to_reach(fit, accuracy) if accuracy else None
