"""Brownian motion on a grid: its increments, its Lévy areas, and the grids themselves.

Over a step of size h, with W measured from the step's start,

    dW       = W(h)                                    normal with variance h
    dH       = (1/h) * integral of W ds - dW / 2       normal with variance h/12, independent of dW
    dA[i, j] = integral of (W_i dW_j - W_j dW_i) / 2   given dW, of mean 0

dH is the space-time Lévy area of Foster, Lyons and Oberhauser (arXiv 1904.06998), and dA is
Lévy's area. Shapes: dW and dH (paths, n, m), dA (paths, n, m, m). In reading order:

    noise.py   random streams, increments, Brownian bridges and fractional Brownian motion
    areas.py   the areas that go with given increments, and those of joined steps
    grids.py   uniform and uneven grids
"""

from randem.brownian.areas import Levy
from randem.brownian.noise import stream
