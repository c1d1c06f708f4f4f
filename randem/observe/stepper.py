"""A candidate on general equations: how it is called, and what a few small calls show of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import SEEDS, Candidate, Problem
from randem.equations import generic
from randem.equations.sde import SDE
from randem.observe import probe
from randem.observe.subject import SINGLE, Subject

PATHS = 128  # of most calls, so that a traced candidate sees few shapes
_PROBED_ONE_BY_ONE = 16  # paths
PINNED_STEP = 2.0**-6  # the size of all steps, for a solver whose draws change with it
_SAME = 100  # roundings, within which two runs of a few steps count as equal
# Three sizes of step give two differences. A smooth cause makes them nearly parallel, and fresh
# draws give them a correlation of -1/2, or of 0 if they only refine the earlier ones.
_PARALLEL = 0.8
_FAINT = 1e-5  # differences below this may come from a stopping tolerance or a differenced slope


@dataclass(frozen=True)
class Stepper:
    subject: Subject
    kind: str
    calculus: str
    draws: bool = False  # its answer depends on the seed
    pinned: bool = False  # its steps cannot be shrunk, so the equation is stretched instead
    one_by_one: bool = False  # a call's paths share their draws, so each gets a call of its own
    drawn_areas: tuple[str, ...] = ()  # those of "dH" and "dA" that are recovered from it

    @property
    def seen(self) -> set[str]:
        """The areas that its steps are known to depend on."""
        given = self.subject.candidate.traits.takes if self.subject.given_dW else ()
        return {"dH", "dA"} & {*given, *self.drawn_areas}

    @property
    def slow(self) -> bool:
        return self.one_by_one or self.subject.candidate.traits.per_path

    def equation(self, d: int, m: int, rng: np.random.Generator) -> SDE:
        return generic.equation(self.kind, self.subject.dim(d), m, generic.numbers_from(rng))

    def grid(self, start: float, steps: Array) -> Array:
        """With steps of these sizes, unless the candidate knows only [0, 1]."""
        if not self.subject.candidate.traits.any_interval:
            return self.subject.grid(len(steps))
        return start + np.cumulative_sum(steps, include_initial=True)

    def problem(self, sde: SDE, x0: Array, times: Array, offered: Levy, seed: int) -> Problem:
        shape = offered.dW.shape[:2]
        tau = noise.stream(seed, "tau").random(shape) if self.subject.given_tau else None
        dW, dH, dA = offered if self.subject.given_dW else (None, None, None)
        return Problem(sde.drift, x0, times, dW, tau, seed, diffusion=sde.diffusion, dH=dH, dA=dA)

    def states(self, sde: SDE, x0: Array, times: Array, offered: Levy, seed: int) -> Array:
        """`offered` is the noise of steps of size 1, which is scaled to `times`."""
        problem = self.problem(sde, x0, times, scaled(offered, np.diff(times)), seed)
        if not self.one_by_one:
            return self.subject.states(problem)
        seeds = noise.stream(seed, "one by one").choice(SEEDS, len(x0), replace=False)
        return np.concatenate(
            [self.subject.states(_one_path(problem, *pair)) for pair in enumerate(seeds.tolist())]
        )


def _one_path(problem: Problem, row: int, seed: int) -> Problem:
    given = {name: getattr(problem, name) for name in ("x0", "dW", "dH", "dA", "tau")}
    rows: dict[str, Any] = {k: v[row : row + 1] for k, v in given.items() if v is not None}
    return replace(problem, seed=seed, **rows)


def unit_noise(paths: int, n: int, m: int, rng: np.random.Generator) -> Levy:
    return areas.draw(rng.standard_normal((paths, n, m)), np.arange(n + 1.0), rng)


def scaled(unit: Levy, h: Array) -> Levy:
    """The noise of steps of size 1 as that of steps of the sizes `h`, (..., n)."""
    root = np.sqrt(h)[..., None]
    return Levy(root * unit.dW, root * unit.dH, h[..., None, None] * unit.dA)


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def probed(candidate: Candidate, kind: str, calculus: str, seed: int) -> list[Stepper]:
    """One for each way of calling it."""
    kind = kind if "diffusion" in candidate.traits.takes else generic.IDENTITY
    ways = (Subject(candidate, dW, min(candidate.traits.tau)) for dW in candidate.traits.dW)
    return [_probe(Stepper(way, kind, calculus), noise.stream(seed, "probe")) for way in ways]


@dataclass(frozen=True)
class _Trial:
    """One small problem, which can be run under other seeds and in other units."""

    sde: SDE
    offered: Levy
    seed: int

    @property
    def x0(self) -> Array:
        return np.zeros((len(self.offered.dW), self.sde.shape[0]))

    def times(self, stepper: Stepper, zoom: float = 1.0) -> Array:
        return stepper.grid(0.0, np.full(self.offered.dW.shape[1], PINNED_STEP * zoom**2))

    def run(self, stepper: Stepper, zoom: float = 1.0) -> Array:
        sde, times = self.sde.zoomed(zoom, 0.0, self.x0[0]), self.times(stepper, zoom)
        return stepper.states(sde, self.x0, times, self.offered, self.seed) / zoom

    def reseeded(self) -> "_Trial":
        return replace(self, seed=(self.seed + SEEDS // 3) % SEEDS)


def _probe(stepper: Stepper, rng: np.random.Generator) -> Stepper:
    subject, sde = stepper.subject, stepper.equation(3, 2, rng)
    paths = _PROBED_ONE_BY_ONE if stepper.slow else PATHS
    trial = _Trial(sde, unit_noise(paths, 16, sde.shape[1], rng), int(rng.integers(SEEDS)))
    times = trial.times(stepper)
    first = stepper.problem(sde, trial.x0, times, scaled(trial.offered, np.diff(times)), trial.seed)
    answer = subject.candidate(replace(first, watch=True))
    subject = replace(subject, ends_only=answer.states.ndim == 2, traced=answer.traced)
    if answer.single or probe.fits_single(answer.states):
        subject = replace(subject, eps=SINGLE)
    stepper = replace(stepper, subject=subject, pinned=not subject.candidate.traits.any_interval)
    X = trial.run(stepper)

    def differs(other: _Trial) -> bool:
        return rms(other.run(stepper) - X) > _SAME * subject.eps * rms(X)

    if not differs(trial.reseeded()):
        return stepper
    stepper = replace(stepper, draws=True, subject=replace(subject, repeats=not differs(trial)))
    pinned = stepper.pinned or (stepper.subject.repeats and _draws_follow_the_step(stepper, trial))
    return replace(stepper, pinned=pinned, one_by_one=_paths_share_draws(stepper, trial))


def _draws_follow_the_step(stepper: Stepper, trial: _Trial) -> bool:
    """As with a key made from the time, or a series for the area whose length grows with 1/h."""
    one, other = np.diff([trial.run(stepper, zoom) for zoom in (2, 1, 1 / 2)], axis=0)
    parallel = abs(np.mean(one * other)) >= _PARALLEL * rms(one) * rms(other)
    return rms(one) > max(_FAINT, _SAME * stepper.subject.eps) and not parallel


def _paths_share_draws(stepper: Stepper, trial: _Trial) -> bool:
    """Without noise, all paths agree and yet depend on the seed."""
    g = trial.sde.diffusion
    sde = replace(trial.sde, diffusion=replace(g, amplitude=0 * g.amplitude))
    quiet = replace(trial, sde=sde, offered=Levy(*(0 * part for part in trial.offered)))
    X = quiet.run(stepper)
    return not np.ptp(X, axis=0).any() and not np.array_equal(X, quiet.reseeded().run(stepper))
