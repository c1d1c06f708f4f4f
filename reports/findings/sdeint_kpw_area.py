"""sdeint 0.3.0: the areas of `Ikpw` and `Jkpw` have 89% of the variance of Lévy's, at every h.

They are documented as approximations: a series, cut off after n = 5 terms. The integrators use them
by default and keep n = 5 at every step size, while strong order 1 needs n to grow as 1/h.
`Iwik`, which adds the tail, is the control. Exits with 0 if the difference shows.
"""

import sys

import numpy as np
import sdeint

DRAWS, SURE = 200_000, 6  # standard errors


def score(method, h):
    """How far E[A^2] is from the exact h^2 / 4, in standard errors."""
    rng = np.random.default_rng(0)
    integrals = method(sdeint.deltaW(DRAWS, 2, h, rng), h, generator=rng)[1]
    squares = ((integrals[:, 0, 1] - integrals[:, 1, 0]) / (2 * h)) ** 2
    print(f"{method.__name__}, h = {h}: E[A^2] = {squares.mean():.4f} h^2, and exactly 0.25 h^2")
    return (squares.mean() - 1 / 4) / squares.std() * DRAWS**0.5


short = [score(method, h) < -SURE for method in (sdeint.Ikpw, sdeint.Jkpw) for h in (1, 1e-4)]
control = abs(score(sdeint.Iwik, 1e-4)) < SURE
sys.exit(0 if all(short) and control else 1)
