"""Samples of the tau, dW, dH and dA that a solver draws for itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, Generic, TypeVar

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import Levy, grids, noise
from randem.equations import Problem
from randem.options import ORDER, RANDOMISED, SCHEMES
from randem.probing import PATHS, USUAL_STEP, recovery, tau
from randem.probing.solver import Solver
from randem.replay import problems, search
from randem.runner import Session, Skipped, require_noise, shared

Drawn = TypeVar("Drawn")

_STEPS = 16  # of the main sample, which is also the most that a rising drift resolves in float32
_BLOCK = 2**19  # path-steps in one call on the paper's equation
_GENERAL_SHARE = 8  # of the profile's draws on general equations, whose steps cost more
_GENERAL_BLOCK = 4096  # paths of a call on them
_LONG, _LONG_AND_COSTLY = 8200, 4500  # steps, past a stream that starts again after 4,096
_FEW_PATHS = 32
_AREA_SHAPES = ((1, 2), (2, 2), (2, 3), (4, 4))  # d and m
_AREA_PATHS, _AREA_SHARE = 512, 512  # at each of them: the fewest, and of the profile's draws
# A seed that is halved, or cut to its low binary or decimal digits, meets one of these.
_SEED_OFFSETS = (1, 2**24, 10**6)
_UNRELATED = MAX_SEED // 3
_FINER = 8  # times smaller steps, at which the error of a truncated series is as much smaller
_SECOND_LOOK = 4  # times the draws, where each path costs a call and the first sample is small
_FEWEST_TO_PROVE = 1024  # path-steps of a second look, since a few values can prove nothing
_WORST = 30  # the largest error of a recovered draw, in units of the typical one
_SHARP_TAU = 1e-3  # the largest error of a tau that is taken over from the replay


@dataclass(frozen=True)
class Sample:
    problem: Problem  # of each call
    where: str
    unit: Levy  # the noise, scaled to steps of size 1
    error: float  # a bound on that of any recovered part of it
    tau: Array | None = None  # (paths, n)
    tau_error: float = 0.0


@dataclass(frozen=True)
class Samples(Generic[Drawn]):
    large: list[Drawn]  # the first is the main one
    twins: list[tuple[Drawn, Drawn]]  # only their seeds differ; the first pair's are unrelated
    small: list[Drawn]  # left over from the replay


def _sample(solver: Solver, problem: Problem, unit: Levy, error: float = 0.0) -> Sample:
    # An increment is a difference of states about sqrt(n) times its size, over a step whose length
    # may have gathered n roundings. The shortest step sets that n.
    h = np.diff(solver.grid(problem.n, spacing=problem.spacing))
    n = 1 if unit.dW.shape[1] == 1 else round(h.sum() / h.min())
    shape = replace(problem, x0=(), spread=0.0, extreme=0.0)
    where = shape.described("at a small h" if solver.any_step else None) + solver.way
    return Sample(problem, where, unit, error + solver.eps * (8 * n**0.5 + n))


def _take(solver: Solver, problem: Problem, offset: int, with_tau: bool, error: float) -> Sample:
    inputs = solver.pose(problem)
    inputs = replace(inputs, seed=inputs.seed // 4 * 2 + offset)
    found = _sample(solver, problem, recovery.unit_noise(solver, inputs), error)
    if not with_tau:
        return found
    spans = inputs.steps[:, None] if found.unit.dW.shape[1] == problem.n else problem.length
    dW = inputs.dW if solver.given_dW else found.unit.dW * np.sqrt(spans) * solver.noise_known
    long = solver.single and problem.n > _STEPS and not solver.ends_only
    reading = (tau.read_by_step if long else tau.read)(solver, inputs, dW)  # type: ignore[arg-type]
    return replace(found, tau=reading.tau, tau_error=reading.error)


def _joined(parts: list[Sample]) -> Sample:
    def join(*arrays: Any) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)

    unit, taus = map(join, *(part.unit for part in parts)), join(*(part.tau for part in parts))
    error = max(part.tau_error for part in parts)
    return replace(parts[0], unit=Levy(*unit), tau=taus, tau_error=error)


def longest(session: Session, solver: Solver) -> int:
    """The steps of the longest sample."""
    costly = session.options.claim == ORDER and not solver.ends_only
    return min(problems.longest(session, solver), _LONG_AND_COSTLY if costly else _LONG)


def _plan(session: Session, solver: Solver, with_tau: bool) -> tuple[list[Problem], int]:
    """The problems of the main sample and of the others, and the calls that make up the first.
    Together they cover short and long grids, few and many coordinates, and other intervals."""
    general, budget, dim = session.options.claim == ORDER, solver.budget, solver.dim
    draws, block = session.draws(solver) // dim(1), _BLOCK // dim(1)
    if general:
        draws //= _GENERAL_SHARE * (2 if budget.per_path or solver.drawn_areas else 1)
        block = _STEPS * (PATHS if budget.traced else _GENERAL_BLOCK)
    long = longest(session, solver)
    shapes = [  # path-steps, n, d, start and length
        (min(draws, block), _STEPS, 3 if general else 1, 0.0, 1.0),
        (draws // 8, 32, 3, -1.0, 4.0),
        (draws // 8, long, 1 if general else 2, 0.0, long / 2 ** long.bit_length()),
        (budget.samples(draws // 16, least=draws // 64), 1, 2, 0.5, 0.25),
    ]
    if solver.only_dim is None and not solver.given_dW:
        shapes.append((draws // 512, 2, 33, 0.0, 1.0))
    if solver.ends_only and with_tau:  # a coordinate or a call for each step
        shapes[:3] = [(shapes[0][0] // 4, 8 if solver.tau_repeats else min(8, dim(8)), 8, 0.0, 1.0)]
        shapes += [(draws // 64, 64, 64, -1.0, 4.0)] if solver.only_dim is None else []
    elif solver.ends_only and general:  # one step shows its law, and sums show any dependence
        shapes[0] = (shapes[0][0] // _STEPS, 1, 3, 0.0, 1.0)
        summed = draws if budget.per_path else 32 * draws  # a whole path gives only one draw
        shapes[1:3] = [(draws // 4, _STEPS, 3, 0.0, 1.0), (summed, long, 1, 0.0, 1.0)]
    if general:  # only the main sample has areas, and a traced solver keeps to its dimension
        shapes = shapes[:1] if solver.given_dW else budget.shapes(shapes[:2], shapes[2:])

    def problem(size: int, n: int, d: int, start: float, length: float) -> Problem:
        m = 2 if d == 3 and "dA" not in solver.drawn_areas else d  # three areas can be compared
        kind, m = problems.noise_for(session, solver, d) or (solver.kind, m)
        sde = replace(solver, kind=kind).pure_noise(d, m)
        start, length = (0.0, n * USUAL_STEP) if general else (start, length)
        return solver.fitted(Problem(sde, max(2, size // n), n, start, length))

    main, *others = starmap(problem, shapes)
    if session.options.grid == "any":
        # The main shape again, since a traced solver has compiled it. A tiny step hides its tau.
        paths = main.paths if budget.traced or general else max(2, main.paths // 4)
        spacings = [grids.GRADED] if with_tau or general else [grids.GRADED, grids.TINY_STEP]
        others += [replace(main, paths=paths, n=max(main.n, 8), spacing=each) for each in spacings]
        main = main if general else replace(main, spacing=grids.JITTERED)
    return [main, *others], max(1, draws // block)


def _for_areas(session: Session, solver: Solver) -> list[Problem]:
    """Single steps at other shapes than the main sample's, since code often treats some apart."""
    if not solver.drawn_areas:
        return []
    one_noise = [] if "dA" in solver.drawn_areas else [(1, 1), (2, 1)]
    shapes = solver.budget.shapes([] if one_noise else [(1, 2)], [*_AREA_SHAPES, *one_noise])
    paths = max(_AREA_PATHS, session.draws(solver) // _AREA_SHARE)
    equations = {sde.shape: sde for sde in starmap(solver.pure_noise, shapes)}
    usable = (sde for (_, m), sde in equations.items() if m > 1 or one_noise)
    return [solver.fitted(Problem(sde, paths, length=USUAL_STEP)) for sde in usable]


def _calls(problem: Problem, count: int, seed: int) -> list[Problem]:
    seeds = noise.stream(seed, problem.described()).integers(MAX_SEED, size=count)
    return [replace(problem, seed=seed) for seed in seeds.tolist()]


@shared
def taken(session: Session, solver: Solver, with_tau: bool) -> Samples[Sample]:
    (main, *others), count = _plan(session, solver, with_tau)
    seed, budget, error = session.seed("samples"), solver.budget, 0.0
    blocks, others = _calls(main, count, seed), [_calls(each, 1, seed)[0] for each in others]
    others += (shapes := [_calls(each, 1, seed + 1)[0] for each in _for_areas(session, solver)])
    few = replace(blocks[0], paths=min(main.paths, budget.samples(PATHS, _FEW_PATHS)))
    # A seed one further on shows `seed + index` for blocks of paths, and the small ones for paths.
    pairs = [(blocks[0], _UNRELATED)] + ([] if budget.per_path else [(blocks[0], 1)])
    pairs += [(few, offset) for offset in _SEED_OFFSETS]
    if session.options.claim == ORDER:
        unit = recovery.unit_noise(solver, inputs := solver.pose(few))
        error = _WORST * max(recovery.errors(solver, inputs, unit).values())
        pairs = [] if solver.given_dW else pairs
    bases = [(problem, 0) for problem in (*blocks, *others, *(problem for problem, _ in pairs))]
    calls, without_areas = list(dict.fromkeys([*bases, *pairs])), replace(solver, drawn_areas=())

    def item(problem: Problem, offset: int) -> tuple[object, ...]:
        areas = not offset and (problem in blocks + shapes or problem.spacing != grids.UNIFORM)
        return solver if areas else without_areas, problem, offset, with_tau, error

    found = dict(zip(calls, session.pool.map(_take, starmap(item, calls)), strict=True))
    large = [_joined([found[block, 0] for block in blocks]), *(found[each, 0] for each in others)]
    return Samples(large, [(found[pair[0], 0], found[pair]) for pair in pairs], [])


def with_leftovers(session: Session, solver: Solver, kind: str) -> Samples[Sample]:
    """Of "tau" or of the "noise", together with those that the replay has recovered."""
    if solver.given_tau if kind == "tau" else solver.given_dW:
        raise Skipped(f"It is given {'tau' if kind == 'tau' else 'dW'}, and draws none.")
    claim, small = session.options.claim, []
    if claim == ORDER and solver.repeats:  # fresh entropy can still be tested, one call at a time
        require_noise(solver)
    replays = claim in SCHEMES and solver.noise_known
    matched, mismatch = search.replayed(session, solver) if replays else search.Replayed([])
    garbles_noise = ("start", "increment", *search.DIFFUSION_PARTS)
    if mismatch and (kind == "tau" or mismatch.part in garbles_noise):
        raise Skipped(f"The {kind} cannot be read off steps that fail step.replay.", "step.replay")
    for problem, trial in matched:
        spans = trial.inputs.steps.reshape(trial.dW.shape[1], -1).sum(axis=1)
        found = _sample(solver, problem, Levy(trial.dW).scaled(1 / spans))
        if trial.tau_error is not None and trial.tau_error < _SHARP_TAU:
            found = replace(found, tau=trial.tau, tau_error=trial.tau_error)
        small.append(found)
    with_tau = claim == RANDOMISED and not (solver.given_tau or mismatch)
    return replace(taken(session, solver, with_tau), small=small)


@dataclass(frozen=True)
class OwnNoise:
    """What a solver of general equations draws."""

    samples: Samples[Sample]
    parts: tuple[str, ...]  # those that it draws; some samples hold dW alone
    again: Callable[[Sample], Sample]  # fresh draws, at smaller steps
    strong_order: float
    weak_order: float

    def parts_of(self, sample: Sample) -> tuple[str, ...]:
        return tuple(part for part in self.parts if getattr(sample.unit, part) is not None)


def own_noise(session: Session, solver: Solver) -> OwnNoise:
    if not solver.recovered:
        raise Skipped("It is given dW, and draws none.")
    if solver.repeats:
        require_noise(solver)

    def again(sample: Sample) -> Sample:
        finer = solver.fitted(replace(sample.problem, length=sample.problem.length / _FINER))
        count = len(sample.unit.dW) // finer.paths * (_SECOND_LOOK if solver.budget.per_path else 1)
        count = max(count, _FEWEST_TO_PROVE // (finer.paths * finer.n))
        calls = _calls(finer, count, finer.seed + 1)
        areas = tuple(part for part in solver.drawn_areas if getattr(sample.unit, part) is not None)
        reader = replace(solver, drawn_areas=areas)
        return _joined([_take(reader, call, 0, False, sample.error) for call in calls])

    orders = session.options.strong_order or 0, session.options.weak_order or 0
    return OwnNoise(taken(session, solver, False), solver.recovered, again, *orders)


def own_areas(session: Session, solver: Solver) -> OwnNoise:
    if not solver.drawn_areas:
        raise Skipped("It draws no area that this claim needs.")
    return own_noise(session, solver)
