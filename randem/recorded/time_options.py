"""What --bind says of the times of recorded paths, validated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from randem.arguments import UsageError
from randem.recorded.stored import Times, as_numbers, load, long_axes
from randem.tables.numerals import quoted, value

OPTIONS = ("dt", "T", "times", "t0", "time_axis")
_HUGE = 1e200  # above any time, and low enough that no count of steps makes it overflow


@dataclass(frozen=True)
class TimeOptions:
    """What --bind says of the times, validated. None stands for an option that is not bound."""

    dt: float | None  # the time from one state to the next
    T: float | None  # the last time
    t0: float | None  # the first time
    times: Times | None
    time_axis: int | None
    start: float  # the first time, unless something else states it

    @property
    def first_time(self) -> float:
        return self.start if self.t0 is None else self.t0

    @property
    def gives_the_times(self) -> bool:
        return self.dt is not None or self.T is not None or self.times is not None

    def expected_states(self, held: Times | None) -> int | None:
        """How many states a path must have, if the options or the source's times tell."""
        if times := held or self.times:
            return len(times.values)
        if self.dt is None or self.T is None:
            return None
        steps = (self.T - self.first_time) / self.dt
        return round(steps) + 1 if math.isfinite(steps) else None

    def binding_for(self, steps: int) -> str:
        """What to bind besides, so that dt and T together give this number of steps."""
        if self.T is not None:
            return f"--bind dt={(self.T - self.first_time) / steps:.10g}"
        if self.dt is not None:
            return f"--bind T={self.first_time + self.dt * steps:.10g}"
        return f"--bind dt=... and --bind T=... for {steps:,} steps"


def validate(bound: Mapping[str, object], start: float) -> TimeOptions:
    """The options, from the values that are `bound` to names in OPTIONS. Raises UsageError."""
    dt = _finite("dt", bound.get("dt"))
    if dt is not None and dt <= 0:
        raise UsageError(f"dt={dt:g} must be above 0. It is the time from one state to the next.")
    axis = _finite("time_axis", bound.get("time_axis"))
    if axis is not None and not axis.is_integer():
        raise UsageError(f"time_axis={axis:g} must be a whole number. The first axis is 0.")
    times = bound.get("times")
    return TimeOptions(
        dt=dt,
        T=_finite("T", bound.get("T")),
        t0=_finite("t0", bound.get("t0")),
        times=None if times is None else as_times(times, "--bind times"),
        time_axis=None if axis is None else int(axis),
        start=start,
    )


def _finite(name: str, bound: object) -> float | None:
    """An option's value, which may be a number, its text or an array of no axes."""
    if bound is None:
        return None
    number = value(bound) if isinstance(bound, str) else bound
    if getattr(number, "shape", None) == () and hasattr(number, "item"):
        number = number.item()
    if isinstance(number, bool) or not isinstance(number, Real) or not _is_moderate(number):
        raise UsageError(f"{name}={quoted(str(bound))} must be one finite number.")
    return float(number)


def _is_moderate(number: Any) -> bool:
    return bool(-_HUGE < number < _HUGE)


def as_times(values: object, origin: str) -> Times:
    """One list of times, which may have more axes of length 1. `origin` names it in messages."""
    stored = as_numbers(values, origin)
    if len(long_axes(stored.shape)) > 1:
        raise UsageError(
            f"{origin} has shape {stored.shape}. Give one list of times that all paths share."
        )
    return Times(load(stored).ravel(), origin)
