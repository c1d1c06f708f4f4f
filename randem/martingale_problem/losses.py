"""Paths that turn NaN or infinite: how many, and where and when the first does."""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.allowances import OUTLIER

# A state of this size is as good as infinite: its square would overflow in a few more products.
_HUGE = 1e100
_LARGE = 1e50  # a path that is lost from below this has leapt, and has not grown
_LEEWAY = 1.1  # on a rate of growth, for starts that differ and for the bias of a step


class Loss(NamedTuple):
    """The first state of some paths that is not finite."""

    t: float
    variable: int
    value: float
    before: tuple[float, ...]  # the path's state one step earlier; empty if that is not known


def lost(states: Array) -> np.ndarray:
    """Whether each value is NaN, infinite or as good as infinite."""
    return ~(np.abs(states) < _HUGE)


def first_loss(states: Array, times: Array) -> Loss | None:
    """The earliest lost state of the paths (paths, times, d), or None if they lose none."""
    is_lost = lost(states)
    if not is_lost.any():
        return None
    k = int(is_lost.any(axis=(0, 2)).argmax())
    path, variable = np.argwhere(is_lost[:, k])[0]
    return Loss(
        t=float(times[k]),
        variable=int(variable),
        value=float(states[path, k, variable]),
        before=tuple(states[path, k - 1].tolist()) if k > 0 else (),
    )


def earliest(losses: list[Loss | None]) -> Loss | None:
    """The earliest among the first losses of several sets of paths."""
    return min((loss for loss in losses if loss), key=lambda loss: loss.t, default=None)


@np.errstate(all="ignore")
def is_growth(loss: Loss, sde: SDE, start: Array, t0: float) -> bool:
    """Whether the equation's own solution may grow from this start to the size of the lost path.

    Its logarithm grows at the largest rate of the drift's Jacobian, less half of its variance. A
    step that is unstable grows where the solution decays or turns, and so is no such growth.
    """
    if np.isnan(loss.value) or not loss.before:
        return False
    x = np.array(loss.before)
    size = np.abs(x).max()
    if size < _LARGE:
        return False
    jacobian = sde.drift.jacobian(loss.t, x)
    if not np.isfinite(jacobian).all():
        return False
    g = sde.with_its_diffusion().diffusion(loss.t, x)[loss.variable]
    variance = np.sum((g / size) ** 2)
    rate = np.linalg.eigvals(jacobian).real.max() - variance / 2
    time = loss.t - t0
    grown = np.log(size / (np.abs(start).max() or 1))
    return bool(grown <= _LEEWAY * rate * time + OUTLIER * np.sqrt(variance * time))


def growth_in_words(loss: Loss, variables: tuple[str, ...]) -> str:
    """The cause for not judging a run beyond a loss that `is_growth`."""
    return (
        f"{variables[loss.variable]} passes {_HUGE:.0e} at t = {loss.t:.4g}, "
        "as the equation's own solution may"
    )


def described(loss: Loss, share: float, variables: tuple[str, ...]) -> str:
    """Two sentences: that this share of the paths is lost, and where the first one is."""
    kind = "NaN" if np.isnan(loss.value) else "infinite"
    per_cent = f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"
    how_many = f"{per_cent} of its paths turn {kind}."
    where = f"The first is at t = {loss.t:.4g}, in {variables[loss.variable]}"
    if loss.before:
        values = zip(variables, loss.before, strict=False)
        state = ", ".join(f"{name} = {value:.3g}" for name, value in values)
        where += f", one step after {state}"
    return f"{how_many} {where}."


def advice(loss: Loss) -> str:
    """What to change, by whether the path turned NaN or blew up."""
    if np.isnan(loss.value):
        return (
            "A step may have left the equation's domain. Guard each root, logarithm and power, "
            "as full truncation does with sqrt(max(v, 0)). If NaN marks a path that was stopped "
            "at a bound, state that bound in the equation, as in: while x < L."
        )
    return "The step may be too large for an explicit scheme. Take a smaller or an implicit one."
