"""Runs checks, whatever their method.

A check is declared as a measurement and a judgement. The measurement alone calls the solver, and
returns plain data. The judgement turns that into a finding, at the check's share of the
false-alarm budget. A check whose premise has failed waits, so one fault gives one failure.

In reading order:

    finding.py    verdicts, findings and the result of a run
    declare.py    how a check is declared
    session.py    what the measurements of one run share
    judging.py    one check, over all ways of calling the solver
    run.py        a run through the checks: which are judged, and which wait
    waiting.py    the findings of checks whose premise has failed
    hints.py      the words for a solver that gives no usable answer
    pool.py       runs calls in this process, in local workers or on a Dask cluster
    worker.py     what a worker does with a task, and control.py how it is checked first
    clock.py      the check `interface.clock`, which several methods list
"""

from randem.runner.declare import Check
from randem.runner.finding import Finding, Result, Target, Verdict, failed, judged, passed
from randem.runner.pool import Pool
from randem.runner.session import Inconclusive, Session, Skipped, require_noise, shared
