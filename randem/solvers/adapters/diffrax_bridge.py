"""How the noise of an interval is joined from that of its parts, and split into them.

The noise of an interval of length h has up to three *fields*. Let v go from -1/2 to 1/2 over it:

    W = integral of dW                     the increment, of variance h
    H = integral of -v dW                  the space-time Lévy area, of variance h / 12
    K = integral of (v^2 / 2 - 1/24) dW    the space-time-time Lévy area, of variance h / 720

The three weights are orthogonal, so the fields are independent normals. They are stacked in an
array (fields, m), which has only as many rows as the solver needs.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

VARIANCES = np.array([1, 1 / 12, 1 / 720])  # of W, H and K, on an interval of length 1


def chen_matrix(size: int, start: Any, end: Any, t0: Any, t1: Any) -> Any:
    """The matrix by which the fields of [start, end] add to those of [t0, t1] (Chen's relation).

    Let u go from -1/2 to 1/2 over the part, as v does over the whole. Then v = centre + share * u.
    Each row writes one of the weights 1, -v and v^2 / 2 - 1/24 as a sum of the same three in u.
    `size` is the number of fields.
    """
    share = (end - start) / (t1 - t0)
    centre = ((start - t0) + (end - t1)) / (2 * (t1 - t0))
    to_W = [1, 0, 0]
    to_H = [-centre, share, 0]
    to_K = [centre**2 / 2 + (share**2 - 1) / 24, -centre * share, share**2]
    return jnp.array([to_W, to_H, to_K])[:size, :size]


def split(whole: Any, normals: Any, cuts: Any) -> Any:
    """The fields of [a, c] and of [c, b], drawn given those of the whole [a, b].

    `cuts` is (a, c, b). `normals` and the result are (2, fields, m). Fresh fields Z_i of the two
    parts, with covariances S_i, would join to A_1 Z_1 + A_2 Z_2 by Chen's matrices. For normals,
    conditioning is a regression on what that misses. With S the covariance of the whole,

        part i = Z_i + S_i A_i' S^-1 (whole - A_1 Z_1 - A_2 Z_2).
    """
    size = len(whole)
    variances = VARIANCES[:size, None]
    lengths = jnp.diff(cuts)[:, None, None]
    a, b = cuts[::2]
    A = jax.vmap(lambda start, end: chen_matrix(size, start, end, a, b))(cuts[:-1], cuts[1:])
    fresh = jnp.sqrt(lengths * variances) * normals
    regression = lengths / lengths.sum() * variances * A.mT / variances.T
    return fresh + regression @ (whole - (A @ fresh).sum(0))
