"""`interface.output`, and the finding on a candidate that gives no usable answer."""

import re

from randem.candidates.base import Misbehaviour
from randem.checks.declare import Check
from randem.checks.finding import Finding, Target, Verdict, passed
from randem.observe import steps
from randem.options import ORDER, PAPER

# How NumPy, JAX, torch, plain Python and assertions say that an array has an unexpected shape.
_SHAPE_ERRORS = ("ValueError", "TypeError", "RuntimeError", "IndexError", "AssertionError")
_SHAPE_WORDS = re.compile("shape|dim|size|scalar|sequence|unpack|ambiguous|index|assert", re.I)


@Check("interface.output", (*PAPER, ORDER), needs=steps.output)
def output(returned: str, level: float) -> Finding:
    """A candidate that misbehaves never gets here: see `misbehaved`."""
    return passed(f"It returns finite {returned}.")


def misbehaved(error: Misbehaviour, target: Target, first_calls: bool) -> Finding:
    lines = [f"The candidate {error}"]
    if (
        first_calls
        and error.raised in _SHAPE_ERRORS
        and _SHAPE_WORDS.search(lines[0].split("\n")[0])
    ):
        if not target.per_path:
            lines.append(
                "It is given x0 of shape (paths, d). For one path a call, pass --per-path."
            )
        if target.dim is None:
            lines.append("If it knows one dimension only, pass --dim.")
    return Finding(Verdict.FAIL, "\n".join(lines))
