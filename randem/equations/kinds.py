"""Whether a diffusion is of the kind of noise that its equation states."""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations.coefficient import Coefficient

_SAME = 1e-10  # relative: values that differ by less may differ by rounding alone
_COMMUTE = 1e-5  # relative: a hundred times the error of differenced derivatives


def verify(diffusion: Coefficient, t: Array, x: Array) -> None:
    """Tries it at the times t (rows,) and the states x (rows, d)."""
    faults = {
        "constant": (_moves_with_x, _moves_with_t),
        "additive": (_moves_with_x,),
        "scalar": (_several_noises,),
        "diagonal": (_off_diagonal, _coupled),
        "commutative": (_bracket,),
    }
    for find in faults.get(str(diffusion.noise), ()):
        if fault := find(diffusion, t, x):
            raise UsageError(
                f"the equation states noise={diffusion.noise!r}, but {fault}. "
                "Mend the diffusion, or state a wider kind: 'general' fits any"
            )


def _changed(before: Array, after: Array) -> str | None:
    """The first entry that differs between two arrays (rows, d, m)."""
    differs = np.abs(after - before) > _SAME * (np.abs(before) + np.abs(after))
    return "g[{}, {}]".format(*np.argwhere(differs)[0, 1:]) if differs.any() else None


def _moves_with_x(g: Coefficient, t: Array, x: Array) -> str | None:
    entry = _changed(g(t, x), g(t, np.roll(x, 1, axis=0)))
    return entry and f"{entry} depends on x"


def _moves_with_t(g: Coefficient, t: Array, x: Array) -> str | None:
    entry = _changed(g(t, x), g(np.roll(t, 1), x))
    return entry and f"{entry} depends on t"


def _several_noises(g: Coefficient, t: Array, x: Array) -> str | None:
    return None if g.noises == 1 else f"its diffusion has m = {g.noises} columns, not 1"


def _off_diagonal(g: Coefficient, t: Array, x: Array) -> str | None:
    if g.noises != g.dim:
        return f"its diffusion has m = {g.noises} columns, not d = {g.dim}"
    entry = _changed(g(t, x), g(t, x) * np.eye(g.dim))
    return entry and f"{entry}, off the diagonal, is not zero"


def _coupled(g: Coefficient, t: Array, x: Array) -> str | None:
    for k, moved in enumerate(np.eye(g.dim, dtype=bool)):
        elsewhere = np.where(moved, np.roll(x, 1, axis=0), x)
        if entry := _changed(g(t, x) * ~moved, g(t, elsewhere) * ~moved):
            return f"{entry} depends on x[{k}]"
    return None


def _bracket(g: Coefficient, t: Array, x: Array) -> str | None:
    for when, where in zip(t, x, strict=True):
        values, slopes = g(when, where), g.jacobian(when, where)
        along = slopes @ values  # [i, j, k]: the change of g[i, j] along column k
        size = (np.abs(slopes) + np.abs(values)[..., None] / np.array(g.sizes)) @ np.abs(values)
        apart = np.abs(along - along.swapaxes(1, 2)) > _COMMUTE * (size + size.swapaxes(1, 2))
        if apart.any():
            _, j, k = np.argwhere(apart)[0]
            return f"columns {j} and {k} of its diffusion do not commute at x = {where.round(4)}"
    return None
