"""Hermite polynomials of independent standard normals, as control variates.

They have mean zero. So taking their best fit off a sample keeps its mean, and for a polynomial it
leaves that mean exactly, with no sampling error at all.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from randem.arrays import Array

# Columns this close to the others' span are left out: on a few atoms, polynomials coincide.
_COLLINEAR = 1e-10
# A combination of controls that stays this far from its mean of zero shows that the sample lacks
# some atoms. A fit would then look exact and be wrong.
_STUCK = 1e-4
_LEAST_FREE = 1e-3  # a row that the fit follows more closely has only rounding as its residual


@cache
def exponents(weights: tuple[int, ...], degree: int, most: int = 10**9) -> np.ndarray:
    """Those of all products up to `degree`, (products, variables), where variable i counts as of
    degree weights[i]. The degree is lowered until there are no more than `most`."""
    found = np.zeros((0, len(weights)), dtype=int)
    for factors in range(1, degree + 1):
        picks = combinations_with_replacement(range(len(weights)), factors)
        kept = [pick for pick in picks if sum(weights[i] for i in pick) <= degree]
        if len(found) + len(kept) > most:
            return exponents(weights, degree - 1, most)
        found = np.vstack([found, *(np.bincount(pick, minlength=len(weights)) for pick in kept)])
    return found


def products(z: Array, powers: np.ndarray) -> Array:
    """For z (..., variables), the products with these exponents, (..., products)."""
    table = np.moveaxis(hermevander(z, int(powers.max(initial=0))), (-2, -1), (0, 1))
    result = np.ones((len(powers), *z.shape[:-1]))
    for row, variable in zip(*np.nonzero(powers), strict=True):
        result[row] *= table[variable, powers[row, variable]]
    return np.moveaxis(result, 0, -1)


def controlled(values: Array, controls: Array) -> Array:
    """`values` (nodes, samples, repeats, outputs) less their fit to `controls` (samples, repeats,
    columns), averaged over the repeats."""
    nodes, samples, repeats, outputs = values.shape
    average, rows = values.mean(axis=2), samples * repeats
    if not (columns := controls.shape[-1]):
        return average
    means = controls.mean(axis=(0, 1))
    centred = controls.reshape(rows, columns) - means
    sizes, axes = np.linalg.eigh(centred.T @ centred)
    varies = sizes > _COLLINEAR * max(sizes[-1], rows)
    if np.linalg.norm(means @ axes[:, ~varies]) > _STUCK:
        return average
    inverse = axes[:, varies] / sizes[varies] @ axes[:, varies].T
    flat = values.reshape(nodes, rows, outputs)
    slopes = inverse @ (centred.T @ flat)
    slopes += inverse @ (centred.T @ (flat - centred @ slopes))  # wins back the digits lost
    # The result is a weighted sum of the rows. Its scatter is the jackknife's, since polynomials
    # of a high degree follow the outermost rows too closely for their residuals to show it.
    dual = centred @ inverse
    leverage = 1 / rows + np.einsum("rk,rk->r", dual, centred)
    pulls = (1 / rows - dual @ means) / np.maximum(1 - leverage, _LEAST_FREE)
    residuals = flat - flat.mean(axis=1, keepdims=True) - centred @ slopes
    scatter = samples * (pulls[:, None] * residuals).reshape(values.shape).sum(axis=2)
    centre = average.mean(axis=1) - means @ slopes
    return centre[:, None] + scatter - scatter.mean(axis=1, keepdims=True)
