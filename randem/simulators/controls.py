"""Control variates for the moments of a run: polynomials in its draws that have mean zero.

A sample's fit to such polynomials can be subtracted from it. That keeps its mean, and removes most
of its scatter.

All products of the draws make a moment exact, but n steps of m noises have (n m)^2 / 2 products of
the second degree alone. Where those are too many, the equation says which of them matter. In its
term in h, the Itô-Taylor series of variable i has only the two sums

    sum_s L_j g_ik dW_j(s) dW_k(s)    and    sum_{r < s} L_j g_ik dW_j(r) dW_k(s)

over the steps r and s. A method may give the first any weight. A poor choice of controls only
widens the bounds, since any of them leaves the mean as it is.

Shapes: d variables, m noises of the equation, and r draws of a step.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from randem.arrays import Array
from randem.local_error import estimates
from randem.simulators.problems import Point
from randem.stats import hermite

_SAMPLES_PER_CONTROL = 8  # so that the fit takes little of the sample's freedom


@dataclass(frozen=True)
class Normals:
    """The draws of a run, each with mean 0 and variance 1. Their polynomials are the controls."""

    point: Point
    values: Array  # (paths, steps, r)
    mixing: Array  # (m, r): turns the draws of a step into the equation's noises
    white: bool  # each step has draws of its own. Only then have their products mean zero

    def products(self, degree: int) -> Array:
        """Hermite polynomials of all draws up to `degree`, (paths, controls).

        The degree is lowered until the sample can bear their number.
        """
        paths = len(self.values)
        draws = self.values.reshape(paths, -1)
        if not self.white:
            degree = 1
        # `control_exponents` allows one control for each SAMPLES_PER_CONTROL of its samples.
        samples = estimates.SAMPLES_PER_CONTROL * paths // _SAMPLES_PER_CONTROL
        exponents = estimates.control_exponents((1,) * draws.shape[1], degree, samples)
        products = hermite.products(draws, exponents)
        lacks_squares = exponents.max(initial=0) < 2 <= degree
        if lacks_squares:
            return np.column_stack([products, *self._quadratic_terms()])
        return products

    def _quadratic_terms(self) -> list[Array]:
        """Three controls for each noisy variable, each (paths,) and less its mean.

        Two are the sums in this module's docstring. The third is the sum of the squares of the
        variable's own noise in each step. A step in the variable's logarithm, or in any other
        function of it, has that term.
        """
        point = self.point
        z = self.values
        steps = z.shape[1]
        earlier = z.cumsum(axis=1) - z  # the sum of the draws before each step
        L_g = np.array(point.series.L_g)
        terms = []
        for i in np.flatnonzero(point.noisy):
            # L_j g_ik as a quadratic form in the draws, in the variable's spread.
            form = self.mixing.T @ L_g[:, i] @ self.mixing * point.time / point.spread[i]
            if not form.any():
                continue
            weighted = np.tensordot(z, form.T, 1)
            within_steps = np.einsum("psr,psr->p", z, weighted) - steps * np.trace(form)
            between_steps = np.einsum("psr,psr->p", earlier, weighted)
            own_noise = point.series.g.value[i] @ self.mixing / point.noise[i]
            squared_steps = ((z @ own_noise) ** 2 - own_noise @ own_noise).sum(axis=1)
            terms += [within_steps, between_steps, squared_steps]
        return terms

    def along(self, direction: Array, degree: int) -> Array:
        """Hermite polynomials of the run's whole noise in one direction (d,), (paths, controls)."""
        paths, steps, _ = self.values.shape
        weights = direction @ self.point.series.g.value @ self.mixing
        if not weights.any():
            return np.empty((paths, 0))
        weights = np.tile(weights, steps)
        normal = self.values.reshape(paths, -1) @ (weights / np.linalg.norm(weights))
        polynomials = hermevander(normal, degree if self.white else 1)
        return polynomials[:, 1:]  # all but the constant
