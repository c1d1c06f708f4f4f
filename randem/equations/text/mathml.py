"""A statement in the plain text of printing.py, as MathML, which browsers typeset themselves."""

import html

from randem.equations.text.tokens import NAME, NOISE, NUMBER, Token, tokens

_THIN_SPACE = '<mspace width="0.2em"/>'


def in_mathml(statement: str) -> str:
    """The <math> element of one of `printing.statements`."""
    return f'<math display="block">{_Typesetter(tokens(statement)).row()}</math>'


class _Typesetter:
    """Uses up the tokens of a statement from left to right."""

    def __init__(self, statement: list[Token]) -> None:
        self._remaining = statement[::-1]  # the next token is the last
        # Beside the noises, these get an upright d: dt, the change on the left, and counters.
        self._differentials = {"dt"}
        if statement[0].text.startswith("d"):
            self._differentials.add(statement[0].text)
        self._differentials.update(token.text for token in statement if token.text.startswith("dN"))

    def row(self) -> str:
        """The elements up to a closing bracket, or to the end."""
        elements: list[str] = []
        while self._remaining and self._remaining[-1].text not in (")", ""):
            token = self._remaining.pop()
            if token.text == "^":
                base = elements.pop()
                elements.append(f"<msup>{base}{self._operand()}</msup>")
                continue
            begins_a_factor = token.kind in (NAME, NUMBER, NOISE) or token.text == "("
            follows_a_factor = elements and not elements[-1].startswith("<mo")
            if begins_a_factor and follows_a_factor and token.is_apart:
                elements.append(_THIN_SPACE)
            elements.append(self._element(token))
        return "".join(elements)

    def _operand(self) -> str:
        """An exponent, or what stands under a root. Neither shows its brackets."""
        token = self._remaining.pop()
        if token.text == "(":
            return f"<mrow>{self._rest_of_bracket()}</mrow>"
        return self._element(token)

    def _rest_of_bracket(self) -> str:
        inside = self.row()
        self._remaining.pop()
        return inside

    def _element(self, token: Token) -> str:
        if token.text == "(":
            return f"<mrow><mo>(</mo>{self._rest_of_bracket()}<mo>)</mo></mrow>"
        if token.text == "sqrt":
            return f"<msqrt>{self._operand()}</msqrt>"
        if token.kind == NOISE or token.text in self._differentials:
            return f'<mrow><mi mathvariant="normal">d</mi>{_name(token.text[1:])}</mrow>'
        if token.kind == NAME:
            return _name(token.text)
        tag = "mn" if token.kind == NUMBER else "mo"
        text = token.text.replace("-", "\N{MINUS SIGN}")
        return f"<{tag}>{html.escape(text)}</{tag}>"


def _name(name: str) -> str:
    """A name in MathML: sigma becomes a Greek letter, and what follows a _ becomes an index."""
    from sympy.printing.pretty.pretty_symbology import greek_unicode

    base, _, index = name.partition("_")
    sympys_spelling = base.replace("lambda", "lamda").replace("Lambda", "Lamda")
    element = f"<mi>{html.escape(greek_unicode.get(sympys_spelling, base))}</mi>"
    return f"<msub>{element}{_name(index)}</msub>" if index else element
