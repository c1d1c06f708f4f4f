"""Plots that draw nothing. A real figure would cost far more than the trial run that it shows."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from randem.calling.stand_ins import StandIn, for_functions

# All other functions of pyplot plot on the figure or axes that these return, and need no stand-in.
_PYPLOT = (
    "axes close colorbar draw figure gca gcf ginput ion pause show subplot subplot2grid "
    "subplot_mosaic switch_backend waitforbuttonpress xticks yticks"
)
_SEABORN = (
    "boxplot displot distplot ecdfplot heatmap histplot jointplot kdeplot lineplot relplot "
    "scatterplot violinplot"
)
# The functions that draw or open a window, by their module or class.
_DRAWING = {
    "matplotlib": "use",
    "matplotlib.pyplot": _PYPLOT,
    "matplotlib.animation:Animation": "__init__ save to_html5_video to_jshtml",
    "pandas.plotting:PlotAccessor": "__call__",
    "pandas:DataFrame": "hist",
    "pandas:Series": "hist",
    "plotly.basedatatypes:BaseFigure": "show",
    "seaborn": _SEABORN,
    "webbrowser": "open",
}
_DEFAULT_BINS = 10  # as in matplotlib


class Blank:
    """Stands for a figure, its axes or a line. Whatever is done to it gives a blank again."""

    def __getattr__(self, name: str) -> Self:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *args: Any, **kwargs: Any) -> Self:
        return self

    def __getitem__(self, key: Any) -> Self:
        return self

    def __iter__(self) -> Iterator[Self]:
        """Yield one item, as in `line, = plt.plot(x)`."""
        yield self

    def subplots(self, nrows: int = 1, ncols: int = 1, *, squeeze: bool = True, **_: Any) -> Any:
        """Blank axes, in the shape that matplotlib gives them, so that they can be unpacked."""
        axes = np.empty((nrows, ncols), object)
        axes.fill(self)
        return axes.squeeze()[()] if squeeze else axes

    def get_xlim(self, *args: Any, **kwargs: Any) -> tuple[float, float]:
        return 0.0, 1.0

    get_ylim = set_xlim = set_ylim = get_xlim

    def hist(self, x: Any, bins: Any = None, *_: Any, **options: Any) -> tuple[Any, Any, Self]:
        """The real counts and edges of a histogram, since scripts often go on to use them."""
        values = np.nan_to_num(np.ravel(x))
        density = bool(options.get("density"))
        if bins is None:
            bins = _DEFAULT_BINS
        counts, edges = np.histogram(values, bins, density=density)
        return counts, edges, self


def _blank(original: Any, *args: Any, **kwargs: Any) -> Blank | None:
    """Stands for a function that draws. Python demands that a constructor returns None."""
    return None if original.__name__ == "__init__" else Blank()


def stand_ins() -> list[StandIn]:
    """The stand-ins that draw nothing, for the libraries that are loaded."""
    blanks = []
    for place, names in _DRAWING.items():
        blanks += for_functions(place, names.split(), _blank)
    return blanks
