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
import operator
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.code import flow, function, literals, named, turns
from randem.code.base import Code, Outputs, Run, SoughtNames, Values, parameter
from randem.code.flow import Write
from randem.code.objects import Method

_WATCH = "<the watch>"  # a constant in the new code, which is then replaced by the `_Watch`
# A `while` loop that waits for a bound has no count of its own, so it gets this parameter.
_TURNS = "n_steps"
_MOST_KEPT = 2**26  # numbers in one call, which take 512 MiB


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
    if any(isinstance(loop, ast.While) for loop in stopped) and _TURNS not in code.parameters:
        further.setdefault(_TURNS, parameter(_TURNS))
    watch = _Watch()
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

    They are a start, and the only assignment of a literal or of a parameter of the equation.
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


class _Watch:
    """Takes down what the added lines show it during one call."""

    def __init__(self) -> None:
        self.clear({})

    def clear(self, values: Values) -> None:
        self.values = values  # of the parameters
        self.runs: dict[str, list[list[Any]]] = {}  # by the variable, the path and the turn
        self.last: dict[str, Any] = {}  # the local variables at the end
        self.kept = 0
        self.full_count = values.get(_TURNS, 0)  # of the turns of a run that is not stopped
        self.start_rows = 0

    def value(self, name: str, own: Any) -> Any:
        return self.values.get(name, own)

    def begin(self, name: str, *start: Any) -> None:
        self.runs.setdefault(name, []).append([])
        self.start_rows = len(start)
        for state in start:
            self.turn(name, state)

    def turn(self, name: str, state: Any) -> None:
        if isinstance(state, float):
            self.kept += 1
        else:
            state = np.array(arrays.to_numpy(state))  # a copy, as it may be changed in place
            self.kept += state.size
        if self.kept > _MOST_KEPT:
            raise MemoryError(f"its loop goes through more than {_MOST_KEPT:,} states")
        self.runs[name][-1].append(state)

    def counted(self, items: Any) -> Any:
        self.full_count = operator.length_hint(items)
        return items

    def has_turns_left(self, name: str) -> bool:
        return len(self.runs[name][-1]) < self.start_rows + self.full_count

    def keep(self, variables: dict[str, Any]) -> None:
        self.last = dict(variables)

    def states(self, name: str, loops: turns.Loops | None) -> Any:
        """All that was seen of a variable, by (path, turn, ...). None if that makes no array."""
        if loops is None or name not in self.runs:
            return named.value_of(name, self.last)
        runs = self.runs[name] if loops.is_repeated else self.runs[name][-1:]
        with suppress(ValueError, IndexError):
            paths = np.array([_stacked(run, self.start_rows + self.full_count) for run in runs])
            if not loops.of_the_steps:
                return paths[:, 0]
            return paths if loops.is_repeated else paths[0]
        return None


def _stacked(states: list[Any], rows: int) -> Any:
    """The states of one run in one array. If it has fewer rows, it stays where it has stopped.

    The start may be one number for all paths.
    """
    first = np.broadcast_to(states[0], np.shape(states[-1]))
    at_rest = states[-1:] * (rows - len(states))
    return np.array([first, *states[1:], *at_rest])


def _compiled(
    definition: Definition,
    loops: dict[str, turns.Loops | None],
    replaced: list[Write],
    watch: _Watch,
) -> CodeType:
    """The function's code with the added lines. This changes the definition's tree."""
    node = definition.node
    writes = [write for write in definition.writes if write.name in loops]
    last = (*writes[-1].around, writes[-1].statement)[0]
    cut = node.body.index(last) + 1
    # The rest stays behind a return, so that the code takes the same names from its closure.
    watched = _then(node.body[:cut], _line("keep(locals())", last))
    node.body = [watched, ast.copy_location(ast.Return(), last), *node.body[cut:]]

    _watch_loops(definition, loops)
    for name, _, _, statement, _ in replaced:
        _insert(node, statement, 1, _line(f"value({name!r}, {name})", statement, name))

    own = definition.function.__code__
    file = ast.fix_missing_locations(definition.file)
    for code in _code_objects(compile(file, own.co_filename, "exec", dont_inherit=True)):
        if (code.co_name, code.co_firstlineno) == (own.co_name, own.co_firstlineno):
            constants = [watch if value == _WATCH else value for value in code.co_consts]
            return code.replace(co_consts=tuple(constants))
    raise UsageError(f"the source of {own.co_name} has changed since it was loaded")


def _watch_loops(definition: Definition, loops: dict[str, turns.Loops | None]) -> None:
    """Add the lines that show the watch each variable, before its loop and after each turn."""
    looped = {name: each for name, each in loops.items() if each}
    # A variable that each turn works out from another, as S = exp(x), has no start to show.
    have_starts = all(
        flow.is_carried(name, each.of_the_steps, definition.writes)
        for name, each in looped.items()
        if each.of_the_steps
    )
    first_lines = {
        name: min(w.statement.lineno for w in definition.writes if _is_in(w, name, each))
        for name, each in looped.items()
    }
    for name, (of_a_run, of_the_steps, _, may_stop) in looped.items():
        start = name if of_the_steps and have_starts else ""
        _insert(definition.node, of_a_run, 0, _line(f"begin({name!r}, {start})", of_a_run))
        turn = _line(f"turn({name!r}, {name})", of_a_run)
        if of_the_steps is None:
            _insert(definition.node, of_a_run, 1, turn)
            continue
        if may_stop:
            _count_turns(of_the_steps, name)
        # A turn that is left before it writes the variable is no step.
        body = of_the_steps.body
        before = sum((statement.end_lineno or 0) < first_lines[name] for statement in body)
        body[before:] = [_then(body[before:], turn)]


def _count_turns(loop: flow.Loop, name: str) -> None:
    """Have the watch told how many turns a loop would take, if no path were stopped."""
    if isinstance(loop, ast.For):
        loop.iter = _expression(f"counted({ast.unparse(loop.iter)})", loop)
    else:
        loop.test = _expression(f"has_turns_left({name!r}) and ({ast.unparse(loop.test)})", loop)


def _is_in(write: Write, name: str, loops: turns.Loops) -> bool:
    return write.name == name and (loops.of_the_steps or loops.of_a_run) in write.around


def _line(call: str, beside: ast.stmt, assigned: str = "") -> ast.stmt:
    """A statement that calls a method of the watch, with the line number of another."""
    value = _expression(call, beside)
    statement = (
        ast.Assign([ast.Name(assigned, ast.Store())], value) if assigned else ast.Expr(value)
    )
    return ast.copy_location(statement, beside)


def _expression(call: str, beside: ast.stmt) -> ast.expr:
    expression = ast.parse(f"{_WATCH!r}.{call}", mode="eval").body
    for node in ast.walk(expression):
        ast.copy_location(node, beside)
    return expression


def _then(body: list[ast.stmt], last: ast.stmt) -> ast.stmt:
    """A statement that runs the body, and then `last`, even after a break or a return."""
    block = ast.copy_location(ast.Try(body, [], [], [last]), body[0])
    block.end_lineno = body[-1].end_lineno
    block.end_col_offset = body[-1].end_col_offset
    return block


def _insert(tree: ast.AST, beside: ast.stmt, offset: int, statement: ast.stmt) -> None:
    """Put the statement before another with the offset 0, or after it with 1."""
    for node in ast.walk(tree):
        for _, block in ast.iter_fields(node):
            if isinstance(block, list) and beside in block:
                block.insert(block.index(beside) + offset, statement)
                return


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _code_objects(inner)
