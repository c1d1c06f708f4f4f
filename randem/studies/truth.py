"""The solution of a user's equation on given Brownian paths: exact, or from a much finer run."""

from typing import NamedTuple

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arrays import Array
from randem.equations.model import Model
from randem.options import ITO
from randem.studies import reference, taylor

# These many times the steps leave an eighth of the error of a solver that is as good as the
# reference. A coarse study can afford more, which is why fewer steps mend a coarse reference.
COMMUTING_REFINEMENT, GENERAL_REFINEMENT = 4, 8
LEAST_FINE_STEPS = 4096
_CHUNK_VALUES = 2**17  # of fine areas at a time, which stay in cache
_DOUBT_PATHS = 256  # give the reference's own error to about a tenth
# The error of a run is its gap to one half as fine, divided by 2^order - 1. Gaps show the order
# only roughly, so it is taken to lie between about 0.14 and 1.
_GAINS = (0.1, 1.0)


class Truth(NamedTuple):
    states: Array  # (paths, n + 1, d); NaN or huge from where a path is lost
    levy: Levy  # the noise that drove it, on the same grid
    doubt: float = 0.0  # its own error in L^2, if that was asked for


def refinement(model: Model, n: int, finest: int) -> int:
    """Fine steps in each of n, for a study up to `finest` steps. It can be halved twice."""
    commutes = model.noise != "general" or model.noises == 1
    least = COMMUTING_REFINEMENT if commutes else GENERAL_REFINEMENT
    wanted = max(LEAST_FINE_STEPS, least * finest)
    return 4 * -(-wanted // (4 * n))


def first_paths(levy: Levy, paths: int) -> Levy:
    return Levy(*(part[:paths] for part in levy))


def solution(
    model: Model, x0: Array, dW: Array, factor: int, rng: np.random.Generator, doubt: bool
) -> Truth:
    times = model.grid(dW.shape[1])
    if model.exact is not None:
        W = noise.path(dW)
        states = [model.exact(t, model.x0, W[:, j]) for j, t in enumerate(times) if j]
        return Truth(np.stack([x0, *states], axis=1), areas.draw(dW, times, rng))
    if model.compiled:
        X, own_error = reference.solution(model.drift, x0, times, dW, rng, doubt)
        return Truth(X, areas.draw(dW, times, rng), own_error)
    return fine_run(model, x0, dW, factor, rng, doubt)


def fine_run(
    model: Model, x0: Array, dW: Array, factor: int, rng: np.random.Generator, doubt: bool
) -> Truth:
    """Brownian bridges split each step in `factor`, and the fine areas add up to the coarse ones.

    With `doubt`, runs a half and a quarter as fine show its own error.
    """
    paths, n, m = dW.shape
    times, drift = model.grid(n), model.drift_in(ITO)
    levy = Levy(dW, np.empty_like(dW), np.empty((paths, n, m, m)))
    starts = {1: x0, 2: x0[:_DOUBT_PATHS], 4: x0[:_DOUBT_PATHS]} if doubt else {1: x0}
    runs = {join: np.repeat(x[:, None], n + 1, axis=1) for join, x in starts.items()}
    span = max(1, _CHUNK_VALUES // (paths * factor * m * m))
    for start in range(0, n, span):
        stop = min(n, start + span)
        grid = np.linspace(times[start], times[stop], (stop - start) * factor + 1)
        moves = noise.refine(dW[:, start:stop], times[1] - times[0], factor, rng)
        fine = areas.draw(moves, grid, rng)
        _, levy.dH[:, start:stop], levy.dA[:, start:stop] = areas.coarsen(fine, factor)
        for join, X in runs.items():
            joined = fine if join == 1 else areas.coarsen(first_paths(fine, len(X)), join)
            states = taylor.solve(model, drift, X[:, start], grid[::join], joined, rng)
            X[:, start : stop + 1] = states[:, :: factor // join]
    return Truth(runs[1], levy, _own_error(*runs.values()) if doubt else 0.0)


def _own_error(full: Array, half: Array, quarter: Array) -> float:
    near, far = distance(full[: len(half)], half), distance(half, quarter)
    return near / np.clip(far / near - 1, *_GAINS) if 0 < near < np.inf else near


def distance(X: Array, Y: Array) -> float:
    """The root mean square of the largest gap, over the paths that both runs keep."""
    gaps = np.linalg.norm(X - Y, axis=2).max(axis=1)
    kept = gaps[np.isfinite(gaps)]
    return float(np.sqrt(np.mean(kept**2))) if len(kept) else np.inf
