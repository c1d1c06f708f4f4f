"""What the name of an entry or a column says that it holds."""

import re
from collections.abc import Sequence

from randem.arguments import UsageError
from randem.tables.columns import UNIT
from randem.tables.layout import SUMMARY
from randem.tables.numerals import quoted

OF_AN_INDEX = ("", "Unnamed: 0")  # as pandas and R write an index, and as pandas reads it back

_TIME = re.compile("ts?|times?")
_PATH = re.compile(
    "(path|run|sim|simulation|sample|traj|trajectory|rep|replica|replicate|reali[sz]ation|"
    "particle|walker|scenario|trial)(id|index|no|number)?|id|seed"
)
_COUNTER = re.compile("(time)?step|frame|iter|iteration|index|idx|row|unnamed0")
_STATISTIC = re.compile("avg|median|std|sd|min|max")
_AUTOMATIC = re.compile(r"(?i)|(v|var|col|column)?[ _]?\d+|unnamed: \d+")  # as programs make up
_REPEAT = re.compile(r"\.\d+$")  # pandas renames a second column S to S.1
_LAST_UNIT = re.compile(r"\s*\(.*\)$|\s+\[.*\]$")  # without a blank, X[0] is a coordinate
_LISTED = 6  # names in a message, which then still fits a line or two


def _letters(name: str) -> str:
    """`name` without its unit, case and punctuation: "Time (ps)" gives "time"."""
    return re.sub(r"[\W_]", "", UNIT.sub("", name)).lower()


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(_letters(name)))


def is_path(name: str) -> bool:
    """Whether a column of this name says which path a row belongs to."""
    return bool(_PATH.fullmatch(_letters(name)))


def is_counter(name: str) -> bool:
    """Whether a column of this name counts rows or steps."""
    return bool(_COUNTER.fullmatch(_letters(name)))


def is_key(name: str) -> bool:
    """Whether a column of this name says where a row belongs, and so holds no states."""
    return is_time(name) or is_path(name) or is_counter(name)


def is_summary(name: str) -> bool:
    """Whether this is the name of a statistic of the paths, such as their mean."""
    return bool(SUMMARY.fullmatch(_letters(name)) or _STATISTIC.fullmatch(_letters(name)))


def is_automatic(name: str) -> bool:
    """Whether the name, such as "", "0" or "V1", says only where its column stands."""
    return bool(_AUTOMATIC.fullmatch(name))


def find_variables(names: Sequence[str], variables: tuple[str, ...]) -> dict[str, list[int]]:
    """For each variable that is named, the positions of its names.

    A name may carry a unit. It may differ in case, if that cannot be a name of something else.
    """
    bare = [_LAST_UNIT.sub("", _REPEAT.sub("", name.strip())) for name in names]
    positions = {}
    for variable in variables:
        matches = [k for k, name in enumerate(bare) if name == variable]
        if not matches:
            matches = [
                k
                for k, name in enumerate(bare)
                if name.lower() == variable.lower() and name not in variables and not is_time(name)
            ]
        if matches:
            positions[variable] = matches
    return positions


def find_time(names: dict[int, str]) -> int | None:
    """The position of the name of the times. Beside another such name, T is an end time."""
    matches = [k for k, name in names.items() if is_time(name)]
    if len(matches) > 1:
        matches = [k for k in matches if UNIT.sub("", names[k]).strip() != "T"] or matches
    different = list(dict.fromkeys(names[k] for k in matches))
    if len(different) > 1:
        raise UsageError(f"{listed(different)} could each be the times. Keep one of them.")
    return matches[0] if matches else None


def listed(names: Sequence[str]) -> str:
    """The user's names, quoted and cut short."""
    text = ", ".join(quoted(name) for name in names[:_LISTED])
    if len(names) > _LISTED:
        text += f" and {len(names) - _LISTED:,} more"
    return text


def ignored(names: Sequence[str]) -> tuple[str, ...]:
    """The note that these were not read, if there are any."""
    return (f"ignored: {listed(names)}",) if names else ()


def missing(variables: Sequence[str], names: Sequence[str], kind: str) -> UsageError:
    """The refusal of a source in which no `kind`, an entry or a column, holds `variables`."""
    return UsageError(
        f"no {kind} is named {' or '.join(variables)}, which the equation needs. It has "
        f"{listed(names) or 'none'}. Name one {kind} after each variable of the equation."
    )
