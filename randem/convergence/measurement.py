"""A measured order, as `randem order` and `randem fit` return it."""

from dataclasses import dataclass, field, replace
from typing import Any

from randem.stats.order import HasOrder, OrderFit
from randem.stats.reach import StepsForAccuracy

# An order agrees with theory if it lies within this of it. The built-in schemes' slopes on the
# ranges used lie within 0.04 of theory. The rest is room for sampling error, and for other
# methods' own approach to their limit.
EPSILON = 0.1
_WORST_FIRST = ("fail", "inconclusive", "pass")


@dataclass(frozen=True)
class Measurement(HasOrder):
    """The order of one method: its `estimate`, and its 95% interval from `low` to `high`.

    Attributes:
        fit: The errors at each level, and the line through them.
        theory: The order that theory gives, or that the user expects.
        settings: The options of `randem order` that gave it. A fit to a table has none.
        accuracy: An error for which the user wants the step count.
        comparison: A sentence on how the interval lies to `theory`, if that decides the verdict.
        reach: The step counts that reach `accuracy`, if any can be given.
        of_sizes: Whether the user gave step sizes h, so that the fit's steps are 1/h.
    """

    fit: OrderFit = field(repr=False)
    theory: float | None
    title: str = field(default="", repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    accuracy: float | None = field(default=None, repr=False)
    verdict: str = "pass"
    comparison: str = ""
    reach: StepsForAccuracy | None = field(default=None, repr=False)
    of_sizes: bool = field(default=False, repr=False)

    def against_expectation(self) -> "Measurement":
        """This measurement with the verdict on `theory`.

        It is an equivalence test: the whole interval must lie near the expected order, so that a
        vague interval cannot pass.
        """
        if self.fit.problem or self.low is None or self.high is None:
            return replace(self, verdict="inconclusive")
        if self.theory is None:
            return self
        least = self.theory - EPSILON
        most = self.theory + EPSILON
        near = f"within {EPSILON:g} of it"
        if least <= self.low and self.high <= most:
            verdict = "pass"
            reason = f"the interval lies {near}."
        elif self.high < least or self.low > most:
            verdict = "fail"
            reason = f"the interval does not come {near}."
        else:
            verdict = "inconclusive"
            reason = f"the interval is too wide to say if the order is {near}. Add levels or paths."
        return replace(self, verdict=verdict, comparison=f"{verdict.upper()}: {reason}")

    def __repr__(self) -> str:
        interval = f"low={self.low}, high={self.high}"
        return f"Measurement(estimate={self.estimate}, {interval}, theory={self.theory})"


@dataclass(frozen=True)
class Measurements:
    """The orders of a table's several methods, by the names of their columns."""

    title: str
    columns: dict[str, Measurement]
    notes: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """The worst verdict of any column."""
        verdicts = {column.verdict for column in self.columns.values()}
        return min(verdicts, key=_WORST_FIRST.index)


def figure_data(fit: OrderFit, theory: float | None) -> dict[str, Any]:
    """A fit as plain data, as a report stores it and plots it."""
    return {
        "kind": "order",
        "order": {"estimate": fit.estimate, "low": fit.low, "high": fit.high},
        "theory": theory,
        "steps": fit.steps.tolist(),
        "errors": fit.errors.tolist(),
        "relative_standard_errors": fit.spread.tolist(),
        "local_slopes": fit.local_slopes.tolist(),
        "problem": fit.problem,
    }
