"""A solver in a study on the user's equation: how it is called, and whether it can be."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arguments import UsageError
from randem.arrays import Array
from randem.candidates.base import SEEDS, Answer, Candidate, Misbehaviour, Problem, Traits
from randem.equations.model import Model
from randem.observe.subject import DOUBLE, SINGLE

_ROW_ARRAYS = ("x0", "dW", "dH", "dA", "tau")


@dataclass(frozen=True)
class Entrant:
    candidate: Candidate
    calculus: str
    ends_only: bool = False
    eps: float = DOUBLE
    one_by_one: bool = False  # a call for each path, where a call's paths share their draws

    @property
    def given_dW(self) -> bool:
        return True in self.candidate.traits.dW

    @property
    def given_tau(self) -> bool:
        return False not in self.candidate.traits.tau

    @property
    def slow(self) -> bool:
        """It costs a call for each path."""
        return self.one_by_one or self.candidate.traits.per_path

    def problem(self, model: Model, x0: Array, levy: Levy, rng: np.random.Generator) -> Problem:
        """With the drift of its calculus, and as much of the noise as it takes."""
        traits, (paths, n, _) = self.candidate.traits, levy.dW.shape
        seed = int(rng.integers(SEEDS))
        tau = rng.random((paths, n)) if self.given_tau else None
        problem = Problem(model.drift_in(self.calculus), x0, model.grid(n), None, tau, seed)
        problem = replace(problem, diffusion=model.diffusion)
        if not self.given_dW:
            return problem
        if {"dH", "dA"} & set(traits.takes):
            return replace(problem, dW=levy.dW, dH=levy.dH, dA=levy.dA)
        return replace(problem, dW=levy.dW)

    def fresh_problem(self, model: Model, paths: int, n: int, rng: np.random.Generator) -> Problem:
        times = model.grid(n)
        levy = areas.draw(noise.increments(times, paths, model.noises, rng), times, rng)
        return self.problem(model, model.starts(paths, rng), levy, rng)

    def answer(self, problem: Problem) -> Answer:
        """Unlike a plain call, it lets NaN through: that may be the equation's doing."""
        with np.errstate(all="ignore"):
            return self.candidate(problem, may_blow_up=True)

    def states(self, problem: Problem) -> Array:
        """(paths, n + 1, d). End states alone come as one long step, (paths, 2, d)."""
        calls = [problem]
        if self.one_by_one:
            calls = [_one_path(problem, row) for row in range(len(problem.x0))]
        answers = [self.answer(call).states for call in calls]
        if any((X.ndim == 2) != self.ends_only for X in answers):
            raise Misbehaviour("returned all states in one call, and only end states in another.")
        X = np.concatenate(answers)
        return np.stack([problem.x0, X], axis=1) if self.ends_only else X


def _one_path(problem: Problem, row: int) -> Problem:
    given = {name: getattr(problem, name) for name in _ROW_ARRAYS}
    rows: dict[str, Any] = {k: v[row : row + 1] for k, v in given.items() if v is not None}
    return replace(problem, seed=(problem.seed + row) % SEEDS, **rows)


def enter(candidate: Candidate, calculus: str, model: Model, n: int, seed: int) -> Entrant:
    """Two small calls of n steps show what it returns, and whether its paths share their draws."""
    if model.diffusion is not None and "diffusion" not in candidate.traits.takes:
        raise UsageError("the solver has no parameter named diffusion, so it solves only g = I")
    if not candidate.traits.any_interval and model.interval != (0, 1):
        raise UsageError("the solver has no parameter named times, so it solves only on [0, 1]")
    entrant, rng = Entrant(candidate, calculus), noise.stream(seed, "entering")
    # A count unlike the other lengths, so that swapped axes show.
    paths = min({3, 4, 5, 6, 7} - {model.dim, model.noises, n, n + 1})
    lone = entrant.fresh_problem(model, 1, n, rng)
    given = {name: getattr(lone, name) for name in _ROW_ARRAYS}
    copies: dict[str, Any] = {k: v.repeat(paths, 0) for k, v in given.items() if v is not None}
    first = entrant.answer(replace(lone, watch=True, **copies))
    second = entrant.answer(replace(lone, seed=int(rng.integers(SEEDS)), **copies))
    paths_agree = (first.states == first.states[0]).all()
    seeds_differ = np.isfinite(second.states).all() and (first.states != second.states).any()
    return replace(
        entrant,
        ends_only=first.states.ndim == 2,
        eps=SINGLE if first.single else DOUBLE,
        one_by_one=bool(paths_agree and seeds_differ),
    )


class Team(Candidate):
    """Several entrants as one candidate, so that a worker keeps all their processes alive.

    Its answer is their end states side by side, which tells a pool if a worker's copies are alike.
    """

    def __init__(self, entrants: dict[int, Entrant], model: Model) -> None:
        self.entrants = entrants
        takes = () if model.diffusion is None else ("diffusion",)
        self.traits = Traits((True,), (True,), dim=model.dim, takes=takes, noise=model.noise)

    def _call(self, problem: Problem) -> Answer:
        ends = [_ends(entrant, problem) for entrant in self.entrants.values()]
        return Answer(np.hstack(ends), any(one.eps == SINGLE for one in self.entrants.values()))

    def close(self) -> None:
        for entrant in self.entrants.values():
            entrant.candidate.close()


def _ends(entrant: Entrant, problem: Problem) -> Array:
    """One that cannot solve this problem stays at its start."""
    dW = problem.dW if entrant.given_dW else None
    tau = problem.tau if entrant.given_tau else None
    try:
        return entrant.states(replace(problem, dW=dW, tau=tau))[:, -1]
    except Misbehaviour:
        return problem.x0
