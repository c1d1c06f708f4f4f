"""Do these paths solve the equation? The method needs only the paths and their times.

X solves dX = f dt + g dW exactly when, for each smooth phi,

    phi(X_t) - integral of L phi(X_s) ds,    with L = d/dt + f . grad + (g g^T : Hessian) / 2,

is a martingale (Stroock and Varadhan's martingale problem). For phi = x and x x^T, that says of
each step's standardised residual

    z = (X_{k+1} - X_k - f h) / (g sqrt(h))

that it has the mean 0 and the variance 1, whatever happened before. So z and z^2 - 1 sum to about
zero over any steps that are chosen by their past, such as those with x above 500. Such a choice of
steps is a *cell*, and the distance of a sum from zero is a *defect*. A right scheme meets all this
only up to terms of higher order in h, and the bound on those terms is the *allowance*.
As in stats/deviation.py, a defect has a *width*, which is how much of it chance can explain, and a
*floor*, under which it is no fault. The floor includes the allowance. The *level* of a test is its
chance of a false alarm. A quantity *in units* is divided by the step's standard deviation, as z is,
or by the usual move for a variable without noise.

docs/whole-runs.md has a worked example. In reading order:

One step
    segments.py      cuts paths into blocks of steps
    coefficients.py  f and g on such a block
    starts.py        what is known before a step: its unit, and how fast f and g change there
    allowances.py    the bounds on a right step's bias, and where they hold
    moments.py       the mean and the covariance of the solution's own step
    schemes.py       the mean and the covariance of a known scheme's step, which need no bound
    events.py        the steps that jump, or that may leave the domain
    steps.py         the residual z
    martingales.py   the terms of mean zero that are made of z

Sums over steps
    survey.py        the paths' usual scales, and the edges of the bins
    cells.py         the regions and periods
    tally.py         the terms' sums by cell
    defects.py       the record of a defect
    widths.py        turns each sum into a defect, with the width that chance explains
    outliers.py      jumps that the equation lacks
    near_boundary.py a noise that is far too large, in steps that may touch a boundary
    dependence.py    draws that paths or steps share
    stops.py         paths that were stopped at the boundary of the domain
    barriers.py      whether they stop short of it
    losses.py        paths that turn NaN, complex or infinite
    measured.py      all defects of one set of paths

What the defects say
    response.py      how much of an error in the drift shows in a coarse step
    reach.py         how small a fault the paths could have shown
    following.py     whether they follow a known scheme, where the allowances are too wide
    truncation.py    whether they do so but for states that are cut off to whole numbers
    scores.py        estimating equations for the parameters, which implied.py solves
    causes.py        which defect explains the others
    places.py        where and when it lies
    slips.py         which usual mistake would cause it
"""
