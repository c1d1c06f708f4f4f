"""Statistical tests and order fits. Nothing here knows of SDEs.

A whole run may raise a false alarm with a chance of about 1e-6, shared among many tests. That far
in the tail, the central limit theorem is no guide. So a test here is of one of two kinds: its
p-value is exact or rests on a finite-sample inequality, or else what it suspects must show again
on fresh draws. In reading order:

Tests with a valid p-value

    evidence.py       the inequalities, and the union bound that joins tests
    law.py            draws are uniform, or standard normal
    independence.py   draws are independent
    martingale.py     increments have mean zero given the past

Tests that are confirmed on fresh draws

    confirmation.py   sample, suspect, confirm, enlarge
    deviation.py      that procedure for a measured quantity beside its stated value
    hermite.py        control variates, which make the mean of a polynomial exact

Fits

    order.py          the order of convergence, with an interval
    table_fits.py     the same from a table, with one error for each step count
    reach.py          the steps that an accuracy takes
    rounding.py       how finely a sample was rounded

lazy.py puts off the import of SciPy until it is used.
"""
