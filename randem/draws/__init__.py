"""The random numbers that a solver draws for itself: their laws, and their independence.

Once tau, dW, dH and dA are recovered, they must be what the theory assumes:

    tau is uniform on (0, 1), and dW / sqrt(h) is standard normal;
    under a weak order q alone, dW needs only a normal's moments up to the degree 2q + 1;
    the areas have a Brownian motion's joint moments with dW;
    all are independent across steps, coordinates, paths and seeds.

Then the quadrature error h f(t + tau h) - integral of f is a martingale increment, on which the
proof of Bao and Wu (arXiv 2501.15527) rests. That is tested too. The p-values are in `stats/`.

    samples.py       takes the samples
    statistics.py    tests of uniform draws, which serve tau and normal noise alike
    cause.py         picks the root cause among their rejections, and outcome.py hands it on
    moments.py       tests of draws that need not be normal
    weak_causes.py   two faults of such draws that their moments would miss, or blame wrongly
    quadrature.py    measures the quadrature error
    interpolation.py saved states that lie between the steps
    *_checks.py      the verdicts
"""
