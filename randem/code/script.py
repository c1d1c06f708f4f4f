"""The top-level code of a script or a notebook. Its paths are left in its variables.

Its parameters are the top-level names that literals.py finds. A run executes the statements that
the paths depend on, and returns the variables that hold the paths and their times.
"""

from collections.abc import Iterable
from typing import NamedTuple

from randem.arguments import UsageError
from randem.calling import tracebacks
from randem.code import (
    literals,
    named,
    script_edits,
    script_loops,
    script_objects,
    script_states,
    script_sweeps,
    views,
)
from randem.code.base import (
    Code,
    Outputs,
    SoughtNames,
    Values,
    is_a_number,
    numbers_among,
    parameter,
)
from randem.code.program import Program
from randem.code.statements import TopLevelStatement

# These errors may depend on the draws of one run, so the script is judged and not refused.
_ERRORS_OF_ONE_RUN = (ArithmeticError, ValueError)


class Script(NamedTuple):
    """A file whose top-level code is to be judged."""

    program: Program
    target: str  # the file, as the user has named it
    names: tuple[str, ...] = ()  # those that hold the paths, if the user has named them
    offers: str = ""  # what else in the file could be checked, in words


def code_of(script: Script, wanted: SoughtNames) -> Code:
    """The script as code. This runs it once."""
    edited = script_edits.unattended(script.program)
    program = edited.program
    choice = script_states.choice(program, script.names, wanted)
    if not choice.holders and (on_an_object := _on_an_object(script, wanted)):
        choice = script_states.choice(program, on_an_object, wanted)
    holders = choice.holders
    if not holders:
        raise UsageError(f"{script.target} {choice.obstacle}. {script.offers}")
    left_out = program.statements[choice.length :]
    outputs = [holder.partition(".")[0] for holder in holders]  # sim, for sim.theta
    try:
        wanted = wanted._replace(bound=edited.answers(wanted.bound))
    except (TypeError, ValueError) as error:
        raise UsageError(f"{script.target} cannot take a value of --bind: {error}") from None
    program, swept = _run_with_last_turns(program.beginning(choice.length), holders, wanted)
    length = len(program.statements) + len(left_out)
    script = script._replace(program=program)

    if not program.writers(outputs[0]):  # any error may be the reason that there are no paths
        _require_no_error(script, program.statements)
    _require_one_equation(script, holders, wanted)
    _require_no_statistic(script, holders)
    watched = script_loops.watched(program, holders, wanted)
    last_states = {holder: named.value_of(holder, program.namespace) for holder in holders}
    if choice.is_guessed and not watched.loops and all(map(is_a_number, last_states.values())):
        raise UsageError(f"{script.target} keeps no paths at its top level. {script.offers}")
    times = [] if watched.takes_steps else _holders_of_times(program, last_states)
    needed = program.slice(outputs + times)
    _require_no_error(script, needed)

    settable = literals.settable(program, needed, wanted)
    assignments = {name: settable[name].statement for name in settable}
    asked = _asked(script, edited, needed, assignments)
    frozen = literals.frozen(program, needed)
    repeated = [s for s in needed if not s.is_an_import and s not in frozen]
    assigned = {name for statement in repeated for name in program.writes(statement)}
    assigned -= {name for statement in frozen for name in statement.replaces}
    repeated = [watched.statements.get(statement, statement) for statement in repeated]

    def run(values: Values) -> Outputs:
        watched.clear(values)
        with program.without(assigned):  # a loop that takes no turn must leave nothing
            program.run_again(repeated, edited.answers(values), assignments)
            states = watched.states(holders, program.namespace, values)
            grids = {name: program.namespace.get(name) for name in times}
        result = named.as_outputs(states, wanted.variables)
        result.is_guessed = choice.is_guessed
        result.update(grids)
        return result

    parameters = {name: parameter(name, settable[name].value) for name in settable}
    parameters |= {name: parameter(name) for name in parameters if name in asked}
    parameters |= watched.parameters
    with_a_value = [name for name, each in parameters.items() if each.default is not each.empty]
    imported = [name for s in needed if s.is_an_import for name in s.writes]
    last_values = _last_values(program, needed, wanted, asked - wanted.bound.keys())
    edits = (*edited.words(needed), *swept, *_before_which_line(outputs, left_out))
    return Code(
        parameters,
        prepare=lambda values: run,
        holders=tuple(program.namespace.get(name) for name in imported),
        constants=literals.passed_numbers(program, needed) | numbers_among(last_values),
        things=last_values,
        top_level=frozenset(with_a_value),
        words=(*_words(program, needed, length), *choice.words, *edits, *watched.words),
    )


def _run_with_last_turns(
    whole: Program, holders: list[str], wanted: SoughtNames
) -> tuple[Program, list[str]]:
    """Make the first run, with only the last turn of each sweep whose turns stand alone.

    Returns the program that was run, and the lines for the report.
    """
    outputs = [holder.partition(".")[0] for holder in holders]
    programs = [whole]
    loops = []
    while sweep := script_sweeps.sweep_of(programs[-1], holders):
        programs.append(script_sweeps.with_its_last_turn(programs[-1], sweep))
        loops.append(sweep.node)
    while True:
        program = programs.pop()
        _run_first(program, outputs, wanted)
        if all(script_sweeps.stands_alone(loop, program, outputs) for loop in loops):
            break
        loops.pop()
    return program, [f"of the loop in line {loop.lineno}, only the last turn" for loop in loops]


def _asked(
    script: Script,
    edited: script_edits.Edited,
    needed: list[TopLevelStatement],
    assignments: dict[str, TopLevelStatement],
) -> set[str]:
    """The parameters that the script asks for. It is refused if an answer cannot be set."""
    by_node = {statement.node: statement for statement in needed}
    questions = [question for question in edited.questions if question.node in by_node]
    for name, _, node in questions:
        if assignments.get(name) is not by_node[node]:
            raise UsageError(
                f"{script.target} asks for {name} in line {node.lineno}, and randem cannot set "
                "that answer. Write a number in place of the question."
            )
    return {question.name for question in questions}


def _before_which_line(outputs: list[str], left_out: list[TopLevelStatement]) -> list[str]:
    """The lines for the report, on each variable that a statement changes after its run's end."""
    words = []
    for name in dict.fromkeys(outputs):
        if writers := [statement for statement in left_out if name in statement.writes]:
            words.append(f"{name} as it is before line {writers[0].node.lineno}")
    return words


def _run_first(program: Program, outputs: list[str], wanted: SoughtNames) -> None:
    """Run the script with the values of --bind, and briefly unless the equation needs its end."""
    written_out = literals.written_out(program)
    given = {name: value for name, value in wanted.bound.items() if name in written_out}
    program.run_for(outputs, goes_on=True, brief=True, given=given)
    if program.unfinished_names.intersection(wanted.parameters):
        program.run_for(outputs, goes_on=True, given=given)


def _holders_of_times(program: Program, states: Values) -> list[str]:
    """The variables that may hold the times of these states."""
    unfinished = program.unfinished_names
    if unfinished.isdisjoint(holder.partition(".")[0] for holder in states):
        return named.holders_of_times(program.namespace, states)
    # No length can be compared, and some names have no value yet.
    names = sorted({*program.namespace, *unfinished} - states.keys())
    return [
        name
        for name in filter(named.NAME_OF_TIMES.fullmatch, names)
        if name not in program.namespace or len(named.shape_of(program.namespace[name])) == 1
    ]


def _last_values(
    program: Program, needed: list[TopLevelStatement], wanted: SoughtNames, unanswered: set[str]
) -> Values:
    """What the first run has left in the names that the needed statements or the equation use.

    The `unanswered` names had stand-ins there, so what follows from them is not the script's own.
    """
    used = set(wanted.parameters)  # the script's fault may be that it leaves one of these out
    for statement in needed:
        used |= program.reads(statement) | statement.writes
    made_up = set(unanswered)
    for statement in program.statements:
        if program.reads(statement) & made_up:
            made_up |= program.writes(statement)
    used -= program.unfinished_names | made_up
    return {name: program.namespace[name] for name in sorted(used & program.namespace.keys())}


def _on_an_object(script: Script, wanted: SoughtNames) -> tuple[str, ...]:
    """The attributes of an object that hold paths. Of several objects, the user has to name one."""
    holders = script_objects.holders(script.program, wanted.variables)
    if len(holders) > 1:
        targets = " or ".join(f"{script.target}:{','.join(names)}" for names in holders)
        raise UsageError(f"{script.target} keeps paths on several objects. Name one: {targets}")
    return holders[0] if holders else ()


def _require_one_equation(script: Script, holders: list[str], wanted: SoughtNames) -> None:
    """Refuse the script if its paths were made with several values of a parameter."""
    mixed = script_sweeps.mixed_parameters(script.program, holders, wanted.parameters)
    if mixed:
        name = mixed[0]
        raise UsageError(
            f"{script.target} fills {holders[0]} in a loop that changes {name}, and the equation "
            f"has only one {name}.\nIf that loop goes through a list, give the list one value, as "
            f"in --bind 'values=[1.0]'. If {name} depends on time, state how in the equation."
        )


def _require_no_statistic(script: Script, holders: list[str]) -> None:
    """Refuse the script if it leaves a statistic in place of its paths.

    That may be meant for a plot, or wrongly as a path, and its behaviour is the same in both cases.
    """
    for holder in holders:
        statement = script_loops.last_writer(script.program, [holder])
        if statement and (statistic := views.statistic_taken(statement, holder)):
            raise UsageError(
                f"{script.target} replaces {holder} by its {statistic} in line "
                f"{statement.node.lineno}, and a statistic of paths does not follow their "
                f"equation.\nGive it another name, so that the paths stay in {holder}."
            )


def _require_no_error(script: Script, needed: Iterable[TopLevelStatement]) -> None:
    """Refuse the script if the first error in these statements would come in every run."""
    errors = script.program.errors
    first = next((errors[statement] for statement in needed if statement in errors), None)
    if first is not None and not isinstance(first, _ERRORS_OF_ONE_RUN):
        cause = f"{tracebacks.summary(first)}\n{tracebacks.trace(first)}"
        raise UsageError(f"target {script.target!r}: running it {cause}")


def _words(program: Program, needed: list[TopLevelStatement], length: int) -> tuple[str, ...]:
    """How the script is run, and its first error if the paths do not depend on that statement."""
    how = f"a script, of whose {length} statements {len(needed)} make its paths"
    if not program.errors:
        return (how,)
    statement, error = next(iter(program.errors.items()))
    if statement in needed or program.plots(statement):
        return (how,)
    line = statement.node.lineno
    return how, f"line {line}, which they do not need, {tracebacks.summary(error)}"
