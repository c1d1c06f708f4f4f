"""A Python candidate in a process of its own, where it cannot take randem down with it."""

import os
import pickle
import signal
import sys
from typing import Any

import cloudpickle

from randem.arguments import UsageError
from randem.candidates import spawning
from randem.candidates.base import Answer, Misbehaviour, Problem
from randem.candidates.library import Calling
from randem.candidates.process import Child, ProcessCandidate
from randem.candidates.settings import Settings
from randem.drifts.series import weierstrass

STACK_SIGNAL = getattr(signal, "SIGUSR1", None)  # makes a hung host print where it is
IMPORT_SECONDS = 120.0  # the least that importing a target is allowed


def load_kernel() -> None:
    weierstrass(1, 1)(0.0, [0.0])


def frame(message: object) -> bytes:
    body = pickled(message)
    return len(body).to_bytes(8, "little") + body


def _reply(child: Child) -> Any:
    # An empty frame says that one path of a per-path candidate is done.
    while not (size := int.from_bytes(child.read(8), "little")):
        child.new_call()
    return pickle.loads(child.read(size))


def _ask(child: Child, message: object, timeout: float) -> Any:
    if isinstance(answer := child.ask(frame(message), _reply, timeout), Exception):
        raise answer
    return answer


def pickled(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value, protocol=5)
    except Exception as error:
        raise UsageError(
            f"the function cannot be sent to another process ({error}). Pass it as a TARGET string"
        ) from None


class IsolatedCandidate(ProcessCandidate):
    def __init__(self, target: Any, calling: Calling, timeout: float) -> None:
        self.name = target if isinstance(target, str) else "the candidate"
        solver = target if isinstance(target, str) else pickled(target)
        self.recipe = Settings.here(), solver, calling
        self.cwd, self.path, self.timeout = os.getcwd(), list(sys.path), timeout
        self._child = self._start()

    def _start(self) -> Child:
        child = Child(spawning.host(self.cwd), STACK_SIGNAL)
        try:
            load_kernel()  # if it has to be compiled, the child then finds it ready
            self.traits = _ask(child, (self.path, *self.recipe), max(self.timeout, IMPORT_SECONDS))
        except Misbehaviour as error:
            raise UsageError(f"while it was imported, {self.name} {error}") from None
        except BaseException:
            child.close()
            raise
        return child

    def _call(self, problem: Problem) -> Answer:
        return _ask(self.child, problem, self.timeout)
