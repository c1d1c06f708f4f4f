"""A simulator's drift and covariance, in each format."""

import json
import math
from dataclasses import asdict

from randem.report import identity, stored
from randem.simulators.identity import FittedCoefficients

_MOST_DIGITS = 6
LEGEND = (
    "Both are for each unit of time, in Itô's sense, and ± is three standard errors. To judge it, "
    "state its equation with `randem check --equation`."
)


def table(found: FittedCoefficients) -> identity.IdentityTable:
    def cell(value: float, error: float) -> str:
        if abs(value) <= error:
            return f"0 ± {2 * error:.1g}"
        digits = min(_MOST_DIGITS, 2 + int(math.log10(abs(value) / max(error, math.ulp(value)))))
        return f"{float(f'{value:.{digits}g}'):.{_MOST_DIGITS}g} ± {error:.1g}"

    rows = [("variable", "start", "drift", *(f"covariance with {v}" for v in found.variables))]
    for i, name in enumerate(found.variables):
        covariances = map(cell, found.covariance[i], found.covariance_error[i])
        drift = cell(found.drift[i], found.drift_error[i])
        rows.append((name, f"{found.start[i]:g}", drift, *covariances))
    lead = "Its model is built in. At its start it has this drift and covariance."
    return identity.IdentityTable(found.candidate, lead, rows, (LEGEND, *found.notes), {})


def as_json(found: FittedCoefficients) -> str:
    data = stored.head_of("identify", found.verdict) | asdict(found)
    who = data.pop("candidate")
    return json.dumps(data | {"name": who["name"], "reading": who["reading"]}, indent=1) + "\n"


RENDERERS = {
    "json": as_json,
    "html": lambda found: identity.as_html(table(found)),
    "markdown": lambda found: identity.as_markdown(table(found)),
}
