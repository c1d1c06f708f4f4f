"""A defect that falls with the step is a bias, and one that lasts is a fault."""

import numpy as np
import pytest

import randem
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect, by_key
from randem.own_run.refinement import Ladder, Rung
from tests.small_recordings import said


@pytest.mark.parametrize(
    ("size", "lasts"),
    [
        (lambda n: 30 / n, False),
        (lambda n: 30 / n - 1900 / n**2, False),  # its two terms cancel at 64 steps
        (lambda n: 0.1, True),
        (lambda n: 0.1 + 100 / n, True),  # it seems to fall at first
        (lambda n: n**-0.25, True),
    ],
    ids=["order 1", "cancelling", "level", "level under a bias", "order 1/4"],
)
def test_a_defect_lasts_unless_it_falls_with_the_step(size, lasts):
    def measure(steps, factor):
        width = 0.001 * np.sqrt(steps / factor)
        return by_key([Defect("mean", (0,), WHOLE, size(steps), 0, width, 1, 0)])

    first = [Rung(steps, 1, measure(steps, 1)) for steps in (16, 64, 256)]
    outcome = Ladder(measure, 1, lambda *_: True).climbed(first)
    assert (bool(outcome.lasting), outcome.unsettled) == (lasts, [])


def test_a_defect_is_unsettled_if_the_steps_that_could_settle_it_show_nothing():
    level = by_key([Defect("mean", (0,), WHOLE, 0.5, 0, 0.01, 1, 0)])
    ladder = Ladder(lambda steps, factor: {}, 1, lambda *_: False)
    outcome = ladder.climbed([Rung(steps, 1, level) for steps in (16, 64, 256)])
    assert outcome.unsettled and not outcome.lasting


@pytest.mark.slow
def test_a_fault_that_the_allowance_hides_fails_if_it_is_level(seed):
    def spring(x0=1.0, v0=0.0, w=20.0, g=0.2, T=20.0, n_steps=4000, n_paths=1, seed=None, stops=5):
        """Symplectic Euler, whose friction stops at some time."""
        dt, x, v = T / n_steps, [np.full(n_paths, x0)], [np.full(n_paths, v0)]
        for i, dW in enumerate(np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths))):
            v.append(v[-1] - (w * w * x[-1] + g * v[-1] * (i * dt < stops)) * dt + dW)
            x.append(x[-1] + v[-1] * dt)
        return np.array(x), np.array(v)

    options = {"equation": "dx = v dt; dv = (-w^2 x - g v) dt + dW", "seed": seed}
    assert "the drift of v is too" in said(randem.check(spring, **options))
    assert randem.check(spring, bind={"stops": 20}, **options)
