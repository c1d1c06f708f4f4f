"""Finds a count that gives the substeps between the times of a grid, as in run(times, steps=1000).

Read as the number of steps, such a count would make a run of n steps cost n^2. It shows by having
no effect on the rows of the result, nor on the size of their moves.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.code.base import Code, is_a_number
from randem.reading import simulator_states
from randem.reading.caller import Caller
from randem.reading.misread import Misread
from randem.reading.probes import MORE_STEPS, tiny_run
from randem.reading.reading import Reading
from randem.solvers.how_to_call import Bindings

_FEW = 2  # the fewest substeps at which a fault in their size or their draws can show
_MANY = 16 * _FEW  # if the count set the length of a step, its noise would then be a quarter
_SAME_SIZE = 2  # a factor between two moves' root mean squares: halfway from 1 to 4
_SEEDS = 4  # they give 40 moves, at which that factor is over 4 standard errors


def held_fixed(code: Code, reading: Reading, bound: Bindings) -> Reading:
    """A simulator's reading with few substeps, if its count gives those. Otherwise as it is."""
    if not _has_a_count_beside_a_grid(code, reading, bound):
        return reading
    own_count = code.own(reading.names["n"])
    count = 1 if is_a_number(own_count) and own_count == 1 else _FEW
    try:
        few = _moves(code, _with_the_count(reading, _FEW))
        many = _moves(code, _with_the_count(reading, _MANY))
    except Misread:
        return reading
    if few.shape != many.shape or not few.any(axis=-1).all():
        return reading
    is_same_size = rms(many) / _SAME_SIZE < rms(few) < _SAME_SIZE * rms(many)
    return _with_the_count(reading, count) if is_same_size else reading


def _has_a_count_beside_a_grid(code: Code, reading: Reading, bound: Bindings) -> bool:
    """Whether the code always gets its grid, and a count of which the user has said nothing."""
    names = reading.names
    if not names.keys() >= {"n", "times"} or reading.takes("T", "span", "dt") or reading.noise_role:
        return False
    is_bound = names["n"] in bound.roles or names["n"] in bound.values
    grid = code.parameters.get(names["times"])
    return not is_bound and grid is not None and grid.default is not None


def _with_the_count(reading: Reading, count: int) -> Reading:
    """The reading in which the count has no role, and always this value."""
    return replace(
        reading,
        roles={name: role for name, role in reading.roles.items() if role != "n"},
        bound_values={**reading.bound_values, reading.names["n"]: count},
        own_values={role: value for role, value in reading.own_values.items() if role != "n"},
    )


def _moves(code: Code, reading: Reading) -> Array:
    """The moves (paths, steps, d) of a few tiny runs, from their second row on.

    Raises Misread unless the rows follow the grid. The first may be the start, or may not.
    """
    located, is_near = simulator_states.locate(code, reading, is_guessed=False)
    if not (is_near and located.layout.has_time_axis):
        raise Misread("returns no state for each time of its grid.")
    caller = Caller(code, located)
    runs = [tiny_run(caller, MORE_STEPS, seed=seed).states for seed in range(_SEEDS)]
    return np.diff(np.concatenate(runs)[:, 1:], axis=1)
