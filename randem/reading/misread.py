"""How a probe says that a reading is wrong."""

from dataclasses import dataclass

from randem.arguments import UsageError
from randem.reading.reading import Reading

# If every reading fails, the user is told of the one that got furthest. A solver's progress is the
# number of its calls of f and g. A simulator calls neither, so its progress is one of these stages.
RAN = 1  # it returned something
FOUND_STATES = 2  # some part of that has the shape of states
NEARLY_READ = 3  # those seem to be its states, but something stands in the way
LACKS_ONLY_TIMES = 4  # they are its states, but nothing says when they are
DECISIVE = 10**6  # beyond any count of calls: no other reading's cause matters

NO_STEP = "Its step cannot be changed"
NO_STEP_REMEDY = "take the step, or the end time and the number of steps, as parameters"


class Undecidable(UsageError):
    """The code is right if it is meant in one way and faulty if in another, and no probe can tell.

    This ends the search, since a later reading could pass faulty code, or fail correct code.
    """


class SamplesEndStates(Undecidable):
    """The code seems to draw N end states, so the search begins again with the roles for that.

    The message is the refusal in case that fails.
    """

    def __init__(self, message: str, roles: dict[str, str]) -> None:
        super().__init__(message)
        self.roles = roles


@dataclass(eq=False)
class Misread(Exception):
    """A probe does not bear the reading out."""

    cause: str  # completes "Called so, it ..."
    progress: int = 0

    # For the search.
    of_the_roles: bool = False  # no other shapes of the arguments would mend it
    disproves: str = ""  # a role that its parameter was seen not to have, whatever the others are
    is_far: bool = False  # all shapes fit, but the states do not begin near the start
    last_resort: Reading | None = None  # if so, but they are states: for use if no reading fits
    takes_coordinates_for_paths: bool = False  # the code gives f a time for each entry of its state
    large_count: str | None = None  # a parameter with no role, whose value makes a run too costly

    # For the user.
    advice: str = ""  # what to do, if the code is refused
    obstacle: str = ""  # why tiny steps cannot be taken, if whole runs are judged in their place
    remedy: str = ""  # the change to the code that would remove that obstacle

    def __str__(self) -> str:
        return self.cause
