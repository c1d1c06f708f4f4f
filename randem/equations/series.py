"""The Itô-Taylor series of one step of dX = f(t, X) dt + g(t, X) dW.

With g_j the columns of g, the operators are

    L_j = g_j . grad
    L_0 = d/dt + f . grad + (1/2) sum over j of the second derivative along g_j.

A step of length h has the increments dW, their space-time Lévy areas dH, and the Lévy areas dA. In
Kloeden and Platen's multiple integrals, I_(j,0) = h (dW_j / 2 + dH_j) and
dA_ij = (I_ij - I_ji) / 2. In powers of e = sqrt(h), and with sums over repeated indices, X moves by

    e      g_j dW_j
    e^2    f h + L_i g_j (dW_i dW_j / 2 + dA_ij - [i = j] h / 2)
    e^3    L_j f h (dW_j / 2 + dH_j) + L_0 g_j h (dW_j / 2 - dH_j) + L_i L_j g_k I_ijk
    e^4    L_0 f h^2 / 2, and terms of mean zero.

Where the columns of g commute, the triple integrals I_ijk add up to a polynomial in dW. Elsewhere
dW, dH and dA do not determine them, and they are left out. So `step` has strong order 1.5 for
commutative noise, strong order 1 for any other, and weak order 2.

Shapes: x (..., d), dW and dH (..., m), dA (..., m, m); t and h broadcast against the leading axes.
"""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy
from randem.equations.coefficient import Coefficient
from randem.equations.sde import SDE


class _CosineJet:
    """A sum of cosines at given points: its value, and its derivatives along any v (..., d)."""

    def __init__(self, waves: Any, t: Any, x: Array) -> None:
        angles = np.multiply.outer(t, waves.omega) + _contract(x, waves.xi.T) + waves.phase
        self._waves = waves
        self._cos = np.cos(angles)
        self._sin = np.sin(angles)
        self.value: Any = self._sum_of_terms(self._cos)

    def _sum_of_terms(self, weights: Array) -> Array:
        return _contract(weights, self._waves.amplitude)

    def slope(self, v: Array) -> Array:
        """The first derivative along v."""
        return self._sum_of_terms(-self._sin * _contract(v, self._waves.xi.T))

    def curvature(self, v: Array) -> Array:
        """The second derivative along v."""
        return self._sum_of_terms(-self._cos * _contract(v, self._waves.xi.T) ** 2)

    def in_time(self) -> Array:
        """The derivative by t."""
        return self._sum_of_terms(-self._sin * self._waves.omega)


class _CoefficientJet:
    """A user's coefficient at given points, with the value and the methods of `_CosineJet`."""

    def __init__(self, coefficient: Coefficient, t: Any, x: Array) -> None:
        points = x.shape[:-1]
        d = coefficient.dim
        t = np.broadcast_to(t, points)
        gradient = coefficient.in_space()
        self._shape = coefficient.shape
        self.value = coefficient(t, x)
        self._in_time = coefficient.in_time()(t, x)
        # In these two, one axis runs over all the entries of the value.
        self._gradient = gradient(t, x).reshape(*points, -1, d)
        self._hessian = gradient.in_space()(t, x).reshape(*points, -1, d, d)

    def _shaped(self, entries: Array) -> Array:
        return entries.reshape(*entries.shape[:-1], *self._shape)

    def slope(self, v: Array) -> Array:
        return self._shaped(_apply(self._gradient, v))

    def curvature(self, v: Array) -> Array:
        return self._shaped(np.einsum("...kij,...i,...j->...k", self._hessian, v, v))

    def in_time(self) -> Array:
        return self._in_time


_Jet = _CosineJet | _CoefficientJet


def _jet(coefficient: Any, t: Any, x: Array) -> _Jet:
    if isinstance(coefficient, Coefficient):
        return _CoefficientJet(coefficient, t, x)
    return _CosineJet(coefficient, t, x)


def _contract(rows: Array, table: Array) -> Array:
    """Sums over the last axis of `rows` and the first of `table`, in one matrix product."""
    product = rows.reshape(-1, len(table)) @ table.reshape(len(table), -1)
    return product.reshape(*rows.shape[:-1], *table.shape[1:])


def _apply(matrix: Array, v: Array) -> Array:
    """The matrix (..., d, m) times the vector (..., m), at each point."""
    return np.einsum("...dm,...m->...d", matrix, v)


class Series:
    """The series of an Itô equation at the points (t, x).

    `f.value` (..., d) and `g.value` (..., d, m) are the drift and the diffusion there.
    """

    def __init__(self, sde: SDE, t: Any, x: Array) -> None:
        self.f = _jet(sde.drift, t, x)
        self.g = _jet(sde.with_its_diffusion().diffusion, t, x)
        self.commutes = sde.commutes
        self.columns = list(np.moveaxis(self.g.value, -1, 0))
        # L_g[i][..., j] is L_i g_j.
        self.L_g = [self.g.slope(column) for column in self.columns]

    def step(self, h: Any, noise: Levy) -> Array:
        """How far the state moves in a step of length h with this noise, (..., d)."""
        f, g = self.f, self.g
        dW, dH, dA = noise
        h = np.asarray(h)[..., None]

        first = _apply(g.value, dW)

        square = _apply(g.slope(first), dW)  # L_i g_j dW_i dW_j
        trace = np.sum([L_i_g[..., i] for i, L_i_g in enumerate(self.L_g)], axis=0)  # L_j g_j
        area = sum(_apply(L_i_g, dA[..., i, :]) for i, L_i_g in enumerate(self.L_g))
        second = f.value * h + (square - trace * h) / 2 + area

        drift_along_noise = f.slope(_apply(g.value, dW / 2 + dH))
        noise_along_drift = _apply(self._L_0(g), dW / 2 - dH)
        third = h * (drift_along_noise + noise_along_drift)
        if self.commutes:
            # Then L_i L_j g_k I_ijk = L_i L_j g_k dW_i dW_j dW_k / 6 - h L_j L_j g_k dW_k / 2.
            cube = _apply(g.curvature(first) + g.slope(square), dW)
            L_j_L_j_g = self._curvature_along_noise(g) + g.slope(trace)
            third += cube / 6 - h * _apply(L_j_L_j_g, dW) / 2

        fourth = self._L_0(f) * h**2 / 2
        return first + second + third + fourth

    def moments(self, u: Array) -> dict[int, tuple[float, float]]:
        """At a single point, the weights of h and h^2 in the moments 1 to 4 of the move along u.

        That move is b . dW + a h + B_ij I_ij + ..., with a = u . f, b_j = u . g_j and
        B_ij = u . L_i g_j. The double Itô integrals I_ij have the variance h^2 / 2. The integrals
        that multiply L_j f and L_0 g_j each have the covariance h^2 / 2 with dW_j.
        """
        a = u @ self.f.value
        b = u @ self.g.value
        L_0_f, third_order, L_g = self._derivatives
        B = u @ L_g
        return {
            1: (a, u @ L_0_f / 2),
            2: (b @ b, a * a + (B * B).sum() / 2 + b @ (u @ third_order)),
            3: (0.0, 3 * (a * (b @ b) + b @ B @ b)),
            4: (0.0, 3 * (b @ b) ** 2),
        }

    def area_variance(self, directions: Array) -> Array:
        """What dA adds to the variance along each of the `directions` (d, k), over h^2.

        For i < j, dA_ij has the variance h^2 / 4, and its weight is L_i g_j - L_j g_i.
        """
        variance = np.zeros((*self.f.value.shape[:-1], directions.shape[1]))
        for i, j in combinations(range(len(self.L_g)), 2):
            bracket = self.L_g[i][..., j] - self.L_g[j][..., i]
            variance += _contract(bracket, directions) ** 2 / 4
        return variance

    def _curvature_along_noise(self, coefficient: _Jet) -> Any:
        """The sum over j of the coefficient's second derivative along g_j."""
        return sum(coefficient.curvature(column) for column in self.columns)

    def _L_0(self, coefficient: _Jet) -> Array:
        """The generator, applied to the drift or to each column of the diffusion."""
        along_drift = coefficient.slope(self.f.value)
        return coefficient.in_time() + along_drift + self._curvature_along_noise(coefficient) / 2

    @cached_property
    def _derivatives(self) -> tuple[Array, Array, Array]:
        """At a single point: L_0 f (d,), L_j f + L_0 g_j (d, m), and L_i g_j (m, d, m).

        The moments along all directions share them.
        """
        L_f = np.column_stack([self.f.slope(column) for column in self.columns])
        return self._L_0(self.f), L_f + self._L_0(self.g), np.array(self.L_g)
