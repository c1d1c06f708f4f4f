"""Reduces a failing case to the simplest drift and the smallest shape that still fail.

The number of tries is fixed in advance, because each may cost the candidate a compilation.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from randem.drifts.cosine import CosineDrift, mode
from randem.observe.cases import Case, zero
from randem.observe.replay import Trial

Examine = Callable[[Case], Trial]


def _stages(case: Case, trial: Trial) -> Iterator[tuple[str, CosineDrift]]:
    """Drifts of rising complexity. The first to fail says which part of the step is wrong."""
    d, drift = case.drift.dim, trial.problem.drift
    sizes = np.cos(np.pi * np.arange(d)) * np.sqrt(np.arange(d) % 7 + 2) / (2 + np.arange(d) // 7)
    yield "increment", zero(d)
    for scale in dict.fromkeys([1, -1, 2 * drift.sup.max(), -2 * drift.sup.max()]):
        yield "drift", mode(scale * sizes)
    yield "time", mode(sizes, 1 / trial.problem.h, 0.0, 1.0)
    yield "state", mode(sizes, 0.0, sizes[::-1] + 0.25, 1.0)
    if isinstance(drift, CosineDrift):
        yield "time", replace(drift, xi=0 * drift.xi)
        yield "state", replace(drift, omega=0 * drift.omega)


def simplest_drift(case: Case, trial: Trial, examine: Examine) -> tuple[str, Case, Trial]:
    for stage, drift in _stages(case, trial):
        if (found := examine(simpler := replace(case, drift=drift))).failed:
            return stage, simpler, found
    return "mixed", case, trial


def _in_dim(case: Case, d: int) -> Case:
    f = case.drift
    if isinstance(f, CosineDrift):
        return replace(case, drift=replace(f, amplitude=f.amplitude[:, :d], xi=f.xi[:, :d]))
    return replace(case, drift=replace(f, dim=d))


def smallest(case: Case, examine: Examine, tries: int, free_dim: bool) -> Case:
    def take(simpler: Case) -> bool:
        nonlocal case, tries
        if simpler == case or tries <= 0:
            return simpler == case
        tries -= 1
        if failed := examine(simpler).failed:
            case = simpler
        return failed

    def lower(size: int, resized: Callable[[int], Case]) -> None:
        passes = 0
        while size - passes > 1:
            guess = passes + 1 if passes < 3 else (passes + size) // 2
            passes, size = (passes, guess) if take(resized(guess)) else (guess, size)

    take(replace(case, start=0.0))
    take(replace(case, length=1.0))
    lower(case.paths, lambda paths: replace(case, paths=paths))
    lower(case.n, lambda n: replace(case, n=n))
    if free_dim:
        lower(case.drift.dim, lambda d: _in_dim(case, d))
    take(replace(case, extreme=False))
    if not take(replace(case, spread=0.0)):
        take(replace(case, spread=1.0))
    if isinstance(case.drift, CosineDrift):
        for k in reversed(range(len(case.drift.omega))):
            if (terms := len(case.drift.omega)) > 1:
                take(replace(case, drift=case.drift.terms(np.arange(terms) != k)))
    return case
