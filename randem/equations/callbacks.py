"""Lets JAX and torch call and differentiate a `Coefficient` whose function is written in NumPy.

A derivative is a coefficient again, so they can differentiate repeatedly. Where it is a central
difference, each derivative loses about five digits, since its step is eps^(1/3).
"""

import sys
from functools import cache, partial
from typing import Any

import numpy as np


def _in_numpy(coefficient: Any, t: Any, x: Any) -> Any:
    """The values at t (..., 1) or (..., rows) and x (..., rows, d): `vmap` adds axes in front."""
    t = np.asarray(t, dtype=float)
    x = np.asarray(x)
    points = x.shape[:-1]
    is_one_time = t.size == 1 or (t == t.flat[0]).all()
    times = t.flat[:1] if is_one_time else np.broadcast_to(t, points).ravel()
    with np.errstate(all="ignore"):
        values = coefficient.function(times, x.reshape(-1, coefficient.dim).astype(float))
    return np.array(values, dtype=x.dtype).reshape(*points, *coefficient.shape)


def _chain_rule(xp: Any, coefficient: Any, evaluate: Any, dt: Any, dx: Any) -> Any:
    """The change of the value when t changes by dt and x by dx. None stands for no change.

    `evaluate` gives the values of any coefficient at the point in question.
    """
    change = 0.0
    if dx is not None:
        change = change + xp.einsum("r...k,rk->r...", evaluate(coefficient.in_space()), dx)
    if dt is not None:
        dt_by_row = dt.reshape(-1, *[1] * len(coefficient.shape))
        change = change + evaluate(coefficient.in_time()) * dt_by_row
    return change


def in_jax(coefficient: Any, t: Any, x: Any) -> Any:
    """The values in JAX. Plain arithmetic is traced, and any other function is called back."""
    jax = sys.modules["jax"]
    if not isinstance(t, jax.core.Tracer) and not isinstance(x, jax.core.Tracer):
        return jax.numpy.asarray(_in_numpy(coefficient, t, x))
    try:
        return coefficient.function(t, x)
    except Exception:  # NumPy, `math` and `if` each refuse a tracer in their own way
        return _jax_callback()(coefficient, t, x)


def traced_jacobian(coefficient: Any, t: Any, x: Any) -> Any:
    """The derivative in x by JAX's forward mode, along a new last axis."""
    jax = sys.modules["jax"]
    _, slope_along = jax.linearize(partial(in_jax, coefficient, t), x)

    def slope_along_axis(unit: Any) -> Any:
        return slope_along(jax.numpy.broadcast_to(unit, x.shape))

    units = jax.numpy.eye(coefficient.dim, dtype=x.dtype)
    return jax.vmap(slope_along_axis, out_axes=-1)(units)


@cache
def _jax_callback() -> Any:
    """A JAX function of (coefficient, t, x) that calls NumPy, with its own rule for derivatives."""
    jax = sys.modules["jax"]

    def value(coefficient: Any, t: Any, x: Any) -> Any:
        result = jax.ShapeDtypeStruct((len(x), *coefficient.shape), x.dtype)
        function = partial(_in_numpy, coefficient)
        return jax.pure_callback(function, result, t, x, vmap_method="broadcast_all")

    def value_and_change(coefficient: Any, point: Any, changes: Any) -> Any:
        t, x = point
        zero = jax.custom_derivatives.SymbolicZero
        dt, dx = (None if isinstance(change, zero) else change for change in changes)
        change = _chain_rule(
            jax.numpy, coefficient, lambda derivative: callback(derivative, t, x), dt, dx
        )
        return callback(coefficient, t, x), change

    callback = jax.custom_jvp(value, nondiff_argnums=(0,))
    callback.defjvp(value_and_change, symbolic_zeros=True)
    return callback


def in_torch(coefficient: Any, t: Any, x: Any) -> Any:
    """The values as a tensor, which torch can differentiate if it is tracking t or x."""
    if _is_tracked(t) or _is_tracked(x):
        return _torch_callback().apply(coefficient, t, x)
    return _torch_value(coefficient, t, x)  # several times as fast


def _is_tracked(tensor: Any) -> bool:
    """Whether autograd, in either mode, or `torch.func` may be following the tensor.

    A torch without `debug_unwrap` cannot rule out the last, so there every tensor counts.
    """
    torch = sys.modules["torch"]
    unwrap = getattr(torch.func, "debug_unwrap", None)
    if tensor.requires_grad or unwrap is None or unwrap(tensor) is not tensor:
        return True
    return torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None


def _torch_value(coefficient: Any, t: Any, x: Any) -> Any:
    values = _in_numpy(coefficient, t.numpy(force=True), x.numpy(force=True))
    return sys.modules["torch"].from_numpy(values).to(x.device)


@cache
def _torch_callback() -> Any:
    """A torch function of (coefficient, t, x) that calls NumPy, with rules for both modes."""
    import torch

    class Callback(torch.autograd.Function):  # type: ignore[misc]
        forward = staticmethod(_torch_value)

        @staticmethod
        def setup_context(context: Any, inputs: Any, output: Any) -> None:
            context.coefficient, t, x = inputs
            context.save_for_backward(t, x)
            context.save_for_forward(t, x)

        @staticmethod
        def backward(context: Any, weights: Any) -> Any:
            coefficient = context.coefficient
            t, x = context.saved_tensors
            _, needs_t, needs_x = context.needs_input_grad
            by_t = by_x = None
            if needs_t:
                rates = weights * in_torch(coefficient.in_time(), t, x)
                by_t = rates.reshape(len(t), -1).sum(1)
            if needs_x:
                slopes = weights[..., None] * in_torch(coefficient.in_space(), t, x)
                by_x = slopes.reshape(len(x), -1, coefficient.dim).sum(1)
            return None, by_t, by_x

        @staticmethod
        def jvp(context: Any, _: None, dt: Any, dx: Any) -> Any:
            t, x = context.saved_tensors
            return _chain_rule(torch, context.coefficient, partial(in_torch, t=t, x=x), dt, dx)

        @staticmethod
        def vmap(info: Any, axes: Any, coefficient: Any, t: Any, x: Any) -> Any:
            """The rows of the whole batch go into one call."""
            _, axis_of_t, axis_of_x = axes
            t = _batch_first(t, axis_of_t, info.batch_size)
            x = _batch_first(x, axis_of_x, info.batch_size)
            batch_and_rows = x.shape[:2]
            values = in_torch(coefficient, t.expand(batch_and_rows).flatten(), x.flatten(0, 1))
            return values.unflatten(0, batch_and_rows), 0

    return Callback


def _batch_first(tensor: Any, axis: int | None, batch_size: int) -> Any:
    """The tensor with the `axis` of its batch in front. It is repeated if it has none."""
    if axis is None:
        return tensor.expand(batch_size, *tensor.shape)
    return tensor.movedim(axis, 0)
