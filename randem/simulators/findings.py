"""The wording that several checks share, here and in large_arrays/."""

from typing import NamedTuple

from randem.runner import Finding, failed, passed

COMPARE_THE_DRIFT = "Compare each term of its step with the equation's drift."
SCALE_THE_NOISE = "A step's noise must be g sqrt(h) times a draw of variance 1."
CENTRE_THE_DRAWS = "Draws must have mean 0, and the drift must be multiplied by h."
SEED_EACH_BATCH = "Give each batch of paths a seed of its own, or draw all from one generator."


class StepCause(NamedTuple):
    """What is wrong with one quantity of a step, and what to change."""

    wrong: str  # completes a sentence such as "The drift of S ..."
    advice: str = ""  # empty if the usual advice for that quantity will do


def first_state(*, is_the_start: bool, is_single: bool) -> Finding:
    """The finding of `interface.output`."""
    if not is_the_start:
        return failed(
            "The first state is not the start.", "Return the start first, and store copies."
        )
    precision = "single" if is_single else "double"
    return passed(f"Its first state is the start, and it computes in {precision} precision.")


def large_or_small(measured: float, stated: float) -> str:
    """The word that completes "is too ..."."""
    return "large" if measured > stated else "small"
