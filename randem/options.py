"""The options of a run of checks, and the sample sizes of each profile.

A *claim* is what the solver is held to, such as being Euler's scheme or having weak order 2. Its
*qualifiers* say on which equations and grids. This module loads nothing heavy, for `--help`'s sake.
"""

import random
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from randem import arguments
from randem.arguments import UsageError

# The claims.
RANDOMISED = "randomised-euler"
EULER = "euler"
RATE = "rate"  # any method with the randomised scheme's order on rough drifts
ORDER = "order"  # made by --strong-order and --weak-order
ADAPTIVE = "adaptive"  # made by --adaptive
SCHEMES = (RANDOMISED, EULER)  # the claims that name one scheme, whose steps can be replayed
PAPER = (*SCHEMES, RATE)  # those on the paper's equation, with its rough drift and additive noise
CLAIMS = (RANDOMISED, "randomized-euler", EULER, RATE)  # what --claim takes

NOISES = ("constant", "additive", "scalar", "diagonal", "commutative", "general")  # ever wider
ADDITIVE = ("constant", "additive")  # the kinds that are free of x, for which the calculi agree

ITO = "ito"
STRATONOVICH = "stratonovich"
CALCULI = (ITO, STRATONOVICH)
CALCULUS_NAMES = {ITO: "Itô", STRATONOVICH: "Stratonovich"}

# What a solver may assume of its equations.
AUTONOMOUS = "autonomous"  # f and g do not depend on t
SQUARE = "square"  # there are as many noises as coordinates
DIAGONAL = "diagonal"  # g is a diagonal matrix
POSITIVE = "positive"  # g is positive
ASSUMPTIONS = (AUTONOMOUS, SQUARE, DIAGONAL, POSITIVE)
AUTONOMOUS_G = "g free of t"  # not for --assume: code that calls f(t, x) and g(x) assumes it
Assumed = tuple[str, ...]  # some of the ASSUMPTIONS, in their order

# The options that say how far a claim reaches, each with the values that it may have.
SCOPE: dict[str, tuple[Any, ...]] = {
    "strong_order": (0.5, 1, 1.5),
    "weak_order": (1, 2),
    "noise": NOISES,
    "calculus": CALCULI,
    "grid": ("uniform", "any", "backward"),
    "assume": ASSUMPTIONS,
}
QUALIFIERS = (*SCOPE, "equation")
OWN_EQUATION = "your equation"  # the name in reports of one that is given as an object
FORMATS = ("json", "junit", "html", "markdown")
DEFAULT_SEED = 0
FALSE_ALARM = 1e-6  # the chance that a run fails a correct solver
_LONGEST_SEED = 30  # digits; more are no seed, and int() refuses thousands of them


@dataclass(frozen=True)
class Profile:
    """The sizes of the samples."""

    draws: int  # path-steps in the main statistical sample
    drawn_cases: int  # problems from Hypothesis that are replayed, beside the fixed ones
    longest: int  # steps of the longest replayed grid
    finest: int  # steps of the finest grid on which an order is measured
    paths: int  # in the first stage of that measurement


PROFILES = {
    "quick": Profile(draws=2**18, drawn_cases=8, longest=1030, finest=256, paths=256),
    "standard": Profile(draws=2**21, drawn_cases=24, longest=10_007, finest=512, paths=512),
    "thorough": Profile(draws=2**23, drawn_cases=200, longest=70_001, finest=1024, paths=2048),
}


def claim_of(claim: object) -> str:
    """The value of --claim, in one spelling."""
    return arguments.choice("claim", claim, CLAIMS).replace("randomized", "randomised")


def seed_of(seed: object) -> int:
    """The seed that the user means by an integer, its digits, "random" or None."""
    if seed == "random":
        return random.SystemRandom().randrange(2**31)
    if isinstance(seed, str) and seed.isdecimal() and len(seed) < _LONGEST_SEED:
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
    claimed: bool = True  # the user named the claim, which is otherwise a default
    # What was found out about the candidate and its equation.
    read: bool = False  # the candidate is code whose parameters reading/ had to make out
    recorded: bool = False  # its paths are judged as recorded ones, since no step can be set
    jumps: bool = False  # its equation has jumps
    large: bool = False  # it is a simulator of large arrays
    milstein: bool = False  # a term in dW^2 of its step must have Milstein's weight
    # The qualifiers of the claim. Each is None unless it is given.
    strong_order: float | None = None
    weak_order: float | None = None
    noise: str | None = None
    calculus: str | None = None
    grid: str | None = None
    assume: Assumed | None = None
    equation: str | None = None  # its text, or its TARGET, such as "model.py:equation"
    # For the shorter runs that only describe a solver.
    brief: bool = False  # few equations and no diagnosis
    later: bool = True  # whether to look beyond the first step, which costs the most

    @property
    def scope(self) -> dict[str, Any]:
        """The options that qualify the claim, as far as they are given."""
        values = {name: getattr(self, name) for name in QUALIFIERS}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def general_noise(self) -> str | None:
        """The kind of noise in dX = f dt + g dW, or None if the options mean only g = I."""
        return self.noise or ("general" if self.claim in (ORDER, ADAPTIVE) else None)

    @property
    def needed_areas(self) -> tuple[str, ...]:
        """The Lévy areas without which the claimed orders cannot be reached.

        Strong order 1.5 needs the space-time area dH. Where the noise does not commute, strong
        order 1 and weak order 2 need the area dA between two noises.
        """
        strong = self.strong_order or 0
        weak = self.weak_order or 0
        areas = []
        if strong > 1:
            areas.append("dH")
        if self.general_noise == "general" and (strong >= 1 or weak > 1):
            areas.append("dA")
        return tuple(areas)

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> "Options":
        """The options among the arguments of `randem.check`, validated. Others are ignored."""
        scope = {
            name: _in_scope(name, given[name])
            for name in SCOPE
            if name != "assume" and given.get(name) is not None
        }
        assumed = [_in_scope("assume", name) for name in _names(given.get("assume"))]
        orders = [name for name in ("strong_order", "weak_order") if name in scope]
        _refuse_two_claims(given, orders)
        equation = _name_of_the_equation(given)
        named_claim = given.get("claim")
        if given.get("adaptive"):
            claim = ADAPTIVE
        elif orders or equation:
            claim = ORDER
        else:
            claim = claim_of(RANDOMISED if named_claim is None else named_claim)
        false_alarm = given.get("false_alarm", FALSE_ALARM)
        return cls(
            claim=claim,
            profile=arguments.choice("profile", given.get("profile", cls.profile), PROFILES),
            seed=seed_of(given.get("seed")),
            false_alarm=arguments.number("false_alarm", false_alarm, 1e-100, 0.5),
            only=_names(given.get("only")),
            expect_fail=_reasons_by_check(given.get("expect_fail")),
            claimed=bool(orders) or named_claim is not None or claim == ADAPTIVE,
            assume=in_order(assumed) or None,
            equation=equation,
            **scope,
        )


def in_order(assumed: Collection[str]) -> Assumed:
    """These assumptions, each once and in the order of ASSUMPTIONS."""
    return tuple(name for name in ASSUMPTIONS if name in assumed)


def flag(name: str) -> str:
    """The command line's spelling of an argument of `randem.check`."""
    return "--" + name.replace("_", "-")


def _refuse_two_claims(given: Mapping[str, Any], orders: Sequence[str]) -> None:
    if orders and given.get("claim") is not None:
        raise UsageError(f"--claim and {flag(orders[0])} are two claims. Give one of them")
    if given.get("adaptive"):
        for name in ("claim", "strong_order", "weak_order", "grid", "equation"):
            if given.get(name) is not None:
                raise UsageError(f"--adaptive is a claim of its own, so drop {flag(name)}")


def _name_of_the_equation(given: Mapping[str, Any]) -> str | None:
    """The equation's text or TARGET, or OWN_EQUATION for an object, or None if there is none."""
    equation = given.get("equation")
    if equation is None:
        return None
    if equation == "":
        raise UsageError("--equation is empty")
    for name in ("claim", "noise", "grid", "assume"):
        if given.get(name):
            raise UsageError(f"--equation is judged on that equation alone, so drop {flag(name)}")
    return equation if isinstance(equation, str) else OWN_EQUATION


def _reasons_by_check(expect_fail: Any) -> dict[str, str]:
    """The expected failures, from a mapping or from entries of the form ID[=REASON]."""
    if isinstance(expect_fail, Mapping):
        return {str(id): str(reason) for id, reason in expect_fail.items()}
    reasons = {}
    for entry in _names(expect_fail):
        id, _, reason = entry.partition("=")
        reasons[id] = reason or "no reason given"
    return reasons


def _in_scope(name: str, value: Any) -> Any:
    """The value as SCOPE spells it, such as 1 for 1.0."""
    allowed = SCOPE[name]
    if isinstance(value, bool) or not isinstance(value, str | Real) or value not in allowed:
        raise UsageError(f"{flag(name)} {value!r} must be one of: {', '.join(map(str, allowed))}")
    return allowed[allowed.index(value)]


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """The values of an option that may be given not at all, once or several times."""
    if names is None:
        return ()
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(map(str, names))
