"""`step.replay`. A mismatch's stage says which part of a step is wrong, and its numbers how."""

import numpy as np

from randem.arrays import Array
from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, passed
from randem.observe.replay import Trial, contribution
from randem.observe.steps import Mismatch, Replayed, replayed
from randem.options import SCHEMES

_SAME_TAU = 1e-6  # offsets this close are one and the same in a message
_GUESS_ROOM = 4  # tolerances: a guess at the fault rounds too, and so does the fit of its factor
_CHANCE_MATCH = 0.01  # the highest chance of a coincidence at which a value's source is named
_STAGES = {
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
        "The drift is read at the wrong time.",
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
}


@Check("step.replay", SCHEMES, replayed, premises=["interface.output"])
def replay(steps: Replayed, level: float) -> Finding:
    if found := steps.mismatch:
        return Finding(Verdict.FAIL, _explain(found), counterexample=found.smallest.to_data())
    trials, first = steps.matched, steps.matched[0]
    paths, n, d = np.max([trial.problem.shape for trial in trials], axis=0)
    share = (first.tolerance / abs(first.expected).max(axis=(0, 1))).min()
    what = "steps" if first.stepwise else "end states"
    return passed(
        f"All {sum(trial.seen[..., 0].size for trial in trials):,} {what} of {len(trials)} "
        "problems match the scheme to rounding.",
        sensitivity=f"a drift wrong by {share:.0e} of its size, at shapes up to {paths:,} paths, "
        f"{n:,} steps and {d} coordinates",
    )


def position(tau: float, blur: float) -> str:
    """Where in a step a constant tau lies."""
    for value, name in ((0, "the left end"), (0.5, "the midpoint"), (1, "the right end")):
        if abs(tau - value) <= blur + _SAME_TAU:
            return f"{name} of each step"
    return f"t[j] + {tau:.4g} h in each step"


def _explain(found: Mismatch) -> str:
    stage, trial, case = found.stage, found.trial, found.smallest
    detail = f"It is off by up to {np.abs(trial.X[:, 0] - trial.problem.x0).max():.3g}."
    if stage != "start":
        how = {"increment": _increment, "drift": _drift, "time": _time, "state": _state}.get(stage)
        detail = (how(found) if how and trial.stepwise else "") or _gap(trial)
        detail += _where(trial)
        if trial.problem.shape != (case.paths, case.n, case.drift.dim):
            detail += " Seen with n={1}, d={2}, paths={0}.".format(*trial.problem.shape)
    what, fix = _STAGES[stage]
    when = "t[j] + tau[j] * h" if found.randomised else "t[j]"
    return f"{what} {detail}\n{fix.format(when=when)}\nSmallest case{found.manner}: {case}."


def _worst(trial: Trial) -> tuple[int, ...]:
    gaps = np.abs(trial.seen - trial.expected) * trial.wrong
    return tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))


def _gap(trial: Trial) -> str:
    index = _worst(trial)
    return (
        f"The state is off by {trial.seen[index] - trial.expected[index]:.3g}, where rounding "
        f"allows {trial.tolerance[index[2]]:.1g}."
    )


def _where(trial: Trial) -> str:
    parts = []
    for axis, name in enumerate(("path", "step", "coordinate")):
        hit = np.asarray(trial.wrong.any(axis=tuple({0, 1, 2} - {axis})))
        first, *_ = found = np.flatnonzero(hit).tolist()
        if hit.all() or (axis == 1 and not trial.stepwise):
            continue
        if len(found) == 1 and first in (0, len(hit) - 1):
            parts.append(f"the {'last' if first else 'first'} {name}")
        elif hit[first:].all():
            parts.append(f"{name}s from {first} on")
        else:
            more = ", ..." if found[4:] else ""
            parts.append(f"{name} {', '.join(map(str, found[:4]))}{more} of {len(hit)}")
    return f" Only in {' and '.join(parts)}." if parts else ""


def _fits(trial: Trial, seen: Array, guess: Array) -> bool:
    """The guess reproduces every wrong value."""
    return bool((np.abs(seen - guess) <= _GUESS_ROOM * trial.tolerance)[trial.wrong].all())


def _factor(trial: Trial, seen: Array, expected: Array) -> float | None:
    a, b = seen[trial.wrong], expected[trial.wrong]
    factor = float(a @ b / (b @ b)) if b.any() else 1.0
    return factor if _fits(trial, seen, factor * expected) else None


def _source(value: float, among: Array, tolerance: float) -> list[int] | None:
    """The one index at which `among` holds this value."""
    found = np.argwhere(np.abs(among - value) <= tolerance)
    return found[0].tolist() if len(found) == 1 and tolerance * among.size < _CHANCE_MATCH else None


def _increment(found: Mismatch) -> str:
    trial = found.trial
    moves, dW, h, index = trial.seen + trial.dW, trial.dW, trial.problem.h, _worst(trial)
    if _fits(trial, trial.X[:, 1:], dW) or _fits(trial, trial.X[:, 1:], dW.cumsum(axis=1)):
        return "The state is overwritten by the noise, or x0 is lost."
    if _fits(trial, moves, 0 * dW):
        return "No noise is added."
    if trial.problem.dW is None:
        return "Under one seed, its noise changes with the start point or when the drift is zero."
    if (factor := _factor(trial, moves, dW)) is not None and trial.wrong.sum() > 1:
        again = ", which is sqrt(h): dW is already scaled" if np.isclose(factor, h**0.5) else ""
        return f"dW is multiplied by {factor:.9g}{again}."
    if (source := _source(moves[index], dW, trial.tolerance[index[2]])) is not None:
        return f"Where dW{list(index)} belongs, it adds dW{source}."
    return f"Where dW{list(index)} = {dW[index]:.9g} belongs, it adds {moves[index]:.9g}."


def _drift(found: Mismatch) -> str:
    trial = found.trial
    n, h, index = trial.problem.shape[1], trial.problem.h, _worst(trial)
    values, seen, i = trial.expected[0, 0] / h, trial.seen[index] / h, index[2]
    if _fits(trial, trial.seen, 0 * trial.seen):
        return "The drift is left out."
    if (factor := _factor(trial, trial.seen, trial.expected)) is not None:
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
    if (source := _source(seen, values, trial.tolerance[i] / h)) is not None:
        return f"Coordinate {i} gets the drift of coordinate {source[0]}."
    return f"A drift of {values[i]:.12g} acts as {seen:.12g}: is it clipped, tamed or rounded?"


def _time(found: Mismatch) -> str:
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
    if (source := _source(tau[index], trial.tau, blur)) not in (None, place):
        return f"Where tau{place} belongs, it uses tau{source}."
    return f"Given tau{place} = {trial.tau[index]:.9g}, it uses {tau[index]:.9g}."


def _state(found: Mismatch) -> str:
    trial = found.trial
    X, dW, now = trial.X[:, :-1], trial.dW, trial.expected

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
    fitting = [name for name, guess in guesses.items() if _fits(trial, trial.seen, guess)]
    return f"It reads the drift at {fitting[0]}." if fitting else ""
