"""Finds the variables that hold a script's paths, and the statement with which their run ends.

They have the names of the equation's variables. Failing that, they are the first that add up noise
and depend on the equation's parameters. A notebook may use one name for several things in turn.
Each such *use* lasts until a statement assigns the name anew.

The source only proposes. The probes must then find the states there.
"""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from randem.code import flow, literals, named, sums
from randem.code.base import SoughtNames
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement
from randem.recorded.names import find_variables

_OF_BROWNIAN_MOTION = re.compile(r"(?i)[wb](_?(t|s|\d|paths?))?|bm|brown.*|wiener.*")
_OF_A_SOLVER = re.compile(r"(ito|strat)(int|[A-Z])|sdeint|simulate")  # which may be imported
_OF_A_REFERENCE = re.compile(r"(?i)exact|true|analy|theor|ref")
# The names that stand for a variable such as x: xs, x_em, all_x, xlist.
_DECORATED = r"(\w+_)?{0}(_\w+|s|t|{0}|list|arr|vals|vec|paths?|traj|hist)?"
_GRIDS = {"linspace", "arange", "range"}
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


class _Use(NamedTuple):
    """A top-level name from one assignment to the next, and what its value then comes from."""

    name: str
    end: int  # the number of statements up to its last writer
    writes: list[Write]  # of all statements on which it depends
    sources: set[str]
    is_random: bool
    mentioned: set[str]  # its sources, and the names in the functions and classes that it needs

    @property
    def own_writes(self) -> list[Write]:
        return [write for write in self.writes if write.name == self.name]

    @property
    def goes_on_in_a_loop(self) -> bool:
        return any(write.loops and sums.adds_up(write, self.writes) for write in self.own_writes)

    def parameters_among(self, wanted: SoughtNames) -> int:
        """How many of the equation's parameters it seems to depend on."""
        mentioned = {flow.last_part(name).lower() for name in self.mentioned}
        return sum(name.lower() in mentioned for name in wanted.parameters)

    def coefficients_beyond(self, wanted: SoughtNames) -> int:
        """How many numbers its steps reckon with that the equation does not name."""
        steps = [write.value for write in self.own_writes if sums.adds_up(write, self.writes)]
        terms = [node for step in steps for node in ast.walk(step) if isinstance(node, ast.BinOp)]
        sides = [side for term in terms for side in (term.left, term.right)]
        operands = {side.id for side in sides if isinstance(side, ast.Name)}
        numbers = {write.name for write in self.writes if literals.is_literal(write.value)}
        return len((operands & numbers) - {self.name, *wanted.parameters})

    def follows(self, other: "_Use") -> bool:
        """Whether it is only worked out from the other, as a payoff is from a price."""
        return other.name in self.sources and self.name not in other.sources


def choice(program: Program, names: tuple[str, ...], wanted: SoughtNames) -> ScriptStates:
    """The holders of the paths. `names` are those that the user has given, if any."""
    source = _Source(program)
    variables = wanted.variables
    positions = find_variables(source.names, variables)
    by_name = {variable: source.names[positions[variable][0]] for variable in positions}
    holders = list(names) or [by_name[name] for name in variables if name in by_name]
    uses = [source.best_use(name.partition(".")[0], wanted) for name in holders]
    which_run = source.which_run(uses[0]) if uses else ()
    if names:
        return ScriptStates(holders, source.length_of_the_run(uses), words=which_run)

    possible = source.possible(wanted)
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
    return ScriptStates(holders, source.length_of_the_run(chosen), len(chosen) == 1, words)


def possible_holders(program: Program) -> list[str]:
    """The variables that may hold paths, whatever the equation is."""
    source = _Source(program)
    possible = source.possible(SoughtNames())
    return list(dict.fromkeys(use.name for use in source.with_their_companions(possible)))


def only_simulator(program: Program) -> str:
    """The one function that makes paths, if no top-level variable depends on a draw. Or ""."""
    source = _Source(program)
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


def _stands_apart(use: _Use, chosen: list[_Use]) -> bool:
    """Whether it is another simulation, and neither one of these nor a step on the way."""
    return not any(
        use.name in other.sources | {other.name} or other.name in use.sources for other in chosen
    )


def _not_judged(rivals: list[_Use]) -> tuple[str, ...]:
    names = ", ".join(use.name for use in rivals)
    return (f"not judged, unless named after a colon: the paths in {names}",) if rivals else ()


def _one_for_each(
    variables: tuple[str, ...], kept: dict[str, _Use], possible: list[_Use], source: "_Source"
) -> list[_Use]:
    """The holders in the order of the variables, if only one choice fits. Some are `kept`."""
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
    stems = [re.escape(variable), *filter(None, [_IN_WORDS.get(variable.lower())])]
    return any(re.fullmatch(_DECORATED.format(f"({stem})"), name, re.IGNORECASE) for stem in stems)


class _Source:
    """What the source of a script shows of its top-level variables."""

    def __init__(self, program: Program) -> None:
        self.program = program
        solvers = set(filter(_OF_A_SOLVER.match, flow.callees(program.tree)))
        self.drawing = sums.names_that_draw(program.tree) | solvers
        self.summing = sums.names_that_add_up(program.tree) | sums.ACCUMULATORS | solvers
        self.writes = {statement: _writes_of(statement) for statement in program.statements}
        self.names = sorted({name for statement in program.statements for name in statement.writes})
        later = {name for statement in program.statements for name in statement.writes_later}
        self.written_by_functions = later - {SEEDS}
        self._uses: dict[str, list[_Use]] = {}

    def uses(self, name: str) -> list[_Use]:
        """The uses of a name as a variable, in their order."""
        if name not in self._uses:
            self._uses[name] = [self._use(name, end) for end in self._ends(name)]
        return self._uses[name]

    def _ends(self, name: str) -> Iterator[int]:
        end = 0
        for position, statement in enumerate(self.program.statements):
            if statement.is_a_definition or statement.is_an_import:
                continue
            if any(write.name == name for write in self.writes[statement]):
                if end and literals.overwrites(statement, name):
                    yield end
                end = position + 1
        if end:
            yield end

    def _use(self, name: str, end: int) -> _Use:
        statements = self.program.statements[:end]
        needed = {statements[-1], *self.program.slice([name], among=statements)}
        writes = [write for each in statements if each in needed for write in self.writes[each]]
        sources = flow.sources([name], writes)
        feeding = [write for write in writes if write.name in sources | {name}]
        is_random = any(flow.callees(write.value) & self.drawing for write in feeding)
        definitions = [statement.node for statement in needed if statement.is_a_definition]
        mentioned = sources.union(*map(flow.mentions, definitions))
        return _Use(name, end, writes, sources, is_random, mentioned)

    def best_use(self, name: str, wanted: SoughtNames) -> _Use:
        """The use that is likeliest to be a run of the equation, and among equals the last."""

        def merit(use: _Use) -> tuple[int, ...]:
            if not use.is_random:
                return 0, use.end
            fit = use.parameters_among(wanted), -use.coefficients_beyond(wanted)
            return 1, self._has_a_sum(use), *fit, use.end

        unseen = _Use(name, len(self.program.statements), [], set(), False, set())
        return max(self.uses(name), key=merit, default=unseen)

    def which_run(self, chosen: _Use) -> tuple[str, ...]:
        """The line for the report, if the name holds several runs in turn."""
        runs = list(filter(self._may_be_a_path, self.uses(chosen.name)))
        if len(runs) < 2:
            return ()
        line = self.program.statements[chosen.end - 1].node.lineno
        return (f"of {len(runs)} runs that are left in {chosen.name}, only that of line {line}",)

    def may_move(self, use: _Use) -> bool:
        """Whether it may hold states. A literal does not, nor does a grid or a count."""
        if use.is_random or not use.writes or use.name in self.written_by_functions:
            return True
        is_only_set = all(
            literals.is_literal(write.value) or flow.callees(write.value) & _GRIDS
            for write in use.own_writes
        )
        return not is_only_set

    def length_of_the_run(self, chosen: list[_Use]) -> int:
        """The number of statements before the first that assigns anew what has made the paths."""
        statements = self.program.statements
        if not any(use.is_random for use in chosen):
            return len(statements)
        end = max(use.end for use in chosen)
        holders = {use.name for use in chosen}
        earlier = {name for statement in statements[:end] for name in statement.writes}
        inputs = set().union(*(use.mentioned for use in chosen))
        inputs |= set(filter(named.NAME_OF_TIMES.fullmatch, earlier))
        for position, statement in enumerate(statements[end:], start=end):
            assigned = holders | (statement.replaces & inputs & earlier)
            if any(literals.overwrites(statement, name) for name in assigned):
                return position
        return len(statements)

    def _is_a_sum(self, write: Write, use: _Use) -> bool:
        """Whether a write adds something up, itself or in a function of the file."""
        return bool(flow.callees(write.value) & self.summing) or sums.adds_up(write, use.writes)

    def _has_a_sum(self, use: _Use) -> bool:
        feeding = [write for write in use.writes if write.name in use.sources | {use.name}]
        return any(self._is_a_sum(write, use) for write in feeding)

    def _may_be_a_path(self, use: _Use) -> bool:
        if named.NAME_OF_TIMES.fullmatch(use.name) or not (use.is_random and self._has_a_sum(use)):
            return False
        if any(self._is_a_sum(write, use) for write in use.own_writes):
            return True
        if any(flow.callees(write.value) & sums.STATISTICS for write in use.own_writes):
            return False
        # All else in a loop only helps to take a step, or stores it.
        in_loops = [write for write in use.own_writes if write.loops]
        return not in_loops or any("exp" in flow.callees(write.value) for write in in_loops)

    def possible(self, wanted: SoughtNames) -> list[_Use]:
        """The variables that may hold the equation's paths, without those worked out from them."""
        uses = [self.best_use(name, wanted) for name in self.names if self.uses(name)]
        uses = list(filter(self._may_be_a_path, uses))
        uses = [use for use in uses if not _OF_BROWNIAN_MOTION.fullmatch(use.name)] or uses
        uses = [use for use in uses if not any(_is_its_logarithm(use, other) for other in uses)]
        most = max((use.parameters_among(wanted) for use in uses), default=0)
        needed = min(most, 1) if len(wanted.variables) > 1 else most
        uses = [use for use in uses if use.parameters_among(wanted) >= needed]

        def only_follows(use: _Use, other: _Use) -> bool:
            """A sum may be driven by another. And with no parameters, the first may be noise."""
            if use.goes_on_in_a_loop and len(wanted.variables) != 1:
                return False
            may_scale_noise = not most and _is_a_bare_sum(other) and _is_arithmetic(use)
            return use.follows(other) and not may_scale_noise

        firsts = [use for use in uses if not any(only_follows(use, other) for other in uses)]
        stored = [each for use in firsts for each in self._or_its_stores(use, wanted)]
        return sorted(stored, key=self._last_line)

    def _or_its_stores(self, use: _Use, wanted: SoughtNames) -> list[_Use]:
        """The variable, or the arrays that store it if it serves several methods in turn."""
        stores = {
            write.name
            for writes in self.writes.values()
            for write in writes
            if write.loops and _copied(write) == use.name and write.name != use.name
        }
        uses = [self.best_use(name, wanted) for name in sorted(stores)]
        return uses if len({each.end for each in uses}) > 1 else [use]

    def with_their_companions(self, possible: list[_Use]) -> list[_Use]:
        """These, and the variables without noise that drive them from within the same loop."""
        companions = {use.name: use for use in possible}
        for use in possible:
            for write in self.writes[self.program.statements[use.end - 1]]:
                is_stored = isinstance(write.target, ast.Subscript) or write.appends
                fills_a_path = write.loops and is_stored and sums.adds_up(write, use.writes)
                is_a_time = named.NAME_OF_TIMES.fullmatch(write.name)
                is_no_state = is_a_time or _OF_BROWNIAN_MOTION.fullmatch(write.name)
                if fills_a_path and write.name in use.sources and not is_no_state:
                    companions.setdefault(write.name, self._use(write.name, use.end))
        return sorted(companions.values(), key=self._last_line)

    @staticmethod
    def _last_line(use: _Use) -> int:
        return use.own_writes[-1].statement.lineno


def _writes_of(statement: TopLevelStatement) -> list[Write]:
    """Its writes of top-level names. A function comes from the top-level names that it reads."""
    writes = list(flow.writes_in([statement.node]))
    if statement.is_a_definition:
        read = ast.Tuple([ast.Name(name) for name in sorted(statement.reads_later)])
        return [write._replace(value=read) for write in writes]
    return [write._replace(name=write.name.partition(".")[0]) for write in writes]  # df of df.loc


def _is_its_logarithm(use: _Use, other: _Use) -> bool:
    """Whether the other is worked out as an exponential of this one."""
    takes_an_exponential = any("exp" in flow.callees(write.value) for write in other.own_writes)
    is_an_exponent = use.name in sums.exponents_in(other.writes)
    return takes_an_exponential and is_an_exponent and other.follows(use)


def _is_a_bare_sum(use: _Use) -> bool:
    return any(flow.callees(write.value) & sums.ACCUMULATORS for write in use.own_writes)


def _is_arithmetic(use: _Use) -> bool:
    return any(isinstance(write.value, ast.BinOp) for write in use.own_writes)


def _copied(write: Write) -> str:
    """The x of `xs[j] = x` or `xs.append(x)`, and else ""."""
    match write.value:
        case ast.Name(id=name) if write.is_in_place:
            return name
        case ast.Call(args=[ast.Name(id=name)]) if write.appends:
            return name
    return ""
