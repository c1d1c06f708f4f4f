"""The README's picture of a failure: the plots of the report on `examples/capped_prices.py`."""

import io

import matplotlib
from matplotlib.figure import Figure

import randem
from randem.report import plots


def picture() -> bytes:
    result = randem.check("examples/capped_prices.py", equation="dS = mu S dt + sigma S dW")
    figures = {finding.id: finding.figure for finding in result.checks}
    paths = figures["paths.finite"]
    drift_over_S = figures["paths.drift"]["panels"][0]
    with matplotlib.rc_context(plots.STYLE):
        figure = Figure(figsize=(8, 2.8), layout="constrained")
        left, right = figure.subplots(1, 2)
        plots.paths(left, paths["variables"][0] | {"times": paths["times"]})
        plots.coefficient(right, drift_over_S)
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return buffer.getvalue()
