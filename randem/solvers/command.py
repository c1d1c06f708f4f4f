"""A program in any language as a candidate. docs/protocol.md specifies what it reads and writes.

Each request and each reply is a bare run of little-endian float64, on its standard streams.
"""

import os
import shlex
import shutil
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts import waves
from randem.solvers import spawning
from randem.solvers.base import Answer
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs
from randem.solvers.process import Child, ProcessCandidate
from randem.solvers.traits import Traits

_DOUBLE = np.dtype("<f8")
_TEXT_BYTES = frozenset(range(32, 127)) | frozenset(b"\t\r\n")  # printable ASCII and white space


def split(command: str, windows: bool) -> list[str]:
    """The words of a command. On Windows only double quotes group them, and \\ is no escape."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if windows:
        lexer.quotes = '"'
        lexer.escape = ""
    return list(lexer)


class CommandCandidate(ProcessCandidate):
    """A program. Its requests are of version 2 in a job on general equations, and else of 1."""

    def __init__(self, calling: Calling) -> None:
        if calling.per_path:
            raise UsageError("--per-path is for Python solvers: a --command gets all paths")
        if calling.adaptive:
            raise UsageError("--adaptive is for Python solvers: the protocol has no tolerance")
        if calling.bind.roles or calling.bind.values:
            raise UsageError("--bind is for a Python function: a --command has no parameters")
        self.argv = _words_of_a_program(calling.command)
        self.cwd = os.getcwd()
        self.timeout = calling.seconds
        self.traits = Traits(dW=(not calling.own_noise,), dim=calling.dim, cosines_only=True)
        if calling.noise is not None:
            takes = ("diffusion",) if calling.own_noise else ("diffusion", "dH", "dA")
            self.traits = replace(self.traits, takes=takes, noise=calling.noise)

    def _start(self) -> Child:
        try:
            with spawning.uninterrupted():
                self._child = Child(spawning.start(self.argv, self.cwd))
            return self._child
        except OSError as error:
            raise UsageError(f"cannot start {self.argv[0]!r}: {error.strerror}") from None

    def _call(self, inputs: Inputs) -> Answer:
        is_general = "diffusion" in self.traits.takes
        parts = _request_of_version_2(inputs) if is_general else _request_of_version_1(inputs)
        request = b"".join(np.asarray(part, _DOUBLE).tobytes() for part in parts)
        return self.child.ask([request], partial(_read_reply, inputs.shape), self.timeout)


def _words_of_a_program(command: str | None) -> list[str]:
    """The words of a command, which is refused unless the first names an executable program."""
    try:
        words = split(str(command), windows=os.name == "nt")
    except ValueError as error:
        raise UsageError(f"command {command!r}: {error}") from None
    if not words or not shutil.which(words[0]):
        raise UsageError(f"command {command!r}: no such executable program was found")
    return words


def _request_of_version_1(inputs: Inputs) -> list[Any]:
    """The arrays of a request for dX = f(t, X) dt + dW, in their order."""
    paths, n, d = inputs.shape
    drift = _coefficients(inputs.drift)
    K = len(drift[0])
    has_dW = inputs.dW is not None
    header = [1, paths, n, d, K, inputs.seed, has_dW]
    noise = [inputs.dW] if has_dW else []
    return [header, inputs.times, *drift, inputs.x0, *noise]


def _request_of_version_2(inputs: Inputs) -> list[Any]:
    """The arrays of a request for dX = f(t, X) dt + g(t, X) dW, in their order."""
    paths, n, d = inputs.shape
    drift = _coefficients(inputs.drift)
    diffusion = _coefficients(inputs.diffusion)
    K = len(drift[0])
    L = len(diffusion[0])
    has_noise = inputs.dW is not None
    header = [2, paths, n, d, inputs.noises, K, L, inputs.seed, has_noise]
    noise = [inputs.dW, inputs.dH, inputs.dA] if has_noise else []
    return [header, inputs.times, *drift, *diffusion, inputs.x0, *noise]


def _coefficients(series: Any) -> list[Array]:
    """The amplitude, omega, xi and phase of a sum of cosines."""
    if not all(hasattr(series, name) for name in waves.ARRAYS):
        raise UsageError("a --command can be sent only equations that are sums of cosines")
    return [getattr(series, name) for name in waves.ARRAYS]


def _read_reply(shape: tuple[int, int, int], child: Child) -> Answer:
    """Read the header and the states.

    Each number of the header is checked as it comes, so a short stray text is told at once.
    """
    header = b""
    for size in shape:
        header += child.read(_DOUBLE.itemsize)
        if np.frombuffer(header, _DOUBLE)[-1] != size:
            raise Misbehaviour(_wrong_header(header, shape))
    paths, n, d = shape
    states = np.frombuffer(child.read(_DOUBLE.itemsize * paths * (n + 1) * d), _DOUBLE)
    return Answer(states.reshape(paths, n + 1, d))


def _wrong_header(header: bytes, shape: tuple[int, int, int]) -> str:
    """What a program has done whose header ends in a wrong number."""
    last_number = header[-_DOUBLE.itemsize :]
    if _TEXT_BYTES.issuperset(last_number[:4]):  # in a small whole number these bytes are zero
        return (
            f"printed text into the protocol: {last_number.decode(errors='replace')!r}. "
            "Standard output is for replies alone; print to standard error."
        )
    return (
        f"broke the protocol: its reply began {np.frombuffer(header, _DOUBLE).tolist()}, expected "
        f"the shape paths, n, d = {shape}. Send little-endian float64, and exactly "
        "paths * (n + 1) * d states after each header."
    )
