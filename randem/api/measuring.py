"""`randem order`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from randem import arguments
from randem.api import loading, studies
from randem.arguments import UsageError
from randem.convergence import multiplicative, rough, sampling
from randem.convergence.measurement import Measurement, Unmeasurable
from randem.convergence.study import Study
from randem.drifts.cosine import zero
from randem.drifts.series import set_by_time
from randem.equations import SDE, Problem
from randem.equations.equation import Equation
from randem.opening import targets
from randem.options import CALCULI, EULER, ITO, RANDOMISED, claim_of, seed_of
from randem.probing import Solver, probe
from randem.reading.bindings import Bind
from randem.report import files
from randem.report.files import File
from randem.runner import Pool
from randem.runner.session import NOISE_UNKNOWN
from randem.scheme import strong_order
from randem.stats.reach import steps_to_reach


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

    >>> found = measure_order(alpha=0.25, beta=1, paths=256)
    >>> found.theory, abs(found.estimate - found.theory) < 0.1
    (0.75, True)
    """
    claim, seed, p = claim_of(claim), seed_of(seed), studies.p_of(p)
    first, accuracy = studies.paths_of(paths, profile), studies.accuracy_of(accuracy)
    kind = studies.multiplicative_kind(noise, equation or drift)
    counts = studies.steps_of(steps, studies.usual_steps(equation, kind))
    dim = None if dim is None else arguments.integer("dim", dim, 1, arguments.MAX_DIM)
    calculus = None if calculus is None else arguments.choice("calculus", calculus, CALCULI)
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs, [candidate, drift, equation])
    randomised, own = claim != EULER, None
    how: dict[str, Any] = {"timeout": timeout, "bind": bind}
    on_paper_equation = equation is None and kind is None
    if kind:
        problem, on = studies.multiplicative_problem(alpha, beta, kind, dim)
        study = studies.study_of(problem, counts, seed)
    elif equation is None:
        alpha, beta = _exponents(alpha, beta, drift, counts)
        own = None if drift is None else loading.drift(drift, dim)
        on = targets.name(drift) if own else f"a sharp drift with alpha={alpha:g}, beta={beta:g}"
        study = Study(Problem(SDE(own or zero(dim or 1)), seed=seed), counts)
    elif alpha is not None or beta is not None or drift is not None:
        raise UsageError("an equation has its own drift, so give no drift, alpha or beta with it")
    else:
        stated = loading.stated(equation, calculus, bind, dim, seed)
        study = studies.study_of(studies.problem_of(stated, seed), counts, seed)
        how |= studies.calling_for(stated, seed)
        on = studies.title_of(equation)
    name, target = targets.name(candidate), candidate
    if candidate is None:
        name, target = studies.scheme(randomised, study.problem.sde.diffusion is not None)
        calculus, per_path = ITO, False

    with (
        studies.opened(target, study, calculus, per_path=per_path, **how) as opened,
        Pool(workers, scheduler) as pool,
    ):
        if on_paper_equation:
            solver = probe.on_paper_equation(opened, seed)[0]
            study = _for_drift(solver, study, own, alpha, beta, randomised)
            studies.require_fit(opened.traits, study.problem)
        else:
            solver = studies.probed(opened, calculus or opened.traits.calculus or ITO, study)
        study = studies.for_solvers(study, [solver])
        growth = studies.MOST_GROWTH if on_paper_equation else studies.growth(study, [solver])
        growth = 1 if paths else growth
        [(fit, used, trouble, _)], study = sampling.measure(pool, [solver], study, first, growth, p)
    if trouble and candidate is None and own:
        raise Unmeasurable(f"The scheme broke down, as on an unbounded drift. It {trouble.cause}")
    if trouble:
        raise trouble

    notes = [*pool.notes, *studies.solver_notes(name, solver, study, fit.estimate)]
    notes += studies.notes(study, p, used, fit.reference_error)
    if drift is not None:
        notes.append("Paths start at 0. On your own drift, the theorem is a lower bound only.")
    settings = {"claim": claim, "alpha": alpha, "beta": beta, "p": p, "paths": used, "seed": seed}
    settings |= {"dim": study.problem.sde.shape[0]}
    settings |= {"equation": on, "calculus": solver.calculus} if equation else {}
    theory = None
    if kind:
        notes.append(multiplicative.NOTE)
        settings |= {"noise": kind, "calculus": solver.calculus}
    elif alpha is not None and beta is not None:
        theory = strong_order(alpha, beta, randomised)
    reach = steps_to_reach(fit, accuracy) if accuracy else None
    if warning := studies.wrong_exact(study):
        fit, reach = replace(fit, problem=f"{warning} {fit.problem or ''}".strip()), None
    verdict, title = "inconclusive" if fit.problem else "pass", f"{name} on {on}"
    result = Measurement(fit, theory, title, tuple(notes), settings, accuracy, verdict, reach=reach)
    files.write(result, outputs)
    return result


def _exponents(alpha: Any, beta: Any, drift: Any, steps: tuple[int, ...]) -> tuple[Any, Any]:
    alpha = None if alpha is None else arguments.exponent("alpha", alpha)
    beta = None if beta is None else arguments.exponent("beta", beta)
    if (alpha is None) != (beta is None) or (alpha is None and drift is None):
        raise UsageError(
            "give an equation, or both alpha and beta; with a drift of your own, both or neither"
        )
    if any(steps[-1] % n for n in steps):
        raise UsageError(f"without an equation, each of steps={steps} must divide the largest")
    return alpha, beta


def _for_drift(
    solver: Solver, study: Study, own: Any, alpha: Any, beta: Any, randomised: bool
) -> Study:
    if not solver.noise_known:
        raise Unmeasurable(NOISE_UNKNOWN)
    if not rough.follows_x(solver) and (own or not set_by_time(alpha, beta, randomised)):
        raise Unmeasurable("Its own noise cannot be recovered from end states alone. Take dW.")
    if own:
        return study
    problem = rough.on_drift(rough.sharp_drift(solver, alpha, beta, randomised, solver.dim(1)))
    return replace(study, problem=replace(problem, seed=study.problem.seed))
