"""diffrax's solvers under its own controller, on its own Brownian motion."""

from collections.abc import Callable
from typing import Any

import diffrax
import jax

from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling.calls import call_solver
from randem.calling.misbehaviour import Misbehaviour
from randem.solvers import pytrees
from randem.solvers.adapters.diffrax_loops import states_of, terms_of

_TREE_TOLERANCE = 2.0**-14  # far below the steps of any run that is judged
_MOST_STEPS = 2**16  # of one path. A solver that needs more is said to have stopped early
NOTE = (
    "It is run by diffeqsolve on a VirtualBrownianTree, with PIDController(tol, tol, pcoeff=0.1, "
    "icoeff=0.3), which are the coefficients that its docs advise for SDEs."
)


def solving(solver: Any, levy: Any) -> Callable[..., Array]:
    """The solver in the exact form, with a tolerance. `levy` is the type of its increments."""

    def one_path(drift: Any, diffusion: Any, times: Any, tol: Any, x: Any, key: Any) -> Any:
        first, last = times[0], times[-1]
        shape = (diffusion.noises,)
        tree = diffrax.VirtualBrownianTree(first, last, _TREE_TOLERANCE, shape, key, levy)
        solution = call_solver(
            diffrax.diffeqsolve,
            diffrax.MultiTerm(*terms_of(drift, diffusion, tree)),
            solver,
            t0=first,
            t1=last,
            dt0=times[1] - first,
            y0=x,
            saveat=diffrax.SaveAt(ts=times),
            stepsize_controller=diffrax.PIDController(tol, tol, pcoeff=0.1, icoeff=0.3),
            max_steps=_MOST_STEPS,
            throw=False,
        )
        return solution.ys, solution.result

    all_paths = jax.jit(jax.vmap(one_path, (None, None, None, None, 0, 0)))  # over x and key

    def solve(drift: Any, diffusion: Any, x0: Array, times: Array, seed: int, tol: float) -> Array:
        keys = jax.random.split(jax.random.key(seed), len(x0))
        drift = pytrees.as_pytree(drift)
        diffusion = pytrees.as_pytree(diffusion)
        try:
            return states_of(all_paths(drift, diffusion, times, tol, x0, keys))
        except Misbehaviour as error:
            if "adaptive step sizes" not in error.cause:
                raise
            raise UsageError(
                f"diffrax refuses to adapt this solver's steps: it {error.cause} For a solver "
                "without an error estimate, name an instance of diffrax.HalfSolver around it"
            ) from None

    return solve
