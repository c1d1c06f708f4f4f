"""`interface.clock`: each state of a read function belongs to the time that it stands for.

It is measured while the function is read, and the other checks then ask for the steps they need.
"""

from randem.options import ADAPTIVE, ORDER, PAPER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, passed


def fault(session: Session, solver: Solver) -> str:
    if (read := solver.traits.read) is None or read.one_step:
        raise Skipped("It takes one step a call, so randem keeps its clock.")
    if read.clock_fault is None:
        raise Skipped("Its states do not follow a constant drift, so they do not show the time.")
    return read.clock_fault


@Check(
    "interface.clock",
    (*PAPER, ORDER, ADAPTIVE),
    fault,
    ["interface.output"],
    lambda options: options.read,
)
def keeps_time(wrong: str, level: float) -> Finding:
    if wrong:
        return Finding(Verdict.FAIL, wrong)
    return passed("Its states belong to their times, also where T / dt is inexact.")
