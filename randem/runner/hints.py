"""The words for a solver that gives no usable answer, with hints if it may want other shapes."""

from randem.calling.misbehaviour import Misbehaviour
from randem.runner.finding import Finding, Target, Verdict
from randem.runner.session import Session

_ONE_DIMENSION = "If it knows one dimension only, pass --dim."


def may_be_misread(error: Misbehaviour, target: Target) -> str:
    """The usage error for code that was read, and then stumbled over the shape of an array.

    Such code has promised no shapes, so one that it cannot take is randem's mistake.
    """
    lines = ["randem may have misread the code. It was read so:"]
    lines += [f"    {line}" for line in target.reading]
    lines.append(f"In a later call it {error}")
    lines.append("If a role is wrong, pass --bind NAME=ROLE.")
    if not target.per_path:
        lines.append("If it takes one path a call, pass --per-path.")
    if target.dim is None:
        lines.append(_ONE_DIMENSION)
    return "\n".join(lines)


def misbehaved(error: Misbehaviour, target: Target, session: Session) -> Finding:
    """The failure of the check in which the solver crashed, hung or gave an unusable answer."""
    lines = [f"The solver {error}"]
    # A solver that has answered the probe, or has been read, is known to take the usual shapes.
    has_answered_probe = bool(session.solvers) and not session.has_own_probe
    if error.may_be_of_shapes and not (has_answered_probe or target.reading):
        lines += _hints_on_shapes(error, target, session)
    return Finding(Verdict.FAIL, "\n".join(lines))


def _hints_on_shapes(error: Misbehaviour, target: Target, session: Session) -> list[str]:
    traits = session.candidate.traits
    takes_diffusion = "diffusion" in traits.takes
    on_noise = f"The noise is {session.noise}. If it is for another kind, pass --noise."
    first_line = str(error).partition("\n")[0]
    if takes_diffusion and "noise" in first_line:
        return [on_noise]
    # A library that declares its calculus has an adapter, which gives it the shapes that it wants.
    if traits.calculus or not error.speaks_of_shapes:
        return []
    hints = []
    if takes_diffusion:
        shape = "(d, m)" if traits.per_path else "(paths, d, m)"
        hints += [f"diffusion returns the shape {shape}.", on_noise]
    if not target.per_path:
        hints.append("It is given x0 of shape (paths, d). For one path a call, pass --per-path.")
    if target.dim is None:
        hints.append(_ONE_DIMENSION)
    return hints
