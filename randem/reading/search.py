"""Finds the reading of some code: the first that names propose and probes bear out."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from randem.arguments import UsageError
from randem.calling.held import Held
from randem.code.base import Code
from randem.reading import flattened, indexed, lifted, optional_clock, packed, refusals, unnamed
from randem.reading.as_it_runs import AsItRuns
from randem.reading.as_simulator import AsSimulator
from randem.reading.as_solver import AsSolver, takes_a_drift
from randem.reading.bindings import HELP
from randem.reading.blanks import LastUse, Use, with_blanks
from randem.reading.misread import Misread
from randem.reading.names import CALLABLES, harmless_value, value_to_keep_every_state
from randem.reading.optional_clock import OtherWay
from randem.reading.reading import Reading
from randem.reading.refusals import Doubt, Refusal
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Calling

# The search gives up on a form once its wrong readings have taken so many seconds of the processor.
# The costliest does not count, as it may have imported or compiled something. A probe should take a
# millisecond, unless it is compiled.
_PATIENCE = 1.5
_PATIENCE_WITH_A_COMPILER = 40.0
# A reading that fails sooner than this has compiled nothing, so such readings get less patience.
_SHORTEST_COMPILATION = 0.1
_PATIENCE_WITHOUT_COMPILING = 6.0
# Most guesses of roles are wrong, and a right one is borne out by its first probes.
_PATIENCE_FOR_A_GUESS = 1 / 12  # as a share of that for a form
_PATIENCE_FOR_ALL_GUESSES = 10.0  # seconds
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


class _Unread(Exception):
    """No form reads the code. It holds the error of each."""

    def __init__(self, errors: list[tuple[Form, UsageError]]) -> None:
        self.errors = errors
        self.wants_an_array = any(lifted.may_help(str(error)) for _, error in errors)


def read(code: Code, calling: Calling) -> ReadCode:
    """Tries each form in turn. Raises UsageError with the causes, and options that may help."""
    if calling.model and not calling.model.guessed:
        code = indexed.as_a_whole_run(code, calling.bind) or code
    may_compile = not _COMPILERS.isdisjoint(Held(*code.holders).packages)
    patience = _PATIENCE_WITH_A_COMPILER if may_compile else _PATIENCE
    try:
        return _in_some_shape(code, calling, patience)
    except _Unread as unread:
        errors = unread.errors
    if with_a_burn_in := _with_its_burn_in(code, calling):
        with suppress(_Unread):
            return _in_some_shape(code, with_a_burn_in, patience)
    doubts = [error for _, error in errors if isinstance(error, Doubt) and error.doubtful]
    if doubts:
        search = _SearchByUse(code, calling, doubts[0], patience)
        if read_code := search.read():
            return read_code
        errors = [
            (form, error.narrowed(search.uses) if isinstance(error, Doubt) else error)
            for form, error in errors
        ]
    raise UsageError(_message(errors, calling))


def _with_its_burn_in(code: Code, calling: Calling) -> Calling | None:
    """The options under which a simulator keeps its own burn-in, as it may not run without one."""
    bound = calling.bind
    burn_ins = {
        name: code.own(name)
        for name in code.parameters
        if name not in (*bound.roles, *bound.values)
        and value_to_keep_every_state(name, code.own(name)) == 0
    }
    if calling.model is None or not burn_ins:
        return None
    return replace(calling, bind=bound._replace(values=burn_ins | bound.values))


@dataclass
class _SearchByUse:
    """Reads code some of whose parameters are in doubt, as unnamed.py describes."""

    code: Code
    calling: Calling
    doubt: Doubt
    patience: float
    uses: dict[str, Use] = field(default_factory=dict)  # the first that was seen of each parameter
    began: float = field(default_factory=time.thread_time)

    def read(self) -> ReadCode | None:
        bound = self.calling.bind
        if not bound.roles.keys().isdisjoint(self.doubt.doubtful):
            return None  # the user has given one role twice
        values = {name: harmless_value(name) for name in self.doubt.doubtful}
        harmless = {name: value for name, value in values.items() if value is not None}
        self.calling = replace(self.calling, bind=bound._replace(values=harmless | bound.values))
        left = [name for name in self.doubt.doubtful if name not in self.calling.bind.values]
        return self._with({}, left)

    def _with(self, guesses: Roles, blank: list[str]) -> ReadCode | None:
        """The code as it is read with these guesses and blanks, or with further guesses."""
        if time.thread_time() - self.began > _PATIENCE_FOR_ALL_GUESSES:
            return None
        bound = self.calling.bind
        last = LastUse()
        code = with_blanks(self.code, blank, last)
        calling = replace(self.calling, bind=bound._replace(roles=bound.roles | guesses))
        with suppress(_Unread, UsageError):
            found = _in_some_shape(code, calling, _PATIENCE_FOR_A_GUESS * self.patience)
            if not unnamed.are_borne_out(guesses, found.code, found.reading):
                return None
            required = [name for name in blank if self.code.own(name) is None]
            if required != blank:  # the others are better off with their defaults
                return self._with(guesses, required)
            last.name = None
            if blank:
                unnamed.make_a_long_run(found.code, found.reading)
            if last.name is None:
                return found
        if last.name is None or last.use is None:
            return None
        self.uses.setdefault(last.name, last.use)
        if calling.model is None or calling.model.guessed or takes_a_drift(code, calling):
            return None  # only a simulator's guesses can be put to the test
        taken = self.doubt.settled | guesses
        others = [name for name in blank if name != last.name]
        for role in unnamed.roles_to_try(self.code, last.name, last.use, taken):
            if further := self._with(guesses | {last.name: role}, others):
                return further
        has_a_default = self.code.own(last.name) is not None
        return self._with(guesses, others) if has_a_default else None


def _in_some_shape(code: Code, calling: Calling, patience: float) -> ReadCode:
    """The code as it is read with numbers for the equation's numbers, or else with arrays."""
    try:
        return _in_some_form(code, calling, patience)
    except _Unread as unread:
        furthest = unread
    model = calling.model
    has_numbers = model is not None and not (model.guessed or any(model.shapes))
    if model and has_numbers and furthest.wants_an_array:
        for with_arrays in lifted.each_way(code, model, calling.bind):
            try:
                return _in_some_form(with_arrays, calling, patience)
            except _Unread as unread:
                if furthest.wants_an_array and not unread.wants_an_array:
                    furthest = unread  # its cause is the one that the user can do something about
    raise furthest


def _in_some_form(code: Code, calling: Calling, patience: float) -> ReadCode:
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
            if calling.model and reading.symbols:
                flattened.require_vectors_along_the_last_axis(form.code, reading, calling.model)
            other_ways += optional_clock.other_ways(form.code, proposal, calling.bind, form.settled)
        return ReadCode(form.code, reading, passed_over, other_ways)
    raise _Unread(errors)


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
    seconds = []
    for proposal in form.proposals():
        if proposal.roles in ruled_out:
            continue
        began = time.thread_time()
        try:
            reading = form.settled(proposal)
            unnamed.require_real_counts(form.code, reading)
            return proposal, reading
        except Misread as misread:
            failures.append((misread, proposal))
            if misread.of_the_roles:
                ruled_out.append(proposal.roles)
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
    return sum(seconds) - max(seconds) > patience or without_compiling > _PATIENCE_WITHOUT_COMPILING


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
