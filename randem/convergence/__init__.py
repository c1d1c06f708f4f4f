"""Global errors and their slopes: one engine for the checks, `randem order` and `randem compare`.

A *study* runs solvers at several step counts n, its *levels*, beside a reference solution on the
same Brownian paths. The strong error at a level is

    error(n) = (E max over j of |X[j] - X(t[j])|^p)^(1/p),

and the order is minus the slope of log error(n) against log n. Its interval is the jackknife's,
over independent paths. For a drift that is alpha-Hölder in t and beta-Hölder in x, Bao and Wu
(arXiv 2501.15527) prove the order 1/2 + min(alpha, beta/2) of the randomised Euler scheme,

    X[j + 1] = X[j] + h f(t[j] + tau[j] h, X[j]) + dW[j],    with each tau[j] uniform on (0, 1).

In this folder, *the paper* and *the theorem* are theirs. The standard Euler scheme has tau = 0.

An argument `level` that is a float is a significance level, and no step count.

The engine:

    study.py            what a study is, and the errors that it gives
    reference.py        reference solutions: exact, or from a much finer run
    taylor.py           the Itô-Taylor scheme of that finer run
    blocks.py           runs the solvers and the reference on one block of paths
    sampling.py         stages of such blocks, and the sequential test of a check

For `randem order` and `randem compare`:

    measurable.py       whether a solver's strong error can be seen at all
    estimation.py       adds paths until each order's interval is narrow
    timing.py           the seconds of a call at each level
    measurement.py      the result of `order` and `fit`
    comparison.py       the result of `compare`
    multiplicative.py   equations with a rough drift and multiplicative noise

For the checks:

    rough.py            studies on the paper's equation, dX = f(t, X) dt + dW
    shapes.py           the search for a dimension, interval or step count that loses the order
    worst_case.py       drifts that are built against a solver's own evaluation times
    rough_checks.py     the checks that judge those three
    end_law.py          `solution.law`: the law of the end states, where paths cannot be followed
    batch.py            `order.batch`: errors that grow with the number of paths
    backstop.py         `order.simulated`: slopes on a smooth equation
    weak_errors.py      that check's test of a weak order
"""
