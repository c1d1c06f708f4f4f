"""Code that takes arrays alone, as code that takes the numbers of an equation without arrays.

Code for n particles in d dimensions may ask for x0.shape, or for mass[:, None]. It is then run with
one particle in one dimension. Failing that, its start may be a dict of the variables.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from randem.code import fields
from randem.code.base import Code, Run, Values, parameter
from randem.reading import model, names
from randem.solvers.how_to_call import Bindings, Model

# How Python and NumPy say that a number or a vector was taken for an array of more axes, or
# for a dict.
_WANTS_AN_ARRAY = re.compile(
    r"'(numpy\.)?(float|int)(64)?' (object )?(has no (attribute|len)|is not (subscript|iter)able)"
    "|too many indices|index to scalar|only integers, slices|dictionary update|not a mapping"
    "|must be a mapping|has no attribute '(items|keys|values|get)'"
    r"|not enough values to unpack \(expected 2, got [01]\)"
)


def may_help(cause: str) -> bool:
    """Whether code that has failed so may run if it gets arrays for numbers."""
    return bool(_WANTS_AN_ARRAY.search(cause))


def each_way(code: Code, equation: Model, bound: Bindings) -> Iterator[Code]:
    """The code with arrays for its starts, for the equation's parameters, or for both.

    A parameter whose own value is a number is left as it is.
    """
    starts = set(model.starts(code, equation.variables, bound).values())
    starts |= {name for name, role in bound.roles.items() if role == "x0"}
    starts = starts or {name for name in code.parameters if "x0" in names.all_proposed([name])}
    parameters = [
        name
        for name in code.parameters
        if model.parameter_of(name, equation.parameters)
        and not isinstance(code.own(name), int | float)
    ]
    as_vectors = dict.fromkeys(parameters, 1)
    tried: list[dict[str, int]] = [{}]  # plain numbers have failed already
    for axes in (
        dict.fromkeys(starts, 1),
        dict.fromkeys(starts, 2),
        dict.fromkeys(starts, 1) | as_vectors,
        dict.fromkeys(starts, 2) | as_vectors,
    ):
        if axes not in tried:
            tried.append(axes)
            yield _with_axes(code, axes)
    if starts and len(equation.variables) > 1:  # as (copies, coordinates), with one copy
        yield _with_axes(code, dict.fromkeys(starts, 2), in_front=True)
    entries = {variable: parameter(variable) for variable in equation.variables}
    for name in sorted(starts & code.parameters.keys() - {*entries, *equation.parameters}):
        yield fields.with_fields(code, code.parameters[name], fields.Record(entries, dict))


def _with_axes(code: Code, axes: dict[str, int], in_front: bool = False) -> Code:
    """The code, with further axes of the length 1 on these arguments, until each has so many.

    They come after an argument's own axes, or else `in_front` of them.
    """

    def lifted(values: Values) -> dict[str, Any]:
        arguments = dict(values)
        for name in axes.keys() & values.keys():
            if isinstance(values[name], int | float | np.ndarray):
                array = np.array(values[name], float)
                further = (1,) * (axes[name] - array.ndim)
                shape = further + array.shape if in_front else array.shape + further
                arguments[name] = array.reshape(shape)
        return arguments

    def prepare(first_values: Values) -> Run:
        first_arguments = lifted(first_values)
        inner_run = code.prepare(first_arguments)
        return lambda values: inner_run(
            first_arguments if values is first_values else lifted(values)
        )

    lifted_names = ", ".join(name for name in code.parameters if name in axes)
    words = (*code.words, f"an array in place of a number for {lifted_names}")
    return replace(code, prepare=prepare, words=words)
