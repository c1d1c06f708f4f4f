"""diffrax 0.7.2: backwards in time, `ItoMilstein` and `Euler` solve different equations.

Its correction is g'g (dW^2 - h) / 2 with the signed h, where the mean of dW^2 is |h|. So on
dX = X dW from X(1) = 1, whose mean stays 1 under Euler's method, the mean of X(0) tends to e.
Exits with 0 if the fault shows.
"""

import sys

import diffrax
import jax
import jax.numpy as jnp

PATHS = 20_000


def mean(solver):
    def end(key):
        path = diffrax.VirtualBrownianTree(0.0, 1.0, 2.0**-7, (), key)
        drift = diffrax.ODETerm(lambda t, y, args: 0 * y)
        terms = diffrax.MultiTerm(drift, diffrax.ControlTerm(lambda t, y, args: y, path))
        return diffrax.diffeqsolve(terms, solver, 1.0, 0.0, -1 / 64, jnp.ones(())).ys

    return jax.vmap(end)(jax.random.split(jax.random.key(0), PATHS)).mean()


euler, milstein = mean(diffrax.Euler()), mean(diffrax.ItoMilstein())
print(f"The mean of X(0) is {euler:.2f} by Euler, and {milstein:.2f} by ItoMilstein.")
sys.exit(0 if abs(euler - 1) < 0.1 and milstein > 2 else 1)
