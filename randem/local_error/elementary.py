"""Tiny equations that name a wrong term. Each adds one elementary differential of the Itô-Taylor
series to those before it, so the first on which a step is wrong names the term.

Each is built as a sum of cosines with the same derivatives at the start, up to the fourth.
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

# The powers 0 to 3 of u as waves: (size, frequency, phase).
_WAVES = (
    [(1.0, 0, 0.0)],
    [(4 / 3, 1, -np.pi / 2), (-1 / 6, 2, -np.pi / 2)],
    [(5 / 2, 0, 0.0), (-8 / 3, 1, 0.0), (1 / 6, 2, 0.0)],
    [(2.0, 1, -np.pi / 2), (-1.0, 2, -np.pi / 2)],
)
_Wave = tuple[Array, float, Array, float]  # amplitude, omega, xi and phase
_TERM = re.compile(r"(?:(-?\d) )?(?:(t|X\d?)(?:\^(\d))? )?d(t|W\d?)")


class _Term(NamedTuple):
    coordinate: int
    noise: int | None  # None in the drift
    factor: float
    variable: int | None  # a coordinate, or None for time
    degree: int


def _index(symbol: str) -> int | None:
    return None if symbol == "t" else int(symbol[1:] or 1) - 1


@dataclass(frozen=True)
class ElementaryEquation:
    text: str
    start: float  # of every coordinate
    names: dict[int, str]  # the differential behind each power of sqrt(h); the first is the new one
    commutes: bool = True

    @cached_property
    def _terms(self) -> list[_Term]:
        return [
            _Term(
                row,
                _index(of),
                float(factor or 1),
                _index(symbol or "t"),
                int(degree or bool(symbol)),
            )
            for row, line in enumerate(self.text.split(", "))
            for factor, symbol, degree, of in _TERM.findall(line.partition("= ")[2])
        ]

    @property
    def shape(self) -> tuple[int, int]:
        return self.text.count("="), 1 + max(term.noise or 0 for term in self._terms)

    def is_of(self, kind: str) -> bool:
        (d, m), g = self.shape, [term for term in self._terms if term.noise is not None]
        in_x = [term for term in g if term.degree and term.variable is not None]
        diagonal = d == m and all(term.noise == term.coordinate for term in g)
        constant = not any(term.degree for term in g)
        return {
            generic.IDENTITY: constant and diagonal and all(term.factor == 1 for term in g),
            "constant": constant,
            "additive": not in_x,
            "scalar": m == 1,
            "diagonal": diagonal and all(term.variable == term.coordinate for term in in_x),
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
        """In a system of this shape, at these coordinates and noises."""
        d, m = shape
        drift, diffusion = [(np.zeros(d), 0.0, np.zeros(d), 0.0)], list[_Wave]()
        for term in self._terms:
            entry = np.eye(d)[rows[term.coordinate]] * term.factor
            if term.noise is not None:
                entry = np.outer(entry, np.eye(m)[columns[term.noise]])
            waves = self._waves(term, entry, rows, d, t0)
            (drift if term.noise is None else diffusion).extend(waves)
        f, g = (list(map(np.array, zip(*waves, strict=True))) for waves in (drift, diffusion))
        noise = None if kind == generic.IDENTITY else CosineDiffusion(g[0], g[1], g[2], g[3], kind)
        return SDE(CosineDrift(f[0], f[1], f[2], f[3]), noise)

    def _waves(
        self, term: _Term, entry: Array, rows: Sequence[int], d: int, t0: float
    ) -> Iterator[_Wave]:
        in_time = term.variable is None
        axis = np.zeros(d) if term.variable is None else np.eye(d)[rows[term.variable]]
        origin = t0 if in_time else self.start
        about_origin = np.polynomial.Polynomial([origin, 1]) ** term.degree
        for weight, waves in zip(about_origin.coef.astype(float), _WAVES, strict=False):
            for size, speed, phase in waves if weight else []:
                yield weight * size * entry, speed * in_time, speed * axis, phase - speed * origin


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
