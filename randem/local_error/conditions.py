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
STRONG, WEAK = "strong", "weak"


@dataclass(frozen=True)
class Condition:
    kind: str  # PATHWISE, MEAN or MOMENTS
    power: int  # of e = sqrt(h)

    def order(self, accumulates: bool = True) -> float:
        """What is left if it fails."""
        lost = 0 if not accumulates else 1 if self.kind == PATHWISE else 2
        return max(0, self.power - lost) / 2


def of_claim(sense: str, order: float) -> list[Condition]:
    """Those that a STRONG or WEAK order needs. The ones whose failure costs most come first."""
    if sense == WEAK:
        return [Condition(MOMENTS, power) for power in range(round(2 * order) + 2)]
    # The means of c_0 and c_1 need no condition, as every order needs both to vanish pathwise.
    pairs = [(PATHWISE, 0), (PATHWISE, 1), (MEAN, 2), (PATHWISE, 2), (MEAN, 3), (PATHWISE, 3)]
    conditions = [Condition(*pair) for pair in (*pairs, (MEAN, 4))]
    return [condition for condition in conditions if condition.order() < order]
