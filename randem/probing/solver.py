"""A candidate in one way of calling it, together with what is known of its behaviour.

A candidate is the user's code behind one call. A function with an optional `dW` is one candidate
and two solvers: one is given its increments, and the other draws them.

Shapes: states X are (paths, n + 1, d), increments dW are (paths, n, m), and tau is (paths, n).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import Levy, grids, noise
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.drifts.cosine import zero
from randem.equations import SDE, Problem, assumptions, generic
from randem.equations.diffusion import CosineDiffusion, selector
from randem.options import AUTONOMOUS, ITO, Assumed
from randem.probing.budget import Budget
from randem.solvers.base import Answer, Candidate
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits

DOUBLE = float(np.finfo(np.float64).eps)
SINGLE = float(np.finfo(np.float32).eps)
# A step takes a handful of operations, each rounding by eps / 2, in any order. Sixteen times eps
# leaves room for running sums and for a compiled cosine.
ROUNDINGS = 16
LONGEST_SINGLE = 2050  # steps; beyond this, float32 times are too coarse to tell steps apart

# Where the noise cannot be subtracted from a step, |dW| is taken to be below this times max(1, h).
# A true increment has the standard deviation sqrt(h) <= max(1, h).
_LARGEST_INCREMENT = 100
_DROWNING_GAIN = 2.0**40  # beside a drift of this size, that bound is 1e-10 of a unit step

# An extreme problem repeats these values, which ordinary draws would almost never take.
_EXTREME_DW = np.array([1, -1, 0, 0.8, -0.65, 1e-10, -0.8])  # as shares of the furthest
_EXTREME_TAU = [1e-9, 1 - 2**-53, 0.0, 0.5, 0.999]


@dataclass(frozen=True)
class Solver:
    """Poses problems to a candidate, calls it, and bounds the rounding in its answers."""

    candidate: Candidate
    given_dW: bool  # or else the solver draws its own increments
    given_tau: bool
    kind: str = generic.IDENTITY  # of the noise of its equations. IDENTITY means g = I
    calculus: str = ITO
    assumed: Assumed = ()  # what the solver may assume of its equations

    # The probe finds the rest.
    ends_only: bool = False  # the solver returns the end states alone
    eps: float = DOUBLE  # the precision of its arithmetic
    traced: bool = False  # it is compiled for each shape, as by JAX
    random: bool = False  # its answer depends on the seed
    repeats: bool = True  # the same call gives the same answer
    noise_known: bool = True  # dW is given, or is the same for one seed whatever the equation
    tau_repeats: bool = True  # tau is the same for one seed whatever the drift and the start
    any_step: bool = False  # its steps can be made as small as we like, and keep their draws
    shares_draws: bool = False  # the paths of a call share their draws, as with one tau for all
    one_by_one: bool = False  # each path is given a call of its own, so that none are shared
    drawn_areas: tuple[str, ...] = ()  # those of "dH" and "dA" that are recovered from its steps

    # What is known of the solver.

    @property
    def traits(self) -> Traits:
        return self.candidate.traits

    @property
    def single(self) -> bool:
        """Whether the solver computes in float32."""
        return self.eps == SINGLE

    @property
    def autonomous(self) -> bool:
        """Whether the solver assumes that f and g are free of t."""
        return AUTONOMOUS in self.assumed

    @property
    def budget(self) -> Budget:
        return Budget(per_path=self.one_by_one or self.traits.per_path, traced=self.traced)

    @property
    def recovered(self) -> tuple[str, ...]:
        """Those of "dW", "dH" and "dA" that the solver draws for itself."""
        return self.drawn_areas if self.given_dW else ("dW", *self.drawn_areas)

    @property
    def used_areas(self) -> set[str]:
        """Those of "dH" and "dA" on which the steps can depend, whether given or drawn."""
        arguments = self.traits.takes if self.given_dW else ()
        return {"dH", "dA"} & {*arguments, *self.drawn_areas}

    @property
    def drift_gain(self) -> float:
        """A factor on a drift, which makes it drown any noise that cannot be subtracted."""
        return 1.0 if self.noise_known else _DROWNING_GAIN

    @property
    def way(self) -> str:
        """Words such as " (called without dW)", if the candidate has several ways of calling."""
        choices = []
        if len(self.traits.dW) > 1:
            choices.append("with dW" if self.given_dW else "without dW")
        if len(self.traits.tau) > 1:
            choices.append("with tau" if self.given_tau else "without tau")
        return f" (called {' and '.join(choices)})" if choices else ""

    def with_independent_paths(self) -> "Solver":
        """The same solver, called so that no paths share draws, as a standard error needs."""
        return replace(self, one_by_one=self.shares_draws)

    # Equations and grids that the solver can take.

    @property
    def only_dim(self) -> int | None:
        """The dimension that the solver must be given, or None if it takes any."""
        if self.traits.dim:
            return self.traits.dim
        has_one_noise = "scalar" in (self.kind, self.traits.noise)
        if has_one_noise and assumptions.is_square(self.assumed):
            return 1
        return None

    def dim(self, preferred: int) -> int:
        """The `preferred` dimension, unless the solver takes only another."""
        return self.only_dim or preferred

    def equation(self, d: int, m: int, rng: np.random.Generator) -> SDE:
        """A smooth test equation with the solver's kind of noise, as near to d by m as it takes."""
        return generic.equation(self.kind, self.dim(d), m, generic.numbers_from(rng), self.assumed)

    def pure_noise(self, d: int, m: int) -> SDE:
        """The equation dX = dW, as near to d coordinates and m noises as the solver takes."""
        d = self.dim(d)
        m = generic.noises_for(self.kind, d, m, self.assumed)
        diffusion = None if self.kind == generic.IDENTITY else selector(d, m, self.kind)
        return SDE(zero(d), diffusion)

    def ito_form(self, sde: SDE) -> SDE:
        """The Itô equation that the solver solves when it is given these coefficients."""
        return replace(sde, calculus=self.calculus).in_calculus(ITO)

    def fitted(self, problem: Problem) -> Problem:
        """The problem, with only such an interval and dependence on t as the solver takes."""
        if self.assumed:
            problem = replace(problem, sde=assumptions.in_time(problem.sde, self.assumed))
        if not self.traits.any_interval:
            problem = replace(problem, start=0.0, length=1.0)
        return problem

    def grid(
        self, n: int, start: float = 0.0, length: float = 1.0, spacing: str = grids.UNIFORM
    ) -> Array:
        """The times of n steps, on [0, 1] if the solver knows no other interval."""
        if not self.traits.any_interval:
            start, length = 0.0, 1.0
        return grids.grid(n, start, length, spacing, self.single)

    def one_noise(self, d: int) -> CosineDiffusion | None:
        """The column of ones that stands in for g = I where the noise is scalar, or else None."""
        if self.traits.noise == "scalar" and d > 1:
            return selector(d, 1, "scalar")
        return None

    # The inputs of a call.

    def fresh_noise(self, sde: SDE, times: Array, paths: int, rng: np.random.Generator) -> Levy:
        """Brownian increments, alike in all coordinates where one noise stands in for g = I."""
        d, m = sde.shape
        dW = noise.increments(times, paths, m, rng)
        if sde.diffusion is None and self.one_noise(d):
            dW[:] = dW[..., :1]
        return Levy(dW)

    def inputs(
        self,
        drift: Any,
        x0: Array,
        times: Array,
        rng: np.random.Generator,
        diffusion: Any = None,
        offered: Levy | None = None,
    ) -> Inputs:
        """The inputs of one call, with a seed and with those draws that the solver is given.

        The seed and tau come from `rng`. So does the noise, unless some is `offered`.
        """
        seed = int(rng.integers(MAX_SEED))
        inputs = Inputs(drift, x0, times, dW=None, tau=None, seed=seed, diffusion=diffusion)
        if self.given_tau:
            inputs = replace(inputs, tau=rng.random(inputs.shape[:2]))
        if not self.given_dW:
            return inputs
        if offered is None:
            offered = self.fresh_noise(SDE(drift, diffusion), times, len(x0), rng)
        return replace(inputs, dW=offered.dW, dH=offered.dH, dA=offered.dA)

    def starts(self, problem: Problem, paths: int, rng: np.random.Generator) -> Array:
        """The problem's start points, (paths, d). All are equal if the solver takes only one."""
        x0 = problem.starts(paths, rng)
        return x0[[0] * paths] if self.traits.one_start else x0

    def pose(self, problem: Problem) -> Inputs:
        """The inputs that a test problem stands for. Its seed fixes them."""
        rng = noise.stream(problem.seed)
        sde = problem.equation
        times = self.grid(problem.n, problem.start, problem.length, problem.spacing)
        diffusion = sde.diffusion if "diffusion" in self.traits.takes else None
        if diffusion is None:
            diffusion = self.one_noise(sde.shape[0])
        x0 = self.starts(problem, problem.paths, rng)
        inputs = self.inputs(sde.drift, x0, times, rng, diffusion)
        if problem.extreme:
            _plant_extreme_draws(inputs, problem.extreme)
        return inputs

    # Calls, and their answers.

    def answer(self, inputs: Inputs) -> Answer:
        """What one call of the candidate returns, in the shape that it returns."""
        column_of_ones = self.one_noise(inputs.shape[2]) if inputs.diffusion is None else None
        if column_of_ones is not None:
            dW = None if inputs.dW is None else inputs.dW[..., :1]
            inputs = replace(inputs, diffusion=column_of_ones, dW=dW, dH=None, dA=None)
        return self.candidate(inputs)

    def states(self, inputs: Inputs) -> Array:
        """The states, (paths, n + 1, d). End states alone come as one long step, (paths, 2, d)."""
        if self.one_by_one:
            return self._states_path_by_path(inputs)
        X = self.answer(inputs).states
        are_end_states = X.ndim == 2
        if are_end_states != self.ends_only:
            raise Misbehaviour(
                f"returned shape {X.shape}, but {'only end' if self.ends_only else 'all'} states "
                f"before. Keep every axis, also those of length 1.\nInput: {inputs}"
            )
        return np.stack([inputs.x0, X], axis=1) if self.ends_only else X

    def _states_path_by_path(self, inputs: Inputs) -> Array:
        solver = replace(self, one_by_one=False)
        seeds = path_seeds(inputs.seed, len(inputs.x0))
        calls = (replace(inputs.rows([row]), seed=seed) for row, seed in enumerate(seeds))
        return np.concatenate([solver.states(call) for call in calls])

    def drifted(self, X: Array, noise_terms: Array) -> Array:
        """What the drift contributed between the states `X`: their differences less g dW."""
        if self.ends_only:
            noise_terms = noise_terms.sum(axis=1, keepdims=True)
        return np.diff(X, axis=1) - noise_terms

    def rounding(self, inputs: Inputs, X: Array, dW: Array, tau_error: float = 0.0) -> Array:
        """How far rounding and an error in tau can move an Euler step, in each coordinate, (d,).

        Let the state be off by dx, the time by dt, and the step size by dh. Let w_f and w_g be the
        moduli of continuity of f and g. Then X + h f + g dW is off by at most

            dx + dh sup|f| + h w_f(dt + tau_error h, dx) + max|dW| w_g(dt, dx).
        """
        drift = inputs.drift
        g = None if inputs.diffusion is None else inputs.diffusion.envelope()
        n = inputs.shape[1]
        step_sizes = grids.sizes(inputs.times)
        h = step_sizes.max()
        eps = ROUNDINGS * self.eps

        dh = self._clock_error(inputs.times)
        dt = eps * (np.abs(inputs.times).max() + 1) + dh

        largest_dW = np.abs(dW).max()
        largest_noise_term = largest_dW if g is None else largest_dW * g.sup.max()
        # A solver may keep the sum of its noise apart, and end states hide how far the drift went.
        largest_value = np.abs(X).max() + largest_noise_term * np.sqrt(n)
        if self.ends_only:
            largest_value = largest_value + n * h * drift.sup_norm
        # A library that interpolates its output is off by the share dh / h[j] of the noise term of
        # step j. That term is about sqrt(h[j] / h) times the largest, so the least h[j] is worst.
        dx = eps * largest_value + dh / np.sqrt(h * step_sizes.min()) * largest_noise_term
        if not self.noise_known:
            dx += _LARGEST_INCREMENT * max(1, h)

        through_f = h * drift.modulus(dt + tau_error * h, dx + eps, eps)
        through_g = 0.0 if g is None else largest_dW * g.modulus(dt, dx + eps, eps)
        return dx + dh * drift.sup + through_f + through_g

    def _clock_error(self, times: Array) -> float:
        """How far a clock can wander that adds up h, or multiplies a rounded h.

        Each step adds one rounding of the latest time, unless all times are exact in binary.
        """
        latest = np.abs(times).max()
        last_place = 2.0 ** np.ceil(np.log2(latest * self.eps))
        if not np.any(times % last_place):
            return 0.0
        n = len(times) - 1
        return (n + ROUNDINGS) * self.eps * latest


def _plant_extreme_draws(inputs: Inputs, furthest: float) -> None:
    """Overwrite every third dW and every second tau. `furthest` is in standard deviations."""
    if inputs.dW is not None:
        root_h = np.sqrt(np.diff(inputs.times))[:, None]
        deviations = np.broadcast_to(root_h, inputs.dW.shape).flat[::3]
        inputs.dW.flat[::3] = furthest * np.resize(_EXTREME_DW, len(deviations)) * deviations
    if inputs.tau is not None:
        inputs.tau.flat[::2] = _EXTREME_TAU
