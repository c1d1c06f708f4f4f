"""The problems that are replayed: a fixed sweep of awkward ones, and some that Hypothesis draws."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.brownian import grids
from randem.drifts.cosine import zero
from randem.equations import SDE, CosineDiffusion, Problem, generic
from randem.options import SCHEMES
from randem.probing.solver import LONGEST_SINGLE, Solver
from randem.runner import Session, shared

# The number of noises that goes with each dimension, where it is not the same. With one for each,
# a traced solver compiles no more often than for g = I.
_NOISES = {2: 3, 5: 2, 6: 4, 33: 32}
_SHARED_DIMS = (1, 3)  # those in which the probe and the other checks call it, with g = I
_GAINS = (1, 1, 1, 1e3, 1, 1e-6, 1, 30)  # of the sweep's diffusions, in turn
_TAIL = 9.0  # standard deviations
# Paths, n, d and m. The short ones show most of a solver that returns end states.
_RECTANGULAR = ((4, 1, 1, 4), (3, 2, 2, 2), (4, 1, 3, 1), (3, 5, 3, 2), (3, 3, 2, 17), (5, 2, 1, 2))


def noise_for(session: Session, solver: Solver, wanted: int) -> tuple[str, int] | None:
    """The kind of noise and the number of noises, where the dimension `wanted` was asked for. None
    if the solver is tried with g = I alone."""
    if session.options.claim not in SCHEMES or "diffusion" not in solver.traits.takes:
        return None
    kind = session.noise
    if solver.budget.traced and solver.only_dim is None and wanted in _SHARED_DIMS:
        kind = solver.traits.noise  # another name would be another compilation
    m = _NOISES.get(wanted, wanted)
    return kind, generic.noises_for(kind, solver.dim(wanted), m, solver.assumed)


def diffusion(
    session: Session, solver: Solver, d: int, rng: np.random.Generator, m: int | None = None
) -> CosineDiffusion | None:
    if (noise := noise_for(session, solver, d)) is None:
        return None
    kind, usual = noise
    return replace(solver, kind=kind).equation(d, m or usual, rng).diffusion


def longest(session: Session, solver: Solver) -> int:
    """The steps of the longest grid."""
    steps = session.profile.longest
    return min(steps, LONGEST_SINGLE) if solver.single else steps


def sweep(session: Session, solver: Solver) -> list[Problem]:
    """Faults hide in shapes and ranges, so these are always tried."""
    rng, indices, profile = session.rng("sweep"), count(), session.profile
    most = longest(session, solver)

    def problem(
        paths: int, n: int, d: int, gain: float = 1, m: int | None = None, **others: Any
    ) -> Problem:
        others = {"spread": 1.0, "seed": int(rng.integers(MAX_SEED)), **others}
        dim, g_gain = solver.dim(d), _GAINS[next(indices) % len(_GAINS)]
        shape = solver.fitted(Problem(SDE(zero(dim)), paths, n, **others))
        f = gain * generic.smooth_drift(dim, n, shape.length, rng) if gain else zero(dim)
        if g := diffusion(session, solver, d, rng, m):
            g = replace(g_gain * g, xi=g.xi / max(1, g_gain))
        return solver.fitted(replace(shape, sde=SDE(f, g)))

    same = min(solver.dim(4), 40)
    always = [
        problem(5, 7, 3, m=solver.dim(3)),  # square: a transposed g then gives a step, not an error
        problem(1, 1, 1),
        problem(same, same, same, start=-1.5, length=4.0),
        problem(4, 5, 2, gain=0),
        problem(6, 7, 2, start=0.3, length=1.8, x0=(0.7,) * solver.dim(2), spread=0, extreme=_TAIL),
        problem(2, 93, 1),  # 1 / (1 / 93) rounds below 93
        problem(4, 6, 2, gain=1e6),
        problem(4, 4, 2, start=1000.0, length=0.5, spread=1e6),
        problem(solver.budget.samples(profile.longest), 3, 2),
        problem(2, most, 2, gain=30, length=most / 2 ** most.bit_length()),
        problem(2, 3, 33),
    ]
    further = [
        problem(3, 2, 3, start=-2.0),
        problem(2, 5, 2, start=-0.75, length=0.75),  # a zero as the last time, and as an inner one
        problem(2, 4, 2, start=-1.0, length=2.0),
        problem(2, 3, 2, start=0.25, length=0.75),
        problem(1, 6, 2, length=0.6),
        problem(7, 1, 5, start=2.0, length=0.25),
        problem(2, 49, 1),  # 1 / (1 / 49) rounds above 49
        problem(3, 100, 2, length=10.0),
        problem(4, 6, 2, gain=1e-9, spread=0.0),
        problem(3, 8, 1, start=1000.0, length=2.0),
        problem(3, 8, 2, length=2.0**-20, spread=0.0),
        problem(3, 3, 1, length=300.0),
        problem(16, 256, 1),
        problem(3, 1025, 2, gain=10),
        problem(9, 16, 8, spread=30.0),
        problem(session.draws(solver) // 1024 + 3, 67, 2),
    ]
    if noise_for(session, solver, 1):
        further += [problem(paths, n, d, m=m) for paths, n, d, m in _RECTANGULAR]
    problems = solver.budget.shapes(always, further)
    if session.options.grid == "any":
        first, _, square, _, extreme, longer, *_ = always
        problems += [replace(first, spacing=spacing) for spacing in grids.SPACINGS[1:]]
        problems += [replace(each, spacing=grids.JITTERED) for each in (square, extreme, longer)]
    return problems


@shared
def drawn(session: Session, solver: Solver) -> list[Problem]:
    """From the public strategies."""
    from hypothesis import strategies as st

    from randem import strategies

    cosines_only = solver.traits.cosines_only or solver.ends_only or solver.autonomous
    families = ("cosine",) * 3 + (() if cosines_only else strategies.FAMILIES)
    dims = solver.only_dim or st.integers(1, 6)
    uneven = (grids.GRADED, grids.JITTERED) if session.options.grid == "any" else ()

    @st.composite
    def problem(draw: st.DrawFn) -> Problem:
        sde = SDE(draw(strategies.holder_drifts(dim=dims, families=families)))
        times = draw(strategies.grids(n=st.integers(1, 127)))
        paths, length = draw(st.integers(1, 15)), round(float(times[-1] - times[0]), 9)
        spacing = draw(st.sampled_from([*uneven, grids.UNIFORM]))
        if noise := noise_for(session, solver, sde.drift.dim):
            noises = st.sampled_from(solver.budget.shapes([noise[1]], range(1, 7)))
            g = draw(
                strategies.equations(noise[0], sde.drift.dim, noises, solver.assumed)
            ).diffusion
            sde = replace(sde, diffusion=g)
        return Problem(sde, paths, len(times) - 1, float(times[0]), length, spacing, spread=1.0)

    rng = session.rng("drawn")
    wanted = solver.budget.compilations(session.profile.drawn_cases)
    found = strategies.examples(problem(), rng, wanted)
    return [solver.fitted(replace(each, seed=int(rng.integers(MAX_SEED)))) for each in found]
