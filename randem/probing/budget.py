"""How much can be asked of a solver whose calls are costly.

The budget follows from how a solver is called and never from the clock, so that a seed fixes the
findings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

Shape = TypeVar("Shape")

# Both divisors trade the power of a check against the time that it takes.
PER_PATH_SHARE = 16  # samples are so many times smaller where each path costs a call
_TRACED_SHARE = 6  # so many times fewer shapes are tried where each costs a compilation


@dataclass(frozen=True)
class Budget:
    """Cuts down the work that a check plans, according to what makes the solver's calls costly."""

    per_path: bool  # each path costs a call
    traced: bool  # each new shape costs a compilation, as in JAX

    @property
    def ample(self) -> bool:
        """Whether nothing has to be cut down."""
        return not (self.per_path or self.traced)

    def samples(self, planned: int, least: int = 1) -> int:
        """How many of the `planned` paths or draws to take. No cut goes below `least`."""
        if not self.per_path:
            return planned
        return max(min(least, planned), planned // PER_PATH_SHARE)

    def compilations(self, planned: int) -> int:
        """How many of the `planned` problems to try, if each has a new shape."""
        return planned // _TRACED_SHARE if self.traced else planned

    def shapes(self, always: Sequence[Shape], further: Sequence[Shape]) -> list[Shape]:
        """The shapes to try. A traced solver is spared the `further` ones."""
        return [*always] if self.traced else [*always, *further]
