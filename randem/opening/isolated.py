"""A Python candidate in a process of its own, where it cannot take randem down with it.

The candidate sends host.py these requests in turn. Each has its own limit of time, so that a
message can say what the code was doing when it hung. Any reply may be an exception instead.

    request                  the host                              reply
    HostSetup                takes on randem's path and settings   None
    None                     imports the code                      None
    (SoughtNames, Bindings)  looks those names up                  the code's own values
    Calling                  opens the candidate                   its Traits
    None                     loads the drifts' compiled kernel     None
    Inputs, again and again  calls the candidate                   an Answer

The third is sent only for an `Inquiry` (candidates.py), and only to the first host.
"""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from randem import progress
from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.code.base import SoughtNames
from randem.drifts.series import weierstrass
from randem.solvers import frames, spawning
from randem.solvers.base import Answer
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs
from randem.solvers.process import Child, ProcessCandidate
from randem.solvers.settings import Settings

STACK_SIGNAL = getattr(signal, "SIGUSR1", None)  # makes a hung host print where it is
_OWN_SECONDS = 120.0  # for randem's own start in that process, which --timeout does not limit

AskForValues = Callable[[SoughtNames], dict[str, Any]]  # the code's own values of some names
CompleteCalling = Callable[[AskForValues], Calling]  # the final options, which may depend on those


class HostSetup(NamedTuple):
    """The first request to a host."""

    settings: Settings
    target: Any  # a TARGET, or else the pickled code
    has_equation: bool  # a whole file is then a script to be run
    path: list[str]  # sys.path
    scratch: str | None = None  # the folder in which the code may write


def load_kernel() -> None:
    """Has the drifts' kernel compiled or loaded now, so that no call of the solver pays for it."""
    weierstrass(1, 1)(0.0, [0.0])


def _reply(child: Child) -> Any:
    return frames.unpack(child.read, on_path=child.new_call)


def _ask(child: Child, request: object, timeout: float, meanwhile: Any = None) -> Any:
    reply = child.ask(frames.pack(request), _reply, timeout, meanwhile)
    if isinstance(reply, Exception):
        raise reply
    return reply


class IsolatedCandidate(ProcessCandidate):
    """A candidate that passes each call on to a host, and starts a new one if that has ended."""

    # The scratch folder of the original candidate. A copy in a worker process makes its own inside
    # this one, so that it is removed even if the worker is killed.
    _folder: str | None = None

    def __init__(
        self, target: Any, calling: Calling, has_equation: bool, completed: CompleteCalling
    ) -> None:
        if isinstance(target, str):
            self.name = target
        else:
            self.name = "the solver"
            target = frames.pickled(target)
        self.setup = HostSetup(Settings.here(), target, has_equation, path=list(sys.path))
        self.calling = calling
        self.kernel = calling.kernel
        self.cwd = os.getcwd()
        self.timeout = calling.seconds
        self._child = self._start(completed)

    def _start(self, completed: CompleteCalling | None = None) -> Child:
        """A host that is ready for inputs. Only the first one has to complete the calling."""
        child = Child(spawning.host(self.cwd), STACK_SIGNAL)
        scratch = self._scratch_folder(child)
        stage = "imported"
        try:
            _ask(child, self.setup._replace(scratch=scratch), _OWN_SECONDS)
            progress.tell(f"importing {self.name}")
            _ask(child, None, self.timeout)
            stage = "read"
            progress.tell(f"reading {self.name}")
            if completed:
                bound = self.calling.bind
                self.calling = completed(lambda wanted: _ask(child, (wanted, bound), self.timeout))
            self.traits = _ask(child, self.calling, self.timeout)
            _ask(child, None, _OWN_SECONDS, meanwhile=load_kernel if self.kernel else None)
        except Misbehaviour as error:
            child.close()
            raise UsageError(f"while it was {stage}, {self.name} {error}") from None
        except BaseException:
            child.close()
            raise
        return child

    def _scratch_folder(self, child: Child) -> str | None:
        """A folder that lasts as long as the host, or None if none can be made."""
        with suppress(OSError):
            folder = TemporaryDirectory(
                prefix="randem-", dir=self._folder, ignore_cleanup_errors=True
            )
            scratch = child.belongings.enter_context(folder)
            child.belongings.callback(setattr, self, "_folder", self._folder)
            self._folder = self._folder or scratch
            return scratch
        return None

    def _call(self, inputs: Inputs) -> Answer:
        return _ask(self.child, inputs, self.timeout)
