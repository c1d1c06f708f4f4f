"""Replays the steps of one call from the solver's own states, and compares them to rounding.

Both sides are the drift's part of a step. The solver's is X[j + 1] - X[j] - g dW[j], and the
scheme's is h f(t[j] + tau[j] h, X[j]).
"""

from dataclasses import dataclass

import numpy as np

from randem import solver as built_in
from randem.arrays import Array
from randem.drifts.base import HolderDrift
from randem.probing import Solver
from randem.solvers.inputs import Inputs
from randem.stats.law import RANDOM_BITS

_TAU_SLACK = 2.0**-RANDOM_BITS  # a solver may round tau to the bits that it must have
# A guess at the fault may be off by so many tolerances, since it rounds too, and so does the fit of
# its factor.
_GUESS_ROOM = 4
_LARGEST_EXPONENT = 99  # of the growth of errors: by then nothing can fail, and more would overflow


@dataclass(frozen=True)
class ReplayedCall:
    """One call beside its replay.

    Arrays are (paths, steps, d) unless stated. End states alone make one long step.
    """

    inputs: Inputs
    X: Array  # the solver's states, (paths, steps + 1, d)
    dW: Array  # (paths, steps, m)
    noise_terms: Array  # g dW, as each step should have it
    tau: Array  # (paths, n)
    tau_error: float | None  # a bound on the error of a recovered tau. None for a given or zero tau
    drifted: Array  # what the drift contributed to each of the solver's steps
    expected: Array  # what it contributes in the scheme
    tolerance: Array  # (d,)
    own_tau: bool = False  # tau was read off this very call

    @property
    def stepwise(self) -> bool:
        """Whether each step is compared, and not only the end of a longer run."""
        return self.drifted.shape[1] == self.inputs.shape[1]

    @property
    def wrong(self) -> np.ndarray:
        """True for each entry that is beyond the tolerance, or NaN."""
        return ~(np.abs(self.drifted - self.expected) <= self.tolerance)

    @property
    def wrong_start(self) -> bool:
        return bool((np.abs(self.X[:, 0] - self.inputs.x0) > self.tolerance).any())

    @property
    def failed(self) -> bool:
        return self.wrong_start or bool(self.wrong.any())

    @property
    def worst(self) -> tuple[int, ...]:
        """The path, the step and the coordinate of the largest wrong entry."""
        errors = np.where(self.wrong, np.abs(self.drifted - self.expected), 0.0)
        return tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))

    @property
    def noise_added(self) -> Array:
        """The noise terms that the solver used, if its drift is right."""
        return self.drifted - self.expected + self.noise_terms

    def fits(self, observed: Array, guess: Array) -> bool:
        """Whether a guess at the fault reproduces the observed values at every wrong entry."""
        is_close = np.abs(observed - guess) <= _GUESS_ROOM * self.tolerance
        return bool(is_close[self.wrong].all())

    def first_fitting(self, observed: Array, guesses: dict[str, Array]) -> str:
        """The name of the first guess that fits. Empty if none does."""
        for name, guess in guesses.items():
            if self.fits(observed, guess):
                return name
        return ""

    def common_factor(self, observed: Array, term: Array) -> float | None:
        """The c with observed = c * term at every wrong entry, by least squares, if one fits."""
        y = observed[self.wrong]
        x = term[self.wrong]
        factor = float(y @ x / (x @ x)) if x.any() else 1.0
        return factor if self.fits(observed, factor * term) else None

    def mistaken_states(self) -> dict[str, Array]:
        """By name, the states at which a faulty step may read f or g, in place of X[j]."""
        X = self.X[:, :-1]
        h_f = self.expected
        g_dW = self.noise_terms
        return {
            "X[j] + dW[j], after the noise is added": X + g_dW,
            "X[j] + h f, after the drift's move": X + h_f,
            "X[j + 1], the end of the step": self.X[:, 1:],
            "a prediction of X[j + 1]": X + h_f + g_dW,
            "X[j - 1], one step late": np.concatenate([X[:, :1], X[:, :-1]], axis=1),
            "x0 in every step": X[:, :1],
            "X[j] without its noise": X - g_dW.cumsum(axis=1) + g_dW,
            "X[j] + dW[j] / 2": X + g_dW / 2,
            "a prediction of the midpoint": X + (h_f + g_dW) / 2,
            "the state of the first path": X[:1],
            "the mean state of all paths": X.mean(axis=0),
            "the state with its coordinates reversed": X[..., ::-1],
            "x = 0": 0 * X,
        }


def compare(
    solver: Solver, inputs: Inputs, X: Array, dW: Array, tau: Array, tau_error: float | None
) -> ReplayedCall:
    """Replay the call that gave the states `X`. `tau_error` is None unless tau was recovered."""
    paths, n, d = inputs.shape
    tau_in_step = tau.clip(-_TAU_SLACK, 1 + _TAU_SLACK)  # so that a time outside its step fails
    tolerance = solver.rounding(inputs, X, dW, _allowance_for_tau(solver, inputs, tau_error))
    if solver.ends_only and n > 1:
        # No state in between is known, so the scheme makes the whole run, and errors can grow.
        # Where only the sum of the noise is known, the equation is free of x and needs none.
        driving = dW if solver.given_dW else np.zeros((paths, n, inputs.noises))
        scheme = whole_run(inputs, driving, tau_in_step)
        expected = solver.drifted(scheme[:, ::n], inputs.noise_terms(scheme, driving))
        noise_terms = inputs.noise_terms(scheme, dW)
        tolerance = np.full(d, n * tolerance.max() * _growth(inputs, dW))
    else:
        expected = contribution(inputs, tau_in_step, X[:, :-1])
        noise_terms = inputs.noise_terms(X, dW)
    return ReplayedCall(
        inputs=inputs,
        X=X,
        dW=dW,
        noise_terms=noise_terms,
        tau=tau,
        tau_error=tau_error,
        drifted=solver.drifted(X, noise_terms),
        expected=expected,
        tolerance=tolerance,
    )


def contribution(inputs: Inputs, tau: Array, states: Array) -> Array:
    """The drift's part h f(t[j] + tau[j] h, states[j]) of all steps at once, (paths, n, d)."""
    h = inputs.steps
    return h[:, None] * inputs.drift(inputs.times[:-1] + tau * h, states)


def whole_run(inputs: Inputs, dW: Array, tau: Array) -> Array:
    """The states of the built-in scheme on these draws, (paths, n + 1, d)."""
    if inputs.diffusion is None:
        return built_in.run(inputs.drift, inputs.x0, inputs.times, dW, tau)
    return built_in.with_diffusion(inputs.drift, inputs.diffusion, inputs.x0, inputs.times, dW, tau)


def _allowance_for_tau(solver: Solver, inputs: Inputs, tau_error: float | None) -> float:
    """How far tau may be off in the longest step, where it matters most.

    `tau_error` is that of the shortest step. The error of a recovered tau falls as 1 / h^2, or as
    1 / h where it is read off end states.
    """
    if tau_error is None:
        return _TAU_SLACK if solver.given_tau else 0.0
    h = inputs.steps
    power = 1 if solver.ends_only else 2
    return tau_error * (h.min() / h.max()) ** power


def _growth(inputs: Inputs, dW: Array) -> float:
    """The most by which a whole run magnifies an error in a state, by Gronwall's inequality.

    With the Lipschitz constants L_f and L_g, a step magnifies it by at most
    1 + L_f h + L_g |dW| <= exp(L_f h) (1 + L_g |dW|).
    """
    exponent = _lipschitz(inputs.drift) * inputs.shape[1] * inputs.h
    if inputs.diffusion is not None:
        by_step = _lipschitz(inputs.diffusion.envelope()) * np.abs(dW).max(axis=2)
        exponent += np.log1p(by_step).sum(axis=1).max()
    return np.exp(min(_LARGEST_EXPONENT, exponent))


def _lipschitz(coefficient: HolderDrift) -> float:
    """A Lipschitz constant in x: the slope of the modulus of continuity at a tiny distance."""
    return coefficient.modulus(dt=0, dx=1e-30, eps=0).max() * 1e30
