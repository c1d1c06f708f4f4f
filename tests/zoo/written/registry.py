"""The lists of solvers, and the decorators that label them."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """A solver and the truth about it.

    `options` are keyword arguments of `randem.check`. `roles` gives the role of each parameter
    that has one, as "f=drift g=diffusion x0=x0 T=T N=n". `fails` is None for a correct solver,
    or else "clock", "noise" (its own draws have a wrong law or are dependent) or "step" (a term
    of the step is wrong). `says` is text that the report should hold.
    """

    solve: Callable
    options: dict
    roles: str
    fails: str | None = None
    says: str = ""

    @property
    def name(self):
        return self.solve.__name__


CORRECT: list[Entry] = []
FAULTY: list[Entry] = []


def correct(roles, **options):
    """Register a solver that meets the claim in `options`."""

    def register(solve):
        CORRECT.append(Entry(solve, options, roles))
        return solve

    return register


def faulty(roles, fails, says="", **options):
    """Register a solver with exactly one fault, of the kind `fails`."""

    def register(solve):
        FAULTY.append(Entry(solve, options, roles, fails, says))
        return solve

    return register
