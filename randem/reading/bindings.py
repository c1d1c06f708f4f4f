"""What `--bind` gives to a parameter: a role, a value, a range, or an object from a file."""

import ast
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from randem.arguments import UsageError
from randem.code import files
from randem.reading.names import ROLES, is_role
from randem.solvers.base import Bindings

Bind = Mapping[str, Any] | Iterable[Any] | str | None  # in Python, or as NAME=TEXT

HELP = (
    f"--bind NAME=ROLE takes {', '.join(ROLES)} or x0[i]. NAME=VALUE takes a Python literal, such "
    "as 2.5 or \"'text'\", NAME=LOW:HIGH a range, and NAME=file.py:name an object of that file."
)
_TRIES, _LONGEST_LITERAL = 8, 10_000
_TARGET = re.compile(r"(.+\.(?i:py|ipynb)|[^\W\d][\w.]*):[^\W\d][\w.]*")


class Reference(NamedTuple):
    """An object of a file. Only its TARGET crosses to the process that needs it."""

    target: str


def loaded(value: Any) -> Any:
    return files.member(value.target) if isinstance(value, Reference) else value


class Drawn(NamedTuple):
    """A value that is drawn from a range, or from a Hypothesis strategy."""

    low: float = 0.0
    high: float = 0.0
    strategy: Any = None

    def draw(self, rng: np.random.Generator) -> Any:
        if self.strategy is None:
            return float(rng.uniform(self.low, self.high))
        from randem import strategies

        if not (found := strategies.examples(self.strategy, rng, _TRIES)):
            raise UsageError(f"the strategy {self.strategy!r:.80} gives no value")
        return found[-1]


def texts(bind: Bind) -> tuple[str, ...]:
    """As NAME=TEXT, for a report and for the command line."""
    if not isinstance(bind, Mapping):
        return (bind,) if isinstance(bind, str) else tuple(map(str, bind or ()))
    return tuple(f"{name}={_as_text(value)}" for name, value in bind.items())


def _as_text(value: Any) -> str:
    """NumPy's numbers and arrays are written as Python's literals, which --bind can read again."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if callable(value) and (target := files.target_of(value)):
        return target
    return value if isinstance(value, str) else repr(value)


def parsed(bind: Bind) -> Bindings:
    if isinstance(bind, Bindings):
        return bind
    found = Bindings({}, {})
    pairs = (text.partition("=")[::2] for text in texts(bind))
    for name, given in bind.items() if isinstance(bind, Mapping) else pairs:
        if name in found.roles or name in found.values:
            raise UsageError(f"--bind names {name!r} twice")
        if not isinstance(given, str):
            found.values[name] = Drawn(strategy=given) if hasattr(given, "example") else given
        elif is_role(given):
            found.roles[name] = given
        else:
            found.values[name] = _value(name, given)
    return found


def drawn(bound: Bindings, rng: np.random.Generator) -> Bindings:
    """With a value in place of each range and strategy."""
    values = {k: v.draw(rng) if isinstance(v, Drawn) else v for k, v in bound.values.items()}
    return Bindings(bound.roles, values)


def _value(name: str, text: str) -> Any:
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if len(text) <= _LONGEST_LITERAL:
            return ast.literal_eval(text.strip())
    with suppress(ValueError):
        low, high = map(float, text.split(":"))
        if -1e300 < low <= high < 1e300:
            return Drawn(low, high)
    if _TARGET.fullmatch(text):
        return Reference(text)
    raise UsageError(f"--bind {name}={text:.80} gives no role, literal or range. {HELP}")
