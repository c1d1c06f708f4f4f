"""Guesses at how a step is wrong that fails even with g = I.

Each function takes a mismatch of one part of the step, and tries the usual slips on its trial. It
returns a sentence for the message, or an empty text if no guess fits. None decides a verdict.
"""

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.replay.comparison import ReplayedCall, contribution
from randem.replay.mismatch import Mismatch

_SAME_TAU = 1e-6  # offsets this close are one and the same in a message
_CHANCE_MATCH = 0.01  # the highest chance of a coincidence at which a value's source is named


def position(tau: float, error: float) -> str:
    """Where in a step a constant tau lies, in words."""
    for value, name in ((0, "the left end"), (0.5, "the midpoint"), (1, "the right end")):
        if abs(tau - value) <= error + _SAME_TAU:
            return f"{name} of each step"
    return f"t[j] + {tau:.4g} h in each step"


def _source_of(value: float, among: Array, tolerance: float) -> list[int] | None:
    """The one index at which `among` holds this value, unless that could be a coincidence."""
    matches = np.argwhere(np.abs(among - value) <= tolerance)
    chance = tolerance * among.size  # roughly, for values of about the size 1
    if len(matches) == 1 and chance < _CHANCE_MATCH:
        return matches[0].tolist()
    return None


def wrong_increment(mismatch: Mismatch) -> str:
    """How the noise enters wrongly, though the drift is zero."""
    trial = mismatch.trial
    added = trial.noise_added
    dW = trial.noise_terms
    states = trial.X[:, 1:]
    if trial.fits(states, dW) or trial.fits(states, dW.cumsum(axis=1)):
        return "The state is overwritten by the noise, or x0 is lost."
    if trial.fits(added, 0 * dW):
        return "No noise is added."
    if trial.inputs.dW is None:
        return "Under one seed, its noise changes with the start point or when the drift is zero."

    factor = trial.common_factor(added, dW)
    if factor is not None and trial.wrong.sum() > 1:  # some factor fits any single value
        if np.isclose(factor, trial.inputs.h**0.5):
            return f"dW is multiplied by {factor:.9g}, which is sqrt(h): dW is already scaled."
        return f"dW is multiplied by {factor:.9g}."

    worst = trial.worst
    _, _, coordinate = worst
    source = _source_of(added[worst], dW, trial.tolerance[coordinate])
    if source is not None:
        return f"Where dW{list(worst)} belongs, it adds dW{source}."
    return f"Where dW{list(worst)} = {dW[worst]:.9g} belongs, it adds {added[worst]:.9g}."


def wrong_size(mismatch: Mismatch) -> str:
    """How h f is wrong, though the drift is constant."""
    trial = mismatch.trial
    _, step, coordinate = trial.worst
    h = trial.inputs.steps[step]
    if trial.fits(trial.drifted, 0 * trial.drifted):
        return "The drift is left out."

    factor = trial.common_factor(trial.drifted, trial.expected)
    if factor is not None:
        slip = _slip_with_factor(factor, trial.inputs.shape[1], h)
        cause = f", as from {slip}" if slip else ""
        return f"h times the drift is multiplied by {factor:.12g}{cause}."

    drift = trial.expected[0, step] / h
    acts_as = trial.drifted[trial.worst] / h
    source = _source_of(acts_as, drift, trial.tolerance[coordinate] / h)
    if source is not None:
        return f"Coordinate {coordinate} gets the drift of coordinate {source[0]}."
    return (
        f"A drift of {drift[coordinate]:.12g} acts as {acts_as:.12g}: is it clipped, tamed or "
        "rounded?"
    )


def _slip_with_factor(factor: float, n: int, h: float) -> str | None:
    """The usual slip that multiplies h f by this factor, in n steps of the size h."""
    factors = {
        "h = 1 / n, whatever the interval's length": 1 / (n * h),
        "dividing the interval by n + 1": n / (n + 1),
        "dividing the interval by n - 1": n / max(n - 1, 1e-9),
        "a missing factor h": 1 / h,
        "sqrt(h) in place of h": h**-0.5,
        "the wrong sign": -1.0,
    }
    for slip, its_factor in factors.items():
        if its_factor != 1 and np.isclose(factor, its_factor):
            return slip
    return None


def wrong_time(mismatch: Mismatch) -> str:
    """At which wrong time the drift is read, from the tau that the solver was seen to use."""
    trial = mismatch.trial
    first_coordinate, last_coordinate = mismatch.taus
    tau = first_coordinate.tau
    error = 2 * last_coordinate.error + _SAME_TAU  # the last has the larger error of the two
    if np.abs(tau - last_coordinate.tau).max() > error:
        return "The coordinates read it at different times, each with a tau of its own."
    if np.ptp(tau) <= error and tau.size > 1:
        ignored = "" if trial.inputs.tau is None else ", and ignores the tau it is given"
        return f"It reads the drift at {position(tau.mean(), error)}{ignored}."
    if tau.min() < -error or tau.max() > 1 + error:
        return (
            f"It reads outside the step: tau runs from {tau.min():.4g} to {tau.max():.4g}. Is it "
            "drawn from [0, 1) and scaled by h, and does the time count from times[0]?"
        )
    if trial.tau_error is not None:  # the replay has failed with the solver's own tau
        return "No single time explains a step, as if it averaged several readings."
    if mismatch.randomised:
        return _misused_tau(trial, tau, error)
    is_alike_on_all_paths = np.ptp(tau, axis=0).max() <= error
    if is_alike_on_all_paths:
        return f"Its offset into the step runs from {tau.min():z.4f} h to {tau.max():.4f} h."
    return "Its tau varies. For the randomised scheme, use --claim randomised-euler."


def _misused_tau(trial: ReplayedCall, used: Array, error: float) -> str:
    """How the tau that a solver `used` differs from the one that it was given."""
    if np.abs(used + trial.tau - 1).max() <= error:
        return "It uses 1 - tau for the tau it is given."
    worst = np.unravel_index(np.abs(used - trial.tau).argmax(), used.shape)
    place = list(map(int, worst))
    source = _source_of(used[worst], trial.tau, error)
    if source is not None and source != place:
        return f"Where tau{place} belongs, it uses tau{source}."
    return f"Given tau{place} = {trial.tau[worst]:.9g}, it uses {used[worst]:.9g}."


def wrong_state(mismatch: Mismatch) -> str:
    """At which wrong state the drift is read, alone or averaged with the right one."""
    trial = mismatch.trial
    for name, states in trial.mistaken_states().items():
        there = contribution(trial.inputs, trial.tau, np.broadcast_to(states, trial.drifted.shape))
        if trial.fits(trial.drifted, there):
            return f"It reads the drift at {name}."
        if trial.fits(trial.drifted, (trial.expected + there) / 2):
            return f"It reads the drift at X[j] and at {name}, as in Heun's method."
    return ""


def assumes_equal_steps(mismatch: Mismatch) -> str:
    """Where a step on an uneven grid takes the size of another step for its own."""
    trial = mismatch.trial
    X = trial.X[:, :-1]
    t = trial.inputs.times[:-1]
    h = trial.inputs.steps
    tau = trial.tau

    def drift_part(weight: Array, when: Array) -> Array:
        return weight[:, None] * trial.inputs.drift(when, X)

    guesses: dict[str, Array] = {}
    for name, size in grids.mistaken_sizes(h).items():
        wrong_clock = t[0] + size.cumsum() - size
        excess_noise = trial.noise_terms * (np.sqrt(size / h)[:, None] - 1)
        guesses |= {
            f"It takes the size of {name} for h.": drift_part(size, t + tau * size),
            f"It multiplies the drift by the size of {name}.": drift_part(size, t + tau * h),
            f"It multiplies tau by the size of {name}.": drift_part(h, t + tau * size),
            f"Its clock advances by the size of {name}.": drift_part(h, wrong_clock + tau * h),
            f"Its clock and tau go by the size of {name}.": drift_part(h, wrong_clock + tau * size),
            f"The noise's size follows {name}.": trial.expected + excess_noise,
        }
    return trial.first_fitting(trial.drifted, guesses)
