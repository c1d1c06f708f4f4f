"""The bias of a step size in words, with the step that would bring it under 1%."""

import numpy as np

from randem.end_states.bias import COARSE, StepBias
from randem.end_states.law import MEAN, SPREAD


def _per_cent(share: float) -> str:
    """A share with one decimal, or in three digits from 100% on."""
    if share < 1:
        return f"{share:.1%}"
    in_three_digits = float(f"{100 * share:.3g}")
    return f"{in_three_digits:g}%"


def size_and_step(bias: StepBias) -> str:
    """A phrase such as "3.1% with a step of 0.25", or "under 2.0% with a step of 0.0625"."""
    phrase = f"{_per_cent(bias.size)} with a step of {bias.h:.3g}"
    return phrase if bias.worst else f"under {phrase}"


def bias_in_words(bias: StepBias, variables: tuple[str, ...], end: float) -> str:
    """A clause such as "the mean of S at t = 1 is too small by 3.1% of its spread"."""
    when = f"at t = {end:.4g}"
    worst = bias.worst
    if worst:
        name = variables[worst.indices[0]]
        direction = "large" if worst.error > 0 else "small"
        amount = _per_cent(worst.size)
        if worst.quantity == MEAN:
            amount += " of its spread"
        return f"the {worst.quantity} of {name} {when} is too {direction} by {amount}"
    has_one_variable = len(bias.defects) == 2  # a mean and a spread
    subject = f"the mean of {variables[0]}" if has_one_variable else "each mean"
    return (
        f"{subject} {when} is off by less than {_per_cent(bias.bound(MEAN))} of its spread, "
        f"and that spread by less than {_per_cent(bias.bound(SPREAD))}"
    )


def too_coarse(
    biases: list[StepBias], variables: tuple[str, ...], end: float, verb: str
) -> str | None:
    """The warning for the verdict's own line, or None if the user's step is fine enough.

    `biases` are those at the user's step and then at any finer ones. From the finest step at which
    the bias is seen, it is taken to fall in proportion to the step. `verb` is "is" or "may be".
    """
    own = biases[0]
    if own.worst is None or own.size <= COARSE:
        return None
    finest = next(bias for bias in reversed(biases) if bias.worst)
    assert finest.worst
    step = finest.h * COARSE / (finest.size + finest.worst.standard_error)
    power_of_ten = 10 ** np.floor(np.log10(step))
    rounded_down = np.floor(step / power_of_ten) * power_of_ten
    return (
        f"the step of {own.h:.3g} {verb} too coarse: {bias_in_words(own, variables, end)}. "
        f"A step of {rounded_down:.1g} would bring the step's bias under {COARSE:.0%}"
    )
