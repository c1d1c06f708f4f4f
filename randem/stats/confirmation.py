"""Sample, suspect, confirm on fresh draws, enlarge: the procedure behind every approximate test.

A p-value from the normal law or Student's t cannot be trusted as far in the tail as a false-alarm
budget of 1e-6 asks. And of many quantities, the one that looks worst was picked by that very
sample. So what one sample shows is only a suspicion. It is a fault once it shows again on draws
that had no part in raising it, which chance does far more rarely than either alone.

A sample that neither clears the code nor repeats a suspicion is followed by another, usually a
larger one. Each method says what its samples are, and what it takes to clear or to repeat.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

SampleT = TypeVar("SampleT")
FaultT = TypeVar("FaultT")


@dataclass(frozen=True)
class Confirmation(Generic[SampleT, FaultT]):
    """How the procedure ended. With no fault and not cleared, the samples ran out in doubt."""

    samples: list[SampleT]  # all that were taken, in order
    fault: FaultT | None = None
    is_cleared: bool = False


def confirm(
    first: Sequence[SampleT],
    *,
    draw: Callable[[list[SampleT]], SampleT | None],
    repeated: Callable[[list[SampleT], SampleT], FaultT | None],
    clears: Callable[[list[SampleT]], bool],
    most_draws: int | None = None,
) -> Confirmation[SampleT, FaultT]:
    """Take samples until a fault repeats, or nothing is suspect, or no more can be had.

    Args:
        first: The samples to begin with, usually one.
        draw: From the samples so far, a fresh one. None if no more can be had.
        repeated: From the earlier samples and the latest, the fault that shows in both, or None.
        clears: Whether the samples so far leave nothing in doubt.
        most_draws: How often `draw` may be called. By default, until it gives None.

    A coin that shows heads in each of two samples of 20 tosses:

    >>> confirm(
    ...     [20],
    ...     draw=lambda heads: 20,
    ...     repeated=lambda earlier, latest: "biased" if min(*earlier, latest) > 17 else None,
    ...     clears=lambda heads: heads[-1] < 15,
    ...     most_draws=2,
    ... )
    Confirmation(samples=[20, 20], fault='biased', is_cleared=False)
    """
    samples = list(first)
    while True:
        *earlier, latest = samples
        fault = repeated(earlier, latest) if earlier else None
        if fault is not None:
            return Confirmation(samples, fault)
        if clears(samples):
            return Confirmation(samples, is_cleared=True)
        if len(samples) - len(first) == most_draws:
            return Confirmation(samples)
        fresh = draw(samples)
        if fresh is None:
            return Confirmation(samples)
        samples.append(fresh)
