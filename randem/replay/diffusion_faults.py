"""Guesses at how a noise term differs from g(t[j], X[j]) dW[j].

Each guess returns a sentence for the message, or an empty text if it does not fit. None decides a
verdict.
"""

from collections.abc import Callable

import numpy as np

from randem.arrays import Array
from randem.replay.comparison import ReplayedCall
from randem.replay.mismatch import Mismatch

_MOST_ENTRIES = 2**24  # of g's derivative in all steps: 128 MB for the sake of a guess


def wrong_noise_term(mismatch: Mismatch) -> str:
    """The first guess that fits, or else the largest wrong value."""
    trial = mismatch.trial
    for guess in _affordable_guesses(trial):
        sentence = guess(trial)
        if sentence:
            return sentence
    if mismatch.part == "g-time" and trial.inputs.tau is None and _differs_by_path(trial):
        return "Its g differs between paths, as if read at a random time."
    if mismatch.part == "g-drift":  # the fault may be in the drift's part
        return ""
    expected = trial.noise_terms[trial.worst]
    added = trial.noise_added[trial.worst]
    return f"Where g dW = {expected:.9g} belongs, it adds {added:.9g}."


def _affordable_guesses(trial: ReplayedCall) -> list[Callable[[ReplayedCall], str]]:
    """In the order to try them. A large call is spared those that hold g of all steps at once."""
    paths, n, d = trial.inputs.shape
    m = trial.inputs.noises
    if paths * n * d * m * max(d, m) <= _MOST_ENTRIES:
        return [_wrong_matrix, _wrong_place, _extra_term, _wrong_factor]
    return [_wrong_place, _wrong_factor]


def _step_starts(trial: ReplayedCall) -> tuple[Array, Array]:
    """The time and the state at which each step of each path begins."""
    X = trial.X[:, :-1]
    return np.broadcast_to(trial.inputs.times[:-1], X.shape[:2]), X


def _wrong_matrix(trial: ReplayedCall) -> str:
    """The guess that dW is multiplied by another matrix, which is made from g."""
    g = trial.inputs.diffusion(*_step_starts(trial))
    d, m = g.shape[-2:]
    row_sums = g.sum(axis=-1, keepdims=True)
    identity = np.eye(d, m)
    column = np.arange(m)
    matrices = {
        "No noise is added.": 0 * g,
        "It ignores g, and adds bare increments.": identity,
        "It squares the entries of g.": g**2,
        "It squares the entries of g, and keeps their signs.": g * np.abs(g),
        "It takes the root of each entry of g.": np.abs(g) ** 0.5,
        "It takes the root of each entry of g, and keeps its sign.": np.sign(g) * np.abs(g) ** 0.5,
        "It drops the signs of g.": np.abs(g),
        "It drops the negative entries of g.": g.clip(0),
        "It uses only the diagonal of g.": g * identity,
        "It uses only the first column of g.": np.where(column == 0, g, 0.0),
        "It uses only the first d columns of g.": np.where(column < d, g, 0.0),
        "It sums each row of g, and gives it one increment.": row_sums * identity,
        "It uses the first increment for every column.": np.where(column == 0, row_sums, 0.0),
    }
    if d == m:
        matrices["It uses g transposed."] = g.mT
        matrices["It uses the covariance g g^T for g."] = g @ g.mT
    terms = {name: (matrix @ trial.dW[..., None])[..., 0] for name, matrix in matrices.items()}
    return trial.first_fitting(trial.noise_added, terms)


def _wrong_place(trial: ReplayedCall) -> str:
    """The guess that g is read at another time or state, alone or averaged with the right one."""
    t = trial.inputs.times[:-1]
    h = trial.inputs.steps
    j = np.arange(len(t))
    mistaken_times = {
        "t[j + 1]": t + h,
        "t[j] + h / 2": t + h / 2,
        "t[j] + tau[j] h": t + trial.tau * h,
        "t[j - 1]": np.r_[t[0], t[:-1]],
        "times[0]": np.full_like(t, t[0]),
        "t[j] - times[0]": t - t[0],
        "t = 0": 0 * t,
        "the time that equal steps would reach": t[0] + h.mean() * j,
        "times[0] + j times the first step": t[0] + h[0] * j,
    }
    # A guess has a wrong time or a wrong state: the simplest g that fails seldom depends on both.
    places = {name: (time, trial.X[:, :-1]) for name, time in mistaken_times.items()}
    places |= {name: (t, state) for name, state in trial.mistaken_states().items()}
    for name, (time, state) in places.items():
        g_dW = trial.inputs.diffusion.times(time, state, trial.dW)
        if trial.fits(trial.noise_added, g_dW):
            return f"It reads g at {name}."
        if trial.fits(trial.noise_added, (g_dW + trial.noise_terms) / 2):
            return f"It averages g at the start of the step and at {name}, as in Heun's method."
    return ""


def _extra_term(trial: ReplayedCall) -> str:
    """The guess that the step has a multiple of the sum over a and b of g_a' g_b I[a, b] / 2.

    The g_a are the columns of g. In Milstein's method, I[a, b] = dW_a dW_b, less h where a = b.
    """
    g = trial.inputs.diffusion
    t, X = _step_starts(trial)
    dW = trial.dW
    identity = np.eye(g.noises)
    dg_g = g.jacobian(t, X) @ g(t, X)[:, :, None]  # [..., i, a, b]: g_a' g_b
    dW_dW = dW[..., None] * dW[..., None, :]  # (paths, n, m, m)
    h = np.broadcast_to(trial.inputs.steps[:, None, None] * identity, dW_dW.shape)
    integrals = {
        "the Milstein term g'g (dW^2 - h)/2": dW_dW - h,
        "the Milstein term g'g (dW^2 - h)/2 of each noise": (dW_dW - h) * identity,
        "the Milstein term g'g dW^2/2 of a Stratonovich equation": dW_dW,
        "the correction g'g h/2 between the two calculi": h,
    }
    excess = trial.drifted - trial.expected
    for name, integral in integrals.items():
        term = np.einsum("pniab,pnab->pni", dg_g, integral) / 2
        factor = trial.common_factor(excess, term)
        if factor is not None:
            multiple = "" if np.isclose(factor, 1) else f"{factor:.6g} times "
            return f"It adds {multiple}{name}. For a scheme other than Euler's, use --strong-order."
    return ""


def _wrong_factor(trial: ReplayedCall) -> str:
    """The guess that g dW is multiplied by a constant. Some constant fits any single value."""
    factor = trial.common_factor(trial.noise_added, trial.noise_terms)
    if factor and trial.wrong.sum() > 1:
        return f"g dW is multiplied by {factor:.9g}."
    return ""


def _differs_by_path(trial: ReplayedCall) -> bool:
    """Whether no one matrix explains the first step of all paths, as it would for a g free of x."""
    added = trial.noise_added[:, 0]
    dW = trial.dW[:, 0]
    paths, m = dW.shape
    if paths <= m:  # some matrix always fits
        return False
    residuals = added - dW @ np.linalg.lstsq(dW, added)[0]
    return bool((np.abs(residuals) > paths * trial.tolerance).any())
