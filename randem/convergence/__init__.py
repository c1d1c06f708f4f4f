"""Global errors and their slopes: one engine for the checks, `randem order` and `randem compare`.

A study runs solvers at several step counts n, beside a reference solution on the same noise. The
strong error is

    error(n) = (E max over j of |X[j] - X(t[j])|^p)^(1/p),

and the order is minus the slope of log error(n) against log n. Its interval is the jackknife's,
over independent paths. For a drift that is alpha-Hölder in t and beta-Hölder in x, Bao and Wu
(arXiv 2501.15527) prove the order 1/2 + min(alpha, beta/2) of the randomised Euler scheme.

    study.py, sampling.py      the engine: one block of paths; stages of them, and when to stop
    reference.py               reference solutions, with the scheme of taylor.py
    rough.py, shapes.py, worst_case.py    studies on rough drifts, which rough_checks.py judges
    multiplicative.py          rough drifts with multiplicative noise, for `order` and `compare`
    backstop.py                slopes on a smooth equation, independent of the local error method
    batch.py                   errors that grow with the number of paths
    end_law.py                 the law of the end states, where paths cannot be followed
    measurement.py, costs.py   the results of `order` and `compare`
"""
