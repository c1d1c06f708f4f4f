"""The randomised Euler scheme as a diffrax solver of your own.

    randem check examples/diffrax_solver.py:RandomisedEuler

randem gives each path its own `key`.
"""

from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
from jax import Array


class RandomisedEuler(diffrax.AbstractItoSolver):
    """Euler-Maruyama with the drift read at a uniformly random time in each step."""

    key: Array

    term_structure: ClassVar = diffrax.MultiTerm[tuple[diffrax.ODETerm, diffrax.AbstractTerm]]
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def init(self, terms: diffrax.MultiTerm, t0: Array, t1: Array, y0: Array, args: Any) -> Array:
        return jnp.array(0)  # The solver's state is the number of steps taken.

    def step(
        self,
        terms: diffrax.MultiTerm,
        t0: Array,
        t1: Array,
        y0: Array,
        args: Any,
        solver_state: Array,
        made_jump: Array,
    ) -> tuple[Array, None, dict[str, Array], Array, diffrax.RESULTS]:
        drift, diffusion = terms.terms
        tau = jax.random.uniform(jax.random.fold_in(self.key, solver_state), dtype=y0.dtype)
        y1 = (
            y0
            + drift.vf_prod(t0 + tau * (t1 - t0), y0, args, drift.contr(t0, t1))
            + diffusion.vf_prod(t0, y0, args, diffusion.contr(t0, t1))
        )
        return y1, None, {"y0": y0, "y1": y1}, solver_state + 1, diffrax.RESULTS.successful

    def func(self, terms: diffrax.MultiTerm, t0: Array, y0: Array, args: Any) -> Array:
        return terms.vf(t0, y0, args)
