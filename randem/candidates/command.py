"""A program in any language, spoken to in little-endian float64 over its standard streams."""

import os
import shlex
import shutil

import numpy as np

from randem.arguments import UsageError
from randem.candidates.base import Answer, Misbehaviour, Problem, Traits
from randem.candidates.process import Child, ProcessCandidate

VERSION = 1


class CommandCandidate(ProcessCandidate):
    def __init__(self, command: str, own_noise: bool, dim: int | None, timeout: float) -> None:
        try:
            self.argv = shlex.split(str(command), posix=os.name != "nt")
        except ValueError as error:
            raise UsageError(f"command {command!r}: {error}") from None
        if not self.argv or not shutil.which(self.argv[0]):
            raise UsageError(f"command {command!r}: no such executable program was found")
        self.cwd, self.timeout = os.getcwd(), timeout
        self.traits = Traits(dW=(not own_noise,), dim=dim, cosines_only=True)

    def _start(self) -> Child:
        try:
            return Child(self.argv, self.cwd)
        except OSError as error:
            raise UsageError(f"cannot start {self.argv[0]!r}: {error.strerror}") from None

    def _call(self, problem: Problem) -> Answer:
        (paths, n, d), f, given = problem.shape, problem.drift, problem.dW is not None
        head = [VERSION, paths, n, d, len(f.omega), problem.seed, given]
        parts = [head, problem.times, f.amplitude, f.omega, f.xi, f.phase, problem.x0]
        if given:
            parts.append(problem.dW)
        request = b"".join(np.asarray(part, "<f8").tobytes() for part in parts)

        def reply(child: Child) -> Answer:
            header = b""
            for expected in (paths, n, d):
                header += child.read(8)
                if np.frombuffer(header, "<f8")[-1] != expected:
                    raise Misbehaviour(_wrong_header(header, paths, n, d))
            states = np.frombuffer(child.read(8 * paths * (n + 1) * d), "<f8")
            return Answer(states.reshape(paths, n + 1, d))

        return self.child.ask(request, reply, self.timeout)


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
