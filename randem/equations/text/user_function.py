"""Calls a function that an equation names and its user gives, such as the f of dx = f(x) dt + dW.

The function may have been written for one state or for many. A call for each state is always right,
and slow. So two faster ways are tried on a few states, and the first that changes no value is kept:

    all at once     each argument gets a first axis that runs over the states
    time by time    the same, with one call for each time, which is passed as a plain number
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array, to_numpy
from randem.calling import tracebacks
from randem.equations.calling import rows_by_time
from randem.equations.text.smooth import Smooth

# From arguments whose first axis runs over the states, to values whose first axis does.
_Way = Callable[[list[Array]], Array]

_TRIAL_STATES = 4  # two pairs, for the trial in which two states share each time
_TRIAL_SPACING = 1 / 64  # relative: near to a real state, so as to stay in the function's domain
_SAME = 1e-9  # relative: far above rounding, in whatever order the function adds up


@dataclass
class UsersFunction:
    """The user's `function`, called in the fastest way that gives the right values."""

    name: str
    function: Any
    _way: _Way | None = None  # settled by the first call

    def __call__(self, values: list[Array], are_times: list[bool]) -> Array:
        """The last axis of each of the `values`, and of the result, runs over the states.

        `are_times` says which arguments do not depend on the state.
        """
        if isinstance(self.function, Smooth):
            return self.function(*values)
        rows = max(value.shape[-1] for value in values)
        arguments = [
            np.moveaxis(np.broadcast_to(value, (*value.shape[:-1], rows)), -1, 0)
            for value in values
        ]
        if self._way is None:
            self._way = self._fastest_way(arguments, are_times)
        return np.moveaxis(self._way(arguments), 0, -1)

    def _fastest_way(self, arguments: list[Array], are_times: list[bool]) -> _Way:
        trial = [_near(argument[0]) for argument in arguments]
        self._state_by_state(trial)  # an error here is the function's own
        if self._is_right(self._all_at_once, trial):
            return self._all_at_once

        times = [k for k, argument in enumerate(arguments) if are_times[k] and argument.ndim == 1]
        if times:
            position = times[0]
            time_by_time = partial(self._time_by_time, position)
            trial[position] = np.repeat(trial[position][::2], 2, axis=0)
            if self._is_right(time_by_time, trial):
                return time_by_time
        return self._state_by_state

    def _is_right(self, way: _Way, trial: list[Array]) -> bool:
        """Whether `way` gives what a call for each state does."""
        try:
            together = way(trial)
            alone = self._state_by_state(trial)
        except (UsageError, ValueError):
            return False
        if together.shape != alone.shape:
            return False
        return np.allclose(together, alone, rtol=_SAME, atol=0, equal_nan=True)

    def _state_by_state(self, arguments: list[Array]) -> Array:
        """One call for each state, with Python's floats for numbers and copies for arrays."""
        columns = [
            argument.tolist() if argument.ndim == 1 else map(np.array, argument)
            for argument in arguments
        ]
        values = [self._called(*state) for state in zip(*columns, strict=True)]
        if len({value.shape for value in values}) > 1:  # a NaN may stand for a whole array
            values = list(np.broadcast_arrays(*values))
        return np.array(values)

    def _all_at_once(self, arguments: list[Array]) -> Array:
        """One call. A number beside an array gets axes of length 1, so that the two broadcast."""
        ndim = max(argument.ndim for argument in arguments)
        padded = [
            argument.reshape(argument.shape + (1,) * (ndim - argument.ndim)).copy()
            for argument in arguments
        ]
        values = self._called(*padded)
        if values.ndim == 0:
            return np.full(len(arguments[0]), values)
        return values

    def _time_by_time(self, position: int, arguments: list[Array]) -> Array:
        """One call for each value of the argument at `position`, which is passed as a float."""
        groups = rows_by_time(arguments[position])
        blocks = []
        for rows in groups:
            passed: list[Any] = [argument[rows] for argument in arguments]
            passed[position] = float(passed[position][0])
            values = self._called(*passed)
            is_shared_by_the_rows = values.ndim == 0 or len(arguments) == 1
            if is_shared_by_the_rows:
                values = np.broadcast_to(values, (len(rows), *values.shape))
            blocks.append(values)
        return np.concatenate(blocks)[np.argsort(np.concatenate(groups))]

    def _called(self, *arguments: Any) -> Array:
        try:
            return to_numpy(self.function(*arguments)).astype(float)
        except Exception as error:
            has_worked_before = self._way is not None
            if has_worked_before and isinstance(error, ArithmeticError | ValueError):
                return np.array(np.nan)  # outside its domain, as NumPy would say
            cause = f"{tracebacks.summary(error)}\n{tracebacks.trace(error)}"
            raise UsageError(f"the equation's {self.name} {cause}".rstrip()) from None


def _near(value: Array) -> Array:
    """A few different values near this one, along a new first axis."""
    factors = 1 + _TRIAL_SPACING * np.arange(_TRIAL_STATES)
    return np.multiply.outer(factors, np.where(value == 0, _TRIAL_SPACING, value))
