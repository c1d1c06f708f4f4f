"""Tries a user's equation, and turns it into a test problem.

A slip in the equation would later look like a fault of the solver. So its functions are first
called at the start, which shows their shapes, and then at the ends of a few short pilot paths.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem import arguments, arrays
from randem.arguments import UsageError
from randem.arrays import Array
from randem.brownian import noise
from randem.equations import kinds
from randem.equations.calling import AnyTime, Function
from randem.equations.coefficient import Coefficient
from randem.equations.equation import Equation
from randem.equations.problem import Problem
from randem.equations.sde import SDE

_PILOT_STEPS = 16  # the paths need only reach likely states, and not be accurate
_PILOT_REACH = 1e3  # times the usual size: beyond it, a pilot path has gone unstable
_AGREE = 1e-8  # relative: far above rounding, in whatever order a function adds up
_EXTRA_ROWS = 2  # a trial has more rows than d or m, so that a mix-up of axes shows in a shape


@np.errstate(all="ignore")
def prepare(equation: Equation) -> Problem:
    """The problem of solving the equation from its start, over its interval.

    Raises UsageError if a function fails, has a wrong shape or is not of its stated kind.
    """
    x0 = np.asarray(equation.x0)
    start, end = equation.interval
    sde = _sde(equation)
    problem = Problem(sde, start=start, length=end - start, x0=tuple(x0.tolist()))

    times, states = _pilot(problem)
    _require_separate_rows(sde.drift, times, states)
    if sde.diffusion is not None:
        _require_separate_rows(sde.diffusion, times, states)
        kinds.verify(sde.diffusion, times, states)

    if equation.exact is None:
        return problem
    sde = replace(sde, exact=partial(_exact, equation.exact))
    _require_exact_start(sde, start, x0)
    return replace(problem, sde=sde)


def _sde(equation: Equation) -> SDE:
    """The drift and the diffusion as coefficients, which know the usual size of each coordinate."""
    x0 = np.asarray(equation.x0)
    start, end = equation.interval
    rows = len(x0) + _EXTRA_ROWS
    t = np.linspace(start, end, rows, endpoint=False)
    x = np.tile(x0, (rows, 1))

    drift = _coefficient("drift", equation.drift, t, x)
    if equation.diffusion is None:
        if equation.noise == "scalar" and len(x0) > 1:
            raise UsageError(
                f"noise='scalar' needs m = 1, but without a diffusion m = d = {len(x0)}"
            )
        diffusion = None
        noise_size = np.ones(len(x0))
    else:
        diffusion = _coefficient("diffusion", equation.diffusion, t, x)
        arguments.integer("the number of noises m", diffusion.noises, 1, arguments.MAX_DIM)
        noise_size = np.linalg.norm(diffusion(start, x0), axis=1)

    # A coordinate's usual size is its start, plus how far its noise spreads it. If that is 0, 1.
    duration = end - start
    reach = np.abs(x0) + noise_size * np.sqrt(duration)
    sizes = tuple(np.where(reach, reach, 1))
    drift = replace(drift, sizes=sizes, duration=duration)
    if diffusion is not None:
        diffusion = replace(diffusion, sizes=sizes, duration=duration, noise=equation.noise)
    return SDE(drift, diffusion, equation.calculus)


def _coefficient(name: str, function: Function, t: Array, x: Array) -> Coefficient:
    """The "drift" or the "diffusion", tried at the times t (rows,) and the starts x (rows, d)."""
    call = partial(_called_on_a_copy, name, function)
    d = x.shape[1]
    shape = (d,) if name == "drift" else (d, _count_noises(call, t, x))
    by_rows = AnyTime(call, partial(_shaped, name, shape), t, x)
    if not np.isfinite(by_rows(t[:1], x)).all():
        raise UsageError(f"the equation's {name} is NaN or infinite at the start, x0 = {x[0]}")
    return Coefficient(name, by_rows, shape, sizes=(1.0,) * d)


def _count_noises(diffusion: Function, t: Array, x: Array) -> int:
    """m, which is the length of the last axis of the diffusion's values."""

    def last_axis(values: Any, x: Array) -> int:
        return values.shape[-1] if values.ndim else 1

    return AnyTime(diffusion, last_axis, t, x)(t[:1], x)


def _called(name: str, function: Callable[..., Any], *inputs: Any) -> Any:
    """The function's values, as floats in the array library of the last input."""
    xp = arrays.library(inputs[0], inputs[-1])
    try:
        values = xp.asarray(function(*inputs))
    except Exception as error:
        shapes = ", ".join(str(np.shape(value)) for value in inputs)
        raise UsageError(
            f"the equation's {name} raised {type(error).__name__}: {error!s:.300}. "
            f"It was given NumPy values of the shapes {shapes}. x0 sets the dimension"
        ) from None
    if values.dtype.kind not in "fiub":
        raise UsageError(f"the equation's {name} returned {values.dtype} values, not real numbers")
    if xp is not np:
        return values.astype(inputs[-1].dtype)
    if values.dtype == np.float32:
        raise UsageError(
            f"the equation's {name} returned float32, which is too coarse for a reference. "
            "Return float64; in JAX, set jax_enable_x64"
        )
    return values.astype(float, copy=False)


def _called_on_a_copy(name: str, function: Function, t: Any, x: Any) -> Any:
    """The values at a copy of x, so that a function which clips in place moves no state."""
    return _called(name, function, t, x.copy())


def _shaped(name: str, shape: tuple[int, ...], values: Any, x: Any) -> Any:
    """The values as (rows, *shape), with one row for each of x. All rows may share one value."""
    if values.shape == (len(x), *shape):
        return values
    if values.shape == shape:
        repeats = (len(x),) + (1,) * len(shape)
        return arrays.library(None, values).tile(values, repeats)
    right_shape = "(rows, d)" if len(shape) == 1 else "(rows, d, m)"
    raise UsageError(
        f"the equation's {name} returned shape {values.shape} for {len(x)} rows. "
        f"Return {right_shape}, with d = {shape[0]} as in x0, and keep axes of length 1"
    )


def _exact(function: Callable[..., Any], t: float, x0: Array, W: Array) -> Array:
    """The user's exact solution at the time t, (rows, d), for W (rows, m)."""
    values = _called("exact solution", function, float(t), x0.copy(), W)
    return _shaped("exact solution", x0.shape, values, W)


def _require_exact_start(sde: SDE, start: float, x0: Array) -> None:
    """Refuse an exact solution that does not begin at x0."""
    assert sde.exact is not None
    d, m = sde.shape
    first = sde.exact(start, x0, np.zeros((d + m + _EXTRA_ROWS, m)))[0]
    if not (np.abs(first - x0) <= _AGREE * np.array(sde.drift.sizes)).all():
        raise UsageError(
            f"exact gives {first} at the start, t = {start:g} and W = 0, but x0 is {x0}. "
            "It gets the time itself, and W measured from the start"
        )


def _pilot(problem: Problem) -> tuple[Array, Array]:
    """Random times (paths,), and states (paths, d) of the kind that solutions reach.

    They are the ends of Euler's paths, which skip any step that would blow up or leave the domain.
    """
    sde = problem.sde
    d, m = sde.shape
    paths = d + m + _EXTRA_ROWS
    rng = noise.stream(0, "pilot")
    times = np.linspace(problem.start, problem.start + problem.length, _PILOT_STEPS + 1)
    dW = noise.increments(times, paths, m, rng)
    reach = _PILOT_REACH * np.array(sde.drift.sizes)

    x = np.tile(problem.centre, (paths, 1))
    for j, h in enumerate(np.diff(times)):
        t = times[j]
        g = np.eye(d) if sde.diffusion is None else sde.diffusion(t, x)
        moved = x + h * sde.drift(t, x) + (g @ dW[:, j, :, None])[:, :, 0]
        is_sound = (np.abs(moved) < reach).all(axis=1) & _is_in_domain(sde, t, moved)
        x = np.where(is_sound[:, None], moved, x)
    return rng.uniform(times[0], times[-1], paths), x


def _is_in_domain(sde: SDE, t: float, x: Array) -> Any:
    """For each row of x, whether the drift and the diffusion are finite there."""
    is_finite = np.isfinite(sde.drift(t, x)).all(axis=1)
    if sde.diffusion is not None:
        is_finite &= np.isfinite(sde.diffusion(t, x)).all(axis=(1, 2))
    return is_finite


def _require_separate_rows(coefficient: Coefficient, t: Array, x: Array) -> None:
    """Refuse a function in which one row's value depends on the other rows, or on chance."""
    together = coefficient(t, x)
    alone = np.array([coefficient(time, state) for time, state in zip(t, x, strict=True)])
    allowed = _AGREE * np.abs(np.nan_to_num(alone)).max()
    if (np.abs(together - alone) > allowed).any():
        raise UsageError(
            f"the equation's {coefficient.name} gives other values for several states at once "
            "than for each alone. Each row of x is a state, so coordinate i is x[:, i], "
            "and the function may draw no random numbers"
        )
