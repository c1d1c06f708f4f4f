"""`--grid backward`: the checks work on the clock s = -t, and the candidate on t.

Going backwards, a solver must do what it does forwards on s, with the drift -f(-s, x) and the
diffusion g(-s, x). W(-s) has the same dW, dH and dA over a step, so the noise is passed as it is.
"""

from dataclasses import dataclass, replace
from typing import Any

from randem.drifts.waves import CosineSum
from randem.solvers.base import Answer, Candidate, Inputs

_NOTE = (
    "It was given decreasing times, so h < 0. It must multiply the drift by h, and the noise by "
    "sqrt(|h|). In these findings time runs forwards: t stands for -t, h for |h| and f for -f."
)


@dataclass(frozen=True)
class _Mirrored:
    """sign * function(-t, x)."""

    function: Any
    sign: int

    def __call__(self, t: Any, x: Any) -> Any:
        return self.sign * self.function(-t, x)

    def jacobian(self, t: Any, x: Any) -> Any:
        return self.sign * self.function.jacobian(-t, x)

    def __getattr__(self, name: str) -> Any:
        if name not in ("dim", "noise", "noises"):
            raise AttributeError(name)
        return getattr(self.function, name)


def _mirrored(function: Any, sign: int) -> Any:
    if isinstance(function, CosineSum):
        waves: Any = function
        return replace(waves, amplitude=sign * waves.amplitude, omega=-waves.omega)
    return function and _Mirrored(function, sign)


class Backward(Candidate):
    def __init__(self, candidate: Candidate) -> None:
        self.candidate = candidate
        self.traits = replace(candidate.traits, notes=(_NOTE, *candidate.traits.notes))

    def __call__(self, inputs: Inputs) -> Answer:
        """A misbehaviour is told with the inputs that the candidate really got."""
        return self._call(inputs.completed(self.traits))

    def _call(self, inputs: Inputs) -> Answer:
        f, g = _mirrored(inputs.drift, -1), _mirrored(inputs.diffusion, 1)
        answer = self.candidate(replace(inputs, drift=f, diffusion=g, times=0 - inputs.times))
        return replace(answer, times_read=[-times for times in answer.times_read])

    def close(self) -> None:
        self.candidate.close()
