"""The paper's schemes as solvers: `randem.solve`, and the forms that a study or a replay needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from randem import arguments, scheme, threads
from randem.arguments import UsageError
from randem.arrays import Array
from randem.brownian import noise
from randem.drifts import kernel
from randem.drifts.cosine import CosineDrift
from randem.equations.calling import AnyTime

_THREAD_SHARE = 2**17  # path-steps for a thread at a time; fewer would not pay for starting it


def solve(
    drift: scheme.Drift,
    x0: ArrayLike,
    times: ArrayLike,
    dW: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    rng: Any = None,
) -> Array:
    """Solve dX = f(t, X) dt + dB by the randomised Euler-Maruyama scheme of `scheme.py`.

    Args:
        drift: f(t, x), for x (paths, d) and t (paths, 1), or t (paths,) if it cannot take that.
            Cosine drifts run in compiled code, on all cores.
        x0: The starts, (paths, d). For a single path, leave out the paths axis everywhere.
        times: The grid, (n + 1,).
        dW, tau: Brownian increments, (paths, n, d), and uniform draws, (paths, n).
        rng: A generator or a seed, from which a missing `dW` or `tau` is drawn.

    Returns:
        The states, (paths, n + 1, d).

    >>> solve(lambda t, x: t + 0 * x, [1.0], [0, 0.5], dW=[[0.25]], tau=[0.5]).tolist()
    [[1.0], [1.375]]
    """
    start = np.asarray(x0, dtype=float)
    grid = np.asarray(times, dtype=float)
    if start.ndim not in (1, 2) or start.size == 0:
        raise UsageError(f"x0 must be (paths, d) or (d,), not {start.shape}")
    if grid.ndim != 1 or len(grid) < 2:
        raise UsageError(f"times must be (n + 1,) with n >= 1, not {grid.shape}")
    axes = start.shape[:-1]  # (paths,), or () for a single path
    n = len(grid) - 1
    d = start.shape[-1]
    paths = arguments.integer("paths", start.size // d, 1, arguments.MAX_PATHS)
    arguments.integer("steps", n, 1, arguments.MAX_STEPS)
    arguments.integer("dimension", d, 1, arguments.MAX_DIM)
    arguments.integer("paths * steps * dimension", paths * n * d, 1, arguments.MAX_VALUES)
    if not (np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
        raise UsageError("times must be finite and increasing")
    if (dim := getattr(drift, "dim", d)) != d:
        raise UsageError(f"x0 has dimension {d}, but the drift has {dim}")

    def by_path(name: str, values: ArrayLike, *shape: int) -> Array:
        array = np.asarray(values, dtype=float)
        if array.shape != (*axes, *shape):
            raise UsageError(f"{name} must be {(*axes, *shape)} here, not {array.shape}")
        return array.reshape(paths, *shape)

    rng = np.random.default_rng(rng)
    increments = noise.increments(grid, paths, d, rng) if dW is None else by_path("dW", dW, n, d)
    offsets = rng.random((paths, n)) if tau is None else by_path("tau", tau, n)
    X = run(drift, start.reshape(paths, d), grid, increments, offsets, threaded=True)
    return X.reshape(*axes, n + 1, d)


def run(
    drift: scheme.Drift, x0: Array, times: Array, dW: Array, tau: Array, threaded: bool = False
) -> Array:
    """The scheme on arrays that are known to fit together."""
    if not isinstance(drift, CosineDrift):
        first_times = times[0] + tau[:, 0] * (times[1] - times[0])
        f = AnyTime(drift, lambda values, x: np.broadcast_to(values, x.shape), first_times, x0)
        return scheme.randomised_euler(f, x0, times, dW, tau)
    X = np.empty((len(x0), len(times), x0.shape[1]))
    plan = drift.chains

    def advance(rows: slice) -> None:
        X[rows, 0] = x0[rows]
        kernel.advance(plan, times, dW[rows], tau[rows], X[rows])

    paths, n = tau.shape
    share = paths
    if threaded:
        tiles = math.ceil(_THREAD_SHARE / (kernel.TILE_PATHS * n))
        share = tiles * kernel.TILE_PATHS
    shares = [slice(first, first + share) for first in range(0, paths, share)]
    threads.map_on_cores(advance, shares)
    return X


def with_diffusion(
    drift: Any, diffusion: Any, x0: Array, times: Array, dW: Array, tau: Array | None
) -> Array:
    """X[j+1] = X[j] + h f(t[j] + tau[j] h, X[j]) + g(t[j], X[j]) dW[j], with tau = 0 for None."""
    X = np.empty((len(x0), len(times), x0.shape[1]))
    x = x0
    X[:, 0] = x
    for j, h in enumerate(np.diff(times)):
        when = times[j] if tau is None else times[j] + tau[:, j] * h
        g_dW = np.einsum("pdm,pm->pd", diffusion(times[j], x), dW[:, j])
        x = x + h * drift(when, x) + g_dW
        X[:, j + 1] = x
    return X


def standard_with_diffusion(
    drift: Any, diffusion: Any, x0: Array, times: Array, dW: Array
) -> Array:
    """The standard Euler-Maruyama scheme for dX = f dt + g dW."""
    return with_diffusion(drift, diffusion, x0, times, dW, None)


def standard(drift: Any, x0: Array, times: Array, dW: Array) -> Array:
    """The standard Euler-Maruyama scheme for dX = f dt + dW."""
    return solve(drift, x0, times, dW, np.zeros(dW.shape[:2]))
