"""Names a drift that follows another grid than the noise does.

In S = S0 exp(m t + sigma W), with t = linspace(0, T, N) and steps of W over T / N, each step has
the drift of T / (N - 1). That is 25% too much in a run of 5 steps, and next to nothing in its
user's. Such an error shows by falling as 1 / N, where a wrong term is the same in every run. This
picks words, and never a verdict.
"""

from randem.calling.misbehaviour import Misbehaviour
from randem.runner import Finding, clock_slips, failed
from randem.simulators.expansion import SHORT_RUN
from randem.simulators.moments import DRIFT, END_STEPS
from randem.simulators.search import FaultSearch
from randem.stats.deviation import Deviation

_SHORT = SHORT_RUN + 1  # the steps of the run in which moments.py measures a drift
_LONG = 17
# The long run's error over the short one's is 4 / 16 if the start has no row, and else 5 / 17.
_FALLS_TO = (0.2, 0.35)


def explained(search: FaultSearch, fault: Deviation) -> Finding | None:
    """The failure of a drift whose error falls as 1 / N, or None for any other fault."""
    solver = search.simulator.solver
    read = solver.traits.read
    if fault.quantity not in (DRIFT, *END_STEPS) or solver.ends_only or not read or read.one_step:
        return None
    try:
        short = search.drift_in_a_longer_run(fault, 0)
        if not short.proved:
            return None
        long = search.drift_in_a_longer_run(fault, _LONG - _SHORT)
    except Misbehaviour:
        return None
    short_error = short.found - short.stated
    long_error = long.found - long.stated
    least, most = _FALLS_TO
    if not (long.proved and least < long_error / short_error < most):
        return None

    name = fault.point.stated.variables[fault.indices[0]]
    place = fault.point.described(fault.point.names_for(fault.indices))
    lines = [
        f"The drift of {name} follows times that are not the multiples of its step.",
        f"At {place}, where the equation has {short.stated:.3g}, it is off by {short_error:.2g} "
        f"in a run of {_SHORT} steps and by {long_error:.2g} in one of {_LONG}.",
    ]
    if own_steps := solver.traits.own.steps:
        own_error = long_error * _LONG / own_steps
        lines.append(f"With its own {own_steps:,} steps that leaves about {own_error:.1g}.")
    if read.clock and any(map(clock_slips.has_moved_at_its_first_time, read.clock.timings)):
        lines.append("Its first state also has a step's noise already, though its time is 0.")
    return failed(
        "\n".join(lines),
        "linspace(0, T, N) has the spacing T / (N - 1). For N steps take N + 1 times, and let W "
        "begin at 0.",
    )
