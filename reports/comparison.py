"""The paper's point in one picture: `randem compare --alpha 0.25 --beta 0.5`."""

import io

import matplotlib
from matplotlib.figure import Figure

import randem
from randem.report import curves, plots


def picture() -> bytes:
    result = randem.compare(alpha=0.25, beta=0.5)
    with matplotlib.rc_context(plots.STYLE):
        figure = Figure(figsize=(8, 3.8), layout="constrained")
        figure.suptitle(result.title)
        panels = curves.of_comparison(result).values()
        for ax, data in zip(figure.subplots(1, 2), panels, strict=True):
            curves.draw(ax, data)
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return buffer.getvalue()
