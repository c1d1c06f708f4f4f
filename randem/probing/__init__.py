"""What a solver's outputs give away: how it can be called, and which random numbers it drew.

Under one seed and one shape a solver draws the same numbers, whatever the equation. So each of them
can be read off the steps of an equation that isolates it:

    dX = dW_j                     a step is dW_j
    dX = sin(X) dt + dW_j         the step's term in h^1.5 holds the space-time Lévy area dH_j
    dX = dW_i + sin(X) dW_j       the step's term in h holds the Lévy area dA_ij
    dX = sin(a t + b) dt + dW     less dW, a step is h sin(a (t + tau h) + b), which gives tau

The terms are those of the Itô-Taylor series in `equations/series.py`. docs/replay.md has a worked
example. In reading order:

    budget.py      how much can be asked of a solver whose calls are costly
    solver.py      `Solver`: a candidate with all that is known of it, which every check takes
    recovery.py    recovers dW, dH and dA
    tau.py         recovers tau
    precision.py   finds whether a solver computes in float32
    probe.py       the *probe*: the few small calls that find out the rest
"""

from randem.probing.probe import PATHS, USUAL_STEP
from randem.probing.solver import Solver
