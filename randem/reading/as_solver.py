"""Reads code that takes the drift, and perhaps the diffusion.

The widest shapes are tried first: a vector with a matrix g, then an elementwise g, then a number.
A reading is borne out if the code calls f with its state, takes more steps when it is asked for
more, and returns an array with the shape of its states.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.code.base import Code, is_a_number
from randem.code.signatures import Required
from randem.reading import (
    counts,
    langevin,
    layout_search,
    limits,
    model,
    names,
    own,
    refusals,
    roles,
    variants,
)
from randem.reading.caller import Caller
from randem.reading.layout import Layout
from randem.reading.misread import Misread
from randem.reading.probes import FEWER_STEPS, MORE_STEPS, Probe
from randem.reading.reading import ELEMENTWISE, MATRIX, NUMBER, NUMPY, Reading
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Calling

# Coordinates share one draw if their moves differ by less than this share of the largest. Under a
# shared draw they differ by little more than rounding, and otherwise by about as much as they move.
_SAME_MOVE = 1 / 16


@dataclass
class AsSolver:
    """The form of code that is given its equation's coefficients."""

    code: Code
    calling: Calling
    heading = "If it takes the drift"

    def proposals(self) -> Iterator[Reading]:
        calling = self.calling
        assignments = self._assignments()
        for array_types, assignment in product(variants.array_types(self.code), assignments):
            bare = own.bare_reading(self.code, assignment, calling.bind.values, calling.model)
            for shaped in _with_each_shape(bare, calling):
                yield from variants.of_the_call(shaped, array_types)

    def _assignments(self) -> list[Roles]:
        code = self.code
        bound = self.calling.bind
        equation = self.calling.model
        adaptive = self.calling.adaptive
        roles.require_names(code, bound)
        has_equation = equation is not None and not equation.guessed
        choices = roles.choices(
            code, bound, built_in=False, adaptive=adaptive, has_equation=has_equation
        )
        langevin.require_its_equation(code, self.calling, choices)
        if adaptive and not any("tol" in its_roles for its_roles in choices.values()):
            raise UsageError(
                "--adaptive needs a parameter tol, or rtol and atol. Name it with --bind NAME=tol"
            )
        ranked = list(roles.assignments(code, choices, bound))
        if adaptive:
            ranked = [assignment for assignment in ranked if "tol" in assignment.values()]
        if any(getattr(holder, "__name__", "").endswith("step") for holder in code.holders):
            # In step(x, t, dt) the time is most likely the first, and not the end or the grid.
            ranked.sort(key=lambda assignment: assignment.get("t") in ("T", "times"))
        # A solver's top-level N is more often a count of inner iterations than of steps, so
        # assignments that use the top level come last.
        unbound_top_level = code.top_level - bound.roles.keys()
        ranked.sort(key=lambda assignment: not unbound_top_level.isdisjoint(assignment))
        complete = roles.complete(ranked, built_in=False)
        if not complete:
            raise refusals.for_doubtful_roles(code, choices, ranked)
        return complete

    def settled(self, reading: Reading) -> Reading:
        code = self.code
        limits.require_small_counts(
            Caller(code, reading), lambda lowered: Probe(lowered, FEWER_STEPS).result
        )
        try:
            settled = _probed(code, reading)
        except Misread as misread:
            if not misread.takes_coordinates_for_paths or self.calling.per_path:
                raise
            over_paths = _over_a_vector_of_paths(code, reading)
            if over_paths is None:
                raise
            settled = over_paths
        counts.require_paths_apart(Caller(code, settled))
        counts.require_a_state_for_each_path(Caller(code, settled))
        _require_known_noise(code, settled)
        if self.calling.dim is None and _shares_one_draw(code, settled):
            with suppress(Misread):
                scalar = _probed(code, replace(reading, is_scalar=True, dim=1))
                if scalar.scalar_calls:
                    return scalar
        return settled


def takes_a_drift(code: Code, calling: Calling) -> bool:
    """Whether code that comes with an equation may be a solver.

    Names that the equation or --bind has taken do not count. So a mu is not taken for the drift
    if the equation is dS = mu S dt + sigma S dW.
    """
    assert calling.model
    bound = calling.bind
    if any(role in names.CALLABLES for role in bound.roles.values()):
        return True
    arguments = [name for name in code.parameters if name not in code.top_level]
    of_the_equation = (*calling.model.parameters, *dict(calling.model.objects))
    for name in arguments:
        if name in bound.roles or name in bound.values or model.parameter_of(name, of_the_equation):
            continue
        if "drift" in names.proposed(code.parameters[name], arguments):
            return True
    return False


def as_a_batch(code: Code, reading: Reading) -> Reading:
    """Settles a reading of one path again, which has been changed to take many starts.

    Raises Misread if the code loops over those itself. That saves no time, and would draw on it
    the samples and the time limit of a true batch.
    """
    batch = _probed(code, reading)
    probe = Probe(Caller(code, batch), FEWER_STEPS)
    state_key = batch.argument_keys["drift"].x
    sizes = [call[state_key].size for call in probe.calls["drift"] if state_key in call]
    if not batch.traced and max(sizes) < probe.paths * len(probe.x0):
        raise Misread("calls the drift for one path at a time.")
    return replace(batch, layout=replace(batch.layout, has_start=reading.layout.has_start))


def _with_each_shape(reading: Reading, calling: Calling) -> list[Reading]:
    """The reading with each shape of the state and of g, in the order in which they are tried.

    One start comes before a batch of them, and for each the widest noise comes first.
    """
    of_vectors = [replace(reading, g_shape=ELEMENTWISE)]
    if reading.takes("diffusion"):
        with_a_matrix = replace(reading, g_shape=MATRIX)
        of_vectors = [with_a_matrix, replace(with_a_matrix, needs_square_g=True), *of_vectors]

    many_dimensions = []
    if calling.dim != 1:
        many_dimensions = [replace(shaped, dim=calling.dim) for shaped in of_vectors]
    scalar = []
    one_dimension = []
    if calling.dim in (None, 1):
        scalar = [replace(reading, g_shape=ELEMENTWISE, is_scalar=True, dim=1)]
        of_one_entry = [*of_vectors, replace(reading, g_shape=NUMBER)]
        one_dimension = scalar + [replace(shaped, dim=1) for shaped in of_one_entry]

    def as_batches(readings: list[Reading]) -> list[Reading]:
        if calling.per_path:
            return []
        return [replace(shaped, many_starts=True) for shaped in readings]

    return [
        *many_dimensions,
        *scalar,
        *as_batches(many_dimensions),
        *one_dimension,
        *as_batches(one_dimension),
        *(replace(shaped, wraps_its_start=True) for shaped in scalar),
    ]


def _probed(code: Code, reading: Reading) -> Reading:
    """The reading with how the code calls f and g, and what it returns. Raises Misread."""
    reading = _with_its_first_row(code, reading)
    shorter = Probe(Caller(code, reading), FEWER_STEPS)
    longer = Probe(Caller(code, reading), MORE_STEPS)
    if reading.library == NUMPY and shorter.library != NUMPY:  # it converts the start itself
        with suppress(Misread):
            return _probed(code, replace(reading, library=shorter.library))

    def misread(cause: str) -> Misread:
        # The 1 ranks this reading above one under which the code raised after as many calls.
        return Misread(cause, shorter.python_calls + 1)

    for role in names.COEFFICIENTS:
        if reading.takes(role) and not shorter.calls[role]:
            raise misread(f"never calls {reading.names[role]}.")
    keys = {role: longer.argument_keys(role) for role, calls in longer.calls.items() if calls}
    if keys["drift"].x is None:
        raise misread("calls the drift without the state.")
    x = shorter.calls["drift"][0][keys["drift"].x]
    if not _has_the_shape_of_a_state(x, shorter):
        raise misread(f"gives f {x.shape} as x.")
    is_adaptive = reading.takes("tol")
    takes_more_steps = len(longer.calls["drift"]) > len(shorter.calls["drift"])
    should_take_more_steps = not reading.one_step
    if not is_adaptive and takes_more_steps != should_take_more_steps:
        raise misread("takes a number of steps that it was not asked for.")
    layout = layout_search.find([shorter, longer], shorter.x0)
    if layout is None:
        raise misread("returns no array with the shape of its states.")
    if reading.one_step:
        layout = replace(layout, is_move=_is_a_move(layout, shorter))

    has_a_fixed_loop = not (reading.one_step or is_adaptive)
    axes_of_paths = 1 if reading.batched else 0
    return replace(
        reading,
        argument_keys=keys,
        layout=layout,
        traced=has_a_fixed_loop and shorter.python_calls == longer.python_calls,
        scalar_calls=x.ndim <= axes_of_paths,
    )


def _has_the_shape_of_a_state(x: Array, probe: Probe) -> bool:
    reading = probe.caller.reading
    if reading.is_scalar:
        return x.size in (1, probe.paths)
    most_axes = 2 if reading.batched else 1
    return x.shape[-1:] == probe.x0.shape and x.ndim <= most_axes


def _is_a_move(layout: Layout, probe: Probe) -> bool:
    """Whether a single step returns its move, and not the new state.

    In a probe the move is about f h = 2, and each coordinate of the state is at least 40.
    """
    returned = layout.states(probe.result, probe.paths, len(probe.x0))
    return bool((np.abs(returned) < probe.x0 / 2).all())


def _with_its_first_row(code: Code, reading: Reading) -> Reading:
    """The reading with a spare row of noise, if the code begins at dW[1]."""
    if not reading.noise_role or reading.one_step or _heeds_the_first_increment(code, reading):
        return reading
    padded = replace(reading, spare_row=True)
    return padded if _heeds_the_first_increment(code, padded) else reading


def _heeds_the_first_increment(code: Code, reading: Reading) -> bool:
    """Whether the states at which the code calls f depend on the noise of the first step."""

    def arguments_of_f(gain: float) -> list[Any]:
        probe = Probe(Caller(code, reading), FEWER_STEPS, first_gain=gain)
        return [value.tolist() for call in probe.calls["drift"] for value in call.values()]

    try:
        return arguments_of_f(gain=1) != arguments_of_f(gain=2)
    except Misread:
        return False


def _over_a_vector_of_paths(code: Code, reading: Reading) -> Reading | None:
    """The reading in which a vector holds the paths of one coordinate, or None if that fails.

    This is for code that gives f a time for each entry of its state, as a randomised method does.
    """
    if reading.dim is not None:
        return None
    over_paths = replace(
        reading, many_starts=True, is_scalar=True, dim=1, g_shape=ELEMENTWISE, needs_square_g=False
    )
    for batch in variants.of_the_noise(over_paths):
        with suppress(Misread):
            return _probed(code, batch)
    return None


def _require_known_noise(code: Code, reading: Reading) -> None:
    """Raises UsageError if a parameter without a role may set the size of the noise.

    Code that takes neither a g nor a sigma is held to g = 1, which would then be wrong.
    """
    if reading.takes("diffusion", "sigma"):
        return
    explained = {*reading.roles, *reading.bound_values, *code.top_level}
    for name, parameter in code.parameters.items():
        is_a_required_function = isinstance(parameter, Required) and callable(parameter.default)
        if name not in explained and is_a_required_function:
            raise UsageError(
                f"the code takes no diffusion by name, so {name} may be that. "
                f"If it is, pass --bind {name}=diffusion"
            )
        if name not in explained and is_a_number(parameter.default):
            raise UsageError(
                f"the code takes no diffusion, so {name} may set the size of its noise. "
                f"If it is that size, pass --bind {name}=sigma. If the noise has the size 1, "
                f"pass --bind {name}={parameter.default}"
            )


def _shares_one_draw(code: Code, reading: Reading) -> bool:
    """Whether all coordinates get the same noise, as where code for a number runs on a vector."""
    if reading.noise_role or reading.is_scalar or reading.g_shape != ELEMENTWISE:
        return False
    probe = Probe(Caller(code, reading), FEWER_STEPS, drift=0.0)
    moves = probe.states[0, -1] - probe.x0
    return bool(np.ptp(moves) < _SAME_MOVE * np.abs(moves).max())
