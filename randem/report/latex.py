"""Keeps users' text as text in LaTeX.

The result is ASCII and needs no package, no input encoding and no font beyond Computer Modern.
"""

import re
import unicodedata

from randem.report.escaping import code_of, one_line

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "{": r"\{",
    "}": r"\}",
    "$": r"$\$$",  # the dollar of text needs a font that a small installation lacks
    "&": r"\&",
    "#": r"\#",
    "%": r"\%",
    "_": r"\_",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    # LaTeX's default fonts have other signs in these five places.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
_DOUBLED = re.compile(r"([-'])(?=\1)")  # LaTeX would join the two into one sign
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0304": "=",
    "\u0306": "u",
    "\u0307": ".",
    "\u0308": '"',
    "\u030a": "r",
    "\u030b": "H",
    "\u030c": "v",
    "\u0327": "c",
}
_TEXT_SIGNS = {
    "ß": r"\ss",
    "æ": r"\ae",
    "Æ": r"\AE",
    "œ": r"\oe",
    "Œ": r"\OE",
    "ø": r"\o",
    "Ø": r"\O",
    "ł": r"\l",
    "Ł": r"\L",
    "\u0131": r"\i",
    "\u2013": r"\textendash",
    "\u2014": r"\textemdash",
    "\u2018": r"\textquoteleft",
    "\u2019": r"\textquoteright",
    "\u201c": r"\textquotedblleft",
    "\u201d": r"\textquotedblright",
}
_MATH_SIGNS = {
    "±": r"\pm",
    "\xd7": r"\times",
    "·": r"\cdot",
    "°": r"^\circ",
    "∘": r"\circ",
    "\u2212": "-",
    "\u2044": "/",
    "∆": r"\Delta",
    "∂": r"\partial",
    "∇": r"\nabla",
    "√": r"\surd",
    "∞": r"\infty",
    "≈": r"\approx",
    "≠": r"\neq",
    "≤": r"\leq",
    "≥": r"\geq",
    "→": r"\rightarrow",
}
# In the order of the alphabet. Letters that look like Latin ones have no command of their own.
_SMALL_GREEK = r"""
    \alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o
    \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega
"""
_CAPITAL_GREEK = r"""
    A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O
    \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega
"""
_GREEK = {
    **{chr(code): name for code, name in enumerate(_SMALL_GREEK.split(), 0x3B1)},
    **{chr(code): rf"\mathrm{{{name}}}" for code, name in enumerate(_CAPITAL_GREEK.split(), 0x391)},
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def escaped(text: str) -> str:
    r"""LaTeX that prints this text. A character that it cannot set becomes its code, as <U+8BEF>.

    >>> print(escaped("θ_1 & Itô"))
    $\theta$\_1 \& It\^{o}
    """
    written = "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))
    return _DOUBLED.sub(r"\1{}", written)


def _character(character: str) -> str:
    """One character in LaTeX, by the first of these ways that knows it."""
    if character.isascii():
        return _SPECIAL.get(character, character)
    if character in _TEXT_SIGNS:
        return f"{{{_TEXT_SIGNS[character]}}}"
    if sign := _GREEK.get(character) or _MATH_SIGNS.get(character):
        return f"${sign}$"
    # A letter with accents.
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if marks and all(mark in _ACCENTS for mark in marks):
        accented = r"\i" if letter == "i" else _character(letter)
        for mark in marks:
            accented = f"\\{_ACCENTS[mark]}{{{accented}}}"
        return accented
    # A variant of other characters, such as a ligature or a superscript.
    plainer = unicodedata.normalize("NFKC", character)
    if plainer != character:
        written = "".join(map(_character, plainer))
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
        return rf"${script}{{\mbox{{\scriptsize {written}}}}}$" if script else written
    return escaped(code_of(character))
