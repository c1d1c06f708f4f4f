"""Do the paths jump as often and as far as the equation says?

A jump shows as a step beyond the *limit* of a right diffusion step: 8 standard deviations or more,
by `Allowances.limit` in martingale_problem/. Smaller jumps drown in the noise. So each test
compares the *visible* jumps of the paths with the visible ones among jumps that are drawn from the
equation at the same states:

    rate      their number is Poisson, with the mean: sum of rate h P(a drawn jump is visible)
    sizes     the rank of each among the drawn ones is uniform, so its normal score has the mean 0
              and the variance 1

In reading order:

    visible.py    collects the visible jumps of some paths, and draws their like from the equation
    laws.py       the tests of the rate and of the sizes
    slips.py      which usual mistake in a law's parameters would cause a fault
    several.py    a test of steps that have more than one jump
    wording.py    a fault in words
    checks.py     `paths.jumps`, on a recording or on fresh runs
"""
