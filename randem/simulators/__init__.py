"""Does a simulator solve the equation that its user states?

A simulator is code that may have its model built in, and that usually draws its own noise. Over a
short time h, a solution of dX = f dt + g dW moves by

    g dW + f h + ...,    with the mean f h + O(h^2) and the covariance g g^T h + O(h^2).

Only this law can be judged, and so any root of g g^T is right. The covariance is sampled from tiny
steps. For the drift, as in local_error/, runs under one seed are expanded in e = sqrt(h) and set
beside the Itô-Taylor series. docs/tiny-steps.md teaches the method. Faults that show only in the
run that the user makes are left to whole_runs/.

Each measurement is a `Deviation` of stats/deviation.py: a measured value beside the equation's. Its
*width* is the half-width of a confidence interval, which fails with a probability called the
*level*. A difference under its *floor* is no fault, however well it is measured. The simulator's
*own* values are those that its user runs it with: the `--bind` values, or else its defaults.

The files, in reading order. The equation:

    bound.py         which `--bind` values belong to the equation, and which to the code
    drawing.py       values and functions for the names that nobody has given one
    meanings.py      what each name stands for: a number, an array or a function
    coefficients.py  f and g of an equation with arrays or functions, evaluated numerically
    understood.py    the equation in words, for the head of a report
    stated.py        the equation with all of that, as the checks use it

The test problems:

    problems.py      a test problem, or *point*: parameters, a start, and their scales
    time_unit.py     how to slow drawn values down, for code whose step is fixed
    for_reading.py   values with which reading/ may call the simulator, to find its roles
    simulator.py     runs the simulator from a point
    refusals.py      tells a refusal of some values from a fault
    habits.py        clipping, rounding and antithetic pairs, which are no faults
    points.py        selects the points that the simulator accepts

The measurements:

    increments.py    the covariance and the shape of tiny steps
    independence.py  whether paths or steps share their noise
    controls.py      control variates, which make a sample mean nearly exact
    expansion.py     one run at several step sizes, under one seed
    branches.py      whether such runs are smooth in the step size
    moments.py       the drift and the terms in h^2, by extrapolation to h = 0
    strong_errors.py the error on each path, where the simulator is given its noise
    first_step.py    the first step as a polynomial in sqrt(h), for explaining a failure
    search.py        takes the measurements point by point, until one proves a fault

The explanations:

    findings.py      wording that is shared, also with large_arrays/
    formulas.py      a wrong coefficient, in the equation's own symbols
    drift_parts.py   the part of a drift that a misplaced term is
    powers.py        a term that has the wrong power of h
    ignored.py       the time or the value that a wrong variance ignores
    two_grids.py     a drift that follows other times than the steps
    common_factor.py one factor on the drift and the variance, as from another unit of time
    diagnosis.py     the message of a failure, at simple values

The results:

    checks.py        the verdicts of `randem check`
    identity.py      the drift and the covariance that `randem identify` prints
"""
