"""`Code`, the interface that every kind of code offers, and the values that pass through it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import Parameter
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple

from randem.code.uses import Uses

Values = Mapping[str, Any]  # by the parameter's name. One that is left out keeps its own value
Run = Callable[[Values], Any]

_NO_VALUES: Values = MappingProxyType({})
RETURNED = "result"  # the name, among `Outputs`, of what a method has returned


class Outputs(dict[str, Any]):
    """A result that is left in named places: the attributes of an object, or variables."""

    before: Values = _NO_VALUES  # what those places held before the call
    are_picked = False  # they are variables that were picked to hold the states, and their times
    is_guessed = False  # randem has picked those places, so they may hold no states at all

    def made(self) -> list[str]:
        """The names that may hold states, with the returned value first.

        A number that the call has left as it was is a parameter, and an integer that was there
        before the call is a counter. Neither is listed.
        """
        no_states = set()
        for name, number in numbers_among(self).items():
            is_unchanged = number is self.before.get(name)
            is_a_counter = type(number) is int and name in self.before
            if is_unchanged or is_a_counter:
                no_states.add(name)
        names = [name for name in self if name not in no_states]
        return sorted(names, key=lambda name: name != RETURNED)


class SoughtNames(NamedTuple):
    """The names from the user's --equation and --bind, which are to be looked for in some code."""

    variables: tuple[str, ...] = ()  # the equation's variables
    parameters: tuple[str, ...] = ()  # the equation's parameters
    bound: Values = _NO_VALUES  # the values that --bind gives
    functions: tuple[str, ...] = ()  # the parameters that the equation writes as functions
    paths_may_stop: bool = True  # False if the equation is known to have no bound to stop at


@dataclass(frozen=True)
class Code:
    """A function, a method or a script, as named parameters and a way to run."""

    # A parameter's default is its own value, if it has one.
    parameters: dict[str, Parameter]
    # Sets up one run, as by building an object, and returns the call that makes the run. Code that
    # takes one step a call is set up once for each path, and then called for each step.
    prepare: Callable[[Values], Run]
    # The objects in which the code may keep a random generator.
    holders: tuple[Any, ...]
    # The numbers that the code uses, and that cannot be set.
    constants: Values = field(default_factory=dict)
    # The arrays and functions that the code uses, and that cannot be set.
    things: Values = field(default_factory=dict)
    # The parameters that are top-level names, which the user can change only by editing the file.
    top_level: frozenset[str] = frozenset()
    # For an argument that the file's own call fills with a plain name, that name.
    suppliers: Mapping[str, str] = field(default_factory=dict)
    # Works out the arguments of each call of it in its own file, as far as they can be known.
    own_calls: Callable[[], list[Values]] = list
    # Whether the code accepts keywords beyond its parameters.
    takes_any: bool = False
    # What its source does with each parameter, such as to call it.
    uses: Uses = field(default_factory=Uses)
    # Lines for the report on how the code is run. A plain function has none.
    words: tuple[str, ...] = ()

    def run(self, values: Values) -> Any:
        """Set up one run and make it."""
        return self.prepare(values)(values)

    def own(self, name: str) -> Any:
        """The parameter's own value, or None if it has none or there is no such parameter."""
        if name not in self.parameters:
            return None
        default = self.parameters[name].default
        return None if default is Parameter.empty else default


def parameter(name: str, default: Any = Parameter.empty) -> Parameter:
    """A parameter that stands in no signature, such as a field or a top-level name.

    It is marked as positional, since Python lets no other kind have a name such as `lambda`.
    """
    return Parameter(name, Parameter.POSITIONAL_ONLY, default=default)


def is_a_number(value: Any) -> bool:
    """Whether the value is a real number, also as an array without axes. A truth value is none."""
    is_a_scalar_array = getattr(value, "shape", None) == () and hasattr(value, "item")
    if is_a_scalar_array and "key" not in str(value.dtype):  # JAX's random keys have no item
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def numbers_among(values: Values) -> dict[str, Any]:
    """The entries that are real numbers."""
    return {name: value for name, value in values.items() if is_a_number(value)}
