"""Names the mistake behind wrong jumps, by finding the law that they do have."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.jumps import laws
from randem.jumps.visible import VisibleJumps


class _LawSlip(NamedTuple):
    """A usual mistake in the parameters of a law."""

    mistaken: Callable[..., tuple[Any, ...]]  # from the stated parameters, those that are used
    how: str  # completes "It draws J ..."


# For each kind of law, the mistakes in its parameters that have been seen in public code.
_SLIPS = {
    "Normal": [
        _LawSlip(lambda mean, sd: (mean, sd**2), "with the variance in place of the deviation"),
        _LawSlip(
            lambda mean, sd: (mean, np.sqrt(sd)), "with the root of the deviation in its place"
        ),
        _LawSlip(lambda mean, sd: (-mean, sd), "with the wrong sign on its mean"),
    ],
    "Exponential": [_LawSlip(lambda mean: (1 / mean,), "with the rate in place of the mean")],
}


def explanation(visible: VisibleJumps, rng: np.random.Generator, level: float) -> str | None:
    """A sentence on the first slip that explains the sizes and the number of the visible jumps."""
    jumps = visible.sde.jumps
    assert jumps
    stated_share = _share_that_shows(visible, rng)
    if not stated_share:
        return None
    for name, law in jumps.evaluator.parsed.laws.items():
        for slip in _SLIPS.get(law.kind, ()):
            mistaken_jumps = replace(jumps, slips={name: slip.mistaken})
            under_the_slip = replace(visible, sde=replace(visible.sde, jumps=mistaken_jumps))
            # Jumps of other sizes also show more or less often.
            under_the_slip.expected *= _share_that_shows(under_the_slip, rng) / stated_share
            if under_the_slip.count < laws.FEWEST_RANKED:
                continue
            deviations = laws.deviations(under_the_slip, rng, level)
            if not any(deviation.suspect for deviation in deviations):
                return f"It draws {name} {slip.how}."
    return None


def _share_that_shows(visible: VisibleJumps, rng: np.random.Generator) -> float:
    """The share of the equation's jumps that would be visible in the paths' usual steps."""
    return float(visible.drawn_at(visible.usual_steps, rng).is_visible.mean())
