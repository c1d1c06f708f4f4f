"""The order conditions. Each says that one coefficient of the local error is zero.

There are 1/h steps. Errors of the size e^k = h^(k/2) add up as a random walk if their mean is zero,
and along a line otherwise. If they telescope, only a few of them are ever left.

    the coefficient of e^k is not zero      order if it accumulates    if it telescopes
    PATHWISE   for some noise               (k - 1)/2, strong          k/2
    MEAN       in its mean                  (k - 2)/2, strong          k/2
    MOMENTS    in a moment of the step      (k - 2)/2, weak            k/2
"""

from dataclasses import dataclass

PATHWISE, MEAN, MOMENTS = "pathwise", "mean", "moments"
STRONG, WEAK = "strong", "weak"  # the two senses of an order


@dataclass(frozen=True)
class Condition:
    """The coefficient of e^power is zero: for every noise, in its mean, or in every moment."""

    kind: str  # PATHWISE, MEAN or MOMENTS
    power: int  # of e = sqrt(h)

    def order(self, accumulates: bool = True) -> float:
        """The order that is left to a solver which violates this condition."""
        if not accumulates:
            powers_lost = 0
        elif self.kind == PATHWISE:
            powers_lost = 1  # a random walk of 1/h steps goes 1/e times as far as one step
        else:
            powers_lost = 2  # a line of 1/h steps goes 1/e^2 times as far
        return max(0, self.power - powers_lost) / 2


# The means of c_0 and c_1 need no condition, as every order needs both to vanish pathwise.
_STRONG_CONDITIONS = (
    Condition(PATHWISE, 0),
    Condition(PATHWISE, 1),
    Condition(MEAN, 2),  # strong order 0.5 needs those up to here
    Condition(PATHWISE, 2),
    Condition(MEAN, 3),  # strong order 1
    Condition(PATHWISE, 3),
    Condition(MEAN, 4),  # strong order 1.5
)


def of_claim(sense: str, order: float) -> list[Condition]:
    """The conditions of a STRONG or WEAK order. Those whose failure costs most come first."""
    if sense == WEAK:
        return [Condition(MOMENTS, power) for power in range(round(2 * order) + 2)]
    return [condition for condition in _STRONG_CONDITIONS if condition.order() < order]
