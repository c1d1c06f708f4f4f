"""Does a function solve the equation that its user states? It may have that model built in.

Over a short time h, a solution of dX = f dt + g dW moves by

    g dW + f h + ...,    with the mean f h + O(h^2) and the covariance g g^T h + O(h^2).

A simulator draws its own noise, so only this law can be judged, and any root of g g^T is right.
As in local_error/, we expand its runs in e = sqrt(h) under one seed, and set them beside the
Itô-Taylor series. docs/simulators.md teaches the method. What shows only in the run
that its user makes is left to whole_runs/. In reading order:

    stated.py        the equation, and the values of its names, which meanings.py settles
    problems.py      test problems: values of the parameters, a start, and their scales
    simulator.py     runs the function on them, and points.py finds those that it accepts
    increments.py    the covariance and the independence of tiny steps
    controls.py      control variates, which make a mean nearly exact
    expansion.py     the drift and the higher terms, by extrapolation to h = 0
    strong_errors.py the error on each path, where the function is given its noise
    formulas.py      a difference in the equation's own symbols
    powers.py        a term that has the wrong power of h, which explains any other failure
    ignored.py       the time or the value that a wrong variance ignores
    diagnosis.py     explains a failure, at simple values
    checks.py        the verdicts
    identity.py      the drift and the covariance of a simulator that states no equation
"""
