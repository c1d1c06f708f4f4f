"""Each step of a solver against the Euler scheme that it claims to be:

    X[j + 1] = X[j] + h f(t[j] + tau[j] h, X[j]) + g(t[j], X[j]) dW[j].

With tau uniform on (0, 1) and g = I, that is the randomised scheme of Bao and Wu (arXiv
2501.15527). With tau = 0 it is Euler-Maruyama. Where the solver draws tau or dW, they are recovered
first. Each step is replayed from the solver's own state, since a rough drift magnifies rounding
along a path, and must agree to within a bound on rounding. So nothing here is statistical.

    problems.py      the test problems
    comparison.py    one call beside its replay
    search.py        replays until a step is wrong, and finds the simplest equation that shows it
    clock.py         a clock whose rounding gathers over a long run
    checks.py        the verdicts, with the words of drift_faults.py and diffusion_faults.py
"""
