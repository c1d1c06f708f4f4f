"""Decorators that enter a solver in the zoo. Stack them to enter it under several claims."""

from collections.abc import Callable
from dataclasses import dataclass

KINDS = {
    "term": "a term of every step is missing or wrong",
    "areas": "a Lévy area is misused, or drawn from the wrong law",
    "end-law": "only the law of its end states shows the fault",
    "later": "the first step of a run does not show the fault",
    "tails": "only large increments or areas show it",
    "threshold": "only steps or states beyond a fixed tolerance or bound show it",
    "shape": "only some numbers of coordinates, noises or paths show it",
    "batch": "a path's error grows with the number of paths in its call",
    "interpolation": "it saves states that lie between its own steps",
    "grid": "only an uneven grid shows it",
    "replay": "the step is not that of the Euler scheme which it claims to be",
    "noise-scale": "its own increments have the wrong mean or variance",
    "noise-law": "its own increments have the right variance and the wrong law",
    "noise-steps": "its own draws depend on those of other steps",
    "noise-coordinates": "its own noises depend on each other",
    "noise-paths": "its own draws depend on those of other paths",
}


@dataclass(frozen=True)
class Entry:
    """A solver under one claim.

    `order` is the order that a faulty solver truly reaches: the weak one under a weak claim, and
    otherwise the strong one. It is None if the fault is in its draws.

    `term` is the lowest term that is wrong, in the steps that show the fault. Where several of that
    size are wrong, it is one of them. It is empty if no term of the series describes the fault.

    `blind` marks a solver that was written from the manual alone. It is "adversarial" if the fault
    was meant to get past a few steps and a simulated slope, and otherwise "ordinary".
    """

    solve: Callable
    options: dict  # for randem.check
    kind: str | None = None
    order: float | None = None
    term: str = ""
    blind: str = ""

    @property
    def name(self):
        claim = [key if value is True else str(value) for key, value in self.options.items()]
        # A blind solver may have both the name and the claim of another.
        return "-".join([self.solve.__name__, *claim]) + ("-blind" if self.blind else "")


FAULTY, CORRECT = [], []


def faulty(kind, order=None, term="", blind="", **options):
    assert kind in KINDS, kind

    def enter(solve):
        FAULTY.append(Entry(solve, options, kind, order, term, blind))
        return solve

    return enter


def correct(blind="", **options):
    def enter(solve):
        CORRECT.append(Entry(solve, options, blind=blind))
        return solve

    return enter
