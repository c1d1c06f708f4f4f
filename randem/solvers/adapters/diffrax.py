"""diffrax's solvers and those built on it, as `diffeqsolve` runs them on the grid, in float64.

`diffeqsolve` compiles anew for each number of steps, so calls take a faster loop while that gives
the same states. The two are compared in the first call, and in any in which the loop raises
or gives NaN. Once they differ, all calls go through `diffeqsolve`.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import diffrax
import jax
import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.options import ITO, STRATONOVICH
from randem.solvers.adapters import diffrax_adaptive, diffrax_noise
from randem.solvers.adapters.base import Adapter
from randem.solvers.adapters.diffrax_loops import DiffraxProblem, by_diffeqsolve, by_steps
from randem.solvers.how_to_call import Calling

_CALCULI = {ITO: diffrax.AbstractItoSolver, STRATONOVICH: diffrax.AbstractStratonovichSolver}
# The loop and `diffeqsolve` may differ by this, which is the rounding of some dozens of steps.
# A false alarm only costs time.
_ROUNDING = 1e-12
_NOTE = (
    "It is run as by diffeqsolve, which puts each term in a WrapTerm and saves the states through "
    "the solver's dense output (interpolation_cls). That is read only at the times of the grid."
)


def adapt(solver: Any, calling: Calling) -> Adapter:
    """The adapter of a solver, or of a class of solvers that needs no arguments."""
    if isinstance(solver, type):
        solver = _instance(solver)
    layers = _layers(solver)
    levy = diffrax_noise.levy_area(layers)
    solve: Any
    if calling.adaptive:
        solve = in_float64()(diffrax_adaptive.solving(solver, levy))
        note = diffrax_adaptive.NOTE
    else:
        solve = _OnTheGrid(solver, levy)
        note = _NOTE
    return Adapter(
        solve=solve,
        noise=("dW",) if levy is diffrax.BrownianIncrement else ("dW", "dH"),
        calculus=_declared_calculus(layers),
        own_noise="VirtualBrownianTree",
        traced=True,
        notes=(note,),
    )


def _instance(kind: type) -> Any:
    """A solver of this class. If it takes a key, each path later gets its own from that."""
    try:
        takes_key = "key" in inspect.signature(kind).parameters
        return kind(key=jax.random.key(0)) if takes_key else kind()
    except TypeError as error:
        raise UsageError(
            f"{kind.__name__} cannot be made without arguments ({error}). Name an instance"
        ) from None


def _layers(solver: Any) -> list[Any]:
    """The solver and those that it wraps, as `HalfSolver` does, from the outside in."""
    layers = [solver]
    while isinstance(layers[-1], diffrax.AbstractWrappedSolver):
        layers.append(layers[-1].solver)
    return layers


def _declared_calculus(layers: list[Any]) -> str | None:
    """The calculus of the outermost layer that declares any. None if it declares both."""
    for layer in layers:
        # `isinstance` would also count the base classes of the solvers inside a wrapper.
        declared = [name for name, base in _CALCULI.items() if issubclass(type(layer), base)]
        if declared:
            return declared[0] if len(declared) == 1 else None
    return None


@contextmanager
def in_float64() -> Iterator[None]:
    """Let JAX compute in float64: in this thread, and in those on which XLA runs callbacks."""
    home = jax if hasattr(jax, "enable_x64") else jax._src.config  # the second is for JAX 0.7
    before = home.enable_x64.get_global()
    jax.config.update("jax_enable_x64", True)
    try:
        with home.enable_x64(True):
            yield
    finally:
        jax.config.update("jax_enable_x64", before)


@dataclass
class _OnTheGrid:
    """A solver in the exact form. It remembers which way of running it has proved right."""

    solver: Any
    levy: Any  # the type of its Brownian increments
    bridged: bool = False  # the solver asks for noise other than that of the whole step
    loop_agrees: bool | None = None  # with `diffeqsolve`. None until they have been compared

    def __call__(
        self, drift: Any, diffusion: Any, x0: Array, times: Array, seed: int, **noise: Array
    ) -> Array:
        direction = 1 if times[-1] > times[0] else -1
        times = direction * times
        with in_float64():
            if noise:
                tables = diffrax_noise.given(self.levy, times, seed, **noise)
            else:
                tables = diffrax_noise.own(self.levy, times, seed, len(x0), diffusion.noises)
            problem = DiffraxProblem(
                solver=self.solver,
                levy=self.levy,
                drift=drift,
                diffusion=diffusion,
                x0=x0,
                times=times,
                seed=seed,
                tables=tables,
                direction=direction,
            )
            return self._states(problem)

    def _states(self, problem: DiffraxProblem) -> Array:
        """The states from the loop while that can be trusted, and else from `diffeqsolve`."""
        X = None if self.loop_agrees is False else self._by_the_loop(problem)
        if X is not None:
            if self.loop_agrees and np.isfinite(X).all():
                return X
            reference = by_diffeqsolve(problem, self.bridged)
            if np.allclose(X, reference, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True):
                self.loop_agrees = True
                return X
        X = by_diffeqsolve(problem)
        self.loop_agrees = False
        return X

    def _by_the_loop(self, problem: DiffraxProblem) -> Array | None:
        """The states from the loop, with a Brownian bridge if the solver turns out to need one.

        None if the loop raises. `diffeqsolve` then shows whether the error is the solver's.
        """
        with suppress(Exception):
            with suppress(diffrax_noise.NeedsBridge):
                X = by_steps(problem, self.bridged)
                # Backwards, it is a NaN that tells of a request for other noise than the step's.
                if problem.direction == 1 or self.bridged or np.isfinite(X).all():
                    return X
            self.bridged = True
            return by_steps(problem, self.bridged)
        return None
