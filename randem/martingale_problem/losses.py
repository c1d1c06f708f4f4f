"""Paths that turn NaN or infinite: how many, and where and when the first does."""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array

_HUGE = 1e100  # as good as infinite: its square would overflow in a few more products


class Loss(NamedTuple):
    """The first state that is not finite."""

    t: float
    variable: int
    value: float
    before: tuple[float, ...]  # the path's state one step earlier; empty if that is not known


def lost(states: Array) -> np.ndarray:
    """Which states (paths, times, d) are NaN or infinite."""
    return ~(np.abs(states) < _HUGE)


def first_loss(states: Array, times: Array) -> Loss | None:
    bad = lost(states)
    if not bad.any():
        return None
    k = int(bad.any(axis=(0, 2)).argmax())
    path, variable = np.argwhere(bad[:, k])[0]
    before = tuple(states[path, k - 1].tolist()) if k else ()
    return Loss(float(times[k]), int(variable), float(states[path, k, variable]), before)


def earliest(losses: list[Loss | None]) -> Loss | None:
    return min(filter(None, losses), key=lambda loss: loss.t, default=None)


def described(loss: Loss, share: float, variables: tuple[str, ...]) -> str:
    """`share` of the paths are lost."""
    what = "NaN" if np.isnan(loss.value) else "infinite"
    how_many = f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"
    said = f"{how_many} of its paths turn {what}."
    said += f" The first is at t = {loss.t:.4g}, in {variables[loss.variable]}"
    if not loss.before:
        return f"{said}."
    state = ", ".join(f"{k} = {x:.3g}" for k, x in zip(variables, loss.before, strict=False))
    return f"{said}, one step after {state}."


def advice(loss: Loss) -> str:
    if np.isnan(loss.value):
        return (
            "A step may have left the equation's domain. Guard each root, logarithm and power, "
            "as full truncation does with sqrt(max(v, 0))."
        )
    return "The step may be too large for an explicit scheme. Take a smaller or an implicit one."
