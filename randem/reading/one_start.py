"""Tells the start of x alone from the starts of all variables, where a parameter is named x0.

Code for x that hides a variable y may run on a vector x0 too, by broadcasting. It then keeps equal
entries exactly equal, which no simulator does whose equation tells its variables apart.
"""

from collections.abc import Callable, Iterator

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.reading import model
from randem.reading.misread import FOUND_STATES, Misread
from randem.reading.reading import Reading
from randem.solvers.how_to_call import Bindings, Calling


def each_way(bound: Bindings, calling: Calling) -> Iterator[Bindings]:
    """The bindings, and then those with x0 as the start of x alone, if it was taken for all."""
    assert calling.model
    variables = calling.model.variables
    yield bound
    for name, role in bound.roles.items():
        variable = model.variable_of(name, variables) if len(variables) > 1 else None
        if role == "x0" and variable and name not in calling.bind.roles:
            yield bound._replace(roles=bound.roles | {name: f"x0[{variables.index(variable)}]"})


def require_all_starts(
    reading: Reading, calling: Calling, states_from: Callable[[float], Array | None]
) -> None:
    """Raises Misread if the parameter with the role x0 takes only one variable's start.

    states_from(value) are the states (paths, times, d) of a run in which all start at that value.
    """
    equation = calling.model
    assert equation and reading.trial
    name = reading.names.get("x0")
    if equation.treats_variables_alike or not name or name in calling.bind.roles:
        return
    if "x0" in reading.own_values or not model.variable_of(name, equation.variables):
        return
    try:
        X = states_from(reading.trial.values[reading.variables[0]])
    except (Misread, Misbehaviour):
        return
    if X is not None and X.shape[-1] > 1 and np.ptp(X) > 0 and not np.ptp(X, axis=-1).any():
        raise Misread(
            f"treats all entries of {name} alike, so that seems to be one variable's start.",
            FOUND_STATES,
            of_the_roles=True,
            advice=f"If it is meant to hold the starts of all, pass --bind {name}=x0.",
        )
