"""Strong and weak orders, read off the local error of single steps.

Fix the noise of a step as dW = e W, dH = e H and dA = e^2 A, with e = sqrt(h). The solver's step
less the Itô-Taylor series from the same state is its local error,

    D(e) = c_0 + c_1 e + c_2 e^2 + ...,    where each c_k depends on W, H and A, and not on h.

By Milstein's fundamental theorem, a solver has

    strong order q   if c_k = 0 for all k <= 2q, and the mean of c_(2q+1) is 0;
    weak order q     if each moment of its step is right up to the power e^(2q+1).

So we step at 13 values of e and extrapolate to e = 0. A coefficient that is not zero fails a claim
only if it persists as h -> 0, and accumulates over the steps. docs/local-error.md teaches the
method, and lists its sources. In reading order:

    conditions.py      the order conditions, and the order that is left when one fails
    problems.py        the test problems
    expansion.py       measures D(e)
    extrapolation.py   bounds a coefficient, from values at several e
    estimates.py       the coefficient that a condition asks for
    rescaling.py       does it persist as h -> 0? The rule for tamed and truncated methods
    accumulation.py    does it add up over the steps? The rule for multistep methods
    restart.py         are later steps like the first?
    search.py          the lowest order that any test problem leaves
    diagnosis.py       explains a failure, with location.py, naming.py, elementary.py and terms.py
    checks.py          the verdicts
    milstein.py        with no claim, the weight of Milstein's term
    resolution.py      thresholds that show only on fast or fine equations
"""
