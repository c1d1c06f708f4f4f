"""What a column's name says that it holds, which is called its *role*."""

import re
import unicodedata
from functools import lru_cache
from itertools import combinations, pairwise

# The roles, in the words that messages use.
COUNT = "step counts"
SIZE = "step sizes"
STEP = "step counts or sizes"  # the values must show which
ERROR = "errors"
SE = "standard errors"
OTHER = "something else"
STEP_ROLES = (COUNT, SIZE, STEP)

UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")  # as the (m) of "error (m)"

# The known names of each role, in lower case and without blanks or punctuation.
_KIND = "(strong|weak|abs|absolute|rel|relative|mean|avg|max|sup|global|rms|l[12p]|linf|norm)"
_ERRORS = f"{_KIND}*(err|errors?|rmse|rms|mae|rootmeansquared?error){_KIND}*|e|l[12p]|strong"
_STANDARD = "(mc)?(se|sem|(std?|standard)err(or)?s?)"
_KNOWN_NAMES = {
    COUNT: "n|ns|nt|n(time)?step|(n|num|number|no|nr|nb)?(of)?(time)?steps|stepcounts?",
    SIZE: "h|hs|dts?|tau|τ|(δ|delta)t?|(time)?step(size|length)s?(h|dt)?|timestep",
    STEP: "step",
    SE: f"{_STANDARD}((of)?(the)?({_ERRORS}|mean))?|({_ERRORS}){_STANDARD}",
    ERROR: _ERRORS,
    OTHER: "(observed|estimated|local|conv|convergence|cpu|wall|run|n|num|numberof|sample)?"
    "(order|rate|eoc|ratio|slope|time|seconds|paths|samples)|stddev|standarddeviation",
}

# Words within a longer name.
_STANDARD_ERROR_WORD = re.compile(r"\b(se|sem|stderr|(std|standard)\W+err(or)?)\b")
_ERROR_WORD = re.compile(r"\b(err|errors?|rmse)\d*\b")
# A standard error beside one of these words is not that of the errors, as in "se of order".
_OTHER_ESTIMATE = re.compile(r"\b(time|order|rate|slope)\b|log")
_DERIVED = re.compile(  # a number that was worked out from the errors or the steps
    r"log|\bln\b|squared|\^ ?2|\b(mse|sq|sd|std|var|variance|dev|ci|bars?|low(er)?|high|"
    r"upper|bound|order|rate|ratio|slope|fit|fitted|mean square)\b"
)
_NO_METHOD = re.compile(
    r"\b(time|cpu|wall|runtime|sec(ond)?s?|ms|cost|work|memory|speed-?up|unnamed|index|"
    r"eoc|expected|theory|exact|reference)\b"
)
_LONGEST_NAME = 60  # characters; a longer one is prose
_MOST_WORDS = 16  # in a header whose readings are all tried: up to C(15, 7) = 6,435 of them


def _normal(name: str) -> str:
    """The name in lower case, with blanks for underscores, and l2 for L_2 or L^2."""
    name = unicodedata.normalize("NFKC", name).lower().replace("∆", "δ")
    return re.sub(r"(?<![a-z])l[_^](?=[12p]|inf)", "l", name).replace("_", " ")


@lru_cache(maxsize=1024)
def role(name: str, *, exact: bool = False) -> str | None:
    """The role of a column of this name, or None if the name is unknown.

    Unless `exact`, one known word is enough, as in euler_error.
    """
    name = _normal(name)
    if known := _known_role(name):
        return known
    without_unit = UNIT.sub("", name)
    if known := _known_role(without_unit):
        is_derived = known != SE and _DERIVED.search(name)  # as "error (log2)"
        return OTHER if is_derived else known
    if exact:
        return None
    if _STANDARD_ERROR_WORD.search(without_unit):
        return None if _OTHER_ESTIMATE.search(without_unit) else SE
    if _ERROR_WORD.search(without_unit) and not _DERIVED.search(name):
        return ERROR
    return None


def _known_role(name: str) -> str | None:
    letters = re.sub(r"[^\w^/]", "", name)
    if len(letters) >= _LONGEST_NAME:
        return None
    for known, pattern in _KNOWN_NAMES.items():
        if re.fullmatch(pattern, letters):
            return known
    return None


def may_be_method(name: str) -> bool:
    """Whether the name is unknown, and does not speak of anything but errors."""
    if not name or role(name) is not None:
        return False
    normal = _normal(name)
    return not (_DERIVED.search(normal) or _NO_METHOD.search(normal))


def count_unknown(names: list[str]) -> int:
    return sum(role(name) is None for name in names)


def join_words(words: list[str], width: int) -> list[str] | None:
    """The `words` of a header with blanks between its names, as `width` names.

    Only a known name may have several words, as in "n strong error". Of the readings that this
    allows, the one with the fewest unknown names is taken. The result is None if several tie.
    """
    if len(words) == width:
        return words
    if not 0 < width < len(words) <= _MOST_WORDS:
        return None
    by_roles = {}  # readings that give each column the same role are as good as one
    for cuts in combinations(range(1, len(words)), width - 1):
        names = [" ".join(words[start:end]) for start, end in pairwise((0, *cuts, len(words)))]
        if all(name in words or role(name, exact=True) for name in names):
            by_roles[tuple(role(name) for name in names)] = names
    fewest = min(map(count_unknown, by_roles.values()), default=0)
    best = [names for names in by_roles.values() if count_unknown(names) == fewest]
    return best[0] if len(best) == 1 else None
