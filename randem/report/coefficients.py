"""What `randem identify` finds of a simulator, its drift and covariance, in each format."""

import json
import math
from dataclasses import asdict

from randem.report import identity, stored
from randem.simulators.identity import FittedCoefficients

_MOST_DIGITS = 6  # more would not fit a table
LEGEND = (
    "Both are for each unit of time, in Itô's sense, and ± is three standard errors. To judge it, "
    "state its equation with `randem check --equation`."
)


def _cell(value: float, error: float) -> str:
    """value ± error, with a digit or so more than the error leaves certain."""
    if abs(value) <= error:
        return f"0 ± {2 * error:.2g}"  # since |value| + error <= 2 error
    certainty = abs(value) / max(error, math.ulp(value))
    digits = min(_MOST_DIGITS, 2 + int(math.log10(certainty)))
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{_MOST_DIGITS}g} ± {error:.1g}"


def table(fitted: FittedCoefficients) -> identity.IdentityTable:
    """One row for each variable."""
    covariance_heads = [f"covariance with {name}" for name in fitted.variables]
    rows = [("variable", "start", "drift", *covariance_heads)]
    for i, name in enumerate(fitted.variables):
        drift = _cell(fitted.drift[i], fitted.drift_error[i])
        covariances = map(_cell, fitted.covariance[i], fitted.covariance_error[i])
        rows.append((name, f"{fitted.start[i]:g}", drift, *covariances))
    return identity.IdentityTable(
        candidate=fitted.candidate,
        lead="Its model is built in. At its start it has this drift and covariance.",
        rows=rows,
        notes=(LEGEND, *fitted.notes),
        closing={},
    )


def as_json(fitted: FittedCoefficients) -> str:
    data = stored.head_of("identify", fitted.verdict) | asdict(fitted)
    candidate = data.pop("candidate")
    data |= {"name": candidate["name"], "reading": candidate["reading"]}
    return json.dumps(data, indent=1) + "\n"


RENDERERS = {
    "json": as_json,
    "html": lambda fitted: identity.as_html(table(fitted)),
    "markdown": lambda fitted: identity.as_markdown(table(fitted)),
}
