"""Paths that turn NaN, complex or infinite: how many, and where and when the first does."""

from typing import NamedTuple

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array, was_complex
from randem.equations import SDE
from randem.martingale_problem.allowances import OUTLIER
from randem.options import ITO

# A state of this size is as good as infinite: its square would overflow in a few more products.
_HUGE = 1e100
_LARGE = 1e50  # a path that is lost from below this has leapt, and has not grown
_LEEWAY = 1.1  # on a rate of growth, for the bias of a step
# Growth is judged beyond this many times the first states, where no additive noise matters.
_GROWN = 1e6
_NONLINEAR = 1e-4  # of a drift's terms: far above the error of a Jacobian by differences


class Loss(NamedTuple):
    """The first state of some paths that is not finite."""

    t: float
    variable: int
    value: float
    path: Array  # (times, d): the path's earlier states; none if they are not known
    times: Array  # of those

    @property
    def before(self) -> tuple[float, ...]:
        """The path's state one step earlier. Empty if that is not known."""
        return tuple(self.path[-1].tolist()) if len(self.path) else ()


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
        path=states[path, :k].astype(float),
        times=times[:k],
    )


def earliest(losses: list[Loss | None]) -> Loss | None:
    """The earliest among the first losses of several sets of paths."""
    return min((loss for loss in losses if loss), key=lambda loss: loss.t, default=None)


@np.errstate(all="ignore")
def require_no_complex_model(loss: Loss | None, sde: SDE | None) -> None:
    """Raises UsageError for a complex state, unless a root of a negative number explains it.

    That is so if the equation has no real value at the state before. Without `sde`, nothing does.
    """
    if loss is None or not was_complex(loss.value):
        return
    if sde and len(loss.before) == sde.shape[0]:
        t = loss.times[-1]
        x = loss.path[-1]
        if np.isnan(sde.drift(t, x)).any():
            return
        if np.isnan(sde.with_its_diffusion().diffusion(t, x)).any():
            return
    raise UsageError(
        f"The code's states are complex at t = {loss.t:.4g}, and randem judges only real ones.\n"
        "If they are meant to be complex, return the real part, or the real and the imaginary "
        "part as two variables.\nIf not, guard each root and power, as in max(v, 0) ** 0.5."
    )


@np.errstate(all="ignore")
def is_growth(loss: Loss, sde: SDE) -> bool:
    """Whether the equation's own solution grows as the lost path does, in every variable.

    That is sure only for a linear drift. Any other may drive a path on that an unstable step has
    thrown to where no solution goes.
    """
    x, t = loss.path, loss.times
    if np.isnan(loss.value) or x.shape[1] != sde.shape[0] or np.abs(x[-1:]).max(initial=0) < _LARGE:
        return False
    sde = sde.with_its_diffusion().in_calculus(ITO)
    f = sde.drift(t, x)
    start = np.broadcast_to(x[0], x.shape)
    at_the_start = sde.drift(t, start)
    slopes = sde.drift.jacobian(t, start)
    terms = slopes * (x - start)[:, None]
    bend = f - at_the_start - terms.sum(axis=2)
    if not (np.abs(bend) <= _NONLINEAR * (np.abs(at_the_start) + np.abs(terms).sum(axis=2))).all():
        return False

    # A variable may owe its growth to those that act on it, however indirectly, and to no others.
    acts = slopes.any(axis=0) | sde.diffusion.jacobian(t[-1], x[-1]).any(axis=1)
    groups = np.linalg.matrix_power(acts | np.eye(len(acts), dtype=bool), len(acts))
    g = sde.diffusion(t, x)
    return all(
        _grows_as_stated(t, x[:, group], f[:, group], g[:, group])
        for group in np.unique(groups, axis=0)
    )


def _grows_as_stated(t: Array, x: Array, f: Array, g: Array) -> bool:
    """Whether a path (times, d) grows no faster than f and g along it account for.

    With u = x / |x|, and f and g divided by |x|, Itô's formula gives

        d log |x| = (u . f + |g|^2 / 2 - |u g|^2) dt + u g dW.

    An unstable step grows in a direction in which that rate is negative or zero.
    """
    size = np.linalg.norm(x, axis=1)
    first = np.flatnonzero(size <= _GROWN * size[:2].max())[-1] + 1
    if first >= len(x) - 1:
        return True
    steps = slice(first, -1)
    h = np.diff(t[first:])
    u = x[steps] / size[steps, None]
    f = f[steps] / size[steps, None]
    g = g[steps] / size[steps, None, None]
    variance = np.square(np.einsum("ri,rim->rm", u, g)).sum(axis=1)
    rate = (u * f).sum(axis=1) + np.square(g).sum(axis=(1, 2)) / 2 - variance
    stated = rate @ h
    grown = np.log(size[-1] / size[first])
    return bool(stated > 0 and grown <= _LEEWAY * stated + OUTLIER * np.sqrt(variance @ h))


def growth_in_words(loss: Loss, variables: tuple[str, ...]) -> str:
    """The cause for not judging a run beyond a loss that `is_growth`."""
    return (
        f"{variables[loss.variable]} passes {_HUGE:.0e} at t = {loss.t:.4g}, "
        "as the equation's own solution may"
    )


def described(loss: Loss, share: float, variables: tuple[str, ...]) -> str:
    """Two sentences: that this share of the paths is lost, and where the first one is."""
    kind = "NaN" if np.isnan(loss.value) else "infinite"
    if was_complex(loss.value):
        kind = "complex"
    per_cent = f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"
    how_many = f"{per_cent} of its paths turn {kind}."
    where = f"The first is at t = {loss.t:.4g}, in {variables[loss.variable]}"
    if loss.before:
        values = zip(variables, loss.before, strict=False)
        state = ", ".join(f"{name} = {value:.3g}" for name, value in values)
        where += f", one step after {state}"
    return f"{how_many} {where}."


def advice(loss: Loss) -> str:
    """What to change, by whether the path turned complex or NaN, or blew up."""
    if was_complex(loss.value):
        return "A step has left the equation's domain. Guard each root, as in max(v, 0) ** 0.5."
    if np.isnan(loss.value):
        return (
            "A step may have left the equation's domain. Guard each root, logarithm and power, "
            "as full truncation does with sqrt(max(v, 0)). If NaN marks a path that was stopped "
            "at a bound, state that bound in the equation, as in: while x < L."
        )
    return "The step may be too large for an explicit scheme. Take a smaller or an implicit one."
