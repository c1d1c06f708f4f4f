"""How the values of an equation's names change with the unit of time.

Drawn values suit a time of about 1. Code with a fixed step of one day needs slower ones. If a unit
of time is c times as long, each name is multiplied by c^e, with its own power e: 1 for a rate, 1/2
for a volatility, -1 for a time and 0 for a level. The drift f and the covariance a then become

    f_j c^(1 + e_j)    and    a_jk c^(1 + e_j + e_k),

where e_j is the power of variable j. The derivative by log c makes that a linear system for the e.
"""

import numpy as np

from randem.arrays import Array
from randem.simulators import drawing
from randem.simulators.problems import Point
from randem.simulators.stated import StatedEquation, Values
from randem.solvers.how_to_call import TimeUnit

_MOST_NAMES = 16  # the work grows as their square
_NUDGE = 1e-4  # relative, for central differences, whose error is then about 1e-8
_EXACT = 1e-5  # a residual or a singular value below this share is that error
# The system often leaves the units of the variables open. This weight then keeps the starts.
_WEIGHT_OF_A_START = 1e-2
_TIME = "t"


@np.errstate(all="ignore")
def of(stated: StatedEquation, values: Values) -> TimeUnit:
    """The powers, and the growth at these values. No name has a power unless all have one."""
    if not stated.parsed or stated.has_arrays or stated.objects or len(stated.names) > _MOST_NAMES:
        return TimeUnit()
    if stated.bound.keys() >= set(stated.parameters):
        return TimeUnit()
    powers = _powers(stated)
    if stated.has_a_domain and any(powers.get(name) for name in stated.variables):
        return TimeUnit()  # the start might leave the domain
    point = Point(stated, values, stated.start)
    jacobian = np.nan_to_num(point.sde.drift.jacobian(point.t0, point.x0))
    return TimeUnit(tuple(powers.items()), float(np.linalg.eigvals(jacobian).real.max()))


def _powers(stated: StatedEquation) -> dict[str, float]:
    names = (*stated.names, _TIME)
    d = len(stated.variables)
    # How often the power of each variable counts in each coefficient, (coefficients, d).
    unit = np.eye(d)
    counts = np.vstack([unit, (unit[:, None] + unit).reshape(-1, d), np.zeros(d)])
    rng = np.random.default_rng(0)  # any values in general position give the same powers
    rows = []
    for drawn in rng.uniform(drawing.USUAL.low, drawing.USUAL.high, (len(names), len(names))):
        values = dict(zip(names, drawn.tolist(), strict=True))
        coefficients = _coefficients(stated, values)
        slopes = np.column_stack([_slope(stated, values, name) for name in names])
        slopes[:, :d] -= coefficients[:, None] * counts
        slopes[:, -1] += coefficients  # t has the power -1, so this is the right-hand side
        rows.append(slopes)
    system = np.vstack(rows)
    system = system[np.isfinite(system).all(axis=1)]
    matrix = system[:, :-1]
    target = system[:, -1]
    is_a_start = np.arange(len(stated.names)) < d
    weights = np.where(is_a_start, _WEIGHT_OF_A_START, 1.0)
    solution = weights * np.linalg.lstsq(matrix * weights, target, rcond=_EXACT)[0]
    powers = np.round(2 * solution) / 2  # to the nearest half
    if np.linalg.norm(matrix @ powers - target) > _EXACT * np.linalg.norm(target):
        return {}
    return {name: float(e) for name, e in zip(stated.names, powers, strict=True) if e}


def _coefficients(stated: StatedEquation, values: Values) -> Array:
    """f, a and the rate of jumps, in one vector."""
    sde = stated.sde(values)
    t = values[_TIME]
    x = stated.x0(values)
    g = sde.with_its_diffusion().diffusion(t, x)
    rate = sde.jumps.rate(t, x[None]) if sde.jumps else 0.0
    return np.hstack([sde.drift(t, x), (g @ g.T).ravel(), rate])


def _slope(stated: StatedEquation, values: Values, name: str) -> Array:
    """The derivative of the coefficients by the logarithm of one value."""
    above, below = (
        _coefficients(stated, values | {name: values[name] * (1 + nudge)})
        for nudge in (_NUDGE, -_NUDGE)
    )
    return (above - below) / (2 * _NUDGE)
