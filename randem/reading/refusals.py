"""Why some code cannot be read, with the options that could settle it."""

from collections.abc import Iterable

from randem.arguments import UsageError
from randem.code.base import Code, is_a_number
from randem.reading import names, roles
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


class Refusal(UsageError):
    """The code cannot be read in one form.

    A later form may still read it for whole runs alone. The report then names the `obstacle` to a
    sharper check, and its `remedy`.
    """

    obstacle = NO_STEP
    remedy = NO_STEP_REMEDY


def for_doubtful_roles(
    code: Code, choices: Choices, assignments: list[Roles], variables: int = 0
) -> Refusal:
    """The refusal where there is no assignment of roles, or each lacks a role that is needed.

    `variables` is the number of those in a simulator's equation, and 0 for a solver.
    """
    if not assignments:
        return Refusal(_doubtful_parameters(code, choices, variables))
    likeliest = assignments[0]
    role = str(roles.missing_role(likeliest.values(), built_in=variables > 0))
    message = f"No parameter is known to be {_MISSING_IN_WORDS[role]}."
    options = [
        _bind(name, role) for name in choices if name not in likeliest and _suits(code, name, role)
    ]
    if options:
        message += f" Say which it is: {' or '.join(options)}."
    return Refusal(message)


def _doubtful_parameters(code: Code, choices: Choices, variables: int) -> str:
    """The message for required parameters that cannot all have a role."""
    required = [name for name, its_roles in choices.items() if None not in its_roles]
    without_a_role = [name for name in required if not choices[name]]
    with_a_vague_name = [name for name in required if name in names.ROLES_IF_REQUIRED]
    doubtful = without_a_role or with_a_vague_name or required
    if "tol" in names.all_proposed(doubtful):
        values = " ".join(f"--bind {name}=VALUE" for name in doubtful)
        return f"It takes a tolerance. Pass --adaptive, or else {values}."
    settled = {
        str(its_roles[0])
        for name, its_roles in choices.items()
        if its_roles and name not in names.ROLES_IF_REQUIRED
    }
    likely = (
        _likely_of_a_simulator(settled, variables) if variables else _likely_of_a_solver(settled)
    )
    offers = [role for role in likely if role not in settled] + [_AN_OBJECT]
    lines = [f"    {_options(code, name, offers)}" for name in doubtful]
    return "\n".join([f"The role of {', '.join(doubtful)} is in doubt. Pass:", *lines])


def _likely_of_a_solver(settled: set[str]) -> list[str]:
    """What a doubtful parameter may be, likeliest first, beside parameters with these roles."""
    steps = ["n", "dt", "times"]
    if not settled.isdisjoint(steps):
        steps = []
    return ["x0", "drift", "diffusion", *steps, "dW", "normals", _A_VALUE]


def _likely_of_a_simulator(settled: set[str], variables: int) -> list[str]:
    starts = ["x0"]
    if any(role.startswith("x0[") for role in settled):
        starts = [f"x0[{i}]" for i in range(variables)]
    clock = ["T", "dt", "n"]
    if len(settled.intersection(clock)) > 1:
        clock = []
    return [_A_VALUE, *starts, *clock, "paths"]


def _options(code: Code, name: str, offers: Iterable[str]) -> str:
    return " or ".join(_bind(name, role) for role in offers if _suits(code, name, role))


def _suits(code: Code, name: str, role: str) -> bool:
    """Whether the parameter could take that role, by its own value and by how it is used."""
    value = code.own(name)
    is_called = name in code.uses.called
    if role in names.CALLABLES:
        return callable(value) or (value is None and code.uses.may_call(name))
    if role == _AN_OBJECT:
        return is_called or bool(code.uses.attributes[name] or code.uses.keys[name])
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
    if options:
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
    return refusal
