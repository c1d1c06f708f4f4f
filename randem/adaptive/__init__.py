"""Adaptive steps: as the tolerance falls, a solver must converge along a path that is Brownian.

Small steps are never rejected, so no expansion of a step sees the faults of a controller. And the
noise that a solver follows depends on the equation, so one run must show both that noise and the
error. The equation is built to give them away. It has a coordinate whose solution is a known
function of W, which shows the error, and two more:

    dY = dW      makes Y the path at the saved times, and
    dZ = Y dt    gives its space-time Lévy area H within each saved interval.

docs/adaptive.md teaches the method. In reading order:

    equations.py       those equations, for each kind of noise
    runs.py            runs a solver on them, at falling tolerances
    refinement.py      `adaptive.tolerance`: the work must grow as the tolerance falls
    bias.py            finds a moment of the noise that is wrong, and stays so as it falls
    wording.py         such a moment, in words
    limit.py           `adaptive.equation`: the limit must be the equation's solution
    first_step.py      the bridge within steps that are far shorter than a saved interval
    brownian_path.py   `adaptive.increments` and `adaptive.bridge`: the path must be Brownian
    checks.py          declares the checks, and which waits for which
"""
