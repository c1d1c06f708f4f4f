"""Samples of the dW, dH and dA that a solver of general equations draws for itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from randem import noise
from randem.areas import Levy
from randem.candidates.base import SEEDS
from randem.equations import generic
from randem.observe import driving, general, scenes
from randem.observe.session import Session, Skipped, observation, require_noise
from randem.observe.stepper import PATHS, PINNED_STEP, Stepper, unit_noise
from randem.observe.subject import Subject

_SHARE = 8  # of the profile's draws go to the main sample: these steps cost more than Euler's
_BLOCK = 4096  # paths of a call
_WORST = 30  # the largest error of a recovered draw, in units of the typical one


@dataclass(frozen=True)
class Sample:
    where: str
    unit: Levy  # as for steps of size 1
    blur: float  # a bound on the error of any draw


@dataclass(frozen=True)
class Shape:
    paths: int
    n: int
    d: int
    m: int
    uneven: bool = False
    step: float = PINNED_STEP


def _take(stepper: Stepper, shape: Shape, seed: int, gauge: bool = True) -> Sample:
    d = stepper.subject.dim(shape.d)
    m, sizes = (
        generic.noises_for(stepper.kind, d, shape.m),
        scenes.step_sizes(shape.n, shape.uneven),
    )
    # End states show a run as one step, whose noise is the sum.
    steps = 1 if stepper.subject.ends_only else shape.n
    offered = unit_noise(shape.paths, steps, m, noise.stream(seed, "offered"))
    found = driving.recover(stepper, offered, stepper.grid(0.0, shape.step * sizes), d, seed, gauge)
    grid = " on an uneven grid" if shape.uneven else ""
    where = f"n={shape.n}, d={d}, m={m}, paths={shape.paths}{grid}{stepper.subject.manner}"
    return Sample(where, found.unit, _WORST * max(found.blur.values(), default=0.0))


def _main_shape(session: Session, stepper: Stepper) -> tuple[Shape, int]:
    """And the number of calls."""
    n = 1 if stepper.subject.ends_only else 16
    total = session.draws // _SHARE // 16 // (4 if stepper.slow else 2 if stepper.drawn_areas else 1)
    paths = min(total, PATHS if stepper.subject.traced else _BLOCK)
    return Shape(paths, n, 3, 2, session.options.grid == "any"), total // paths


def _joined(stepper: Stepper, shape: Shape, calls: int, rng: np.random.Generator) -> Sample:
    seeds = rng.choice(SEEDS, calls, replace=False).tolist()
    parts = [_take(stepper, shape, seed, gauge=k == 0) for k, seed in enumerate(seeds)]
    columns = zip(*(part.unit for part in parts), strict=True)
    return replace(parts[0], unit=Levy(*map(np.concatenate, columns)))


def _others(stepper: Stepper, main: Shape) -> list[Shape]:
    """A long run and a wide system, for the increments alone."""
    if stepper.subject.traced:
        return [replace(main, n=256)]
    few = 2 if stepper.slow else 16
    long = Shape(main.paths, 16, 3, 2) if stepper.subject.ends_only else Shape(few, 1030, 1, 1)
    return [long, Shape(16 * few, 2, 9, 9)]


@dataclass(frozen=True)
class Drawn:
    main: Sample
    others: list[Sample]
    twins: list[tuple[Sample, Sample]]  # only their seeds differ; the first pair's are unrelated
    parts: tuple[str, ...]  # those that it draws
    again: Callable[[], Sample]  # fresh draws, at smaller steps
    strong_order: float
    weak_order: float


@observation
def drawn(session: Session, subject: Subject) -> Drawn:
    stepper, rng = general.examiner(session, subject).stepper, session.rng("own noise")
    if subject.given_dW and not stepper.drawn_areas:
        raise Skipped("It is given dW, and draws none.")
    if subject.repeats:  # fresh entropy can still be tested, one call at a time
        require_noise(subject)
    shape, calls = _main_shape(session, stepper)
    main, plain = _joined(stepper, shape, calls, rng), replace(stepper, drawn_areas=())
    base, unrelated = (rng.integers(SEEDS // 4, size=2) * 2).tolist()
    others, twins = [], []
    if not subject.given_dW:

        def take(shape: Shape, seed: int) -> Sample:
            rounding = _WORST * subject.eps * np.sqrt(shape.n)
            return replace(_take(plain, shape, seed, gauge=False), blur=main.blur + rounding)

        others = [take(other, base) for other in _others(stepper, shape)]
        wide, few = (replace(shape, paths=min(shape.paths, most)) for most in (1024, PATHS))
        twins = [(take(wide, base), take(wide, unrelated))]
        twins += [(take(few, base), take(few, base + k)) for k in (1, 2**24)]
    finer = replace(shape, step=PINNED_STEP / 8)
    return Drawn(
        main,
        others,
        twins,
        (*(() if subject.given_dW else ("dW",)), *stepper.drawn_areas),
        lambda: _joined(stepper, finer, calls, session.rng("own noise again")),
        session.options.strong_order or 0,
        session.options.weak_order or 0,
    )


def areas(session: Session, subject: Subject) -> Drawn:
    if not general.examiner(session, subject).stepper.drawn_areas:
        raise Skipped("It draws no area that this claim needs.")
    return drawn(session, subject)
