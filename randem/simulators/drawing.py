"""Draws values and functions, by Hypothesis, for the names that have none.

Hypothesis is slow to import, and so is imported only once something is drawn.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.equations.text.smooth import Smooth
from randem.reading.bindings import Drawn
from randem.simulators.bound import as_number

USUAL = Drawn(0.2, 0.9)  # holds neither 0 nor 1, which would hide a missing factor
_PARTS = 70  # equal parts of a range, whose ends are drawn. Those of USUAL are 0.01 apart


def values(
    ranges: Mapping[str, float | Drawn], rng: np.random.Generator, count: int
) -> list[dict[str, float]]:
    """Up to `count` sets of values, each name's from its range. A number stands for itself."""
    from hypothesis import strategies as st

    from randem import strategies

    by_name = {name: _strategy(bound) for name, bound in ranges.items()}
    examples = strategies.examples(st.fixed_dictionaries(by_name), rng, count)
    if not examples:
        raise UsageError("a strategy of bind gives no value")
    return [{name: as_number(name, example[name]) for name in ranges} for example in examples]


def _strategy(bound: float | Drawn) -> Any:
    from hypothesis import strategies as st

    if not isinstance(bound, Drawn):
        return st.just(bound)
    if bound.strategy is not None:
        return bound.strategy
    grid = np.linspace(bound.low, bound.high, _PARTS + 1)
    return st.sampled_from([float(f"{value:.12g}") for value in grid])


def alternate_signs(drawn: list[dict[str, float]], names: Sequence[str]) -> None:
    """Negate each of these names in every second set of values, in place.

    Signs that were drawn could all be alike, and so hide a correlation that loses its sign.
    """
    for k, name in enumerate(names):
        for one_set in drawn[k % 2 :: 2]:
            one_set[name] = -one_set[name]


def smooth_function(arguments: int, rng: np.random.Generator) -> Smooth:
    """A function of so many arguments, with a drawn frequency and phase for each.

    With phases from 0.6 to 2.2 it is not flat at 0, where a run often starts.
    """
    from hypothesis import strategies as st

    from randem import strategies

    wave_in_tenths = st.tuples(st.integers(10, 25), st.integers(6, 22))
    examples = strategies.examples(st.tuples(*[wave_in_tenths] * arguments), rng, 4)
    return Smooth(tuple((frequency / 10, phase / 10) for frequency, phase in examples[-1]))
