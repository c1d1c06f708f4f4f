"""What the order fits share."""

from collections.abc import Sequence

import numpy as np
import pytest

from randem.arrays import Array
from randem.candidates.opening import open_candidate
from randem.observe.subject import Subject
from randem.studies import order, strong
from randem.studies.pool import Pool
from randem.studies.strong import Study

# The theorem holds up to an epsilon. Over n = 16 to 1024, the largest error on the grid has a slope
# about 0.02 below the limit, because a finer grid has more points to take the maximum over.
EPSILON = 0.05
STAGES = (512, 512, 1024, 2048, 4096, 8192, 16384)  # paths added in turn
STEPS = order.levels(16, order.FINEST)
EULER = Subject(open_candidate(order.euler), given_dW=True, given_tau=False)


def sharp(
    subject: Subject, alpha: float, beta: float, dim: int = 1, randomised: bool = True
) -> Study:
    return order.sharp_study(subject, alpha, beta, randomised, order.FINEST, dim)


def assert_sharp_order(
    subject: Subject,
    study: Study,
    theory: float,
    rng: np.random.Generator,
    ps: Sequence[float] = (2,),
) -> None:
    """For each p, the whole interval lies within EPSILON of the theory.

    Paths are added until it does, and the looks share the interval's 5% between them.
    """
    parts, seed = [], int(rng.integers(2**31))
    for stage, paths in enumerate(STAGES):
        parts.append(strong.sample(Pool(), subject, study, paths, seed, stage))
        fits = [strong.fit(study, strong.merge(parts), p) for p in ps]
        assert not any(fit.problem for fit in fits), [fit.problem for fit in fits]
        gaps = np.array([fit.slope.interval(0.05 / len(STAGES)) for fit in fits]) - theory
        if np.abs(gaps).max() <= EPSILON:
            return
        if np.abs(gaps.mean(axis=1)).max() > 4 * EPSILON:
            break
    pytest.fail(f"for p = {ps}, the intervals are {gaps + theory}, against {theory} +- {EPSILON}")


def quadrature_errors(subject: Subject, g, n: int, paths: int, rng: np.random.Generator) -> Array:
    """The scheme on a drift free of x is the quadrature. Its errors at the nodes, (paths, n)."""
    times = subject.grid(n)
    problem = subject.problem(g, np.zeros((paths, 1)), times, rng)
    sums = subject.drifted(subject.states(problem), subject.noise(problem)).cumsum(axis=1)
    return (sums - g.time_integral(0, times[1:]))[..., 0]
