"""The solvers' labels, and the decorators that record them."""

from collections.abc import Callable
from dataclasses import dataclass

KINDS = ("increments", "bridge", "equation", "tolerance")


@dataclass(frozen=True)
class Entry:
    """A solver, its keywords for `randem.check` besides `adaptive=True`, and its kind of fault."""

    solve: Callable
    options: dict
    wrong: str = ""
    says: str = ""  # a phrase that the diagnosis must hold

    @property
    def name(self):
        return self.solve.__name__


CORRECT: list[Entry] = []
FAULTY: list[Entry] = []


def correct(**options):
    """Record a solver that converges to the solution along a Brownian path as tol falls."""
    return _record(CORRECT, options, "")


def faulty(wrong, says="", **options):
    """Record a solver with one fault, of the kind `wrong`."""
    if wrong not in KINDS:
        raise ValueError(f"wrong must be one of {KINDS}, not {wrong!r}")
    return _record(FAULTY, options, wrong, says)


def _record(entries, options, wrong, says=""):
    def decorator(solve):
        entries.append(Entry(solve, options, wrong, says))
        return solve

    return decorator
