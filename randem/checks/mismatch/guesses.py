"""Whether a guess at a fault reproduces a trial's wrong values."""

import numpy as np

from randem.arrays import Array
from randem.observe.replay import Trial

_GUESS_ROOM = 4  # tolerances: a guess at the fault rounds too, and so does the fit of its factor
_CHANCE_MATCH = 0.01  # the highest chance of a coincidence at which a value's source is named


def worst(trial: Trial) -> tuple[int, ...]:
    gaps = np.abs(trial.seen - trial.expected) * trial.wrong
    return tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))


def fits(trial: Trial, seen: Array, guess: Array) -> bool:
    """The guess reproduces every wrong value."""
    return bool((np.abs(seen - guess) <= _GUESS_ROOM * trial.tolerance)[trial.wrong].all())


def common_factor(trial: Trial, seen: Array, expected: Array) -> float | None:
    a, b = seen[trial.wrong], expected[trial.wrong]
    factor = float(a @ b / (b @ b)) if b.any() else 1.0
    return factor if fits(trial, seen, factor * expected) else None


def source_of(value: float, among: Array, tolerance: float) -> list[int] | None:
    """The one index at which `among` holds this value."""
    found = np.argwhere(np.abs(among - value) <= tolerance)
    return found[0].tolist() if len(found) == 1 and tolerance * among.size < _CHANCE_MATCH else None


def first_fitting(trial: Trial, seen: Array, guesses: dict[str, Array]) -> str | None:
    return next((name for name, guess in guesses.items() if fits(trial, seen, guess)), None)
