"""Reduces a failing case to the simplest equation and the smallest shape that still fail.

The number of tries is fixed in advance, because each may cost the candidate a compilation.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from randem.drifts.cosine import CosineDrift, mode
from randem.equations import generic
from randem.observe import diffusions, grids
from randem.observe.cases import Case, zero
from randem.observe.replay import Trial

Examine = Callable[[Case], Trial]
DIFFUSION_STAGES = ("g", "g-time", "g-state", "g-mixed", "g-drift")


def _drifts(case: Case, trial: Trial) -> Iterator[tuple[str, CosineDrift]]:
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


def _stages(case: Case, trial: Trial) -> Iterator[tuple[str, Case]]:
    """A case that keeps its diffusion fails only with it, so then that rises in complexity."""
    if (g := case.diffusion) is None:
        yield from ((stage, replace(case, drift=drift)) for stage, drift in _drifts(case, trial))
        return
    still = replace(case, drift=zero(g.dim))
    yield "g", replace(still, diffusion=diffusions.frozen(g))
    if g.omega.any():
        yield "g-time", replace(still, diffusion=replace(g, xi=0 * g.xi))
    if g.xi.any():
        yield "g-state", replace(still, diffusion=replace(g, omega=0 * g.omega))
        yield "g-mixed", still
    yield "g-drift", replace(case, drift=mode(np.ones(g.dim)))


def simplest_equation(case: Case, trial: Trial, examine: Examine) -> tuple[str, Case, Trial]:
    """An uneven grid and a diffusion stay only if the fault needs them."""
    for plain in ({"spacing": grids.UNIFORM}, {"diffusion": None}):
        simpler = replace(case, **plain)
        if simpler != case and (found := examine(simpler)).failed:
            case, trial = simpler, found
    for stage, simpler in _stages(case, trial):
        if (found := examine(simpler)).failed:
            return stage, simpler, found
    return "mixed" if case.diffusion is None else "g-drift", case, trial


def _resized(case: Case, d: int, m: int | None = None) -> Case:
    """Its first d coordinates and m noises, as far as the kind of noise allows."""
    f, g = case.drift, case.diffusion
    if g is not None:
        m = generic.noises_for(g.noise, d, m or g.noises)
        g = replace(g, amplitude=g.amplitude[:, :d, :m], xi=g.xi[:, :d])
        if g.noise == "commutative" and d < f.dim and m > 1:
            g = replace(g, xi=0 * g.xi)  # cut short, its columns would no longer commute
        g = g.terms(g.amplitude.any(axis=(1, 2)) | (np.arange(len(g.omega)) == 0))
    if isinstance(f, CosineDrift):
        f = replace(f, amplitude=f.amplitude[:, :d], xi=f.xi[:, :d])
    else:
        f = replace(f, dim=d)
    return replace(case, drift=f, diffusion=g)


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
    if free_dim and case.diffusion is not None and case.diffusion.noises == case.drift.dim:
        lower(case.drift.dim, lambda d: _resized(case, d, d))
    if case.diffusion is not None and case.diffusion.noise != "diagonal":
        lower(case.diffusion.noises, lambda m: _resized(case, case.drift.dim, m))
    if free_dim:
        lower(case.drift.dim, lambda d: _resized(case, d))
    take(replace(case, extreme=False))
    if not take(replace(case, spread=0.0)):
        take(replace(case, spread=1.0))
    for name in ("drift", "diffusion"):
        for k in reversed(range(len(getattr(getattr(case, name), "omega", ())))):
            if (terms := len((waves := getattr(case, name)).omega)) > 1:
                take(replace(case, **{name: waves.terms(np.arange(terms) != k)}))
    return case
