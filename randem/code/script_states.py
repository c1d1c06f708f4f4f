"""Finds the variables that hold a script's paths, and the statement with which their run ends.

They have the names of the equation's variables. Failing that, they are the first that add up noise
and depend on the equation's parameters. script_source.py finds those, and tells apart the *uses*
of a name that holds several things in turn. This file matches them with the equation's variables.

The source only proposes. The probes must then find the states there.
"""

import ast
import re
from typing import NamedTuple

from randem.code import flow
from randem.code.base import SoughtNames
from randem.code.program import Program
from randem.code.script_source import NameUse, ScriptSource
from randem.recorded.names import find_variables

# Names of an exact solution, which a script may work out beside its simulation.
_OF_A_REFERENCE = re.compile(r"(?i)exact|true|analy|theor|ref(erence)?(?![a-z])")
# The names that stand for a variable such as x: xs, x_em, all_x, xlist.
_DECORATED = r"(\w+_)?{0}(_\w+|s|t|{0}|list|arr|vals|vec|paths?|traj|hist)?"
# The words that stand for the usual letters, as patterns.
_IN_WORDS = {
    "x": "pos(itions?)?",
    "q": "pos(itions?)?",
    "v": "vel(ocity|ocities)?|var(iances?)?",
    "p": "mom(entum|enta)?",
    "s": "prices?",
}


class ScriptStates(NamedTuple):
    """Where a script's paths are."""

    holders: list[str]  # in the order of the equation. Empty if nothing settles them
    length: int = 0  # so many of the first statements belong to their run
    is_guessed: bool = False  # no name shows that they are the states
    words: tuple[str, ...] = ()  # for the report
    obstacle: str = ""  # why there are no holders, as words that follow the file's name


def choice(program: Program, names: tuple[str, ...], wanted: SoughtNames) -> ScriptStates:
    """The holders of the paths. `names` are those that the user has given, if any."""
    source = ScriptSource(program)
    variables = wanted.variables
    positions = find_variables(source.names, variables)
    by_name = {variable: source.names[positions[variable][0]] for variable in positions}
    possible = source.possible(wanted)
    for variable, name in list(by_name.items()):
        if any(source.best_use(name, wanted).only_helps(path) for path in possible):
            del by_name[variable]
    holders = list(names) or [by_name[name] for name in variables if name in by_name]
    uses = [source.best_use(name.partition(".")[0], wanted) for name in holders]
    which_run = source.which_run(uses[0]) if uses else ()
    if names:
        return ScriptStates(holders, source.length_of_the_run(uses), words=which_run)

    # A name may be the equation's by chance, as the x of a plot's axis is.
    is_by_chance = bool(possible) and not any(map(source.may_move, uses))
    if variables[0] in by_name and not is_by_chance:
        rivals = [use for use in possible if _stands_apart(use, uses)]
        words = (*which_run, *_not_judged(rivals))
        return ScriptStates(holders, source.length_of_the_run(uses), words=words)

    of_variables = {variable: source.best_use(by_name[variable], wanted) for variable in by_name}
    kept = {variable: use for variable, use in of_variables.items() if source.may_move(use)}
    chosen = _one_for_each(variables, kept, possible, source)
    if not chosen and variables[0] in by_name and len(possible) == 1:
        return ScriptStates(holders, source.length_of_the_run(uses))
    if not chosen:
        obstacle = f"has no top-level variable {variables[0]} that holds paths"
        if len(possible) > 1:
            obstacle += f", but has some in each of {', '.join(use.name for use in possible)}"
        return ScriptStates([], obstacle=obstacle)
    holders = [use.name for use in chosen]
    rivals = [use for use in possible if _stands_apart(use, chosen)]
    taken = f"{', '.join(holders)} taken for {', '.join(variables)}"
    words = (taken, *source.which_run(chosen[0]), *_not_judged(rivals))
    length = source.length_of_the_run(chosen)
    return ScriptStates(holders, length, is_guessed=len(chosen) == 1, words=words)


def possible_holders(program: Program) -> list[str]:
    """The variables that may hold paths, whatever the equation is."""
    source = ScriptSource(program)
    possible = source.possible(SoughtNames())
    return list(dict.fromkeys(use.name for use in source.with_their_companions(possible)))


def is_random(program: Program, name: str) -> bool:
    """Whether the source shows that a top-level variable depends on a draw."""
    return any(use.is_random for use in ScriptSource(program).uses(name))


def only_simulator(program: Program) -> str:
    """The one function that makes paths, if no top-level variable depends on a draw. Or ""."""
    source = ScriptSource(program)
    if any(use.is_random for name in source.names for use in source.uses(name)):
        return ""
    makers = {
        statement.node.name: statement
        for statement in program.statements
        if isinstance(statement.node, ast.FunctionDef)
        and statement.node.name in source.drawing & source.summing
    }
    innermost = [
        name
        for name, statement in makers.items()
        if not flow.callees(statement.node) & (makers.keys() - {name})
    ]
    return innermost[0] if len(innermost) == 1 and not source.written_by_functions else ""


def _stands_apart(use: NameUse, chosen: list[NameUse]) -> bool:
    """Whether it is another simulation, and neither one of these nor a step on the way."""
    return not any(
        use.name in other.sources | {other.name} or other.name in use.sources for other in chosen
    )


def _not_judged(rivals: list[NameUse]) -> tuple[str, ...]:
    """The line for the report, if the script holds other simulations too."""
    names = ", ".join(use.name for use in rivals)
    return (f"not judged, unless named after a colon: the paths in {names}",) if rivals else ()


def _one_for_each(
    variables: tuple[str, ...],
    kept: dict[str, NameUse],
    possible: list[NameUse],
    source: ScriptSource,
) -> list[NameUse]:
    """The holders in the order of the variables, or none unless exactly one choice fits.

    `kept` are those that have their variable's own name, and so are settled already.
    """
    possible = [use for use in possible if not _OF_A_REFERENCE.search(use.name)] or possible
    if len(variables) == 1:
        return possible if len(possible) == 1 else []

    left = [use for use in source.with_their_companions(possible) if use not in kept.values()]
    found = dict(kept)
    for variable in variables:
        fitting = [use for use in left if _stands_for(use.name, variable)]
        if variable not in found and len(fitting) == 1:
            found[variable] = fitting[0]
            left.remove(fitting[0])
    lacking = [variable for variable in variables if variable not in found]
    if lacking and len(left) == 1:  # it holds all the others
        found[lacking[0]] = left[0]
    elif lacking and (left or variables[0] in lacking):
        return []
    return [found[variable] for variable in variables if variable in found]


def _stands_for(name: str, variable: str) -> bool:
    """Whether a name suggests this variable, as xs and positions do x."""
    stems = [re.escape(variable), *filter(None, [_IN_WORDS.get(variable.lower())])]
    return any(re.fullmatch(_DECORATED.format(f"({stem})"), name, re.IGNORECASE) for stem in stems)
