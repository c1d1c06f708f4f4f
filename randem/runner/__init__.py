"""Runs checks, whatever their method.

A check is declared as a measurement and a judgement. The measurement alone calls the solver, and
returns plain data. The judgement turns that into a finding.

The *false-alarm budget* is the chance that a run may fail a correct solver, and a check's *level*
is its share of that. A check's *premises* are the checks on which it builds. If one of them has
failed it *waits*, which is to say that it is skipped, so one fault gives one failure.

A *way of calling* the solver is a choice of its optional parameters, such as with dW or without.
A check is measured in each way, and its worst finding counts.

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
      clock_slips.py  how the times of states are wrong, and why
"""

from randem.runner.declare import Check
from randem.runner.finding import Finding, Result, Target, Verdict, failed, judged, passed
from randem.runner.pool import Pool
from randem.runner.session import Inconclusive, Session, Skipped, require_noise, shared
