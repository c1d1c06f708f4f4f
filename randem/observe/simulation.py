"""Errors over a whole interval, by simulation. They see only gross faults, but of any kind."""

from dataclasses import dataclass

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import SEEDS
from randem.equations import series
from randem.observe import driving
from randem.observe.scenes import Scene
from randem.observe.stepper import Stepper, scaled, unit_noise

STRONG_STEPS, WEAK_STEPS = (16, 64, 256), (4, 16, 64)
FINER_STEPS = (256, 1024, 4096)  # for a method that has not reached its order by STRONG_STEPS
# Of the interval: short enough for any implicit method to take the coarsest steps.
_STRONG_LENGTH, _WEAK_LENGTH = 0.5, 0.25
_REFINEMENT = 2  # of the reference beyond the finest level


@dataclass(frozen=True)
class Run:
    own: Array  # (paths, n + 1, d), or with the first and last states alone
    true: Array


def coupled(stepper: Stepper) -> bool:
    """The noise of each step is known."""
    subject = stepper.subject
    hidden = subject.ends_only and (stepper.drawn_areas or not subject.given_dW)
    return subject.noise_known and not hidden


def runs(
    stepper: Stepper, scene: Scene, steps: tuple[int, ...], paths: int, *seed: int
) -> list[Run]:
    """The candidate beside the true series on the same noise, at each level.

    Where it is given all that it uses and the grid is uniform, the series runs once, on a finer
    grid. Otherwise it runs on each level's own grid, with the noise that was recovered there.
    """
    rng, (d, m), subject = noise.stream(*seed), scene.sde.shape, stepper.subject
    strong = steps != WEAK_STEPS
    spread = 1 if strong else 0  # scattered starts would average a weak error away
    sde, x0 = (
        scene.sde.as_ito(stepper.calculus),
        scene.x0 + spread * rng.standard_normal((paths, d)),
    )
    length = _STRONG_LENGTH if strong else _WEAK_LENGTH
    length = length if subject.candidate.traits.any_interval else 1.0
    shared = strong and subject.given_dW and not stepper.drawn_areas and not scene.uneven
    finest = steps[-1] * _REFINEMENT if shared else steps[-1]
    fine = unit_noise(paths, finest, m, rng)

    def grid(n: int) -> Array:
        if not scene.uneven:
            return subject.grid(n, scene.start, length)
        share = np.linspace(0, 1, n + 1)
        return scene.start + length * share * (1 + 2 * share) / 3  # steps grow fivefold

    def solved(times: Array, unit: Levy) -> Array:
        return series.solve(sde, x0, times, scaled(unit, np.diff(times)))

    truth = solved(grid(finest), fine) if shared else None
    found = []
    for n in steps:
        times, call = grid(n), int(rng.integers(SEEDS))
        unit = scaled(areas.coarsen(fine, finest // n), np.full(n, n / finest))
        own = stepper.states(scene.sde, x0, times, unit, call)
        if not shared and coupled(stepper):
            unit = driving.recover(stepper, unit, times, d, call, gauge=False).unit
        if not shared:
            truth = solved(times, unit)
        assert truth is not None
        found.append(Run(own, truth[:, :: (truth.shape[1] - 1) // (own.shape[1] - 1)]))
    return found


def strong_errors(levels: list[Run]) -> Array:
    """The largest distance on the coarsest grid, (paths, levels)."""
    times = levels[0].own.shape[1] - 1
    gaps = ((run.own - run.true)[:, :: (run.own.shape[1] - 1) // times] for run in levels)
    return np.column_stack([np.linalg.norm(gap, axis=2).max(axis=1) for gap in gaps])


def weak_errors(levels: list[Run]) -> Array:
    """Differences of bounded functions of the whole move, (levels, paths, functions)."""

    def functions(X: Array) -> Array:
        moves = X[:, -1] - X[:, 0]
        both = np.column_stack([moves, moves.sum(axis=1)])
        return np.hstack([np.sin(both), np.cos(both)])

    return np.array([functions(run.own) - functions(run.true) for run in levels])
