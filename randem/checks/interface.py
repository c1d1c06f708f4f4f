"""`interface.output`, and the finding on a candidate that gives no usable answer."""

import re

from randem.candidates.base import Misbehaviour
from randem.checks.declare import Check
from randem.checks.finding import Finding, Target, Verdict, passed
from randem.observe import steps
from randem.observe.session import Session
from randem.options import ORDER, PAPER

# How NumPy, JAX, torch, plain Python and assertions say that an array has an unexpected shape.
_SHAPE_ERRORS = ("ValueError", "TypeError", "RuntimeError", "IndexError", "AssertionError")
_SHAPE_WORDS = re.compile("shape|dim|size|scalar|sequence|unpack|ambiguous|index|assert", re.I)


@Check("interface.output", (*PAPER, ORDER), needs=steps.output)
def output(returned: str, level: float) -> Finding:
    """A candidate that misbehaves never gets here: see `misbehaved`."""
    return passed(f"It returns finite {returned}.")


def misbehaved(error: Misbehaviour, target: Target, session: Session) -> Finding:
    said = f"The candidate {error}"
    first_line = said.split("\n")[0]
    if session.subjects or error.raised not in _SHAPE_ERRORS:
        return Finding(Verdict.FAIL, said)
    lines, traits, kind = [said], session.candidate.traits, session.options.noise or "general"
    general = "diffusion" in traits.takes
    refuses_noise = general and "noise" in first_line
    # A library that declares its calculus has an adapter, which gives it the shapes that it wants.
    shapes = _SHAPE_WORDS.search(first_line) and not (refuses_noise or traits.calculus)
    if general and shapes:
        lines.append(f"diffusion returns the shape ({'' if traits.per_path else 'paths, '}d, m).")
    if refuses_noise or (general and shapes):
        lines.append(f"The noise is {kind}. If it is for another kind, pass --noise.")
    if shapes and not target.per_path:
        lines.append("It is given x0 of shape (paths, d). For one path a call, pass --per-path.")
    if shapes and target.dim is None:
        lines.append("If it knows one dimension only, pass --dim.")
    return Finding(Verdict.FAIL, "\n".join(lines))
