"""Paths that some program recorded, as a candidate that has no code to call."""

import os
from typing import Any

from randem import recorded
from randem.arguments import Breakdown, UsageError
from randem.solvers.base import Answer, Candidate
from randem.solvers.how_to_call import Bindings
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits


class RecordedCandidate(Candidate):
    """Paths in a file or in memory. The checks take them from `traits.recording`."""

    def __init__(
        self, source: Any, variables: tuple[str, ...], bind: Bindings, start: float, may_stop: bool
    ) -> None:
        """`bind` has what is left of --bind once the equation has taken its own names.

        The paths `may_stop` if the equation has a domain.
        """
        unknown = list(bind.roles)
        unknown += [name for name in bind.values if name not in recorded.OPTIONS]
        if unknown:
            raise UsageError(
                f"--bind {unknown[0]} is not a value of a name in the equation, nor one of "
                f"{', '.join(recorded.OPTIONS)}, which say when the paths were recorded"
            )
        recording = recorded.read(source, variables, bind.values, start, may_stop=may_stop)
        self.traits = Traits(dW=(False,), recording=recording)

    def _call(self, inputs: Inputs) -> Answer:
        raise Breakdown("a check tried to run recorded paths")


def file_of(source: Any) -> str | None:
    """The TARGET that reads these paths again, or None if they are in memory."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
