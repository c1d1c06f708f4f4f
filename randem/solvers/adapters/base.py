"""What an adapter tells of a solver, and how a library's solver is recognised."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from inspect import isfunction
from typing import Any

from randem.arguments import UsageError

LIBRARIES = ("diffrax", "sdeint", "torchsde")


@dataclass(frozen=True)
class Adapter:
    # Takes drift, diffusion, x0, times and seed, and whichever of `noise` it is given.
    solve: Callable[..., Any]
    noise: tuple[str, ...]  # those of "dW", "dH" and "dA" that it can use
    calculus: str | None  # None if the library declares none, or both
    own_noise: str  # what draws the library's own noise
    per_path: bool = False
    traced: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class TorchsdeMethod:
    method: str
    options: Mapping[str, Any]

    def __str__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"torchsde:{self.method}({options})" if options else f"torchsde:{self.method}"


def require(library: str) -> None:
    if find_spec(library) is None:
        raise UsageError(f"{library} is not installed. Install it with: pip install {library}")


def library_of(solver: Any) -> str | None:
    """The library that it is a solver of, if any. This imports none of them."""
    if isinstance(solver, TorchsdeMethod):
        return "torchsde"
    kind = solver if isinstance(solver, type) else type(solver)
    if (diffrax := sys.modules.get("diffrax")) and issubclass(kind, diffrax.AbstractSolver):
        return "diffrax"
    function = solver.func if isinstance(solver, partial) else solver
    return "sdeint" if isfunction(function) and function.__module__ == "sdeint.integrate" else None
