"""diffrax 0.7.2: backwards in time, its stochastic Runge-Kutta methods push the drift forwards.

Their step takes h as t1 - t0, which is positive once `diffeqsolve` has reversed the clock. So on
dX = dt + 0 dW from X(1) = 0 they reach X(0) = 1, where the solution is -1. Its maintainers know of
it, and have merged a mend (pull request 746). Exits with 0 if the fault shows.
"""

import sys

import diffrax
import jax
import jax.numpy as jnp

path = diffrax.VirtualBrownianTree(0.0, 1.0, 1e-2, (), jax.random.key(0), diffrax.SpaceTimeLevyArea)
terms = diffrax.MultiTerm(
    diffrax.ODETerm(lambda t, y, args: jnp.ones(())),
    diffrax.ControlTerm(lambda t, y, args: jnp.zeros(()), path),
)
ends = {}
for name in ("Heun", "SEA", "SRA1", "ShARK", "GeneralShARK", "SPaRK", "SlowRK"):
    solver = getattr(diffrax, name)()
    ends[name] = diffrax.diffeqsolve(terms, solver, 1.0, 0.0, -0.25, 0.0).ys.item()
    print(f"{name}: X(0) = {ends[name]:.3f}")
sys.exit(0 if ends.pop("Heun") < 0 < min(ends.values()) else 1)
