"""Names a term of a step that has the wrong power of h, as a part of the equation's drift.

If a friction lacks its factor h, powers.py measures a move that stays as h goes to 0. This finds
that the move equals -c p at each test problem.

This module needs SymPy, which is slow to import, and so is imported only where it is used.
"""

from typing import Any, NamedTuple

import numpy as np
import sympy

from randem.arrays import Array
from randem.equations.text.elementary import exp
from randem.equations.text.names import symbol
from randem.equations.text.printing import written
from randem.simulators.formulas import FEWEST_POINTS, MOST_OPERATIONS
from randem.simulators.stated import StatedEquation

# A part may miss a measured value by this share, beyond its width. No verdict depends on it.
_TOLERANCE = 0.01
# Parts are tried with a factor only if the values are known to within this share. That makes so
# many candidates that one would fit vaguer values by chance.
_SHARP = 0.05


class DriftPart(NamedTuple):
    """A part of one variable's drift, perhaps with a factor."""

    text: str
    factor: str  # the same text, in brackets if it could not otherwise be multiplied
    variable: str


@np.errstate(all="ignore")
def matching(
    stated: StatedEquation, index: int, known: list[Any], measured: Array, widths: Array
) -> DriftPart | None:
    """The simplest part of any drift that has the measured values, or None.

    Args:
        index: That of the variable which was measured. Its own drift is tried first.
        known: The evaluator's values at each test problem.
        measured, widths: (problems, coordinates), the values and how far each may be off.
    """
    parsed = stated.parsed
    if measured.size < FEWEST_POINTS:
        return None
    widths = widths + _TOLERANCE * np.abs(measured)
    owners = [index, *(k for k in range(len(parsed.variables)) if k != index)]
    parts = [(part, k) for k in owners for part in _parts(parsed, k)]
    factors = [sympy.S.One]
    if np.median(widths / np.abs(measured)) < _SHARP:
        factors += [-sympy.S.One, sympy.S.Half, sympy.Integer(2)]
        factors += [symbol(name) ** power for name in stated.parameters for power in (1, -1)]

    def values(expression: Any) -> Array:
        shape = (*stated.shapes[index], 1)
        at_each_problem = (stated.evaluator.value(expression, there) for there in known)
        return np.array([np.broadcast_to(value, shape).ravel() for value in at_each_problem])

    for factor in factors:
        for part, k in parts:
            expression = factor * part
            if (np.abs(values(expression) - measured) <= widths).all():
                text = written(expression, parsed.variables)
                needs_brackets = expression.is_Add or " / " in text
                return DriftPart(text, f"({text})" if needs_brackets else text, parsed.variables[k])
    return None


def _parts(parsed: Any, k: int) -> list[Any]:
    """The parts to try: the drift of variable k, each of its terms, and the drift less each term.

    The terms are taken both as they are written and multiplied out. A term c x may also be solved
    exactly, which moves x by (exp(c h) - 1) x.
    """
    drift = parsed.drift[k]
    x = symbol(parsed.variables[k])
    if sympy.count_ops(drift) > MOST_OPERATIONS:
        return [drift]
    terms = [*sympy.Add.make_args(drift), *sympy.Add.make_args(sympy.expand_mul(drift))]
    all_but_one = [sympy.factor_terms(sympy.expand_mul(drift - term)) for term in terms]
    rates = [term / x for term in terms]
    if not parsed.needs_arrays:  # a step in log x has the Itô correction
        variance = parsed.diffusion[k, :].dot(parsed.diffusion[k, :])
        rates.append(sympy.expand_mul(drift / x - variance / (2 * x**2)))
    exact = [(exp(rate) - 1) * x for rate in rates if not rate.has(x)]
    return [part for part in dict.fromkeys([drift, *terms, *all_but_one, *exact]) if part != 0]
