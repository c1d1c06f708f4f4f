"""The values of the equation's parameters that the paths imply, with intervals.

They are the values at which the scores of scores.py vanish, and are found by Newton's method from
the stated values. An interval is three standard errors, by the sandwich formula over segments, plus
what the allowances for the step could move the value.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.schemes import Scheme
from randem.martingale_problem.scores import Scores, scores_at
from randem.martingale_problem.survey import Survey
from randem.simulators.stated import Values

# The most work of the last iteration, counted as steps times entries of g times evaluations of g.
_MOST_WORK = 2**24
# The evaluations of g for a step: at its start and at the four probes of starts.py. Each parameter
# adds one more.
_EVALUATIONS = 5
# The law of a long exact step multiplies the work by about this, for each of its substeps.
_SUBSTEP_WORK = 4
# The iterations before the last take this share of its steps, so that all cost less than it does.
_EARLY_SHARE = 1 / 16
_MOST_ITERATIONS = 12
# A score tells nothing of its own if the others explain all but this share of its variance.
_COLLINEAR = 1e-4
# The half-width of an interval, in standard errors.
_INTERVAL_ERRORS = 3
# A value differs from the stated one beyond this many standard errors.
_DIFFERENT_ERRORS = 5
# With fewer segments, their scatter alone is too poor an estimate of a variance.
_FEWEST_SEGMENTS = 32


class Implied(NamedTuple):
    """The estimate of one parameter."""

    name: str
    value: float
    standard_error: float
    allowance: float  # how far the step's own bias could move the value
    stated: float

    @property
    def width(self) -> float:
        """The half-width of the interval around the value."""
        return _INTERVAL_ERRORS * self.standard_error + self.allowance

    @property
    def is_vague(self) -> bool:
        """Whether the interval says nothing, since it exceeds both the value and the stated one."""
        return self.stated != 0 and self.width > max(abs(self.value), abs(self.stated))

    @property
    def differs(self) -> bool:
        """Whether neither chance nor the step's bias explains the distance to the stated value."""
        explained = _DIFFERENT_ERRORS * self.standard_error + self.allowance
        return abs(self.value - self.stated) > explained


class ParameterFit(NamedTuple):
    """What the paths say of all parameters. Both lists are empty if the fit failed."""

    implied: list[Implied]
    # The names of those that kept their value since others have the same effect, as in k / m.
    held: list[str]


class _NewtonStep(NamedTuple):
    """One step of Newton's method. Each array has a value for each free parameter."""

    move: Array
    standard_error: Array
    allowance: Array


def sample_size(sde: SDE, parameters: int, scheme: Scheme | None) -> int:
    """The number of steps, over all paths, that are worth giving to `fitted`."""
    d, m = sde.shape
    work = d * m * (parameters + _EVALUATIONS)
    if scheme and scheme.is_long:
        work *= _SUBSTEP_WORK * scheme.substeps
    return _MOST_WORK // work


@np.errstate(all="ignore")
def fitted(
    equation: Callable[[Values], SDE], stated: Values, survey: Survey, states: Array, times: Array
) -> ParameterFit:
    """Fits the parameters to the paths (paths, times, d). `equation` makes an SDE of values."""
    no_fit = ParameterFit([], [])
    if not stated:
        return no_fit
    most_steps = sample_size(equation(stated), len(stated), survey.scheme)
    early_states, early_times = _thinned(states, times, int(_EARLY_SHARE * most_steps))
    early_scores = partial(
        scores_at, equation, survey=survey, states=early_states, times=early_times
    )
    scores = early_scores(stated)
    free = _determined(scores)
    names = [list(stated)[k] for k in free]

    values = dict(stated)
    for _ in range(_MOST_ITERATIONS):
        step = _newton_step(scores, free)
        is_far = np.abs(step.move) > _INTERVAL_ERRORS * step.standard_error + step.allowance
        if not is_far.any():
            break
        # Far from the solution Newton's method overshoots, so no value moves by more than its size.
        sizes = np.array([max(abs(values[name]), abs(stated[name])) or np.inf for name in names])
        for name, move in zip(names, np.clip(step.move, -sizes, sizes), strict=True):
            values[name] = values[name] + move
        scores = early_scores(values)
    else:
        return no_fit

    if early_states.size < states.size:
        last_states, last_times = _thinned(states, times, most_steps)
        scores = scores_at(equation, values, survey, last_states, last_times)
    step = _newton_step(scores, free)
    if not np.isfinite(step).all():
        return no_fit
    implied = [
        Implied(
            name,
            value=values[name] + float(step.move[k]),
            standard_error=float(step.standard_error[k]),
            allowance=float(step.allowance[k]),
            stated=stated[name],
        )
        for k, name in enumerate(names)
    ]
    return ParameterFit(implied, held=[name for name in stated if name not in names])


def _thinned(states: Array, times: Array, steps: int) -> tuple[Array, Array]:
    """Paths from all over the sample, with about so many steps in all, and their times."""
    time_count = min(len(times), steps + 1)
    paths = max(1, steps // time_count)
    stride = max(1, round(len(states) / paths))
    return states[::stride, :time_count], times[:time_count]


def _determined(scores: Scores) -> list[int]:
    """The indices of some parameters whose scores are not collinear, and so can be fitted together.

    A parameter whose stated value the paths reject is taken first. One that acts on several
    quantities, as a mass does, is taken last.
    """
    information = (scores.information + scores.information.T) / 2
    sizes = np.sqrt(np.diag(information))
    correlations = information / np.outer(sizes, sizes)
    is_rejected = np.abs(scores.score) > _DIFFERENT_ERRORS * np.sqrt(np.diag(scores.covariance))
    free: list[int] = []
    for k in np.lexsort([scores.quantities_moved, ~is_rejected]).tolist():
        if not 0 < sizes[k] < np.inf:
            continue
        # R^2 of this score's regression on those that are taken already.
        with_the_free = correlations[free, k]
        explained = with_the_free @ np.linalg.solve(correlations[np.ix_(free, free)], with_the_free)
        if explained < 1 - _COLLINEAR:
            free.append(k)
    return sorted(free)


def _newton_step(scores: Scores, free: list[int]) -> _NewtonStep:
    """The step for the free parameters, which is NaN if their information is singular."""
    among_the_free = np.ix_(free, free)
    try:
        inverse = np.linalg.inv(scores.information[among_the_free])
    except np.linalg.LinAlgError:
        inverse = np.full((len(free), len(free)), np.nan)
    variance = np.diag(inverse @ scores.covariance[among_the_free] @ inverse.T)
    if scores.segments < _FEWEST_SEGMENTS:
        variance = np.maximum(variance, np.diag(inverse))
    return _NewtonStep(
        move=inverse @ scores.score[free],
        standard_error=np.sqrt(variance),
        allowance=np.abs(inverse) @ scores.allowance[free],
    )
