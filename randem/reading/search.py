"""Finds the reading of some code: the first that names propose and probes bear out."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from randem.arguments import UsageError
from randem.calling.held import Held
from randem.code.base import Code
from randem.reading import optional_clock, refusals
from randem.reading.as_it_runs import AsItRuns
from randem.reading.as_simulator import AsSimulator
from randem.reading.as_solver import AsSolver, takes_a_drift
from randem.reading.bindings import HELP
from randem.reading.misread import Misread
from randem.reading.names import CALLABLES
from randem.reading.optional_clock import OtherWay
from randem.reading.reading import Reading
from randem.reading.refusals import Refusal
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Calling

# The search gives up on a form once its wrong readings have taken so many seconds of the processor.
# The costliest does not count, as it may have imported or compiled something. A probe should take a
# millisecond, unless it is compiled.
_PATIENCE = 1.5
_PATIENCE_WITH_A_COMPILER = 40.0
_COMPILERS = {"jax", "jaxlib", "numba", "torch"}


class Form(Protocol):
    """One way in which code may be meant: as a solver, as a simulator, or to be run as it is."""

    code: Code  # as it is called in this form
    heading: str  # for its refusal, beside those of other forms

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


def read(code: Code, calling: Calling) -> ReadCode:
    """Tries each form in turn. Raises UsageError with the causes, and options that may help."""
    may_compile = not _COMPILERS.isdisjoint(Held(*code.holders).packages)
    patience = _PATIENCE_WITH_A_COMPILER if may_compile else _PATIENCE
    errors: list[tuple[Form, UsageError]] = []
    passed_over = None
    for form in _forms(code, calling):
        try:
            proposal, reading = _first_borne_out(form, patience)
        except UsageError as error:
            errors.append((form, error))
            if isinstance(error, Refusal):
                passed_over = error
            continue
        other_ways: list[OtherWay] = []
        if not reading.whole_run:
            other_ways += optional_clock.other_ways(form.code, proposal, calling.bind, form.settled)
        return ReadCode(form.code, reading, passed_over, other_ways)
    raise UsageError(_message(errors, calling))


def _forms(code: Code, calling: Calling) -> Iterator[Form]:
    model = calling.model
    if model is None or takes_a_drift(code, calling):
        yield AsSolver(code, calling)
    binds_a_coefficient = any(role in CALLABLES for role in calling.bind.roles.values())
    if model is None or binds_a_coefficient:
        return
    yield AsSimulator(code, calling)
    if not (model.guessed or any(model.shapes)):
        yield AsItRuns(code, calling)


def _first_borne_out(form: Form, patience: float) -> tuple[Reading, Reading]:
    """The first bare proposal that the probes bear out, and the reading that they make of it."""
    failures: list[tuple[Misread, Reading]] = []
    ruled_out: list[Roles] = []
    seconds = []
    for proposal in form.proposals():
        if proposal.roles in ruled_out:
            continue
        began = time.thread_time()
        try:
            return proposal, form.settled(proposal)
        except Misread as misread:
            failures.append((misread, proposal))
            if misread.of_the_roles:
                ruled_out.append(proposal.roles)
        seconds.append(time.thread_time() - began)
        if sum(seconds) - max(seconds) > patience:
            break
    # Faulty code may lose its start. Then the likeliest reading whose shapes fit has to serve.
    for failure, proposal in failures:
        if failure.is_far:
            if failure.last_resort:
                return proposal, failure.last_resort
            break
    raise refusals.for_failed_probes([(failure, bare.roles) for failure, bare in failures])


def _message(errors: list[tuple[Form, UsageError]], calling: Calling) -> str:
    """Each form's cause, once, and how --bind and --equation may help."""
    headings: dict[str, str] = {}
    for form, error in errors:
        headings.setdefault(str(error), form.heading)
    _, first_error = errors[0]
    if len(headings) == 1 and not isinstance(first_error, Refusal):
        return str(first_error)  # a mistake in the options, which has its own remedy
    lines = ["randem cannot read the code."]
    for cause, heading in headings.items():
        lines.append(cause if len(headings) == 1 else f"{heading}: {cause}")
    if calling.model and any(calling.model.shapes):
        shape = next(filter(None, calling.model.shapes))
        lines.append(f"The equation has an array, so each variable was given the shape {shape}.")
    if not (calling.model or calling.adaptive):
        lines.append("If its model is built in, state that with --equation.")
    lines.append(HELP)
    return "\n".join(lines)
