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
from randem.solvers.base import Calling

_CALCULI = {ITO: diffrax.AbstractItoSolver, STRATONOVICH: diffrax.AbstractStratonovichSolver}
_SAME = 1e-12  # the rounding of some dozens of steps. A false alarm only costs time
_NOTE = (
    "It is run as by diffeqsolve, which puts each term in a WrapTerm and saves the states through "
    "the solver's dense output (interpolation_cls). That is read only at the times of the grid."
)


def adapt(solver: Any, calling: Calling) -> Adapter:
    layers = [_instance(solver) if isinstance(solver, type) else solver]
    while isinstance(layers[-1], diffrax.AbstractWrappedSolver):
        layers.append(layers[-1].solver)
    # The outermost mark counts. `isinstance` would add those of the solvers inside a wrapper.
    marks = ([c for c, base in _CALCULI.items() if issubclass(type(s), base)] for s in layers)
    marked: list[str] = next(filter(None, marks), [])
    levy = diffrax_noise.levy_area(layers)
    takes = ("dW",) if levy is diffrax.BrownianIncrement else ("dW", "dH")
    declared, note = marked[0] if len(marked) == 1 else None, _NOTE
    solve: Any = _Solve(layers[0], levy)
    if calling.adaptive:
        solve, note = in_float64()(diffrax_adaptive.solving(layers[0], levy)), diffrax_adaptive.NOTE
    return Adapter(solve, takes, declared, "VirtualBrownianTree", traced=True, notes=(note,))


def _instance(kind: type) -> Any:
    try:
        takes_key = "key" in inspect.signature(kind).parameters
        return kind(key=jax.random.key(0)) if takes_key else kind()
    except TypeError as error:
        raise UsageError(
            f"{kind.__name__} cannot be made without arguments ({error}). Name an instance"
        ) from None


@contextmanager
def in_float64() -> Iterator[None]:
    """For this thread, and globally too, since XLA runs callbacks on threads of its own."""
    enable_x64 = (jax if hasattr(jax, "enable_x64") else jax._src.config).enable_x64  # JAX 0.7
    before = enable_x64.get_global()
    jax.config.update("jax_enable_x64", True)
    try:
        with enable_x64(True):
            yield
    finally:
        jax.config.update("jax_enable_x64", before)


@dataclass
class _Solve:
    solver: Any
    levy: Any
    bridged: bool = False  # it asks for noise other than that of the whole step
    agrees: bool | None = None  # the loop with diffeqsolve, once they have been compared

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
            p = DiffraxProblem(
                self.solver, self.levy, drift, diffusion, x0, times, seed, tables, direction
            )
            if self.agrees is not False and (X := self._stepped(p)) is not None:
                if self.agrees and np.isfinite(X).all():
                    return X
                if np.allclose(X, by_diffeqsolve(p, self.bridged), _SAME, _SAME, equal_nan=True):
                    self.agrees = True
                    return X
            X, self.agrees = by_diffeqsolve(p), False
            return X

    def _stepped(self, p: DiffraxProblem) -> Array | None:
        with suppress(Exception):  # whoever's it is, diffeqsolve decides
            with suppress(diffrax_noise.NeedsBridge):
                X = by_steps(p, self.bridged)
                # Backwards, it is a NaN that tells of a request for other noise than the step's.
                if p.direction == 1 or self.bridged or np.isfinite(X).all():
                    return X
            self.bridged = True
            return by_steps(p, self.bridged)
        return None
