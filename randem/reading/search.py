"""Finds the reading of some code: the first that names propose and probes bear out."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from randem.arguments import UsageError
from randem.calling.held import Held
from randem.code.base import Code
from randem.reading import refusals
from randem.reading.as_it_runs import AsItRuns
from randem.reading.as_simulator import AsSimulator
from randem.reading.as_solver import AsSolver, takes_a_drift
from randem.reading.bindings import HELP
from randem.reading.names import CALLABLES
from randem.reading.optional_clock import OtherWay, other_ways
from randem.reading.probes import Misread
from randem.reading.reading import Reading
from randem.reading.refusals import Refusal
from randem.solvers.base import Calling

# Seconds of the processor for the wrong readings of one form, but for the costliest, which may
# have imported or compiled something. A probe should take a millisecond, unless it is compiled.
_PATIENCE, _PATIENCE_WITH_A_COMPILER = 1.5, 40.0
_COMPILERS = {"jax", "jaxlib", "numba", "torch"}


class Form(Protocol):
    """One way in which code may be meant."""

    code: Code  # as it is called in this form
    heading: str  # for its refusal, beside those of other forms

    def proposals(self) -> Iterator[Reading]:
        """Bare readings, likeliest first. Raises UsageError if there are none."""

    def settled(self, reading: Reading) -> Reading:
        """With all that probes find. Raises Misread unless they bear it out."""


@dataclass
class Found:
    code: Code
    reading: Reading
    passed_over: Refusal | None  # of the form before
    other_ways: list[OtherWay]


def _forms(code: Code, calling: Calling) -> Iterator[Form]:
    if calling.model is None or takes_a_drift(code, calling):
        yield AsSolver(code, calling)
    if calling.model and {*calling.bind.roles.values()}.isdisjoint(CALLABLES):
        yield AsSimulator(code, calling)
        if not (calling.model.guessed or any(calling.model.shapes)):
            yield AsItRuns(code, calling)


def _first_borne_out(form: Form, patience: float) -> tuple[Reading, Reading]:
    """The bare proposal, and the reading that the probes make of it."""
    failures: list[tuple[Misread, Reading]] = []
    costs, ruled_out = [0.0], []
    for proposal in form.proposals():
        if proposal.roles in ruled_out:
            continue
        began = time.thread_time()
        try:
            return proposal, form.settled(proposal)
        except Misread as why:
            failures.append((why, proposal))
            ruled_out += [proposal.roles] if why.of_the_roles else []
        costs.append(time.thread_time() - began)
        if sum(costs) - max(costs) > patience:
            break
    far = [(proposal, why.last_resort) for why, proposal in failures if why.is_far]
    if far and far[0][1]:
        return far[0][0], far[0][1]
    raise refusals.unreadable([(why, proposal.roles) for why, proposal in failures])


def read(code: Code, calling: Calling) -> Found:
    """Raises UsageError with the cause, and the options that would settle it."""
    compiles = not _COMPILERS.isdisjoint(Held(*code.holders).packages)
    patience = _PATIENCE_WITH_A_COMPILER if compiles else _PATIENCE
    refused: list[tuple[Form, UsageError]] = []
    for form in _forms(code, calling):
        try:
            proposal, reading = _first_borne_out(form, patience)
        except UsageError as error:
            refused.append((form, error))
        else:
            before = [error for _, error in refused if isinstance(error, Refusal)]
            ways = other_ways(form.code, proposal, calling.bind, form.settled)
            others = [] if reading.as_it_runs else list(ways)
            return Found(form.code, reading, before[-1] if before else None, others)
    raise UsageError(_in_words(refused, calling))


def _in_words(refused: list[tuple[Form, UsageError]], calling: Calling) -> str:
    causes: dict[str, str] = {}
    for form, error in refused:
        causes.setdefault(str(error), form.heading)
    if len(causes) == 1 and not isinstance(refused[0][1], Refusal):
        return str(refused[0][1])
    lines = [
        cause if len(causes) == 1 else f"{heading}: {cause}" for cause, heading in causes.items()
    ]
    if calling.model and (shape := next(filter(None, calling.model.shapes), None)):
        lines.append(f"The equation has an array, so each variable was given the shape {shape}.")
    if not (calling.model or calling.adaptive):
        lines.append("If its model is built in, state that with --equation.")
    return "\n".join(["randem cannot read the code.", *lines, HELP])
