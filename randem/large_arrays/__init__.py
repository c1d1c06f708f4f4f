"""Does a simulator solve an equation of many coordinates, such as that of 1,000 particles?

The methods are those of simulators/ and martingale_problem/. But the whole covariance would
have millions of entries, so it is tested by coordinates, by neighbours and along some directions.
Nothing here needs more than a few evaluations of f for each step that it judges, and so there are
no Jacobians, no Itô-Taylor series and no control variates. Pooling the coordinates makes up for
them.

The files, in reading order:

    amplitudes.py   the diagonal of g g^T, without forming g
    sites.py        a test problem, or *site*, with f and g at its start and its scales
    simulator.py    runs the simulator from a site, and selects the sites that it accepts
    quantities.py   the names of what is measured, and the pick of suspects among thousands
    covariance.py   the covariance and the independence of tiny steps
    drift.py        the drift of tiny steps, by extrapolation to h = 0
    own_run.py      the martingales of the run that its user makes, pooled over the coordinates
    wording.py      the message of each failure
    checks.py       the verdicts
"""
