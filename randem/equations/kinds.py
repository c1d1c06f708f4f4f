"""Whether a diffusion is of the kind of noise that its equation states.

Each test takes the diffusion g, the times t (rows,) and the states x (rows, d). It returns what is
wrong, as part of a sentence, or None.
"""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations.coefficient import Coefficient

_SAME = 1e-10  # relative: values that differ by less may differ by rounding alone
_COMMUTE = 1e-5  # relative: a hundred times the error of differenced derivatives


def verify(diffusion: Coefficient, t: Array, x: Array) -> None:
    """Raises UsageError if the diffusion is not of its kind at these times and states."""
    tests_by_kind = {
        "constant": (_depends_on_x, _depends_on_t),
        "additive": (_depends_on_x,),
        "scalar": (_several_noises,),
        "diagonal": (_off_diagonal, _depends_on_other_coordinates),
        "commutative": (_columns_that_do_not_commute,),
    }
    for test in tests_by_kind.get(str(diffusion.noise), ()):
        if fault := test(diffusion, t, x):
            raise UsageError(
                f"the equation states noise={diffusion.noise!r}, but {fault}. "
                "Mend the diffusion, or state a wider kind: 'general' fits any"
            )


def _changed_entry(before: Array, after: Array) -> str | None:
    """The name of the first entry that differs between two arrays (rows, d, m)."""
    differs = np.abs(after - before) > _SAME * (np.abs(before) + np.abs(after))
    if not differs.any():
        return None
    _, i, j = np.argwhere(differs)[0]
    return f"g[{i}, {j}]"


def _depends_on_x(g: Coefficient, t: Array, x: Array) -> str | None:
    other_states = np.roll(x, 1, axis=0)
    if entry := _changed_entry(g(t, x), g(t, other_states)):
        return f"{entry} depends on x"
    return None


def _depends_on_t(g: Coefficient, t: Array, x: Array) -> str | None:
    other_times = np.roll(t, 1)
    if entry := _changed_entry(g(t, x), g(other_times, x)):
        return f"{entry} depends on t"
    return None


def _several_noises(g: Coefficient, t: Array, x: Array) -> str | None:
    if g.noises != 1:
        return f"its diffusion has m = {g.noises} columns, not 1"
    return None


def _off_diagonal(g: Coefficient, t: Array, x: Array) -> str | None:
    if g.noises != g.dim:
        return f"its diffusion has m = {g.noises} columns, not d = {g.dim}"
    if entry := _changed_entry(g(t, x), g(t, x) * np.eye(g.dim)):
        return f"{entry}, off the diagonal, is not zero"
    return None


def _depends_on_other_coordinates(g: Coefficient, t: Array, x: Array) -> str | None:
    """In diagonal noise, a change of x[k] may change column k alone."""
    for k in range(g.dim):
        is_k = np.arange(g.dim) == k
        moved = np.where(is_k, np.roll(x, 1, axis=0), x)
        before = np.where(is_k, 0, g(t, x))
        after = np.where(is_k, 0, g(t, moved))
        if entry := _changed_entry(before, after):
            return f"{entry} depends on x[{k}]"
    return None


def _columns_that_do_not_commute(g: Coefficient, t: Array, x: Array) -> str | None:
    """Commutative noise has g_j' g_k = g_k' g_j for all columns j and k."""
    for time, state in zip(t, x, strict=True):
        values = g(time, state)
        slopes = g.jacobian(time, state)
        along = slopes @ values  # [i, j, k]: the change of g[i, j] along column k
        bracket = along - along.swapaxes(1, 2)
        # A differenced slope errs in proportion to itself, and to g over the coordinate's size.
        slope_scale = np.abs(slopes) + np.abs(values)[..., None] / np.array(g.sizes)
        scale = slope_scale @ np.abs(values)
        is_not_zero = np.abs(bracket) > _COMMUTE * (scale + scale.swapaxes(1, 2))
        if is_not_zero.any():
            _, j, k = np.argwhere(is_not_zero)[0]
            return f"columns {j} and {k} of its diffusion do not commute at x = {state.round(4)}"
    return None
