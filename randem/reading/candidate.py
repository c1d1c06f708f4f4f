"""Code under one reading, as a candidate like any other."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.code.base import Code
from randem.reading import traits
from randem.reading.reading import VMAP, Reading
from randem.reading.solving import Solving
from randem.solvers.base import Answer
from randem.solvers.function import FunctionCandidate
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs

_OFF_ZERO = 1 / 64  # a start that is not 0, and small beside the scales of the test equations
_AT_ZERO = (
    "It does so only where a coordinate of the start is exactly 0, as it is in many real runs: "
    f"from {_OFF_ZERO:g} in its place, all states are finite.\n"
    "Look for a division by x, |x| or g(x), as in a difference quotient whose step is eps * |x|."
)


class ReadCandidate(FunctionCandidate):
    """A candidate that answers by calling the code as its reading says.

    At first its traits are those of the reading alone. assembly.py adds what takes further calls.
    """

    def __init__(self, code: Code, reading: Reading, calling: Calling) -> None:
        self.code = code
        self.reading = reading
        self.calling = calling
        self.kernel = calling.kernel
        self.takes_pytrees = False
        self.traits = traits.of_a_reading(code, reading, calling)
        self.solving = Solving(code, reading)
        self.solving_as_own = self.solving  # for inputs that ask for the user's own types
        self.other_ways: list[ReadCandidate] = []  # one for each of `traits.other_ways`
        # The code as its author calls it, if this reading was chosen only for its speed.
        self.as_written: ReadCandidate | None = None

    def under(self, reading: Reading) -> "ReadCandidate":
        """The same code under another reading."""
        return ReadCandidate(self.code, reading, self.calling)

    def states(self, inputs: Inputs) -> Array:
        """The states for these inputs, which need not be finite."""
        return self._call(inputs.completed(self.traits)).states

    def states_or_none(self, inputs: Inputs) -> Array | None:
        """The states, or None if the call fails. Any such fault is for the checks to report."""
        with suppress(Exception):
            return self.states(inputs)
        return None

    def answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        """The answer. A solver that fails only since it starts at 0 is told so."""
        if self.reading.is_a_simulator or inputs.may_blow_up or inputs.x0.all():
            return self._answer(inputs, on_path)
        try:
            answer = self._answer(inputs, on_path)
        except Misbehaviour as trouble:
            if trouble.raised == "ZeroDivisionError" and self._runs_off_zero(inputs, on_path):
                cause = f"{trouble.cause}\n{_AT_ZERO}"
                raise Misbehaviour(cause, trouble.details, trouble.raised) from None
            raise
        if not np.isfinite(answer.states).all():
            answer.states = answer.states.copy()  # the code may use its array again
            if self._runs_off_zero(inputs, on_path):
                raise Misbehaviour(f"returned NaN or infinite states.\n{_AT_ZERO}")
        return answer

    def _runs_off_zero(self, inputs: Inputs, on_path: Callable[[], None]) -> bool:
        """Whether all states are finite, once no coordinate of the start is 0."""
        shifted = replace(inputs, x0=np.where(inputs.x0 == 0, _OFF_ZERO, inputs.x0))
        with suppress(Misbehaviour):
            return bool(np.isfinite(self._answer(shifted, on_path).states).all())
        return False

    def _answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        if inputs.way is not None:
            return self.other_ways[inputs.way]._answer(replace(inputs, way=None), on_path)
        if self.as_written is None:
            return super().answer(inputs, on_path)
        if self._is_slower_for(inputs):
            return self.as_written._answer(inputs, on_path)
        # The code never promised to take a batch or a trace, so an error there is not its fault.
        with suppress(Misbehaviour):
            return super().answer(inputs, on_path)
        return self.as_written._answer(inputs, on_path)

    def _is_slower_for(self, inputs: Inputs) -> bool:
        """Whether it would map uncompiled code over one path, at four times the cost of a step.

        The longest runs have one path. That path gets the same key in either way.
        """
        return self.reading.transforms == (VMAP,) and len(inputs.x0) == 1 and inputs.tol is None

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        answer.traced = self.reading.traced or self.reading.is_compiled_or_mapped
        if self.reading.is_compiled_or_mapped:  # the calls of a traced drift cannot be watched
            inputs = replace(inputs, watch=False)
        inputs = self._prepared(inputs, answer)
        solving = self.solving_as_own if inputs.as_own else self.solving
        states = solving.states(inputs, on_path)
        answer.single = states.dtype == np.float32
        return states.astype(float)
