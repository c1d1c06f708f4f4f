"""One pass of the search: each form in turn, and in each form its readings, likeliest first.

A *form* is a way in which code may be meant: as a solver, as a simulator, or to be run as it is.
`patience` is the seconds of the processor that the wrong readings of one form may take.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

from randem.arguments import UsageError
from randem.code.base import Code
from randem.reading import flattened, lifted, optional_clock, packed, rates, refusals
from randem.reading.as_it_runs import AsItRuns
from randem.reading.as_simulator import AsSimulator
from randem.reading.as_solver import AsSolver, takes_a_drift
from randem.reading.misread import Misread, Undecidable
from randem.reading.names import CALLABLES
from randem.reading.optional_clock import OtherWay
from randem.reading.reading import Reading
from randem.reading.refusals import Refusal
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Calling

# A reading that fails sooner than this has compiled nothing, so such readings get less patience.
_SHORTEST_COMPILATION = 0.1
_PATIENCE_WITHOUT_COMPILING = 6.0
# One reading may import or compile something. If it takes longer than this, the code is slow.
_LONGEST_WARM_UP = 10.0


class Form(Protocol):
    """One way in which code may be meant: as a solver, as a simulator, or to be run as it is."""

    code: Code  # as it is called in this form
    heading: str  # for its refusal, beside those of other forms. Without one it is not shown

    def proposals(self) -> Iterator[Reading]:
        """Bare readings, likeliest first. Raises UsageError if there are none."""

    def settled(self, reading: Reading) -> Reading:
        """The reading with all that probes find. Raises Misread unless they bear it out."""


@dataclass
class ReadCode:
    """Some code with its reading."""

    code: Code
    reading: Reading
    passed_over: Refusal | None  # why the form before this one did not read it
    other_ways: list[OtherWay]  # to call it, where its clock has optional parameters


class Unread(Exception):
    """No form reads the code. It holds the error of each."""

    def __init__(self, errors: list[tuple[Form, UsageError]]) -> None:
        self.errors = errors
        self.wants_an_array = any(lifted.may_help(str(error)) for _, error in errors)


def in_some_shape(code: Code, calling: Calling, patience: float) -> ReadCode:
    """The code as it is read with numbers for the equation's numbers, or else with arrays."""
    try:
        return _in_some_form(code, calling, patience)
    except Unread as unread:
        furthest = unread
    model = calling.model
    has_numbers = model is not None and not (model.guessed or any(model.shapes))
    if model and has_numbers and furthest.wants_an_array:
        for with_arrays in lifted.each_way(code, model, calling.bind):
            try:
                return _in_some_form(with_arrays, calling, patience)
            except Unread as unread:
                if furthest.wants_an_array and not unread.wants_an_array:
                    furthest = unread  # its cause is the one that the user can do something about
    raise furthest


def _in_some_form(code: Code, calling: Calling, patience: float) -> ReadCode:
    errors: list[tuple[Form, UsageError]] = []
    passed_over = None
    for form in _forms(code, calling):
        try:
            proposal, reading = _first_borne_out(form, patience)
        except Undecidable:
            raise
        except UsageError as error:
            if not form.heading:
                continue
            errors.append((form, error))
            if isinstance(error, Refusal):
                passed_over = error
            continue
        other_ways: list[OtherWay] = []
        if not reading.whole_run:
            if calling.model and reading.symbols:
                flattened.require_vectors_along_the_last_axis(form.code, reading, calling.model)
            other_ways += optional_clock.other_ways(form.code, proposal, calling.bind, form.settled)
        return ReadCode(form.code, reading, passed_over, other_ways)
    raise Unread(errors)


def _forms(code: Code, calling: Calling) -> Iterator[Form]:
    model = calling.model
    as_a_solver = AsSolver(*packed.taken_apart(code, calling))
    if model is None or takes_a_drift(as_a_solver.code, calling):
        yield as_a_solver
    binds_a_coefficient = any(role in CALLABLES for role in calling.bind.roles.values())
    if model is None or binds_a_coefficient:
        return
    yield AsSimulator(code, calling)
    if model.guessed:
        return
    yield from rates.forms(code, calling)
    if not any(model.shapes):
        yield AsItRuns(code, calling)
    elif flattened.can_be_read_as_recorded(code, model):
        with suppress(UsageError):  # code that takes no start has nothing to flatten
            code, bound = flattened.with_one_vector(code, model, calling.bind)
            calling = replace(calling, bind=bound)
        yield AsItRuns(code, calling)


def _first_borne_out(form: Form, patience: float) -> tuple[Reading, Reading]:
    """The first bare proposal that the probes bear out, and the reading that they make of it."""
    failures: list[tuple[Misread, Reading]] = []
    ruled_out: list[Roles] = []
    disproved: set[tuple[str, str]] = set()  # top-level names, each with a role that it lacks
    seconds = []
    for proposal in form.proposals():
        if proposal.roles in ruled_out or not disproved.isdisjoint(proposal.roles.items()):
            continue
        began = time.thread_time()
        try:
            return proposal, form.settled(proposal)
        except Misread as misread:
            failures.append((misread, proposal))
            if misread.of_the_roles:
                ruled_out.append(proposal.roles)
            # A script's constants often have the names of roles by chance. Each such role is tried
            # only once, so the time that it takes does not count against the patience.
            name = proposal.names.get(misread.disproves)
            if name in form.code.top_level:
                disproved.add((name, misread.disproves))
                continue
        seconds.append(time.thread_time() - began)
        if _has_run_out(patience, seconds):
            break
    # Faulty code may lose its start. Then the likeliest reading whose shapes fit has to serve.
    for failure, proposal in failures:
        if failure.is_far:
            if failure.last_resort:
                return proposal, failure.last_resort
            break
    raise refusals.for_failed_probes([(failure, bare.roles) for failure, bare in failures])


def _has_run_out(patience: float, seconds: list[float]) -> bool:
    """Whether to give up on a form whose wrong readings have taken these seconds, one by one."""
    without_compiling = sum(spent for spent in seconds if spent < _SHORTEST_COMPILATION)
    to_warm_up = min(max(seconds), _LONGEST_WARM_UP)
    return sum(seconds) - to_warm_up > patience or without_compiling > _PATIENCE_WITHOUT_COMPILING
