"""Strong errors at any dimension, interval and step count, on drifts tuned to the grid.

A dyadic drift is sharp only on dyadic grids: on others, fixed times sample it as well as random
ones. The theorem's constant depends on the drift only through its Hölder norm, so each grid may
have a drift of its own, rough at the scale of its steps, with a norm that does not grow with n.
"""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.drifts.cosine import CosineDrift, mode
from randem.observe.subject import ROUNDINGS, Subject
from randem.options import RANDOMISED
from randem.studies import order, reference, strong
from randem.studies.strong import Errors, Study

ALPHA, BETA = 0.25, 0.5  # either roughness alone gives the order 3/4
_UNEVEN_STEPS = (0.25, 0.5, 2.75, 0.5)  # over and over, in units of about the mean step
_IN_TIME = 2.0 ** np.arange(-2, 6)  # waves in a step
_IN_PRODUCT = (0.25, 1.0, 2.0, 4.0)
_WAVE_NUMBER = 1.5  # radians for each sqrt(h), near which a step's error in space is largest
# The sizes give the three rough parts errors of a like size under the randomised scheme.
_TIME_SIZE, _PRODUCT_SIZE, _SPACE_SIZE = 0.15, 0.35, 1.0
# The reference's error is the same share of the scheme's at every n, so it bends no slope.
_REFINEMENT = 8
_FARTHEST_SINGLE = 2.0  # lengths from zero; further out, float32 blurs the steps
_LONGEST_SINGLE = 2050  # steps, for the same reason


@dataclass(frozen=True)
class Shape:
    dim: int
    n: int
    start: float = 0.0
    length: float = 1.0
    uneven: bool = False

    def fitted(self, subject: Subject) -> "Shape":
        """The nearest shape that the candidate can be given."""
        shape = replace(self, dim=subject.dim(self.dim))
        if subject.single:
            far = _FARTHEST_SINGLE * self.length
            start, n = min(max(self.start, -far), far), min(self.n, _LONGEST_SINGLE)
            shape = replace(shape, start=start, n=n)
        if not subject.candidate.traits.any_interval:
            return replace(shape, start=0.0, length=1.0)
        return shape

    @property
    def times(self) -> Array:
        if not self.uneven:
            return np.linspace(self.start, self.start + self.length, self.n + 1)
        nodes = np.cumulative_sum(np.resize(_UNEVEN_STEPS, self.n), include_initial=True)
        return self.start + self.length * nodes / nodes[-1]

    def levels(self, count: int) -> tuple[int, ...]:
        """Step counts that about double up to n, and are odd or even as it is."""
        halved = (self.n >> k for k in reversed(range(count)))
        return tuple(m + (self.n - m) % 2 for m in halved)

    def __str__(self) -> str:
        said = f"at d={self.dim} on [{self.start:g}, {self.start + self.length:g}]"
        return f"{said} in uneven steps" if self.uneven else said


def tuned(shape: Shape, follows_x: bool = True) -> CosineDrift:
    """Rough in t, in x and in a product of both, with a smooth part. Every term moves and reads
    every coordinate, and Brownian scaling makes all intervals alike.

    The rough terms average out whatever the path. So without the smooth term in x, a reference
    that knows only the end of the noise is still right to the order 3/4.
    """
    d, rng = shape.dim, noise.stream(0, "tuned")  # part of the check, so fixed
    step = (shape.times[1] - shape.start) / (_UNEVEN_STEPS[0] if shape.uneven else 1)
    h, root = step / shape.length, np.sqrt(shape.length)
    signs, slow, fast = rng.choice([-1.0, 1.0], (3, d))

    def term(size: float, waves: float, xi: Array | float, phase: float = 0.0) -> CosineDrift:
        omega = 2 * np.pi * waves / step
        return mode(size * signs / root, omega, xi / (root * d**0.5), phase - omega * shape.start)

    terms = [term(_TIME_SIZE * (h / waves) ** ALPHA, waves, 0.0) for waves in _IN_TIME]
    terms += [term(_PRODUCT_SIZE * (h / waves) ** ALPHA, waves, slow) for waves in _IN_PRODUCT]
    terms += [term(_SPACE_SIZE * h ** (BETA / 2), 0, fast * _WAVE_NUMBER / h**0.5)]
    terms += [term(0.5, h / 2, slow if follows_x else 0.0, 1.0), term(0.5, 0, 0.0)]
    return replace(reduce(add, terms), alpha=ALPHA, beta=BETA)


def errors(subject: Subject, shape: Shape, paths: int, rng: np.random.Generator) -> Errors:
    """The largest error in any one coordinate, so that sound ones do not dilute a faulty one."""
    drift, times = tuned(shape, order.follows_x(subject)), shape.times
    x0 = np.sqrt(shape.length) * rng.standard_normal((paths, shape.dim))
    problem = subject.problem(drift, x0, times, rng)
    dW = strong.by_step(subject.noise(problem), times, rng)
    truth, _ = reference.solution(drift, x0, times, dW, rng, refinement=_REFINEMENT)
    if not order.follows_x(subject):  # the scheme must not know the reference's path either
        dW = strong.by_step(dW.sum(axis=1, keepdims=True), times, rng)
    runs = [subject.states(problem), *strong.scheme_runs(RANDOMISED, subject, problem, dW, rng)]
    own, *scheme = (np.abs(strong.gaps(X, truth)).max(axis=(1, 2))[:, None] for X in runs)
    floor = subject.eps * (ROUNDINGS + np.sqrt(shape.n)) * np.abs(truth).max()
    return Errors(own, np.array([floor]), 0.0, np.sqrt(np.mean(np.square(scheme), axis=0)))


def block(
    shape: Shape, subject: Subject, study: Study, paths: int, seed: int, *labels: object
) -> Errors:
    """As `strong.block`, with a drift and a noise for each level."""
    rng = noise.stream(seed, *labels)
    levels = [errors(subject, replace(shape, n=n), paths, rng) for n in study.steps]
    own, floors, _, scheme = zip(*levels, strict=True)
    return Errors(np.hstack(own), np.hstack(floors), 0.0, np.hstack(scheme))
