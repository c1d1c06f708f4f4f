"""What the source of a script shows of its top-level variables: which of them may hold paths.

A notebook may use one name for several things in turn. Each such *use* lasts until a statement
assigns the name anew. In

    1  X = np.linspace(0, 1)
    2  X = np.zeros(n)
    3  for j in range(n - 1): X[j + 1] = X[j] + sigma * normal()
    4  payoff = np.maximum(X - K, 0)

X has two uses, of line 1 and of lines 2 and 3. The second may be a path, since it depends on a draw
and adds something up. So does `payoff`, but it only *follows* X. Nothing is run here.
"""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from randem.code import flow, literals, named, sums, views
from randem.code.base import SoughtNames
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement

# Names such as W, B_t or bm. Their paths drive the states, and are seldom the states themselves.
_OF_BROWNIAN_MOTION = re.compile(r"(?i)[wb](_?(t|s|\d|paths?))?|bm|brown.*|wiener.*")
# A solver may be imported, so that only its name shows that it draws noise and adds it up.
_OF_A_SOLVER = re.compile(r"(ito|strat)(int|[A-Z])|sdeint|simulate")
_GRIDS = {"linspace", "arange", "range"}  # what these make is an axis, and never a state


class NameUse(NamedTuple):
    """A top-level name from one assignment to the next, and what its value then comes from."""

    name: str
    end: int  # the number of statements up to its last writer
    writes: list[Write]  # of all statements on which it depends
    sources: set[str]  # the names from which it is worked out
    is_random: bool  # it depends on a draw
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
        """How many named numbers its steps use that are no parameters of the equation."""
        steps = [write.value for write in self.own_writes if sums.adds_up(write, self.writes)]
        terms = [node for step in steps for node in ast.walk(step) if isinstance(node, ast.BinOp)]
        sides = [side for term in terms for side in (term.left, term.right)]
        operands = {side.id for side in sides if isinstance(side, ast.Name)}
        numbers = {write.name for write in self.writes if literals.is_literal(write.value)}
        return len((operands & numbers) - {self.name, *wanted.parameters})

    def only_helps(self, path: "NameUse") -> bool:
        """Whether it only carries entries of a path into its next step, as in `x = xs[:, j]`."""
        is_a_copy = all(
            write.loops and flow.spelling(write.value) == path.name and not write.is_in_place
            for write in self.own_writes
        )
        is_filled = any(write.loops and write.is_in_place for write in path.own_writes)
        return bool(self.own_writes) and is_a_copy and is_filled and self.name in path.sources

    def follows(self, other: "NameUse") -> bool:
        """Whether it is only worked out from the other, as a payoff is from a price."""
        return other.name in self.sources and self.name not in other.sources


class ScriptSource:
    """What the source of a script shows of its top-level variables."""

    def __init__(self, program: Program) -> None:
        self.program = program
        solvers = set(filter(_OF_A_SOLVER.match, flow.callees(program.tree)))
        self.drawing = sums.names_that_draw(program.tree) | solvers
        self.summing = sums.names_that_add_up(program.tree) | sums.ACCUMULATORS | solvers
        self.writes = {statement: writes_of(statement) for statement in program.statements}
        self.names = sorted({name for statement in program.statements for name in statement.writes})
        later = {name for statement in program.statements for name in statement.writes_later}
        self.written_by_functions = later - {SEEDS}
        self._uses: dict[str, list[NameUse]] = {}

    def uses(self, name: str) -> list[NameUse]:
        """The uses of a name as a variable, in their order."""
        if name not in self._uses:
            self._uses[name] = [self._use(name, end) for end in self._ends(name)]
        return self._uses[name]

    def _ends(self, name: str) -> Iterator[int]:
        """For each use of the name, the number of statements up to its last writer.

        Those at its end that only show it in another way, as `X = X[-1]` does, do not count.
        """
        end = 0
        for position, statement in enumerate(self.program.statements):
            if statement.is_a_definition or statement.is_an_import:
                continue
            if any(write.name == name for write in self.writes[statement]):
                if end and literals.overwrites(statement, name):
                    yield end
                if not (end and views.only_shows(statement, name)):
                    end = position + 1
        if end:
            yield end

    def _use(self, name: str, end: int) -> NameUse:
        statements = self.program.statements[:end]
        needed = {statements[-1], *self.program.slice([name], among=statements)}
        writes = [write for each in statements if each in needed for write in self.writes[each]]
        sources = flow.sources([name], writes)
        feeding = [write for write in writes if write.name in sources | {name}]
        is_random = any(flow.callees(write.value) & self.drawing for write in feeding)
        definitions = [statement.node for statement in needed if statement.is_a_definition]
        mentioned = sources.union(*map(flow.mentions, definitions))
        return NameUse(name, end, writes, sources, is_random, mentioned)

    def best_use(self, name: str, wanted: SoughtNames) -> NameUse:
        """The use that is likeliest to be a run of the equation, and among equals the last."""

        def merit(use: NameUse) -> tuple[int, ...]:
            if not use.is_random:
                return 0, use.end
            shared = use.parameters_among(wanted)
            foreign = use.coefficients_beyond(wanted)
            return 1, self._has_a_sum(use), shared, -foreign, use.end

        unseen = NameUse(name, len(self.program.statements), [], set(), False, set())
        return max(self.uses(name), key=merit, default=unseen)

    def which_run(self, chosen: NameUse) -> tuple[str, ...]:
        """The line for the report, if the name holds several runs in turn."""
        runs = list(filter(self._may_be_a_path, self.uses(chosen.name)))
        if len(runs) < 2:
            return ()
        line = self.program.statements[chosen.end - 1].node.lineno
        return (f"of {len(runs)} runs that are left in {chosen.name}, only that of line {line}",)

    def may_move(self, use: NameUse) -> bool:
        """Whether it may hold states. A literal does not, nor does a grid or a count."""
        if use.is_random or not use.writes or use.name in self.written_by_functions:
            return True
        is_only_set = all(
            literals.is_literal(write.value) or flow.callees(write.value) & _GRIDS
            for write in use.own_writes
        )
        is_only_set |= _is_a_table_of_constants(use)
        return not is_only_set

    def length_of_the_run(self, chosen: list[NameUse]) -> int:
        """How many of the script's first statements belong to the run that makes these paths.

        It ends before a later statement gives a new value to the paths, to their times or to one
        of their inputs, as the next experiment in a notebook does, or keeps only a part of them.
        """
        statements = self.program.statements
        if not any(use.is_random for use in chosen):
            return len(statements)
        end = max(use.end for use in chosen)
        holders = {use.name for use in chosen}
        earlier = {name for statement in statements[:end] for name in statement.writes}
        inputs = set().union(*(use.mentioned for use in chosen))
        times = set(filter(named.NAME_OF_TIMES.fullmatch, earlier))
        inputs |= times
        for position, statement in enumerate(statements[end:], start=end):
            assigned = holders | (statement.replaces & inputs & earlier)
            if any(literals.overwrites(statement, name) for name in assigned):
                return position
            if any(views.only_shows(statement, name) for name in holders | times):
                return position
        return len(statements)

    def _is_a_sum(self, write: Write, use: NameUse) -> bool:
        """Whether a write adds something up, itself or in a function of the file."""
        return bool(flow.callees(write.value) & self.summing) or sums.adds_up(write, use.writes)

    def _has_a_sum(self, use: NameUse) -> bool:
        feeding = [write for write in use.writes if write.name in use.sources | {use.name}]
        return any(self._is_a_sum(write, use) for write in feeding)

    def _may_be_a_path(self, use: NameUse) -> bool:
        if named.NAME_OF_TIMES.fullmatch(use.name) or not (use.is_random and self._has_a_sum(use)):
            return False
        if any(self._is_a_sum(write, use) for write in use.own_writes):
            return True
        if any(flow.callees(write.value) & sums.STATISTICS for write in use.own_writes):
            return False
        # All else in a loop only helps to take a step, or stores it.
        in_loops = [write for write in use.own_writes if write.loops]
        return not in_loops or any("exp" in flow.callees(write.value) for write in in_loops)

    def possible(self, wanted: SoughtNames) -> list[NameUse]:
        """The variables that may hold the equation's paths, without those worked out from them."""
        uses = [self.best_use(name, wanted) for name in self.names if self.uses(name)]
        uses = list(filter(self._may_be_a_path, uses))
        uses = [use for use in uses if not _OF_BROWNIAN_MOTION.fullmatch(use.name)] or uses
        uses = [use for use in uses if not any(_is_its_logarithm(use, other) for other in uses)]
        most = max((use.parameters_among(wanted) for use in uses), default=0)
        # A single variable depends on all the parameters. One of several may need only one.
        needed = min(most, 1) if len(wanted.variables) > 1 else most
        uses = [use for use in uses if use.parameters_among(wanted) >= needed]

        def only_follows(use: NameUse, other: NameUse) -> bool:
            """Whether `use` is no state, since it is merely worked out from `other`.

            There are two exceptions. Among several variables, one with its own sum may be driven
            by another, as x is by v. And if no parameter tells them apart, the state may be the
            X of `X = 2 * Z`, where `Z = cumsum(draws)` is only its noise.
            """
            if use.goes_on_in_a_loop and len(wanted.variables) != 1:
                return False
            may_scale_noise = not most and _is_a_bare_sum(other) and _is_arithmetic(use)
            return use.follows(other) and not may_scale_noise

        firsts = [use for use in uses if not any(only_follows(use, other) for other in uses)]
        stored = [each for use in firsts for each in self._or_its_stores(use, wanted)]
        return sorted(stored, key=self._last_line)

    def _or_its_stores(self, use: NameUse, wanted: SoughtNames) -> list[NameUse]:
        """The variable itself, or the arrays into which several loops copy it.

        One x may serve first Euler's scheme and then Milstein's, each with an array of its own.
        """
        stores = {
            write.name
            for writes in self.writes.values()
            for write in writes
            if write.loops and _copied(write) == use.name and write.name != use.name
        }
        uses = [self.best_use(name, wanted) for name in sorted(stores)]
        return uses if len({each.end for each in uses}) > 1 else [use]

    def with_their_companions(self, possible: list[NameUse]) -> list[NameUse]:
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
    def _last_line(use: NameUse) -> int:
        return use.own_writes[-1].statement.lineno


def writes_of(statement: TopLevelStatement) -> list[Write]:
    """Its writes of top-level names. A function comes from the top-level names that it reads."""
    writes = list(flow.writes_in([statement.node]))
    if statement.is_a_definition:
        read = ast.Tuple([ast.Name(name) for name in sorted(statement.reads_later)])
        return [write._replace(value=read) for write in writes]
    return [write._replace(name=write.name.partition(".")[0]) for write in writes]  # df of df.loc


def _is_its_logarithm(use: NameUse, other: NameUse) -> bool:
    """Whether the other is worked out as an exponential of this one."""
    takes_an_exponential = any("exp" in flow.callees(write.value) for write in other.own_writes)
    is_an_exponent = use.name in sums.exponents_in(other.writes)
    return takes_an_exponential and is_an_exponent and other.follows(use)


def _is_a_table_of_constants(use: NameUse) -> bool:
    """Whether it is filled entry by entry without a loop, as in `c[0] = k / volume`."""
    indices = [getattr(write.target, "slice", None) for write in use.own_writes[1:]]
    in_a_loop = any(write.loops for write in use.own_writes)
    are_fixed = all(isinstance(index, ast.Constant) for index in indices)
    return len(indices) > 1 and are_fixed and not in_a_loop


def _is_a_bare_sum(use: NameUse) -> bool:
    return any(flow.callees(write.value) & sums.ACCUMULATORS for write in use.own_writes)


def _is_arithmetic(use: NameUse) -> bool:
    return any(isinstance(write.value, ast.BinOp) for write in use.own_writes)


def _copied(write: Write) -> str:
    """The x of `xs[j] = x` or `xs.append(x)`, and else ""."""
    match write.value:
        case ast.Name(id=name) if write.is_in_place:
            return name
        case ast.Call(args=[ast.Name(id=name)]) if write.appends:
            return name
    return ""
