"""The random numbers that a solver draws for itself: their laws, and their independence.

Once tau, dW, dH and dA are recovered, they must be what the theory assumes:

    tau is uniform on (0, 1), and dW / sqrt(h) is standard normal;
    under a weak order q alone, dW needs only a normal's moments up to the degree 2q + 1;
    the areas have a Brownian motion's joint moments with dW;
    all are independent across steps, coordinates, paths and seeds.

Then the quadrature error h f(t + tau h) - integral of f is a martingale increment, on which the
proof of Bao and Wu (arXiv 2501.15527) rests. That is tested too. The p-values are in `stats/`, and
docs/replay.md has a worked example.

Most draws are in one *main sample*, and smaller samples cover other shapes. *Twins* are two samples
whose calls differ only in their seeds. In reading order:

    interpolation.py       first, saved states must not lie between the solver's steps
    plan.py                the shapes at which draws are sampled
    samples.py             takes those samples

  Tau, and increments that must be normal:
    uniform.py             turns both into draws that should be uniform
    statistics.py          tests of such draws
    cause.py               runs the tests, and picks the root cause among their rejections
    draw_test.py           one test, as its check gets it

  Areas, and increments that need not be normal:
    own_noise.py           their samples, with a way to get fresh ones
    moments.py             tests of their moments
    rank_tests.py          tests of their independence
    weak_causes.py         two faults that their moments would miss, or blame wrongly

    quadrature.py          measures the quadrature error
    tau_checks.py, noise_checks.py and quadrature_checks.py give the verdicts.
"""
