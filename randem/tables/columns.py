"""What a column's name says that it holds."""

import re
import unicodedata
from functools import lru_cache
from itertools import combinations, pairwise

COUNT, SIZE, STEP = "step counts", "step sizes", "step counts or sizes"
ERROR, SE, OTHER = "errors", "standard errors", "something else"
STEP_ROLES = (COUNT, SIZE, STEP)

UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")
KIND = "(strong|weak|abs|absolute|rel|relative|mean|avg|max|sup|global|rms|l[12p]|linf|norm)"
ERRORS = f"{KIND}*(err|errors?|rmse|rms|mae|rootmeansquared?error){KIND}*|e|l[12p]|strong"
STANDARD = "(mc)?(se|sem|(std?|standard)err(or)?s?)"
NAMES = {
    COUNT: "n|ns|nt|n(time)?step|(n|num|number|no|nr|nb)?(of)?(time)?steps|stepcounts?",
    SIZE: "h|hs|dts?|tau|τ|(δ|delta)t?|(time)?step(size|length)s?(h|dt)?|timestep",
    STEP: "step",
    SE: f"{STANDARD}((of)?(the)?({ERRORS}|mean))?|({ERRORS}){STANDARD}",
    ERROR: ERRORS,
    OTHER: "(observed|estimated|local|conv|convergence|cpu|wall|run|n|num|numberof|sample)?"
    "(order|rate|eoc|ratio|slope|time|seconds|paths|samples)|stddev|standarddeviation",
}
NOT_ITSELF = r"log|\bln\b|squared|\^ ?2|\b(mse|sq|sd|std|var|variance|dev|ci|bars?|low(er)?|high|"
NOT_ITSELF += r"upper|bound|order|rate|ratio|slope|fit|fitted|mean square)\b"
NOT_A_METHOD = r"\b(time|cpu|wall|runtime|sec(ond)?s?|ms|cost|work|memory|speed-?up|unnamed|index|"
NOT_A_METHOD += r"eoc|expected|theory|exact|reference)\b"
_LONGEST_NAME = 60  # characters; a longer one is prose
_MOST_WORDS = 16  # in a header whose readings are all tried


def _normal(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).lower().replace("∆", "δ")
    return re.sub(r"(?<![a-z])l[_^](?=[12p]|inf)", "l", name).replace("_", " ")


def may_be_method(name: str) -> bool:
    """The name is unknown, and does not speak of anything but errors."""
    other = re.search(f"{NOT_ITSELF}|{NOT_A_METHOD}", _normal(name))
    return bool(name) and role(name) is None and not other


@lru_cache(maxsize=1024)
def role(name: str, *, exact: bool = False) -> str | None:
    """None if `name` is unknown. Unless `exact`, a name like euler_error counts as well."""
    name = _normal(name)
    bare = UNIT.sub("", name)
    for text in (name, bare):
        key = re.sub(r"[^\w^/]", "", text)
        for found, pattern in NAMES.items():
            if len(key) < _LONGEST_NAME and re.fullmatch(pattern, key):
                derived = text != name and found != SE and re.search(NOT_ITSELF, name)
                return OTHER if derived else found
    if exact:
        return None
    if re.search(r"\b(se|sem|stderr|(std|standard)\W+err(or)?)\b", bare):
        return None if re.search(r"\b(time|order|rate|slope)\b|log", bare) else SE
    if re.search(r"\b(err|errors?|rmse)\d*\b", bare) and not re.search(NOT_ITSELF, name):
        return ERROR
    return None


def join_words(words: list[str], width: int) -> list[str] | None:
    """`words` as `width` names, if the known names of several words allow just one reading."""
    if len(words) == width:
        return words
    if not 0 < width < len(words) <= _MOST_WORDS:
        return None
    readings = {}
    for cuts in combinations(range(1, len(words)), width - 1):
        names = [" ".join(words[a:b]) for a, b in pairwise((0, *cuts, len(words)))]
        if all(name in words or role(name, exact=True) for name in names):
            readings[tuple(role(name) for name in names)] = names
    fewest = min((roles.count(None) for roles in readings), default=0)
    best = [names for roles, names in readings.items() if roles.count(None) == fewest]
    return best[0] if len(best) == 1 else None
