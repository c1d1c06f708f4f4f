"""A moment of the followed noise that is off, in words."""

from randem.adaptive.bias import LastingBias
from randem.runner import Finding, Verdict
from randem.stats.deviation import Deviation

TRY_MORE = "Try --profile thorough."


def value(moment: Deviation) -> str:
    """Words such as "0.82 at the tolerance 0.01"."""
    return f"{moment.found:z.3g} at the tolerance {moment.point.tol:g}"


def large_or_small(variance: Deviation) -> str:
    return "too large a variance" if variance.found > variance.stated else "too small a variance"


def measured(bias: LastingBias) -> str:
    """A confirmed bias: the moment, its values at two tolerances, and its true value."""
    assert bias.wrong and bias.suspect
    where = f" in saved interval {bias.wrong.indices[0]}" if bias.wrong.indices else ""
    return (
        f"{_name(bias.wrong)} is {value(bias.suspect)} and {value(bias.wrong)}{where}, where a "
        f"Brownian motion has {bias.wrong.stated:.3g}"
    )


def unsettled(suspect: Deviation) -> Finding:
    """The finding on a moment that is still suspect when the samples run out."""
    return Finding(
        Verdict.INCONCLUSIVE,
        f"In units of h, {_name(suspect)} is still {value(suspect)}, not {suspect.stated:.3g}.\n"
        f"That may yet fall. {TRY_MORE}",
    )


def _name(moment: Deviation) -> str:
    if moment.quantity.endswith("^2"):
        return f"the variance of {moment.quantity.removesuffix('^2')}"
    return f"the mean of {moment.quantity}"
