"""A few small calls that find out a solver's precision, and how its random numbers behave."""

from dataclasses import replace
from itertools import product

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array, rms
from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import mode
from randem.equations import SDE, Problem, generic
from randem.options import Assumed
from randem.probing import recovery, tau
from randem.probing.solver import DOUBLE, SINGLE, Solver
from randem.solvers.base import Candidate, Inputs
from randem.stats import hermite

PATHS = 128  # of most calls on general equations, so that a traced solver sees few shapes
USUAL_STEP = 2.0**-6  # of the probe, and of every call if a solver's draws change with h
_STEPS = 16
_SAME = 100  # roundings by which two equal calls may differ, as when threads add in any order
# Three sizes of step give two differences. A smooth cause makes them nearly parallel, and fresh
# draws give them a correlation of -1/2, or of 0 if they only refine the earlier ones.
_PARALLEL = 0.8
_FAINT = 1e-5  # differences below this may come from a stopping tolerance or a differenced slope
_FLAT = 2.0**10  # stretched by this, an equation is as good as constant
_RANDOM_AREA = 0.02  # the least part of an area that counts as drawn; a true one has the size 0.29


def on_paper_equation(candidate: Candidate, seed: int, assumed: Assumed = ()) -> list[Solver]:
    """One for each way of calling it with g = I. The first is given dW and draws tau, if it can."""
    found, assumed = [], (*assumed, *candidate.traits.assumed)
    for way in product(candidate.traits.dW, sorted(candidate.traits.tau)):
        solver, rng = Solver(candidate, *way, assumed=assumed), noise.stream(seed, "probe")
        d = solver.dim(3)
        paths, n, *_ = (k for k in (5, 8, 11) if abs(k - d) > 1)  # so that a wrong shape shows
        drift = mode(rng.uniform(1, 2, d), 0.0 if solver.autonomous else 3.0, 1 / d, 1.0)
        inputs = solver.inputs(drift, rng.standard_normal((paths, d)), solver.grid(n), rng)
        solver = probe(solver, inputs, mixed_precision=True)
        found.append(replace(solver, tau_repeats=_tau_repeats(solver, inputs)))
    return found


def on_general_equations(
    candidate: Candidate,
    kind: str,
    calculus: str,
    areas: tuple[str, ...],
    seed: int,
    assumed: Assumed = (),
) -> list[Solver]:
    """One for each way of giving it the noise. `areas` are those that its claim needs."""
    traits, found, assumed = candidate.traits, [], (*assumed, *candidate.traits.assumed)
    kind = kind if "diffusion" in traits.takes else generic.IDENTITY
    for dW in traits.dW:
        solver = Solver(candidate, dW, min(traits.tau), kind, calculus, assumed)
        solver = replace(solver, any_step=traits.any_interval)
        sde = solver.equation(3, 2, rng := noise.stream(seed, "probe"))
        paths, length = solver.budget.samples(PATHS, least=16), _STEPS * USUAL_STEP
        problem = Problem(sde, paths, _STEPS, length=length, seed=int(rng.integers(MAX_SEED)))
        solver = probe(solver, solver.pose(problem)).with_independent_paths()
        found.append(replace(solver, drawn_areas=drawn_areas(solver, areas, seed)))
    return found


def probe(solver: Solver, inputs: Inputs, mixed_precision: bool = False) -> Solver:
    """With all that these inputs show of it. `any_step` is tested only if it is set."""
    inputs = inputs.with_areas()
    first = solver.answer(replace(inputs, watch=True))
    solver = replace(solver, ends_only=first.states.ndim == 2, traced=first.traced)
    X = solver.states(inputs)
    as_returned = X[:, -1] if solver.ends_only else X
    single = first.single or _fits_single(first.states)
    single |= first.called_in_single and not _same(solver, first.states, as_returned)
    if single or (mixed_precision and _rounds_an_input(solver)):
        solver = replace(solver, eps=SINGLE)
    if not _same(solver, X, solver.states(_reseeded(inputs))):
        solver = replace(solver, random=True, repeats=_same(solver, X, solver.states(inputs)))
        if solver.any_step and solver.repeats and _draws_change_with_h(solver, inputs):
            solver = replace(solver, any_step=False)
    if not solver.given_dW:
        # The very first call counts too: it may draw more, to warm something up.
        again = _same(solver, first.states, as_returned)
        known = (again or not solver.repeats) and _noise_repeats(solver, inputs)
        solver = replace(solver, noise_known=known)
    return replace(solver, shares_draws=solver.random and _paths_share_draws(solver, inputs))


def refines(solver: Solver) -> bool:
    """It reads the drift at more times on an ordinary equation than on one that is nearly constant.
    An implicit method only reads it more often."""
    if solver.traced or solver.traits.cosines_only or not solver.traits.any_interval:
        return False
    sde, counts = solver.equation(3, 2, noise.stream(0, "refines")), []
    for each in (sde, sde.stretched(_FLAT)):
        inputs = solver.pose(Problem(each, 4, _STEPS, spread=1.0))
        try:
            times = solver.answer(replace(inputs, watch=True, may_blow_up=True)).times_read
        except Misbehaviour:  # which is for the checks to report
            return False
        counts.append(len(np.unique(np.concatenate([[], *times]))))
    return counts[0] > counts[1] + _STEPS // 4


def _reseeded(inputs: Inputs) -> Inputs:
    return replace(inputs, seed=(inputs.seed + MAX_SEED // 3) % MAX_SEED)


def _same(solver: Solver, X: Array, Y: Array) -> bool:
    """Paths that are lost, as they may be on a user's equation, count as equal."""
    return not np.any(np.abs(X - Y) > _SAME * solver.eps * np.abs(np.nan_to_num(X)).max())


def _fits_single(values: Array) -> bool:
    """They are float32 numbers that use its digits, unlike zeros or a coarser type."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    return bool((narrow == values).all() and (narrow.view(np.uint32) % 16).any())


def _rounds_an_input(solver: Solver) -> bool:
    """Mixed precision: x0, dW or the drift, alone in one step, comes back rounded to float32."""
    d = solver.dim(3)
    values = 2.0**60 * np.sqrt([[2], [3], [5], [7]]) * np.ones(d)  # these drown any noise
    only = (np.arange(4) < 2)[:, None]
    quiet = solver.inputs(mode(np.zeros(d)), 0 * values, solver.grid(1), noise.stream(0))
    moved = replace(quiet, x0=values)
    if solver.given_dW:
        values = values * 2.0**-60
        quiet = replace(quiet, dW=0 * values[:, None])
        moved = replace(quiet, x0=values * only, dW=(values * ~only)[:, None])
    ends = solver.states(moved)[:, -1]
    pushed = solver.states(replace(quiet, drift=mode(values[0])))[:1, -1]
    return any(
        (found == exact.astype(np.float32)).all() and np.abs(found / exact - 1).max() > DOUBLE
        for found, exact in ((ends[:2], values[:2]), (ends[2:], values[2:]), (pushed, values[:1]))
    )


def _draws_change_with_h(solver: Solver, inputs: Inputs) -> bool:
    """As with a key made from the time, or a series for the area whose length grows with 1/h."""

    def run(stretch: float) -> Array:
        sde = SDE(inputs.drift, inputs.diffusion).stretched(stretch)
        return solver.states(inputs.on_grid(inputs.times * stretch**2).for_equation(sde)) / stretch

    one, other = np.diff([run(stretch) for stretch in (2, 1, 1 / 2)], axis=0)
    parallel = abs(np.mean(one * other)) >= _PARALLEL * rms(one) * rms(other)
    return rms(one) > max(_FAINT, _SAME * solver.eps) and not parallel


def _noise_repeats(solver: Solver, inputs: Inputs) -> bool:
    """It draws the same dW for an ordinary equation as for dX = dW. On one that is nearly constant,
    its steps are then linear in what is recovered, whether or not they are right."""
    sde = solver.equation(inputs.shape[2], inputs.noises, rng := noise.stream(inputs.seed, "flat"))
    n = 1 if solver.ends_only and sde.diffusion is not None else inputs.shape[1]
    flat = Problem(sde.stretched(_FLAT), PATHS, n, length=n * inputs.h)
    inputs = solver.pose(replace(flat, seed=int(rng.integers(MAX_SEED))))
    dW = recovery.drawn_increments(solver, inputs)[:, -1]
    moves = np.diff(solver.states(inputs), axis=1)[:, -1]
    if sde.diffusion is not None or solver.any_step:
        design = np.column_stack([dW, np.ones(PATHS)])
        dW = design @ np.linalg.lstsq(design, moves)[0]
    return rms(moves - dW) <= rms(moves) / 2 + sde.drift.sup_norm * inputs.times[-1] / _FLAT


def _paths_share_draws(solver: Solver, inputs: Inputs) -> bool:
    """With one start and one noise all paths agree, and yet they depend on the seed."""
    alike, g = inputs.rows([0] * len(inputs.x0)), inputs.diffusion
    if not solver.given_dW:  # its own noise is switched off, or else subtracted
        swinging = mode(np.ones(inputs.shape[2]), 0 if solver.autonomous else 6 / inputs.h)
        faint = g and recovery.FAINT * alike.with_selector().diffusion
        alike = replace(alike, drift=swinging, diffusion=faint)

    def moves(inputs: Inputs) -> Array:
        subtracted = not solver.given_dW and g is None
        dW = recovery.increments(solver, inputs) if subtracted else np.zeros((1, 1, 1))
        return 1 + solver.drifted(solver.states(inputs), dW)  # the 1 sets the scale of rounding

    X = moves(alike)
    return _same(solver, X, X[:1]) and not _same(solver, X, moves(_reseeded(alike)))


def _tau_repeats(solver: Solver, inputs: Inputs) -> bool:
    if solver.given_tau or solver.autonomous or not solver.noise_known:
        return solver.noise_known
    dW = recovery.increments(solver, inputs)
    one, other = (tau.read(solver, inputs, dW, gain) for gain in (1.0, 0.75))
    return bool(np.abs(one.tau - other.tau).max() <= one.error + other.error)


def drawn_areas(solver: Solver, needed: tuple[str, ...], seed: int) -> tuple[str, ...]:
    """Those of the `needed` ones that it draws. One that is a function of dW is missing instead."""
    wanted = tuple(part for part in needed if part not in solver.used_areas)
    if not (wanted and solver.random and solver.repeats and solver.noise_known):
        return ()
    sde = solver.equation(3, 2, noise.stream(seed, "areas"))
    inputs = solver.pose(Problem(sde, PATHS, length=USUAL_STEP, seed=seed))
    found = recovery.unit_noise(replace(solver, drawn_areas=wanted), inputs)
    polynomials = hermite.products(found.dW, hermite.exponents((1,) * inputs.noises, 3, 40))

    def is_random(part: str) -> bool:
        values = getattr(found, part).reshape(1, len(polynomials), 1, -1)
        return bool(hermite.controlled(values, polynomials).std(axis=1).max() > _RANDOM_AREA)

    return tuple(filter(is_random, wanted))
