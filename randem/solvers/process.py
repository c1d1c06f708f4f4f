"""A child process that answers requests, and may hang, die or flood instead.

Any read or write on a pipe may block for ever. So three threads do them: one writes the request,
one reads the reply, and one drains the standard error. The caller's thread only waits, and watches
the clock and the amount of output.
"""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar, cast

from randem.calling.misbehaviour import Misbehaviour
from randem.solvers.base import Candidate
from randem.solvers.spawning import Process

Reply = TypeVar("Reply")

FLOOD_BYTES = 2**25  # the most that a process may print in one call
_CHUNK_BYTES = 2**16  # of its standard error, in one read
_KEPT_BYTES = 4000  # of the end of that, to show with a failure: about one screen
_SHOWN_BYTES = 200  # of a reply that was cut short

_POLL_SECONDS = 0.05  # between two looks at the limits. A reply ends the wait at once
_GATHER_SECONDS = 0.001  # after a short read. To wake for each line would slow code that prints
_STACK_SECONDS = 0.2  # for a hung process to print where it is
_EXIT_SECONDS = 2.0  # for a process that closed its output to end
_GRACE_SECONDS = 1.0  # for a process whose input was closed to end


class _PipeThread:
    """A thread that does jobs on one pipe, in turn.

    It is a daemon. An executor's thread would wait at exit for a pipe that never closes.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        for function, future in iter(self._jobs.get, None):
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)
            del function, future  # they hold a whole request or reply

    def submit(self, function: Callable[[], Reply]) -> Future[Reply]:
        future: Future[Reply] = Future()
        self._jobs.put((function, future))
        return future

    def dismiss(self) -> None:
        """End the thread after its last job."""
        self._jobs.put(None)


class Child:
    """A process from `spawning`, and the pipes to it. Whatever it starts ends with it.

    `on_hang` is a signal that makes the process print its stack. It is sent at a timeout.
    """

    def __init__(self, process: Process, on_hang: int | None = None) -> None:
        self._process = process
        self._stdin = cast(IO[bytes], process.stdin)
        self._stdout = cast(IO[bytes], process.stdout)
        self._stderr = cast(IO[bytes], process.stderr)
        self._on_hang = on_hang
        self._tail = b""  # the end of its standard error
        self._answered = 0  # requests so far
        self.belongings = ExitStack()  # released once the process has ended
        self.new_call()
        self._writer = _PipeThread()
        self._reader = _PipeThread()
        self._drainer = _PipeThread()
        self._drained = self._drainer.submit(self._drain)

    def _drain(self) -> None:
        """Read the standard error until it closes, so that the process never blocks on it."""
        while chunk := self._stderr.read(_CHUNK_BYTES):
            self._printed += len(chunk)
            self._tail = (self._tail + chunk)[-_KEPT_BYTES:]
            if len(chunk) < _KEPT_BYTES:
                time.sleep(_GATHER_SECONDS)

    def _last_output(self) -> str:
        """The end of the standard error, for a failure's details."""
        tail = self._tail
        if len(tail) == _KEPT_BYTES:  # its first line may have lost its start
            tail = tail.partition(b"\n")[2]
        text = tail.decode(errors="replace").strip()
        return f"Its last output:\n{text}" if text else ""

    def new_call(self) -> None:
        """Restart the limits on time and output."""
        self._began = time.monotonic()
        self._printed = 0

    def read(self, size: int) -> bytearray:
        """Exactly `size` bytes of the reply. If it ends first, EOFError has the start of them."""
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            count = self._stdout.readinto(rest)  # type: ignore[attr-defined]
            if not count:
                received = size - len(rest)
                raise EOFError(bytes(data[: min(_SHOWN_BYTES, received)]))
            rest = rest[count:]
        return data

    def _write(self, request: Sequence[bytes]) -> None:
        for part in request:
            rest = memoryview(part)
            while rest:
                count = self._stdin.write(rest)
                rest = rest[count:]

    def ask(
        self,
        request: Sequence[bytes],
        reply: Callable[["Child"], Reply],
        timeout: float,
        meanwhile: Callable[[], None] | None = None,
    ) -> Reply:
        """Send the parts of a request, and return what `reply` reads as its answer.

        `meanwhile` is work for this thread to do first. Any trouble ends the process, and is raised
        as a `Misbehaviour` if it is the process's doing.
        """
        self.new_call()
        self._writer.submit(lambda: self._write(request))
        answer = self._reader.submit(lambda: reply(self))
        try:
            if meanwhile:
                meanwhile()
            while not wait([answer], _POLL_SECONDS).done:
                self._enforce_limits(timeout)
            result = answer.result()
        except (EOFError, Misbehaviour) as error:
            cause = self._cause_of_death(error) if isinstance(error, EOFError) else str(error)
            self.close()
            raise Misbehaviour(cause, self._last_output()) from None
        except BaseException:
            self.close()
            raise
        self._answered += 1
        return result

    def _enforce_limits(self, timeout: float) -> None:
        """Raise `Misbehaviour` if the call has printed too much or taken too long."""
        if self._printed > FLOOD_BYTES:
            raise Misbehaviour(f"flooded its output with over {FLOOD_BYTES >> 20} MiB in one call.")
        if time.monotonic() - self._began > timeout:
            if self._on_hang is not None:
                self._process.send_signal(self._on_hang)
                time.sleep(_STACK_SECONDS)
            raise Misbehaviour(
                f"timed out: no answer within {timeout:g} s. If it is only slow, raise --timeout; "
                "if it is a program, flush each reply."
            )
        if self._process.poll() is not None:
            self._kill()  # its own children may hold the pipe open

    def _cause_of_death(self, end: EOFError) -> str:
        """Why a reply ended early, in words that complete "The solver ..."."""
        try:
            code = self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "closed its standard output before the reply was complete."
        if code < 0:
            return f"crashed with signal {-code} ({signal.strsignal(-code)})."
        received = end.args[0]
        sent = f" It had sent {received!r:.80}." if received else ""
        return f"exited with code {code} before completing reply {self._answered + 1}.{sent}"

    def _kill(self) -> None:
        """Kill the process, and all others in its group where the system has groups."""
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()

    @property
    def closed(self) -> bool:
        return self._stdout.closed

    def close(self, grace: float = 0.0) -> None:
        """Send end of file, wait `grace` seconds at most, and kill what is left."""
        if self.closed:
            return
        try:
            self._stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
        finally:
            self._kill()
            self._process.wait()
            wait([self._drained], _GRACE_SECONDS)
            self._stdout.close()
            self._stderr.close()
            for thread in (self._writer, self._reader, self._drainer):
                thread.dismiss()
            self.belongings.close()


class ProcessCandidate(Candidate):
    """A candidate in a child process. A copy that is sent to a worker starts its own."""

    _child: Child | None = None

    def _start(self) -> Child:
        """Start the process, and make it ready for requests."""
        raise NotImplementedError

    @property
    def child(self) -> Child:
        """The running process. It is started if there is none."""
        if self._child is None or self._child.closed:
            self._child = self._start()
        return self._child

    def close(self) -> None:
        if self._child is not None:
            self._child.close(_GRACE_SECONDS)

    def __getstate__(self) -> dict[str, Any]:
        state = cast(dict[str, Any], super().__getstate__())
        return {**state, "_child": None}
