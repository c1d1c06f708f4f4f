"""The bias of a step size in words, with the step that would bring it under 1%."""

import numpy as np

from randem.end_states.bias import COARSE, StepBias, per_cent
from randem.end_states.end_states import MEAN, SPREAD


def in_words(found: StepBias, variables: tuple[str, ...], end: float) -> str:
    """As in "the mean of S at t = 1 is too small by 3.1% of its spread"."""
    at = f"at t = {end:.4g}"
    if worst := found.worst:
        size = "large" if worst.error > 0 else "small"
        share = per_cent(worst.size) + (" of its spread" if worst.quantity == MEAN else "")
        return (
            f"the {worst.quantity} of {variables[worst.indices[0]]} {at} is too {size} by {share}"
        )
    which = f"the mean of {variables[0]}" if len(found.defects) == 2 else "each mean"
    return (
        f"{which} {at} is off by less than {per_cent(found.bound(MEAN))} of its spread, "
        f"and that spread by less than {per_cent(found.bound(SPREAD))}"
    )


def too_coarse(
    biases: list[StepBias], variables: tuple[str, ...], end: float, verb: str
) -> str | None:
    """For the verdict's own line, from the biases at the user's step and at any finer ones.

    From the finest step at which it is seen, the bias is taken to fall in proportion to the step.
    """
    own = biases[0]
    if own.worst is None or own.size <= COARSE:
        return None
    step = [b.h * COARSE / (b.size + b.worst.standard_error) for b in biases if b.worst][-1]
    grain = 10 ** np.floor(np.log10(step))
    return (
        f"the step of {own.h:.3g} {verb} too coarse: {in_words(own, variables, end)}. A step of "
        f"{np.floor(step / grain) * grain:.1g} would bring the step's bias under {COARSE:.0%}"
    )
