"""Each job as a function. The command line and the pytest cases only call these, and print.

A job checks its arguments and its report files first, then does its work, and then writes those
files.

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
