"""The kind of candidate that some Python code needs.

A library's solver has its adapter. A function in the *exact form*, whose parameters have randem's
own names as in solve(drift, x0, times, dW), is called as it stands. Any other code, or any that
--bind speaks of, is *read*: reading/ finds out by trial calls what its parameters mean.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from randem import arguments, recorded
from randem.arguments import UsageError
from randem.code import kinds
from randem.code.base import Code, SoughtNames
from randem.code.function import signature_of
from randem.code.inside import Inside
from randem.code.objects import Method
from randem.code.script import Script
from randem.reading import bindings, hidden_states, model
from randem.reading.misread import Undecidable
from randem.solvers.adapters.base import library_of
from randem.solvers.function import FunctionCandidate, parameters
from randem.solvers.how_to_call import Bindings, Calling, Model
from randem.solvers.library import LibraryCandidate

_LONGEST_TIME = 1e100  # for --bind T or dt: beyond any real one, and its cube is still finite


def is_in_the_exact_form(solver: Any, adaptive: bool = False) -> bool:
    """Whether it is a function whose parameters have randem's own names."""
    if isinstance(solver, Method | Script | Inside):
        return False
    return bool(parameters(signature_of(solver), adaptive=adaptive))


def own_values(solver: Any, wanted: SoughtNames, bound: Bindings) -> dict[str, Any]:
    """The code's values for the names in its equation, on which the equation's meaning depends."""
    if library_of(solver) or is_in_the_exact_form(solver):
        return {}
    wanted = wanted._replace(bound=_loaded(wanted.bound))
    return model.own_values(kinds.code_of(solver, wanted), wanted, bound)


def python_candidate(solver: Any, calling: Calling) -> FunctionCandidate:
    """The candidate that calls this code in this process."""
    bound = calling.bind._replace(values=_loaded(calling.bind.values))
    candidate, stated_clock = _of_its_kind(solver, replace(calling, bind=bound))
    own = candidate.traits.own
    own = own._replace(end=stated_clock.get("T", own.end), step=stated_clock.get("dt", own.step))
    candidate.traits = replace(candidate.traits, own=own)
    candidate.recipe = python_candidate, (solver, calling)
    return candidate


def _loaded(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: bindings.loaded(value) for name, value in values.items()}


def _of_its_kind(solver: Any, calling: Calling) -> tuple[FunctionCandidate, dict[str, Any]]:
    """The candidate, and what --bind states of a clock for which the code has no parameters."""
    if library := library_of(solver):
        calling = _for_parameters(calling, ())
        if _binds_anything(calling):
            raise UsageError(f"--bind is for code of your own, not for a {library} solver")
        return LibraryCandidate(solver, calling, library), calling.stated_clock
    if calling.own_noise:
        raise UsageError(
            "--own-noise is for a --command or a library's solver: a function just omits its dW "
            "parameter"
        )
    equation = calling.model or Model()
    # If the equation has a parameter named drift, the function is a simulator that takes it.
    if is_in_the_exact_form(solver, calling.adaptive) and "drift" not in equation.parameters:
        exact = _for_parameters(calling, signature_of(solver).parameters)
        if not _binds_anything(exact):
            return FunctionCandidate(solver, exact), exact.stated_clock
    return _by_reading(solver, calling, equation)


def _by_reading(
    solver: Any, calling: Calling, equation: Model
) -> tuple[FunctionCandidate, dict[str, Any]]:
    """Reads the code by what it returns, and failing that by its local variables."""
    objects = tuple(name for name, _ in equation.objects)
    wanted = SoughtNames(
        variables=equation.symbols or equation.variables,
        parameters=(*equation.parameters, *objects),
        bound=calling.bind.values,
        functions=objects,
        paths_may_stop=equation.has_a_domain,
    )
    code = kinds.code_of(solver, wanted)
    if isinstance(solver, Inside):
        hidden_states.require_a_domain(solver, equation)
        code = hidden_states.without_idle_parameters(code, solver, equation, calling.bind)
    if equation.guessed or not equation.variables or isinstance(solver, Script | Inside):
        return _read(code, calling)

    proposal = hidden_states.proposal(solver, code, equation, calling.bind)
    if proposal.inside and not proposal.may_be_returned:
        try:
            return _by_reading(proposal.inside, calling, equation)
        except UsageError as error:
            names = ", ".join(proposal.inside.names)
            raise UsageError(f"{error}\nThe states were sought in its local {names}.") from None
    try:
        return _read(code, calling)
    except Undecidable:
        raise
    except UsageError as refusal:
        if proposal.inside:
            with suppress(UsageError):
                return _by_reading(proposal.inside, calling, equation)
        if proposal.advice:
            raise UsageError(f"{refusal}\n{proposal.advice}") from None
        raise


def _read(code: Code, calling: Calling) -> tuple[FunctionCandidate, dict[str, Any]]:
    from randem.reading.assembly import candidate_of  # a host starts sooner without it

    calling = _for_parameters(calling, code.parameters)
    candidate = candidate_of(code, calling)
    # The other options for recorded paths serve only code whose own run is read as such paths.
    unused = calling.stated_clock.keys() - {"T", "dt"}
    if unused and not candidate.traits.fixed_run:
        raise UsageError(
            f"--bind: the code has no {min(unused)!r}. It has {', '.join(code.parameters)}"
        )
    return candidate, calling.stated_clock


def _binds_anything(calling: Calling) -> bool:
    return bool(calling.bind.roles or calling.bind.values)


def _for_parameters(calling: Calling, names: Collection[str]) -> Calling:
    """The options for calling code whose parameters have these names.

    Under --equation, a bound T or dt that the code does not take states its user's horizon or step.
    It moves to `stated_clock`, as do the other options for the times of recorded paths.
    Bindings that several solvers share are narrowed to this one's names.
    """
    roles = dict(calling.bind.roles)
    values = dict(calling.bind.values)
    stated_clock: dict[str, Any] = {}
    if calling.model and not calling.model.guessed:
        for name in recorded.OPTIONS:
            if name in values and name not in names:
                stated_clock[name] = values.pop(name)
    for name in ("T", "dt"):
        if name in stated_clock:
            option = f"--bind {name}"
            stated_clock[name] = arguments.number(option, stated_clock[name], 0, _LONGEST_TIME)
    if calling.shared_bind:
        roles = {name: role for name, role in roles.items() if name in names}
        values = {name: value for name, value in values.items() if name in names}
    return replace(calling, bind=Bindings(roles, values), stated_clock=stated_clock)
