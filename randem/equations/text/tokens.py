"""Cuts an equation's text into names, numbers and signs. Each keeps its place in the text."""

import re
from typing import NamedTuple

from randem.arguments import UsageError
from randem.equations.text.spelling import GREEK, INDEX, plain, spelt_plainly

LONGEST = 2000  # characters in a text: room for a paper's system, and a bound on SymPy's work
OF_TIME = ["(", "t", ")"]  # the tokens after the X of X(t)

# The kinds of token.
NAME = "name"
NUMBER = "number"
SIGN = "sign"  # an operator, a bracket or a punctuation mark
NOISE = "noise"
END = "end"  # of a statement, or of one of its sides

_SHOWN_AROUND = 40  # characters that a refusal shows on each side of its place
_MINUS = "\N{MINUS SIGN}"
# Other spellings of signs. All kinds of bracket mean the same.
_SIGNS = dict.fromkeys("\u2212\u2013\u2010", "-") | dict.fromkeys("·⋅∙\u00d7\u2217", "*")
_SIGNS |= {"\u2044": "/", "\u2215": "/", "[": "(", "]": ")", "{": "(", "}": ")", "**": "^"}
# A noise starts with dW or dB. Its number may stand below or above, and before or after an index t:
# dW1, dW_{1,t}, dW^1_t, dW_t^{(1)} and dW1(t). But the ^2 of a plain dW^2 is a power.
_RAISED_BEFORE_INDEX = rf"\^(?:{INDEX}|\{{\(\d\)\}})(?=_)"
_CARET_OF_AN_INDEX = r"(?:(?<=_t)\^|(?<=_\{t\})\^|\^(?![0-9]))"
_RAISED_AFTER_INDEX = rf"{_CARET_OF_AN_INDEX}(?:{INDEX}|\([0-9]\)|\{{\(\d\)\}})"
_TOKEN = re.compile(
    r"(?P<blank>[^\S\n\r]+)"
    r"|(?P<end>[;\n\r])"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)"
    rf"|(?P<noise>d[WB][A-Za-z0-9]*(?:{_RAISED_BEFORE_INDEX})?(?:_{INDEX})*"
    rf"(?:{_RAISED_AFTER_INDEX})?(?: ?\(t\))?)"
    rf"|(?P<name>(?:d?\\[A-Za-z]+[0-9]*|d?[{GREEK}][0-9]*|[A-Za-z][A-Za-z0-9]*)(?:_{INDEX})*)"
    r"|(?P<sign>\*\*|[-+*/^=,.()√|@~<>∘⁺]|[" + re.escape("".join(_SIGNS)) + "])"
)
_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega ell hbar"
)
_FUNCTIONS = "frac sqrt exp log ln sin cos tan sinh cosh tanh arcsin arccos arctan abs max min in"
LETTERS = frozenset(_LETTERS.split())  # names of several characters that are one letter
_COMMANDS = {*LETTERS, *_FUNCTIONS.split()}  # of LaTeX, beside those that spelling.py rewrites


class Source(NamedTuple):
    """A text, with what its user's code says of the names that have two readings."""

    text: str
    numbers: frozenset[str] = frozenset()  # the names for which the code has numbers
    functions: frozenset[str] = frozenset()  # and those for which it has functions
    is_asked: bool = True  # until the code has been asked, no name is refused for its two readings


class Token(NamedTuple):
    """A name, a number, a sign, a noise or an end."""

    kind: str
    text: str  # in its plain spelling; "" at the end of the whole text
    place: int  # the position of its first character in the user's text
    typed: str = ""  # as it stood, such as [ for (
    is_apart: bool = False  # a blank stands before it

    @property
    def stem(self) -> str:
        """Its text without an index t: X for X_t."""
        return self.text.removesuffix("_t")


def texts(run: list[Token]) -> list[str]:
    return [token.text for token in run]


def is_text(equation: object) -> bool:
    """Whether this is an equation in text. A string without = names one, as file.py:name does."""
    return isinstance(equation, str) and "=" in equation


def refusal(text: str, place: int, cause: str) -> UsageError:
    """The error for a text that cannot be read. It shows the line, with a mark under the place."""
    before = re.split("[\n\r]", text[:place])[-1][-_SHOWN_AROUND:]
    after = re.split("[\n\r]", text[place:])[0][:_SHOWN_AROUND]
    line = "".join(letter if letter.isprintable() else " " for letter in before + after)
    return UsageError(f"the equation cannot be read: {cause}\n    {line}\n    {' ' * len(before)}^")


def tokens(text: str) -> list[Token]:
    """The tokens of a text, with a last one of the kind END. Raises UsageError."""
    if len(text) > LONGEST:
        raise UsageError(f"the equation has {len(text):,} characters. The limit is {LONGEST:,}")
    spelt = spelt_plainly(text)
    result = []
    position = 0
    is_apart = False
    while position < len(spelt.letters):
        place = spelt.places[position]
        match = _TOKEN.match(spelt.letters, position)
        if not match:
            raise refusal(text, place, _why_no_token(spelt.letters[position:]))
        kind = str(match.lastgroup)
        typed = match[0]
        for command in re.findall(r"\\([A-Za-z]+)", typed):
            if command.lower().removeprefix("var") not in _COMMANDS:
                raise refusal(text, place, f"\\{command} is no command that randem knows.")
        if kind != "blank":
            result.append(Token(kind, _plain_text(kind, typed), place, typed, is_apart))
        is_apart = kind == "blank"
        position = match.end()
    return [*result, Token(END, "", len(text))]


def _plain_text(kind: str, typed: str) -> str:
    """The one spelling of a token that the parser knows."""
    if kind == NOISE:  # dW_t^1, dW_{1,t} and dW1 are one
        parts = re.findall(r"[^\W_]+", plain(typed))
        return "".join(part for part in parts if part != "t").replace("dWt", "dW")
    if kind == NAME:
        return plain(typed)
    return _SIGNS.get(typed, typed.replace(_MINUS, "-"))


def _why_no_token(rest: str) -> str:
    """The cause of a refusal, where no token begins the `rest` of the text."""
    if re.match(r"_\{\s*t\s*[-+\u2212]", rest):
        return "a state at another time, such as a delay, is out of randem's reach."
    if rest[0] == "'":
        return (
            "a prime has a meaning only on a function, as in V'(x). White noise has the strength 1."
        )
    return f"{rest[0]!r} has no meaning in it."
