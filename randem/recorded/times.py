"""The times of the states, from the source and from --bind, which must agree."""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.grids import COARSEST_ROUNDING, coarsely_rounded_grid, even_grid, tick
from randem.recorded.stored import Times
from randem.recorded.time_options import TimeOptions

_NEGLIGIBLE = 0.01  # a relative error of the step: a tenth of the 10% that a pass must rule out
# In `require_start`, two standard deviations count as alike within this factor, which allows for
# their being estimated from a few paths.
_ALIKE_WITHIN = 3


def settle(states: int, held: Times | None, options: TimeOptions) -> tuple[Array, str]:
    """The time of each of a path's `states`, and where those times come from.

    `held` are the times that the source holds. Raises UsageError if an option contradicts them.
    """
    source = held or options.times
    if source is None:
        return _from_step_or_end(states, options)
    if len(source.values) == states and _has_equal_neighbours(source.values):
        source = _told_apart(source, options)
    times = _validated(source, states)
    _require_agreement(times, source, options)
    return times, source.origin


def _has_equal_neighbours(times: Array) -> bool:
    """Whether the times rise on the whole, and never fall, but some are equal."""
    return bool(np.isfinite(times).all() and times[-1] > times[0] and np.diff(times).min() == 0)


def _told_apart(times: Times, options: TimeOptions) -> Times:
    """The even grid behind times of which some are equal. Raises UsageError if it is in doubt."""
    values = times.values.astype(float)
    steps = len(values) - 1
    dt = options.dt
    if dt is None and options.T is not None:
        dt = (options.T - values[0]) / steps
    if dt is not None:
        bound = values[0] + dt * np.arange(len(values))
        if np.abs(bound - values).max() <= (1 + _NEGLIGIBLE) * tick(values):
            return Times(bound, f"{times.origin} and --bind, as some times are equal")
    grid = coarsely_rounded_grid(values)
    if grid is not None and tick(values) <= _NEGLIGIBLE * np.ptp(values):
        return Times(grid, f"{times.origin}, as an even grid that was rounded")

    k = 1 + int(np.argmin(np.diff(values)))
    if grid is not None:
        cause = (
            "The times are rounded too coarsely to give the step. Save more digits, or add "
            f"--bind dt=... with the step, which is about {grid[1] - grid[0]:.2g}."
        )
    elif k == 1 and (later := even_grid(values[1:])) is not None:
        cause = (
            "If each state was saved with the time at which its step began, add "
            f"--bind dt={later[1] - later[0]:.10g}"
        )
    else:
        cause = "Give each time one state, and name a column path if the rows are of several paths."
    raise UsageError(
        f"in {times.origin}, {_place(times, k)} is {values[k]:.10g} again, with another state. "
        f"{cause}"
    )


def _place(times: Times, k: int) -> str:
    """The time with the index k, as a message names it."""
    if times.line_numbers is None:
        return f"time number {k + 1:,}"
    return f"the time on line {times.line_numbers[k]}"


def _require_agreement(times: Array, source: Times, options: TimeOptions) -> None:
    """Refuse any option that contradicts the `times`, which come from `source`."""
    states = len(times)
    described = f"{source.origin}, which runs from {times[0]:g} to {times[-1]:g}"
    described += f" in {states - 1:,} steps"
    has_other_times = options.times is not source
    if options.times and has_other_times and not _agree(_validated(options.times, states), times):
        raise UsageError(f"--bind times contradicts {described}. Leave out --bind times.")
    step = (times[-1] - times[0]) / (states - 1)
    if options.dt is not None and not _agree(times[0] + options.dt * np.arange(states), times):
        fix = "Leave it out: the steps are uneven."
        if even_grid(times) is not None:
            fix = f"Leave it out, or use --bind dt={step:.10g}"
        raise UsageError(f"--bind dt={options.dt:g} contradicts {described}. {fix}")
    for name, bound, own in (("T", options.T, times[-1]), ("t0", options.t0, times[0])):
        if bound is not None and abs(bound - own) > _tolerance(step, times[-1] - times[0]):
            raise UsageError(
                f"--bind {name}={bound:g} contradicts {described}. Leave it out, or use "
                f"--bind {name}={own:.10g}"
            )


def _validated(times: Times, states: int) -> Array:
    """One finite, rising time for each state. Times that are even but for rounding become even."""
    values = times.values.astype(float)
    if len(values) != states:
        raise UsageError(
            f"{times.origin} has {len(values):,} times, but each path has {states:,} states. Give "
            "one time for each state, the first one included."
        )
    faulty = ~np.isfinite(values)
    faulty[1:] |= values[1:] <= values[:-1]
    if faulty.any():
        k = int(faulty.argmax())
        place = _place(times, k)
        after = f", after {values[k - 1]:.10g}" if k > 0 else ""
        raise UsageError(
            f"in {times.origin}, {place} is {values[k]:.10g}{after}. Times must be finite and "
            "rise: give each state once, in order, with enough digits to tell the times apart."
        )
    grid = even_grid(values)
    return values if grid is None else grid


def _tolerance(step: float, elapsed: Array | float) -> Array:
    """How far two statements of one time may differ: by rounding, never by a step.

    It is also at most a negligible share of the time that has `elapsed`, or of the first step.
    """
    return np.minimum(COARSEST_ROUNDING * step, _NEGLIGIBLE * np.maximum(elapsed, step))


def _agree(stated: Array, times: Array) -> bool:
    tolerance = _tolerance(np.diff(times).min(), times - times[0])
    return bool((np.abs(stated - times) <= tolerance).all())


def _from_step_or_end(states: int, options: TimeOptions) -> tuple[Array, str]:
    """Even times from --bind dt or --bind T, and the option that gave them."""
    first = options.first_time
    steps = states - 1
    if options.T is None:
        if options.dt is None:
            raise UsageError(
                f"nothing gives the times of the {states:,} states. Add --bind dt=... with the "
                "time from one state to the next, or --bind T=... with the last time. Or record "
                "the times too, in an entry or a column named t."
            )
        origin = "--bind dt"
        return _validated(Times(first + options.dt * np.arange(states), origin), states), origin

    span = options.T - first
    if span <= 0:
        raise UsageError(
            f"T={options.T:g} is the last time, so it must be after the first, {first:g}. "
            "Correct it, or state the first with --bind t0=..."
        )
    if options.dt is not None and abs(options.dt * steps - span) > _tolerance(options.dt, span):
        raise UsageError(
            f"{states:,} states, dt={options.dt:g} apart from t = {first:g}, end at "
            f"{first + options.dt * steps:g}, not at T={options.T:g}. Keep only "
            f"--bind dt={options.dt:.10g} or only --bind T={options.T:.10g}. If the start was not "
            f"recorded, add --bind t0={options.T - options.dt * steps:.10g}"
        )
    origin = "--bind T"
    return _validated(Times(np.linspace(first, options.T, states), origin), states), origin


def require_start(first_states: Array, times: Array, options: TimeOptions) -> None:
    """Refuse paths that seem to begin one step late, where T alone would then give a wrong step.

    `first_states` is (paths, 2, variables). One step after a common start, the paths are spread as
    widely as the moves of the next step.
    """
    states = len(times)
    only_end = options.dt is None and options.t0 is None and options.times is None
    error_of_step = 1 / (states - 1)  # relative, if one step more lay between the start and T
    if not only_end or error_of_step <= _NEGLIGIBLE:
        return
    finite = first_states[np.isfinite(first_states).all(axis=(1, 2))]
    if len(finite) < 2:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        spread = (finite[:, 0] - finite[0, 0]).std(axis=0)
        move = (finite[:, 1] - finite[:, 0]).std(axis=0)
        alike = (spread < _ALIKE_WITHIN * move) & (move < _ALIKE_WITHIN * spread)
    if alike.any():
        span = times[-1] - times[0]
        raise UsageError(
            "the first states differ between paths by about one step's move, so the start may "
            "not have been recorded, and T alone does not give the step. If the start is missing, "
            f"add --bind dt={span / states:.10g} --bind t0={times[0] + span / states:.10g}. If "
            f"these are the starts, add --bind dt={span / (states - 1):.10g} "
            f"--bind t0={times[0]:.10g}"
        )
