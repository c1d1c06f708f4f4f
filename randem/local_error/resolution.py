"""`order.resolution`: no fixed threshold keeps a solver from following fast or fine equations.

The test equations change over times and distances of about 1. On them, a g that is cached by the
time to three decimals errs by less than an honest stopping tolerance may. But users' equations
come in their own units, and on one that changes within a millisecond that cache is simply wrong.
Two probes tell such thresholds from tolerances.

A staircase. In a run of a few microseconds, f or g goes through one period of a wave in t or in x.
Let R_1, R_cos and R_sin be the changes of the end states when 1, the cosine or the sine is added
to it. If the solver follows the wave, its values average out, and the coherence

    sqrt((R_cos . R_1)^2 + (R_sin . R_1)^2) / (R_1 . R_1)

is near 0. If it uses one value throughout, at any phase, the coherence is 1.

A term that is switched off, as by sqrt(h + 1e-7). An order condition that holds at usual steps is
tested at steps of a nanosecond, in two ways. On the same equation, a stopping tolerance swallows
small terms, but a taming does not. On that equation sped up to match, a taming may, but a tolerance
does not. Only a threshold on the step itself leaves the same coefficient in both.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import mode
from randem.equations import SDE, Problem, assumptions, generic
from randem.local_error import conditions, naming, rescaling, terms
from randem.local_error.conditions import STRONG
from randem.local_error.diagnosis import search_of
from randem.local_error.estimates import FEWEST_SAMPLES
from randem.local_error.expansion import NODES, Rescaling
from randem.local_error.location import Location
from randem.local_error.naming import Example
from randem.local_error.search import Search, Violation
from randem.options import ADDITIVE, ORDER
from randem.probing import PATHS, Solver
from randem.runner import Check, Finding, Session, Skipped, failed, passed, require_noise

# The length of the shortest run. Rounding to five decimals shows in it, and rounding to eight, as
# for a dictionary's key, does not. Its steps are the smallest of the order conditions.
_SHORTEST = 2.0**-20
_LONGEST = 2.0**-2  # a coarser staircase fails the order conditions
_STEPS = 16
_MORE_STEPS = 16  # times. A value that is renewed every few steps is then followed
_WAVE = 1 / 8  # of the coefficient: the state, which serves as the clock, keeps nearly its speed
_QUIET = 2.0**-16  # the size of g, so that the noise moves the state far less than the drift does
_STALE = 0.75  # a coherence. Chance gives 128 paths 0.06, and one fresh step in 16 leaves 0.87
_FINER = 2.0**12  # divides every sqrt(h), so that the largest step is 1e-9
_ALIKE = 0.05  # share by which the two estimates of a term that is switched off may differ
_PREMISES = ["interface.output", "noise.*", "order.strong", "order.weak", "order.restart"]


class Staircase(NamedTuple):
    coefficient: str  # "f" or "g"
    variable: str  # "t" or "x"
    width: float  # over which it is not followed, at least


def _with_wave(sde: SDE, coefficient: str, variable: str, speed: float, phase: float) -> SDE:
    """Row i of the coefficient is multiplied by 1 + _WAVE cos(speed t + phase), or with x[i]."""
    name = "drift" if coefficient == "f" else "diffusion"
    steady, d = getattr(sde, name), sde.shape[0]
    rows = np.einsum("li,i...->li...", np.eye(d), steady.amplitude[0])
    wavy = replace(
        steady,
        amplitude=np.concatenate([steady.amplitude, _WAVE * rows]),
        omega=np.r_[0, np.full(d, speed if variable == "t" else 0.0)],
        xi=np.vstack([np.zeros(d), np.eye(d) * (speed if variable == "x" else 0.0)]),
        phase=np.r_[0, np.full(d, phase)],
    )
    return replace(sde, **{name: wavy})


@dataclass
class _Run:
    """Of dX = dt + g dW with a faint constant g, so that each coordinate keeps up with t."""

    solver: Solver
    length: float
    steps: int
    paths: int
    seed: int

    def __post_init__(self) -> None:
        noise = self.solver.pure_noise(3, 2)
        g = noise.diffusion and _QUIET * noise.diffusion
        self.sde = SDE(mode(np.ones(noise.shape[0])), g)
        problem = Problem(self.sde, self.paths, self.steps, length=self.length, seed=self.seed)
        self.inputs = self.solver.pose(problem).with_areas()
        self.ends = self.solver.states(self.inputs)[:, -1]

    def _response(self, coefficient: str, variable: str, speed: float, phase: float) -> Array:
        sde = _with_wave(self.sde, coefficient, variable, speed, phase)
        return self.solver.states(self.inputs.for_equation(sde))[:, -1] - self.ends

    def is_stale(self, coefficient: str, variable: str) -> bool:
        if variable == "x" and self.ends.mean() < self.length / 2:
            return False  # a tolerance swallows the drift, so the state does not move
        speed = 2 * np.pi / self.length
        steady = self._response(coefficient, variable, 0.0, 0.0)
        expected = _WAVE * (self.length if coefficient == "f" else _QUIET * self.length**0.5)
        if not 1 / 2 < rms(steady) / expected < 2:
            return False  # a tolerance swallows moves this small
        waves = [self._response(coefficient, variable, speed, phase) for phase in (0, np.pi / 2)]
        if max(map(rms, waves)) > 2 * rms(steady):
            return False  # it does respond to the wave, through its steep derivative
        with_cosine, with_sine = (np.vdot(wave, steady) for wave in waves)
        coherence = np.hypot(with_cosine, with_sine) / np.vdot(steady, steady)
        return bool(coherence > _STALE)


def _dependences(solver: Solver, sde: SDE) -> Iterator[tuple[str, str]]:
    """Each coefficient with each variable on which its equations may depend."""
    has_g = solver.kind != generic.IDENTITY  # otherwise the noise drowns the state's drift
    possible = {
        ("f", "t"): True,
        ("g", "t"): has_g and solver.kind != "constant",
        ("f", "x"): has_g,
        ("g", "x"): has_g and solver.kind not in ADDITIVE,
    }
    for pair, is_possible in possible.items():
        if is_possible and assumptions.hold(_with_wave(sde, *pair, 1.0, 0.0), solver.assumed):
            yield pair


def _staircase(solver: Solver, seed: int) -> Staircase | None:
    few = solver.budget.samples(PATHS)
    shortest = _Run(solver, _SHORTEST, _STEPS, few, seed)
    for pair in _dependences(solver, shortest.sde):
        if not shortest.is_stale(*pair):
            continue
        if not _Run(solver, _SHORTEST, _MORE_STEPS * _STEPS, PATHS, seed // 2).is_stale(*pair):
            continue
        width = _SHORTEST
        while width < _LONGEST and _Run(solver, 2 * width, _STEPS, few, seed).is_stale(*pair):
            width *= 2
        return Staircase(*pair, width)
    return None


class SwitchedOff(NamedTuple):
    claimed: float  # strong order
    violation: Violation
    example: Example | None


def _switched_off(search: Search, order: float) -> SwitchedOff | None:
    solver, sped_up = search.solver, replace(search, faster=_FINER)
    problem = replace(search.problems[0], paths=solver.budget.samples(PATHS, FEWEST_SAMPLES))
    if (expansion := search.expansion(problem, Rescaling(finer=_FINER))) is None:
        return None
    for condition in conditions.of_claim(STRONG, order):
        small = search.estimate(problem, condition, Rescaling(finer=_FINER))
        if not (small and small.nonzero):
            continue
        if condition.power < 2:
            return None  # it takes no such step, as a loop `while t < T - 1e-9` does not
        usual = search.estimate(problem, condition)
        if usual is None or usual.bounds.upper > small.least / 2:
            return None
        # A harmless guard, such as h + 1e-12, shows only below the largest of these steps.
        largest = rms(expansion.errors[0]) / expansion.nodes[0] ** condition.power
        limit = rescaling.limit(small, sped_up.estimate(problem, condition), _ALIKE)
        if largest < small.least / 2 or limit != rescaling.Limit.CONVERGED:
            return None
        violation = Violation(condition, problem, small.least)
        is_pathwise = condition.power <= 2 * order
        return SwitchedOff(order, violation, naming.simplest(sped_up, violation, is_pathwise))
    return None


def thresholds(session: Session, solver: Solver) -> Staircase | SwitchedOff | None:
    if not (solver.any_step and solver.repeats):
        raise Skipped("It cannot take much smaller steps with the same draws.")
    if solver.traced:
        raise Skipped("It is traced, and each further equation would cost a compilation.")
    require_noise(solver)
    try:
        staircase = _staircase(solver, session.seed("resolution"))
    except Misbehaviour:
        raise Skipped(f"It refuses a run of the length {_SHORTEST:.0e}.") from None
    if staircase:
        return staircase
    with suppress(Misbehaviour):  # it may refuse steps that small
        return _switched_off(search_of(session, solver), session.options.strong_order or 0.5)
    return None


@Check("order.resolution", [ORDER], thresholds, _PREMISES)
def no_threshold(seen: Staircase | SwitchedOff | None, level: float) -> Finding:
    if seen is None:
        return passed(f"No fixed threshold shows on equations that change within {_SHORTEST:.0e}.")
    if isinstance(seen, Staircase):
        name, variable, width = seen
        term = "f h" if name == "f" else "g dW"
        return failed(
            f"The term {term} uses one value of {name} while {variable} moves by {width:.0e}, "
            "however small h is.\nSo it does not converge: it solves an equation whose "
            f"{name} is a staircase in {variable}, and is wrong wherever {name} changes on that "
            "scale.",
            f"Look for a cache or a table by a rounded {variable}, or for a test such as isclose. "
            f"Call {name} afresh in each step.",
        )
    claimed, violation, example = seen
    power = violation.condition.power
    if example and not example.remainder:
        wrong = terms.wrong_terms(example, power)
    else:
        wrong = terms.unnamed(violation, Location())
    lead = "It solves another equation at small steps"
    if violation.order:
        lead = f"Strong order {violation.order:g}, not {claimed:g}, at small steps"
    return failed(
        f"{lead}: {wrong}.\nIt is right at "
        f"usual steps, but not at h = {(NODES[0] / _FINER) ** 2:.0e}, which an equation in "
        "seconds may need.",
        "Look for a fixed number that is added to h, or below which a term is dropped. Remove it, "
        "or make it relative to h.",
    )
