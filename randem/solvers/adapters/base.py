"""What an adapter tells of a solver, and how a library's solver is recognised."""

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from inspect import isfunction
from typing import Any

from randem.arguments import UsageError

LIBRARIES = ("diffrax", "sdeint", "torchsde")
# The lowest tested version of each optional library, as in the extras of pyproject.toml.
LOWEST = {
    "diffrax": "0.7.0",
    "distributed": "2025.1.0",
    "jax": "0.7.0",
    "sdeint": "0.3.0",
    "torch": "2.8.0",
    "torchsde": "0.2.6",
}
_BUILT_ON = {"diffrax": "jax", "torchsde": "torch"}


@dataclass(frozen=True)
class Adapter:
    # Takes drift, diffusion, x0, times and seed, and whichever of `noise` it is given.
    # An adaptive one takes tol in place of the noise.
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


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def require(library: str) -> None:
    """Refuse a library that is missing or too old, or that is built on such a one."""
    if find_spec(library) is None:
        raise UsageError(f"{library} is not installed. Install it with: pip install {library}")
    with suppress(metadata.PackageNotFoundError):  # a bare checkout states no version
        if _release(found := metadata.version(library)) < _release(lowest := LOWEST[library]):
            raise UsageError(
                f"{library} {found} is installed, but randem needs {lowest} or later. "
                f"Upgrade it with: pip install '{library}>={lowest}'"
            )
    if library in _BUILT_ON:
        require(_BUILT_ON[library])


def library_of(solver: Any) -> str | None:
    """The library that it is a solver of, if any. This imports none of them."""
    if isinstance(solver, TorchsdeMethod):
        return "torchsde"
    kind = solver if isinstance(solver, type) else type(solver)
    if (diffrax := sys.modules.get("diffrax")) and issubclass(kind, diffrax.AbstractSolver):
        return "diffrax"
    function = solver.func if isinstance(solver, partial) else solver
    return "sdeint" if isfunction(function) and function.__module__ == "sdeint.integrate" else None
