"""A fault in the jumps in words: what is wrong, the evidence, and what to change."""

import numpy as np

from randem.jumps.laws import FEWEST_RANKED, JumpSizes
from randem.jumps.visible import VisibleJumps
from randem.stats.deviation import Deviation


def counts(visible: VisibleJumps) -> str:
    """A clause with the number of visible jumps beside the equation's."""
    return f"{visible.count:,} steps show a jump, where the equation gives {visible.expected:,.0f}"


def wrong_rate(fault: Deviation, visible: VisibleJumps, slip: str | None) -> str:
    """Gives the two counts. `slip` is a mistake in the sizes that would explain them too."""
    factor = fault.found / fault.stated if fault.stated else np.inf
    direction = "high" if factor > 1 else "low"
    advice = (
        "A step of length h must have Poisson(rate h) jumps. Look at the rate, its units and h."
    )
    if visible.count < FEWEST_RANKED:
        advice += " Or else its jumps are so small that they drown in the noise."
    if slip:
        advice += f"\nOr else the sizes are wrong, since this would give that count too: {slip}"
    return (
        f"The rate of the jumps is too {direction}.\n"
        f"{counts(visible)}: a factor of {factor:.2g}.\n{advice}"
    )


def wrong_sizes(fault: Deviation, visible: VisibleJumps, slip: str | None) -> str:
    """Names the mean or the spread, whichever is further off. `slip` is the cause, if known."""
    sizes: JumpSizes = fault.point
    found, stated = sizes
    shift = (found.mean() - stated.mean()) / stated.std()
    ratio = found.std() / stated.std()
    if abs(shift) > abs(np.log(ratio)):
        wrong = "too high a mean" if shift > 0 else "too low a mean"
    else:
        wrong = "too large a spread" if ratio > 1 else "too small a spread"
    name = visible.survey.variables[fault.indices[0]]
    advice = slip or "Compare the law that it draws from, and the move that it makes of a draw."
    return (
        f"The sizes of the jumps of {name} are wrong: the jumps have {wrong}.\n"
        f"Those that stand out from the noise have the mean {found.mean():.3g} and the deviation "
        f"{found.std():.3g}, where the equation gives {stated.mean():.3g} and {stated.std():.3g}.\n"
        f"{advice}"
    )
