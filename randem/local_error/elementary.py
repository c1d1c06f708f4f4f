"""Tiny equations that name a wrong term. Each adds one elementary differential of the Itô-Taylor
series to those before it, so the first on which a step is wrong names the term.

They are written as text, with polynomial coefficients. Solvers are given sums of cosines, so each
polynomial is replaced by one with the same derivatives at the start, up to the fourth.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.drifts.cosine import CosineDrift
from randem.equations import SDE, CosineDiffusion, generic

_SINE = -np.pi / 2  # the phase that turns a cosine into a sine
# The powers 0 to 3 of u to within O(u^5), as sums of size cos(frequency u + phase).
_POWERS_AS_WAVES = (
    [(1.0, 0, 0.0)],  # 1
    [(4 / 3, 1, _SINE), (-1 / 6, 2, _SINE)],  # u = 4/3 sin u - 1/6 sin 2u
    [(5 / 2, 0, 0.0), (-8 / 3, 1, 0.0), (1 / 6, 2, 0.0)],  # u^2 = 5/2 - 8/3 cos u + 1/6 cos 2u
    [(2.0, 1, _SINE), (-1.0, 2, _SINE)],  # u^3 = 2 sin u - sin 2u
)
_TERM = re.compile(
    r"(?:(?P<factor>-?\d) )?"
    r"(?:(?P<variable>t|X\d?)(?:\^(?P<degree>\d))? )?"
    r"d(?P<differential>t|W\d?)"
)


class _Term(NamedTuple):
    """factor variable^degree dW[noise], in the equation of one coordinate."""

    coordinate: int
    noise: int | None  # None for dt
    factor: float
    variable: int | None  # a coordinate, or None for time
    degree: int


class _Cosine(NamedTuple):
    """amplitude cos(omega t + xi . x + phase)."""

    amplitude: Array
    omega: float
    xi: Array
    phase: float


def _index(symbol: str) -> int | None:
    """0 for X, X1, W and W1; 1 for X2 and W2; None for t."""
    if symbol == "t":
        return None
    return int(symbol[1:] or 1) - 1


def _parsed(match: re.Match[str], coordinate: int) -> _Term:
    variable = match["variable"]
    return _Term(
        coordinate=coordinate,
        noise=_index(match["differential"]),
        factor=float(match["factor"] or 1),
        variable=_index(variable) if variable else None,
        degree=int(match["degree"] or 1) if variable else 0,
    )


def _as_arrays(cosines: list[_Cosine]) -> tuple[Array, Array, Array, Array]:
    """The amplitudes, omegas, xis and phases of a sum of cosines."""
    amplitude, omega, xi, phase = map(np.array, zip(*cosines, strict=True))
    return amplitude, omega, xi, phase


@dataclass(frozen=True)
class ElementaryEquation:
    """An equation of one or two coordinates and noises, such as "dX = X dt + dW"."""

    text: str
    start: float  # of every coordinate
    # The elementary differential in the term of each power of sqrt(h). The first entry is the one
    # for whose sake this equation is tried.
    names: dict[int, str]
    commutes: bool = True  # whether its noise commutes

    @cached_property
    def _terms(self) -> list[_Term]:
        terms = []
        for coordinate, line in enumerate(self.text.split(", ")):
            _, right_side = line.split("= ")
            terms += [_parsed(match, coordinate) for match in _TERM.finditer(right_side)]
        return terms

    @property
    def shape(self) -> tuple[int, int]:
        """(d, m): the numbers of coordinates and of noises."""
        d = self.text.count("=")
        m = 1 + max(term.noise or 0 for term in self._terms)
        return d, m

    def is_of(self, kind: str) -> bool:
        """Whether the equation has this kind of noise."""
        d, m = self.shape
        in_g = [term for term in self._terms if term.noise is not None]
        with_x = [term for term in in_g if term.degree and term.variable is not None]
        is_diagonal = d == m and all(term.noise == term.coordinate for term in in_g)
        is_constant = not any(term.degree for term in in_g)
        return {
            generic.IDENTITY: is_constant
            and is_diagonal
            and all(term.factor == 1 for term in in_g),
            "constant": is_constant,
            "additive": not with_x,
            "scalar": m == 1,
            "diagonal": is_diagonal and all(term.variable == term.coordinate for term in with_x),
            "commutative": self.commutes,
            "general": True,
        }[kind]

    def sde(
        self,
        kind: str,
        shape: tuple[int, int],
        rows: Sequence[int],
        columns: Sequence[int],
        t0: float,
    ) -> SDE:
        """The equation as sums of cosines about the time t0, within a system of this shape.

        Its coordinates are the system's `rows`, and its noises the system's `columns`.
        """
        d, m = shape
        drift = [_Cosine(np.zeros(d), 0.0, np.zeros(d), 0.0)]  # so that the sum is never empty
        diffusion: list[_Cosine] = []
        for term in self._terms:
            entry = np.eye(d)[rows[term.coordinate]] * term.factor
            if term.noise is None:
                drift += self._cosines(term, entry, rows, t0)
            else:
                entry = np.outer(entry, np.eye(m)[columns[term.noise]])
                diffusion += self._cosines(term, entry, rows, t0)
        f = CosineDrift(*_as_arrays(drift))
        if kind == generic.IDENTITY:
            return SDE(f, None)
        return SDE(f, CosineDiffusion(*_as_arrays(diffusion), kind))

    def _cosines(
        self, term: _Term, entry: Array, rows: Sequence[int], t0: float
    ) -> Iterator[_Cosine]:
        """The cosines that stand for `entry` times the term's power of t or of a coordinate."""
        d = len(entry)
        if term.variable is None:
            origin = t0
            along_t, along_x = 1, np.zeros(d)
        else:
            origin = self.start
            along_t, along_x = 0, np.eye(d)[rows[term.variable]]

        in_u = np.polynomial.Polynomial([origin, 1]) ** term.degree  # u is the variable less origin
        for weight, waves in zip(in_u.coef.astype(float), _POWERS_AS_WAVES, strict=False):
            if weight == 0:
                continue
            for size, frequency, phase in waves:
                yield _Cosine(
                    amplitude=weight * size * entry,
                    omega=frequency * along_t,
                    xi=frequency * along_x,
                    phase=phase - frequency * origin,
                )


EQUATIONS = (
    ElementaryEquation("dX = dW", 0, {1: "g"}),
    ElementaryEquation("dX = -2 dW", 0, {1: "g"}),
    ElementaryEquation("dX = dt + dW", 0, {2: "f"}),
    ElementaryEquation("dX = X dW", 1, {2: "g'g", 1: "g", 3: "g'g'g", 4: "g'g'g'g"}),
    ElementaryEquation("dX = t dW", 0, {3: "g_t", 1: "g"}),
    ElementaryEquation("dX = dW + t dW", 0, {3: "g_t"}),
    ElementaryEquation("dX = t dt + dW", 0, {4: "f_t", 2: "f"}),
    ElementaryEquation("dX = X dt + dW", 0, {3: "f'g"}),
    ElementaryEquation("dX = X dt + dW", 1, {4: "f'f", 2: "f"}),
    ElementaryEquation("dX = dt + X dW", 0, {3: "g'f"}),
    ElementaryEquation("dX = dW + X^2 dW", 0, {3: "g''gg"}),
    ElementaryEquation("dX = X^2 dt + dW", 0, {4: "f''gg"}),
    ElementaryEquation("dX = X dt + X dW", 1, {4: "f'g'g", 3: "f'g"}),
    ElementaryEquation("dX = dW + t dW + X dW", 0, {4: "g'g_t"}),
    ElementaryEquation("dX = dW + X dW + X^2 dW", 0, {4: "g''g'gg"}),
    ElementaryEquation("dX = dW + X^3 dW", 0, {4: "g'''ggg"}),
    ElementaryEquation("dX = X^3 dt + dW", 0, {5: "f'''ggg"}),
    ElementaryEquation("dX1 = dW1, dX2 = dW2", 0, {1: "g"}),
    ElementaryEquation("dX = dW1 + dW2", 0, {1: "g"}),
    ElementaryEquation("dX1 = dW1 + dW2, dX2 = dW2", 0, {1: "g"}),
    ElementaryEquation("dX1 = dt + dW1, dX2 = dW2", 0, {2: "f"}),
    ElementaryEquation("dX = X dW1 + X dW2", 1, {2: "g'g", 3: "g'g'g"}),
    ElementaryEquation("dX1 = dW, dX2 = X1 dW", 0, {2: "g'g"}),
    ElementaryEquation("dX1 = X1 dW1, dX2 = X2 dW2", 1, {2: "g'g", 3: "g'g'g"}),
    ElementaryEquation("dX1 = dW1, dX2 = X1 dW2", 0, {2: "g'g"}, commutes=False),
    ElementaryEquation("dX1 = dW1, dX2 = dW2 + X1 dW2", 0, {2: "g'g"}, commutes=False),
    ElementaryEquation("dX = dW1 + X dW2", 0, {2: "g'g"}, commutes=False),
    ElementaryEquation("dX1 = dW, dX2 = X1 dt", 0, {3: "f'g"}),
    ElementaryEquation("dX1 = dW1, dX2 = X1 dt + dW2", 0, {3: "f'g"}),
    ElementaryEquation("dX1 = dt + dW1, dX2 = X1 dt + dW2", 0, {4: "f'f"}),
    ElementaryEquation("dX1 = dW1, dX2 = X1^2 dt + dW2", 0, {4: "f''gg"}),
    ElementaryEquation("dX = X^2 dt + dW1 + dW2", 0, {4: "f''gg"}),
)
