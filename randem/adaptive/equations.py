"""Equations whose states show the noise that a solver followed. All are Stratonovich's.

Noise that depends on x is 0.7 sqrt(1 + x^2) dW, so that u(x) = asinh(x) / 0.7 moves by dW. Each
drift has a term c, which is t, or 1 for a solver that assumes autonomous equations. The equations
are written as text, as a user would write them.

A solver *has room* if it takes further coordinates, some of them without noise. It gets
`with_areas`, which shows dW, dH and the error at once. Any other gets equations whose moves between
the saved times have a known normal law. They show that law, but not the error of a path.
"""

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

_NOISE_SIZE = 0.7  # with more, a few paths would take most of the steps
_START = 2.0  # of a coordinate with that noise: g' is far from 0 there, so the two calculi differ
_FIRST_WEIGHT = 0.3  # the a of `weighing_the_start`
_LEAST_WEIGHT = 1e-9  # keeps a g that decays from reaching 0, by which a solver may divide


class Followed(NamedTuple):
    """The noise that a solver followed, and its error on that path."""

    unit: Levy  # dW and dH of each saved interval, scaled to intervals of length 1
    errors: Array | None  # of each path at the last time, where the solution on it is known


@dataclass(frozen=True, eq=False)
class RevealingEquation:
    """An equation with its start, and the way to read the noise off its states."""

    sde: SDE
    x0: Array
    followed: Callable[[Array, Array], Followed]  # from the states and their times
    inverted: bool  # W is read off the solution, so another equation shows as a mean of W
    finer: float = 1  # it takes this many times the usual calls to make a correct bias as small


# What a solver's equations may hold.


def has_room(solver: Solver) -> bool:
    """Whether the solver takes further coordinates, some of which have no noise."""
    return not (solver.only_dim or solver.kind == generic.IDENTITY or POSITIVE in solver.assumed)


def may_weigh_the_start(solver: Solver) -> bool:
    """Whether the solver takes a g that is a pulse in time."""
    return _g_may_depend_on_t(solver) and solver.kind != generic.IDENTITY


def _g_may_depend_on_x(solver: Solver) -> bool:
    return solver.kind not in (*ADDITIVE, generic.IDENTITY)


def _g_may_depend_on_t(solver: Solver) -> bool:
    return not (solver.autonomous or AUTONOMOUS_G in solver.assumed or solver.kind == "constant")


# Pieces of an equation's text.


def _g_text(name: str) -> str:
    return f"{_NOISE_SIZE} sqrt(1 + {name}^2)"


def _u_text(name: str) -> str:
    return f"(log({name} + sqrt(1 + {name}^2)) / {_NOISE_SIZE})"


def _c_text(solver: Solver) -> str:
    return "1" if solver.autonomous else "t"


def _u(x: Array) -> Array:
    return np.arcsinh(x) / _NOISE_SIZE


def _sde(solver: Solver, differentials: dict[str, str]) -> SDE:
    """The equation with these right-hand sides. They may use `zero`, which is never simplified."""
    text = "; ".join(f"d{name} = {right_side}" for name, right_side in differentials.items())
    sde = sde_of(text, {"zero": 0.0}, np.ones(len(differentials)), STRATONOVICH)
    if solver.kind == generic.IDENTITY:
        return SDE(sde.drift)
    return replace(sde, diffusion=replace(sde.diffusion, noise=solver.kind))


# For a solver that has room.


def with_areas(solver: Solver) -> RevealingEquation:
    """An equation that shows dW, dH and the error. Its coordinates are:

    dY = dW                                 the path. For a diagonal g of x, u(Y) is the path
    dZ = W dt                               its integral, which gives dH
    dX = g(X) (c dt + dW1)                  u(X) is known from W
    dR = t dW1                              R = t W - Z by parts, if g may depend on t

    Where X cannot share a noise with Y, or g is free of x, its drift forces rejections instead:

    dX = g(X) (c + cos 3W) dt               u(X) is known from V
    dV = cos 3W dt
    """
    m = 1 if solver.kind == "scalar" else 2
    # A diagonal g cannot give one noise to two coordinates.
    is_diagonal = solver.kind == "diagonal" or assumptions.is_square(solver.assumed)
    is_inverted = _g_may_depend_on_x(solver) and is_diagonal
    X_has_noise = _g_may_depend_on_x(solver) and not is_diagonal
    c = _c_text(solver)

    noises = range(1, m + 1)
    W = {j: _u_text(f"Y{j}") if is_inverted else f"Y{j}" for j in noises}
    differentials = {}
    for j in noises:
        size = _g_text(f"Y{j}") if is_inverted else ""
        differentials[f"Y{j}"] = f"{size} dW{j}"
    for j in noises:
        differentials[f"Z{j}"] = f"{W[j]} dt"
    if X_has_noise:
        differentials["X"] = f"{_g_text('X')} ({c} dt + dW1)"
    else:
        differentials["X"] = f"{_g_text('X')} ({c} + cos(3 {W[1]})) dt"
        differentials["V"] = f"cos(3 {W[1]}) dt"
    if _g_may_depend_on_t(solver) and not is_diagonal:
        differentials["R"] = "t dW1"

    names = list(differentials)
    if is_diagonal:  # each further coordinate needs a noise of its own, to keep g square
        for k in range(m, len(names)):
            differentials[names[k]] += f" + zero dW{k + 1}"
    x0 = np.zeros(len(names))
    x0[names.index("X")] = _START
    if is_inverted:
        x0[:m] = _START

    def followed(states: Array, times: Array) -> Followed:
        h = np.diff(times)[:, None]
        path = _u(states[..., :m]) if is_inverted else states[..., :m]
        dZ = np.diff(states[..., m : 2 * m], axis=1)
        dH = dZ / h - (path[:, 1:] + path[:, :-1]) / 2
        unit = Levy(np.diff(path, axis=1) / h**0.5, dH / h**0.5)
        end = dict(zip(names, states[:, -1].T, strict=True))
        return Followed(unit, _errors_at_the_end(end, times, solver.autonomous))

    return RevealingEquation(_sde(solver, differentials), x0, followed, is_inverted)


def _errors_at_the_end(end: dict[str, Array], times: Array, autonomous: bool) -> Array:
    """How far the end states of `with_areas` miss the identities between them, for each path."""
    first = times[0]
    last = times[-1]
    mean_of_c = 1 if autonomous else (first + last) / 2
    driver = end["V"] if "V" in end else end["Y1"]
    errors = [_u(end["X"]) - _u(np.array(_START)) - (last - first) * mean_of_c - driver]
    if "R" in end:
        errors.append(end["R"] - last * end["Y1"] + end["Z1"])
    return np.linalg.norm(errors, axis=0)


# Equations of like coordinates X0, X1, ..., which any solver has room for.


def of_increments(solver: Solver) -> RevealingEquation:
    """An equation whose moves between the saved times stand for dW.

    If g may depend on x, it causes rejections, so the drift is faint and the moves are nearly dW.
    Otherwise the drift must be strong enough to cause them.
    """
    return _mean_reverting(solver, rate=1 / 64 if _g_may_depend_on_x(solver) else 1)


def of_bridges(solver: Solver, h: float) -> RevealingEquation:
    """An equation whose steps over h depend on the path within them, and so stand for dH."""
    may_oscillate = _g_may_depend_on_x(solver) and _g_may_depend_on_t(solver)
    if not may_oscillate or POSITIVE in solver.assumed:
        return _mean_reverting(solver, rate=4 / h)
    # The wave has the mean 0 and the mean square 1 over h, so the bridge makes all of a step.
    wave = f"sqrt(2) cos({2 / h} pi t + 1)"
    equation = _of_like_coordinates(
        solver,
        move=lambda u, dW: f"{wave} {dW}",
        normals=lambda u, times: np.diff(u, axis=1) / h**0.5,
    )
    return replace(equation, finer=4)


def weighing_the_start(solver: Solver, rate: float, start: float) -> RevealingEquation:
    """An equation on which u moves by w dW, which adds up to a standard normal soon after `start`.

    With s = rate (t - start), the weight w is a multiple of (a + s) exp(-s). A method that reads g
    at the left end of its steps has a bias in proportion to a^2. With a = 0 an error estimate would
    find no noise at either end of a step.

    The drift decays alike, for the sake of error estimates that look at the drift alone. It shifts
    that normal by -(1 + a), so only its centred moments can be tested.
    """
    a = _FIRST_WEIGHT
    s = f"({rate} (t - {start}))"
    weight = f"(({a} + {s}) exp(-{s}) + {_LEAST_WEIGHT})"
    squared_norm = a**2 / 2 + a / 2 + 1 / 4  # the integral of (a + s)^2 exp(-2 s) over s > 0
    sigma = (rate / squared_norm) ** 0.5
    return _of_like_coordinates(
        solver,
        move=lambda u, dW: f"{weight} (-{rate} dt + {sigma} {dW})",
        normals=lambda u, times: np.diff(u, axis=1),
    )


def weighing_the_end(solver: Solver, rate: float) -> RevealingEquation:
    """An Ornstein-Uhlenbeck process, with the variance 1 if the size of its noise can be set."""
    sigma = 1 if solver.kind == generic.IDENTITY else (2 * rate) ** 0.5
    return _mean_reverting(solver, rate, sigma)


def _mean_reverting(solver: Solver, rate: float, sigma: float = 1) -> RevealingEquation:
    """The Ornstein-Uhlenbeck process du = (c - rate u) dt + sigma dW, in each coordinate.

    Its steps have a known normal law. At a low rate such a step is nearly dW. At a high one it
    weighs the end of an interval most, and so shows the path within it.
    """
    c = _c_text(solver)

    def normals(u: Array, times: Array) -> Array:
        # A solution of the equation without its noise.
        trend = (np.ones(len(times)) if solver.autonomous else times - 1 / rate) / rate
        excess = u - trend[:, None]
        decay = np.exp(-rate * np.diff(times))[:, None]
        spread = sigma * np.sqrt((1 - decay**2) / (2 * rate))
        return (excess[:, 1:] - decay * excess[:, :-1]) / spread

    return _of_like_coordinates(
        solver, move=lambda u, dW: f"(({c} - {rate} {u}) dt + {sigma} {dW})", normals=normals
    )


def _of_like_coordinates(
    solver: Solver, move: Callable[[str, str], str], normals: Callable[[Array, Array], Array]
) -> RevealingEquation:
    """An equation whose coordinates all move alike, in terms of u(X), or of X if g is free of x.

    Args:
        solver: Fixes the dimension and the kind of noise.
        move: The text of du, from the texts of a coordinate's u and of its dW.
        normals: From the values of u and their times, the steps as normals of the variance 1.
            They stand for dW, and for dH at its own scale.
    """
    d = solver.dim(2)
    m = 1 if solver.kind == "scalar" else d
    is_multiplicative = _g_may_depend_on_x(solver)
    differentials = {}
    for i in range(d):
        name = f"X{i}"
        dW = f"dW{i % m + 1}"
        if is_multiplicative:
            differentials[name] = f"{_g_text(name)} {move(_u_text(name), dW)}"
        else:
            differentials[name] = move(name, dW)

    def followed(states: Array, times: Array) -> Followed:
        u = _u(states[..., :m]) if is_multiplicative else states[..., :m]
        z = normals(u, times)
        return Followed(Levy(dW=z, dH=z / 12**0.5), errors=None)

    sde = _sde(solver, differentials)
    return RevealingEquation(sde, np.full(d, _START), followed, inverted=True)
