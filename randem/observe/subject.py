"""A candidate in one way of calling it, together with what is known of its behaviour."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import SEEDS, Candidate, Misbehaviour, Problem
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import mode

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

    def grid(self, n: int, start: float = 0.0, length: float = 1.0) -> Array:
        if not self.candidate.traits.any_interval:
            start, length = 0.0, 1.0
        return np.linspace(start, start + length, n + 1)

    def problem(self, drift: Any, x0: Array, times: Array, rng: np.random.Generator) -> Problem:
        """Draw a seed and whichever of dW and tau the candidate is given."""
        seed, (paths, d) = int(rng.integers(SEEDS)), x0.shape
        dW = noise.increments(times, paths, d, rng) if self.given_dW else None
        tau = rng.random((paths, len(times) - 1)) if self.given_tau else None
        return Problem(drift, x0, times, dW, tau, seed)

    def states(self, problem: Problem) -> Array:
        """(paths, n + 1, d). End states alone come as one long step, (paths, 2, d)."""
        X = self.candidate(problem).states
        if (X.ndim == 2) != self.ends_only:
            raise Misbehaviour(
                f"returned shape {X.shape}, but {'only end' if self.ends_only else 'all'} states "
                f"before. Keep every axis, also those of length 1.\nInput: {problem}"
            )
        return np.stack([problem.x0, X], axis=1) if self.ends_only else X

    def free_noise(self, problem: Problem) -> Array:
        """The increments of a run from the origin under a negligible drift.

        A drift of exactly zero might take a shortcut that draws differently.
        """
        faint = mode(np.full(problem.shape[2], 2.0**-100))
        return np.diff(self.states(replace(problem, drift=faint, x0=0 * problem.x0)), axis=1)

    def noise(self, problem: Problem) -> Array:
        """The increments that drive this problem: given, recovered, or zeros if unknown."""
        if problem.dW is not None:
            return problem.dW
        if self.noise_known:
            return self.free_noise(problem)
        paths, n, d = problem.shape
        return np.zeros((paths, 1 if self.ends_only else n, d))

    def drifted(self, X: Array, dW: Array) -> Array:
        """What the drift contributed between the states `X`."""
        return np.diff(X, axis=1) - (dW.sum(axis=1, keepdims=True) if self.ends_only else dW)

    def rounding(
        self, drift: HolderDrift, times: Array, X: Array, dW: Array, blur: float = 0.0
    ) -> Array:
        """How far a correct step can be from its replay, (d,), with tau known to within `blur`."""
        n, latest = len(times) - 1, np.abs(times).max()
        h, eps = (times[-1] - times[0]) / n, ROUNDINGS * self.eps
        # Adding up h, or multiplying a rounded h, lets the time wander on an inexact grid.
        exact = not np.any(times % 2.0 ** np.ceil(np.log2(latest * self.eps)))
        wander = 0.0 if exact else (n + ROUNDINGS) * self.eps * latest
        kick = np.abs(dW).max()
        reach = np.abs(X).max() + kick * np.sqrt(n) + self.ends_only * n * h * drift.sup_norm
        # A library that interpolates its output turns that wander into a share of an increment.
        dx = (
            eps * reach + wander / h * kick + (0 if self.noise_known else _WILDEST_KICK * max(1, h))
        )
        dt = eps * (latest + 1) + wander + blur * h
        return dx + wander * drift.sup + h * drift.modulus(dt, dx + eps, eps)
