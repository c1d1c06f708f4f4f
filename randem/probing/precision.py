"""Signs that a solver computes in float32, though it may return its states as float64."""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.brownian import noise
from randem.drifts.cosine import mode
from randem.probing.solver import DOUBLE, Solver

_LOUD = 2.0**60  # beside a value of this size, a noise of size 1 is lost even in float64


def fits_single(values: Array) -> bool:
    """Whether all values are float32 numbers, of which some use its last four bits.

    Zeros and the numbers of a coarser type are float32 numbers too, but leave those bits empty.
    """
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    last_four_bits = narrow.view(np.uint32) % 16
    return bool((narrow == values).all() and last_four_bits.any())


def rounds_an_input(solver: Solver) -> bool:
    """Whether x0, dW or the drift comes back rounded to float32, as in mixed precision.

    Each is tried alone in one step of size 1, which should end at exactly that input. The values
    are irrational, so that rounding changes them.
    """
    d = solver.dim(3)
    values = np.sqrt([[2], [3], [5], [7]]) * np.ones(d)  # for four paths
    zeros = np.zeros_like(values)
    at_rest = solver.inputs(mode(np.zeros(d)), zeros, solver.grid(1), noise.stream(0))
    if solver.given_dW:
        # Two paths get their value as the start, and two as the increment.
        at_rest = replace(at_rest, dW=np.zeros((4, 1, d)))
        x0 = np.concatenate([values[:2], zeros[2:]])
        dW = np.concatenate([zeros[:2], values[2:]])
        displaced = replace(at_rest, x0=x0, dW=dW[:, None])
    else:
        values = _LOUD * values
        displaced = replace(at_rest, x0=values)
    ends = solver.states(displaced)[:, -1]
    end_under_drift = solver.states(replace(at_rest, drift=mode(values[0])))[0, -1]
    return (
        _is_rounded(ends[:2], values[:2])
        or _is_rounded(ends[2:], values[2:])
        or _is_rounded(end_under_drift, values[0])
    )


def _is_rounded(returned: Array, exact: Array) -> bool:
    """Whether the returned values are the exact ones in float32, and not in float64."""
    is_single = (returned == exact.astype(np.float32)).all()
    return bool(is_single and np.abs(returned / exact - 1).max() > DOUBLE)
