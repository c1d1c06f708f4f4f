"""The fields of a parameter object as parameters of their own.

A *parameter object* is a dataclass, a named tuple, a namespace or a small dict. If `simulate(p, T)`
reads `p.mu` and `p.sigma`, its code gets the further parameters `mu` and `sigma`, and each run
builds a `p` from them. A tuple is one too, if the code names its entries as by `mu, sigma = p`.
A state that is a dict of the equation's variables is taken apart in the same way.
"""

import argparse
import dataclasses
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from inspect import Parameter
from types import SimpleNamespace
from typing import Any, NamedTuple, get_args

import numpy as np

from randem.code import function
from randem.code.base import Code, Run, SoughtNames, Values, numbers_among, parameter

_MOST_FIELDS = 256  # a dict with more entries is taken for data
# An argument with such a name is taken apart even if none of its entries is in the equation.
_NAME_OF_A_PACK = re.compile(r"(?i)p|(\w+_)?(args?|par(am(eter)?)?s?|inputs?|settings|config|cfg)")


class Record(NamedTuple):
    """The fields of one parameter object, and how to make such an object."""

    fields: dict[str, Parameter]
    build: Callable[..., Any]  # takes, by keyword, the fields that differ from their own values
    bound: Any = None  # the tuple that --bind gives, which is taken apart as any other


class _FromItsFields:
    """Stands as the default of a parameter whose object randem builds from its fields."""

    def __repr__(self) -> str:
        return "its fields"


FROM_ITS_FIELDS = _FromItsFields()


def as_parameters(code: Code, wanted: SoughtNames) -> Code:
    """The code, with the fields of its parameter objects as parameters, also of nested ones.

    A field and an argument of one name get one value. The numbers on any other object that the
    code takes become its constants.
    """
    pending = list(code.parameters.values())
    while pending:
        argument = pending.pop(0)
        record = _record_for(argument, code, wanted)
        if record is not None:
            pending += [f for name, f in record.fields.items() if name not in code.parameters]
            code = with_fields(code, argument, record)
            continue
        value = wanted.bound.get(argument.name, argument.default)
        if not callable(value):
            numbers = numbers_among(getattr(value, "__dict__", {}))
            code = replace(code, constants={**numbers, **code.constants})
    return code


def values_in(thing: Any) -> dict[str, Any]:
    """The values of a parameter object's fields, by name. Any other object has none."""
    if isinstance(thing, SimpleNamespace | argparse.Namespace):
        thing = vars(thing)
    if isinstance(thing, Mapping) and len(thing) <= _MOST_FIELDS:
        return {key: value for key, value in thing.items() if _is_a_name(key)}
    if not _is_a_record_class(type(thing)):
        return {}
    if isinstance(thing, tuple):
        return thing._asdict()  # type: ignore[attr-defined]
    names = [field.name for field in dataclasses.fields(thing) if field.init]
    return {name: getattr(thing, name) for name in names}


def _is_a_name(key: Any) -> bool:
    return isinstance(key, str) and key.isidentifier()  # a keyword such as lambda passes too


def _is_a_record_class(kind: Any) -> bool:
    """Whether it is a class of named tuples or a dataclass."""
    if not inspect.isclass(kind):
        return False
    is_named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    return is_named_tuple or dataclasses.is_dataclass(kind)


def _record_for(argument: Parameter, code: Code, wanted: SoughtNames) -> Record | None:
    """The fields of an argument, or None if it is no parameter object or has been taken apart.

    The fields are those of its bound or default value. If it has no value, they are those of its
    class. If that is unknown too, they are the keys or attributes that the source reads from it.
    """
    if argument.default is FROM_ITS_FIELDS:
        return None
    thing = wanted.bound.get(argument.name, argument.default)
    if values := values_in(thing):
        fields = {name: parameter(name, value) for name, value in values.items()}
        return Record(fields, partial(_copy_with, thing))
    if record := _record_of_entries(argument.name, thing, code, wanted):
        return record
    if thing is not Parameter.empty and thing is not None:
        return None
    if kind := _class_of(argument, code, wanted):
        return _record_of_class(kind)
    if thing is None:
        return None

    keys, attributes, _ = code.uses.parts_of(argument.name)
    if _has_a_parameter(keys, wanted) or not set(keys).isdisjoint(wanted.variables):
        return Record({key: parameter(key) for key in keys if _is_a_name(key)}, dict)
    if _has_a_parameter(attributes, wanted):
        return Record({name: parameter(name) for name in attributes}, SimpleNamespace)
    if argument.name.endswith("space") and "shape" in attributes:
        return Record({}, _unbounded_line)
    return None


def _unbounded_line() -> SimpleNamespace:
    """A Gym space of one coordinate without bounds, for noise that takes its size from a space."""
    return SimpleNamespace(shape=(1,), low=np.full(1, -np.inf), high=np.full(1, np.inf))


def _record_of_entries(name: str, thing: Any, code: Code, wanted: SoughtNames) -> Record | None:
    """The entries of the argument `name` as fields, if it packs parameters. `thing` is its value.

    A start, an interval or a pair (f, g) is unpacked too, and must stay whole.
    """
    is_a_row = isinstance(thing, list | tuple) or (
        isinstance(thing, np.ndarray) and thing.ndim == 1
    )
    if (
        not wanted.variables
        or name in wanted.parameters
        or not (is_a_row or thing is Parameter.empty)
    ):
        return None
    entries = code.uses.parts_of(name).entries
    positions = _positions_by_name(
        [entry for entry in entries if entry[1] not in ("_", name)], wanted
    )
    holds_other_things = not positions.keys().isdisjoint({*wanted.variables, *code.uses.called})
    is_named_as_a_pack = _NAME_OF_A_PACK.fullmatch(name) and positions and not holds_other_things
    if not (_has_a_parameter(list(positions), wanted) or is_named_as_a_pack):
        return None
    length = 1 + max(position for position, _ in entries)
    if is_a_row and len(thing) < length:
        return None

    def build(**changes: Any) -> Any:
        row = list(thing) if is_a_row else [None] * length
        for field, value in changes.items():
            row[positions[field]] = value
        if isinstance(thing, np.ndarray):
            return np.array(row)
        return row if isinstance(thing, list) else tuple(row)

    fields = {
        field: parameter(field, thing[position] if is_a_row else Parameter.empty)
        for field, position in positions.items()
    }
    return Record(fields, build, bound=thing)


def _positions_by_name(entries: list[tuple[int, str]], wanted: SoughtNames) -> dict[str, int]:
    """One name for each position. That of the equation wins over others."""
    positions: dict[str, int] = {}
    for position, name in sorted(entries, key=lambda entry: entry[1] not in wanted.parameters):
        if position not in positions.values():
            positions.setdefault(name, position)
    return dict(sorted(positions.items(), key=lambda item: item[1]))


def _has_a_parameter(names: list[str], wanted: SoughtNames) -> bool:
    """Whether one of the names is a parameter of the equation."""
    return not set(names).isdisjoint(wanted.parameters)


def _class_of(argument: Parameter, code: Code, wanted: SoughtNames) -> type | None:
    """The dataclass or named tuple that an argument without a value is meant to be.

    That is the one in its annotation, or else the first in the code's module that has every
    attribute which the code reads from the argument.
    """
    kinds = [argument.annotation, *get_args(argument.annotation)]
    attributes = code.uses.parts_of(argument.name).attributes
    if _has_a_parameter(attributes, wanted):
        module = inspect.getmodule(function.plain(code.holders[0]))
        for kind in filter(_is_a_record_class, getattr(module, "__dict__", {}).values()):
            if set(attributes) <= {*dir(kind), *function.parameters_of(kind)}:
                kinds.append(kind)
    return next(filter(_is_a_record_class, kinds), None)


def _record_of_class(kind: type) -> Record:
    """The fields of a dataclass or a class of named tuples, with their defaults."""
    fields = function.parameters_of(kind)
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            if field.init and field.default_factory is not dataclasses.MISSING:
                fields[field.name] = fields[field.name].replace(default=field.default_factory())
    return Record(fields, kind)


def _copy_with(thing: Any, /, **changes: Any) -> Any:
    """A copy of a parameter object in which some fields are changed."""
    if isinstance(thing, Mapping):
        return {**thing, **changes}
    if isinstance(thing, SimpleNamespace | argparse.Namespace):
        return type(thing)(**vars(thing) | changes)
    if isinstance(thing, tuple):
        return thing._replace(**changes)  # type: ignore[attr-defined]
    return dataclasses.replace(thing, **changes)


def with_fields(code: Code, whole: Parameter, record: Record) -> Code:
    """The code, with the fields of its argument `whole` as further parameters."""
    only_fields = {name: f for name, f in record.fields.items() if name not in code.parameters}
    must_be_built = whole.default is Parameter.empty

    def packed(values: Values) -> Values:
        """The values that the inner code takes: the fields are gathered into their object."""
        changes = {name: values[name] for name in record.fields if name in values}
        others = {name: value for name, value in values.items() if name not in only_fields}
        # reading/ may have taken the argument for something else, such as the start. It then gets
        # an array, which is passed on as it is.
        given = values.get(whole.name, record.bound)
        has_a_role = given is not record.bound and not values_in(given)
        if has_a_role or not (changes or must_be_built):
            return others
        return others | {whole.name: record.build(**changes)}

    def prepare(first_values: Values) -> Run:
        first_packed = packed(first_values)
        run = code.prepare(first_packed)
        return lambda values: run(first_packed if values is first_values else packed(values))

    parameters = code.parameters | only_fields
    parameters[whole.name] = Parameter(whole.name, whole.kind, default=FROM_ITS_FIELDS)
    top_level = code.top_level
    if whole.name in top_level:
        top_level = top_level.union(only_fields)
    return replace(
        code,
        parameters=parameters,
        prepare=prepare,
        top_level=top_level,
        holders=(*code.holders, whole.default),
    )
