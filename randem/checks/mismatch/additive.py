"""How a step is wrong that fails even with g = I. An empty text means that no guess fits."""

import numpy as np

from randem.arrays import Array
from randem.checks.mismatch.guesses import common_factor, first_fitting, fits, source_of, worst
from randem.observe import grids
from randem.observe.replay import contribution
from randem.observe.steps import Mismatch

_SAME_TAU = 1e-6  # offsets this close are one and the same in a message


def position(tau: float, blur: float) -> str:
    """Where in a step a constant tau lies."""
    for value, name in ((0, "the left end"), (0.5, "the midpoint"), (1, "the right end")):
        if abs(tau - value) <= blur + _SAME_TAU:
            return f"{name} of each step"
    return f"t[j] + {tau:.4g} h in each step"


def increment(found: Mismatch) -> str:
    trial = found.trial
    moves, dW, h, index = trial.seen + trial.kicks, trial.kicks, trial.problem.h, worst(trial)
    if fits(trial, trial.X[:, 1:], dW) or fits(trial, trial.X[:, 1:], dW.cumsum(axis=1)):
        return "The state is overwritten by the noise, or x0 is lost."
    if fits(trial, moves, 0 * dW):
        return "No noise is added."
    if trial.problem.dW is None:
        return "Under one seed, its noise changes with the start point or when the drift is zero."
    if (factor := common_factor(trial, moves, dW)) is not None and trial.wrong.sum() > 1:
        again = ", which is sqrt(h): dW is already scaled" if np.isclose(factor, h**0.5) else ""
        return f"dW is multiplied by {factor:.9g}{again}."
    if (source := source_of(moves[index], dW, trial.tolerance[index[2]])) is not None:
        return f"Where dW{list(index)} belongs, it adds dW{source}."
    return f"Where dW{list(index)} = {dW[index]:.9g} belongs, it adds {moves[index]:.9g}."


def drift(found: Mismatch) -> str:
    trial = found.trial
    n, index = trial.problem.shape[1], worst(trial)
    h = grids.sizes(trial.problem.times)[index[1]]
    values, seen, i = trial.expected[0, index[1]] / h, trial.seen[index] / h, index[2]
    if fits(trial, trial.seen, 0 * trial.seen):
        return "The drift is left out."
    if (factor := common_factor(trial, trial.seen, trial.expected)) is not None:
        slips = {
            "h = 1 / n, whatever the interval's length": 1 / (n * h),
            "dividing the interval by n + 1": n / (n + 1),
            "dividing the interval by n - 1": n / max(n - 1, 1e-9),
            "a missing factor h": 1 / h,
            "sqrt(h) in place of h": h**-0.5,
            "the wrong sign": -1.0,
        }
        named = [name for name, value in slips.items() if np.isclose(factor, value) and value != 1]
        return f"h times the drift is multiplied by {factor:.12g}" + (
            f", as from {named[0]}." if named else "."
        )
    if (source := source_of(seen, values, trial.tolerance[i] / h)) is not None:
        return f"Coordinate {i} gets the drift of coordinate {source[0]}."
    return f"A drift of {values[i]:.12g} acts as {seen:.12g}: is it clipped, tamed or rounded?"


def time(found: Mismatch) -> str:
    trial, given = found.trial, found.trial.problem.tau
    (tau, last), blur = (clock.tau for clock in found.clocks), 2 * found.clocks[1].blur + _SAME_TAU
    if np.abs(tau - last).max() > blur:
        return "The coordinates read it at different times, each with a tau of its own."
    if np.ptp(tau) <= blur and tau.size > 1:
        ignored = "" if given is None else ", and ignores the tau it is given"
        return f"It reads the drift at {position(tau.mean(), blur)}{ignored}."
    if tau.min() < -blur or tau.max() > 1 + blur:
        return (
            f"It reads outside the step: tau runs from {tau.min():.4g} to {tau.max():.4g}. Is it "
            "drawn from [0, 1) and scaled by h, and does the time count from times[0]?"
        )
    if trial.blur is not None:
        return "No single time explains a step, as if it averaged several readings."
    if not found.randomised:
        if np.ptp(tau, axis=0).max() <= blur:
            return (
                f"Its offset into the step moves between {tau.min():z.4f} h and {tau.max():.4f} h."
            )
        return "Its tau varies. For the randomised scheme, use --claim randomised-euler."
    index = np.unravel_index(np.abs(tau - trial.tau).argmax(), tau.shape)
    place = list(map(int, index))
    if np.abs(tau + trial.tau - 1).max() <= blur:
        return "It uses 1 - tau for the tau it is given."
    if (source := source_of(tau[index], trial.tau, blur)) not in (None, place):
        return f"Where tau{place} belongs, it uses tau{source}."
    return f"Given tau{place} = {trial.tau[index]:.9g}, it uses {tau[index]:.9g}."


def state(found: Mismatch) -> str:
    trial = found.trial
    X, dW, now = trial.X[:, :-1], trial.kicks, trial.expected

    def at(states: Array) -> Array:
        return contribution(trial.problem, trial.tau, np.broadcast_to(states, X.shape))

    after = at(X + now + dW)
    guesses = {
        "X[j] + dW[j], after the noise is added": at(X + dW),
        "X[j + 1], the end of the step": at(trial.X[:, 1:]),
        "a prediction of X[j + 1]": after,
        "X[j - 1], one step late": at(np.concatenate([X[:, :1], X[:, :-1]], axis=1)),
        "x0 in every step": at(X[:, :1]),
        "X[j] without its noise": at(X - dW.cumsum(axis=1) + dW),
        "X[j] + dW[j] / 2": at(X + dW / 2),
        "X[j] and at a prediction of X[j + 1], as in Heun's method": (now + after) / 2,
        "the state of the first path": at(X[:1]),
        "the mean state of all paths": at(X.mean(axis=0)),
        "the state with its coordinates reversed": at(X[..., ::-1]),
        "x = 0": at(0 * X),
    }
    name = first_fitting(trial, trial.seen, guesses)
    return f"It reads the drift at {name}." if name else ""


def uneven(found: Mismatch) -> str:
    """A slip that equal steps would hide."""
    trial = found.trial
    problem, X, h = trial.problem, trial.X[:, :-1], grids.sizes(trial.problem.times)
    t, guesses = problem.times[:-1], dict[str, Array]()

    def step(size: Array, when: Array) -> Array:
        return size[:, None] * problem.drift(when, X)

    for name, size in grids.slips(h).items():
        counted = t[0] + size.cumsum() - size
        scaled = trial.kicks * (np.sqrt(size / h)[:, None] - 1)
        guesses |= {
            f"It takes the size of {name} for h.": step(size, t + trial.tau * size),
            f"It multiplies the drift by the size of {name}.": step(size, t + trial.tau * h),
            f"It multiplies tau by the size of {name}.": step(h, t + trial.tau * size),
            f"Its clock advances by the size of {name}.": step(h, counted + trial.tau * h),
            f"Its clock and tau go by the size of {name}.": step(h, counted + trial.tau * size),
            f"The noise's size follows {name}.": trial.expected + scaled,
        }
    return first_fitting(trial, trial.seen, guesses) or ""
