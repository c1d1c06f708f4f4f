"""Picks the kind of candidate that a target or a command needs."""

from typing import Any

from randem import arguments
from randem.arguments import UsageError
from randem.candidates.base import Candidate
from randem.candidates.command import CommandCandidate
from randem.candidates.isolated import IsolatedCandidate
from randem.candidates.library import Calling, python_candidate

DEFAULT_TIMEOUT = 120.0
_LONGEST_TIMEOUT = 1e7  # months: as good as none


def open_candidate(
    target: Any = None,
    command: str | None = None,
    own_noise: bool = False,
    per_path: bool = False,
    dim: int | None = None,
    timeout: float | None = None,
    noise: str | None = None,
    calculus: str | None = None,
    kernel: bool = True,
) -> Candidate:
    """A function runs in this process, unless it has a timeout. All else runs in its own.

    `noise` is the kind of noise in a job on general equations, and None in any other. `calculus`
    picks the form of a library's method that has one for each. Without `kernel`, its drifts need no
    compiled code.
    """
    if (target is None) == (command is None):
        raise UsageError("name one candidate: a TARGET or a --command, and not both")
    if dim is not None:
        dim = arguments.integer("dim", dim, 1, arguments.MAX_DIM)
    limit = DEFAULT_TIMEOUT
    if timeout is not None:
        limit = arguments.number("timeout", timeout, 0, _LONGEST_TIMEOUT)
    if command is not None:
        if per_path:
            raise UsageError("--per-path is for Python candidates: a --command gets all paths")
        return CommandCandidate(command, own_noise, dim, limit, noise)
    calling = Calling(own_noise, per_path, dim, noise, calculus, kernel)
    if isinstance(target, str):
        return IsolatedCandidate(target, calling, limit)
    direct = python_candidate(target, calling)
    return direct if timeout is None else IsolatedCandidate(target, calling, limit)
