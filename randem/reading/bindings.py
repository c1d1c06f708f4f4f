"""What `--bind` gives to a parameter: a role, a value, a range, or an object from a file."""

import ast
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from randem.arguments import UsageError
from randem.code import files
from randem.code.base import parameter
from randem.reading.names import ROLES, is_role, proposed
from randem.solvers.how_to_call import Bindings

# As a user gives it: a mapping by name, or one or several texts NAME=TEXT.
Bind = Mapping[str, Any] | Iterable[Any] | str | None

HELP = (
    f"--bind NAME=ROLE takes {', '.join(ROLES)} or x0[i]. NAME=VALUE takes a Python literal, such "
    "as 2.5, or a word, NAME=LOW:HIGH a range, and NAME=file.py:name an object of that file."
)
_EXAMPLES_DRAWN = 8  # from a strategy. The last is used, since Hypothesis begins with the simplest
_LONGEST_LITERAL = 10_000  # characters: a far longer one can exhaust Python's parser
_LARGEST_END = 1e300  # of a range, so that its length is finite too
_TARGET = re.compile(r"(.+\.(?i:py|ipynb)|[^\W\d][\w.]*):[^\W\d][\w.]*")
_WORD = re.compile(r"[^\W\d][\w-]*|\d{4}-\d\d-\d\d")  # or a date
_FILE_NAME = re.compile(r"[\w./-]+")  # not taken as it is, since np.pi and 1/252 look the same
# As texts these would be true, or no numbers, which is not what their author means.
_MISSPELT_LITERALS = ("true", "false", "none", "null", "nan", "inf")
_ALIKE = 0.75  # difflib's ratio for a word of four letters with one of them wrong


class Reference(NamedTuple):
    """An object of a file. Only its TARGET crosses to the process that needs the object."""

    target: str


class Drawn(NamedTuple):
    """A value that is drawn from a range, or from a Hypothesis strategy."""

    low: float = 0.0
    high: float = 0.0
    strategy: Any = None

    def draw(self, rng: np.random.Generator) -> Any:
        if self.strategy is None:
            return float(rng.uniform(self.low, self.high))
        from randem import strategies  # Hypothesis is slow to import

        examples = strategies.examples(self.strategy, rng, _EXAMPLES_DRAWN)
        if not examples:
            raise UsageError(f"the strategy {self.strategy!r:.80} gives no value")
        return examples[-1]


def parsed(bind: Bind) -> Bindings:
    """The roles and the values that are bound. A value may still be `Drawn` or a `Reference`.

    A name may have one of each. Its value is then the one of its user's own run.
    """
    if isinstance(bind, Bindings):
        return bind
    bound = Bindings(roles={}, values={})
    for name, value in _pairs(bind):
        gives_a_role = isinstance(value, str) and is_role(value)
        if name in (bound.roles if gives_a_role else bound.values):
            raise UsageError(f"--bind names {name!r} twice")
        if gives_a_role:
            bound.roles[name] = value
        elif isinstance(value, str):
            bound.values[name] = _from_text(name, value)
        elif hasattr(value, "example"):
            bound.values[name] = Drawn(strategy=value)
        else:
            bound.values[name] = value
    return bound


def _pairs(bind: Bind) -> Iterator[tuple[str, Any]]:
    if isinstance(bind, Mapping):
        yield from bind.items()
        return
    for text in texts(bind):
        name, _, value = text.partition("=")
        yield name, value


def _from_text(name: str, text: str) -> Any:
    """The Python literal, the range LOW:HIGH, the TARGET or the word that the text spells."""
    if len(text) <= _LONGEST_LITERAL:
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return ast.literal_eval(text.strip())
    with suppress(ValueError):
        low, high = map(float, text.split(":"))
        if -_LARGEST_END < low <= high < _LARGEST_END:
            return Drawn(low, high)
    if _TARGET.fullmatch(text):
        return Reference(text)
    cause = f"--bind {name}={text:.80} gives no role, literal or range."
    is_a_word = _WORD.fullmatch(text)
    if len(text) > _LONGEST_LITERAL or not (is_a_word or _FILE_NAME.fullmatch(text)):
        raise UsageError(f"{cause} {HELP}")
    if not is_a_word or _may_be_mistyped(name, text):
        raise UsageError(f"{cause} If it is a text, pass --bind \"{name}='{text}'\". {HELP}")
    return text


def _may_be_mistyped(name: str, word: str) -> bool:
    """Whether a bare word may be meant as a role or a literal, as in N=steps or plot=false."""
    if word.lower() in _MISSPELT_LITERALS:
        return True
    if difflib.get_close_matches(word.lower(), [role.lower() for role in ROLES], cutoff=_ALIKE):
        return True
    spellings = [text for text in (name, word) if text.isidentifier()]
    return any(proposed(parameter(text, None), ()) for text in spellings)


def drawn(bound: Bindings, rng: np.random.Generator) -> Bindings:
    """The same bindings, with a value in place of each range and strategy."""
    values = {
        name: value.draw(rng) if isinstance(value, Drawn) else value
        for name, value in bound.values.items()
    }
    return Bindings(bound.roles, values)


def loaded(value: Any) -> Any:
    """The object that a `Reference` names. Any other value is returned as it is."""
    return files.member(value.target) if isinstance(value, Reference) else value


def texts(bind: Bind) -> tuple[str, ...]:
    """Each binding as NAME=TEXT, for a report and for the command line."""
    if isinstance(bind, Mapping):
        return tuple(f"{name}={_as_text(value)}" for name, value in bind.items())
    if isinstance(bind, str):
        return (bind,)
    return tuple(map(str, bind or ()))


def _as_text(value: Any) -> str:
    """A value as --bind can read it again: an array as a literal, and a function as its TARGET."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if callable(value) and (target := files.target_of(value)):
        return target
    return value if isinstance(value, str) else repr(value)
