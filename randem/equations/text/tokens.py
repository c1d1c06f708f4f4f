"""Cuts an equation's text into names, numbers and signs. Each keeps its place in the text."""

import re
from typing import NamedTuple

from randem.arguments import UsageError
from randem.equations.text.spelling import GREEK, INDEX, plain, spelt_plainly

LONGEST = 2000  # characters
NAME, NUMBER, SIGN, NOISE, END = "name", "number", "sign", "noise", "end"
_AROUND = 40  # characters that an error shows on each side of its place
_SIGNS = dict.fromkeys("\u2212\u2013\u2010", "-") | dict.fromkeys("·⋅∙\u00d7\u2217", "*")
_SIGNS |= {"\u2044": "/", "\u2215": "/", "[": "(", "]": ")", "{": "(", "}": ")", "**": "^"}
_TOKEN = re.compile(
    r"(?P<blank>[^\S\n\r]+)"
    r"|(?P<end>[;\n\r])"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)"
    rf"|(?P<noise>d[WB][A-Za-z0-9]*(?:\^(?:{INDEX}|\{{\(\d\)\}})(?=_))?(?:_{INDEX})*"
    rf"(?:(?:(?<=_t)\^|(?<=_\{{t\}})\^|\^(?![0-9]))(?:{INDEX}|\([0-9]\)|\{{\(\d\)\}}))?"
    r"(?: ?\(t\))?)"
    rf"|(?P<name>(?:d?\\[A-Za-z]+[0-9]*|d?[{GREEK}][0-9]*|[A-Za-z][A-Za-z0-9]*)(?:_{INDEX})*)"
    r"|(?P<sign>\*\*|[-+*/^=,.()√|@~<>∘⁺]|[" + re.escape("".join(_SIGNS)) + "])"
)
_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega ell hbar"
)
_FUNCTIONS = "frac sqrt exp log ln sin cos tan sinh cosh tanh arcsin arccos arctan abs max min in"
LETTERS = frozenset(_LETTERS.split())
_COMMANDS = {*LETTERS, *_FUNCTIONS.split()}


class Source(NamedTuple):
    """A text, with what its user's code says of a name that stands before a bracket."""

    text: str
    numbers: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    is_asked: bool = True  # the code was. Until then, no name is refused for its two readings


class Token(NamedTuple):
    kind: str
    text: str
    place: int
    typed: str = ""  # as it stood, such as [ for (
    is_apart: bool = False  # a blank stands before it


def is_text(equation: object) -> bool:
    """Or else a string is a TARGET."""
    return isinstance(equation, str) and "=" in equation


def refusal(text: str, place: int, cause: str) -> UsageError:
    """With the line, and a mark under the place."""
    before = re.split("[\n\r]", text[:place])[-1][-_AROUND:]
    line = before + re.split("[\n\r]", text[place:])[0][:_AROUND]
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    return UsageError(f"the equation cannot be read: {cause}\n    {line}\n    {' ' * len(before)}^")


def _why_not(rest: str) -> str:
    if re.match(r"_\{\s*t\s*[-+\u2212]", rest):
        return "a state at another time, such as a delay, is out of randem's reach."
    if rest[0] == "'":
        return (
            "a prime has a meaning only on a function, as in V'(x). White noise has the strength 1."
        )
    return f"{rest[0]!r} has no meaning in it."


def tokens(text: str) -> list[Token]:
    if len(text) > LONGEST:
        raise UsageError(f"the equation has {len(text):,} characters. The limit is {LONGEST:,}")
    spelt, found, at, is_apart = spelt_plainly(text), [], 0, False
    while at < len(spelt.letters):
        place = spelt.places[at]
        if not (match := _TOKEN.match(spelt.letters, at)):
            raise refusal(text, place, _why_not(spelt.letters[at:]))
        at, kind, word = match.end(), str(match.lastgroup), match[0]
        for command in re.findall(r"\\([A-Za-z]+)", word):
            if command.lower().removeprefix("var") not in _COMMANDS:
                raise refusal(text, place, f"\\{command} is no command that randem knows.")
        if kind == NOISE:  # dW_t^1, dW_{1,t} and dW1 are one
            parts = re.findall(r"[^\W_]+", plain(word))
            word = "".join(part for part in parts if part != "t").replace("dWt", "dW")
        elif kind == NAME:
            word = plain(word)
        else:
            word = _SIGNS.get(word, word.replace("\u2212", "-"))
        if kind != "blank":
            found.append(Token(kind, word, place, match[0], is_apart))
        is_apart = kind == "blank"
    return [*found, Token(END, "", len(text))]
