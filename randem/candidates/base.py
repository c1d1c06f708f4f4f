"""What passes between randem and a candidate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from randem import areas
from randem.arrays import Array
from randem.equations.diffusion import constant
from randem.noise import stream

SEEDS = 2**31
_HUGE = 1e60  # no problem comes near this, and statistics of larger numbers would overflow


class Misbehaviour(Exception):
    """The candidate gave no usable answer. The text completes "The candidate ...".

    `raised` is the name of the exception's type, if that is what the candidate did.
    """

    def __init__(self, cause: str, details: str = "", raised: str | None = None) -> None:
        super().__init__(f"{cause}\n{details}".rstrip())
        self.cause, self.details, self.raised = cause, details, raised


@dataclass(frozen=True)
class Traits:
    """What a candidate's signature and options allow."""

    dW: tuple[bool, ...]  # whether it is given dW: (True,), (False,), or both in turn
    tau: tuple[bool, ...] = (False,)
    any_interval: bool = True
    per_path: bool = False
    dim: int | None = None
    cosines_only: bool = False
    takes: tuple[str, ...] = ()  # those of "diffusion", "dH" and "dA" that it is given
    noise: str = "constant"  # the kind that g = I is said to be of
    calculus: str | None = None  # the one that its library declares


@dataclass(frozen=True)
class Problem:
    drift: Any
    x0: Array
    times: Array
    dW: Array | None
    tau: Array | None
    seed: int
    watch: bool = False  # asks for the calls of the drift to be recorded
    diffusion: Any = None  # None stands for g = I
    dH: Array | None = None
    dA: Array | None = None

    @property
    def noises(self) -> int:
        return self.x0.shape[1] if self.diffusion is None else self.diffusion.noises

    def completed(self, traits: Traits) -> "Problem":
        """With whatever the candidate takes and this lacks: g = I, and areas to go with dW."""
        problem = self
        if "diffusion" in traits.takes and self.diffusion is None:
            problem = replace(problem, diffusion=constant(np.eye(self.shape[2]), traits.noise))
        if {"dH", "dA"} & set(traits.takes) and self.dW is not None and self.dH is None:
            _, dH, dA = areas.draw(self.dW, self.times, stream(self.seed, "areas"))
            problem = replace(problem, dH=dH, dA=dA)
        return problem

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.x0), len(self.times) - 1, self.x0.shape[1]

    @property
    def h(self) -> float:
        return float(self.times[-1] - self.times[0]) / (len(self.times) - 1)

    def __str__(self) -> str:
        paths, n, d = self.shape
        interval = f"[{self.times[0]:.10g}, {self.times[-1]:.10g}]"
        said = f"paths={paths}, n={n}, d={d}, on {interval}, seed={self.seed}, {self.drift!r}"
        return said if self.diffusion is None else f"{said}, m={self.noises}, {self.diffusion!r}"


@dataclass
class Answer:
    states: Array = field(default_factory=lambda: np.empty(0))  # (paths, n + 1, d) or (paths, d)
    single: bool = False  # a float32 array was seen
    traced: bool = False  # the drift was traced, so each new call costs a compilation
    times_read: list[Array] = field(default_factory=list)


def _require_finite(states: Array) -> None:
    if not -_HUGE < states.min(initial=0) <= states.max(initial=0) < _HUGE:
        finite = np.abs(states) < _HUGE
        first = tuple(map(int, np.argwhere(~finite)[0]))
        raise Misbehaviour(
            f"returned NaN, infinite or huge states: {np.sum(~finite):,} of "
            f"{finite.size:,}, the first {states[first]} at index {first}."
        )


class Candidate(ABC):
    traits: Traits

    @abstractmethod
    def _call(self, problem: Problem) -> Answer: ...

    def __call__(self, problem: Problem, may_blow_up: bool = False) -> Answer:
        try:
            answer = self._call(problem.completed(self.traits))
            if not may_blow_up:
                _require_finite(answer.states)
        except Misbehaviour as error:
            told = Misbehaviour(error.cause, f"Input: {problem}\n{error.details}", error.raised)
        else:
            return answer
        raise told  # out here it holds none of the candidate's exceptions, which Dask would pickle

    def close(self) -> None:  # noqa: B027
        """End any process. A later call starts a new one."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
