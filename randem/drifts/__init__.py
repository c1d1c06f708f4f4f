"""Bounded drifts that are alpha-Hölder in time and beta-Hölder in space.

Such a drift has |f(t, x) - f(s, y)| <= A |t - s|^alpha + B |x - y|^beta. Each one here knows upper
bounds on |f|, A and B. Most are finite sums of cosines,

    f(t, x) = sum over k of amplitude[k] cos(omega[k] t + xi[k] . x + phase[k]),

whose derivatives, products and integrals in time are exact. In reading order:

    base.py       what every drift offers: the calling convention, and its bounds
    waves.py      sums of cosines, as drifts and diffusions share them
    cosine.py     a drift that is such a sum
    series.py     Weierstrass sums, and drifts on which a scheme shows its order and no better
    profiles.py   drifts that are no sums of cosines: a cusp, Takagi's function, a fractional path
    kernel.py     evaluates sums of cosines fast, with the compiled loops of loops.py
"""

from randem.drifts.cosine import CosineDrift
from randem.drifts.profiles import cusp, fractional_path, takagi
from randem.drifts.series import weierstrass

__all__ = ["CosineDrift", "cusp", "fractional_path", "takagi", "weierstrass"]
