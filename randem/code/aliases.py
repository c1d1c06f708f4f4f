"""Which values some statements may change in place, also under another name.

    dW = Z
    dW *= sqrt(dt)          # changes Z too

Fingerprints show such a change once it is made. This is for the code that is never run to its end:
the earlier turns of a sweep, and a statement that is cut short.
"""

import ast
from collections.abc import Collection, Sequence

from randem.code import flow, statements

Functions = dict[str, ast.FunctionDef]

# The result of these may be their argument or their object, or a part of that.
_SHARING = {
    *("asarray", "asanyarray", "ascontiguousarray", "atleast_1d", "atleast_2d", "from_numpy"),
    *("reshape", "ravel", "view", "transpose", "swapaxes", "squeeze", "split", "detach", "numpy"),
    *("zip", "enumerate", "reversed", "iter", "list", "tuple", "get", "values", "items"),
}
_MAKING_ANEW = (ast.BinOp, ast.UnaryOp, ast.Compare)


def functions_in(tree: ast.AST) -> Functions:
    """The functions and methods that a source defines, by their names."""
    return {node.name: node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}


def changed_by(nodes: Sequence[ast.stmt], functions: Functions) -> set[str]:
    """The names whose values these statements, or the `functions` that they call, may change."""
    names = {name for node in nodes for name in statements.changed_in_place(node)}
    for node in (inner for outer in nodes for inner in ast.walk(outer)):
        match node:
            case ast.AugAssign(target=target) | ast.keyword(arg="out", value=target):
                names.add(statements.root(target))
            case ast.Call() if flow.callee(node) in functions:
                names |= _changed_in_call(node, functions)
    return with_their_originals(names - {""}, nodes, functions)


def with_their_originals(
    names: set[str], nodes: Sequence[ast.stmt], functions: Collection[str]
) -> set[str]:
    """These names, and those whose values the statements may hand to them without a copy."""
    bindings = [write for write in flow.writes_in(nodes) if not write.is_in_place]
    reached: set[str] = set()
    while waiting := names - reached:
        reached |= waiting
        values = [write.value for write in bindings if write.name in waiting]
        names = set().union(*(_shared(value, functions) for value in values))
    return reached


def _changed_in_call(call: ast.Call, functions: Functions) -> set[str]:
    """The arguments and the top-level names that a call of one of the `functions` may change."""
    function = functions[flow.callee(call)]
    others = {name: other for name, other in functions.items() if other is not function}
    changed = changed_by(function.body, others)
    parameters = [node.arg for node in function.args.posonlyargs + function.args.args]
    arguments = list(call.args)
    if isinstance(call.func, ast.Attribute):
        arguments.insert(0, call.func.value)
    passed = dict(zip(parameters, arguments, strict=False))
    passed |= {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}

    inner = list(ast.walk(function))
    local = {node.arg for node in inner if isinstance(node, ast.arg)}
    local |= {
        node.id for node in inner if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    shared = [_shared(passed[name], functions) for name in changed & passed.keys()]
    return (changed - local).union(*shared)


def _shared(node: ast.AST, functions: Collection[str]) -> set[str]:
    """The names with whose values the value of an expression may share its memory."""
    match node:
        case ast.Name(id=name):
            return {name}
        case ast.Subscript(value=whole):
            return _shared(whole, functions)
        case ast.Call() if flow.callee(node) not in {*_SHARING, *functions}:
            return set()
    if isinstance(node, _MAKING_ANEW):
        return set()
    return set().union(*(_shared(part, functions) for part in ast.iter_child_nodes(node)))
