"""Reads code that takes the drift, and perhaps the diffusion.

Its probes have 3 coordinates and 2 noises, and an f and a g that record their arguments. The widest
shapes are tried first.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.code.base import Code, is_a_number
from randem.reading import langevin, layout, limits, model, names, own, probes, refusals, roles
from randem.reading.caller import Caller
from randem.reading.probes import STEPS, Misread, Probe
from randem.reading.reading import ELEMENTWISE, MATRIX, NUMBER, NUMPY, Reading
from randem.solvers.base import Calling


@dataclass
class AsSolver:
    code: Code
    calling: Calling
    heading = "If it takes the drift"

    def proposals(self) -> Iterator[Reading]:
        code, calling, bound = self.code, self.calling, self.calling.bind
        has_equation = bool(calling.model and not calling.model.guessed)
        roles.require_names(code, bound)
        choices = roles.choices(code, bound, False, calling.adaptive, has_equation)
        langevin.require_its_equation(code, calling, choices)
        if calling.adaptive and not any("tol" in each for each in choices.values()):
            raise UsageError(
                "--adaptive needs a parameter tol, or rtol and atol. Name it with --bind NAME=tol"
            )
        found = list(roles.assignments(code, choices, bound))
        found = [each for each in found if not calling.adaptive or "tol" in each.values()]
        # A solver's top-level N is more often a count of inner iterations than of steps.
        found.sort(key=lambda each: not code.top_level.isdisjoint(each.keys() - bound.roles.keys()))
        if not (complete := roles.likeliest(r for r in found if not roles.lacks(r.values()))):
            raise refusals.doubt(code, choices, found)
        for libraries, assigned in product(probes.libraries(code), complete):
            bare = own.reading(code, assigned, bound.values, calling.model)
            yield from _shapes(bare, calling, libraries)

    def settled(self, reading: Reading) -> Reading:
        code = self.code
        limits.require_small_counts(Caller(code, reading), lambda c: Probe(c, STEPS[0]).result)
        try:
            found = _settled(code, reading)
        except Misread as why:
            if not why.takes_coordinates_for_paths or self.calling.per_path:
                raise
            found = _over_a_vector_of_paths(code, reading, why)
        _require_known_noise(code, found)
        if self.calling.dim is None and _shares_one_draw(code, found):
            with suppress(Misread):
                scalar = _settled(code, replace(reading, scalar=True, dim=1))
                return scalar if scalar.scalar_calls else found
        return found


def takes_a_drift(code: Code, calling: Calling) -> bool:
    """By the names that its equation and the bound values leave open."""
    assert calling.model
    stated, values = calling.bind
    arguments = [name for name in code.parameters if name not in code.top_level]
    of_the_equation = (*calling.model.parameters, *dict(calling.model.objects))
    open_ones = [
        code.parameters[name]
        for name in arguments
        if name not in {*stated, *values} and not model.parameter_of(name, of_the_equation)
    ]
    is_stated = not {*stated.values()}.isdisjoint(names.CALLABLES)
    return is_stated or any("drift" in names.proposed(each, arguments) for each in open_ones)


def as_a_batch(code: Code, reading: Reading) -> Reading:
    found = _settled(code, reading)
    return replace(found, layout=replace(found.layout, has_start=reading.layout.has_start))


def _over_a_vector_of_paths(code: Code, reading: Reading, why: Misread) -> Reading:
    """Code for one coordinate, which takes all its paths at once. Or else it raises `why`."""
    paths = replace(reading, starts=True, scalar=True, dim=1, g=ELEMENTWISE, square=False)
    for batch in probes.noise_layouts(paths) if reading.dim is None else ():
        with suppress(Misread):
            return _settled(code, batch)
    raise why


def _require_known_noise(code: Code, reading: Reading) -> None:
    """Without a g or a sigma the noise has the size 1, unless another number may set it."""
    if not reading.names.keys() & {"diffusion", "sigma"}:
        for name, given in code.parameters.items():
            is_open = name not in {*reading.roles, *reading.values, *code.top_level}
            if is_open and is_a_number(given.default):
                raise UsageError(
                    f"the code takes no diffusion, so {name} may set the size of its noise. "
                    f"If it is that size, pass --bind {name}=sigma. If the noise has the size 1, "
                    f"pass --bind {name}={given.default}"
                )


def _heeds_the_first_row(code: Code, reading: Reading) -> bool:
    """Of its noise: the states at which it calls f depend on the first increment."""
    with suppress(Misread):
        runs = [Probe(Caller(code, reading), STEPS[0], first_gain=gain) for gain in (1, 2)]
        one, other = (
            [v.tolist() for call in r.calls["drift"] for v in call.values()] for r in runs
        )
        return one != other
    return False


def _settled(code: Code, reading: Reading) -> Reading:
    """With how it calls f and g and what it returns, or else `Misread`."""
    if reading.noise and not (reading.one_step or _heeds_the_first_row(code, reading)):
        padded = replace(reading, spare_row=True)
        reading = padded if _heeds_the_first_row(code, padded) else reading
    first, second = (Probe(Caller(code, reading), n) for n in STEPS)
    if reading.library == NUMPY != first.library:
        with suppress(Misread):
            return _settled(code, replace(reading, library=first.library))

    def require(holds: object, otherwise: str) -> None:
        if not holds:
            raise Misread(otherwise, first.traces + 1)

    for role in reading.names.keys() & {"drift", "diffusion"}:
        require(first.calls[role], f"never calls {reading.names[role]}.")
    keys = {role: second.keys(role) for role, calls in second.calls.items() if calls}
    require(keys["drift"][1] is not None, "calls the drift without the state.")
    x = first.calls["drift"][0][keys["drift"][1]]
    fits = x.size in (1, first.paths) if reading.scalar else x.shape[-1:] == first.x0.shape
    require(fits and (reading.scalar or x.ndim <= 1 + reading.batched), f"gives f {x.shape} as x.")
    grows = len(second.calls["drift"]) > len(first.calls["drift"])
    adaptive = "tol" in reading.names
    require(
        adaptive or grows != reading.one_step, "takes a number of steps that it was not asked for."
    )
    found = layout.found_in(
        [first.result, second.result],
        STEPS,
        first.paths,
        first.x0,
        first.times[-1],
        reading.one_step,
    )
    require(found, "returns no array with the shape of its states.")
    if found and reading.one_step:
        end = found.arranged(found.select(first.result), first.paths, len(first.x0))
        found = replace(found, is_move=bool((np.abs(end) < first.x0 / 2).all()))
    traced = first.traces == second.traces and not (reading.one_step or adaptive)
    reading = replace(reading, arguments=keys, layout=found, traced=traced)  # type: ignore[arg-type]
    return replace(reading, scalar_calls=x.ndim <= reading.batched)


def _shapes(
    reading: Reading, calling: Calling, libraries: list[tuple[str, bool]]
) -> Iterator[Reading]:
    """One start before a batch of them, and for each the widest noise first."""
    names, dim = reading.names, calling.dim
    forms: list[dict[str, Any]] = [{"g": MATRIX}, {"g": MATRIX, "square": True}]
    forms = [*forms[: 2 * ("diffusion" in names)], {"g": ELEMENTWISE}]
    one = [{"g": ELEMENTWISE, "scalar": True}, *forms, {"g": NUMBER}] if dim in (None, 1) else []
    wide = [form | {"dim": dim} for form in forms if dim != 1]
    starts = [False] if calling.per_path else [False, True]
    narrow = [form | {"dim": 1} for form in one]
    tried = [(False, form) for form in [*wide, *narrow[:1]]]
    tried += [*product(starts[1:], wide), *product(starts, narrow)]
    steps = probes.one_step_or_not(reading)
    for (many, form), one_step, (library, tensors) in product(tried, steps, libraries):
        changes = {"starts": many, "one_step": one_step, "library": library, **form}
        for keyed in probes.key_kinds(replace(reading, tensor_times=tensors, **changes)):
            yield from probes.noise_layouts(keyed)


def _shares_one_draw(code: Code, reading: Reading) -> bool:
    """Among all coordinates, as code does that is written for a number and runs on a vector."""
    if reading.noise or reading.scalar or reading.g != ELEMENTWISE:
        return False
    probe = Probe(Caller(code, reading), STEPS[0], drift=0.0)
    moves = probe.states[0, -1] - probe.x0
    return bool(np.ptp(moves) < np.abs(moves).max() / 16)
