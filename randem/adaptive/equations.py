"""Equations whose states show the noise that a solver followed. All are Stratonovich's.

Noise that depends on x is 0.7 sqrt(1 + x^2) dW, so that u(x) = asinh(x) / 0.7 moves by dW. The
drift has a term c, which is t, or 1 for a solver that assumes autonomous equations.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy
from randem.equations import SDE, assumptions, generic
from randem.equations.text.formula import sde_of
from randem.options import ADDITIVE, AUTONOMOUS_G, POSITIVE, STRATONOVICH
from randem.probing import Solver

_SIZE = 0.7  # of the noise: with more, a few paths would take most of the steps
_START = 2.0  # of such a coordinate: g' is far from 0 there, so the two calculi differ

_FIRST_WEIGHT = 0.3  # the a of `weighing_the_start`
_POSITIVE = 1e-9  # keeps a g that decays from reaching 0, by which a solver may divide


class Followed(NamedTuple):
    unit: Levy  # dW and dH of each saved interval, scaled to the size 1
    errors: Array | None  # of each path at the last time, where the solution on it is known


@dataclass(frozen=True, eq=False)
class RevealingEquation:
    sde: SDE
    x0: Array
    followed: Callable[[Array, Array], Followed]  # from the states and their times
    inverted: bool  # W is read off the solution, so another equation shows as a mean of W
    finer: float = 1  # times the usual steps, at which a correct solver's bias is as small


def _g(name: str) -> str:
    return f"{_SIZE} sqrt(1 + {name}^2)"


def _u(name: str) -> str:
    return f"(log({name} + sqrt(1 + {name}^2)) / {_SIZE})"


def u(x: Array) -> Array:
    return np.arcsinh(x) / _SIZE


def _sde(solver: Solver, moves: dict[str, str]) -> SDE:
    text = "; ".join(f"d{name} = {move}" for name, move in moves.items())
    text = re.sub(r"\bc\b", "1" if solver.autonomous else "t", text)
    sde = sde_of(text, {"zero": 0.0}, np.ones(len(moves)), STRATONOVICH)
    if solver.kind == generic.IDENTITY:
        return SDE(sde.drift)
    return replace(sde, diffusion=replace(sde.diffusion, noise=solver.kind))


def _depends_on_x(solver: Solver) -> bool:
    return solver.kind not in (*ADDITIVE, generic.IDENTITY)


def _timed(solver: Solver) -> bool:
    """Its g may depend on t."""
    return not (solver.autonomous or AUTONOMOUS_G in solver.assumed or solver.kind == "constant")


def has_room(solver: Solver) -> bool:
    """For further coordinates, some of which have no noise."""
    return not (solver.only_dim or solver.kind == generic.IDENTITY or POSITIVE in solver.assumed)


def with_areas(solver: Solver) -> RevealingEquation:
    """Y is W, and Z is its integral. X is known from W, or else from V, whose drift forces
    rejections. R is known from Y and Z, by parts."""
    m = 1 if solver.kind == "scalar" else 2
    diagonal = solver.kind == "diagonal" or assumptions.is_square(solver.assumed)
    # A diagonal g cannot give one noise to two coordinates.
    inverted, copied = (_depends_on_x(solver) and holds for holds in (diagonal, not diagonal))
    timed = _timed(solver) and not diagonal
    Y = [f"Y{j + 1}" for j in range(m)]
    W = [_u(name) if inverted else name for name in Y]
    moves = {name: f"{_g(name) if inverted else ''} dW{j + 1}" for j, name in enumerate(Y)}
    moves |= {f"Z{j + 1}": f"{W[j]} dt" for j in range(m)}
    if copied:
        moves["X"] = f"{_g('X')} (c dt + dW1)"
    else:
        moves |= {"X": f"{_g('X')} (c + cos(3 {W[0]})) dt", "V": f"cos(3 {W[0]}) dt"}
    if timed:
        moves["R"] = "t dW1"
    for k, name in enumerate(moves, 1):
        moves[name] += f" + zero dW{k}" * (diagonal and k > m)
    x0 = np.array([_START * (name == "X" or (inverted and name in Y)) for name in moves])

    def followed(X: Array, times: Array) -> Followed:
        h, path = np.diff(times)[:, None], u(X[..., :m]) if inverted else X[..., :m]
        dH = np.diff(X[..., m : 2 * m], axis=1) / h - (path[:, 1:] + path[:, :-1]) / 2
        end, first, last = dict(zip(moves, X[:, -1].T, strict=True)), times[0], times[-1]
        drifted = (last - first) * (1 if solver.autonomous else (first + last) / 2)
        errors = [u(end["X"]) - u(np.array(_START)) - drifted - end["Y1" if copied else "V"]]
        if "R" in end:
            errors.append(end["R"] - last * end["Y1"] + end["Z1"])
        unit = Levy(np.diff(path, axis=1) / h**0.5, dH / h**0.5)
        return Followed(unit, np.linalg.norm(errors, axis=0))

    return RevealingEquation(_sde(solver, moves), x0, followed, inverted)


def of_increments(solver: Solver) -> RevealingEquation:
    """Where there is no room. Rejections should come from g, if that can cause any."""
    return _mean_reverting(solver, 1 / 64 if _depends_on_x(solver) else 1)


def of_bridges(solver: Solver, h: float) -> RevealingEquation:
    """Where there is no room. Its steps over h stand for dH."""
    if not (_depends_on_x(solver) and _timed(solver)) or POSITIVE in solver.assumed:
        return _mean_reverting(solver, 4 / h)
    d, m = _shape(solver)
    wave = f"sqrt(2) cos({2 / h} pi t + 1)"  # of mean 0 over h, so the bridge makes all of a step
    moves = {f"X{i}": f"{_g(f'X{i}')} {wave} dW{i % m + 1}" for i in range(d)}

    def followed(X: Array, times: Array) -> Followed:
        z = np.diff(u(X[..., :m]), axis=1) / h**0.5
        return Followed(Levy(z, z / 12**0.5), None)

    return RevealingEquation(_sde(solver, moves), np.full(d, _START), followed, True, finer=4)


def may_weigh_the_start(solver: Solver) -> bool:
    return _timed(solver) and solver.kind != generic.IDENTITY


def weighing_the_start(solver: Solver, rate: float, start: float) -> RevealingEquation:
    """u moves by w dW, which adds up to a standard normal. With s = rate (t - start), the weight w
    is a multiple of (a + s) exp(-s).

    A method that reads g at the left end of its steps has a bias in proportion to a^2. With a = 0
    an error estimate would find no noise at either end of a step.

    The drift decays alike, for the sake of error estimates that look at the drift alone.
    """
    (d, m), of_x, moves = _shape(solver), _depends_on_x(solver), {}
    a, s = _FIRST_WEIGHT, f"({rate} (t - {start}))"
    weight = f"(({a} + {s}) exp(-{s}) + {_POSITIVE})"
    sigma = (rate / (a**2 / 2 + a / 2 + 1 / 4)) ** 0.5  # the integral of (a + s)^2 exp(-2 s)
    for i, name in enumerate(f"X{i}" for i in range(d)):
        size = _g(name) if of_x else ""
        moves[name] = f"{size} {weight} (-{rate} dt + {sigma} dW{i % m + 1})"

    def followed(X: Array, times: Array) -> Followed:
        z = np.diff(u(X[..., :m]) if of_x else X[..., :m], axis=1)
        return Followed(Levy(z, z / 12**0.5), None)

    return RevealingEquation(_sde(solver, moves), np.full(d, _START), followed, inverted=True)


def weighing_the_end(solver: Solver, rate: float) -> RevealingEquation:
    """An Ornstein-Uhlenbeck process, with the variance 1 if the size of its noise can be set."""
    return _mean_reverting(
        solver, rate, 1 if solver.kind == generic.IDENTITY else (2 * rate) ** 0.5
    )


def _shape(solver: Solver) -> tuple[int, int]:
    return solver.dim(2), 1 if solver.kind == "scalar" else solver.dim(2)


def _mean_reverting(solver: Solver, rate: float, sigma: float = 1) -> RevealingEquation:
    """In each coordinate, u is an Ornstein-Uhlenbeck process, whose steps have a known normal law.

    At a low rate such a step is nearly dW. At a high one it weighs the end of an interval most,
    and so shows the path within it.
    """
    (d, m), of_x, moves = _shape(solver), _depends_on_x(solver), {}
    for i, name in enumerate(f"X{i}" for i in range(d)):
        size, value = (_g(name), _u(name)) if of_x else ("", name)
        moves[name] = f"{size} ((c - {rate} {value}) dt + {sigma} dW{i % m + 1})"

    def followed(X: Array, times: Array) -> Followed:
        path, decay = u(X[..., :m]) if of_x else X[..., :m], np.exp(-rate * np.diff(times))[:, None]
        mean = (np.ones(len(times)) if solver.autonomous else times - 1 / rate) / rate
        off = path - mean[:, None]
        z = (off[:, 1:] - decay * off[:, :-1]) / (sigma * np.sqrt((1 - decay**2) / (2 * rate)))
        return Followed(Levy(z, z / 12**0.5), None)

    return RevealingEquation(_sde(solver, moves), np.full(d, _START), followed, inverted=True)
