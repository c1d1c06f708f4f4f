"""A candidate in one way of calling it, together with what is known of its behaviour."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import SEEDS, Answer, Candidate, Misbehaviour, Problem
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import mode
from randem.equations.diffusion import CosineDiffusion
from randem.observe import diffusions, grids

DOUBLE, SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
# A step takes a handful of operations, each rounding by eps / 2, in any order. Sixteen times eps
# leaves room for running sums and for a compiled cosine.
ROUNDINGS = 16
_WILDEST_KICK = 100  # times max(1, h): beyond any increment of a noise that cannot be subtracted


@dataclass(frozen=True)
class Subject:
    candidate: Candidate
    given_dW: bool
    given_tau: bool
    ends_only: bool = False
    eps: float = DOUBLE
    traced: bool = False
    repeats: bool = True  # the same call gives the same answer
    noise_known: bool = True  # given, or the same for one seed whatever the drift
    tau_repeats: bool = True  # the same for one seed whatever the drift and the start

    @property
    def single(self) -> bool:
        return self.eps == SINGLE

    @property
    def loudness(self) -> float:
        """A factor that makes a drift drown noise which cannot be subtracted."""
        return 1.0 if self.noise_known else 2.0**40

    @property
    def manner(self) -> str:
        """Names this way of calling, for a candidate that has several."""
        traits = self.candidate.traits
        options = (("dW", traits.dW, self.given_dW), ("tau", traits.tau, self.given_tau))
        parts = [f"with{'' if on else 'out'} {name}" for name, ways, on in options if len(ways) > 1]
        return f" (called {' and '.join(parts)})" if parts else ""

    def dim(self, wanted: int) -> int:
        return self.candidate.traits.dim or wanted

    def grid(
        self, n: int, start: float = 0.0, length: float = 1.0, spacing: str = grids.UNIFORM
    ) -> Array:
        if not self.candidate.traits.any_interval:
            start, length = 0.0, 1.0
        if spacing == grids.UNIFORM:
            return np.linspace(start, start + length, n + 1)
        return start + length * grids.shares(spacing, n, self.single)

    def one_noise(self, d: int) -> CosineDiffusion | None:
        """The column of ones that stands in for g = I where the noise is scalar."""
        scalar = self.candidate.traits.noise == "scalar"
        return diffusions.selector(d, 1, "scalar") if scalar and d > 1 else None

    def problem(
        self,
        drift: Any,
        x0: Array,
        times: Array,
        rng: np.random.Generator,
        diffusion: CosineDiffusion | None = None,
    ) -> Problem:
        """Draw a seed and whichever of dW and tau the candidate is given.

        Without a diffusion g is I. Scalar noise then gives all coordinates the same increments.
        """
        seed, (paths, d) = int(rng.integers(SEEDS)), x0.shape
        m = d if diffusion is None else diffusion.noises
        dW = noise.increments(times, paths, m, rng) if self.given_dW else None
        if dW is not None and diffusion is None and self.one_noise(d):
            dW[:] = dW[..., :1]
        tau = rng.random((paths, len(times) - 1)) if self.given_tau else None
        return Problem(drift, x0, times, dW, tau, seed, diffusion=diffusion)

    def answer(self, problem: Problem) -> Answer:
        if problem.diffusion is None and (column := self.one_noise(problem.shape[2])):
            dW = None if problem.dW is None else problem.dW[..., :1]
            problem = replace(problem, diffusion=column, dW=dW)
        return self.candidate(problem)

    def states(self, problem: Problem) -> Array:
        """(paths, n + 1, d). End states alone come as one long step, (paths, 2, d)."""
        X = self.answer(problem).states
        if (X.ndim == 2) != self.ends_only:
            raise Misbehaviour(
                f"returned shape {X.shape}, but {'only end' if self.ends_only else 'all'} states "
                f"before. Keep every axis, also those of length 1.\nInput: {problem}"
            )
        return np.stack([problem.x0, X], axis=1) if self.ends_only else X

    def free_noise(self, problem: Problem) -> Array:
        """The increments of runs from the origin under a negligible drift, d noises a run.

        A drift of exactly zero might take a shortcut that draws differently.
        """
        d, m = problem.shape[2], problem.noises
        quiet = replace(problem, drift=mode(np.full(d, 2.0**-100)), x0=0 * problem.x0)
        runs = [np.diff(self.states(diffusions.bare(quiet, k)), axis=1) for k in range(0, m, d)]
        return runs[0] if m == d else np.concatenate(runs, axis=2)[..., :m]

    def noise(self, problem: Problem) -> Array:
        """The m increments that drive this problem: given, recovered, or zeros if unknown."""
        if problem.dW is not None:
            return problem.dW
        if self.noise_known:
            return self.free_noise(problem)
        paths, n, _ = problem.shape
        return np.zeros((paths, 1 if self.ends_only else n, problem.noises))

    def drifted(self, X: Array, kicks: Array) -> Array:
        """What the drift contributed between the states `X`, beside the noise terms `kicks`."""
        return np.diff(X, axis=1) - (kicks.sum(axis=1, keepdims=True) if self.ends_only else kicks)

    def rounding(
        self,
        drift: HolderDrift,
        times: Array,
        X: Array,
        dW: Array,
        blur: float = 0.0,
        diffusion: CosineDiffusion | None = None,
    ) -> Array:
        """How far a correct step can be from its replay, (d,), with tau known to within `blur`."""
        n, latest, sizes = len(times) - 1, np.abs(times).max(), grids.sizes(times)
        h, eps = sizes.max(), ROUNDINGS * self.eps
        # Adding up h, or multiplying a rounded h, lets the time wander on an inexact grid.
        exact = not np.any(times % 2.0 ** np.ceil(np.log2(latest * self.eps)))
        wander = 0.0 if exact else (n + ROUNDINGS) * self.eps * latest
        g = None if diffusion is None else diffusions.envelope(diffusion)
        largest, gain = np.abs(dW).max(), 1.0 if g is None else g.sup.max()
        kick = gain * largest
        reach = np.abs(X).max() + kick * np.sqrt(n) + self.ends_only * n * h * drift.sup_norm
        # A library that interpolates its output turns that wander into a share of an increment,
        # which has the size of its step's root.
        dx = eps * reach + wander / np.sqrt(h * sizes.min()) * kick
        if not self.noise_known:
            dx += _WILDEST_KICK * max(1, h)
        dt = eps * (latest + 1) + wander
        in_noise = 0.0 if g is None else largest * g.modulus(dt, dx + eps, eps)
        return dx + wander * drift.sup + h * drift.modulus(dt + blur * h, dx + eps, eps) + in_noise
