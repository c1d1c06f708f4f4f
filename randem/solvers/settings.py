"""The settings of JAX and torch that change a solver's numbers, to take to another process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Self

_JAX = (
    "jax_enable_x64",
    "jax_default_matmul_precision",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
    "jax_numpy_dtype_promotion",
    "jax_numpy_rank_promotion",
    "jax_disable_jit",
)
_TORCH_DEFAULTS = ("float32", "cpu", "highest")  # dtype, device, precision of matrix products


def _torch_settings() -> tuple[str, ...]:
    """torch's default dtype, default device and precision of matrix products, in this process."""
    torch = sys.modules.get("torch")
    if torch is None:
        return _TORCH_DEFAULTS
    dtype = str(torch.get_default_dtype()).removeprefix("torch.")
    return dtype, str(torch.get_default_device()), torch.get_float32_matmul_precision()


@dataclass(frozen=True)
class Settings:
    """The settings of one process, as plain data."""

    jax: dict[str, Any]  # empty if that process has not loaded JAX
    torch: tuple[str, ...]

    @classmethod
    def here(cls) -> Self:
        """The settings of this process."""
        config = getattr(sys.modules.get("jax"), "config", None)
        jax = {name: getattr(config, name) for name in _JAX if hasattr(config, name)}
        return cls(jax, _torch_settings())

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Adopt these settings for a while, in a process that others use too."""
        if self.jax:
            # If JAX were loaded later, it would take them from the environment for good.
            with suppress(ImportError):
                import_module("jax")
        before = self.here()
        can_be_undone = {name: value for name, value in self.jax.items() if name in before.jax}
        try:
            replace(self, jax=can_be_undone).apply()
            yield
        finally:
            before.apply()

    def apply(self) -> None:
        """Adopt these settings in this process. A library is imported only if that is needed."""
        jax = sys.modules.get("jax")
        for name, value in self.jax.items():
            if jax is None and value is not None:
                # JAX reads these when it is loaded. A value may be a member of an enum.
                os.environ[name.upper()] = str(getattr(value, "value", value))
            elif jax and getattr(jax.config, name) != value:
                jax.config.update(name, value)
        if self.torch != _torch_settings():
            import torch

            dtype, device, precision = self.torch
            torch.set_default_dtype(getattr(torch, dtype))
            torch.set_default_device(None if device == "cpu" else device)
            torch.set_float32_matmul_precision(precision)
