"""How a noise term differs from g(t[j], X[j]) dW[j]. An empty text means that no guess fits."""

import numpy as np

from randem.arrays import Array
from randem.replay.comparison import ReplayedCall
from randem.replay.search import Mismatch

_MOST_ENTRIES = 2**24  # of g's derivative in all steps: 128 MB for the sake of a guess


def noise_term(found: Mismatch) -> str:
    trial = found.trial
    (paths, n, d), m = trial.inputs.shape, trial.inputs.noises
    small = paths * n * d * m * max(d, m) <= _MOST_ENTRIES
    guesses = (_matrix, _place, _extra_term, _factor) if small else (_place, _factor)
    if said := next(filter(None, (guess(trial) for guess in guesses)), ""):
        return said
    if found.part == "g-time" and trial.inputs.tau is None and _differs_by_path(trial):
        return "Its g differs between paths, as if read at a random time."
    if found.part == "g-drift":  # the fault may be in the drift's part
        return ""
    index = trial.worst
    return f"Where g dW = {trial.noise_terms[index]:.9g} belongs, it adds {trial.added[index]:.9g}."


def _starts(trial: ReplayedCall) -> tuple[Array, Array]:
    """The time and the state at which each step of each path begins."""
    X = trial.X[:, :-1]
    return np.broadcast_to(trial.inputs.times[:-1], X.shape[:2]), X


def _factor(trial: ReplayedCall) -> str:
    factor = trial.common_factor(trial.added, trial.noise_terms)
    return f"g dW is multiplied by {factor:.9g}." if factor and trial.wrong.sum() > 1 else ""


def _matrix(trial: ReplayedCall) -> str:
    g = trial.inputs.diffusion(*_starts(trial))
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
    return trial.first_fitting(trial.added, terms)


def _place(trial: ReplayedCall) -> str:
    g, t, h = trial.inputs.diffusion, trial.inputs.times[:-1], trial.inputs.steps
    times = {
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
    # The equation shows the time or the state, so one of them stays right in each guess.
    places = {name: (when, trial.X[:, :-1]) for name, when in times.items()}
    places |= {name: (t, where) for name, where in trial.mistaken_states().items()}
    for name, place in places.items():
        there = g.times(*place, trial.dW)
        if trial.fits(trial.added, there):
            return f"It reads g at {name}."
        if trial.fits(trial.added, (there + trial.noise_terms) / 2):
            return f"It averages g at the start of the step and at {name}, as in Heun's method."
    return ""


def _differs_by_path(trial: ReplayedCall) -> bool:
    """With g free of x, one matrix should explain a step of all paths."""
    added, dW = trial.added[:, 0], trial.dW[:, 0]
    if len(dW) <= dW.shape[1]:
        return False
    rest = added - dW @ np.linalg.lstsq(dW, added)[0]
    return bool((np.abs(rest) > len(dW) * trial.tolerance).any())


def _extra_term(trial: ReplayedCall) -> str:
    g, h = trial.inputs.diffusion, trial.inputs.steps
    (when, X), dW, eye = _starts(trial), trial.dW, np.eye(g.noises)
    L_g = g.jacobian(when, X) @ g(when, X)[:, :, None]  # [..., i, a, b]: g_a' g_b
    squares, steps = dW[..., None] * dW[..., None, :], h[:, None, None] * eye + 0 * dW[..., None]
    integrals = {
        "the Milstein term g'g (dW^2 - h)/2": squares - steps,
        "the Milstein term g'g (dW^2 - h)/2 of each noise": (squares - steps) * eye,
        "the Milstein term g'g dW^2/2 of a Stratonovich equation": squares,
        "the correction g'g h/2 between the two calculi": steps,
    }
    extra = trial.seen - trial.expected
    for name, integral in integrals.items():
        term = np.einsum("pniab,pnab->pni", L_g, integral) / 2
        if (factor := trial.common_factor(extra, term)) is not None:
            times = "" if np.isclose(factor, 1) else f"{factor:.6g} times "
            return f"It adds {times}{name}. For a scheme other than Euler's, use --strong-order."
    return ""
