"""`randem order` and `randem fit`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from randem import arguments
from randem.api import entering, fitting, progress
from randem.arguments import UsageError
from randem.candidates import targets
from randem.candidates.base import Misbehaviour
from randem.candidates.opening import open_candidate
from randem.drifts.series import set_by_time
from randem.equations.equation import Equation
from randem.equations.model import Model
from randem.observe import probe
from randem.observe.session import NOISE_UNKNOWN, PER_PATH_SHARE
from randem.observe.subject import Subject
from randem.options import CALCULI, EULER, ITO, PROFILES, RANDOMISED, claim_of, seed_of
from randem.report import files
from randem.report.files import File
from randem.scheme import strong_order
from randem.stats.reach import steps_to_reach
from randem.studies import order, own_drift, sampling
from randem.studies.order import Measurement, Measurements, Unmeasurable
from randem.studies.pool import Pool
from randem.studies.strong import Study
from randem.tables.reading import read_table


@dataclass(frozen=True)
class _Job:
    """The arguments that apply whatever is solved."""

    candidate: Any  # None for the built-in scheme
    claim: str
    steps: tuple[int, ...] | None
    paths: int | None
    first: int  # paths in the first stage, unless they are fixed
    seed: int
    p: float
    per_path: bool
    timeout: float | None
    workers: int
    scheduler: str | None

    @property
    def randomised(self) -> bool:
        return self.claim != EULER

    def solver(self, diffusion: bool) -> tuple[str, Any]:
        if self.candidate is None:
            return entering.built_in(self.randomised, diffusion)
        return targets.name(self.candidate), self.candidate

    def settings(self, dim: int, paths: int, alpha: Any = None, beta: Any = None) -> dict[str, Any]:
        sizes = {"p": self.p, "dim": dim, "paths": paths, "seed": self.seed}
        return {"claim": self.claim, "alpha": alpha, "beta": beta, **sizes}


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
    steps: Iterable[int] | str | None = None,
    calculus: str | None = None,
    p: float = 2.0,
    dim: int | None = None,
    accuracy: float | None = None,
    profile: str = "standard",
    per_path: bool = False,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    json: File = None,
    html: File = None,
) -> Measurement:
    """The strong order in L^p over `steps`: `estimate`, a 95% interval from `low` to `high`, and
    the `theory`.

    Without a candidate, it measures the built-in scheme that the claim names. Without an
    `equation` or a `drift`, it builds a drift that is sharp for `alpha` and `beta`. Without
    `paths`, it adds paths until the interval is +-0.01 or the profile's limit is reached.
    `calculus` is the candidate's: by default its library's, or else Itô's.
    """
    job = _Job(
        candidate,
        claim_of(claim),
        None if steps is None else entering.steps_of(steps),
        entering.paths_of(paths),
        2 * PROFILES[arguments.choice("profile", profile, PROFILES)].paths,
        seed_of(seed),
        arguments.number("p", p, 1, entering.HIGHEST_P, closed=True),
        per_path and candidate is not None,
        timeout,
        workers,
        scheduler,
    )
    accuracy = entering.accuracy_of(accuracy)
    dim = None if dim is None else arguments.integer("dim", dim, 1, arguments.MAX_DIM)
    calculus = None if calculus is None else arguments.choice("calculus", calculus, CALCULI)
    files.refuse_unwritable([json, html], [candidate, drift, equation])
    if equation is None:
        result = replace(_on_a_drift(job, alpha, beta, drift, dim), accuracy=accuracy)
    elif alpha is not None or beta is not None or drift is not None:
        raise UsageError("an equation has its own drift, so give no drift, alpha or beta with it")
    else:
        model = entering.model_of(equation, dim)
        result = _on_an_equation(job, model, entering.title_of(equation), calculus, accuracy)
    files.write(result, {"json": json, "html": html})
    return result


def _on_an_equation(
    job: _Job, model: Model, title: str, calculus: str | None, accuracy: float | None
) -> Measurement:
    contest = entering.contest_of(model, job.steps or entering.EQUATION_STEPS, job.seed)
    name, target = job.solver(diffusion=model.diffusion is not None)
    with (
        entering.opened(target, model, calculus, job.per_path, job.timeout) as opened,
        Pool(job.workers, job.scheduler) as pool,
    ):
        entrant = entering.entrant_of(opened, ITO if job.candidate is None else calculus, contest)
        contest = replace(contest, ends_only=entrant.ends_only)
        paths, fixed = job.paths or job.first, job.paths is not None
        outcomes = sampling.measure(pool, {0: entrant}, contest, paths, fixed, job.p, progress.tell)
    found, used, trouble = outcomes[0]
    if trouble:
        raise trouble
    reach = steps_to_reach(found, accuracy) if accuracy else None
    if warning := entering.wrong_exact(contest):
        found, reach = replace(found, problem=f"{warning} {found.problem or ''}".strip()), None
    notes = [*pool.notes, *entering.solver_notes(name, entrant, model, found.estimate)]
    notes += entering.notes(contest, job.p, used, found.reference_error)
    settings = {**job.settings(model.dim, used), "equation": title, "calculus": entrant.calculus}
    verdict = "inconclusive" if found.problem else "pass"
    return Measurement(
        found, None, f"{name} on {title}", tuple(notes), settings, accuracy, verdict, reach=reach
    )


def _on_a_drift(job: _Job, alpha: Any, beta: Any, drift: Any, dim: int | None) -> Measurement:
    a = None if alpha is None else arguments.exponent("alpha", alpha)
    b = None if beta is None else arguments.exponent("beta", beta)
    if (a is None) != (b is None) or (a is None and drift is None):
        raise UsageError(
            "give an equation, or both alpha and beta; with a drift of your own, both or neither"
        )
    steps = job.steps or order.levels(16, order.FINEST)
    if any(steps[-1] % n for n in steps):
        raise UsageError(f"without an equation, each of steps={steps} must divide the largest")
    own = None if drift is None else own_drift.checked(drift, dim)
    dim = own.dim if own else dim or 1
    name, target = job.solver(diffusion=False)
    with (
        open_candidate(target, per_path=job.per_path, dim=dim, timeout=job.timeout) as opened,
        Pool(job.workers, job.scheduler) as pool,
    ):
        subject = probe.subjects(opened, job.seed)[0]
        study = replace(_study(subject, own, a, b, job.randomised, dim), steps=steps)
        study = order.adapted(subject, study, job.seed)
        first = job.first // (PER_PATH_SHARE if opened.traits.per_path or study.one_by_one else 1)
        first, most = (job.paths, job.paths) if job.paths else (first, sampling.MOST_GROWTH * first)
        try:
            found, used = order.measure(
                pool, subject, study, first, most, job.seed, job.p, progress.tell
            )
        except Misbehaviour as trouble:
            if not own or job.candidate is not None:
                raise
            raise Unmeasurable(
                f"The scheme broke down, as it may on an unbounded drift. It {trouble.cause}"
            ) from None

    error = "error at the last time" if subject.ends_only else "largest error over the grid"
    notes = [
        *pool.notes,
        f"The {error} of [0, 1], in L^{job.p:g} over {used:,} paths, with d={dim}.",
        "The interval is for the slope over these steps, not for its limit.",
    ]
    if own:
        notes.append("Paths start at 0. On your own drift, the theorem is a lower bound only.")
    on = targets.name(drift) if own else f"a sharp drift with alpha={a:g}, beta={b:g}"
    return Measurement(
        found,
        None if a is None or b is None else strong_order(a, b, job.randomised),
        f"{name} on {on}",
        tuple(notes),
        job.settings(dim, used, a, b),
        verdict="inconclusive" if found.problem else "pass",
    )


def _study(subject: Subject, own: Any, alpha: Any, beta: Any, randomised: bool, dim: int) -> Study:
    if not subject.noise_known:
        raise Unmeasurable(NOISE_UNKNOWN)
    if not order.follows_x(subject) and (own or not set_by_time(alpha, beta, randomised)):
        raise Unmeasurable("End states show too little of its own noise for a drift in x. Take dW.")
    if own:
        return Study(own, dim, order.levels(16, order.FINEST))
    return order.sharp_study(subject, alpha, beta, randomised, order.FINEST, dim)


def fit(
    table: str,
    expect: float | None = None,
    accuracy: float | None = None,
    json: File = None,
    html: File = None,
    column: str | None = None,
) -> Measurement | Measurements:
    """The order of each method in the file, or of the one that `column` names."""
    files.refuse_unwritable([json, html], [table])
    read = read_table(table, column)
    fits = {
        one.name: fitting.measurement(
            one.name, one.steps, one.errors, one.standard_errors, expect, accuracy
        )
        for one in read.methods
    }
    notes = (*read.notes, *dict.fromkeys(note for one in fits.values() for note in one.notes))
    result: Measurement | Measurements = Measurements(table, fits, notes)
    if len(fits) == 1:
        [(name, only)] = fits.items()
        result = replace(only, title=table if column is None else f"{table}: {name}", notes=notes)
    files.write(result, {"json": json, "html": html})
    return result
