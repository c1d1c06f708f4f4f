"""Each job as a function. The command line and the pytest cases only call these, and print.

A job checks its arguments and its report files first, then does its work, and then writes those
files. These terms are used throughout:

    TARGET      text that names the user's code or object, such as file.py:solve
    candidate   whatever is judged: a solver, a simulator or recorded paths
    solver      code that is given f and g. A *simulator* has its equation built in
    read        a function is read if randem has to work out the role of each of its parameters
    study       solvers beside a reference solution, on the same noise at several step counts
    the paper   Bao and Wu, arXiv 2501.15527: the randomised and the standard Euler-Maruyama scheme
                for dX = f dt + dW, with a drift that is alpha-Hölder in t and beta-Hölder in x
    sharp       such a drift is sharp if a scheme shows its order in theory on it

The jobs:

    checking.py          `randem check` and `randem replay`
    identifying.py       `randem identify`
    measuring.py         `randem order`
    comparing.py         `randem compare`
    fitting.py           `randem fit`

What the user names:

    loading.py           a TARGET that each process loads for itself
    own_equation.py      an equation, and how to open code that may have it built in
    own_drift.py         the function of `--drift`
    compatibility.py     refuses an equation that the candidate cannot be judged on

For `check`, `replay` and `identify`:

    runs.py              opens a candidate, and makes the run of its checks
    recordings.py        makes that run for recorded paths
    replaying.py         reads from a stored report what is to be run again

For `order` and `compare`:

    study_options.py     checks the arguments that the two share
    studies.py           makes the study of an equation
    study_solvers.py     opens and probes a solver for that study
    study_notes.py       the sentences that say how the orders were measured
"""
