"""The array type of the package, and the little that is needed to answer in JAX or torch."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_DOUBLE = np.dtype(float)
_NUMPY_TIMES = (np.ndarray, float)


def library(t: Any, x: Any) -> Any:
    """The array library in which to answer: that of `x`, unless JAX is tracing `t`."""
    torch = sys.modules.get("torch")
    jax = sys.modules.get("jax")
    if torch is not None and isinstance(x, torch.Tensor):
        return torch
    if jax is not None and (isinstance(x, jax.Array) or isinstance(t, jax.core.Tracer)):
        return jax.numpy
    return np


def convert(xp: Any, values: Any) -> Any:
    """`values` in the widest float type that the library `xp` offers, on its default device."""
    if xp.__name__ != "torch":
        return xp.asarray(values, dtype=float)
    device = xp.get_default_device()
    widest = xp.float32 if device.type == "mps" else xp.float64
    if not isinstance(values, xp.Tensor):
        values = xp.from_numpy(np.array(values, dtype=float))
    return values.to(device=device, dtype=widest)


def _device_of(xp: Any, x: Any) -> AbstractContextManager[Any]:
    """Makes the device of a tensor the default one."""
    elsewhere = xp.__name__ == "torch" and x.device != xp.get_default_device()
    return x.device if elsewhere else nullcontext()


def like(values: Any, x: Any) -> Any:
    """`values` in the float type of `x`, if it has one."""
    dtype = getattr(x, "dtype", None)
    if getattr(dtype, "is_floating_point", False):  # torch's types
        return values.to(dtype)
    if getattr(dtype, "kind", "") == "f":  # NumPy's and JAX's
        return values.astype(dtype, copy=False)
    return values


def by_rows(name: str, dim: int, t: Any, x: Any, evaluate: Callable[[Any, Any, Any], Any]) -> Any:
    """The value of a drift or a diffusion called `name`, in the library and type of x.

    Callers may pass x of shape (..., dim), and one time or one for each row. evaluate(xp, t, x)
    always gets t as (1,) or (rows,) and x as (rows, dim), in the array library `xp`.
    """
    if type(x) is np.ndarray and x.dtype == _DOUBLE and isinstance(t, _NUMPY_TIMES):
        # A solver's loop comes here at every step, so the commonest case has a short way.
        t = np.asarray(t, _DOUBLE)
        if x.shape == (t.size, dim) and t.ndim == 1:
            return evaluate(np, t, x)
        return _by_rows(name, dim, np, t, x, evaluate)
    xp = library(t, x)
    with _device_of(xp, x):
        values = _by_rows(name, dim, xp, convert(xp, t), convert(xp, x), evaluate)
        return like(values, x)


def _by_rows(name: str, dim: int, xp: Any, t: Any, x: Any, evaluate: Callable[..., Any]) -> Any:
    times = t if t.ndim == 1 else t.reshape(-1)
    if x.ndim == 0 or x.shape[-1] != dim:
        raise ValueError(
            f"{name}(t, x) needs x of shape (rows, {dim}) or ({dim},), not {tuple(x.shape)}"
        )
    rows = x if x.ndim == 2 else x.reshape(-1, dim)
    if times.shape[0] not in (1, rows.shape[0]):
        raise ValueError(
            f"{name}(t, x) needs one time, or one for each row of x, but got "
            f"{times.shape[0]} times for x of shape {tuple(x.shape)}"
        )
    values = evaluate(xp, times, rows)
    if rows is x:
        return values
    return values.reshape((*x.shape[:-1], *values.shape[1:]))


def to_numpy(values: Any) -> NDArray[Any]:
    """An array of any library as NumPy's, also a tensor with a gradient or on a device."""
    return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)


def rms(values: Any) -> float:
    """The root mean square of all entries."""
    return float(np.sqrt(np.mean(np.square(values))))


# Stands for a complex value among real ones. It is a NaN with a payload, as R's NA is. So all code
# takes it for NaN, and copies and casts keep it, but a message can say what the user's code gave.
WAS_COMPLEX = np.uint64(0x7FFD_0000_0000_0000).view(np.float64)


def was_complex(values: Any) -> np.ndarray:
    """Whether each value is WAS_COMPLEX."""
    bits = np.asarray(values, np.float64).view(np.uint64)
    return np.asarray(bits == WAS_COMPLEX.view(np.uint64))
