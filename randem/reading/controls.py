"""Calls a solver that hands a control on to its drift, as in f(t, x, us[j]).

It gets a row for each time, and no entries in any. Code that only hands those on runs as it does
with any control, and code that computes with them cannot be read.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from randem import arrays
from randem.code.base import Code, Run, Values
from randem.reading.roles import Roles


def with_an_empty_control(code: Code, name: str, roles: Roles) -> Code | None:
    """The code without this parameter. None unless its other `roles` give the number of times."""
    names = {role: other for other, role in roles.items()}
    if not ("times" in names or "n" in names or names.keys() >= {"T", "dt"}):
        return None

    def control(values: Values) -> Any:
        if "times" in names:
            times = values[names["times"]]
            return arrays.library(None, times).zeros((len(times), 0))
        if "n" in names:
            return np.zeros((values[names["n"]] + 1, 0))
        return np.zeros((round(values[names["T"]] / values[names["dt"]]) + 1, 0))

    def prepare(first_values: Values) -> Run:
        run = code.prepare({**first_values, name: control(first_values)})
        return lambda values: run({**values, name: control(values)})

    return replace(
        code,
        parameters={other: given for other, given in code.parameters.items() if other != name},
        prepare=prepare,
        words=(*code.words, f"an empty row at each time for {name}, which it only hands on"),
    )
