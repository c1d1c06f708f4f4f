"""Recovers the dW, dH and dA that a solver draws for itself.

The call is repeated with its seed and its shape, and so with its draws, on an equation that
isolates one of them. On dX = dW the steps are the increments. An area is what is left of a step
once the Itô-Taylor series without that area is subtracted.

Several functions take `coarser`, a factor on sqrt(h). A second reading at coarser steps shows how
large the error of the first is.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy, grids
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import SDE, CosineDiffusion, Series, assumptions, generic
from randem.probing.solver import Solver
from randem.solvers.inputs import Inputs

FAINT = 2.0**-100  # a coefficient of exactly zero might take a shortcut that draws differently

# Balanced and tamed methods distort even dX = dW, by a share that vanishes with the step.
_SMALL_STEP = 2.0**-26
# For each area, the sqrt(h) at which the next term of the series is about as small as rounding.
# A state of the size sqrt(h) rounds by eps sqrt(h), which puts eps / h into dH and eps / sqrt(h)
# into dA. These values are near eps^(1/4) for dH, and eps^(1/2) for dA.
_BEST_ROOT_DOUBLE = {"dH": 2.0**-13, "dA": 2.0**-23}
_BEST_ROOT_SINGLE = {"dH": 2.0**-6, "dA": 2.0**-11}
_POWER_OF_H = {"dH": 1.5, "dA": 1}  # in the term that holds the area
# A dW that changes by more than this share between two readings is not recovered badly, but
# wrongly scaled in h. That is a fault for the checks to find, and no error to allow for.
_MISSCALED_SHARE = 0.1
_LARGEST_ERROR = 0.01  # that is allowed for, in steps of size 1. More would excuse a wrong law
_SINE_PHASE = -np.pi / 2  # cos(x - pi / 2) = sin(x)


def increments(solver: Solver, inputs: Inputs) -> Array:
    """The dW that drive this call: given, recovered, or zeros if they cannot be known."""
    if inputs.dW is not None:
        return inputs.dW
    if solver.noise_known:
        return drawn_increments(solver, inputs)
    paths, n, _ = inputs.shape
    return np.zeros((paths, 1 if solver.ends_only else n, inputs.noises))


def drawn_increments(solver: Solver, inputs: Inputs, coarser: float = 1) -> Array:
    """The dW that the solver draws in this call, (paths, n, m).

    Each run of dX = dW shows d of the m noises. End states give only the sum over all steps,
    (paths, 1, m).
    """
    d = inputs.shape[2]
    m = inputs.noises
    driftless = replace(_at_small_steps(solver, inputs, coarser), drift=mode(np.full(d, FAINT)))
    runs = []
    for first_noise in range(0, m, d):
        X = solver.states(driftless.with_selector(first_noise))
        runs.append(np.diff(X, axis=1))
    dW = runs[0] if m == d else np.concatenate(runs, axis=2)[..., :m]
    if solver.any_step:
        return dW * np.sqrt(inputs.h / driftless.h)
    return dW


def unit_noise(solver: Solver, inputs: Inputs, coarser: float = 1) -> Levy:
    """All of a call's noise, whether given or drawn, scaled to steps of size 1."""
    h = grids.sizes(inputs.times)
    noise = inputs.noise if solver.given_dW else Levy(drawn_increments(solver, inputs, coarser))
    if solver.ends_only and solver.recovered and len(h) > 1:  # the run counts as one long step
        h = h.sum(keepdims=True)
        noise = Levy(noise.dW.sum(axis=1, keepdims=True))
    unit = noise.scaled(1 / h)
    for part in solver.drawn_areas:
        unit = unit._replace(**{part: _area(solver, inputs, part, unit.dW, coarser)})
    return unit


def errors(solver: Solver, inputs: Inputs, unit: Levy) -> dict[str, float]:
    """The typical error of each recovered part of `unit`, which `unit_noise` gave for this call.

    That is its change in a second reading at larger steps, plus rounding.
    """
    if not solver.recovered:
        return {}
    second_reading = unit_noise(solver, inputs, coarser=2)
    rounding = solver.eps * np.sqrt(len(inputs.times))
    by_part = {}
    for part in solver.recovered:
        change = rms(getattr(unit, part) - getattr(second_reading, part))
        if part == "dW" and change > _MISSCALED_SHARE * rms(unit.dW):
            change = 0.0
        by_part[part] = min(_LARGEST_ERROR, change + rounding)
    return by_part


def _at_small_steps(solver: Solver, inputs: Inputs, coarser: float) -> Inputs:
    """The same call from x0 = 0, at steps near _SMALL_STEP * coarser^2 if `any_step` allows."""
    inputs = replace(inputs, x0=0 * inputs.x0)
    if not solver.any_step:
        return inputs
    power_of_two = 2 ** np.round(np.log2(_SMALL_STEP / inputs.h))  # which adds no rounding
    return inputs.on_grid((inputs.times - inputs.times[0]) * (power_of_two * coarser**2))


def _area(solver: Solver, inputs: Inputs, part: str, unit_dW: Array, coarser: float) -> Array:
    """The area "dH" or "dA" of each step, in steps of size 1.

    The solver's own steps may not be free to choose. But on an equation that is stretched by s in
    space, a step h acts as one of h / s^2. So s is chosen to give the step that is best to read.
    """
    d = inputs.shape[2]
    m = inputs.noises
    call = _at_small_steps(solver, inputs, coarser)
    best_root = _BEST_ROOT_SINGLE[part] if solver.single else _BEST_ROOT_DOUBLE[part]
    stretch = np.sqrt(call.h) / (best_root * coarser)
    steps = call.steps.sum(keepdims=True) if solver.ends_only else call.steps
    h = steps / stretch**2

    no_dH = np.zeros(unit_dW.shape)
    no_dA = np.zeros((*unit_dW.shape, m))
    without_areas = Levy(unit_dW, no_dH, no_dA).scaled(h)
    area = np.zeros_like(getattr(without_areas, part))
    for pairs in _pairs_of_each_call(solver, part, d, m):
        sde = _isolating_equation(solver, part, pairs, m)
        X = solver.states(call.for_equation(sde.stretched(stretch))) / stretch
        series = Series(solver.ito_form(sde), 0.0, X[:, :-1])
        remainder = np.diff(X, axis=1) - series.step(h, without_areas)
        entries = remainder / h[:, None] ** _POWER_OF_H[part]
        i, j = pairs.T
        if part == "dA":
            area[..., i, j] = entries
            area[..., j, i] = -entries
        else:
            area[..., i] = entries
    return area


def _pairs_of_each_call(solver: Solver, part: str, d: int, m: int) -> list[np.ndarray]:
    """For each call, the two noises whose area each coordinate reads, (d, 2).

    dH belongs to one noise, which then stands in both columns.
    """
    coordinates = np.arange(d)
    if part == "dA" and assumptions.is_diagonal(solver.assumed, m):
        # Coordinate r has only the noise r, so each call pairs that with one at another lag.
        lags = range(1, m // 2 + 1)
        return [np.column_stack([(coordinates + lag) % m, coordinates]) for lag in lags]
    if part == "dA":
        pairs = np.column_stack(np.triu_indices(m, 1))
    else:
        pairs = np.column_stack([np.arange(m), np.arange(m)])
    last = len(pairs) - 1  # coordinates that are left over read this pair again
    return [pairs[np.minimum(first + coordinates, last)] for first in range(0, len(pairs), d)]


def _isolating_equation(solver: Solver, part: str, pairs: np.ndarray, m: int) -> SDE:
    """The equation whose coordinate r gives away the area of the noises i, j = pairs[r]:

    dX_r = sin(X_r) dt + dW_i       for dH
    dX_r = dW_i + sin(X_r) dW_j     for dA
    dX_r = (1 + sin X_i) dW_r       for dA with a diagonal g, where j = r
    """
    d = len(pairs)
    identity = np.eye(d)
    sine_phases = np.full(d, _SINE_PHASE)
    picks_i, picks_j = np.eye(m)[pairs.T]  # row r is a unit vector, (d, m)
    is_diagonal = assumptions.is_diagonal(solver.assumed, m)

    drift_size = 1 if part == "dH" else FAINT
    drift = CosineDrift(identity * drift_size, np.zeros(d), identity, sine_phases)

    # The diffusion is a sum of terms amplitude * cos(omega t + xi . x + phase). One is constant.
    amplitude = (picks_j if is_diagonal else picks_i)[None]
    xi = np.zeros((1, d))
    phase = np.zeros(1)
    if part == "dA":  # each coordinate gets a sine
        amplitude = np.concatenate([amplitude, np.einsum("ld,lm->ldm", identity, picks_j)])
        xi = np.concatenate([xi, picks_i if is_diagonal else identity])
        phase = np.concatenate([phase, sine_phases])
    omega = np.zeros(len(phase))
    kind = "constant" if solver.kind == generic.IDENTITY else solver.kind
    return SDE(drift, CosineDiffusion(amplitude, omega, xi, phase, kind))
