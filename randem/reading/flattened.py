"""Code whose variables are arrays, as code that takes and returns one vector of all coordinates.

simulate(q0, p0, ...) with two arrays of the shape (50, 3) becomes code with one parameter
q0_and_p0 of 300 coordinates. The rest of the reading then needs to know nothing of arrays.
"""

import math
from dataclasses import dataclass, replace
from inspect import Parameter
from itertools import permutations
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.code.base import Code, Outputs, Run, Values, parameter
from randem.equations.text.smooth import Smooth
from randem.reading import layout, model, own, parts
from randem.reading.caller import Caller
from randem.reading.parts import Place
from randem.reading.probes import FEWER_STEPS, tiny_run
from randem.reading.reading import Reading
from randem.solvers.how_to_call import Bindings, Model

_MOST_PARTS = 8  # of a result, whose orders are all tried for the variables
# The first states are far from the start if mean |X - x0| / mean |x0|, summed over the arrays,
# reaches this.
_FAR = 1 / 2
_MOST_RECORDED = 16  # coordinates, whose whole covariance the checks of whole runs test
_NUDGE = 1 / 8  # the share by which an entry of a vector is changed, to see what follows it


def with_one_vector(code: Code, equation: Model, bound: Bindings) -> tuple[Code, Bindings]:
    """The code with one flat start, and the bindings with the role x0 for that."""
    start_names = _start_parameters(code, equation, bound)
    shape = equation.shapes[0]
    flat_start = _flat_parameter(code, start_names, shape)
    finder = _Finder(equation.symbols, shape)

    def start_in(values: Values) -> Any:
        return values.get(flat_start.name, flat_start.default)

    def unflattened(values: Values) -> dict[str, Any]:
        x0 = start_in(values)
        size = len(x0) // len(start_names)
        arguments = {name: value for name, value in values.items() if name != flat_start.name}
        for k, name in enumerate(start_names):
            # The factor makes a copy in any library, since the code may change it in place.
            arguments[name] = (1 * x0[k * size : (k + 1) * size]).reshape(shape)
        return arguments

    def prepare(first_values: Values) -> Run:
        first_arguments = unflattened(first_values)
        inner_run = code.prepare(first_arguments)

        def run(values: Values) -> Any:
            arguments = first_arguments if values is first_values else unflattened(values)
            result = inner_run(arguments)
            if result is None:  # it has changed its arrays in place
                result = tuple(arguments[name] for name in start_names)
            return finder.flat_outputs(result, parts.as_array(start_in(values)))

        return run

    others = {name: other for name, other in code.parameters.items() if name not in start_names}
    flattened = replace(
        code,
        parameters={flat_start.name: flat_start} | others,
        prepare=prepare,
        top_level=code.top_level.difference(start_names),
    )
    roles = {name: role for name, role in bound.roles.items() if name not in start_names}
    return flattened, Bindings(roles | {flat_start.name: "x0"}, bound.values)


def can_be_read_as_recorded(code: Code, equation: Model) -> bool:
    """Whether the whole run of code with these arrays can be judged as recorded paths are.

    That takes a few coordinates along one axis, and no function of the user's, which is called for
    one state at a time.
    """
    objects = dict(equation.objects)
    own_objects = {**code.things, **{name: code.own(name) for name in code.parameters}}
    for name, thing in own_objects.items():
        symbol = model.parameter_of(name, tuple(objects))
        if symbol and objects[symbol] is None:
            objects[symbol] = thing
    if any(callable(thing) and not isinstance(thing, Smooth) for thing in objects.values()):
        return False
    are_vectors = all(shape and max(shape) == math.prod(shape) for shape in equation.shapes)
    return are_vectors and max(len(equation.variables), equation.noises) <= _MOST_RECORDED


def require_vectors_along_the_last_axis(code: Code, reading: Reading, equation: Model) -> None:
    """Raises UsageError if a vector fits two axes, unless the code takes it as the equation does.

    The equation broadcasts it along the last axis. But beside positions of the shape (3, 3), the
    code may take three masses along the first.
    """
    shape = equation.shapes[0]
    if len(shape) < 2 or shape[0] != shape[-1]:
        return
    objects = dict(equation.objects)
    for name, vector in {**code.things, **reading.bound_values}.items():
        if not model.parameter_of(name, tuple(objects)) or len(set(own.numbers(vector))) < 2:
            continue
        if np.shape(vector) != shape[:1]:
            continue
        can_be_set = name in reading.bound_values
        if not can_be_set or _acts_on_rows(Caller(code, reading), name, shape):
            other = (*shape[:-1], shape[-1] + 1)
            raise UsageError(
                f"{name} fits both the rows and the columns of {equation.symbols[0]}, which has "
                f"the shape {shape}, and the code may mean the rows. Bind starts whose axes differ "
                f"in length, such as {other}"
            )


def _acts_on_rows(caller: Caller, name: str, shape: tuple[int, ...]) -> bool:
    """Whether a vector's first entry moves the first row of the states more than the column."""
    values = caller.reading.bound_values
    nudged = np.array(values[name], float)
    nudged[0] -= _NUDGE * (nudged[0] or np.abs(nudged).max())
    before = tiny_run(caller, FEWER_STEPS).states
    after = tiny_run(caller.changed(bound_values={**values, name: nudged}), FEWER_STEPS).states
    change = np.abs(after - before).reshape(-1, *shape).sum(axis=0)
    return bool(change[0].sum() > change[..., 0].sum())


def _start_parameters(code: Code, equation: Model, bound: Bindings) -> list[str]:
    """The parameter that takes the start of each array, in the equation's order."""
    if len(set(equation.shapes)) > 1:
        raise UsageError(
            "a simulator's variables must all be numbers, or all be arrays of one shape"
        )
    starts = model.starts(code, equation.symbols, bound)
    for symbol in equation.symbols:
        if symbol not in starts:
            raise UsageError(
                f"{symbol} is an array, so the code must take its start. Say which parameter that "
                "is: --bind NAME=x0, or --bind NAME=x0[i] for variable i"
            )
    return [starts[symbol] for symbol in equation.symbols]


def _flat_parameter(code: Code, start_names: list[str], shape: tuple[int, ...]) -> Parameter:
    """One parameter for all starts. It has a default if each of them has one."""
    name = "_and_".join(start_names)
    defaults = [code.own(start) for start in start_names]
    if not all(map(own.numbers, defaults)):
        return parameter(name)
    flat = [np.broadcast_to(np.array(default, float), shape).ravel() for default in defaults]
    return parameter(name, np.concatenate(flat))


def _merged(values: Array, shape: tuple[int, ...]) -> Array | None:
    """The array with its axes of this shape as one last axis, or None if it has no such axes."""
    count = len(shape)
    for first in range(values.ndim - count, -1, -1):
        if values.shape[first : first + count] == shape:
            moved = np.moveaxis(values, range(first, first + count), range(-count, 0))
            return moved.reshape(*moved.shape[:-count], -1)
    return None


@dataclass
class _Finder:
    """Finds the parts of a result that hold the arrays. The first run settles where they are."""

    symbols: tuple[str, ...]
    shape: tuple[int, ...]
    places: tuple[Place, ...] = ()  # of each symbol in turn
    times: Place | None = None

    def flat_outputs(self, result: Any, start: Array) -> Outputs:
        """The states in a result, with all coordinates along the last axis, and their times."""
        if not self.places:
            self._settle(result, start)
        arrays = []
        for place in self.places:
            merged = _merged(parts.as_array(parts.at(result, place)), self.shape)
            if merged is not None:
                arrays.append(merged)
        if len(arrays) < len(self.symbols):
            self.places = ()
            raise ValueError(
                f"its result holds no array of the shape {self.shape} for each variable"
            )
        outputs = Outputs(states=arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1))
        if isinstance(result, Outputs):
            outputs.before = result.before
        if self.times is not None:
            outputs["times"] = parts.at(result, self.times)
        return outputs

    def _settle(self, result: Any, start: Array) -> None:
        fitting = {}
        self.times = None
        for place, values in parts.arrays_in(result, self.symbols).items():
            merged = _merged(values, self.shape)
            if merged is not None:
                fitting[place] = merged
            elif self.times is None and parts.is_rising(values):
                self.times = place
        starts = start.reshape(len(self.symbols), -1)

        def unlikeliness(places: tuple[Place, ...]) -> tuple[float, ...]:
            names = [layout.variable_at(result, place, self.symbols) for place in places]
            misnamed = 0
            unmoved = 0
            distance = 0.0
            for place, name, symbol, x0 in zip(places, names, self.symbols, starts, strict=True):
                X = fitting[place].reshape(-1, len(x0))
                if name not in (None, symbol):
                    misnamed += 1
                if (x0 == X).all():
                    unmoved += 1
                distance += np.abs(X[0] - x0).mean() / (np.abs(x0).mean() or 1)
            size = sum(fitting[place].size for place in places)
            # The first entry weighs most. A state is near its start, and is not just that start.
            # By its size, an array of all states is preferred to one of the end states.
            return misnamed, unmoved, distance >= _FAR, -size, names.count(None), distance

        orders = [
            places
            for places in permutations(list(fitting)[:_MOST_PARTS], len(self.symbols))
            if len({fitting[place].shape for place in places}) == 1
        ]
        self.places = min(orders, key=unlikeliness, default=())
