"""What the order conditions of one claim showed: a violation, or how sharply each was tested."""

from dataclasses import dataclass, field

from randem.equations import Problem
from randem.local_error.conditions import Condition

# The terms of the series have about the size 1. A condition counts as tested once an error of this
# size in its coefficient would have shown.
_RESOLVED = 0.2


@dataclass(frozen=True)
class Violation:
    """An order condition that fails on a problem: its coefficient is not zero, and persists."""

    condition: Condition
    problem: Problem
    size: float  # a lower bound on the coefficient
    accumulates: bool = True
    ordinary: bool = False  # it shows in the first step of an ordinary problem

    @property
    def order(self) -> float:
        """The order that this violation leaves."""
        return self.condition.order(self.accumulates)


@dataclass
class Reached:
    """The order that a solver reaches, up to the claimed one. A search fills it in as it goes."""

    order: float  # the claimed one, or else that of the violation
    violation: Violation | None = None  # the one that leaves the lowest order
    unseen: dict[Condition, float] = field(default_factory=dict)  # upper bounds on coefficients
    telescopes: bool = False  # some coefficient is not zero, but does not accumulate
    pre_asymptotic: bool = False  # some coefficient on a remote problem did not persist
    undecided: Condition | None = None  # single steps violate it, and that may or may not add up
    plateau: float = 0.0  # the local error of the smallest step, if it no longer falls with h

    def add_violation(self, violation: Violation) -> None:
        if violation.order < self.order:
            self.order = violation.order
            self.violation = violation
        if not violation.accumulates:
            self.telescopes = True

    def add_bound(self, condition: Condition, most: float) -> None:
        """Notes that the condition's coefficient is at most `most` on some ordinary problem."""
        self.unseen[condition] = min(self.unseen.get(condition, float("inf")), most)

    @property
    def too_vague(self) -> list[Condition]:
        """The conditions whose bounds are too wide for them to count as tested."""
        return [condition for condition, most in self.unseen.items() if most > _RESOLVED]
