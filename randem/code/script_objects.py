"""Finds the paths that a script keeps on an object, as in `particle.hist_x` or `cell._V`.

The attributes are those that the script reads from a top-level name, or that the class of that
name assigns. One that is named as a path of a variable comes before one with its bare name.
"""

import ast
from collections import defaultdict

from randem.code import named
from randem.code.program import Program


def holders(program: Program, variables: tuple[str, ...]) -> list[tuple[str, ...]]:
    """For each object that has an attribute for every variable, those as dotted names."""
    of_each_object = []
    for owner, attributes in _attributes(program).items():
        by_variable: dict[str | None, str] = {}
        for over_time in (True, False):
            for attribute in attributes:
                variable = named.variable_of(attribute, variables, over_time)
                if not (over_time and named.variable_of(attribute, variables)):
                    by_variable.setdefault(variable, f"{owner}.{attribute}")
        if by_variable.keys() >= set(variables):
            of_each_object.append(tuple(by_variable[variable] for variable in variables))
    return of_each_object


def _attributes(program: Program) -> dict[str, list[str]]:
    """The attributes that each top-level name is seen to have."""
    statements = [s for s in program.statements if not (s.is_a_definition or s.is_an_import)]
    assigned = {name for statement in statements for name in statement.writes}
    imported = {name for s in program.statements if s.is_an_import for name in s.writes}
    classes = {node.name: node for node in program.tree.body if isinstance(node, ast.ClassDef)}
    attributes: dict[str, list[str]] = defaultdict(list)
    for node in (node for statement in statements for node in ast.walk(statement.node)):
        match node:
            case ast.Attribute(value=ast.Name(id=owner)):
                attributes[owner].append(node.attr)
            case ast.Assign([ast.Name(id=owner)], ast.Call(ast.Name(id=kind))) if kind in classes:
                attributes[owner] += [
                    inner.attr
                    for inner in ast.walk(classes[kind])
                    if isinstance(inner, ast.Attribute) and isinstance(inner.ctx, ast.Store)
                ]
    return {owner: names for owner, names in attributes.items() if owner in assigned - imported}
