"""Finds an f or g that the solver treats as a staircase, as a cache by a rounded t or x makes it.

In a run of a microsecond, f or g goes through one period of a wave in t or in x. Let R_1, R_cos and
R_sin be the changes of the end states when 1, the cosine or the sine is added to it. If the solver
follows the wave, its values average out, and the coherence

    sqrt((R_cos . R_1)^2 + (R_sin . R_1)^2) / (R_1 . R_1)

is near 0. If it uses one value throughout, at any phase, the coherence is 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.drifts.cosine import mode
from randem.equations import SDE, Problem, assumptions, generic
from randem.options import ADDITIVE
from randem.probing import PATHS, Solver

# The length of the shortest run. Rounding to five decimals shows in it, and rounding to eight, as
# for a dictionary's key, does not. Its steps are the smallest of the order conditions.
SHORTEST = 2.0**-20
_LONGEST = 2.0**-2  # a coarser staircase fails the order conditions
_STEPS = 16
# A staircase must stay with this many times the steps. A solver that renews its value every few
# steps then follows the wave, and passes.
_MORE_STEPS = 16
# The wave's amplitude, as a share of the coefficient. It is small, so that the state keeps nearly
# its speed and goes through a wave in x as evenly as t goes through one in t.
_WAVE = 1 / 8
_QUIET = 2.0**-16  # the size of g, so that the noise moves the state far less than the drift does
# A coherence above this shows a staircase. Chance gives about 0.06 on 128 paths, and a solver that
# takes another value in one step of 16 still has at least 15/16 - 1/16 = 0.87.
_STAIRCASE_COHERENCE = 0.75


class Staircase(NamedTuple):
    """The solver keeps one value of a coefficient while a variable moves."""

    coefficient: str  # "f" or "g"
    variable: str  # "t" or "x"
    width: float  # of a stair, at least


def find(solver: Solver, seed: int) -> Staircase | None:
    """The first staircase that stays with more steps, and its width to within a factor of 2."""
    paths = solver.budget.samples(PATHS)
    shortest = _QuietRun(solver, SHORTEST, _STEPS, paths, seed)
    for coefficient, variable in _dependences(solver, shortest.sde):
        if not shortest.is_stale(coefficient, variable):
            continue
        finer = _QuietRun(solver, SHORTEST, _MORE_STEPS * _STEPS, PATHS, seed // 2)
        if not finer.is_stale(coefficient, variable):
            continue
        width = SHORTEST
        while width < _LONGEST:
            longer = _QuietRun(solver, 2 * width, _STEPS, paths, seed)
            if not longer.is_stale(coefficient, variable):
                break
            width *= 2
        return Staircase(coefficient, variable, width)
    return None


class _QuietRun:
    """A run of dX = dt + g dW with a faint constant g, so that each coordinate keeps up with t."""

    def __init__(self, solver: Solver, length: float, steps: int, paths: int, seed: int) -> None:
        self.solver = solver
        self.length = length
        pure_noise = solver.pure_noise(3, 2)
        g = None if pure_noise.diffusion is None else _QUIET * pure_noise.diffusion
        self.sde = SDE(mode(np.ones(pure_noise.shape[0])), g)
        problem = Problem(self.sde, paths, steps, length=length, seed=seed)
        self.inputs = solver.pose(problem).with_areas()
        self.ends = solver.states(self.inputs)[:, -1]

    def is_stale(self, coefficient: str, variable: str) -> bool:
        """Whether the solver uses one value of a wave whose period is the whole run."""
        if variable == "x" and self.ends.mean() < self.length / 2:
            return False  # a tolerance swallows the drift, so the state does not move

        to_constant = self._response(coefficient, variable, frequency=0.0, phase=0.0)
        whole_move = self.length if coefficient == "f" else _QUIET * self.length**0.5
        if not 1 / 2 < rms(to_constant) / (_WAVE * whole_move) < 2:
            return False  # a tolerance swallows moves this small

        frequency = 2 * np.pi / self.length
        to_cosine = self._response(coefficient, variable, frequency, phase=0)
        to_sine = self._response(coefficient, variable, frequency, phase=np.pi / 2)
        if max(rms(to_cosine), rms(to_sine)) > 2 * rms(to_constant):
            return False  # the solver does respond to the wave, through its steep derivative
        overlap = np.hypot(np.vdot(to_cosine, to_constant), np.vdot(to_sine, to_constant))
        coherence = overlap / np.vdot(to_constant, to_constant)
        return bool(coherence > _STAIRCASE_COHERENCE)

    def _response(self, coefficient: str, variable: str, frequency: float, phase: float) -> Array:
        """The change of the end states, (paths, d), when this wave is added."""
        sde = _with_wave(self.sde, coefficient, variable, frequency, phase)
        return self.solver.states(self.inputs.for_equation(sde))[:, -1] - self.ends


def _with_wave(sde: SDE, coefficient: str, variable: str, frequency: float, phase: float) -> SDE:
    """The equation with row i of a constant coefficient times 1 + _WAVE cos(frequency u + phase),
    where u is t or x[i]."""
    name = "drift" if coefficient == "f" else "diffusion"
    constant = getattr(sde, name)
    d = sde.shape[0]
    in_t = frequency if variable == "t" else 0.0
    in_x = frequency if variable == "x" else 0.0
    single_rows = np.einsum("li,i...->li...", np.eye(d), constant.amplitude[0])
    wavy = replace(
        constant,
        amplitude=np.concatenate([constant.amplitude, _WAVE * single_rows]),
        omega=np.r_[0, np.full(d, in_t)],
        xi=np.vstack([np.zeros(d), np.eye(d) * in_x]),
        phase=np.r_[0, np.full(d, phase)],
    )
    return replace(sde, **{name: wavy})


def _dependences(solver: Solver, sde: SDE) -> Iterator[tuple[str, str]]:
    """Each coefficient, with each variable on which it may depend in the solver's equations."""
    takes_g = solver.kind != generic.IDENTITY  # otherwise the noise drowns the state's drift
    is_possible = {
        ("f", "t"): True,
        ("g", "t"): takes_g and solver.kind != "constant",
        ("f", "x"): takes_g,
        ("g", "x"): takes_g and solver.kind not in ADDITIVE,
    }
    for coefficient, variable in is_possible:
        if not is_possible[coefficient, variable]:
            continue
        wavy = _with_wave(sde, coefficient, variable, frequency=1.0, phase=0.0)
        if assumptions.hold(wavy, solver.assumed):
            yield coefficient, variable
