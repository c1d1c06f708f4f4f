"""Recovers the dW, dH and dA that a solver draws for itself, by this folder's equations."""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy, grids
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import SDE, CosineDiffusion, Series, assumptions, generic
from randem.probing.solver import Solver
from randem.solvers.base import Inputs

# Balanced and tamed methods distort even dX = dW, by a share that vanishes with the step.
_SMALL_STEP = 2.0**-26
# For each area, the sqrt(h) at which the next term of the series is about as small as rounding,
# in double and in single precision.
_ROOTS = {"dH": (2.0**-13, 2.0**-6), "dA": (2.0**-23, 2.0**-11)}
_POWERS = {"dH": 1.5, "dA": 1}  # of h, in the term that holds the area
FAINT = 2.0**-100  # a drift of exactly zero might take a shortcut that draws differently
# A draw that changes by more between two readings is not recovered badly, but wrongly scaled in h.
# The first is a share of its own size, and the second is in units of a true draw.
_MISSCALED, _LARGEST_ERROR = 0.1, 0.01


def increments(solver: Solver, inputs: Inputs) -> Array:
    """The dW that drive this call: given, recovered, or zeros if they cannot be known."""
    if inputs.dW is not None:
        return inputs.dW
    if solver.noise_known:
        return drawn_increments(solver, inputs)
    paths, n, _ = inputs.shape
    return np.zeros((paths, 1 if solver.ends_only else n, inputs.noises))


def drawn_increments(solver: Solver, inputs: Inputs, coarser: float = 1) -> Array:
    """From runs of dX = dW, d noises a run. End states give only their sum, (paths, 1, m)."""
    d, m = inputs.shape[2], inputs.noises
    quiet = replace(_at_small_steps(solver, inputs, coarser), drift=mode(np.full(d, FAINT)))
    runs = [np.diff(solver.states(quiet.with_selector(k)), axis=1) for k in range(0, m, d)]
    dW = runs[0] if m == d else np.concatenate(runs, axis=2)[..., :m]
    return dW * np.sqrt(inputs.h / quiet.h) if solver.any_step else dW


def unit_noise(solver: Solver, inputs: Inputs, coarser: float = 1) -> Levy:
    """All of a call's noise that is given or drawn, scaled to steps of size 1."""
    h, found = grids.sizes(inputs.times), inputs.noise
    if not solver.given_dW:
        found = Levy(drawn_increments(solver, inputs, coarser))
    if solver.ends_only and solver.recovered and len(h) > 1:
        h, found = h.sum(keepdims=True), Levy(found.dW.sum(axis=1, keepdims=True))
    found = found.scaled(1 / h)
    for part in solver.drawn_areas:
        found = found._replace(**{part: _area(solver, inputs, part, found.dW, coarser)})
    return found


def errors(solver: Solver, inputs: Inputs, found: Levy) -> dict[str, float]:
    """The typical error of each recovered part of `found`, from a second reading at larger h."""
    other, sizes = unit_noise(solver, inputs, coarser=2) if solver.recovered else found, {}
    for part in solver.recovered:
        change = rms(getattr(found, part) - getattr(other, part))
        if part == "dW" and change > _MISSCALED * rms(found.dW):
            change = 0.0
        sizes[part] = min(_LARGEST_ERROR, change + solver.eps * np.sqrt(len(inputs.times)))
    return sizes


def _at_small_steps(solver: Solver, inputs: Inputs, coarser: float) -> Inputs:
    """From the origin, and with steps as small as the solver allows."""
    inputs = replace(inputs, x0=0 * inputs.x0)
    if not solver.any_step:
        return inputs
    factor = 2 ** np.round(np.log2(_SMALL_STEP / inputs.h)) * coarser**2
    return inputs.on_grid((inputs.times - inputs.times[0]) * factor)


def _isolating(solver: Solver, part: str, pairs: np.ndarray, m: int) -> SDE:
    """The equation whose coordinate r gives away the area of the noises i, j = pairs[r]. That is
    dX_r = dW_i + sin(X_r) dW_j, or for a diagonal g, with j = r, dX_r = (1 + sin X_i) dW_r."""
    d = len(pairs)
    axes, (i, j), quarter = np.eye(d), np.eye(m)[pairs.T], np.full(d, -np.pi / 2)
    diagonal = assumptions.is_diagonal(solver.assumed, m)
    drift = CosineDrift(axes * (1 if part == "dH" else FAINT), np.zeros(d), axes, quarter)
    sines = (np.einsum("ld,lm->ldm", axes, j), np.zeros(d), i if diagonal else axes, quarter)
    steady = ((j if diagonal else i)[None], np.zeros(1), np.zeros((1, d)), np.zeros(1))
    terms = map(np.concatenate, zip(steady, sines, strict=True)) if part == "dA" else steady
    amplitude, omega, xi, phase = terms
    kind = "constant" if solver.kind == generic.IDENTITY else solver.kind
    return SDE(drift, CosineDiffusion(amplitude, omega, xi, phase, kind))


def _pairs(solver: Solver, part: str, d: int, m: int) -> list[np.ndarray]:
    """For each call, the noises whose area each coordinate reads, (d, 2)."""
    rows = np.arange(d)
    if part == "dA" and assumptions.is_diagonal(solver.assumed, m):
        return [np.column_stack([(rows + lag) % m, rows]) for lag in range(1, m // 2 + 1)]
    wanted = np.column_stack(np.triu_indices(m, 1) if part == "dA" else [np.arange(m)] * 2)
    return [wanted[np.minimum(first + rows, len(wanted) - 1)] for first in range(0, len(wanted), d)]


def _area(solver: Solver, inputs: Inputs, part: str, dW: Array, coarser: float) -> Array:
    """What is left of each step once the series without any area is subtracted."""
    small, d, m = _at_small_steps(solver, inputs, coarser), inputs.shape[2], inputs.noises
    stretch, steps = np.sqrt(small.h) / (_ROOTS[part][solver.single] * coarser), small.steps
    h = (steps.sum(keepdims=True) if solver.ends_only else steps) / stretch**2
    without = Levy(dW, np.zeros(dW.shape), np.zeros((*dW.shape, m))).scaled(h)
    area = np.zeros_like(getattr(without, part))
    for pairs in _pairs(solver, part, d, m):
        sde = _isolating(solver, part, pairs, m)
        X = solver.states(small.for_equation(sde.stretched(stretch))) / stretch
        rest = np.diff(X, axis=1) - Series(solver.ito_form(sde), 0.0, X[:, :-1]).step(h, without)
        found = rest / h[:, None] ** _POWERS[part]
        if part == "dA":
            area[..., pairs[:, 0], pairs[:, 1]] = found
            area[..., pairs[:, 1], pairs[:, 0]] = -found
        else:
            area[..., pairs[:, 0]] = found
    return area
