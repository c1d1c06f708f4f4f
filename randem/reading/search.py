"""Finds the reading of some code: the first that names propose and probes bear out.

forms.py makes one pass over the readings. If that finds none, it is made again with the code's own
burn-in, with a role for a large count, and then with guesses for the parameters that are in doubt
(search_by_use.py).
"""

from contextlib import suppress
from dataclasses import replace

from randem.arguments import UsageError
from randem.calling.held import Held
from randem.code.base import Code
from randem.reading import counts, indexed, unnamed
from randem.reading.bindings import HELP
from randem.reading.caller import Caller
from randem.reading.forms import Form, ReadCode, Unread, in_some_shape
from randem.reading.misread import SamplesEndStates, Undecidable
from randem.reading.names import value_to_keep_every_state
from randem.reading.refusals import Doubt, Refusal
from randem.reading.search_by_use import SearchByUse
from randem.solvers.how_to_call import Calling

# The search gives up on a form once its wrong readings have taken so many seconds of the processor.
# The costliest does not count, as it may have imported or compiled something. A probe should take a
# millisecond, unless it is compiled.
_PATIENCE = 1.5
_PATIENCE_WITH_A_COMPILER = 40.0
_MAY_COMPILE = {"jax", "jaxlib", "numba", "torch"}
_NOT_EXACT = (
    "As end states they may be wrong: one call was not seen to have the law of shorter calls in a "
    "row. With those options, such an error counts only as the bias of a long step."
)
_END_STATES = "its values have one law however many they are, so they are end states"


def read(code: Code, calling: Calling) -> ReadCode:
    """Tries each form in turn. Raises UsageError with the causes, and options that may help."""
    if calling.model and not calling.model.guessed:
        code = indexed.as_a_whole_run(code, calling.bind) or code
    may_compile = not _MAY_COMPILE.isdisjoint(Held(*code.holders).packages)
    patience = _PATIENCE_WITH_A_COMPILER if may_compile else _PATIENCE
    try:
        return in_some_shape(code, calling, patience)
    except Unread as unread:
        errors = unread.errors
    except SamplesEndStates as shown:
        bound = calling.bind._replace(roles=calling.bind.roles | shown.roles)
        explained = replace(code, words=(*code.words, _END_STATES))
        with suppress(Unread):
            found = in_some_shape(explained, replace(calling, bind=bound), patience)
            caller = Caller(found.code, found.reading)
            if calling.model and counts.is_exact_at_any_step(caller, calling.model):
                return found
        raise Undecidable(f"{shown}\n{_NOT_EXACT}") from None
    if with_a_burn_in := _with_its_burn_in(code, calling):
        with suppress(Unread):
            return in_some_shape(code, with_a_burn_in, patience)
    if read_code := _with_a_large_count(code, calling, errors, patience):
        return read_code
    doubts = [error for _, error in errors if isinstance(error, Doubt) and error.doubtful]
    if doubts:
        search = SearchByUse(code, calling, doubts[0], patience)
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


def _with_a_large_count(
    code: Code, calling: Calling, errors: list[tuple[Form, UsageError]], patience: float
) -> ReadCode | None:
    """A simulator as it is read if the count that made its runs too costly is of paths or steps."""
    large = [error.large_count for _, error in errors if isinstance(error, Refusal)]
    name = next(filter(None, large), None)
    bound = calling.bind
    if name is None or name in bound.values or calling.model is None or calling.model.guessed:
        return None
    for role in ("paths", "n"):
        guess = {name: role}
        guessed = replace(calling, bind=bound._replace(roles=bound.roles | guess))
        with suppress(Unread, UsageError):
            found = in_some_shape(code, guessed, patience)
            if unnamed.are_borne_out(guess, found.code, found.reading):
                return found
    return None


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
