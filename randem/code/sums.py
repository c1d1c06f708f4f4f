"""Where some source draws noise, adds it up, and takes statistics of the sums.

That only says where to look for the states, and never enters a verdict.
"""

import ast
import re

from randem.code import flow
from randem.code.flow import Write

# Whole words in the names of functions that draw noise: randn and get_noise, but not integrand.
_DRAWS = re.compile(
    r"rand(n|int|om\w*)?|(r|log|std)?normal(s|variate)?|gauss(ian)?|rvs|\w*noises?|poisson"
    r"|(wiener|brownian)\w*"
)
_DRAW_NOTHING = {"pdf", "cdf", "ppf", "kde", "filter"}  # as in gaussian_kde
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
ACCUMULATORS = {"cumsum", "cumprod"}  # these make paths out of increments without a loop
STATISTICS = {"mean", "nanmean", "average", "median", "var", "std", "percentile", "quantile"}
# These turn paths into something that is no longer a path of states, such as a payoff.
SUMMARIES = STATISTICS | {
    "sum",
    "prod",
    "max",
    "min",
    "maximum",
    "minimum",
    "accumulate",
    "where",
}


def draws_in(node: ast.AST) -> set[str]:
    """The things that are called in there, and whose names say that they draw noise."""
    return {name for name in flow.callees(node) if _says_that_it_draws(name)}


def _says_that_it_draws(name: str) -> bool:
    words = {word.lower() for word in _WORD.findall(name)}
    return any(map(_DRAWS.fullmatch, words)) and words.isdisjoint(_DRAW_NOTHING)


def names_that_draw(tree: ast.Module) -> set[str]:
    """The names whose call draws noise, itself or through other functions of the file."""
    drawing = draws_in(tree)
    defined = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    while True:
        # A constructor may draw the noise for all steps, and leave it on the object.
        noises = {
            write.name
            for node in defined
            for write in flow.writes_in(node.body)
            if write.name.startswith("self.") and flow.callees(write.value) & drawing
        }
        callers = {
            node.name
            for node in defined
            if flow.callees(node) & drawing or _works_with(noises, node)
        }
        if callers <= drawing:
            return drawing
        drawing |= callers


def names_that_add_up(tree: ast.Module) -> set[str]:
    """The file's functions that take many steps, themselves or through others of them."""
    defined = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    summing = set()
    for node in defined:
        writes = list(flow.writes_in(node.body))
        if flow.callees(node) & ACCUMULATORS or any(adds_up(write, writes) for write in writes):
            summing.add(node.name)
    while callers := {node.name for node in defined if flow.callees(node) & summing} - summing:
        summing |= callers
    return summing


def _works_with(names: set[str], function: ast.FunctionDef) -> bool:
    """Whether the function works out a value from one of these names."""
    return any(flow.mentions(write.value) & names for write in flow.writes_in(function.body))


def adds_up(write: Write, writes: list[Write]) -> bool:
    """Whether the name goes on from its earlier value in a loop, or is a cumulative sum."""
    if not write.loops:
        return bool(flow.callees(write.value) & ACCUMULATORS)
    loop = write.loops[-1]
    if _is_scratch(write, [other for other in writes if loop in other.around]):
        return False
    values = [other.value for other in writes if loop in other.around and not other.appends]
    if write.appends:  # as in xs.append(xs[-1] + move)
        values += [node for node in ast.walk(write.value) if isinstance(node, ast.Subscript)]
    is_read = any(write.name in flow.mentions(value) for value in values)
    is_added_to = isinstance(write.statement, ast.AugAssign)
    return (is_read or is_added_to) and flow.is_carried(write.name, loop, writes)


def _is_scratch(write: Write, within: list[Write]) -> bool:
    """Whether each turn sets fixed entries before it reads any, as in `rates[0] = k * x`."""
    own = [other for other in within if other.name == write.name] or [write]
    for other in own:
        match other.statement, other.target:
            case ast.Assign(), ast.Subscript(slice=ast.Constant(value=int())):
                continue
        return False
    last_line = own[-1].statement.lineno
    until_the_last = [other for other in within if other.statement.lineno <= last_line]
    return not any(write.name in flow.mentions(other.value) for other in until_the_last)


def exponents_in(writes: list[Write]) -> set[str]:
    """The names x from which another is worked out as exp(x), or as some multiple of that."""
    exponents = set()
    for write in writes:
        if write.name in flow.mentions(write.value) or isinstance(write.statement, ast.AugAssign):
            continue  # a factor of growth, whose exponent may hold other states
        for node in ast.walk(write.value):
            if isinstance(node, ast.Call) and flow.callee(node) == "exp":
                exponents |= flow.mentions(node)
    return {name for name in exponents if not _takes_its_own_exponential(name, writes)}


def _takes_its_own_exponential(name: str, writes: list[Write]) -> bool:
    """Whether an exponential of the name acts back on it, as in the drift of a neuron."""
    feeding = flow.sources([name], writes)
    return any(
        write.name in feeding and name in write.reads and "exp" in flow.callees(write.value)
        for write in writes
    )
