"""Runs a function as its user does, and at other steps, to tell the step's bias from a fault.

A function's *own run* has the values, the horizon and the step that its user gives it. A defect in
that run may be a fault, or the bias that any right scheme has at such a step. The two differ in how
they depend on the step h:

    bias ~ C h^q at weak order q,        fault ~ C.

So the same defect is measured at steps a factor of 4 apart, and is a fault only if it lasts. In
reading order:

    plan.py         the values, the horizon and the steps of a run
    horizon.py      how long a run must be, and how fine, where its user does not say
    planning.py     makes plans from what the user has fixed, and draws the rest
    batches.py      the calls on one grid, and what is kept of each
    runs.py         carries a plan out, at its own step and at others
    choice.py       finds the plan that the function gets through
    refinement.py   decides whether a defect lasts as the step falls
    ends.py         applies that to the end states, beside the solution's
"""
