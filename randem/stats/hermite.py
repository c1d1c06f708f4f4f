"""Hermite polynomials of independent standard normals, as control variates.

Each product He_j(z_1) He_k(z_2) ... other than 1 has mean zero. So with c the vector of some such
products, and b the slopes of the least-squares fit of values y by c,

    mean(y) - b . mean(c)

estimates the mean of y with only the scatter of the fit's residuals. Where y is itself a polynomial
in z, it is that mean exactly, with no sampling error at all.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from randem.arrays import Array

# Columns this close to the others' span are left out. Where the draws take only a few values, as
# coin flips do, different polynomials coincide.
_COLLINEAR = 1e-10
# A combination of controls that is constant, and this far from its mean of zero, shows that the
# sample lacks some of those values. A fit would then look exact and be wrong.
_STUCK = 1e-4
# The least that 1 - leverage counts as. A row that the fit follows more closely has only rounding
# as its residual, which a division by less would magnify.
_LEAST_FREE = 1e-3


@cache
def exponents(weights: tuple[int, ...], degree: int, most: int = 10**9) -> np.ndarray:
    """The exponents of all products of a degree from 1 to `degree`, (products, variables).

    Variable i counts as of the degree weights[i]. The degree is lowered until there are no more
    than `most` products.
    """
    variables = len(weights)
    rows: list[np.ndarray] = []
    for factors in range(1, degree + 1):
        for picks in combinations_with_replacement(range(variables), factors):
            if sum(weights[i] for i in picks) <= degree:
                rows.append(np.bincount(picks, minlength=variables))
                if len(rows) > most:
                    return exponents(weights, degree - 1, most)
    return np.array(rows, dtype=int).reshape(len(rows), variables)


def products(z: Array, powers: np.ndarray) -> Array:
    """For z (..., variables), the Hermite products with these exponents, (..., products)."""
    polynomials = hermevander(z, int(powers.max(initial=0)))
    polynomials = np.moveaxis(polynomials, (-2, -1), (0, 1))  # (variables, degrees, ...)
    result = np.ones((len(powers), *z.shape[:-1]))
    for product, variable in zip(*np.nonzero(powers), strict=True):
        result[product] *= polynomials[variable, powers[product, variable]]
    return np.moveaxis(result, 0, -1)


def controlled(values: Array, controls: Array) -> Array:
    """A sample with the same expectation as `values`, and less scatter.

    Args:
        values: (nodes, samples, repeats, outputs). Each node and output is fitted on its own. The
            samples are independent, and the repeats within one need not be.
        controls: (samples, repeats, columns), each with the expectation zero.

    Returns:
        (nodes, samples, outputs). Their mean over the samples is the controlled estimate, and their
        scatter gives its standard error in the usual way.
    """
    nodes, samples, repeats, outputs = values.shape
    rows = samples * repeats
    columns = controls.shape[-1]
    uncontrolled = values.mean(axis=2)
    if columns == 0:
        return uncontrolled

    control_means = controls.mean(axis=(0, 1))
    centred = controls.reshape(rows, columns) - control_means
    inverse = _inverse_of_gram(centred, control_means)
    if inverse is None:
        return uncontrolled
    y = values.reshape(nodes, rows, outputs)
    slopes = inverse @ (centred.T @ y)
    slopes += inverse @ (centred.T @ (y - centred @ slopes))  # wins back the digits lost
    estimate = uncontrolled.mean(axis=1) - control_means @ slopes

    # The estimate is a weighted sum of the rows. Leaving one out moves it by that row's weight
    # times its residual, over 1 - leverage. This jackknife gives the scatter, since polynomials of
    # a high degree follow the outermost rows too closely for their plain residuals to show it.
    dual = centred @ inverse
    row_weights = 1 / rows - dual @ control_means
    leverage = 1 / rows + np.einsum("rk,rk->r", dual, centred)
    pulls = row_weights / np.maximum(1 - leverage, _LEAST_FREE)
    residuals = y - y.mean(axis=1, keepdims=True) - centred @ slopes
    scatter = samples * (pulls[:, None] * residuals).reshape(values.shape).sum(axis=2)
    return estimate[:, None] + scatter - scatter.mean(axis=1, keepdims=True)


def _inverse_of_gram(centred: Array, means: Array) -> Array | None:
    """The pseudo-inverse of centred^T centred, for controls (rows, columns) less their `means`.

    None if some combination of the controls is constant in this sample, and yet not zero.
    """
    eigenvalues, axes = np.linalg.eigh(centred.T @ centred)
    varies = eigenvalues > _COLLINEAR * max(eigenvalues[-1], len(centred))
    if np.linalg.norm(means @ axes[:, ~varies]) > _STUCK:
        return None
    return axes[:, varies] / eigenvalues[varies] @ axes[:, varies].T
