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


def _of_torch() -> tuple[str, ...]:
    if (torch := sys.modules.get("torch")) is None:
        return _TORCH_DEFAULTS
    dtype = str(torch.get_default_dtype()).removeprefix("torch.")
    return dtype, str(torch.get_default_device()), torch.get_float32_matmul_precision()


@dataclass(frozen=True)
class Settings:
    jax: dict[str, Any]
    torch: tuple[str, ...]

    @classmethod
    def here(cls) -> Self:
        config = getattr(sys.modules.get("jax"), "config", None)
        return cls({k: getattr(config, k) for k in _JAX if hasattr(config, k)}, _of_torch())

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Adopt them for a while, in a process that others use too."""
        if self.jax:  # loaded later, it would take ours from the environment, and keep them
            with suppress(ImportError):
                import_module("jax")
        before = self.here()
        try:
            replace(self, jax={k: v for k, v in self.jax.items() if k in before.jax}).apply()
            yield
        finally:
            before.apply()

    def apply(self) -> None:
        """Adopt them in this process, without importing a library that may not be needed."""
        jax = sys.modules.get("jax")
        for name, value in self.jax.items():
            if jax is None and value is not None:
                os.environ[name.upper()] = str(getattr(value, "value", value))
            elif jax and getattr(jax.config, name) != value:
                jax.config.update(name, value)
        if self.torch != _of_torch():
            import torch

            dtype, device, precision = self.torch
            torch.set_default_dtype(getattr(torch, dtype))
            torch.set_default_device(None if device == "cpu" else device)
            torch.set_float32_matmul_precision(precision)
