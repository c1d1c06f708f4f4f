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
    """A library's solver as a function in the exact form, and what the library says of it."""

    # Takes drift, diffusion, x0, times and seed, and whichever of `noise` it is given.
    # An adaptive one takes tol in place of the noise.
    solve: Callable[..., Any]
    noise: tuple[str, ...]  # those of "dW", "dH" and "dA" that it can use
    calculus: str | None  # None if the library declares none, or both
    own_noise: str  # the name of what draws the library's own noise, for the report
    per_path: bool = False  # it solves one path a call
    traced: bool = False  # the library traces the drift, and runs it as compiled code
    notes: tuple[str, ...] = ()  # for the report


@dataclass(frozen=True)
class TorchsdeMethod:
    """A method of `torchsde.sdeint`, for which torchsde has only a name, and its options."""

    method: str
    options: Mapping[str, Any]

    def __str__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"torchsde:{self.method}({options})" if options else f"torchsde:{self.method}"


def _release(version: str) -> list[int]:
    """The first three numbers of a version, by which two versions compare."""
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def require(library: str) -> None:
    """Refuse a library that is missing or too old, or that is built on such a one."""
    if find_spec(library) is None:
        raise UsageError(f"{library} is not installed. Install it with: pip install {library}")
    with suppress(metadata.PackageNotFoundError):  # a bare checkout states no version
        installed = metadata.version(library)
        lowest = LOWEST[library]
        if _release(installed) < _release(lowest):
            raise UsageError(
                f"{library} {installed} is installed, but randem needs {lowest} or later. "
                f"Upgrade it with: pip install '{library}>={lowest}'"
            )
    if library in _BUILT_ON:
        require(_BUILT_ON[library])


def library_of(solver: Any) -> str | None:
    """The library to which a solver belongs, or None. This imports none of them."""
    if isinstance(solver, TorchsdeMethod):
        return "torchsde"
    kind = solver if isinstance(solver, type) else type(solver)
    diffrax = sys.modules.get("diffrax")
    if diffrax and issubclass(kind, diffrax.AbstractSolver):
        return "diffrax"
    function = solver.func if isinstance(solver, partial) else solver
    if isfunction(function) and function.__module__ == "sdeint.integrate":
        return "sdeint"
    return None
