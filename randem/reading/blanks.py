"""Calls code with *blanks* for the required parameters that have no role and no value.

A blank raises as soon as it is used. So code that runs with one does not need that parameter, and
code that does not run shows what it wanted to do with it: range(N) takes a count, and tn[i] a
sequence.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NoReturn

from randem.code.base import Code, Run, Values


class Use(Enum):
    """What some code takes an argument for."""

    COUNT = "a count"
    NUMBER = "a number"  # or an array, with which it computes alike
    SEQUENCE = "a sequence"
    PACKED = "several values"
    SWITCH = "a switch or a choice"
    FUNCTION = "a function"
    OBJECT = "an object"


@dataclass
class LastUse:
    """The blank that was used last. NumPy may try several uses, and gives up at the last."""

    name: str | None = None
    use: Use | None = None


# The special methods by which each use shows. `__index__` is what range(n) calls.
_METHODS = {
    Use.COUNT: "index",
    Use.NUMBER: "float int round neg abs array lt le gt ge add radd sub rsub mul rmul truediv "
    "rtruediv floordiv rfloordiv mod rmod pow rpow matmul rmatmul",
    Use.SEQUENCE: "len",
    Use.PACKED: "iter",
    Use.SWITCH: "bool eq hash",
    Use.FUNCTION: "call",
}
_OF_AN_ARRAY = ("shape", "size", "ndim", "copy")  # any other attribute is an object's


class _Blank:
    """Stands for a parameter's value, and raises at any use but that of handing it on."""

    def __init__(self, name: str, last_use: LastUse) -> None:
        self._name = name
        self._last_use = last_use

    def _used(self, use: Use, error: type[Exception] = TypeError) -> NoReturn:
        self._last_use.name = self._name
        self._last_use.use = use
        raise error(f"{self._name} is used as {use.value}. Pass --bind {self._name}=VALUE")

    def __getitem__(self, key: Any) -> NoReturn:
        self._used(Use.OBJECT if isinstance(key, str) else Use.SEQUENCE)

    def __getattr__(self, attribute: str) -> NoReturn:
        if attribute.startswith("_"):  # as copy and NumPy ask of any object
            raise AttributeError(attribute)
        self._used(Use.SEQUENCE if attribute in _OF_AN_ARRAY else Use.OBJECT, AttributeError)

    def __repr__(self) -> str:
        return f"<no value for {self._name}>"


def _raising(use: Use) -> Callable[..., NoReturn]:
    return lambda blank, *arguments, **keywords: blank._used(use)


for _use, _methods in _METHODS.items():
    for _method in _methods.split():
        setattr(_Blank, f"__{_method}__", _raising(_use))


def with_blanks(code: Code, names: Collection[str], last_use: LastUse) -> Code:
    """The code without these parameters, each of which gets a blank that reports to `last_use`."""
    if not names:
        return code
    blanks = {name: _Blank(name, last_use) for name in names}

    def prepare(first_values: Values) -> Run:
        first_arguments = {**first_values, **blanks}
        inner_run = code.prepare(first_arguments)

        def run(values: Values) -> Any:
            return inner_run(first_arguments if values is first_values else {**values, **blanks})

        return run

    return replace(
        code,
        parameters={name: other for name, other in code.parameters.items() if name not in names},
        prepare=prepare,
        words=(*code.words, f"no value for {', '.join(names)}, which the run does not use"),
    )
