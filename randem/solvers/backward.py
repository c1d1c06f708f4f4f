"""`--grid backward`: the checks work on the clock s = -t, and the candidate on t.

Going backwards, a solver must do what it does forwards on s, with the drift -f(-s, x) and the
diffusion g(-s, x). W(-s) has the same dW, dH and dA over a step, so the noise is passed as it is.
"""

from dataclasses import dataclass, replace
from typing import Any

from randem.drifts.waves import CosineSum
from randem.solvers.base import Answer, Candidate
from randem.solvers.inputs import Inputs

_NOTE = (
    "It was given decreasing times, so h < 0. It must multiply the drift by h, and the noise by "
    "sqrt(|h|). In these findings time runs forwards: t stands for -t, h for |h| and f for -f."
)


@dataclass(frozen=True)
class _Mirrored:
    """The drift or diffusion (t, x) -> sign * function(-t, x)."""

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
    """The function (t, x) -> sign * function(-t, x). A sum of cosines stays one."""
    if function is None:  # the diffusion g = I
        return None
    if isinstance(function, CosineSum):
        waves: Any = function
        return replace(waves, amplitude=sign * waves.amplitude, omega=-waves.omega)
    return _Mirrored(function, sign)


class Backward(Candidate):
    """A candidate that is run on decreasing times, as the checks see it on the clock s = -t."""

    def __init__(self, candidate: Candidate) -> None:
        self.candidate = candidate
        self.traits = replace(candidate.traits, notes=(_NOTE, *candidate.traits.notes))

    def __call__(self, inputs: Inputs) -> Answer:
        """Solve the inputs. The inner candidate tells a misbehaviour, with those that it got."""
        return self._call(inputs.completed(self.traits))

    def _call(self, inputs: Inputs) -> Answer:
        mirrored = replace(
            inputs,
            drift=_mirrored(inputs.drift, sign=-1),
            diffusion=_mirrored(inputs.diffusion, sign=1),
            times=0 - inputs.times,  # a bare minus would turn 0 into -0
        )
        answer = self.candidate(mirrored)
        return replace(answer, times_read=[-times for times in answer.times_read])

    def close(self) -> None:
        self.candidate.close()
