"""The top-level code of a script or a notebook. Its paths are left in its variables."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from randem.arguments import UsageError
from randem.calling import tracebacks
from randem.code import literals
from randem.code.base import Code, Outputs, Values, Wanted, numbers_among, parameter
from randem.code.program import Program
from randem.code.statements import TopLevelStatement
from randem.recorded.names import find_variables

_TIMES = re.compile(
    r"(?i)(t|times?)_?(s|t|grid|points|eval|vec|arr(ay)?|val(ue)?s|list|axis|hist)?"
)
_OF_ONE_RUN = (ArithmeticError, ValueError)  # such errors may depend on the draws, and are judged


class Script(NamedTuple):
    program: Program
    target: str  # its file, as the user has named it
    name: str | None = None  # of the variable that holds the paths, if the user has named it
    offers: str = ""  # what else in the file could be checked, in words


def _holders_of_paths(script: Script, variables: tuple[str, ...]) -> list[str]:
    if script.name:
        return [script.name]
    names = sorted({name for each in script.program.statements for name in each.writes})
    found = find_variables(names, variables)
    if variables[0] not in found:
        raise UsageError(
            f"{script.target} has no top-level variable {variables[0]}. {script.offers}"
        )
    return [names[found[variable][0]] for variable in variables if variable in found]


def _shape(value: Any) -> tuple[int, ...]:
    try:
        return np.shape(value)
    except (ValueError, TypeError, RuntimeError):
        return ()


def _holders_of_times(program: Program, names: list[str]) -> list[str]:
    """Those of such a name that are as long as the paths, or nearly."""
    lengths = {n + more for n in _shape(program.namespace.get(names[0])) for more in (-1, 0, 1)}
    named = (name for name in program.namespace if _TIMES.fullmatch(name) and name not in names)
    shapes = {name: _shape(program.namespace[name]) for name in named}
    return [name for name, shape in shapes.items() if len(shape) == 1 and shape[0] in lengths]


def _require_no_error(script: Script, kept: Iterable[TopLevelStatement]) -> None:
    errors = [script.program.errors[each] for each in kept if each in script.program.errors]
    if errors and not isinstance(errors[0], _OF_ONE_RUN):
        cause = f"{tracebacks.summary(errors[0])}\n{tracebacks.trace(errors[0])}"
        raise UsageError(f"target {script.target!r}: running it {cause}")


def _words(script: Script, kept: list[TopLevelStatement]) -> Iterable[str]:
    program = script.program
    yield f"a script, of whose {len(program.statements)} statements {len(kept)} make its paths"
    for statement, error in list(program.errors.items())[:1]:
        if statement not in kept and not program.plots(statement):
            line = statement.node.lineno
            yield f"line {line}, which they do not need, {tracebacks.summary(error)}"


def code_of(script: Script, wanted: Wanted) -> Code:
    program, names = script.program, _holders_of_paths(script, wanted.variables)
    program.run_for(names, goes_on=True)
    if not program.writers(names[0]):
        _require_no_error(script, program.statements)
    names += _holders_of_times(program, names)
    kept = program.slice(names)
    _require_no_error(script, kept)
    settable = literals.settable(program, kept, wanted)
    assignments = {name: each.statement for name, each in settable.items()}
    once = literals.frozen(program, kept)
    repeated = [each for each in kept if not (each.is_an_import or each in once)]
    used = {name for each in kept for name in program.reads(each) | each.writes}
    used |= {*wanted.parameters}  # to leave one of those out may be its fault
    last_values = {
        name: program.namespace[name] for name in sorted(used & program.namespace.keys())
    }

    def run(values: Values) -> Outputs:
        program.run_again(repeated, values, assignments)
        return Outputs({name: program.namespace.get(name) for name in names})

    imported = (name for each in kept if each.is_an_import for name in each.writes)
    return Code(
        {name: parameter(name, each.value) for name, each in settable.items()},
        prepare=lambda values: run,
        holders=tuple(program.namespace.get(name) for name in imported),
        constants=numbers_among(last_values),
        things=last_values,
        top_level=frozenset(settable),
        words=tuple(_words(script, kept)),
    )
