"""Decorators that enter a solver in the zoo, with what randem must say of it."""

from collections.abc import Callable
from dataclasses import dataclass

KINDS = {
    "interface": "raises, or returns a wrong shape or NaN, perhaps only at some sizes",
    "start": "the first state is not x0",
    "increment": "the noise does not enter the state as it should",
    "drift": "the step size is wrong, or the drift's value is altered",
    "time": "the drift is not read once, at the time that the claim and a given tau demand",
    "state": "the drift is read at the wrong state",
    "tau-law": "its own tau is not uniform",
    "tau-steps": "its own tau depends on that of other steps",
    "tau-paths": "its own tau depends on that of other paths",
    "tau-seeds": "its own tau repeats under different seeds",
    "tau-noise": "its own tau depends on the noise",
    "noise-scale": "its own noise has the wrong mean or variance",
    "noise-law": "its own noise is not Gaussian",
    "noise-steps": "its own noise depends on that of other steps",
    "noise-coordinates": "its own noise depends on that of other coordinates",
    "noise-paths": "its own noise depends on that of other paths",
    "noise-seeds": "its own noise repeats under different seeds",
    "rate": "it does not converge at the claimed order",
}


@dataclass(frozen=True)
class Entry:
    solve: Callable
    options: dict  # for randem.check
    kind: str | None = None
    says: str = ""  # a phrase that the diagnosis must hold
    blind: str = ""  # the blind trial that it was written for

    @property
    def name(self):
        return self.solve.__name__


FAULTY, CORRECT = [], []


def faulty(kind, says="", blind="", **options):
    assert kind in KINDS, kind

    def enter(solve):
        FAULTY.append(Entry(solve, options, kind, says, blind))
        return solve

    return enter


def correct(blind="", **options):
    def enter(solve):
        CORRECT.append(Entry(solve, options, blind=blind))
        return solve

    return enter
