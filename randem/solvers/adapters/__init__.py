"""Libraries' solvers in the exact form.

Each library has a file of its name, which is imported only when one of its solvers is judged. That
file has a function `adapt(solver, calling)`, which returns an `Adapter`.

    base.py              `Adapter`, the lowest versions, and which library a solver is from
    sdeint.py            the shortest adapter, and the one to read first
    torchsde.py
    diffrax.py           chooses between the two ways to run a solver in diffrax_loops.py
    diffrax_loops.py     `diffeqsolve`, and a loop that compiles less often
    diffrax_noise.py     the noise of each step, and the Brownian path that has it
    diffrax_bridge.py    the formulas by which that path joins and splits steps
    diffrax_adaptive.py  a solver under diffrax's own controller of steps

An error that is raised in this folder is randem's own, and is never held against the solver.
"""
