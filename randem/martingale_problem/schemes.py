"""The mean and the covariance of one step of the commonest schemes.

The allowances cover any right scheme, and at a coarse step they are too wide for a pass. But a
known scheme needs none: Euler's step has exactly the mean f h and the covariance g g^T h, however
large h is. So paths can be set beside each scheme in turn, as sharply as chance allows.

A scheme is a function of the increments, x + phi(dW). With phi_j+ and phi_j- for its values where
noise j alone is +-sqrt(3 h), the three-point Gauss-Hermite rule gives

    mean        phi(0) + sum of b_j,                 b_j = (phi_j+ + phi_j- - 2 phi(0)) / 6,
    covariance  sum of c_j c_j^T + 2 b_j b_j^T,      c_j = (phi_j+ - phi_j-) / (2 sqrt(3)).

That is exact if phi is a sum of quadratics, each in one noise.

Shapes in a scheme: t (rows,), h (rows, 1), x (rows, d) and dW (rows, m).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.coefficients import CoefficientValues, as_rows
from randem.options import ITO, STRATONOVICH

# A scheme's law costs 2 m + 1 steps for m noises. Beyond this m, only Euler's is tried, which is
# the equation's own f and g.
_MOST_NOISES = 6


class Scheme(NamedTuple):
    """A right way to take a step."""

    name: str  # as in "its steps are those of ..."
    move: Callable[[SDE, Array, Array, Array, Array], Array]  # from the equation, t, h, x and dW
    calculus: str = ITO  # in which `move` needs the equation

    def law(self, sde: SDE, t: Array, h: Array, x: Array) -> CoefficientValues:
        """The f and g for which this scheme's step has the mean f h and the covariance g g^T h.

        The times t and the steps h are (segments, steps), and x is (d, segments, steps).
        """
        sde = sde.in_calculus(self.calculus)
        lengths = h.reshape(-1, 1)
        states = as_rows(x)

        def move_at(draw: Array) -> Array:
            moves = self.move(sde, t.ravel(), lengths, states, np.sqrt(lengths) * draw)
            return moves.T.reshape(x.shape)

        _, m = sde.shape
        without_noise = move_at(np.zeros(m))
        mean = without_noise
        columns = []
        for draw in np.sqrt(3) * np.eye(m):
            above = move_at(draw)
            below = move_at(-draw)
            bend = (above + below - 2 * without_noise) / 6
            mean = mean + bend
            columns += [(above - below) / (2 * np.sqrt(3)), np.sqrt(2) * bend]
        g = np.stack(columns, axis=1) / np.sqrt(h)
        return CoefficientValues(mean / h, g, a=np.square(g).sum(axis=1))

    @np.errstate(all="ignore")
    def end_states(self, sde: SDE, starts: Array, times: Array, rng: np.random.Generator) -> Array:
        """Where one path from each of the starts (paths, d) ends, by steps between these times."""
        sde = sde.in_calculus(self.calculus)
        paths = len(starts)
        x = starts
        for t, h in zip(times[:-1], np.diff(times), strict=True):
            dW = np.sqrt(h) * rng.standard_normal((paths, sde.shape[1]))
            x = x + self.move(sde, np.full(paths, t), np.full((paths, 1), h), x, dW)
        return x


def _euler(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    return sde.drift(t, x) * h + np.einsum("rim,rm->ri", sde.diffusion(t, x), dW)


def _heun(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    predicted = _euler(sde, t, h, x, dW)
    return (predicted + _euler(sde, t + h[:, 0], h, x + predicted, dW)) / 2


def _runge_kutta(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    """The classical method of order 4, along a Brownian path that is straight within the step.

    It stands for an exact sampler. For dx = -k x dt + dW, its variance is (k h)^2 / 12 too small.
    """
    middle = t + h[:, 0] / 2
    k1 = _euler(sde, t, h, x, dW)
    k2 = _euler(sde, middle, h, x + k1 / 2, dW)
    k3 = _euler(sde, middle, h, x + k2 / 2, dW)
    k4 = _euler(sde, t + h[:, 0], h, x + k3, dW)
    return (k1 + 2 * k2 + 2 * k3 + k4) / 6


def _in_turn(sde: SDE, t: Array, h: Array, x: Array, dW: Array, goes_first: np.ndarray) -> Array:
    """Euler's step for some variables, and then for the others, which see the new values."""
    first = np.where(goes_first, _euler(sde, t, h, x, dW), 0)
    return np.where(goes_first, first, _euler(sde, t, h, x + first, dW))


def _velocity_first(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    return _in_turn(sde, t, h, x, dW, goes_first=sde.diffusion(t, x).any(axis=2))


def _position_first(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    return _in_turn(sde, t, h, x, dW, goes_first=~sde.diffusion(t, x).any(axis=2))


EULER = Scheme("Euler's scheme", _euler)
EXACT = Scheme("the exact solution", _runge_kutta, STRATONOVICH)
_HEUN = Scheme("Heun's scheme", _heun, STRATONOVICH)
_SEMI_IMPLICIT = (
    Scheme("Euler's scheme with the noisy variables updated first", _velocity_first),
    Scheme("Euler's scheme with the noisy variables updated last", _position_first),
)


def usual_schemes(sde: SDE, noisy: np.ndarray) -> list[Scheme]:
    """The schemes to try, the commonest first. `noisy` (d,) marks the variables with noise."""
    if sde.shape[1] > _MOST_NOISES:
        return [EULER]
    if noisy.all():
        return [EULER, EXACT, _HEUN]
    return [EULER, *_SEMI_IMPLICIT, EXACT, _HEUN]
