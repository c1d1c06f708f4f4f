"""The problems that are replayed: a fixed sweep of awkward ones, and some that Hypothesis draws."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.brownian import grids
from randem.drifts.cosine import zero
from randem.equations import SDE, CosineDiffusion, Problem, generic
from randem.options import SCHEMES
from randem.probing.solver import LONGEST_SINGLE, Solver
from randem.runner import Session, shared

# The number m of noises for each dimension d, where m is not d. Since d fixes m, a traced solver
# compiles no more often than for g = I.
_NOISES = {2: 3, 5: 2, 6: 4, 33: 32}
_SHARED_DIMS = (1, 3)  # those in which the probe and the other checks call a solver, with g = I
_DIFFUSION_SIZES = (1, 1, 1, 1e3, 1, 1e-6, 1, 30)  # of the sweep's problems, in turn
_FAR_TAIL = 9.0  # standard deviations: no sample gets so far, so any clipping of dW shows
# Paths, n, d and m. The short runs show the most of a solver that returns end states.
_RECTANGULAR = ((4, 1, 1, 4), (3, 2, 2, 2), (4, 1, 3, 1), (3, 5, 3, 2), (3, 3, 2, 17), (5, 2, 1, 2))


def noise_for(session: Session, solver: Solver, d: int) -> tuple[str, int] | None:
    """The kind of noise and the number of noises for a problem that asks for the dimension `d`.

    None if the solver is tried with g = I alone.
    """
    if session.options.claim not in SCHEMES or "diffusion" not in solver.traits.takes:
        return None
    kind = session.noise
    if solver.traced and solver.only_dim is None and d in _SHARED_DIMS:
        kind = solver.traits.noise  # the kind that its g = I has: another would compile anew
    return kind, generic.noises_for(kind, solver.dim(d), _NOISES.get(d, d), solver.assumed)


def diffusion(
    session: Session, solver: Solver, d: int, rng: np.random.Generator, m: int | None = None
) -> CosineDiffusion | None:
    """A random diffusion of the claimed kind, or None for g = I. By default, `d` fixes `m`."""
    noise = noise_for(session, solver, d)
    if noise is None:
        return None
    kind, usual_m = noise
    return replace(solver, kind=kind).equation(d, m or usual_m, rng).diffusion


def longest(session: Session, solver: Solver) -> int:
    """The number of steps of the longest grid."""
    steps = session.profile.longest
    return min(steps, LONGEST_SINGLE) if solver.single else steps


def binary_length(n: int) -> float:
    """A length in [1/2, 1) over which n steps are a power of two each, and so exact in binary."""
    return n / 2 ** n.bit_length()


def sweep(session: Session, solver: Solver) -> list[Problem]:
    """Problems of awkward shapes and ranges, where faults hide. These are always tried."""
    rng = session.rng("sweep")
    diffusion_sizes = cycle(_DIFFUSION_SIZES)

    def problem(
        paths: int, n: int, d: int, drift_size: float = 1, m: int | None = None, **fields: Any
    ) -> Problem:
        """A random equation of this shape. `fields` are those of the problem."""
        fields = {"spread": 1.0, "seed": int(rng.integers(MAX_SEED)), **fields}
        dim = solver.dim(d)
        driftless = solver.fitted(Problem(SDE(zero(dim)), paths, n, **fields))
        f = zero(dim)
        if drift_size:
            f = drift_size * generic.smooth_drift(dim, n, driftless.length, rng)
        g = diffusion(session, solver, d, rng, m)
        g_size = next(diffusion_sizes)
        if g is not None:  # a large g varies as much more slowly, so that g' stays moderate
            g = replace(g_size * g, xi=g.xi / max(1, g_size))
        return solver.fitted(replace(driftless, sde=SDE(f, g)))

    side = min(solver.dim(4), 40)
    most_steps = longest(session, solver)
    one_start = (0.7,) * solver.dim(2)

    # With a square g, one that is transposed gives a wrong step, and not an error.
    ordinary = problem(5, 7, 3, m=solver.dim(3))
    smallest = problem(1, 1, 1)
    equal_axes = problem(side, side, side, start=-1.5, length=4.0)
    no_drift = problem(4, 5, 2, drift_size=0)
    extreme = problem(6, 7, 2, start=0.3, length=1.8, x0=one_start, spread=0, extreme=_FAR_TAIL)
    inexact_step = problem(2, 93, 1)  # 1 / (1 / 93) rounds below 93
    always = [
        ordinary,
        smallest,
        equal_axes,
        no_drift,
        extreme,
        inexact_step,
        problem(4, 6, 2, drift_size=1e6),
        problem(4, 4, 2, start=1000.0, length=0.5, spread=1e6),
        problem(solver.budget.samples(session.profile.longest), 3, 2),
        problem(2, most_steps, 2, drift_size=30, length=binary_length(most_steps)),
        problem(2, 3, 33),
    ]
    further = [
        problem(3, 2, 3, start=-2.0),
        problem(2, 5, 2, start=-0.75, length=0.75),  # a zero as the last time
        problem(2, 4, 2, start=-1.0, length=2.0),  # a zero as an inner time
        problem(2, 3, 2, start=0.25, length=0.75),
        problem(1, 6, 2, length=0.6),
        problem(7, 1, 5, start=2.0, length=0.25),
        problem(2, 49, 1),  # 1 / (1 / 49) rounds above 49
        problem(3, 100, 2, length=10.0),
        problem(4, 6, 2, drift_size=1e-9, spread=0.0),
        problem(3, 8, 1, start=1000.0, length=2.0),
        problem(3, 8, 2, length=2.0**-20, spread=0.0),
        problem(3, 3, 1, length=300.0),
        problem(16, 256, 1),
        problem(3, 1025, 2, drift_size=10),
        problem(9, 16, 8, spread=30.0),
        problem(session.draws(solver) // 1024 + 3, 67, 2),
    ]
    if noise_for(session, solver, 1):
        further += [problem(paths, n, d, m=m) for paths, n, d, m in _RECTANGULAR]

    problems = solver.budget.shapes(always, further)
    if session.options.grid == "any":
        for spacing in grids.SPACINGS:
            if spacing != grids.UNIFORM:
                problems.append(replace(ordinary, spacing=spacing))
        for uniform in (equal_axes, extreme, inexact_step):
            problems.append(replace(uniform, spacing=grids.JITTERED))
    return problems


@shared
def drawn(session: Session, solver: Solver) -> list[Problem]:
    """Small problems from the Hypothesis strategies in `randem.strategies`."""
    from hypothesis import strategies as st

    from randem import strategies

    families: tuple[str, ...] = ("cosine",) * 3  # which makes sums of cosines the most frequent
    if not (solver.traits.cosines_only or solver.ends_only or solver.autonomous):
        families += strategies.FAMILIES
    dims = solver.only_dim or st.integers(1, 6)
    spacings = [grids.UNIFORM]
    if session.options.grid == "any":
        spacings = [grids.GRADED, grids.JITTERED, grids.UNIFORM]

    @st.composite
    def problem(draw: st.DrawFn) -> Problem:
        drift = draw(strategies.holder_drifts(dim=dims, families=families))
        times = draw(strategies.grids(n=st.integers(1, 127)))
        paths = draw(st.integers(1, 15))
        spacing = draw(st.sampled_from(spacings))
        g = None
        noise = noise_for(session, solver, drift.dim)
        if noise is not None:
            kind, usual_m = noise
            noises = st.sampled_from(solver.budget.shapes([usual_m], range(1, 7)))
            g = draw(strategies.equations(kind, drift.dim, noises, solver.assumed)).diffusion
        return Problem(
            SDE(drift, g),
            paths,
            n=len(times) - 1,
            start=float(times[0]),
            length=round(float(times[-1] - times[0]), 9),
            spacing=spacing,
            spread=1.0,
        )

    rng = session.rng("drawn")
    count = solver.budget.compilations(session.profile.drawn_cases)
    examples = strategies.examples(problem(), rng, count)
    return [
        solver.fitted(replace(example, seed=int(rng.integers(MAX_SEED)))) for example in examples
    ]
