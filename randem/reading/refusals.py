"""Why some code cannot be read, with the options that could settle it."""

import re
from collections.abc import Iterable, Mapping

from randem.arguments import UsageError
from randem.calling import landlock
from randem.code.base import Code, is_a_number
from randem.reading import names, roles
from randem.reading.blanks import Use
from randem.reading.misread import NO_STEP, NO_STEP_REMEDY, Misread
from randem.reading.roles import Choices, Roles
from randem.shell import command_line

_MISSING_IN_WORDS = {
    "drift": "the drift",
    "x0": "the start",
    "T": "the end time or the step",
    "dt": "the step, the grid or a step count",
}
# What --bind may give in place of a role, as a message spells it.
_A_VALUE = "VALUE"
_AN_OBJECT = "file.py:NAME"
_ARRAYS = ("x0", "times", *names.BROWNIAN)
_OFFERS_BY_USE = {
    Use.COUNT: (_A_VALUE, "n", "paths"),
    Use.NUMBER: (_A_VALUE, *_ARRAYS, "T", "dt", "n", "paths"),
    Use.SEQUENCE: (_A_VALUE, *_ARRAYS, _AN_OBJECT),
    Use.PACKED: (_A_VALUE, _AN_OBJECT),  # unnamed.py has tried the roles that could be unpacked
    Use.SWITCH: (_A_VALUE,),
    Use.FUNCTION: (_AN_OBJECT, "drift", "diffusion"),
    Use.OBJECT: (_AN_OBJECT, _A_VALUE),
}
# Errors that come of the values that some code computes with, however it is called.
_OF_THE_VALUES = re.compile(
    "math (domain|range) error|expected a (nonnegative|positive) input|scale < 0|OverflowError"
    "|FloatingPointError|NaN or infinity|not 'complex'"
)
_AT_OTHER_VALUES = (
    "Its steps may be far too large, as they are if its noise lacks the root of the step. If it "
    "runs only at some values, give those to the equation's names with --bind NAME=VALUE."
)
_WRITES_A_FILE = (
    "It seems to write a file through a C library or another program. randem cannot redirect such "
    "a write, and stops it, so that your files stay as they are.\nHave it write to the folder "
    "tempfile.gettempdir(). Or run it yourself, save its paths with numpy.save('paths.npy', X), "
    "and pass paths.npy as the target, with --bind dt=VALUE for their step."
)


class Refusal(UsageError):
    """The code cannot be read in one form.

    A later form may still read it for whole runs alone. The report then names the `obstacle` to a
    sharper check, and its `remedy`.
    """

    obstacle = NO_STEP
    remedy = NO_STEP_REMEDY
    large_count: str | None = None  # a parameter with no role, whose value makes a run too costly
    raised: tuple[str, Roles] | None = None  # the code's error in words, and the roles that it had


class Doubt(Refusal):
    """The refusal where a required parameter has no role, or a needed role no parameter."""

    def __init__(self, message: str, doubtful: Iterable[str], settled: Roles) -> None:
        super().__init__(message)
        self.doubtful = list(doubtful)  # those parameters, or else the ones that may have that role
        self.settled = settled  # the roles of the others
        self.offers: dict[str, list[str]] = {}  # what --bind may give to each doubtful parameter

    def narrowed(self, uses: Mapping[str, Use]) -> "Doubt":
        """The refusal with only those offers that suit what the code does with each parameter."""
        if not (self.offers and uses):
            return self
        return Doubt(_in_doubt(self.offers, uses), self.doubtful, self.settled)


def for_doubtful_roles(
    code: Code, choices: Choices, assignments: list[Roles], variables: int = 0
) -> Refusal:
    """The refusal where there is no assignment of roles, or each lacks a role that is needed.

    `variables` is the number of those in a simulator's equation, and 0 for a solver.
    """
    if not assignments:
        return _for_doubtful_parameters(code, choices, variables)
    likeliest = assignments[0]
    role = str(roles.missing_role(likeliest.values(), built_in=variables > 0))
    message = f"No parameter is known to be {_MISSING_IN_WORDS[role]}."
    options = [
        _bind(name, role) for name in choices if name not in likeliest and _suits(code, name, role)
    ]
    if options:
        message += f" Say which it is: {' or '.join(options)}."
    spare = [
        name
        for name, its_roles in choices.items()
        if variables and its_roles == [None] and name not in code.top_level
    ]
    return Doubt(message, [name for name in spare if is_a_number(code.own(name))], likeliest)


def _for_doubtful_parameters(code: Code, choices: Choices, variables: int) -> Refusal:
    """The refusal for required parameters that cannot all have a role."""
    required = [name for name, its_roles in choices.items() if None not in its_roles]
    doubtful = _without_a_role(required, choices) or required
    if "tol" in names.all_proposed(doubtful):
        values = " ".join(f"--bind {name}=VALUE" for name in doubtful)
        return Refusal(f"It takes a tolerance. Pass --adaptive, or else {values}.")
    starts = [name for name in required if "x0" in choices[name]]
    if not variables and (separate := _for_separate_variables(code, choices, starts)):
        return separate
    of_the_others = {
        name: its_roles[0]
        for name, its_roles in choices.items()
        if its_roles and its_roles[0] and name not in doubtful
    }
    settled = set(of_the_others.values())
    likely = (
        _likely_of_a_simulator(settled, variables) if variables else _likely_of_a_solver(settled)
    )
    likely = [role for role in likely if role not in settled] + [_AN_OBJECT]
    offers = {name: [role for role in likely if _suits(code, name, role)] for name in doubtful}
    doubt = Doubt(_in_doubt(offers, {}), doubtful, of_the_others)
    doubt.offers = offers
    return doubt


def _for_separate_variables(code: Code, choices: Choices, starts: list[str]) -> Refusal | None:
    """The refusal of a solver with several starts, whose drift takes as many variables apart."""
    functions = [name for name in choices if not {*choices[name]}.isdisjoint(names.COEFFICIENTS)]
    arguments = code.uses.arguments.get(functions[0], []) if functions else []
    if not 1 < len(starts) <= len(arguments):
        return None
    options = " ".join(_bind(name, _AN_OBJECT) for name in functions)
    return Refusal(
        f"It seems to solve for separate variables: it takes the starts {', '.join(starts)}, and "
        f"calls {functions[0]}({', '.join(arguments)}). But randem's own equations have one state, "
        "a number or a vector.\nTo check it on an equation of yours, state that with --equation, "
        f"and pass its functions: {options}"
    )


def _without_a_role(required: list[str], choices: Choices) -> list[str]:
    """The required parameters whose names propose no role, or only those that others take first.

    A name that is spelt out comes before a single letter, as init_point does before X and y.
    """
    taken: set[str | None] = set()
    left = set()
    for name in sorted(required, key=lambda name: _vagueness(name, choices)):
        free = [role for role in choices[name] if role not in taken or role == "tol"]
        taken.update(free[:1])
        if not free:
            left.add(name)
    if not left:  # a vague name may have taken the role that a parameter with a default should have
        left = set(names.ROLES_IF_REQUIRED)
    return [name for name in required if name in left]


def _vagueness(name: str, choices: Choices) -> tuple[bool, int, bool]:
    return name in names.ROLES_IF_REQUIRED, len(choices[name]), len(name) == 1


def _in_doubt(offers: Mapping[str, list[str]], uses: Mapping[str, Use]) -> str:
    lines = [f"The role of {', '.join(offers)} is in doubt. Pass:"]
    for name, offered in offers.items():
        if use := uses.get(name):
            offered = [role for role in offered if role.partition("[")[0] in _OFFERS_BY_USE[use]]
            offered = offered or [_OFFERS_BY_USE[use][0]]
        lines.append(f"    {' or '.join(_bind(name, role) for role in offered)}")
    lines += [f"It uses {name} as {uses[name].value}." for name in offers if name in uses]
    return "\n".join(lines)


def _likely_of_a_solver(settled: set[str]) -> list[str]:
    """What a doubtful parameter may be, likeliest first, beside parameters with these roles."""
    steps = ["n", "dt", "times"]
    if not settled.isdisjoint(steps):
        steps = []
    noises = list(names.BROWNIAN)
    if not settled.isdisjoint(noises):
        noises = []
    return ["x0", "drift", "diffusion", *steps, *noises, "paths", _A_VALUE]


def _likely_of_a_simulator(settled: set[str], variables: int) -> list[str]:
    starts = ["x0"]
    if any(role.startswith("x0[") for role in settled):
        starts = [f"x0[{i}]" for i in range(variables)]
    clock = roles.still_free(["T", "dt", "n", "times"], settled)
    noises = list(names.BROWNIAN)
    if not settled.isdisjoint({*noises, *names.SEEDS}):
        noises = []
    return [_A_VALUE, *starts, *clock, "paths", *noises]


def _suits(code: Code, name: str, role: str) -> bool:
    """Whether the parameter could take that role, by its own value and by how it is used."""
    value = code.own(name)
    is_called = name in code.uses.called
    if role in names.CALLABLES:
        return callable(value) or (value is None and code.uses.may_call(name))
    if role == _AN_OBJECT:
        return is_called or bool(code.uses.attributes[name] or code.uses.keys[name])
    if names.is_a_count(name) and role not in (_A_VALUE, "n", "paths"):
        return False
    if role == _A_VALUE or value is None:
        return not is_called
    if role in ("n", "paths"):
        return is_a_number(value) and value >= 1 and value == int(value)
    return is_a_number(value) or (role in ("x0", "times") and hasattr(value, "__len__"))


def _bind(name: str, role: str) -> str:
    """The option, quoted, since some shells take the brackets of x0[1] for a pattern."""
    return command_line(["--bind", f"{name}={role}"])


def for_failed_probes(failures: list[tuple[Misread, Roles]]) -> Refusal:
    """The refusal where the probes bear no reading out. It tells of the one that got furthest."""
    misread, assignment = max(failures, key=lambda failure: failure[0].progress)
    options = [_bind(name, role) for name, role in assignment.items() if names.is_role(role)]
    if landlock.may_have_caused(misread.cause):
        lines = [f"It {misread}", _WRITES_A_FILE]
    elif _OF_THE_VALUES.search(misread.cause):
        lines = [f"At all the values that were tried, it {misread}", _AT_OTHER_VALUES]
    elif options:
        lines = [
            "It got furthest with these roles:",
            f"    {' '.join(options)}",
            f"Called so, it {misread}",
            misread.advice or "If a role is wrong, correct those options and pass them.",
        ]
    else:
        lines = [f"Called as it is, it {misread}"]
        if misread.advice:
            lines.append(misread.advice)
    refusal = Refusal("\n".join(lines))
    cause = misread.cause.partition("\n")[0].rstrip(".")
    refusal.obstacle = misread.obstacle or f"In a run of a few tiny steps it {cause}"
    refusal.remedy = misread.remedy or "let it take such a run"
    refusal.large_count = misread.large_count
    if misread.cause.startswith("raised"):
        refusal.raised = cause, assignment
    return refusal
