"""Ordinary plotting goes through without an error, though nothing is drawn."""

import numpy as np
import pytest

from randem.calling import calls

pytestmark = pytest.mark.slow  # the libraries take seconds to import

WITH_MATPLOTLIB = [
    "plt.setp(plt.plot(t, X), linewidth=1)",
    "fig, ax = plt.subplots(); plt.setp(ax.get_xticklabels(), rotation=45)",
    "a, b = plt.plot(t, t, t, -t); plt.legend([a, b], ['a', 'b'])",
    "handles, labels = plt.gca().get_legend_handles_labels(); plt.legend(handles + handles)",
    "counts, x, y, image = plt.hist2d(t, t); plt.colorbar(image)",
    "plt.hist([t, t[:5]], bins=4)",
    "low, high = plt.ylim(); plt.text(0, 0.9 * high, f'{low:.2f}')",
    "left, right, low, high = plt.axis(); plt.text(0, high - 0.1 * (high - low), f'{low:.2f}')",
    "places, labels = plt.xticks()",
    "fig, axes = plt.subplot_mosaic('AB'); axes['A'].plot(t)",
    "fig = plt.figure(); a, b = fig.subplots(1, 2); a.spines['top'].set_visible(False)",
    "fig = plt.figure(); fig.add_subplot(plt.GridSpec(2, 2, figure=fig)[0, :]).plot(t)",
    "plt.figure().add_subplot(projection='3d').plot(t, t, t); plt.tight_layout()",
    "plt.imshow(X); plt.clim(0, 1); plt.colorbar(); plt.clf(); plt.cla()",
    "plt.scatter(t, t); plt.contourf(X); plt.quiver(t, t); plt.matshow(X); plt.twinx()",
    "plt.polar(t, t); plt.fill_between(t, t); plt.errorbar(t, t); plt.suptitle('a')",
    "plt.semilogy(t); plt.loglog(t); plt.acorr(t); plt.psd(t); plt.boxplot(X); plt.savefig('a')",
    "with plt.style.context('ggplot'): plt.plot(t, color=plt.cm.viridis(0.5))",
    "animation.FuncAnimation(plt.figure(), print, frames=3, blit=True).save('a.gif')",
    "animation.ArtistAnimation(plt.figure(), [plt.plot(t)]).to_jshtml()",
    "mplot3d.Axes3D(plt.figure()).plot(t, t, t)",
]
WITH_PANDAS = [
    "frame = pandas.DataFrame(X); frame.plot().set_title('a'); frame.plot.hist()",
    "pandas.DataFrame(X).boxplot(); pandas.plotting.lag_plot(pandas.Series(t))",
]


@pytest.mark.parametrize("source", WITH_MATPLOTLIB + WITH_PANDAS)
def test_nothing_is_drawn(source, need):
    need(module="matplotlib")
    need(module="pandas")
    names = {"t": np.linspace(0, 1, 20), "X": np.eye(20)}
    exec("import pandas; from matplotlib import animation, pyplot as plt", names)
    exec("from mpl_toolkits import mplot3d; plt.close('all')", names)
    with calls.harmless():
        exec(source, names)
    assert not names["plt"].get_fignums()
