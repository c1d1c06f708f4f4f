"""The user's equation in words, so that a report shows how randem understood the text.

This module needs SymPy, which is slow to import, and so is imported only where it is used.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from randem.equations.text import printing
from randem.options import ITO
from randem.simulators.meanings import Shape


def objects_in_words(
    objects: Mapping[str, Any], drawn: Collection[str], own: Collection[str]
) -> list[str]:
    """A clause for each array, with its shape, and for each function, with where it came from."""
    clauses = []
    for name, thing in objects.items():
        if not callable(thing):
            clauses.append(f"{name} is an array {np.shape(thing)}")
        elif name in drawn:
            clauses.append(f"{name} is a drawn function")
        elif name in own:
            clauses.append(f"{name} is its own function")
        else:
            clauses.append(f"{name} is the bound function")
    return clauses


def head(
    parsed: Any,
    calculus: str,
    shapes: tuple[Shape, ...],
    objects: list[str],
    parameters: tuple[str, ...],
) -> dict[str, Any]:
    """The equation's statements, and a line on what its names stand for.

    `objects` are the clauses of `objects_in_words`.
    """
    variables = zip(parsed.variables, shapes, strict=True)
    clauses = [f"{name} is an array {shape}" for name, shape in variables if shape]
    clauses += objects
    clauses.append(f"the parameters are {', '.join(parameters) or 'none'}")
    author = "Itô" if calculus == ITO else "Stratonovich"
    return {
        "statements": list(printing.statements(parsed)),
        "names": f"in {author}'s calculus; {'; '.join(clauses)}",
    }


def unjudged_boundaries(parsed: Any) -> str:
    """The note of a report on an equation with a domain."""
    boundaries = [printing.boundary(parsed, lower, upper) for lower, upper in parsed.domain]
    return (
        "Only steps well inside the domain were judged. "
        f"What happens at {' and at '.join(boundaries)} was not judged."
    )
