"""The message on a wrong step: which part is wrong, how and where, and what the step should be."""

import numpy as np

from randem.brownian import grids
from randem.replay import diffusion_faults, drift_faults
from randem.replay.comparison import ReplayedCall
from randem.replay.mismatch import DIFFUSION_PARTS, Mismatch

WRONG_TIME = "The drift is read at the wrong time."
_LISTED = 4  # indices of wrong paths, steps or coordinates that a message lists

_NOISE_TERM = (
    "Each step adds diffusion(t[j], X[j]) @ dW[j]: a (d, m) matrix, as it is, times m noises."
)
# For each part of a step: what is wrong, and what is right.
_PARTS = {
    "start": ("The first state is not x0.", "Store a copy of x0 as X[0], and leave it unchanged."),
    "increment": (
        "The noise does not enter as it should, even with zero drift.",
        "Each step adds its own increment, unscaled, to the state before: X[j] + dW[j].",
    ),
    "drift": (
        "The step size or the drift's value is wrong, even for a constant drift.",
        "Each step adds h times the drift as it is, with h = (times[-1] - times[0]) / n.",
    ),
    "time": (
        WRONG_TIME,
        "Read it once a step, for all coordinates together, at {when}.",
    ),
    "state": (
        "The drift is read at the wrong state.",
        "Read it at the path's own X[j], before any part of the step is added.",
    ),
    "mixed": (
        "A step is wrong where the drift depends on both time and state.",
        "Each step is X[j] + h * drift({when}, X[j]) + dW[j].",
    ),
    "g": ("The noise term is not g dW, even for a constant g.", _NOISE_TERM),
    "g-time": ("The noise term is not g dW where g depends on time.", _NOISE_TERM),
    "g-state": ("The noise term is not g dW where g depends on the state.", _NOISE_TERM),
    "g-mixed": ("The noise term is not g dW where g depends on time and state.", _NOISE_TERM),
    "g-drift": (
        "A step is wrong where there is both a drift and a diffusion.",
        "Each step is X[j] + h * drift({when}, X[j]) + diffusion(t[j], X[j]) @ dW[j].",
    ),
}
_UNEVEN = (
    "A step is wrong on an uneven grid, and right on a uniform one.",
    "Step j starts at times[j], and has its own h = times[j + 1] - times[j].",
)
# For some parts, a function that guesses at the fault.
_GUESSES = {
    "increment": drift_faults.wrong_increment,
    "drift": drift_faults.wrong_size,
    "time": drift_faults.wrong_time,
    "state": drift_faults.wrong_state,
    **dict.fromkeys(DIFFUSION_PARTS, diffusion_faults.wrong_noise_term),
}


def explain(mismatch: Mismatch) -> str:
    """The whole message of a failed `step.replay`."""
    trial = mismatch.trial
    smallest = mismatch.smallest
    if mismatch.part == "start":
        wrong, fix = _PARTS["start"]
        detail = f"It is off by up to {np.abs(trial.X[:, 0] - trial.inputs.x0).max():.3g}."
    else:
        is_uneven = smallest.spacing != grids.UNIFORM
        wrong, fix = _UNEVEN if is_uneven else _PARTS[mismatch.part]
        detail = _guess(mismatch, is_uneven) or _largest_error(trial)
        detail += _where(trial)
        paths, n, d = trial.inputs.shape
        if (paths, n, d) != (smallest.paths, smallest.n, smallest.sde.shape[0]):
            detail += f" Seen with n={n}, d={d}, paths={paths}."
    when = "t[j] + tau[j] * h" if mismatch.randomised else "t[j]"
    return f"{wrong} {detail}\n{fix.format(when=when)}\nSmallest case{mismatch.way}: {smallest}."


def _guess(mismatch: Mismatch, is_uneven: bool) -> str:
    """A sentence on the slip that reproduces the wrong steps. Empty if none is known to."""
    if not mismatch.trial.stepwise:
        return ""
    if is_uneven:
        slip = drift_faults.assumes_equal_steps(mismatch)
        if slip:
            return slip
    if mismatch.part in _GUESSES:
        return _GUESSES[mismatch.part](mismatch)
    return ""


def _largest_error(trial: ReplayedCall) -> str:
    error = trial.drifted[trial.worst] - trial.expected[trial.worst]
    _, _, coordinate = trial.worst
    return (
        f"The state is off by {error:.3g}, where rounding allows {trial.tolerance[coordinate]:.1g}."
    )


def _where(trial: ReplayedCall) -> str:
    """A sentence on the paths, steps and coordinates that are wrong. Empty if all of them are."""
    places = []
    for axis, name in enumerate(("path", "step", "coordinate")):
        if name == "step" and not trial.stepwise:
            continue
        other_axes = tuple({0, 1, 2} - {axis})
        is_wrong = np.asarray(trial.wrong.any(axis=other_axes))
        if not is_wrong.all():
            places.append(_described(name, is_wrong))
    return f" Only in {' and '.join(places)}." if places else ""


def _described(name: str, is_wrong: np.ndarray) -> str:
    """Words such as "the last step" or "steps from 5 on", for the wrong entries of one axis."""
    indices = np.flatnonzero(is_wrong).tolist()
    if indices == [0]:
        return f"the first {name}"
    if indices == [len(is_wrong) - 1]:
        return f"the last {name}"
    if is_wrong[indices[0] :].all():
        return f"{name}s from {indices[0]} on"
    listed = ", ".join(map(str, indices[:_LISTED]))
    more = ", ..." if len(indices) > _LISTED else ""
    return f"{name} {listed}{more} of {len(is_wrong)}"
