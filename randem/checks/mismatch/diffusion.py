"""How a noise term differs from g(t[j], X[j]) dW[j]. An empty text means that no guess fits."""

import numpy as np

from randem.arrays import Array
from randem.checks.mismatch.guesses import common_factor, first_fitting, fits, worst
from randem.observe import diffusions, grids
from randem.observe.replay import Trial
from randem.observe.steps import Mismatch

_MOST_ENTRIES = 2**24  # of g's derivative in all steps: 128 MB for the sake of a guess


def _added(trial: Trial) -> Array:
    """The noise terms that it used, if its drift is right."""
    return trial.seen - trial.expected + trial.kicks


def noise_term(found: Mismatch) -> str:
    trial = found.trial
    (paths, n, d), m = trial.problem.shape, trial.problem.noises
    small = paths * n * d * m * max(d, m) <= _MOST_ENTRIES
    guesses = (_matrix, _place, _extra_term, _factor) if small else (_place, _factor)
    if said := next(filter(None, (guess(trial) for guess in guesses)), ""):
        return said
    if found.stage == "g-time" and trial.problem.tau is None and _differs_by_path(trial):
        return "Its g differs between paths, as if read at a random time."
    if found.stage == "g-drift":  # the fault may be in the drift's part
        return ""
    index = worst(trial)
    return f"Where g dW = {trial.kicks[index]:.9g} belongs, it adds {_added(trial)[index]:.9g}."


def _starts(trial: Trial) -> tuple[Array, Array]:
    """The time and the state at which each step of each path begins."""
    X = trial.X[:, :-1]
    return np.broadcast_to(trial.problem.times[:-1], X.shape[:2]), X


def _factor(trial: Trial) -> str:
    factor = common_factor(trial, _added(trial), trial.kicks)
    return f"g dW is multiplied by {factor:.9g}." if factor and trial.wrong.sum() > 1 else ""


def _matrix(trial: Trial) -> str:
    g = trial.problem.diffusion(*_starts(trial))
    d, m = g.shape[-2:]
    rows, columns, eye = g.sum(axis=-1, keepdims=True), np.arange(m), np.eye(d, m)
    guesses = {
        "No noise is added.": 0 * g,
        "It ignores g, and adds bare increments.": eye,
        "It squares the entries of g.": g**2,
        "It squares the entries of g, and keeps their signs.": g * np.abs(g),
        "It takes the root of each entry of g.": np.abs(g) ** 0.5,
        "It takes the root of each entry of g, and keeps its sign.": np.sign(g) * np.abs(g) ** 0.5,
        "It drops the signs of g.": np.abs(g),
        "It drops the negative entries of g.": g.clip(0),
        "It uses only the diagonal of g.": g * eye,
        "It uses only the first column of g.": g * (columns == 0),
        "It uses only the first d columns of g.": g * (columns < d),
        "It sums each row of g, and gives it one increment.": rows * eye,
        "It uses the first increment for every column.": rows * (columns == 0),
    }
    if d == m:
        guesses |= {"It uses g transposed.": g.mT, "It uses the covariance g g^T for g.": g @ g.mT}
    terms = {name: (guess @ trial.dW[..., None])[..., 0] for name, guess in guesses.items()}
    return first_fitting(trial, _added(trial), terms) or ""


def _place(trial: Trial) -> str:
    g, t, h = trial.problem.diffusion, trial.problem.times[:-1], grids.sizes(trial.problem.times)
    X, push = trial.X[:, :-1], trial.expected
    times = {
        "t[j]": t,
        "t[j + 1]": t + h,
        "t[j] + h / 2": t + h / 2,
        "t[j] + tau[j] h": t + trial.tau * h,
        "t[j - 1]": np.r_[t[0], t[:-1]],
        "times[0]": np.full_like(t, t[0]),
        "t[j] - times[0]": t - t[0],
        "t = 0": 0 * t,
        "the time that equal steps would reach": t[0] + h.mean() * np.arange(len(t)),
        "times[0] + j times the first step": t[0] + h[0] * np.arange(len(t)),
    }
    states = {
        "X[j]": X,
        "X[j] + h f, after the drift's move": X + push,
        "X[j + 1]": trial.X[:, 1:],
        "a prediction of X[j + 1]": X + push + trial.kicks,
        "a prediction of the midpoint": X + (push + trial.kicks) / 2,
        "X[j - 1]": np.concatenate([X[:, :1], X[:, :-1]], axis=1),
        "x0": X[:, :1],
        "the state of the first path": X[:1],
        "x = 0": 0 * X,
    }
    # A stage shows the time or the state, so one of them stays right in each guess.
    places = {name: (when, X) for name, when in times.items()}
    places |= {name: (t, where) for name, where in states.items()}
    added = _added(trial)
    for name, place in places.items():
        there = diffusions.term(g, *place, trial.dW)
        if fits(trial, added, there):
            return f"It reads g at {name}."
        if fits(trial, added, (there + trial.kicks) / 2):
            return f"It averages g at the start of the step and at {name}, as in Heun's method."
    return ""


def _differs_by_path(trial: Trial) -> bool:
    """With g free of x, one matrix should explain a step of all paths."""
    added, dW = _added(trial)[:, 0], trial.dW[:, 0]
    if len(dW) <= dW.shape[1]:
        return False
    rest = added - dW @ np.linalg.lstsq(dW, added)[0]
    return bool((np.abs(rest) > len(dW) * trial.tolerance).any())


def _extra_term(trial: Trial) -> str:
    g, h = trial.problem.diffusion, grids.sizes(trial.problem.times)
    (when, X), dW, eye = _starts(trial), trial.dW, np.eye(g.noises)
    bends = g.jacobian(when, X) @ g(when, X)[:, :, None]  # [..., i, a, b]: g_a' g_b
    squares, steps = dW[..., None] * dW[..., None, :], h[:, None, None] * eye + 0 * dW[..., None]
    integrals = {
        "the Milstein term g'g (dW^2 - h)/2": squares - steps,
        "the Milstein term g'g (dW^2 - h)/2 of each noise": (squares - steps) * eye,
        "the Milstein term g'g dW^2/2 of a Stratonovich equation": squares,
        "the correction g'g h/2 between the two calculi": steps,
    }
    extra = trial.seen - trial.expected
    for name, integral in integrals.items():
        term = np.einsum("pniab,pnab->pni", bends, integral) / 2
        if (factor := common_factor(trial, extra, term)) is not None:
            times = "" if np.isclose(factor, 1) else f"{factor:.6g} times "
            return f"It adds {times}{name}. For a scheme other than Euler's, use --strong-order."
    return ""
