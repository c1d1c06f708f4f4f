"""Keeps users' text as text. It imports nothing heavy, so it also serves a broken installation."""

import re

# Controls, marks that reorder text, and code points that XML or UTF-8 cannot hold.
_UNSAFE = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))
