"""A control problem, which shows whether a worker's copy of a solver is like the original.

A copy may lack some state of the user's process, such as a global that was set at run time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.probing import Solver
from randem.solvers.base import Answer
from randem.solvers.inputs import Inputs

_ROUNDINGS = 256  # another count of threads may add up each step's terms in another order
_SHORT_STEP = 2.0**-8  # of a simulator's time scale, so that its paths stay in their domain


def _control_inputs(solver: Solver) -> Inputs:
    """A small call that the solver should be able to answer."""
    rng = noise.stream(0, "control")
    simulator = solver.traits.built_in
    if simulator is None:
        return solver.pose(Problem(solver.equation(3, 2, rng), paths=5, n=8, spread=1.0))
    # A simulator takes no test equation, so it gets the values at which it was read.
    values, time_scale = simulator.accepted
    paths, n = 8, 5
    x0 = np.tile([values[name] for name in simulator.variables], (paths, 1))
    times = np.linspace(0, n * _SHORT_STEP * time_scale, n + 1)
    dW = noise.increments(times, paths, simulator.noises, rng) if solver.given_dW else None
    return Inputs(drift=None, x0=x0, times=times, dW=dW, tau=None, seed=0, parameters=values)


@dataclass(frozen=True)
class Control:
    """One small call, with the answer that the original solver gave."""

    inputs: Inputs
    answer: Answer

    @classmethod
    def for_solver(cls, solver: Solver) -> Self | None:
        """The solver's control. None if it misbehaves here, which is for the checks to find."""
        inputs = _control_inputs(solver)
        try:
            solver.answer(inputs)  # a first call may warm something up
            return cls(inputs, solver.answer(inputs))
        except Misbehaviour:
            return None

    def differs(self, copy: Solver) -> str | None:
        """How the copy's answer differs from the original's, in words. None if it does not."""
        expected = self.answer.states
        try:
            copy.answer(self.inputs)  # to warm up, as the original did
            answer = copy.answer(self.inputs)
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
