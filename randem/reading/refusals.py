"""Why some code cannot be read, with the options that could settle it."""

from collections.abc import Iterable

from randem.arguments import UsageError
from randem.code.base import Code, is_a_number
from randem.reading import names, roles
from randem.reading.probes import Misread
from randem.reading.roles import Choices, Roles
from randem.shell import command_line

_WHAT = {
    "drift": "the drift",
    "x0": "the start",
    "T": "the end time or the step",
    "dt": "the step, the grid or a step count",
}
NO_STEP = "Its step cannot be changed"


class Refusal(UsageError):
    """Of one form. A later form may still read the code, and then tells of the `obstacle`."""

    obstacle = NO_STEP
    remedy = "take the step, or the end time and the number of steps, as parameters"


def _suits(code: Code, name: str, role: str) -> bool:
    """Whether the parameter could take that role, by its own value and by how it is used."""
    value, is_called = code.own(name), name in code.uses.called
    if role in names.CALLABLES:
        return callable(value) or (value is None and code.uses.may_call(name))
    if role == "file.py:NAME":
        return is_called or bool(code.uses.attributes[name] or code.uses.keys[name])
    if role == "VALUE" or value is None:
        return not is_called
    if role in ("n", "paths"):
        return is_a_number(value) and value >= 1 and value == int(value)
    return is_a_number(value) or (role in ("x0", "times") and hasattr(value, "__len__"))


def _bind(name: str, role: str) -> str:
    """Some shells take the brackets of x0[1] for a pattern."""
    return command_line(["--bind", f"{name}={role}"])


def _options(code: Code, name: str, likely: Iterable[str]) -> str:
    return " or ".join(_bind(name, role) for role in likely if _suits(code, name, role))


def doubt(code: Code, choices: Choices, found: list[Roles], variables: int = 0) -> Refusal:
    """`found` are the assignments of roles, all of which lack one that is needed.

    Code with its model built in has so many `variables`.
    """
    if not found:
        return Refusal(_of_a_parameter(code, choices, variables))
    role = str(roles.lacks(found[0].values(), built_in=bool(variables)))
    free = (name for name in choices if name not in found[0])
    options = " or ".join(filter(None, (_options(code, name, [role]) for name in free)))
    said = f"No parameter is known to be {_WHAT[role]}."
    return Refusal(f"{said} Say which it is: {options}." if options else said)


def _of_a_parameter(code: Code, choices: Choices, variables: int) -> str:
    sure = {each[0] for name, each in choices.items() if each and name not in names.IF_REQUIRED}
    required = [name for name, each in choices.items() if None not in each]
    open_ones = [name for name in required if not choices[name]]
    open_ones = open_ones or [name for name in required if name in names.IF_REQUIRED] or required
    if "tol" in names.all_proposed(open_ones):
        values = " ".join(f"--bind {name}=VALUE" for name in open_ones)
        return f"It takes a tolerance. Pass --adaptive, or else {values}."
    steps = [] if sure & {"n", "dt", "times"} else ["n", "dt", "times"]
    likely = ["x0", "drift", "diffusion", *steps, "dW", "normals", "VALUE"]
    if variables:
        has_starts = any(str(role).startswith("x0[") for role in sure)
        starts = [f"x0[{i}]" for i in range(variables)] if has_starts else ["x0"]
        clock = [] if len(sure & {"T", "dt", "n"}) > 1 else ["T", "dt", "n"]
        likely = ["VALUE", *starts, *clock, "paths"]
    unsure = [*(role for role in likely if role not in sure), "file.py:NAME"]
    lines = [f"    {_options(code, name, unsure)}" for name in open_ones]
    return "\n".join([f"The role of {', '.join(open_ones)} is in doubt. Pass:", *lines])


def unreadable(failures: list[tuple[Misread, Roles]]) -> Refusal:
    """With the roles under which it got furthest."""
    cause, assigned = max(failures, key=lambda failure: failure[0].progress)
    options = " ".join(_bind(k, role) for k, role in assigned.items() if names.is_role(role))
    lines = [f"Called as it is, it {cause}", cause.advice]
    if options:
        lines = [f"It got furthest with these roles:\n    {options}", f"Called so, it {cause}"]
        lines.append(cause.advice or "If a role is wrong, correct those options and pass them.")
    refusal = Refusal("\n".join(filter(None, lines)))
    refusal.obstacle = cause.obstacle or f"In a run of a few tiny steps it {_first_line(cause)}"
    refusal.remedy = cause.remedy or "let it take such a run"
    return refusal


def _first_line(cause: Misread) -> str:
    return cause.cause.partition("\n")[0].rstrip(".")
