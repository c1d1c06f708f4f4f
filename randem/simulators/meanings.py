"""What each name in an equation's text stands for: a number, an array or a function.

`--bind` decides that first, and then what the user's code has under that name. The parser needs
SymPy, which is slow to import, and so it is imported only where a text is parsed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from randem.arguments import MAX_COORDINATES, UsageError
from randem.arrays import Array
from randem.brownian import stream
from randem.code.base import SoughtNames, is_a_number
from randem.equations.text.tokens import Source
from randem.reading import bindings, model, own
from randem.reading.bindings import Drawn
from randem.reading.model import ParameterKind
from randem.simulators import drawing
from randem.simulators.bound import is_an_array, split
from randem.solvers.how_to_call import Bindings

Shape = tuple[int, ...]  # () for a number


class AlongTheFirstAxis(np.ndarray):
    """A vector with an entry for each row of the variables, such as the masses of n particles.

    It has further axes of the length 1, so that it broadcasts. The code takes it without them.
    """


@dataclass
class Meanings:
    """The names of one text, once they are settled. An *object* is an array or a function."""

    source: Source
    parsed: Any
    numbers: dict[str, Any]  # the bound values of parameters, and of the coordinates of starts
    others: Bindings  # the bindings that are for the code
    objects: dict[str, Any]
    own_objects: frozenset[str]  # the objects that come from the code
    tensors: dict[str, Any]  # those that are bound as torch's, which is how the code must get them
    drawn_objects: tuple[str, ...]  # the functions that randem drew
    shapes: tuple[Shape, ...]  # of the text's variables
    coordinates: tuple[str, ...]  # the names of all their entries, such as x[0, 1]
    own_start: Array | None  # of all coordinates, if each variable is an array that has a start


class _Starts(NamedTuple):
    """The variables, written out coordinate by coordinate."""

    coordinates: tuple[str, ...]
    bound: dict[str, Any]  # the start of each coordinate whose variable is bound
    whole: Array | None  # the starts of all coordinates, if each variable is an array with a start


def wanted(text: str, given: Bindings) -> SoughtNames:
    """The names of the text that the code is to be asked about."""
    from randem.equations.text.system import parse

    parsed = parse(text)
    names = (*parsed.parameters, *parsed.functions, *sorted(parsed.unclear))
    _, for_the_code = split(given, parsed.variables, names)
    distinct = tuple(dict.fromkeys(names))
    return SoughtNames(parsed.variables, distinct, for_the_code.values, tuple(parsed.functions))


def settled(text: str, bind: Bindings, in_the_code: Mapping[str, Any], seed: int) -> Meanings:
    """The meaning of each name, from the bindings and from what the code has under that name."""
    from randem.equations.text.system import parse

    source = _source(text, bind, in_the_code)
    parsed = parse(source)
    bound, for_the_code = split(bind, parsed.variables, (*parsed.parameters, *parsed.functions))
    bound = parsed.values | bound
    known = {**in_the_code, **bound}

    objects, drawn = _objects(parsed, bound, known, seed)
    shapes = _shapes(parsed, bound, known, objects)
    _require_within_reach(parsed, shapes)
    objects = {name: _aligned(name, thing, parsed, shapes) for name, thing in objects.items()}
    starts = _starts(parsed.variables, shapes, bound, known)
    parameters = {
        name: value
        for name, value in bound.items()
        if name in parsed.parameters and name not in objects
    }
    return Meanings(
        source=source,
        parsed=parsed,
        numbers=parameters | starts.bound,
        others=for_the_code,
        objects=objects,
        own_objects=frozenset(objects.keys() - {*bound, *drawn}),
        tensors={name: bound[name] for name in objects if hasattr(bound.get(name), "detach")},
        drawn_objects=tuple(drawn),
        shapes=shapes,
        coordinates=starts.coordinates,
        own_start=starts.whole,
    )


def _source(text: str, bind: Bindings, in_the_code: Mapping[str, Any]) -> Source:
    """The text, with the meaning of each name that may be a number or a function.

    In a(b - x), for one, the text alone does not say whether a multiplies or is called.
    """
    from randem.equations.text.system import parse

    unclear = tuple(parse(text).unclear)
    bound = {model.parameter_of(name, unclear): value for name, value in bind.values.items()}
    numbers = set()
    functions = set()
    for name in unclear:
        value = bindings.loaded(bound.get(name, in_the_code.get(name)))
        if value is ParameterKind.NUMBER or isinstance(value, Drawn) or own.numbers(value):
            numbers.add(name)
        if value is ParameterKind.FUNCTION or callable(value):
            functions.add(name)
    return Source(text, frozenset(numbers), frozenset(functions))


def _objects(
    parsed: Any, bound: Mapping[str, Any], known: Mapping[str, Any], seed: int
) -> tuple[dict[str, Any], list[str]]:
    """The equation's arrays and functions by name, and the names of those that had to be drawn."""
    objects: dict[str, Any] = {}
    drawn = []
    has_array_starts = any(is_an_array(known.get(name)) for name in parsed.variables)
    for name in (*parsed.parameters, *parsed.functions):
        value = known.get(name)
        if name in parsed.parameters:
            # Among numbers, the code's own array of one entry stands for a number too.
            keeps_its_axis = (name in bound or has_array_starts) and _has_one_entry(value)
            if is_an_array(value) or keeps_its_axis:
                objects[name] = np.array(value, float)
        elif callable(value):
            objects[name] = value
        elif name in bound:
            raise UsageError(
                f"{name} is a function in the equation. Pass --bind {name}=file.py:NAME"
            )
        else:
            arguments = len(parsed.functions[name][0].args)
            objects[name] = drawing.smooth_function(arguments, stream(seed, "function", name))
            drawn.append(name)
    return objects, drawn


def _has_one_entry(value: Any) -> bool:
    return isinstance(value, list | np.ndarray) and len(own.numbers(value)) == np.ndim(value) == 1


def _aligned(name: str, thing: Any, parsed: Any, shapes: tuple[Shape, ...]) -> Any:
    """The array or function, or a vector along the variables' first axis if only that one fits.

    Where the last axis fits too, that counts, as in NumPy. reading/flattened.py then makes sure
    that the code means it so.
    """
    from randem.equations.text.elementary import MatrixProduct

    shape = max(shapes, key=len)
    if callable(thing) or thing.ndim != 1 or len(shape) < 2:
        return thing
    products = set().union(*(term.atoms(MatrixProduct) for term in (*parsed.drift, *parsed.noise)))
    is_a_factor = any(str(factor) == name for product in products for factor in product.args)
    if is_a_factor or len(thing) in (1, shape[-1]) or len(thing) != shape[0]:
        return thing
    return thing.reshape(-1, *[1] * (len(shape) - 1)).view(AlongTheFirstAxis)


def _shapes(
    parsed: Any, bound: Mapping[str, Any], known: Mapping[str, Any], objects: Mapping[str, Any]
) -> tuple[Shape, ...]:
    """The shape of each variable: that of its start, or else that of the equation's arrays."""
    starts: list[Any] = [known.get(name) for name in parsed.variables]
    of_starts = [tuple(np.shape(start)) for start in starts if is_an_array(start)]
    of_parameters = [np.shape(thing) for thing in objects.values() if not callable(thing)]

    # If the equation acts on each entry alone, the code's own row of starts is a batch of paths.
    couples_entries = bool(parsed.needs_arrays or of_parameters or parsed.functions)
    is_bound = any(is_an_array(bound.get(name)) for name in parsed.variables)
    has_several_axes = any(len(shape) > 1 for shape in of_starts)
    shaped = [shape for shape in of_starts if shape]
    if shaped and (couples_entries or is_bound or has_several_axes):
        return tuple(_shape_of(start, otherwise=shaped[0]) for start in starts)

    if of_parameters:
        shape = max(of_parameters, key=len)
        if parsed.needs_arrays:  # a matrix acts on a vector, which is a column if others are
            column = (shape[0], 1)
            shape = column if column in of_parameters and len(set(of_parameters)) > 1 else shape[:1]
        return (shape,) * len(starts)
    if parsed.needs_arrays:
        raise UsageError(
            "the equation has @ or dW dW, but none of its names is known to be an array. Give each "
            "array as --bind NAME=[[1,0],[0,1]] or --bind NAME=file.py:name"
        )
    return ((),) * len(starts)


def _shape_of(start: Any, otherwise: Shape) -> Shape:
    if is_an_array(start) and np.shape(start):
        return tuple(np.shape(start))
    return () if is_a_number(start) else otherwise


def _require_within_reach(parsed: Any, shapes: tuple[Shape, ...]) -> None:
    count = sum(math.prod(shape) for shape in shapes)
    if count > MAX_COORDINATES:
        raise UsageError(
            f"the equation has {count:,} coordinates. The limit is {MAX_COORDINATES:,}"
        )
    if any(shapes) and (parsed.jumps or parsed.domain):
        raise UsageError(
            "an equation may have arrays, or else jumps and a domain. Write each variable out"
        )


def _starts(
    variables: tuple[str, ...],
    shapes: tuple[Shape, ...],
    bound: Mapping[str, Any],
    known: Mapping[str, Any],
) -> _Starts:
    all_coordinates: list[str] = []
    bound_starts: dict[str, Any] = {}
    arrays = []
    for name, shape in zip(variables, shapes, strict=True):
        coordinates = _coordinates(name, shape)
        all_coordinates += coordinates
        start = known.get(name)
        if shape and own.numbers(start):
            array = np.broadcast_to(np.array(start, float), shape).ravel()
            arrays.append(array)
            entries = array.tolist()
        else:
            entries = [start] * len(coordinates)
        if name in bound:
            bound_starts |= dict(zip(coordinates, entries, strict=True))
    whole = np.concatenate(arrays) if len(arrays) == len(variables) else None
    return _Starts(tuple(all_coordinates), bound_starts, whole)


def _coordinates(name: str, shape: Shape) -> list[str]:
    """The names of a variable's entries, such as x[0, 1]. A number has just its own name."""
    if not shape:
        return [name]
    return [f"{name}[{', '.join(map(str, index))}]" for index in np.ndindex(shape)]
