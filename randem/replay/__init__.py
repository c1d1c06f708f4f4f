"""Each step of a solver against the Euler scheme that it claims to be:

    X[j + 1] = X[j] + h f(t[j] + tau[j] h, X[j]) + g(t[j], X[j]) dW[j].

With tau uniform on (0, 1) and g = I, that is the randomised scheme of Bao and Wu (arXiv
2501.15527). With tau = 0 it is Euler-Maruyama. Where the solver draws tau or dW, they are recovered
first. Each step is replayed from the solver's own state, since a rough drift magnifies rounding
along a path, and must agree to within a bound on rounding. So nothing here is statistical.

The *trial* of a problem is the solver's call on it beside that replay: a `ReplayedCall`.

docs/replay.md has a worked example. In reading order:

    problems.py          the test problems, of which the fixed ones are called the *sweep*
    comparison.py        one call beside its replay
    trial.py             calls the solver on one problem, finds its tau, and compares
    search.py            tries problems until a step is wrong
    mismatch.py          finds the simplest equation and the smallest shape that show the fault
    drift_faults.py      guesses at a fault that shows with g = I
    diffusion_faults.py  guesses at a fault of the noise term
    explanation.py       the message on a wrong step
    clock.py             a clock whose rounding gathers over a long run
    checks.py            the verdicts
"""
