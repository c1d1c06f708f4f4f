"""Solves the statement of a variable's change for dX.

The left side is w dX + r, or w dX/dt + r in Langevin's form, as in m dv/dt + gamma v = ... So
dX = (right - r) / w, with each term times dt in Langevin's form.
"""

from typing import Any

import sympy

from randem.equations.text.abbreviations import SideReader
from randem.equations.text.elementary import MatrixProduct, as_elementwise
from randem.equations.text.names import dt, symbol
from randem.equations.text.statements import HOW_TO_STATE, Statement

_EACH_TERM = (
    "each term needs one dt, one noise that starts with dW or dB, or one dN ~ Poisson(rate dt)."
)


def read_change(variable: str, statement: Statement, reader: SideReader) -> Any:
    """The change of `variable`, as an expression that is linear in dt, the noises and counters."""
    names = reader.names
    left = reader.sum(statement.left)
    terms = reader.terms(statement.right)
    changes = {symbol(f"d{name}") for name in names.variables}
    differentials = names.differentials

    change = symbol(f"d{variable}")
    weight = left.diff(change)
    is_langevin = weight.has(dt)
    if is_langevin:
        weight = sympy.expand_mul(weight * dt)
    rest = left.xreplace({change: sympy.S.Zero})
    if weight == 0 or weight.free_symbols & (changes | differentials) or left.has(MatrixProduct):
        raise names.refusal(statement.first, HOW_TO_STATE)
    if rest != 0:
        terms.append((statement.first, -rest))

    moves = []
    for first, term in terms:
        move = _times_dt(term) if is_langevin else term
        if not is_linear(move, differentials) or move.free_symbols & changes:
            raise names.refusal(first, _EACH_TERM)
        moves.append(move)
    return sympy.Add(*moves) / weight


def _times_dt(term: Any) -> Any:
    """The term times dt. White noise is dW / dt, whose dt must cancel even within a bracket."""
    if term.has(dt):
        return sympy.expand_mul(term * dt)
    return term * dt


def is_linear(expression: Any, differentials: set[Any]) -> bool:
    """Whether it is linear in the differentials, with no part that is free of them."""
    expression = as_elementwise(expression)
    present = expression.free_symbols & differentials
    for differential in present:
        if expression.diff(differential).free_symbols & present:
            return False
    return bool(expression.xreplace(dict.fromkeys(present, sympy.S.Zero)) == 0)
