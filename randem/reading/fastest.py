"""The fastest way to call some code that changes none of its paths.

A loop over thousands of paths is slow. Code that was written for one path often runs on a whole
batch as it is, by broadcasting, and code in JAX can be mapped and compiled. But a batch may also
couple its paths, as through a norm of the state or one draw for all. So each faster reading is
tried on a few paths, and is kept only if the first does not depend on the others. Should a later
call in that way raise, candidate.py repeats it as the code was written.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.code.base import Code
from randem.reading import as_simulator, as_solver, batching, trial_inputs, variants
from randem.reading.candidate import ReadCandidate
from randem.reading.misread import Misread
from randem.reading.reading import JAX, JIT, STATIC, VMAP, Reading
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs

_SAME_STATES = 1e-5  # relative and absolute: above float32's rounding over a few steps
# Code may tell a batch from one state by its length, or mistake an axis of paths for one of as many
# coordinates or noises. So a solver is also tried on batches of these sizes.
_SMALL_BATCHES = (2, 3)

_Trial = tuple[Inputs, Array | None]  # with the states that the code gives for one path a call


def candidate(code: Code, reading: Reading, calling: Calling) -> ReadCandidate:
    """The code under the first faster reading that changes nothing, or else under this one."""
    plain = ReadCandidate(code, reading, calling)
    if not (reading.library == JAX or _may_get_a_batch(reading, calling)):
        return plain
    trials = [
        (inputs, plain.states_or_none(inputs)) for inputs in trial_inputs.with_one_path_apart(plain)
    ]
    if reading.library != JAX and not reading.is_a_simulator:  # JAX compiles for each size
        trials = _with_small_batches(trials)
    for faster_reading in _faster_readings(code, reading, calling):
        with suppress(Exception):
            faster = plain.under(faster_reading)
            if all(_keeps_paths_apart(faster, reading, inputs, X) for inputs, X in trials):
                return faster
    return plain.under(reading)


def is_faster(reading: Reading, than: Reading) -> bool:
    """Whether `reading` is one that `candidate` has chosen in place of the other."""
    return bool(reading.transforms) or reading.batched != than.batched


def _with_small_batches(trials: list[_Trial]) -> list[_Trial]:
    """The trials, and each again with only its first few paths."""
    smaller = [
        (inputs.rows(slice(paths)), None if X is None else X[:paths])
        for inputs, X in trials
        for paths in _SMALL_BATCHES
    ]
    return trials + smaller


def _may_get_a_batch(reading: Reading, calling: Calling) -> bool:
    return not (reading.batched or calling.per_path or calling.adaptive or reading.symbols)


def _faster_readings(code: Code, reading: Reading, calling: Calling) -> Iterator[Reading]:
    """The readings to try, fastest first."""
    if reading.library == JAX:
        yield from _under_jax_transforms(code, reading)
    if _may_get_a_batch(reading, calling):
        yield from _as_batches(code, reading)


def _under_jax_transforms(code: Code, reading: Reading) -> Iterator[Reading]:
    # A trace would freeze any draw that does not come in through an argument.
    if not (reading.noise_role or reading.takes("key", "seed")):
        return
    # It would also freeze any top-level name.
    if not code.top_level.isdisjoint(reading.roles):
        return
    vmap = [] if reading.batched else [VMAP]
    # A solver's loop in Python would be unrolled, and would take longer to compile than to run.
    if reading.traced or reading.one_step or reading.is_a_simulator:
        yield batching.transformed(reading, *vmap, JIT)
        yield batching.transformed(reading, *vmap, JIT, STATIC)
    yield batching.transformed(reading, *vmap)


def _as_batches(code: Code, reading: Reading) -> Iterator[Reading]:
    """The readings under which the code runs on many starts at once."""
    as_a_batch = as_simulator.as_a_batch if reading.is_a_simulator else as_solver.as_a_batch
    for batch in variants.of_the_noise(replace(reading, many_starts=True)):
        with suppress(Misread):
            yield as_a_batch(code, batch)


def _keeps_paths_apart(
    faster: ReadCandidate, plain: Reading, inputs: Inputs, plain_states: Array | None
) -> bool:
    """Whether each path of `faster` is its own. `plain_states` are those of the `plain` reading."""
    X = faster.states(inputs)
    copies_of_the_first = [0] * len(X)

    if inputs.dW is None:
        # Its own draws differ from reading to reading, so it is compared with itself. The first
        # path must not notice where the last starts, and paths from one start must all differ.
        Y = faster.states(replace(inputs, x0=inputs.x0[copies_of_the_first]))
        distinct_paths = {len(np.unique(Y[..., i], axis=0)) for i in range(Y.shape[-1])}
        distinct_paths.discard(1)  # a variable may have no noise
        return np.array_equal(X[0], Y[0]) and distinct_paths == {len(X)}

    if plain.is_scalar and plain.noise_axes == "mn":
        # For one path the code took dW in the shape (1, steps), so it is written with a row for
        # each path. It may make draws of its own beside dW, so it too is compared with itself.
        Y = faster.states(replace(inputs.rows(copies_of_the_first), tau=inputs.tau))
        return np.array_equal(X[0], Y[0])

    if plain_states is None:
        return False
    return np.allclose(X, plain_states, rtol=_SAME_STATES, atol=_SAME_STATES)
