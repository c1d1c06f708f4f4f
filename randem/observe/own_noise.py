"""Samples of the dW, dH and dA that a solver of general equations draws for itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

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
_BLOCK = 4096  # paths of a call; also the most steps after which a stream is seen to restart
_STEPS = 16  # of the main sample
_SLOW_PATHS = 32
_TWINS = ((1024, PATHS), (PATHS, 16))  # paths of unrelated and of related ones; where each is slow
_NEARBY = (1, 2**24)  # offsets that a halved or a shortened seed would lose
_FINER = 8  # times smaller steps, at which the error of a truncated series is as much smaller
_SECOND_LOOK = 4  # times the draws, where each path costs a call and the first sample is small
_WORST = 30  # the largest error of a recovered draw, in units of the typical one


@dataclass(frozen=True)
class Shape:
    paths: int
    n: int
    d: int
    m: int
    calls: int = 1
    uneven: bool = False
    step: float = PINNED_STEP


@dataclass(frozen=True)
class Sample:
    where: str
    parts: tuple[str, ...]  # those that were recovered
    unit: Levy  # as for steps of size 1
    blur: float  # a bound on the error of any draw
    again: Callable[[], "Sample"]  # fresh draws, at smaller steps


def _take(stepper: Stepper, shape: Shape, seed: int, blur: float | None = None) -> Sample:
    """Without a `blur`, the first call gauges it."""
    subject, d = stepper.subject, stepper.subject.dim(shape.d)
    m = generic.noises_for(stepper.kind, d, shape.m)
    times = stepper.grid(0.0, shape.step * scenes.step_sizes(shape.n, shape.uneven))
    seen = 1 if subject.ends_only else shape.n  # end states show one step, whose noise is the sum
    rng, units = noise.stream(seed, "offered"), []
    for call in [seed, *rng.integers(SEEDS, size=shape.calls - 1).tolist()]:
        offered = unit_noise(shape.paths, seen, m, rng)
        found = driving.recover(stepper, offered, times, d, call, gauge=blur is None)
        blur = _WORST * max(found.blur.values()) if blur is None else blur
        units.append(found.unit)
    grid = " on an uneven grid" if shape.uneven else ""
    calls = shape.calls * (_SECOND_LOOK if stepper.slow else 1)
    finer = replace(shape, step=shape.step / _FINER, calls=calls)
    return Sample(
        f"n={shape.n}, d={d}, m={m}, paths={shape.paths}{grid} at a small h{subject.manner}",
        (*(() if subject.given_dW else ("dW",)), *stepper.drawn_areas),
        Levy(*map(np.concatenate, zip(*units, strict=True))),
        (blur or 0.0) + _WORST * subject.eps * np.sqrt(shape.n),
        lambda: _take(stepper, finer, int(noise.stream(seed, "again").integers(SEEDS)), blur),
    )


def _main_shape(session: Session, stepper: Stepper) -> Shape:
    total = session.draws // _SHARE // _STEPS // (2 if stepper.slow or stepper.drawn_areas else 1)
    paths = min(total, PATHS if stepper.subject.traced else _BLOCK)
    m = 3 if "dA" in stepper.drawn_areas else 2  # so that there are areas to compare
    return Shape(paths, 1 if stepper.subject.ends_only else _STEPS, 3, m, total // paths)


def _other_shapes(stepper: Stepper, longest: int) -> list[Shape]:
    """A run of middling length, a long one, and a wide system."""
    paths = _SLOW_PATHS if stepper.slow else 2 * PATHS
    if stepper.subject.ends_only:
        summed = [] if stepper.slow else [Shape(4 * paths, min(longest, 2 * _BLOCK), 1, 1)]
        return [Shape(16 * paths, _STEPS, 3, 2), *summed, Shape(paths, 2, 9, 9)]
    if stepper.subject.traced:
        return [Shape(PATHS, 256, 3, 2, calls=2)]
    long = Shape(1 if stepper.slow else 4, min(longest, _BLOCK + 400), 1, 1)
    return [Shape(paths, 67, 2, 2), long, Shape(paths, 2, 9, 9)]


@dataclass(frozen=True)
class Drawn:
    main: Sample
    others: list[Sample]  # of dW alone, at other shapes
    uneven: list[Sample]  # if the claim covers such grids
    twins: list[tuple[Sample, Sample]]  # only their seeds differ; the first pair's are unrelated
    strong_order: float
    weak_order: float

    @property
    def all(self) -> list[Sample]:
        return [self.main, *self.others, *self.uneven]


@observation
def drawn(session: Session, subject: Subject) -> Drawn:
    stepper, options = general.examiner(session, subject).stepper, session.options
    if subject.given_dW and not stepper.drawn_areas:
        raise Skipped("It is given dW, and draws none.")
    if subject.repeats:  # fresh entropy can still be tested, one call at a time
        require_noise(subject)
    seeds = iter((2 * session.rng("own noise").integers(SEEDS // 4, size=8)).tolist())
    shape = _main_shape(session, stepper)
    main, one_call = _take(stepper, shape, next(seeds)), replace(shape, calls=1)
    others, uneven, twins = [], [], []
    if options.grid == "any":
        uneven = [_take(stepper, replace(one_call, n=_STEPS, uneven=True), next(seeds), main.blur)]
    if not subject.given_dW:
        take, base = partial(_take, replace(stepper, drawn_areas=()), blur=main.blur), next(seeds)
        others = [
            take(other, next(seeds)) for other in _other_shapes(stepper, session.profile.longest)
        ]
        wide, few = (
            replace(one_call, paths=min(shape.paths, most)) for most in _TWINS[stepper.slow]
        )
        twins = [(take(wide, base), take(wide, next(seeds)))]
        twins += [(take(few, base), take(few, base + offset)) for offset in _NEARBY]
    return Drawn(main, others, uneven, twins, options.strong_order or 0, options.weak_order or 0)


def areas(session: Session, subject: Subject) -> Drawn:
    if not general.examiner(session, subject).stepper.drawn_areas:
        raise Skipped("It draws no area that this claim needs.")
    return drawn(session, subject)
