"""The options of a check and the sample sizes of each profile. Light enough for `--help`."""

import random
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from randem import arguments
from randem.arguments import UsageError

RANDOMISED, EULER, RATE = "randomised-euler", "euler", "rate"
ORDER = "order"  # the claim that --strong-order and --weak-order make
ADAPTIVE = "adaptive"  # and that of --adaptive
SCHEMES = (RANDOMISED, EULER)  # the claims that name one scheme, whose steps can be replayed
PAPER = (*SCHEMES, RATE)  # those on the paper's equation, with its rough drift and additive noise
CLAIMS = (RANDOMISED, "randomized-euler", EULER, RATE)
NOISES = ("constant", "additive", "scalar", "diagonal", "commutative", "general")
ADDITIVE = NOISES[:2]  # the kinds that are free of x, for which the two calculi agree
ITO, STRATONOVICH = CALCULI = ("ito", "stratonovich")
CALCULUS_NAMES = {ITO: "Itô", STRATONOVICH: "Stratonovich"}
AUTONOMOUS, SQUARE, DIAGONAL, POSITIVE = ASSUMPTIONS = (
    "autonomous",
    "square",
    "diagonal",
    "positive",
)
AUTONOMOUS_G = "g free of t"  # no option: a function that calls f(t, x) and g(x) assumes it
Assumed = tuple[str, ...]  # some of those, in that order
SCOPE: dict[str, tuple[Any, ...]] = {
    "strong_order": (0.5, 1, 1.5),
    "weak_order": (1, 2),
    "noise": NOISES,
    "calculus": CALCULI,
    "grid": ("uniform", "any", "backward"),
    "assume": ASSUMPTIONS,
}
QUALIFIERS = (*SCOPE, "equation")
OWN_EQUATION = "your equation"  # one that is given as an object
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
        return random.SystemRandom().randrange(2**31)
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
    claimed: bool = True  # or else `claim` is the default
    read: bool = False  # the candidate is a function that was read
    recorded: bool = False  # its paths are judged as recorded ones, since no step can be set
    jumps: bool = False  # its equation has them
    large: bool = False  # it is a simulator of large arrays
    milstein: bool = False  # a term in dW^2 of its step must have Milstein's weight
    # These seven are None unless they are given.
    strong_order: float | None = None
    weak_order: float | None = None
    noise: str | None = None
    calculus: str | None = None
    grid: str | None = None
    assume: Assumed | None = None
    equation: str | None = None  # its text or its TARGET
    brief: bool = False  # few equations and no diagnosis: enough to describe a solver
    later: bool = True  # whether to look beyond the first step, which costs the most

    @property
    def scope(self) -> dict[str, Any]:
        """The options that qualify the claim, as far as they are given."""
        return {name: value for name in QUALIFIERS if (value := getattr(self, name)) is not None}

    @property
    def general_noise(self) -> str | None:
        """The kind of noise, if the options speak of general equations at all."""
        return self.noise or ("general" if self.claim in (ORDER, ADAPTIVE) else None)

    @property
    def needed_areas(self) -> tuple[str, ...]:
        """The Lévy areas without which the claimed orders cannot be reached."""
        strong, weak = self.strong_order or 0, self.weak_order or 0
        needs_dA = self.general_noise == "general" and (strong >= 1 or weak > 1)
        return (*(["dH"] if strong > 1 else []), *(["dA"] if needs_dA else []))

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> "Options":
        """From the arguments of `randem.check`, which it validates. It ignores any others."""
        claim, expected = given.get("claim"), given.get("expect_fail")
        single = [key for key in SCOPE if key != "assume" and given.get(key) is not None]
        scope = {key: _in_scope(key, given[key]) for key in single}
        assumed = [_in_scope("assume", name) for name in _names(given.get("assume"))]
        orders = [flag(name) for name in ("strong_order", "weak_order") if name in scope]
        if orders and claim is not None:
            raise UsageError(f"--claim and {orders[0]} are two claims. Give one of them")
        if given.get("adaptive"):
            excluded = ("claim", "strong_order", "weak_order", "grid", "equation")
            if other := next((name for name in excluded if given.get(name) is not None), None):
                raise UsageError(f"--adaptive is a claim of its own, so drop {flag(other)}")
        if (equation := given.get("equation")) is not None:
            if equation == "":
                raise UsageError("--equation is empty")
            equation = equation if isinstance(equation, str) else OWN_EQUATION
            if others := [flag(k) for k in ("claim", "noise", "grid", "assume") if given.get(k)]:
                raise UsageError(
                    f"--equation is judged on that equation alone, so drop {others[0]}"
                )
        if not isinstance(expected, Mapping):
            entries = (entry.partition("=") for entry in _names(expected))
            expected = {name: reason or "no reason given" for name, _, reason in entries}
        implied = ADAPTIVE if given.get("adaptive") else ORDER if orders or equation else None
        return cls(
            implied or claim_of(RANDOMISED if claim is None else claim),
            arguments.choice("profile", given.get("profile", cls.profile), PROFILES),
            seed_of(given.get("seed")),
            arguments.number("false_alarm", given.get("false_alarm", FALSE_ALARM), 1e-100, 0.5),
            _names(given.get("only")),
            {str(name): str(reason) for name, reason in expected.items()},
            claimed=bool(orders) or claim is not None or implied == ADAPTIVE,
            assume=in_order(assumed) or None,
            equation=equation,
            **scope,
        )


def in_order(assumed: Collection[str]) -> Assumed:
    return tuple(name for name in ASSUMPTIONS if name in assumed)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _in_scope(name: str, value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | Real) or value not in SCOPE[name]:
        raise UsageError(
            f"{flag(name)} {value!r} must be one of: {', '.join(map(str, SCOPE[name]))}"
        )
    return SCOPE[name][SCOPE[name].index(value)]


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    many = isinstance(names, Iterable | None) and not isinstance(names, str)
    return tuple(map(str, names or ())) if many else (str(names),)
