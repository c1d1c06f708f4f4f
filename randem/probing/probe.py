"""A few small calls that find out a solver's precision, and how its random numbers behave.

Each function here returns solvers whose fields are filled in, or answers one question on the way.

To *stretch* an equation by s is to scale space by s and time by s^2. Its g keeps its size, its f is
divided by s, and both vary more slowly. A *traced* solver is one that JAX compiles for each shape.
"""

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
from randem.probing import precision, recovery, tau
from randem.probing.solver import SINGLE, Solver
from randem.solvers.base import Candidate
from randem.solvers.inputs import Inputs
from randem.stats import hermite

PATHS = 128  # of most calls on general equations, so that a traced solver sees few shapes
USUAL_STEP = 2.0**-6  # of the probe, and of every call if a solver's draws change with h

_STEPS = 16  # of the probe on general equations
_SAME_ROUNDINGS = 100  # by which two equal calls may differ, as when threads add in any order
# Three sizes of step give two differences. A smooth cause makes them nearly parallel, and fresh
# draws give them a correlation of -1/2, or of 0 if they only refine the earlier ones.
_PARALLEL_CORRELATION = 0.8
# A smaller difference may come from a stopping tolerance or a differenced derivative.
_LEAST_DIFFERENCE = 1e-5
_FLATTENING_STRETCH = 2.0**10  # stretched by this, an equation is as good as constant
_LEAST_DRAWN_AREA = 0.02  # the least spread that counts as drawn, in units where dH has 0.29


def on_paper_equation(candidate: Candidate, seed: int, assumed: Assumed = ()) -> list[Solver]:
    """A probed solver for each way of calling the candidate on dX = f dt + dW.

    The first is given dW and draws tau, if the candidate allows that.
    """
    traits = candidate.traits
    assumed = (*assumed, *traits.assumed)
    solvers = []
    for given_dW, given_tau in product(traits.dW, sorted(traits.tau)):
        solver = Solver(candidate, given_dW, given_tau, assumed=assumed)
        inputs = _paper_inputs(solver, noise.stream(seed, "probe"))
        solver = probe(solver, inputs, mixed_precision=True)
        solvers.append(replace(solver, tau_repeats=_tau_repeats(solver, inputs)))
    return solvers


def _paper_inputs(solver: Solver, rng: np.random.Generator) -> Inputs:
    """A small call on a smooth drift. Its axes differ in length, so that a wrong shape shows."""
    d = solver.dim(3)
    paths, n = [length for length in (5, 8, 11) if abs(length - d) > 1][:2]
    frequency = 0.0 if solver.autonomous else 3.0
    drift = mode(rng.uniform(1, 2, d), omega=frequency, xi=1 / d, phase=1.0)
    x0 = rng.standard_normal((paths, d))
    return solver.inputs(drift, x0, solver.grid(n), rng)


def on_general_equations(
    candidate: Candidate,
    kind: str,
    calculus: str,
    areas: tuple[str, ...],
    seed: int,
    assumed: Assumed = (),
) -> list[Solver]:
    """A probed solver for each way in which the candidate gets its noise, given or drawn.

    `kind` is the kind of noise, and `areas` are those of "dH" and "dA" that the claim needs.
    """
    traits = candidate.traits
    assumed = (*assumed, *traits.assumed)
    if "diffusion" not in traits.takes:
        kind = generic.IDENTITY
    solvers = []
    for given_dW in traits.dW:
        solver = Solver(
            candidate,
            given_dW,
            given_tau=False not in traits.tau,
            kind=kind,
            calculus=calculus,
            assumed=assumed,
            any_step=traits.any_interval,
        )
        rng = noise.stream(seed, "probe")
        problem = Problem(
            solver.equation(3, 2, rng),
            paths=solver.budget.samples(PATHS, least=16),
            n=_STEPS,
            length=_STEPS * USUAL_STEP,
            seed=int(rng.integers(MAX_SEED)),
        )
        solver = probe(solver, solver.pose(problem)).with_independent_paths()
        solvers.append(replace(solver, drawn_areas=drawn_areas(solver, areas, seed)))
    return solvers


def probe(solver: Solver, inputs: Inputs, mixed_precision: bool = False) -> Solver:
    """The solver, with all that calls on these inputs show of it.

    `solver.any_step` is cleared if the draws change with h, and is never set here.
    `mixed_precision` asks for two more calls, which look for one input that is rounded to float32.
    """
    inputs = inputs.with_areas()
    first = solver.answer(replace(inputs, watch=True))
    solver = replace(solver, ends_only=first.states.ndim == 2, traced=first.traced)
    X = solver.states(inputs)
    second_states = X[:, -1] if solver.ends_only else X

    # Only the first call was watched, and `Watched` answers a call in float32 slightly off.
    is_single = (
        first.single
        or precision.fits_single(first.states)
        or (first.called_in_single and not _same(solver, first.states, second_states))
        or (mixed_precision and precision.rounds_an_input(solver))
    )
    if is_single:
        solver = replace(solver, eps=SINGLE)

    under_another_seed = solver.states(_reseeded(inputs))
    if not _same(solver, X, under_another_seed):
        repeats = _same(solver, X, solver.states(inputs))
        solver = replace(solver, random=True, repeats=repeats)
        if solver.any_step and repeats and _draws_change_with_h(solver, inputs):
            solver = replace(solver, any_step=False)

    if not solver.given_dW:
        # The very first call counts too: it may draw more, to warm something up.
        warms_up = solver.repeats and not _same(solver, first.states, second_states)
        solver = replace(solver, noise_known=not warms_up and _noise_repeats(solver, inputs))

    return replace(solver, shares_draws=solver.random and _paths_share_draws(solver, inputs))


def refines(solver: Solver) -> bool:
    """Whether the solver takes smaller steps on a harder equation.

    Such a solver reads the drift at more distinct times on an ordinary equation than on one that
    is nearly constant. An implicit method only reads it more often at the same times.
    """
    if solver.traced or solver.traits.cosines_only or not solver.traits.any_interval:
        return False
    sde = solver.equation(3, 2, noise.stream(0, "refines"))
    ordinary = _count_of_times_read(solver, sde)
    if ordinary is None:
        return False
    flat = _count_of_times_read(solver, sde.stretched(_FLATTENING_STRETCH))
    if flat is None:
        return False
    return ordinary > flat + _STEPS // 4


def _count_of_times_read(solver: Solver, sde: SDE) -> int | None:
    """At how many distinct times a short run reads the drift. None if the solver misbehaves."""
    inputs = solver.pose(Problem(sde, paths=4, n=_STEPS, spread=1.0))
    try:
        answer = solver.answer(replace(inputs, watch=True, may_blow_up=True))
    except Misbehaviour:  # which is for the checks to report
        return None
    return len(np.unique(np.concatenate([[], *answer.times_read])))


def _reseeded(inputs: Inputs) -> Inputs:
    """The same call, under a seed far from its own."""
    return replace(inputs, seed=(inputs.seed + MAX_SEED // 3) % MAX_SEED)


def _same(solver: Solver, X: Array, Y: Array) -> bool:
    """Whether two answers agree to rounding. A NaN, as a user's equation may give, equals all."""
    tolerance = _SAME_ROUNDINGS * solver.eps * np.abs(np.nan_to_num(X)).max()
    return not np.any(np.abs(X - Y) > tolerance)


def _draws_change_with_h(solver: Solver, inputs: Inputs) -> bool:
    """Whether one seed gives other draws at another step size.

    A key that is made from the time does that, and so does a series for the area whose length
    grows with 1/h. The call is repeated with space stretched by s and time by s^2. By Brownian
    scaling, X / s then changes smoothly with s as long as the draws stay the same.
    """
    sde = SDE(inputs.drift, inputs.diffusion)

    def scaled_back(stretch: float) -> Array:
        call = inputs.on_grid(inputs.times * stretch**2).for_equation(sde.stretched(stretch))
        return solver.states(call) / stretch

    first, second = np.diff([scaled_back(stretch) for stretch in (2, 1, 1 / 2)], axis=0)
    are_parallel = abs(np.mean(first * second)) >= _PARALLEL_CORRELATION * rms(first) * rms(second)
    is_large = rms(first) > max(_LEAST_DIFFERENCE, _SAME_ROUNDINGS * solver.eps)
    return is_large and not are_parallel


def _noise_repeats(solver: Solver, inputs: Inputs) -> bool:
    """Whether the solver draws the same dW for another equation as for dX = dW.

    On an equation that is nearly constant, its steps are then linear in the recovered dW, whether
    or not they are right. So the last step is regressed on dW. Other draws would leave nearly all
    of that step unexplained, and the same draws nearly none, so half of it is the bound.
    """
    _, steps, d = inputs.shape
    rng = noise.stream(inputs.seed, "flat")
    sde = solver.equation(d, inputs.noises, rng)
    has_diffusion = sde.diffusion is not None
    n = 1 if solver.ends_only and has_diffusion else steps
    problem = Problem(
        sde.stretched(_FLATTENING_STRETCH),
        paths=PATHS,
        n=n,
        length=n * inputs.h,
        seed=int(rng.integers(MAX_SEED)),
    )
    flat = solver.pose(problem)
    dW = recovery.drawn_increments(solver, flat)[:, -1]
    moves = np.diff(solver.states(flat), axis=1)[:, -1]
    if has_diffusion or solver.any_step:
        design = np.column_stack([dW, np.ones(PATHS)])
        explained = design @ np.linalg.lstsq(design, moves)[0]
    else:
        explained = dW
    # The stretched drift is at most sup|f| / stretch, and acts for the whole run at most.
    through_drift = sde.drift.sup_norm * flat.times[-1] / _FLATTENING_STRETCH
    return rms(moves - explained) <= rms(moves) / 2 + through_drift


def _paths_share_draws(solver: Solver, inputs: Inputs) -> bool:
    """Whether all paths with one start and one noise agree, and yet depend on the seed.

    A noise that the solver draws cannot be made the same on all paths. So it is switched off by a
    faint g, or else subtracted. The drift then swings within each step, which shows any tau.
    """
    paths, _, d = inputs.shape
    alike = inputs.rows([0] * paths)
    if not solver.given_dW:
        frequency = 0 if solver.autonomous else 6 / inputs.h  # nearly one period a step
        alike = replace(alike, drift=mode(np.ones(d), omega=frequency))
        if inputs.diffusion is not None:
            alike = replace(alike, diffusion=recovery.FAINT * alike.with_selector().diffusion)
    must_subtract_noise = not solver.given_dW and inputs.diffusion is None

    def moves(call: Inputs) -> Array:
        dW = recovery.increments(solver, call) if must_subtract_noise else np.zeros((1, 1, 1))
        return 1 + solver.drifted(solver.states(call), dW)  # the 1 sets the scale of rounding

    under_this_seed = moves(alike)
    if not _same(solver, under_this_seed, under_this_seed[:1]):
        return False
    return not _same(solver, under_this_seed, moves(_reseeded(alike)))


def _tau_repeats(solver: Solver, inputs: Inputs) -> bool:
    """Whether one seed gives the same tau under two drifts, and from two starts."""
    if not solver.noise_known:
        return False
    if solver.given_tau or solver.autonomous:
        return True
    dW = recovery.increments(solver, inputs)
    first = tau.read(solver, inputs, dW, gain=1.0)
    second = tau.read(solver, inputs, dW, gain=0.75)
    return bool(np.abs(first.tau - second.tau).max() <= first.error + second.error)


def drawn_areas(solver: Solver, needed: tuple[str, ...], seed: int) -> tuple[str, ...]:
    """Those of the `needed` areas that the solver draws for itself.

    Each area is read off the steps, and regressed on polynomials in dW. If nothing random is left,
    then the area is a function of dW, and counts as missing.
    """
    not_given = tuple(part for part in needed if part not in solver.used_areas)
    can_be_recovered = solver.random and solver.repeats and solver.noise_known
    if not (not_given and can_be_recovered):
        return ()
    sde = solver.equation(3, 2, noise.stream(seed, "areas"))
    inputs = solver.pose(Problem(sde, PATHS, length=USUAL_STEP, seed=seed))
    unit = recovery.unit_noise(replace(solver, drawn_areas=not_given), inputs)
    up_to_cubes = hermite.exponents((1,) * inputs.noises, 3, 40)  # or fewer, to keep within 40
    polynomials = hermite.products(unit.dW, up_to_cubes)

    def is_random(part: str) -> bool:
        areas = getattr(unit, part).reshape(1, len(polynomials), 1, -1)
        residuals = hermite.controlled(areas, polynomials)
        return bool(residuals.std(axis=1).max() > _LEAST_DRAWN_AREA)

    return tuple(part for part in not_given if is_random(part))
