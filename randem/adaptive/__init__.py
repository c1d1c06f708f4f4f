"""Adaptive steps: as the tolerance falls, a solver must converge along a path that is Brownian.

Small steps are never rejected, so no expansion of a step sees the faults of a controller. And the
noise that it follows depends on the equation, so one run must show both that noise and the error.
The equation gives them away. Beside a coordinate whose solution is a known function of W,

    dY = dW      makes Y the path at the saved times, and
    dZ = Y dt    gives its space-time Lévy area H within each saved interval.

docs/adaptive.md teaches the method. In reading order:

    equations.py     those equations, for each kind of noise
    runs.py          runs a solver on them, at falling tolerances
    bias.py          finds a moment of the noise that is wrong, and stays so as the tolerance falls
    first_step.py    the bridge within steps that are far shorter than a saved interval
    checks.py        the verdicts
"""
