"""A function whose states are in its local variables, since it returns a price or only plots.

Its source is compiled once more, with a few lines added. For the length of a call that code stands
in for the function's own. The variable S of

    def price(S0, K):                       def price(S0, K):
        n = 250                                 n = WATCH.value("n", 250)
        S = S0                                  S = S0
                                                WATCH.begin("S", S)
        for j in range(n):                      for j in range(n):
            S = S * growth(1 / n)                   S = S * growth(1 / n)
                                                    WATCH.turn("S", S)
                                                return WATCH.keep(locals())
        return mean(maximum(S - K, 0))

is then a path, and the literal n is a parameter, as it would be at the top level of a script.
"""

import ast
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from types import CodeType
from typing import Any, NamedTuple

from randem.arguments import UsageError
from randem.code import flow, function, literals, named, statements, turns, watching
from randem.code.base import Code, Outputs, Run, SoughtNames, Values, parameter
from randem.code.flow import Write
from randem.code.objects import Method
from randem.code.watching import TURNS, Watch


class Inside(NamedTuple):
    """A function or a method, and its local variables that hold the states."""

    source: Any
    names: tuple[str, ...]
    is_guessed: bool = False  # randem has picked them, and not the user


class Definition(NamedTuple):
    """The source of a function."""

    function: Any
    file: ast.Module
    node: ast.FunctionDef
    writes: list[Write]


def definition_of(source: Any) -> Definition | None:
    """The source of a function or a method. None if it cannot be had, or is a generator's."""
    if isinstance(source, Method):
        source = getattr(source.kind, source.name)
    written = function.plain(source) if callable(source) else None
    if not inspect.isfunction(written) or inspect.isgeneratorfunction(written):
        return None
    code = written.__code__
    with suppress(SyntaxError, ValueError):
        file = ast.parse("".join(linecache.getlines(code.co_filename, written.__globals__)))
        for node in ast.walk(file):
            if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
                first_line = min([node.lineno, *(line.lineno for line in node.decorator_list)])
                if first_line == code.co_firstlineno:
                    return Definition(written, file, node, list(flow.writes_in(node.body)))
    return None


def code_of(code: Code, inside: Inside, wanted: SoughtNames) -> Code:
    """The code of `inside.source`, changed so that a run returns those local variables."""
    definition = definition_of(inside.source)
    if definition is None:
        raise UsageError("its local variables cannot be read, since its source is not at hand")
    written = definition.function
    _require_variables(definition, inside.names)
    loops = {name: turns.loops_of(name, definition.writes) for name in inside.names}
    settable = dict(_settable(definition, inside.names, wanted))
    replaced = [write for write in settable if write.name not in code.parameters]
    further = {write.name: parameter(write.name, settable[write]) for write in replaced}
    stopped = [each.of_the_steps for each in loops.values() if each and each.may_stop]
    if any(isinstance(loop, ast.While) for loop in stopped) and TURNS not in code.parameters:
        further.setdefault(TURNS, parameter(TURNS))
    watch = Watch()
    watched = _compiled(definition, loops, replaced, watch)

    def outputs(result: Any) -> Outputs:
        states = {name: watch.states(name, loops[name]) for name in inside.names}
        outputs = named.as_outputs(states, wanted.variables)
        if not any(loops.values()):
            times = named.holders_of_times(watch.last, states)
            outputs.update({name: watch.last[name] for name in times})
        if isinstance(result, Outputs):
            outputs.before = result.before
        outputs.is_guessed = inside.is_guessed
        return outputs

    def arguments_among(values: Values) -> Values:
        return {name: value for name, value in values.items() if name not in further}

    def prepare(values: Values) -> Run:
        inner_run = code.prepare(arguments_among(values))

        def run(values: Values) -> Outputs:
            own_code = written.__code__
            written.__code__ = watched
            watch.clear(values)
            try:
                return outputs(inner_run(arguments_among(values)))
            finally:
                written.__code__ = own_code
                watch.clear({})

        return run

    return replace(
        code,
        parameters=code.parameters | further,
        prepare=prepare,
        top_level=code.top_level.union(write.name for write in replaced),
        words=(*code.words, _in_words(written.__name__, loops)),
    )


def _require_variables(definition: Definition, names: tuple[str, ...]) -> None:
    assigned = list(dict.fromkeys(write.name for write in definition.writes))
    for name in names:
        if name not in assigned:
            raise UsageError(
                f"{definition.node.name} has no local variable {name!r}. "
                f"It assigns {', '.join(assigned) or 'none'}"
            )


def _in_words(function_name: str, loops: dict[str, turns.Loops | None]) -> str:
    text = f"{', '.join(loops)} inside {function_name}"
    steps = [each.of_the_steps for each in loops.values() if each and each.of_the_steps]
    if steps:
        text += f", at each turn of the loop in line {steps[0].lineno}"
    return f"{text}. What it goes on to do with them is not judged"


# The literals, as parameters.


def _settable(
    definition: Definition, states: tuple[str, ...], wanted: SoughtNames
) -> Iterator[tuple[Write, Any]]:
    """The assignments of a number that may be replaced, each with that number.

    There are two kinds. A name such as `n = 250` is assigned once, to a literal or as a parameter
    of the equation. A start such as `S = 100` is assigned again, but only in loops further in.
    """
    numbers = literals.local_numbers(definition.function)
    by_name: dict[str, list[Write]] = {}
    for write in definition.writes:
        by_name.setdefault(write.name, []).append(write)
    for name, (first, *later) in by_name.items():
        if name in numbers and (literals.is_literal(first.value) or name in wanted.parameters):
            yield first, numbers[name]
        elif name in states and name.isidentifier() and not first.is_in_place:
            with suppress(ValueError, TypeError):
                if all(len(write.loops) > len(first.loops) for write in later):
                    yield first, float(ast.literal_eval(ast.unparse(first.value)))


# A call that is watched.


def _compiled(
    definition: Definition,
    loops: dict[str, turns.Loops | None],
    replaced: list[Write],
    watch: Watch,
) -> CodeType:
    """The function's code with the added lines. This changes the definition's tree."""
    node = definition.node
    writes = [write for write in definition.writes if write.name in loops]
    last_write = writes[-1]
    # The statement of the function's body that holds that write. The call ends after it.
    last = last_write.around[0] if last_write.around else last_write.statement
    cut = node.body.index(last) + 1
    # The rest stays behind a return, so that the code takes the same names from its closure.
    watched = watching.then(node.body[:cut], watching.line("keep(locals())", last))
    node.body = [watched, ast.copy_location(ast.Return(), last), *node.body[cut:]]

    watching.add_lines(node, definition.writes, loops)
    for write in replaced:
        setting = watching.line(f"value({write.name!r}, {write.name})", write.statement, write.name)
        watching.insert(node, write.statement, 1, setting)

    own = definition.function.__code__
    file = ast.fix_missing_locations(definition.file)
    compiled_file = compile(file, own.co_filename, "exec", dont_inherit=True)
    for code, _ in statements.code_objects(compiled_file):
        if (code.co_name, code.co_firstlineno) == (own.co_name, own.co_firstlineno):
            return watching.shown_to(watch, code)
    raise UsageError(f"the source of {own.co_name} has changed since it was loaded")
