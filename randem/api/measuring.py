"""`randem order` and `randem fit`."""

from collections.abc import Callable
from typing import Any

from randem import arguments, solver
from randem.api import progress
from randem.arguments import UsageError
from randem.candidates import targets
from randem.candidates.base import Misbehaviour
from randem.candidates.opening import open_candidate
from randem.drifts.series import set_by_time
from randem.observe import probe
from randem.observe.session import NOISE_UNKNOWN, PER_PATH_SHARE
from randem.observe.subject import Subject
from randem.options import EULER, PROFILES, RANDOMISED, claim_of, seed_of
from randem.report import files
from randem.report.files import File
from randem.scheme import strong_order
from randem.stats.order import fit_table
from randem.studies import order
from randem.studies.order import Measurement, Unmeasurable
from randem.studies.own_drift import OwnDrift
from randem.studies.pool import Pool
from randem.studies.strong import Study
from randem.tables import read_table

FEWEST_PATHS = 16


def _optional(check: Callable[..., Any], name: str, value: Any, *limits: float) -> Any:
    return None if value is None else check(name, value, *limits)


def measure_order(
    candidate: Callable[..., Any] | str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    claim: str = RANDOMISED,
    paths: int | None = None,
    seed: int | str | None = None,
    *,
    drift: Callable[..., Any] | str | None = None,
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
    """The strong order in L^p over n = 16 to 1024: `estimate`, a 95% interval from `low` to
    `high`, and the `theory`.

    Without a candidate, it measures the built-in scheme that the claim names. Without a `drift`,
    it builds one that is sharp for `alpha` and `beta`. Without `paths`, it adds paths until the
    interval is +-0.01 or the profile's limit is reached.
    """
    claim, seed, p = claim_of(claim), seed_of(seed), arguments.number("p", p, 1, 64, closed=True)
    first = 2 * PROFILES[arguments.choice("profile", profile, PROFILES)].paths
    paths = _optional(arguments.integer, "paths", paths, FEWEST_PATHS, arguments.MAX_PATHS)
    dim = _optional(arguments.integer, "dim", dim, 1, arguments.MAX_DIM)
    accuracy = _optional(arguments.number, "accuracy", accuracy, 0, 1e100)
    a, b = (
        _optional(arguments.exponent, "alpha", alpha),
        _optional(arguments.exponent, "beta", beta),
    )
    if (a is None) != (b is None) or (a is None and drift is None):
        raise UsageError("give both alpha and beta; with a drift of your own, both or neither")
    files.refuse_unwritable([json, html], [candidate, drift])
    own = None if drift is None else OwnDrift.checked(drift, dim)
    dim, randomised = own.dim if own else dim or 1, claim != EULER
    name = f"{'Randomised' if randomised else 'Standard'} Euler-Maruyama"
    if built_in := candidate is None:
        candidate, per_path = solver.solve if randomised else order.euler, False
    else:
        name = targets.name(candidate)

    with (
        open_candidate(candidate, per_path=per_path, dim=dim, timeout=timeout) as opened,
        Pool(workers, scheduler) as pool,
    ):
        subject = probe.subjects(opened, seed)[0]
        study = order.adapted(subject, _study(subject, own, a, b, randomised, dim), seed)
        first //= PER_PATH_SHARE if per_path or study.one_by_one else 1
        first, most = (paths, paths) if paths else (first, 16 * first)
        try:
            found, used = order.measure(pool, subject, study, first, most, seed, p, progress.tell)
        except Misbehaviour as trouble:
            if not (own and built_in):
                raise
            cause = " ".join(str(trouble).split("\n")[:2]).removeprefix("raised UsageError: ")
            raise Unmeasurable(
                f"The scheme broke down, as it may on an unbounded drift: {cause}"
            ) from None

    error = "error at the last time" if subject.ends_only else "largest error over the grid"
    notes = [
        f"The {error} of [0, 1], in L^{p:g} over {used:,} paths, with d={dim}.",
        "The interval is for the slope over these steps, not for its limit.",
        *["Paths start at 0. On your own drift, the theorem is a lower bound only."] * bool(own),
    ]
    on = targets.name(drift) if own else f"a sharp drift with alpha={a:g}, beta={b:g}"
    result = Measurement(
        found,
        None if a is None else strong_order(a, b, randomised),
        f"{name} on {on}",
        tuple(notes),
        {"claim": claim, "alpha": a, "beta": b, "p": p, "dim": dim, "paths": used, "seed": seed},
        accuracy,
        "inconclusive" if found.problem else "pass",
    )
    files.write(result, {"json": json, "html": html})
    return result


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
) -> Measurement:
    expect = _optional(arguments.number, "expect", expect, -100, 100)
    accuracy = _optional(arguments.number, "accuracy", accuracy, 0, 1e100)
    files.refuse_unwritable([json, html], [table])
    read = read_table(table)
    found = fit_table(read.steps, read.errors, read.standard_errors)
    size = "their standard errors" if found.spread.any() else "their scatter about the line"
    assumption = (
        "A table holds no paths, so the interval assumes that the rows' deviations are independent "
        f"and normal in the logarithm, and takes their size from {size}. If the rows share "
        "Brownian paths, it can be too wide or too narrow."
    )
    notes = (*read.notes, assumption)
    result = Measurement(found, expect, table, notes, accuracy=accuracy).against_expectation()
    files.write(result, {"json": json, "html": html})
    return result
