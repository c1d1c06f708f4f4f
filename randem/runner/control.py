"""One small problem with its answer, to see whether a worker's copy of a solver is like it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.probing import Solver
from randem.solvers.base import Answer, Inputs

_ROUNDINGS = 256  # another count of threads may add up each step's terms in another order
_SHORT = 2.0**-8  # of a simulator's time scale: a step on which its paths stay in their domain


def _inputs(solver: Solver) -> Inputs:
    rng = noise.stream(0, "control")
    if (built_in := solver.traits.built_in) is None:
        return solver.pose(Problem(solver.equation(3, 2, rng), 5, 8, spread=1.0))
    # A simulator takes no test equation, so it gets the values at which it was read.
    values, time = built_in.accepted
    x0 = np.tile([values[name] for name in built_in.variables], (8, 1))
    times = np.linspace(0, 5 * _SHORT * time, 6)
    dW = noise.increments(times, len(x0), built_in.noises, rng) if solver.given_dW else None
    return Inputs(None, x0, times, dW, None, 0, parameters=values)


@dataclass(frozen=True)
class Control:
    inputs: Inputs
    answer: Answer

    @classmethod
    def for_solver(cls, solver: Solver) -> Self | None:
        """None if the solver misbehaves here, which is for the checks to find."""
        inputs = _inputs(solver)
        try:
            solver.answer(inputs)  # a first call may warm something up
            return cls(inputs, solver.answer(inputs))
        except Misbehaviour:
            return None

    def differs(self, copy: Solver) -> str | None:
        """How the copy's answer differs, if it does."""
        try:
            copy.answer(self.inputs)
            answer, expected = copy.answer(self.inputs), self.answer.states
        except Misbehaviour as error:
            return f"it {error.cause.rstrip('.')}"
        if answer.single != self.answer.single:
            return f"it computes in {'single' if answer.single else 'double'} precision"
        if answer.states.shape != expected.shape:
            return f"it returns shape {answer.states.shape}"
        difference = np.abs(answer.states - expected).max()
        if copy.repeats and difference > _ROUNDINGS * copy.eps * np.abs(expected).max():
            return f"its states are off by {difference:.3g}"
        return None
