"""The process in which an isolated candidate runs. `spawning.host` starts it.

It answers the requests that isolated.py lists, over its standard input and output.
"""

import faulthandler
import io
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from randem.arguments import Breakdown, UsageError
from randem.calling import landlock
from randem.calling.files import free_folders
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.scratch import SCRATCH
from randem.opening import targets
from randem.opening.choosing import own_values, python_candidate
from randem.opening.isolated import STACK_SIGNAL, HostSetup, load_kernel
from randem.solvers import frames
from randem.solvers.base import Answer
from randem.solvers.function import FunctionCandidate
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits

_POLL_SECONDS = 0.5  # for which a host may outlive randem


class _Pipes:
    """The connection to randem, moved out of the candidate's reach.

    From here on the candidate reads nothing, and prints to stderr.
    """

    def __init__(self) -> None:
        self._requests = os.fdopen(os.dup(0), "rb")
        self._replies = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        if isinstance(sys.stderr, io.TextIOWrapper):
            # Under PYTHONUNBUFFERED, each word and each space of a print would be a system call.
            sys.stderr.reconfigure(write_through=False, line_buffering=True)
        sys.stdout = sys.stderr

    def receive(self) -> Any:
        """The next request. The process ends here once randem has closed the pipe."""
        return frames.unpack(self._read)

    def send(self, reply: object) -> None:
        self._write(*frames.pack(reply))

    def tell_of_a_path(self) -> None:
        self._write(frames.PATH_DONE)

    def serve(self, job: Callable[[Any], Any]) -> Any:
        """Answers the next request with the job's result or its error, and returns the result."""
        request = self.receive()
        try:
            reply = job(request)
            self.send(reply)
            return reply
        except (Misbehaviour, UsageError) as error:
            self.send(error)
        except Exception:  # all that the candidate raises is a Misbehaviour by now
            trace = traceback.format_exc()
            self.send(Breakdown(f"randem broke down in the solver's process.\n{trace}"))
        return None

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        if self._requests.readinto(data) < size:
            os._exit(0)  # without waiting for threads that the candidate left
        return data

    def _write(self, *parts: Any) -> None:
        self._replies.writelines(parts)
        self._replies.flush()


class _Host:
    """The user's code. Each method answers one kind of request."""

    solver: Any
    candidate: FunctionCandidate

    def __init__(self, setup: HostSetup, pipes: _Pipes) -> None:
        self.setup = setup
        self.pipes = pipes

    def import_code(self, _: None) -> None:
        target = self.setup.target
        if isinstance(target, str):
            self.solver = targets.load(target, self.setup.has_equation)
        else:
            self.solver = pickle.loads(target)

    def look_up_or_open(self, request: Any) -> dict[str, Any] | Traits:
        if isinstance(request, Calling):
            self.candidate = python_candidate(self.solver, request)
            return self.candidate.traits
        wanted, bound = request
        return own_values(self.solver, wanted, bound)

    def load_kernel(self, _: None) -> None:
        if self.candidate.kernel:
            load_kernel()

    def answer(self, inputs: Inputs) -> Answer:
        return self.candidate.answer(inputs, on_path=self.pipes.tell_of_a_path)


def _follow_parent(parent: int) -> None:
    """Ends this process group if randem is killed outright."""
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _prepare_for_trouble() -> None:
    """A crash or a hang shows where the code was, and the host does not outlive randem."""
    if sys.version_info >= (3, 14):  # the stack in C would push the user's line out of the message
        faulthandler.enable(all_threads=False, c_stack=False)
    else:
        faulthandler.enable(all_threads=False)
    if STACK_SIGNAL is not None:
        faulthandler.register(STACK_SIGNAL, all_threads=False)
        threading.Thread(target=_follow_parent, args=[os.getppid()], daemon=True).start()


def _keep_compilations(folder: str) -> None:
    """Has JAX cache all that it compiles in this folder, unless the user has set another.

    A `lax.scan` outside `jit` is traced at every call, but then need not be compiled again.
    """
    if os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", folder) == folder:
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _protect_files(scratch: str | None) -> None:
    """Where Linux allows, confines the writes of this process and its children from here on.

    The scratch folder, devices and libraries' caches stay writable.
    """
    own_folders = []
    if scratch:
        SCRATCH.folder = scratch
        os.environ["TMPDIR"] = tempfile.tempdir = SCRATCH.temporary()
        own_folders.append(scratch)
    landlock.forbid_changes(but_in=[*free_folders(), *own_folders])


def _apply(setup: HostSetup) -> None:
    sys.path += [folder for folder in setup.path if folder not in sys.path]
    setup.settings.apply()
    if setup.scratch:
        _keep_compilations(setup.scratch)
    _protect_files(setup.scratch)


def main() -> None:
    pipes = _Pipes()
    os.environ["MPLBACKEND"] = "agg"  # a target that plots when it is imported opens no window
    _prepare_for_trouble()
    setup = pipes.receive()
    _apply(setup)
    pipes.send(None)

    host = _Host(setup, pipes)
    pipes.serve(host.import_code)
    if not isinstance(pipes.serve(host.look_up_or_open), Traits):  # that was only the look-up
        pipes.serve(host.look_up_or_open)
    pipes.serve(host.load_kernel)
    while True:
        # Each answer is freed only once the next has been made. The call after that can then reuse
        # its memory.
        _kept = pipes.serve(host.answer)


if __name__ == "__main__":
    main()
