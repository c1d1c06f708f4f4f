"""One small problem with its answer, to see whether a copy of a candidate behaves as it does."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from randem import noise
from randem.candidates.base import Answer, Candidate, Misbehaviour, Problem
from randem.drifts.cosine import mode
from randem.equations.diffusion import CosineDiffusion

_PATHS, _STEPS, _DIM = 5, 8, 3
_ROUNDINGS = 256  # another count of threads may add up each step's terms in another order


def _problem(candidate: Candidate) -> Problem:
    traits, rng = candidate.traits, noise.stream(0, "control")
    d = m = traits.dim or _DIM
    diffusion = None
    if "diffusion" in traits.takes and traits.noise != "constant":
        # It depends on t alone and is diagonal, or a column, so it is of any other kind.
        m = 1 if traits.noise == "scalar" else d
        one, xi = np.ones(1), np.zeros((1, d))
        diffusion = CosineDiffusion(np.eye(d, m)[None], one, xi, one, traits.noise)
    x0, times = rng.standard_normal((_PATHS, d)), np.linspace(0, 1, _STEPS + 1)
    dW = noise.increments(times, _PATHS, m, rng) if any(traits.dW) else None
    tau = rng.random((_PATHS, _STEPS)) if all(traits.tau) else None
    drift = mode(rng.uniform(1, 2, d), 3.0, 1 / d, 1.0)
    return Problem(drift, x0, times, dW, tau, seed=0, diffusion=diffusion)


def _gap(one: Answer, other: Answer) -> float:
    """The largest difference between their states, or 0 if rounding explains it."""
    gap = float(np.abs(one.states - other.states).max())
    eps = np.finfo(np.float32 if one.single else np.float64).eps
    return gap if gap > _ROUNDINGS * eps * np.abs(one.states).max() else 0.0


@dataclass(frozen=True)
class Control:
    problem: Problem
    answer: Answer
    repeats: bool

    @classmethod
    def of(cls, candidate: Candidate) -> Self | None:
        """None if the candidate misbehaves here, which is for the checks to find."""
        problem = _problem(candidate)
        try:
            first, second = candidate(problem), candidate(problem)
        except Misbehaviour:
            return None
        if first.states.shape != second.states.shape:
            return None
        return cls(problem, second, repeats=not _gap(first, second))

    def differs(self, copy: Candidate) -> str | None:
        """How the copy's answer differs, if it does."""
        try:
            copy(self.problem)  # as in `of`, since a first call may warm something up
            answer = copy(self.problem)
        except Misbehaviour as error:
            return f"it {error.cause.rstrip('.')}"
        if answer.single != self.answer.single:
            return f"it computes in {'single' if answer.single else 'double'} precision"
        if answer.states.shape != self.answer.states.shape:
            return f"it returns shape {answer.states.shape}"
        if self.repeats and (gap := _gap(self.answer, answer)):
            return f"its states are off by {gap:.3g}"
        return None
