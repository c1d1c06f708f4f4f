"""Takes samples of the tau, dW, dH and dA that a solver draws for itself."""

from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import Levy, grids, noise
from randem.draws import plan
from randem.equations import Problem
from randem.options import ORDER, RANDOMISED, SCHEMES
from randem.probing import PATHS, Solver, recovery, tau
from randem.replay import search
from randem.replay.comparison import ReplayedCall
from randem.replay.mismatch import DIFFUSION_PARTS
from randem.runner import Session, Skipped, require_noise, shared
from randem.solvers.inputs import Inputs

DrawsT = TypeVar("DrawsT")

_FEWEST_TWIN_PATHS = 32  # of a small pair of twins, where each path costs a call
# A seed that is halved, or cut to its low binary or decimal digits, meets one of these.
_SEED_OFFSETS = (1, 2**24, 10**6)
_UNRELATED_OFFSET = MAX_SEED // 3
_WORST_ERROR = 30  # the largest error of a recovered draw, in units of the typical one
_SHARP_TAU = 1e-3  # the largest error of a tau that is taken over from the replay
# Where these parts of a step are wrong, the steps do not show the noise.
_PARTS_THAT_HIDE_NOISE = ("start", "increment", *DIFFUSION_PARTS)


@dataclass(frozen=True)
class Sample:
    """The draws of one call, or of several calls that differ only in their seeds."""

    problem: Problem  # of each call
    where: str  # that problem in words, for a message
    unit: Levy  # the noise, scaled to steps of size 1
    error: float  # a bound on the error of any recovered part of that noise
    tau: Array | None = None  # (paths, n)
    tau_error: float = 0.0


@dataclass(frozen=True)
class Samples(Generic[DrawsT]):
    """All samples of one solver."""

    large: list[DrawsT]  # the first is the main one
    twins: list[tuple[DrawsT, DrawsT]]  # only their seeds differ; the first pair's are unrelated
    small: list[DrawsT]  # left over from the replay


class _SeededCall(NamedTuple):
    problem: Problem
    seed_offset: int = 0  # is added to the seed that the solver gets


def take(
    solver: Solver, problem: Problem, seed_offset: int, with_tau: bool, error: float
) -> Sample:
    """The sample of one call. `error` bounds the error of its recovered noise, rounding apart."""
    inputs = solver.pose(problem)
    # The seed is made even, so that a solver which halves its seeds confuses it with the next. It
    # is also brought below MAX_SEED / 2, which leaves room for any offset.
    even_seed = inputs.seed // 4 * 2
    inputs = replace(inputs, seed=even_seed + seed_offset)
    sample = _sample_of(solver, problem, recovery.unit_noise(solver, inputs), error)
    if not with_tau:
        return sample
    dW = _increments(solver, inputs, sample)
    if solver.single and problem.n > plan.MAIN_STEPS and not solver.ends_only:
        reading = tau.read_by_step(solver, inputs, dW)
    else:
        reading = tau.read(solver, inputs, dW)
    return replace(sample, tau=reading.tau, tau_error=reading.error)


def _sample_of(solver: Solver, problem: Problem, unit: Levy, error: float = 0.0) -> Sample:
    """The sample of this noise, with rounding added to its `error`.

    An increment is a difference of states about sqrt(n) times its size, over a step whose length
    may have gathered n roundings. The shortest step sets that n.
    """
    h = np.diff(solver.grid(problem.n, spacing=problem.spacing))
    n = 1 if unit.dW.shape[1] == 1 else round(h.sum() / h.min())
    rounding = solver.eps * (8 * n**0.5 + n)
    shape_alone = replace(problem, x0=(), spread=0.0, extreme=0.0)
    where = shape_alone.described("at a small h" if solver.any_step else None) + solver.way
    return Sample(problem, where, unit, error + rounding)


def _increments(solver: Solver, inputs: Inputs, sample: Sample) -> Array:
    """The dW to subtract from the steps of this call, or zeros if it differs between calls."""
    if inputs.dW is not None:
        return inputs.dW
    if not solver.noise_known:
        return np.zeros_like(sample.unit.dW)
    has_each_step = sample.unit.dW.shape[1] == sample.problem.n
    durations = inputs.steps[:, None] if has_each_step else sample.problem.length
    return sample.unit.dW * np.sqrt(durations)


def seeded_copies(problem: Problem, count: int, seed: int) -> list[Problem]:
    """So many copies of the problem, with seeds that `seed` and the problem's shape fix."""
    seeds = noise.stream(seed, problem.described()).integers(MAX_SEED, size=count)
    return [replace(problem, seed=own_seed) for own_seed in seeds.tolist()]


def joined(samples: list[Sample]) -> Sample:
    """One sample with the paths of all these, which are of one problem."""

    def join(arrays: list[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)

    unit = Levy(
        dW=join([sample.unit.dW for sample in samples]),
        dH=join([sample.unit.dH for sample in samples]),
        dA=join([sample.unit.dA for sample in samples]),
    )
    return replace(
        samples[0],
        unit=unit,
        tau=join([sample.tau for sample in samples]),
        tau_error=max(sample.tau_error for sample in samples),
    )


@shared
def taken(session: Session, solver: Solver, with_tau: bool) -> Samples[Sample]:
    """The large samples and the twins, as `plan.py` lays them out."""
    seed = session.seed("samples")
    planned = plan.for_draws(session, solver, with_tau)
    main = seeded_copies(planned.main, planned.main_calls, seed)
    others = [seeded_copies(problem, 1, seed)[0] for problem in planned.others]
    for_areas = [
        seeded_copies(problem, 1, seed + 1)[0] for problem in plan.for_areas(session, solver)
    ]
    few_paths = min(planned.main.paths, solver.budget.samples(PATHS, least=_FEWEST_TWIN_PATHS))
    small_main = replace(main[0], paths=few_paths)

    is_general = session.options.claim == ORDER
    error = _largest_error(solver, small_main) if is_general else 0.0
    twins = [] if is_general and solver.given_dW else _twin_calls(solver, main[0], small_main)

    # Each twin is paired with the call of its problem that has no offset.
    problems = [*main, *others, *for_areas, *(twin.problem for twin in twins)]
    calls = list(dict.fromkeys([*map(_SeededCall, problems), *twins]))

    def reader(call: _SeededCall) -> Solver:
        """Areas take further runs to recover, so that is done only where they are tested."""
        is_uneven = call.problem.spacing != grids.UNIFORM
        if call.seed_offset == 0 and (is_uneven or call.problem in main + for_areas):
            return solver
        return replace(solver, drawn_areas=())

    items = ((reader(call), call.problem, call.seed_offset, with_tau, error) for call in calls)
    by_call = dict(zip(calls, session.pool.map(take, items), strict=True))
    main_sample = joined([by_call[_SeededCall(problem)] for problem in main])
    other_samples = [by_call[_SeededCall(problem)] for problem in others + for_areas]
    return Samples(
        large=[main_sample, *other_samples],
        twins=[(by_call[_SeededCall(twin.problem)], by_call[twin]) for twin in twins],
        small=[],
    )


def _twin_calls(solver: Solver, large: Problem, small: Problem) -> list[_SeededCall]:
    """Calls under other seeds: an unrelated one, and then some that a faulty seeding confuses."""
    calls = [_SeededCall(large, _UNRELATED_OFFSET)]
    if not solver.budget.per_path:
        calls.append(_SeededCall(large, 1))  # shows `seed + index` for whole blocks of paths
    return calls + [_SeededCall(small, offset) for offset in _SEED_OFFSETS]


def _largest_error(solver: Solver, problem: Problem) -> float:
    """A bound on the error of a draw that is recovered from a solver of general equations."""
    inputs = solver.pose(problem)
    unit = recovery.unit_noise(solver, inputs)
    return _WORST_ERROR * max(recovery.errors(solver, inputs, unit).values())


def with_leftovers(session: Session, solver: Solver, kind: str) -> Samples[Sample]:
    """The samples for the tests of "tau" or of the "noise", with the replay's as small ones."""
    if kind == "tau" and solver.given_tau:
        raise Skipped("It is given tau, and draws none.")
    if kind == "noise" and solver.given_dW:
        raise Skipped("It is given dW, and draws none.")
    claim = session.options.claim
    # A solver that cannot be seeded still shows its dW, in each call on dX = dW.
    if claim == ORDER and solver.repeats:
        require_noise(solver)

    replay = search.Replayed(matched=[])
    if claim in SCHEMES and solver.noise_known:
        replay = search.replayed(session, solver)
    if replay.mismatch and (kind == "tau" or replay.mismatch.part in _PARTS_THAT_HIDE_NOISE):
        raise Skipped(f"The {kind} cannot be read off steps that fail step.replay.", "step.replay")

    small = [_left_over(solver, problem, trial) for problem, trial in replay.matched]
    with_tau = claim == RANDOMISED and not (solver.given_tau or replay.mismatch)
    return replace(taken(session, solver, with_tau), small=small)


def _left_over(solver: Solver, problem: Problem, trial: ReplayedCall) -> Sample:
    """The draws that one trial of the replay has recovered."""
    increments = trial.dW.shape[1]  # one for each step, or one for the whole run
    durations = trial.inputs.steps.reshape(increments, -1).sum(axis=1)
    sample = _sample_of(solver, problem, Levy(trial.dW).scaled(1 / durations))
    if trial.tau_error is not None and trial.tau_error < _SHARP_TAU:
        return replace(sample, tau=trial.tau, tau_error=trial.tau_error)
    return sample
