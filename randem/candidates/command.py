"""A program in any language, spoken to in little-endian float64 over its standard streams."""

import os
import shlex
import shutil
from dataclasses import replace
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.candidates import spawning
from randem.candidates.base import Answer, Misbehaviour, Problem, Traits
from randem.candidates.process import Child, ProcessCandidate
from randem.drifts import waves


class CommandCandidate(ProcessCandidate):
    """It gets requests of version 2 in a job on general equations, and else of version 1."""

    def __init__(
        self, command: str, own_noise: bool, dim: int | None, timeout: float, noise: str | None
    ) -> None:
        try:
            self.argv = shlex.split(str(command), posix=os.name != "nt")
        except ValueError as error:
            raise UsageError(f"command {command!r}: {error}") from None
        if not self.argv or not shutil.which(self.argv[0]):
            raise UsageError(f"command {command!r}: no such executable program was found")
        self.cwd, self.timeout = os.getcwd(), timeout
        self.traits = Traits(dW=(not own_noise,), dim=dim, cosines_only=True)
        if noise is not None:
            takes = ("diffusion",) if own_noise else ("diffusion", "dH", "dA")
            self.traits = replace(self.traits, takes=takes, noise=noise)

    def _start(self) -> Child:
        try:
            return Child(spawning.start(self.argv, self.cwd))
        except OSError as error:
            raise UsageError(f"cannot start {self.argv[0]!r}: {error.strerror}") from None

    def _call(self, problem: Problem) -> Answer:
        paths, n, d = problem.shape
        parts = _version_2(problem) if self.traits.takes else _version_1(problem)
        request = b"".join(np.asarray(part, "<f8").tobytes() for part in parts)

        def reply(child: Child) -> Answer:
            header = b""
            for expected in (paths, n, d):
                header += child.read(8)
                if np.frombuffer(header, "<f8")[-1] != expected:
                    raise Misbehaviour(_wrong_header(header, paths, n, d))
            states = np.frombuffer(child.read(8 * paths * (n + 1) * d), "<f8")
            return Answer(states.reshape(paths, n + 1, d))

        return self.child.ask([request], reply, self.timeout)


def _tables(series: Any) -> list[Array]:
    if not all(hasattr(series, name) for name in waves.ARRAYS):
        raise UsageError("a --command can be sent only equations that are sums of cosines")
    return [getattr(series, name) for name in waves.ARRAYS]


def _version_1(problem: Problem) -> list[Any]:
    drift, noise = _tables(problem.drift), [] if problem.dW is None else [problem.dW]
    head = [1, *problem.shape, len(drift[0]), problem.seed, bool(noise)]
    return [head, problem.times, *drift, problem.x0, *noise]


def _version_2(problem: Problem) -> list[Any]:
    drift, diffusion = _tables(problem.drift), _tables(problem.diffusion)
    noise = [] if problem.dW is None else [problem.dW, problem.dH, problem.dA]
    sizes = [*problem.shape, problem.noises, len(drift[0]), len(diffusion[0])]
    head = [2, *sizes, problem.seed, bool(noise)]
    return [head, problem.times, *drift, *diffusion, problem.x0, *noise]


def _wrong_header(header: bytes, *shape: int) -> str:
    if all(32 <= byte < 127 or byte in b"\t\r\n" for byte in header[-8:-4]):
        return (
            f"printed text into the protocol: {header[-8:].decode(errors='replace')!r}. "
            "Standard output is for replies alone; print to standard error."
        )
    return (
        f"broke the protocol: its reply began {np.frombuffer(header, '<f8').tolist()}, expected "
        f"the shape paths, n, d = {shape}. Send little-endian float64, and exactly "
        "paths * (n + 1) * d states after each header."
    )
