"""Rewrites Unicode and LaTeX in plain letters, so that one grammar serves them all.

Each letter keeps its place in the user's text, for a refusal to point at. Greek letters and LaTeX's
names of functions stay as they are here: `plain` spells them out once a token has been cut.
"""

import re
import unicodedata
from dataclasses import dataclass

# Parts of patterns.
GREEK = "\u0391-\u03c9"  # the range from Alpha to omega
INDEX = r"(?:\{[\w, \\]+\}|\\?[^\W_]+)"  # what follows _ or ^
_SYMBOL = rf"(?:\\[A-Za-z]+|[{GREEK}]|[A-Za-z][A-Za-z0-9]*)"  # a name without an index
_OF_TIME = r"(?:\s*\(t\)|_t\b|_\{t\})?"  # (t), _t or nothing
_VARIABLE = rf"({_SYMBOL}(?:_(?!t\b|\{{t\}}){INDEX})?)"  # a group, with any index but t
_END = r"(?![A-Za-z])"  # of a command
_FONTS = "mathrm|textrm|text|mathbf|boldsymbol|bm|vec|mathit|mathbb|mathcal|mathsf|operatorname"

# Each pattern with what takes its place, in this order.
_REWRITES = (
    # What only lays the text out.
    (r"\\(tag|label|eqno)\*?\s*\{[^{}]*\}|\\(begin|end)\s*\{[A-Za-z*]+\}(\{[lcr]+\})?", " "),
    (r"\\\\(\[\d+(\.\d+)?[a-z]{2}\])?", "\n"),
    (r"\\(left|right)\s*\.|\\[\[\]()]|[$&\u200b\ufeff]|\\[,;:! ]|\\q?quad" + _END, " "),
    (r"\\((display|text)style|nonumber|notag|boxed|left|right|[bB]igg?[lr]?)" + _END, ""),
    (r"\\([{}])", r"\1"),
    (r"\b(np|numpy|math|jnp|torch)\.(?=[a-z])", ""),
    # Fonts. An upright d joins the name after it.
    (rf"\\({_FONTS})\s*\{{\s*d\s*\}}\s*|\{{\\rm\s+d\}}\s*|\\(dd|diff|mathrm\s+d){_END}\s*", " d"),
    (rf"(?<=[_^])\\({_FONTS})\s*(\{{[^{{}}]*\}})", r"\2"),
    (rf"(?<=\bd)\\({_FONTS})\s*\{{\s*([^{{}}]*?)\s*\}}", r"\2"),
    (rf"\\({_FONTS})\s*\{{\s*([^{{}}]*?)\s*\}}", r" \2"),
    (r"\\rm" + _END, ""),
    (rf"\\(bar|overline|hat|tilde)\s*(?:\{{\s*({_SYMBOL})\s*\}}|({_SYMBOL}))", r" \2\3_\1"),
    (r"\s+(?=[_^]\{)", ""),
    # Signs.
    (r"\\(cdot|times|ast)" + _END, "*"),
    (r"\\circ" + _END + "|○|◦", "∘"),
    (r"~(?!\s*[A-Za-z]+\s*\()", " "),
    (r"\\sim" + _END + "|\u223c", "~"),
    (r"\\(leq?|lt|langle)" + _END + "|<=|[≤⟨〈]", "<"),
    (r"\\(geq?|gt|rangle)" + _END + "|>=|[≥⟩〉]", ">"),
    (r"\\[lr]?vert" + _END, "|"),
    (r"\\[dt]frac" + _END, r"\\frac"),
    (r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}"),
    (r"\\infty" + _END + "|∞", "infinity"),
    (r":=|≡", "="),
    # The state just before a jump, and the time as an index that runs into the next name.
    (r"_\{t\s*\^?\{?[-\u2212]\}?\}|_t\^?[-\u2212](?= *[(d)])(?! *\()|\(t\^?[-\u2212]\)", "_t"),
    (r"_t(?=d[tWBZ]|[A-Z]|[a-z]_t\b)", "_t "),
    (r"k_B(?=T)", "k_B "),
    (r"\^\{\+\}|\^\+(?![\w.(])", "⁺"),
    # Derivatives: d/dt X is (dX/dt), dV/dx and V'(x) are V_prime(x), and ∇V(x) is grad_V(x).
    (
        rf"(?:\\frac\s*\{{\s*d\s*\}}\s*\{{\s*dt\s*\}}|\bd\s*/\s*dt\b)\s*{_VARIABLE}{_OF_TIME}",
        r"(d\1/dt)",
    ),
    (
        rf"\\frac\s*\{{\s*(?:d|\\partial\s*)([UV])\s*\}}\s*\{{\s*(?:d|\\partial\s*)(?!t\b)({_SYMBOL})\s*\}}",
        r" \1_prime(\2)",
    ),
    (rf"({_SYMBOL})['\u2032](?=\s*\()", r"\1_prime"),
    (r"(?:\\nabla|∇)\s*(?=[A-Za-z]\s*\()", " grad_"),
)
# Its groups: dot or ddot, the variable in braces or else without them, and an index after it.
_DOT = rf"\\(d?dot)\s*(?:\{{\s*{_VARIABLE}\s*\}}|{_VARIABLE})(_(?!t\b|\{{t\}}){INDEX})?{_OF_TIME}"
_DOTS = {"\u0307": "dot", "\u0308": "ddot"}  # Unicode's combining marks


@dataclass
class Spelt:
    """A text while it is rewritten."""

    letters: str
    places: list[int]  # of each letter in the user's text, and then of that text's end

    def rewrite(self, pattern: str, replacement: str) -> None:
        """Replace each match, from the last one back, so that the others stay where they are."""
        for match in reversed(list(re.finditer(pattern, self.letters))):
            self.replace(match, match.expand(replacement))

    def replace(self, match: re.Match[str], new: str) -> None:
        """Put `new` for one match. All its letters get the place at which the match began."""
        start, end = match.span()
        self.letters = self.letters[:start] + new + self.letters[end:]
        self.places[start:end] = [self.places[start]] * len(new)

    def prepend(self, new: str) -> None:
        self.letters = new + self.letters
        self.places = [self.places[0]] * len(new) + self.places


def spelt_plainly(text: str) -> Spelt:
    spelt = Spelt("", [])
    for place in range(len(text)):
        letters = _on_the_line(text, place)
        spelt.letters += letters
        spelt.places += [place] * len(letters)
    spelt.places.append(len(text))

    for pattern, replacement in _REWRITES:
        spelt.rewrite(pattern, replacement)
    _write_dots_as_derivatives(spelt)
    _join_each_d(spelt)
    return spelt


def plain(name: str) -> str:
    """The name with Greek letters spelt out, and without backslashes and braces."""

    def spelt_out(letter: re.Match[str]) -> str:
        word = unicodedata.name(letter[0], "?").split()[-1].replace("LAMDA", "LAMBDA")
        return word.capitalize() if letter[0].isupper() else word.lower()

    name = re.sub(r"[\\{} ]", "", unicodedata.normalize("NFKC", name)).replace(",", "_")
    return re.sub(f"[{GREEK}]", spelt_out, name)


def _on_the_line(text: str, place: int) -> str:
    """The character at `place`, upright and on the line: ² is ^2, ₁ is 1, ₜ is _t, ½ is (1/2)."""
    character = text[place]
    form = unicodedata.decomposition(character)
    simple = unicodedata.normalize("NFKC", character)
    follows_a_raised_one = place > 0 and "<super>" in unicodedata.decomposition(text[place - 1])
    if form.startswith("<super>") and not follows_a_raised_one:
        return f"^{simple}"
    if form.startswith("<sub>") and simple.isalpha():
        return f"_{simple}"
    if form.startswith("<fraction>"):
        return f"({simple})"
    letter_and_marks = unicodedata.normalize("NFD", character)
    if letter_and_marks[1:] in _DOTS:
        return letter_and_marks
    return simple


def _write_dots_as_derivatives(spelt: Spelt) -> None:
    """One dot over x is dx/dt. Two add a velocity v with dx = v dt, and are dv/dt."""
    for mark, command in _DOTS.items():
        spelt.rewrite(f"([A-Za-z{GREEK}]){mark}", rf"\\{command}{{\1}}")

    dotted = list(re.finditer(_DOT, spelt.letters))
    of_second_order = [_dotted_variable(match) for match in dotted if match[1] == "ddot"]
    velocities = _velocities(of_second_order, spelt.letters)
    for match in reversed(dotted):
        variable = _dotted_variable(match)
        if variable not in velocities:
            spelt.replace(match, f"(d{variable}/dt)")
        elif match[1] == "ddot":
            spelt.replace(match, f"(d{velocities[variable]}/dt)")
        else:
            spelt.replace(match, f" {velocities[variable]} ")
    spelt.prepend("".join(f"d{x} = {v} dt;" for x, v in velocities.items()))


def _dotted_variable(match: re.Match[str]) -> str:
    _, in_braces, without_braces, index = match.groups("")
    return (in_braces or without_braces) + index


def _velocities(positions: list[str], text: str) -> dict[str, str]:
    """The name of each position's velocity: v, or v_x if there are several or the text has a v."""
    has_a_v = re.search(r"(?<![A-Za-z\\])d?v(?![A-Za-z])", text)
    if len(set(positions)) == 1 and not has_a_v:
        return {positions[0]: "v"}
    return {position: f"v_{plain(position)}" for position in positions}


def _join_each_d(spelt: Spelt) -> None:
    """Rewrite d X = a d t + d W, as some programs print it, without the blank after each d.

    A text that has a dt or a dW already is left alone, since a lone d is a parameter there.
    """
    if not re.search(r"d[tWB]", spelt.letters):
        spelt.rewrite(r"(?<![\w\\])d +(?=[tWB](?![a-z])|[\w\\{}]+ *=)", "d")
