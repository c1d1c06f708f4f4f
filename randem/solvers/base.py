"""`Candidate`, the one call behind which every kind of solver stands, and its `Answer`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits

_HUGE = 1e60  # no test problem comes near this, and statistics of larger numbers would overflow


@dataclass
class Answer:
    """The states that a candidate has returned, and what was observed while it ran."""

    states: Array = field(default_factory=lambda: np.empty(0))  # (paths, n + 1, d) or (paths, d)
    single: bool = False  # the states came as float32
    called_in_single: bool = False  # a watched drift was called with float32
    traced: bool = False  # the drift was traced, so each new call costs a compilation
    calls: int = 0  # of the drift, if the candidate was given a tolerance
    rows: int = 0  # the states at which the drift was evaluated in all of those calls
    times_read: list[Array] = field(default_factory=list)  # in each call of a watched drift
    seconds: float = 0.0  # of processor time, in all threads, if the candidate is Python code


class Candidate(ABC):
    """A solver or a simulator that is being judged. A subclass sets `traits` and writes `_call`."""

    traits: Traits

    @abstractmethod
    def _call(self, inputs: Inputs) -> Answer:
        """Solve inputs that have all that `traits` asks for, or raise `Misbehaviour`."""

    def __call__(self, inputs: Inputs) -> Answer:
        """Solve the inputs. A `Misbehaviour` is raised with them, so that it can be reproduced."""
        try:
            with np.errstate(all="ignore" if inputs.may_blow_up else None):
                answer = self._call(inputs.completed(self.traits))
            if not inputs.may_blow_up:
                _require_finite(answer.states)
        except Misbehaviour as error:
            details = f"Input: {inputs}\n{error.details}"
            with_inputs = Misbehaviour(error.cause, details, error.raised)
        else:
            return answer
        # Raised out here, it holds none of the candidate's exceptions, which Dask would pickle.
        raise with_inputs

    def close(self) -> None:  # noqa: B027
        """End the candidate's process, if it has one. A later call starts a new one."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _require_finite(states: Array) -> None:
    """Raise `Misbehaviour` if a state is NaN, infinite or huge."""
    if -_HUGE < states.min(initial=0) <= states.max(initial=0) < _HUGE:  # NaN fails each comparison
        return
    is_bad = ~(np.abs(states) < _HUGE)
    first = tuple(map(int, np.argwhere(is_bad)[0]))
    raise Misbehaviour(
        f"returned NaN, infinite or huge states: {np.sum(is_bad):,} of "
        f"{is_bad.size:,}, the first {states[first]} at index {first}."
    )
