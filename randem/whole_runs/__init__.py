"""The checks of whole runs: `paths.*`, and `order.simulated` where the equation is stated.

The methods are those of martingale_problem/, end_states/ and own_run/. This folder applies them to
each source of paths, and turns their defects into verdicts and words. A source has two methods:
`output` says what its run gave, and `judgement` says what those paths show. In reading order:

    judgement.py     those two results

    recording.py     the source for paths that any program recorded
    repeated.py      that for code which can only be run as it is: its runs make a recording
    simulated.py     that for a function, which can also be run at other steps

    phrases.py       numbers, ranges and cells in words
    wording.py       a defect in words
    diagnosis.py     a fault in words, with its cause and what to change
    figures.py       the data that a report plots
    checks.py        the verdicts of `paths.*`

    end_evidence.py  the runs whose end states `order.simulated` compares
    end_wording.py   a wrong law in words
    end_check.py     its verdict
"""
