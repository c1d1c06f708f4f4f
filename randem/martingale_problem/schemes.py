"""The mean and the covariance of one step of the commonest schemes.

The allowances cover any right scheme, and at a coarse step they are too wide for a pass. But a
known scheme needs none: Euler's step has exactly the mean f h and the covariance g g^T h, however
large h is. So paths can be set beside each scheme in turn, as sharply as chance allows.

A scheme is a function of the increments, x + phi(dW). With phi_j+ and phi_j- for its values where
noise j alone is +-sqrt(3 h), the three-point Gauss-Hermite rule gives

    mean        phi(0) + sum of b_j,                 b_j = (phi_j+ + phi_j- - 2 phi(0)) / 6,
    covariance  sum of c_j c_j^T + 2 b_j b_j^T,      c_j = (phi_j+ - phi_j-) / (2 sqrt(3)).

That is exact if phi is a sum of quadratics, each in one noise. The exact solution is no such
function, and its law is that of moments.py.

Shapes in a scheme: t (rows,), h (rows, 1), x (rows, d) and dW (rows, m).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.equations.coefficient import Coefficient
from randem.martingale_problem import moments
from randem.martingale_problem.coefficients import CoefficientValues, as_rows
from randem.options import ITO, STRATONOVICH

# A scheme's law costs 2 m + 1 steps for m noises. Beyond this m, only Euler's is tried, which is
# the equation's own f and g.
_MOST_NOISES = 6
# The exact and the implicit step each work with a d x d matrix. Beyond this d, neither is tried.
_MOST_VARIABLES = 6
# The substeps that are tried for the exact law. The last serve up to k h of about 5, after which a
# step has forgotten its start.
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16)
# They suffice once twice as many change the law by less than this share. That is under half of the
# smallest error in the drift that counts as a fault.
_LAW_TOLERANCE = 0.002
# Newton's method for the implicit step: the most iterations, and the share of the move at which it
# stops, which is far under the smallest error that counts as a fault.
_MOST_ITERATIONS = 20
_NEWTON_TOLERANCE = 1e-4

# From t (rows,) and x (rows, d) to a term (rows, d) that is added to the drift.
DriftError = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Scheme:
    """A law of one step, beside which paths can be set. It is one of three things:

    - a right numerical scheme, which has a `move`;
    - the exact solution, which has none, and gets its law from moments.py;
    - either of those with the fault `stores_integers`. Only truncation.py makes one, to name that
      fault, and paths that follow it never pass.
    """

    name: str  # as in "its steps are those of ..."
    # From the equation, t, h, x and dW. The exact solution has none.
    move: Callable[[SDE, Array, Array, Array, Array], Array] | None
    calculus: str = ITO  # in which `move` needs the equation
    substeps: int = 1  # that the law of the exact solution takes
    stores_integers: bool = False  # a fault: each step ends on a whole number, cut off towards 0

    @property
    def is_exact(self) -> bool:
        """Whether it is the solution itself, whose law holds even at a boundary."""
        return self.move is None

    @property
    def is_long(self) -> bool:
        """Whether it is the exact solution, over a step in which it forgets much of its start."""
        return self.substeps > 1

    def law(
        self, sde: SDE, t: Array, h: Array, x: Array, error: DriftError | None = None
    ) -> CoefficientValues:
        """The f and g for which this scheme's step has the mean f h and the covariance g g^T h.

        The times t and the steps h are (segments, steps), and x is (d, segments, steps). With an
        `error`, it is the law for a drift that is wrong by so much.
        """
        _, m = sde.shape
        sde = sde.in_calculus(self.calculus)
        if error:
            drift = sde.drift
            assert isinstance(drift, Coefficient)
            wrong = Coefficient(
                "drift", lambda t, x: drift(t, x) + error(t, x), drift.shape, drift.sizes
            )
            sde = replace(sde, drift=wrong)
        mean, root = self._of_its_moves(sde, t, h, x, m) if self.move else self._exact(sde, t, h, x)
        g = root / np.sqrt(h)
        return CoefficientValues(mean / h, g, a=np.square(g).sum(axis=1))

    def _exact(self, sde: SDE, t: Array, h: Array, x: Array) -> tuple[Array, Array]:
        """The mean move of the solution, and a root (d, d, segments, steps) of its covariance."""
        end, covariance = moments.after_a_step(sde, t.ravel(), h.ravel(), as_rows(x), self.substeps)
        root = np.moveaxis(moments.root(covariance), 0, -1).reshape(len(x), *x.shape)
        return end.T.reshape(x.shape) - x, root

    def _of_its_moves(self, sde: SDE, t: Array, h: Array, x: Array, m: int) -> tuple[Array, Array]:
        """The mean of `move`, and a root (d, 2 m, segments, steps) of its covariance."""
        move = self.move
        assert move
        lengths = h.reshape(-1, 1)
        states = as_rows(x)

        def move_at(draw: Array) -> Array:
            moves = move(sde, t.ravel(), lengths, states, np.sqrt(lengths) * draw)
            return moves.T.reshape(x.shape)

        without_noise = move_at(np.zeros(m))
        mean = without_noise
        columns = []
        for draw in np.sqrt(3) * np.eye(m):
            above = move_at(draw)
            below = move_at(-draw)
            bend = (above + below - 2 * without_noise) / 6
            mean = mean + bend
            columns += [(above - below) / (2 * np.sqrt(3)), np.sqrt(2) * bend]
        return mean, np.stack(columns, axis=1)

    @np.errstate(all="ignore")
    def end_states(self, sde: SDE, starts: Array, times: Array, rng: np.random.Generator) -> Array:
        """Where one path from each of the starts (paths, d) ends, by steps between these times."""
        assert self.move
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


def _implicit(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    """The move u with u = f(t + h, x + u) h + g dW, by Newton's method. NaN where that fails."""
    end = t + h[:, 0]
    noise = np.einsum("rim,rm->ri", sde.diffusion(t, x), dW)
    move = noise.copy()
    rows = np.arange(len(x))  # that are still to be solved
    for _ in range(_MOST_ITERATIONS):
        states = x[rows] + move[rows]
        f = sde.drift(end[rows], states)
        excess = move[rows] - f * h[rows] - noise[rows]
        size = np.abs(f * h[rows]) + np.abs(noise[rows])
        is_open = (np.abs(excess) > _NEWTON_TOLERANCE * size).any(axis=1)
        rows = rows[is_open]
        if not rows.size:
            break
        slopes = sde.drift.jacobian(end[rows], states[is_open])
        move[rows] -= _solved(np.eye(len(x.T)) - slopes * h[rows, None], excess[is_open])
    move[rows] = np.nan
    return move


def _solved(matrices: Array, right_sides: Array) -> Array:
    """The solution (rows, d) of each linear system, or NaN for all if one is singular."""
    if right_sides.shape[1] == 1:  # LAPACK would take 50 times as long
        return right_sides / matrices[:, 0]
    try:
        return np.linalg.solve(matrices, right_sides[..., None])[..., 0].astype(float)
    except np.linalg.LinAlgError:
        return np.full_like(right_sides, np.nan)


def _in_turn(sde: SDE, t: Array, h: Array, x: Array, dW: Array, goes_first: np.ndarray) -> Array:
    """Euler's step for some variables, and then for the others, which see the new values."""
    first = np.where(goes_first, _euler(sde, t, h, x, dW), 0)
    return np.where(goes_first, first, _euler(sde, t, h, x + first, dW))


def _velocity_first(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    return _in_turn(sde, t, h, x, dW, goes_first=sde.diffusion(t, x).any(axis=2))


def _position_first(sde: SDE, t: Array, h: Array, x: Array, dW: Array) -> Array:
    return _in_turn(sde, t, h, x, dW, goes_first=~sde.diffusion(t, x).any(axis=2))


EULER = Scheme("Euler's scheme", _euler)
_IMPLICIT = Scheme("the implicit Euler scheme", _implicit)
_HEUN = Scheme("Heun's scheme", _heun, STRATONOVICH)
_SEMI_IMPLICIT = (
    Scheme("Euler's scheme with the noisy variables updated first", _velocity_first),
    Scheme("Euler's scheme with the noisy variables updated last", _position_first),
)


@np.errstate(all="ignore")
def exact_solution(sde: SDE, t: Array, h: Array, x: Array) -> Scheme | None:
    """The solution itself, with as few substeps as its law needs for these steps.

    None if the steps are too long for any of _SUBSTEPS. The shapes are those of `Scheme.law`.
    """

    def with_substeps(count: int) -> Scheme:
        return Scheme("the exact solution", move=None, substeps=count)

    @cache
    def law_with(count: int) -> Array:
        law = with_substeps(count).law(sde, t, h, x)
        return np.concatenate([law.f, law.a])

    for count in _SUBSTEPS:
        finer = law_with(2 * count)
        has_a_value = np.isfinite(finer)
        change = np.abs(law_with(count) - finer).sum(axis=(1, 2), where=has_a_value)
        size = np.abs(finer).sum(axis=(1, 2), where=has_a_value)
        if has_a_value.any() and (change <= _LAW_TOLERANCE * size).all():
            return with_substeps(count)
    return None


def usual_schemes(sde: SDE, noisy: np.ndarray, t: Array, h: Array, x: Array) -> Iterator[Scheme]:
    """The schemes to try for steps such as these, the commonest first.

    `noisy` (d,) marks the variables with noise. The other shapes are those of `Scheme.law`.
    """
    d, m = sde.shape
    yield EULER
    if m > _MOST_NOISES:
        return
    if not noisy.all():
        yield from _SEMI_IMPLICIT
    if d <= _MOST_VARIABLES and (exact := exact_solution(sde, t, h, x)):
        yield exact
    yield _HEUN
    if d <= _MOST_VARIABLES:
        yield _IMPLICIT
