"""A method as code. Its paths may be returned, or left on its object.

`of_a_class` builds an object for each run, so the constructor's parameters can be varied.
`of_an_object` takes an object that the user has built, and runs a copy of it.
`on_its_arguments` does the same for a function that is handed the object, as move(particle) is.
"""

import copy
import inspect
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from randem.calling.held import Held
from randem.code import factory, fields, function, own_call, uses
from randem.code.base import RETURNED, Code, Outputs, Run, SoughtNames, Values, numbers_among


class Method(NamedTuple):
    """A method of a class whose object is still to be built."""

    kind: type
    name: str


def of_a_class(kind: type, name: str, wanted: SoughtNames) -> Code:
    """The constructor and the method `name` as one code.

    A constructor may work out other values from its arguments, such as sqrt(dt). To set an
    attribute would leave those stale, so each run builds its object anew.
    """
    class_uses = uses.in_source_of(*_methods_of(kind))
    constructor = replace(_constructor(kind), uses=class_uses)
    constructor = own_call.with_arguments(constructor, kind, wanted)
    constructor = fields.as_parameters(constructor, wanted)
    how = f"the method {name} of a {kind.__name__} that is built for each run"
    method = _method(kind, name)
    words = (how, *constructor.words, *method.words)

    thing = factory.sample(constructor, wanted)
    setup = None if thing is None else _setup_method(thing, name)
    if setup:
        start_setup = partial(_start_setup, setup)
        constructor = factory.in_two_stages(constructor, _method(kind, setup), start_setup)

    code = factory.in_two_stages(constructor, method, _starter(kind, name, method))
    constants = {**code.constants, **_numbers_on(thing)}
    code = replace(code, constants=constants, uses=class_uses, words=words)
    for called in filter(None, (setup, name)):
        code = own_call.with_arguments(code, kind, wanted, called)
    return code


def of_an_object(thing: Any, name: str, wanted: SoughtNames) -> Code:
    """The method `name` as code. Each run starts from a copy, so the object stays as it is."""
    kind = type(thing)
    method = function.code_of(getattr(thing, name))
    generators = Held(thing).generators
    start = _starter(kind, name, method)
    methods = {m.__name__: getattr(thing, m.__name__, None) for m in _methods_of(kind)}
    code = replace(
        method,
        prepare=lambda values: start(_copy(thing, generators)),
        holders=(thing, *method.holders),
        constants=_numbers_on(thing),
        things=methods | _attributes(thing),
        words=(f"the method {name} of a {kind.__name__} as it is", *method.words),
    )
    return own_call.with_arguments(code, thing, wanted, name)


def on_its_arguments(code: Code, wanted: SoughtNames) -> Code:
    """The code of a function that returns nothing, with the objects that it is handed as outputs.

    Those are its own or bound values. Each run gets copies, so that it starts where the first did.
    """
    values = {name: wanted.bound.get(name, code.own(name)) for name in code.parameters}
    things = {name: value for name, value in values.items() if _may_keep_states(value)}
    if not things:
        return code
    generators = Held(*things.values()).generators

    def copied(thing: Any) -> Any:
        return list(map(copied, thing)) if isinstance(thing, list) else _copy(thing, generators)

    def given(values: Values) -> dict[str, Any]:
        """The objects of one call. A parameter object is built anew if a field has changed."""
        chosen = {name: values.get(name, thing) for name, thing in things.items()}
        return {name: thing for name, thing in chosen.items() if _may_keep_states(thing)}

    def prepare(first_values: Values) -> Run:
        originals = given(first_values)
        clones = {name: copied(thing) for name, thing in originals.items()}
        before = _kept_on(clones)
        as_given = _kept_on(originals)
        inner_run = code.prepare({**first_values, **clones})

        def run(values: Values) -> Outputs:
            for name, thing in given(values).items():
                if thing is not originals.get(name):
                    clones[name] = copied(thing)
            outputs = Outputs({RETURNED: inner_run({**values, **clones})})
            for name, value in _kept_on(clones).items():
                if not (
                    isinstance(value, np.ndarray) and np.array_equal(value, as_given.get(name, ()))
                ):
                    outputs[name] = value  # an array that has not changed is a start or a grid
            outputs.before = before
            return outputs

        return run

    words = (*code.words, f"each run works on a copy of {', '.join(things)}")
    return replace(code, prepare=prepare, words=words)


def _may_keep_states(value: Any) -> bool:
    """Whether it is an object with attributes of its own, or a list of such."""
    if isinstance(value, list):
        return bool(value) and all(map(_may_keep_states, value))
    is_a_container = hasattr(value, "__len__")
    is_a_tool = callable(value) or inspect.ismodule(value)
    return hasattr(value, "__dict__") and not (is_a_container or is_a_tool)


def _kept_on(things: Values) -> dict[str, Any]:
    """The attributes of these objects by their names. A list of objects stays under its own."""
    kept: dict[str, Any] = {}
    for name, thing in things.items():
        kept |= {name: thing} if isinstance(thing, list) else _attributes(thing)
    return kept


def _starter(kind: type, name: str, method: Code) -> Callable[[Any], Run]:
    """The function that turns an object of this class into the call of its method.

    A method that takes one step is called very often, so all that can be is settled here.
    """
    has_only_a_dict = not (hasattr(kind, "__slots__") or issubclass(kind, Mapping))
    attributes = vars if has_only_a_dict else _attributes
    is_plain = function.is_called_by_keywords(inspect.getattr_static(kind, name, None))

    def start(thing: Any) -> Run:
        bound = getattr(thing, name)
        before = dict(attributes(thing))
        careful_call = None if is_plain else function.runner(bound, method.parameters)

        def run(values: Values) -> Outputs:
            returned = careful_call(values) if careful_call else bound(**values)
            outputs = Outputs(attributes(thing))
            would_hide_an_attribute = returned is None and RETURNED in outputs
            if returned is not thing and not would_hide_an_attribute:
                outputs[RETURNED] = returned
            outputs.before = before
            return outputs

        return run

    return start


def _constructor(kind: type) -> Code:
    """The constructor as code. With **kwargs it also takes the parameters of its base classes."""
    code = function.code_of(kind)
    parameters = code.parameters
    hands_keywords_on = code.takes_any
    for base in kind.__mro__[1:-1]:  # without the class itself and `object`
        # The constructor of a built-in base, such as dict, has no signature.
        if hands_keywords_on and inspect.isfunction(vars(base).get("__init__")):
            parameters = function.parameters_of(base) | parameters
            hands_keywords_on = function.takes_any(base)
    return replace(code, parameters=parameters)


def _method(kind: type, name: str) -> Code:
    """A method as code, without its parameter `self`."""
    unbound = function.code_of(getattr(kind, name))
    after_self = list(unbound.parameters.items())[1:]
    return replace(unbound, parameters=dict(after_self))


def _setup_method(thing: Any, name: str) -> str | None:
    """The name of the method to call before the method `name`, if exactly one fits.

    It fits if it assigns all the attributes that `name` reads and a new object lacks.
    """
    # In reverse, so that a class's own method wins over that of its base.
    methods = {m.__name__: uses.in_source_of(m) for m in reversed(_methods_of(type(thing)))}
    if name not in methods:
        return None
    available = {*dir(thing), *methods[name].stored}
    for callee in methods[name].called & methods.keys():
        available |= methods[callee].stored
    lacking = set(methods[name].attributes["self"]) - available
    if not lacking:
        return None
    fitting = [other for other in methods if lacking <= methods[other].stored]
    return fitting[0] if len(fitting) == 1 else None


def _start_setup(name: str, thing: Any) -> Run:
    """The call of a setup method. It returns the object, on which the next stage works."""

    def run(values: Values) -> Any:
        getattr(thing, name)(**values)
        return thing

    return run


def _methods_of(kind: type) -> list[Any]:
    """The functions that a class and its bases define, its own first."""
    members = [member for base in kind.__mro__ for member in vars(base).values()]
    return list(filter(inspect.isfunction, members))


def _attributes(thing: Any) -> dict[str, Any]:
    """An object's own attributes, in its slots and in its dict. A mapping's items count too."""
    items = fields.values_in(thing) if isinstance(thing, Mapping) else {}
    slots = [name for kind in type(thing).__mro__ for name in getattr(kind, "__slots__", ())]
    in_slots = {name: getattr(thing, name) for name in slots if hasattr(thing, name)}
    return items | in_slots | getattr(thing, "__dict__", {})


def _numbers_on(thing: Any) -> dict[str, Any]:
    """The numbers that an object carries, by name.

    Its own win over those of its classes, and these over those of an object or dict that it holds.
    """
    attributes = _attributes(thing)
    numbers: dict[str, Any] = {}
    for held in attributes.values():
        if not callable(held):
            numbers |= numbers_among(fields.values_in(held) or getattr(held, "__dict__", {}))
    for kind in reversed(type(thing).__mro__):
        numbers |= numbers_among(vars(kind))
    numbers |= numbers_among(attributes)
    return {name: value for name, value in numbers.items() if not name.startswith("__")}


def _copy(thing: Any, generators: list[Any]) -> Any:
    """A copy of an object, with a state of its own.

    It shares whatever cannot be copied. It also shares the generators, which randem seeds.
    """
    try:
        clone = copy.copy(thing)
    except Exception:
        return thing
    # `deepcopy` takes an object whose id is in here for one that it has copied already.
    copied = {id(generator): generator for generator in generators}
    copied[id(thing)] = clone
    for name, value in _attributes(clone).items():
        with suppress(Exception):
            value_of_its_own = copy.deepcopy(value, copied)
            if isinstance(clone, MutableMapping) and name in clone:
                clone[name] = value_of_its_own
            else:
                object.__setattr__(clone, name, value_of_its_own)
    return clone
