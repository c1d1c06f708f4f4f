"""The options of a check and the sample sizes of each profile. Light enough for `--help`."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from randem import arguments

RANDOMISED, EULER, RATE = "randomised-euler", "euler", "rate"
SCHEMES = (RANDOMISED, EULER)  # the claims that name one scheme, whose steps can be replayed
PAPER = (*SCHEMES, RATE)  # those on the paper's equation, with its rough drift and additive noise
CLAIMS = (RANDOMISED, "randomized-euler", EULER, RATE)
NOISES = ("constant", "additive", "scalar", "diagonal", "commutative", "general")
ITO, STRATONOVICH = CALCULI = ("ito", "stratonovich")
FORMATS = ("json", "junit", "html", "markdown")
DEFAULT_SEED = 0
FALSE_ALARM = 1e-6


@dataclass(frozen=True)
class Profile:
    draws: int  # path-steps in the main statistical sample
    drawn_cases: int  # replayed beside the fixed ones
    longest: int  # steps of the longest replayed grid
    finest: int  # steps at the finest level of an order
    paths: int  # in the first stage of an order


PROFILES = {
    "quick": Profile(draws=2**18, drawn_cases=8, longest=1030, finest=256, paths=256),
    "standard": Profile(draws=2**21, drawn_cases=24, longest=10_007, finest=512, paths=512),
    "thorough": Profile(draws=2**23, drawn_cases=200, longest=70_001, finest=1024, paths=2048),
}


def claim_of(claim: object) -> str:
    return arguments.choice("claim", claim, CLAIMS).replace("randomized", "randomised")


def seed_of(seed: object) -> int:
    """An integer, which may be written out, or "random" for a fresh one."""
    if seed == "random":
        return secrets.randbelow(2**31)
    if isinstance(seed, str) and seed.isdecimal() and len(seed) < 30:
        seed = int(seed)
    return DEFAULT_SEED if seed is None else arguments.integer("seed", seed, 0, 2**64 - 1)


@dataclass(frozen=True)
class Options:
    """All that decides the findings on a given candidate."""

    claim: str = RANDOMISED
    profile: str = "standard"
    seed: int = DEFAULT_SEED
    false_alarm: float = FALSE_ALARM
    only: tuple[str, ...] = ()
    expect_fail: Mapping[str, str] = field(default_factory=dict)  # id: reason

    @classmethod
    def validated(
        cls,
        claim: object,
        profile: object,
        seed: object,
        false_alarm: object,
        only: str | Iterable[str] | None = None,
        expect_fail: str | Iterable[str] | Mapping[str, str] | None = None,
    ) -> "Options":
        if not isinstance(expect_fail, Mapping):
            given = (entry.partition("=") for entry in _names(expect_fail))
            expect_fail = {name: reason or "no reason given" for name, _, reason in given}
        return cls(
            claim_of(claim),
            arguments.choice("profile", profile, PROFILES),
            seed_of(seed),
            arguments.number("false_alarm", false_alarm, 1e-100, 0.5),
            _names(only),
            {str(name): str(reason) for name, reason in expect_fail.items()},
        )


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names or ()))
