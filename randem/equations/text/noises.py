"""Decides which tokens are noises, where that takes more than their spelling.

Any name that starts with dW or dB is taken for a noise at first. The rest of the text can undo that
or add others:

    dB                 is no noise if B is a variable, or if dB is an abbreviation
    dZ                 is a noise unless the text defines it
    dz, dw, domega     are noises too, if the text has no dW or dB
    xi(t), eta(t)      are white noise, dW/dt, in a statement dX/dt = ... that has no other
"""

import re

from randem.equations.text.tokens import NAME, NOISE, OF_TIME, Token, texts

OTHER_NOISES = re.compile(r"d(Z|z|w|omega)(_?\d+)?(_t)?")
WHITE = "white"  # stands in `Token.typed` of a noise that is to be divided by dt
_WHITE_NOISES = re.compile(r"(xi|eta|zeta)(_?\d+|_[a-zA-Z]+)?(_t)?")


def without_false_noises(side: list[Token], defined: set[str]) -> list[Token]:
    """The side of a statement, in which a noise that the text has `defined` is a plain name."""
    return [
        token._replace(kind=NAME) if token.kind == NOISE and token.text in defined else token
        for token in side
    ]


def with_other_noises(
    side: list[Token], defined: set[str], *, has_a_dW: bool, may_be_white: bool
) -> list[Token]:
    """The side of a statement, in which the likes of dZ and xi(t) are noises, without their (t)."""
    marked = []
    position = 0
    while position < len(side):
        token = side[position]
        position += 1
        name = token.stem
        if token.kind != NAME or name in defined or f"d{name}" in defined:
            marked.append(token)
            continue

        is_applied_to_t = texts(side[position : position + len(OF_TIME)]) == OF_TIME
        depends_on_t = is_applied_to_t or name != token.text
        if may_be_white and depends_on_t and _WHITE_NOISES.fullmatch(name):
            token = token._replace(kind=NOISE, text=f"dW_{name}", typed=WHITE)
        elif OTHER_NOISES.fullmatch(name) and (name.startswith("dZ") or not has_a_dW):
            token = token._replace(kind=NOISE, text=name, typed="")
        marked.append(token)
        if token.kind == NOISE and is_applied_to_t:
            position += len(OF_TIME)
    return marked


def has_a_noise(side: list[Token]) -> bool:
    return any(token.kind == NOISE for token in side)
