"""How long a run must be, and how fine its steps, to show what the equation does.

The horizon is 1 unless the equation's dependence on t is too faint by then. That is measured by

    D(T) = integral up to T of (change in f / g)^2 dt + the largest relative change in g g^T.

The changes are those from the first time to t, at a fixed state. If code ignores such a change in
f, N paths show that by about sqrt(N D) standard errors.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.coefficients import coefficients
from randem.simulators.problems import Point

# Steps resolve the equation if this many fit into the time over which f and g change.
_STEPS_PER_TIME_SCALE = 16
# A dependence on t with D under the first of these could go unseen, and the second is ample.
_FAINT = 0.05
_PLAIN = 0.25
# D is worked out at this many even times before 1, and then at times 1% apart up to the latest.
_EARLY_TIMES = 64
_LATE_TIMES = 769
_LATEST_HORIZON = 4096
# A smooth change does not grow by this factor from one time to one that is 1% later.
_GROWTH_AT_A_POLE = 2
# The times at which a run of a given length is searched for any dependence on t.
_SEARCHED_TIMES = 257


def time_scale(point: Point, length: float) -> float:
    """The time over which f and g change at the start, up to the length of the run."""
    return replace(point, longest=length, heeds_the_domain=False).time_or_longest


def resolving_steps(point: Point, length: float) -> int:
    """The fewest steps, as a power of two, with which each is short beside the `time_scale`."""
    steps = _STEPS_PER_TIME_SCALE * length / time_scale(point, length)
    return int(2 ** np.ceil(np.log2(steps)))


def depends_on_t(point: Point, length: float) -> bool:
    """Whether f or g changes with the time, in a run of this length."""
    times = point.t0 + length * np.linspace(0, 1, _SEARCHED_TIMES)
    in_drift, in_covariance = _changes_with_t(point, times)
    return bool((in_drift > 0).any() or (in_covariance > 0).any())


def chosen_length(point: Point) -> float:
    """The length of a run whose user gives none.

    It is 1, unless the dependence on t is too faint by then. It then lasts until that is plain.
    An equation that soon afterwards has a pole or no value is meant for [0, 1], as a bridge is.
    """
    early = np.linspace(0, 1, _EARLY_TIMES, endpoint=False)
    late = np.geomspace(1, _LATEST_HORIZON, _LATE_TIMES)
    times = np.concatenate([early, late])
    in_drift, in_covariance = _changes_with_t(point, point.t0 + times)
    dependence = (in_drift * np.gradient(times)).cumsum() + np.maximum.accumulate(in_covariance)
    is_faint_at_1 = dependence[times < 1].max() < _FAINT
    plain_times = times[dependence >= _PLAIN]
    if not (is_faint_at_1 and plain_times.size):
        return 1.0
    length = plain_times[0]
    soon_after = (in_drift + in_covariance)[(times >= length) & (times <= 2 * length)]
    largest_so_far = np.maximum.accumulate(soon_after)
    has_a_pole = (soon_after[1:] > _GROWTH_AT_A_POLE * largest_so_far[:-1]).any()
    if has_a_pole or not np.isfinite(soon_after).all():
        return 1.0
    return float(f"{length:.2g}")


@np.errstate(all="ignore")
def _changes_with_t(point: Point, times: Array) -> tuple[Array, Array]:
    """How much the coefficients change from the first time to each, as two arrays (times,).

    The first is (change in f / g)^2, and the second is the share by which the covariance changes.
    Each is the largest over the variables, at the start and at one state beside it.
    """
    offset = point.spread / 4 if point.smooth else 0
    states = np.transpose([point.x0, point.x0 + offset])
    x = np.repeat(states[..., None], len(times), axis=2)
    values = coefficients(point.sde.with_its_diffusion(), np.tile(times, (2, 1)), x)
    rho = np.nan_to_num(values.correlations())
    first_f = values.f[..., :1]
    first_a = values.a[..., :1]
    # Without noise, a change is measured against the drift itself.
    unit = np.where(first_a > 0, first_a, np.maximum(first_f**2, np.finfo(float).tiny))
    in_drift = (values.f - first_f) ** 2 / unit
    in_covariance = np.concatenate([np.abs(values.a - first_a) / unit, np.abs(rho - rho[..., :1])])
    return in_drift.max(axis=(0, 1)), in_covariance.max(axis=(0, 1))
