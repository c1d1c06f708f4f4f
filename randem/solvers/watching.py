"""A drift that notes the times and the precision with which a solver calls it."""

from typing import Any

from randem import arrays
from randem.solvers.base import Answer

_OFF_IN_SINGLE = 1 + 2.0**-21  # four units in the last place of float32


class Watched:
    """The drift f, which writes what it observes into `answer`.

    A call in float32 is answered a few roundings off, on purpose. If the solver makes its steps
    from such calls, its states then differ from those of an unwatched run, which the probe takes
    for single precision. A call that only asks for a shape changes nothing.
    """

    def __init__(self, drift: Any, answer: Answer) -> None:
        self._drift = drift
        self._answer = answer

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_drift"), name)

    def __call__(self, t: Any, x: Any) -> Any:
        in_single = _is_float32(t) or _is_float32(x)
        self._answer.called_in_single |= in_single
        self._answer.traced |= "Tracer" in type(x).__name__
        try:
            self._answer.times_read.append(arrays.to_numpy(t).astype(float).ravel())
        except Exception:  # a traced time has no value, and each library says so its own way
            self._answer.traced = True
        f = self._drift(t, x)
        return f * _OFF_IN_SINGLE if in_single else f


def _is_float32(value: Any) -> bool:
    return "float32" in str(getattr(value, "dtype", ""))
