"""`order.resolution`: no fixed threshold keeps a solver from following fast or fine equations.

The test equations change over times and distances of about 1. On them, a g that is cached by the
time to three decimals errs by less than an honest stopping tolerance may. But users' equations
come in their own units, and on one that changes within a millisecond that cache is simply wrong.
Two probes tell such thresholds from tolerances: staircase.py and switched_off.py.
"""

from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import staircase, switched_off, terms
from randem.local_error.diagnosis import search_of
from randem.local_error.location import Location
from randem.local_error.staircase import SHORTEST, Staircase
from randem.local_error.switched_off import LARGEST_STEP, SwitchedOff
from randem.options import ORDER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, failed, passed, require_noise

_PREMISES = ["interface.output", "noise.*", "order.strong", "order.weak", "order.restart"]


def find_threshold(session: Session, solver: Solver) -> Staircase | SwitchedOff | None:
    """The first fixed threshold that either probe finds."""
    if not (solver.any_step and solver.repeats):
        raise Skipped("It cannot take much smaller steps with the same draws.")
    if solver.traced:
        raise Skipped("It is traced, and each further equation would cost a compilation.")
    require_noise(solver)
    try:
        stairs = staircase.find(solver, session.seed("resolution"))
    except Misbehaviour:
        raise Skipped(f"It refuses a run of the length {SHORTEST:.0e}.") from None
    if stairs:
        return stairs
    try:
        return switched_off.find(search_of(session, solver), session.options.strong_order or 0.5)
    except Misbehaviour:  # the solver may refuse steps that small
        return None


@Check("order.resolution", [ORDER], find_threshold, _PREMISES)
def no_threshold(threshold: Staircase | SwitchedOff | None, level: float) -> Finding:
    """The solver follows f and g on the finest scales, and keeps its terms at tiny steps."""
    if threshold is None:
        return passed(f"No fixed threshold shows on equations that change within {SHORTEST:.0e}.")
    if isinstance(threshold, Staircase):
        return _staircase_failure(threshold)
    return _switched_off_failure(threshold)


def _staircase_failure(stairs: Staircase) -> Finding:
    coefficient, variable, width = stairs
    term = "f h" if coefficient == "f" else "g dW"
    return failed(
        f"The term {term} uses one value of {coefficient} while {variable} moves by {width:.0e}, "
        "however small h is.\n"
        f"So it does not converge: it solves an equation whose {coefficient} is a staircase in "
        f"{variable}, and is wrong wherever {coefficient} changes on that scale.",
        f"Look for a cache or a table by a rounded {variable}, or for a test such as isclose. "
        f"Call {coefficient} afresh in each step.",
    )


def _switched_off_failure(lost_term: SwitchedOff) -> Finding:
    claimed, violation, example = lost_term
    if example and not example.remainder:
        cause = terms.wrong_terms(example, violation.condition.power)
    else:
        cause = terms.unnamed(violation, Location())
    if violation.order:
        lead = f"Strong order {violation.order:g}, not {claimed:g}, at small steps"
    else:
        lead = "It solves another equation at small steps"
    return failed(
        f"{lead}: {cause}.\n"
        f"It is right at usual steps, but not at h = {LARGEST_STEP:.0e}, which an equation in "
        "seconds may need.",
        "Look for a fixed number that is added to h, or below which a term is dropped. Remove it, "
        "or make it relative to h.",
    )
