"""Recovers the dW, dH and dA that a candidate draws for itself.

Under one seed and shape, each coordinate of these equations gives one number away in every step:

    dX = dW_j                       dW_j
    dX = sin(X) dt + dW_j           dH_j, at the size h^1.5
    dX = dW_i + sin(X) dW_j         dA_ij, at the size h

The last two are stretched until the next term of the series is about as small as rounding.
"""

from dataclasses import dataclass, replace

import numpy as np

from randem import noise
from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import Candidate
from randem.drifts.cosine import CosineDrift
from randem.equations import generic
from randem.equations.diffusion import CosineDiffusion
from randem.equations.sde import SDE
from randem.equations.series import Series
from randem.observe.stepper import PATHS, PINNED_STEP, Stepper, probed, rms, scaled, unit_noise
from randem.stats import hermite

# Balanced and tamed methods distort even dX = dW, by a share that vanishes with the step.
_SMALL_STEP = 2.0**-26
# For each area, sqrt(h) on the unstretched equation, in double and in single precision.
_ROOTS = {"dH": (2.0**-13, 2.0**-6), "dA": (2.0**-23, 2.0**-11)}
_FAINT = 2.0**-100  # a coefficient of exactly zero might take a shortcut that draws differently
_FLAT = 2.0**10  # a zoom under which an equation is as good as constant
# Between two readings, a draw that changes by more is not blurred but wrongly scaled in h: the
# first is a share of its own size, and the second is in units of a true one.
_MISSCALED, _MOST_BLUR = 0.1, 0.01
_RANDOM = 0.02  # the least part of an area that counts as drawn; a true one has the size 0.29


@dataclass(frozen=True)
class Driving:
    unit: Levy  # as for steps of size 1
    blur: dict[str, float]  # the error of each part that was recovered


def _equation(stepper: Stepper, part: str, pairs: np.ndarray, m: int) -> SDE:
    """Coordinate r reads the noises pairs[r]."""
    d = len(pairs)
    axes, (i, j), quarter = np.eye(d), np.eye(m)[pairs.T], np.full(d, -np.pi / 2)
    drift = CosineDrift(axes * (1 if part == "dH" else _FAINT), np.zeros(d), axes, quarter)
    waves = (np.einsum("ld,lm->ldm", axes, j), np.zeros(d), axes, quarter)
    steady = (i[None], np.zeros(1), np.zeros((1, d)), np.zeros(1))
    terms = map(np.concatenate, zip(steady, waves, strict=True)) if part == "dA" else steady
    amplitude, omega, xi, phase = terms
    return SDE(drift, CosineDiffusion(amplitude, omega, xi, phase, generic.label(stepper.kind)))


def _read(
    stepper: Stepper, part: str, known: Levy, times: Array, d: int, seed: int, coarser: float
) -> Levy:
    """`known` with one part read afresh. `coarser` scales the step, to gauge the error."""
    (paths, n, m), origin = known.dW.shape, np.zeros(d)
    if not stepper.pinned:
        times = (times - times[0]) * 2 ** np.round(np.log2(_SMALL_STEP * n / np.ptp(times)))
        times *= coarser**2
    step, zoom = np.diff(times), 1.0
    if part != "dW":
        zoom = np.sqrt(step.mean()) / (_ROOTS[part][stepper.subject.single] * coarser)
    h = (step.sum(keepdims=True) if stepper.subject.ends_only else step) / zoom**2
    wanted = np.column_stack(np.triu_indices(m, 1) if part == "dA" else [np.arange(m)] * 2)
    values = np.zeros_like(getattr(known, part))
    without = known._replace(**{part: values.copy()})
    for first in range(0, len(wanted), d):
        pairs = wanted[np.minimum(first + np.arange(d), len(wanted) - 1)]
        sde = _equation(stepper, part, pairs, m)
        X = stepper.states(sde.zoomed(zoom, 0, origin), np.zeros((paths, d)), times, known, seed)
        moves = np.diff(X, axis=1) / zoom
        if part != "dW":
            series = Series(sde.as_ito(stepper.calculus), 0.0, X[:, :-1] / zoom)
            moves -= series.step(h, scaled(without, h))
        found = moves / h[:, None] ** {"dW": 0.5, "dA": 1, "dH": 1.5}[part]
        if part == "dA":
            values[..., pairs[:, 0], pairs[:, 1]] = found
            values[..., pairs[:, 1], pairs[:, 0]] = -found
        else:
            values[..., pairs[:, 0]] = found
    return known._replace(**{part: values})


def recover(
    stepper: Stepper, offered: Levy, times: Array, d: int, seed: int, gauge: bool = True
) -> Driving:
    """The noise behind any run with this grid, shape and seed. What the candidate neither is
    given nor draws stays as offered. To `gauge` the error, each part is read twice."""
    blur = {}
    for part in (*(() if stepper.subject.given_dW else ("dW",)), *stepper.drawn_areas):
        offered = _read(stepper, part, offered, times, d, seed, 1)
        if gauge:
            other = _read(stepper, part, offered, times, d, seed, 2)
            rounding = stepper.subject.eps * np.sqrt(len(times))
            change = rms(getattr(offered, part) - getattr(other, part))
            if part == "dW" and change > _MISSCALED * rms(offered.dW):
                change = 0.0
            blur[part] = min(_MOST_BLUR, change + rounding)
    return Driving(offered, blur)


def follows_the_seed(stepper: Stepper, seed: int) -> bool:
    """It draws the same dW for an ordinary equation as for the ones that give dW away. So its
    smallest steps are linear in what is recovered, whether or not they are right."""
    rng = noise.stream(seed, "follows")
    sde, n = stepper.equation(3, 2, rng), 1 if stepper.subject.ends_only else 16
    (d, m), times = sde.shape, stepper.grid(0.0, np.full(n, PINNED_STEP))
    offered, x0 = unit_noise(PATHS, n, m, rng), np.zeros((PATHS, d))
    dW = recover(stepper, offered, times, d, 1, gauge=False).unit.dW[:, -1]
    X = stepper.states(sde.zoomed(_FLAT, 0.0, x0[0]), x0, times, offered, 1)
    moves, design = X[:, -1] - X[:, -2], np.column_stack([dW, np.ones(PATHS)])
    return rms(moves - design @ np.linalg.lstsq(design, moves)[0]) <= rms(moves) / 2


def with_drawn_areas(stepper: Stepper, needed: tuple[str, ...], seed: int) -> Stepper:
    """Finds which of the areas that an order needs are drawn. One that is a function of dW is not
    drawn but missing."""
    wanted = tuple(part for part in needed if part not in stepper.seen)
    if not (stepper.draws and stepper.subject.noise_known and stepper.subject.repeats and wanted):
        return stepper
    rng, d = noise.stream(seed, "areas"), stepper.subject.dim(3)
    m = generic.noises_for(stepper.kind, d, 2)
    times, offered = stepper.subject.grid(1, 0.0, PINNED_STEP), unit_noise(PATHS, 1, m, rng)
    found = recover(replace(stepper, drawn_areas=wanted), offered, times, d, 1).unit
    controls = hermite.products(found.dW, hermite.exponents((1,) * m, 3, 40))

    def is_random(part: str) -> bool:
        values = getattr(found, part).reshape(1, len(controls), 1, -1)
        return bool(hermite.controlled(values, controls).std(axis=1).max() > _RANDOM)

    return replace(stepper, drawn_areas=tuple(filter(is_random, wanted)))


def steppers(candidate: Candidate, kind: str, calculus: str, seed: int) -> list[Stepper]:
    """One for each way of calling it, with whether its noise can be recovered."""
    found = []
    for stepper in probed(candidate, kind, calculus, seed):
        subject = stepper.subject
        known = subject.given_dW or (subject.repeats and follows_the_seed(stepper, seed))
        found.append(replace(stepper, subject=replace(subject, noise_known=known)))
    return found
