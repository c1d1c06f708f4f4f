"""The amplitude of each coordinate's noise, which is the root of the diagonal of g g^T.

With d coordinates and m noises, g has d m entries, and may be too large to form. But in the usual
equations each entry of a noise term is a multiple of one standard normal for each symbol dW:

    s dW        has the amplitude |s|
    s (B @ dW)  has the amplitude |s| times the norm of that row of B

Then one evaluation for each symbol is enough. Otherwise g is evaluated column by column.
"""

from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations.text.elementary import MatrixProduct
from randem.equations.text.names import symbol
from randem.simulators.stated import StatedEquation

_MOST_COLUMNS = 256  # of g, each of which costs an evaluation at every state that is judged


def at_states(stated: StatedEquation, known: Any, x: Array) -> Array:
    """The amplitudes at the states x (rows, d), where the symbols have the `known` values."""
    parsed = stated.parsed
    noises = [symbol(name) for name in parsed.noises]
    products = set()  # the matrix products that have a noise in them
    for term in parsed.noise:
        products |= {product for product in term.atoms(MatrixProduct) if product.has(*noises)}

    correlates_two_symbols = any(one != other for one, other in parsed.relations)
    mixes_correlated_entries = bool(products and parsed.relations)
    if correlates_two_symbols or mixes_correlated_entries:
        return _by_columns(stated, known, x)
    if not all(_stands_alone(product, parsed, noises) for product in products):
        return _by_columns(stated, known, x)
    return _by_symbols(stated, known, x, noises, products)


def _stands_alone(product: Any, parsed: Any, noises: list[Any]) -> bool:
    """Whether the product is a plain B @ dW, and no variable that has it has that dW elsewhere."""
    matrix, vector = product.args
    if vector not in noises or matrix.has(*noises):
        return False
    terms = [term for term in parsed.noise if term.has(product)]
    return all(term.count(vector) == term.count(product) for term in terms)


def _by_symbols(
    stated: StatedEquation, known: Any, x: Array, noises: list[Any], products: set[Any]
) -> Array:
    """Each symbol dW in turn is set to 1, and its B @ dW to the norms of the rows of B."""
    evaluator = stated.evaluator
    variance = np.zeros(x.shape)
    for noise in noises:
        units = {other: np.full(1, 1.0 if other == noise else 0.0) for other in noises}
        for product in products:
            matrix, vector = product.args
            row_norms = np.linalg.norm(evaluator.value(matrix, known), axis=-2)
            units[product] = units[vector] * row_norms
        variance += evaluator.of_each_variable(stated.parsed.noise, known | units, len(x)) ** 2
    return np.sqrt(variance)


def _by_columns(stated: StatedEquation, known: Any, x: Array) -> Array:
    if stated.noises > _MOST_COLUMNS:
        raise UsageError(
            f"over {_MOST_COLUMNS} noises may be mixed only as g (B @ dW), or by dW dW = corr dt"
        )
    variance = np.zeros(x.shape)
    for unit in np.eye(stated.noises):
        variance += stated.evaluator.noise(known, stated.noise_shapes, unit[None], len(x)) ** 2
    return np.sqrt(variance)
