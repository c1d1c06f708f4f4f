"""The jumps of an equation: when they come, and how far they move each variable.

An equation may have several Poisson counters. Together they jump at the sum of their rates, and a
jump is that of each counter with a probability in proportion to its rate.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from randem.arrays import Array


@dataclass(frozen=True)
class Jumps:
    """The jumps of all the equation's counters together. Shapes: t (rows,), x (rows, d)."""

    evaluator: Any  # the `Evaluator` of the equation's text
    values: Mapping[str, float]  # of its parameters
    # For trying out a program's mistake, such as a variance taken for a standard deviation: by the
    # name of a jump's size, a function from the stated parameters of its law to the mistaken ones.
    slips: Mapping[str, Callable[..., tuple[Any, ...]]] = field(default_factory=dict)

    def rate(self, t: Any, x: Array) -> Array:
        """The expected number of jumps in a unit of time, (rows,)."""
        return self._rates(self.evaluator.at(t, x, self.values), len(x)).sum(axis=0)

    def drawn(self, t: Any, x: Array, rng: np.random.Generator) -> Array:
        """The move of one random jump from each state, (rows, d)."""
        from randem.equations.text.names import symbol

        evaluator = self.evaluator
        rows = len(x)
        known = evaluator.at(t, x, self.values)
        cumulative_rates = self._rates(known, rows).cumsum(axis=0)
        level = cumulative_rates[-1] * rng.random(rows)
        counter = (cumulative_rates < level).sum(axis=0)

        for name, law in evaluator.parsed.laws.items():
            parameters = tuple(evaluator.value(parameter, known) for parameter in law.parameters)
            if name in self.slips:
                parameters = self.slips[name](*parameters)
            known[symbol(name)] = _sizes(law.kind, parameters, rows, rng)
        moves_by_counter = [
            evaluator.of_each_variable(jump.moves, known, rows) for jump in evaluator.parsed.jumps
        ]
        return np.array(moves_by_counter)[counter, np.arange(rows)]

    def _rates(self, known: dict[Any, Any], rows: int) -> Array:
        """The rate of each counter, (counters, rows). A negative one counts as 0."""
        rates = [self.evaluator.value(jump.rate, known) for jump in self.evaluator.parsed.jumps]
        return np.array([np.broadcast_to(rate, rows) for rate in rates]).clip(0)


def _sizes(kind: str, parameters: tuple[Any, ...], rows: int, rng: np.random.Generator) -> Array:
    """One draw for each row, from the law "Normal", "Exponential" or "Uniform"."""
    if kind == "Normal":
        mean, deviation = parameters
        return mean + deviation * rng.standard_normal(rows)
    if kind == "Exponential":
        [mean] = parameters
        return mean * rng.standard_exponential(rows)
    low, high = parameters
    return low + (high - low) * rng.random(rows)
