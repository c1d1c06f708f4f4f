"""Correlated noises, dW1 dW2 = rho dt, and the independent noises behind them.

Noises with the correlation matrix R = L L^T have the law of L times independent ones. With
Cholesky's L, the first noise stays as it is, and dW2 becomes rho dW1 + sqrt(1 - rho^2) dW2.
"""

from typing import Any

import sympy

from randem.arguments import UsageError
from randem.equations.text.abbreviations import MOST_OPERATIONS, SideReader
from randem.equations.text.changes import is_linear
from randem.equations.text.elementary import Root
from randem.equations.text.names import dt, symbol
from randem.equations.text.parsed import Relations
from randem.equations.text.statements import HOW_TO_STATE, Statement


def read_relations(statements: list[Statement], reader: SideReader) -> Relations:
    """The rho of each statement dW1 dW2 = rho dt. It may not depend on the state."""
    names = reader.names
    relations = {}
    for statement in statements:
        first, second, _ = statement.left
        names.noises = {first.text: first, second.text: second} | names.noises
        right = reader.sum(statement.right)
        forbidden = {symbol(name) for name in (*names.noises, *names.variables)}
        if not is_linear(right, {dt}) or right.free_symbols & forbidden:
            raise names.refusal(statement.first, HOW_TO_STATE)
        only_recalls_itos_rule = first.text == second.text and right == dt
        if not only_recalls_itos_rule:
            relations[first.text, second.text] = right.diff(dt)
    return relations


def is_a_correlation(parameter: str, diffusion: Any, relations: Relations) -> bool:
    """Whether it is the rho of dW1 dW2 = rho dt, or of a noise mixed by sqrt(1 - rho^2)."""
    rho = symbol(parameter)
    return rho in relations.values() or diffusion.has(sympy.sqrt(1 - rho**2))


def in_independent_noises(noises: list[str], relations: Relations) -> dict[Any, Any]:
    """By the symbol of each correlated noise, its expression in independent ones."""
    within_arrays = {}
    between_noises = {}
    for (a, b), correlation in relations.items():
        if a == b:
            within_arrays[symbol(a)] = Root(correlation, symbol(a))
        else:
            between_noises[a, b] = correlation
    if not between_noises:
        return within_arrays
    if within_arrays:
        raise UsageError(
            "the equation may correlate the entries of a noise, or two noises, but not both"
        )

    between_noises |= {(b, a): correlation for (a, b), correlation in between_noises.items()}
    matrix = sympy.eye(len(noises))
    for (a, b), correlation in between_noises.items():
        matrix[noises.index(b), noises.index(a)] = correlation
    symbols = [symbol(name) for name in noises]
    return dict(zip(symbols, _cholesky(matrix) * sympy.Matrix(symbols), strict=True))


def _cholesky(R: Any) -> Any:
    """The lower triangular L with L L^T = R.

    SymPy's `cholesky` is not used, since it simplifies each entry, which can take minutes.
    """
    L = sympy.zeros(R.rows)
    for i in range(R.rows):
        for j in range(i + 1):
            rest = R[i, j] - L[i, :j].dot(L[j, :j])
            L[i, j] = sympy.sqrt(rest) if i == j else rest / L[j, j]
        if L.has(sympy.I, sympy.zoo, sympy.nan):
            raise UsageError("no noises can have the equation's correlations")
        if sympy.count_ops(L) > MOST_OPERATIONS:
            raise UsageError("the equation correlates too many noises")
    return L
