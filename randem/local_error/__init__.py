"""Strong and weak orders, read off the local error of single steps.

The noise of a step is its increment dW, its space-time Lévy area dH and its Lévy area dA. Fix them
as dW = e W, dH = e H and dA = e^2 A, with e = sqrt(h). The solver's step less the Itô-Taylor series
from the same state is its local error,

    D(e) = c_0 + c_1 e + c_2 e^2 + ...,    where each c_k depends on W, H and A, and not on h.

By Milstein's fundamental theorem, a solver has

    strong order q   if c_k = 0 for all k <= 2q, and the mean of c_(2q+1) is 0;
    weak order q     if each moment of its step is right up to the power e^(2q+1).

So we step at 13 values of e, the *nodes*, and extrapolate to e = 0. A coefficient that is not zero
fails a claim only if it persists as h -> 0, and accumulates over the steps. docs/local-error.md
teaches the method, and lists its sources. In reading order:

The order that a solver reaches

    conditions.py      the order conditions, and the order that is left when one fails
    problems.py        the test problems
    expansion.py       D(e) at the nodes, and the moves whose moments are compared
    stepping.py        calls the solver at each node
    extrapolation.py   bounds a coefficient, from values at the nodes
    estimates.py       the coefficient that a condition asks for
    rescaling.py       does it persist as h -> 0? The rule for tamed and truncated methods
    accumulation.py    does it add up over the steps? The rule for multistep methods
    restart.py         are later steps like the first?
    violations.py      what the conditions of a claim showed
    search.py          tries each condition on each test problem

Why it reaches no more

    location.py        the coordinates, steps and paths in which an error shows
    elementary.py      tiny equations, each with one more term of the series
    examples.py        a step on such an equation, as a polynomial in h and the noise
    naming.py          the simplest of them that shows the error
    terms.py           the wrong terms in words
    diagnosis.py       gathers all of that for the checks

The verdicts

    checks.py          `order.strong`, `order.weak` and `order.restart`
    milstein.py        `order.milstein`: with no claim, the weight of Milstein's term
    resolution.py      `order.resolution`: thresholds that show only on fast or fine equations,
                       which staircase.py and switched_off.py look for
"""
