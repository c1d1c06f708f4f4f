"""Plots that draw nothing. A real figure would cost far more than the trial run that it shows."""

import dis
import sys
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from randem.calling.stand_ins import StandIn, for_functions

# All other functions of pyplot plot on the figure or axes that these return, and need no stand-in.
_PYPLOT = (
    "axes close colorbar draw figure gca gcf getp ginput ion pause polar setp show subplot "
    "subplot2grid switch_backend table waitforbuttonpress xticks yticks"
)
_SEABORN = (
    "FacetGrid JointGrid PairGrid barplot boxenplot boxplot catplot clustermap countplot despine "
    "displot distplot ecdfplot heatmap histplot jointplot kdeplot lineplot lmplot move_legend "
    "pairplot pointplot regplot relplot residplot rugplot scatterplot stripplot swarmplot "
    "violinplot"
)
# The functions that draw or open a window, by their module or class.
_DRAWING = {
    "matplotlib": "use",
    "matplotlib.pyplot": _PYPLOT,
    "matplotlib.pylab": _PYPLOT,
    "pylab": _PYPLOT,
    "matplotlib.animation:Animation": "__init__ save to_html5_video to_jshtml",
    "matplotlib.animation:FuncAnimation": "__init__",
    "matplotlib.animation:ArtistAnimation": "__init__",
    "mpl_toolkits.mplot3d": "Axes3D",
    "mpl_toolkits.axes_grid1": "make_axes_locatable",
    "mpl_toolkits.axes_grid1.inset_locator": "inset_axes mark_inset zoomed_inset_axes",
    "pandas.plotting": "autocorrelation_plot lag_plot scatter_matrix",
    "pandas.plotting:PlotAccessor": "__call__",
    "pandas:DataFrame": "boxplot hist",
    "pandas:Series": "hist",
    "plotly.basedatatypes:BaseFigure": "show write_html write_image",
    "plotly.io": "show",
    "plotly.offline": "iplot plot",
    "seaborn": _SEABORN,
    "webbrowser": "open",
}
_UNPACKING = dis.opmap["UNPACK_SEQUENCE"]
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
        """As many items as are being unpacked, as in `a, b = plt.plot(x, y, x, z)`, or else one."""
        caller = sys._getframe(1)
        operation, count = caller.f_code.co_code[caller.f_lasti : caller.f_lasti + 2]
        return iter([self] * (count if operation == _UNPACKING else 1))

    __setitem__ = __enter__ = __neg__ = __call__
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __call__
    __truediv__ = __rtruediv__ = __call__

    def __exit__(self, *error: Any) -> None:
        return None

    def __float__(self) -> float:
        return 1.0

    def __format__(self, style: str) -> str:
        return ""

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
        samples = x if isinstance(x, list | tuple) and len(x) and np.ndim(x[0]) else [x]
        values = np.nan_to_num(np.concatenate([np.ravel(sample) for sample in samples]))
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
