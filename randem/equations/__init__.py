"""Equations dX = f(t, X) dt + g(t, X) dW, with X in d dimensions and W in m.

Every method takes an equation as an `SDE`, inside a `Problem` that adds its starts and its grid.
There are two sources of those. randem's own test equations are finite sums of cosines, which are
smooth and bounded and have exact derivatives. The user's equation comes as functions or as text.

    sde.py           an equation
    events.py        its jumps
    problem.py       a test problem, and how a report stores it
    series.py        the Itô-Taylor series of one step

Test equations:

    diffusion.py     a diffusion that is a sum of cosines
    generic.py       an equation for each kind of noise, on which no term of the series vanishes
    assumptions.py   the narrower equations of `--assume`
    shrink.py        the search for a simpler problem that still fails

The user's equation:

    equation.py      `randem.Equation`, as it is stated
    validation.py    tries its functions, and makes it a problem
    calling.py       finds the shape in which a function takes its times
    kinds.py         holds the diffusion to its stated kind of noise
    coefficient.py   a drift or a diffusion with its derivatives, as a solver gets it
    callbacks.py     lets JAX and torch call and differentiate that
    text/            an equation that is typed as text
"""

from randem.equations.diffusion import CosineDiffusion
from randem.equations.problem import Problem
from randem.equations.sde import SDE
from randem.equations.series import Series
