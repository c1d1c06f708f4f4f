"""What a worker does with a task of the pool.

A task is a function with its arguments, of which the first may be a solver or a list of solvers.
Each task brings a fresh copy of the candidate. But a candidate may own a process that is slow to
start, so a worker keeps the first copy that it gets, and uses that for the pool's later tasks.
"""

import pickle
import threading
from dataclasses import replace
from typing import Any, NamedTuple

from randem.probing import Solver
from randem.runner.control import Control
from randem.solvers.base import Candidate
from randem.solvers.settings import Settings

# The candidates that this worker keeps, by the id of their pool and their number in it.
_kept: dict[tuple[str, int], Candidate] = {}
_turn = threading.Lock()  # candidates seed global generators, so a worker runs one at a time


class Enrolment(NamedTuple):
    """How a pool names one of its candidates to a worker."""

    number: int
    control: Control | None  # which the worker's copy must answer as the original did


class UnlikeTheOriginal(Exception):
    """A worker's copy of a candidate answers its control differently. The text says how."""


def solvers_among(arguments: Any) -> list[Solver]:
    """The solvers with which a task's arguments begin."""
    first = arguments[0] if isinstance(arguments[0], list) else [arguments[0]]
    return [solver for solver in first if isinstance(solver, Solver)]


def run_task(pool_id: str, enrolments: list[Enrolment], settings: Settings, payload: bytes) -> Any:
    """Call the pickled function on its arguments, under the settings of the pool's process."""
    with _turn, settings.borrowed():
        other_pools = {kept_for for kept_for, _ in list(_kept)} - {pool_id}
        release(other_pools)
        function, arguments = pickle.loads(payload)
        solvers = [
            _with_kept_candidate(solver, pool_id, enrolment)
            for solver, enrolment in zip(solvers_among(arguments), enrolments, strict=True)
        ]
        if not solvers:
            return function(*arguments)
        first = solvers if isinstance(arguments[0], list) else solvers[0]
        return function(first, *arguments[1:])


def _with_kept_candidate(solver: Solver, pool_id: str, enrolment: Enrolment) -> Solver:
    """The solver with the candidate that this worker keeps. A new one must pass its control."""
    key = (pool_id, enrolment.number)
    if key not in _kept and enrolment.control:
        difference = enrolment.control.differs(solver)
        if difference:
            solver.candidate.close()
            raise UnlikeTheOriginal(difference)
    return replace(solver, candidate=_kept.setdefault(key, solver.candidate))


def release(pool_ids: set[str]) -> None:
    """Close the candidates of these pools.

    This waits for no task: a call that is under way ends with the candidate's process.
    """
    for pool_id, number in list(_kept):
        if pool_id in pool_ids:
            candidate = _kept.pop((pool_id, number), None)  # another thread may have been first
            if candidate is not None:
                candidate.close()
