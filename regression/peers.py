"""The same scheme, drift and inputs in each library's best ordinary use.

Each function takes (f, x0, times, dW, tau), prepares what it may, and returns a function that
gives the states, (paths, n + 1, 1). The libraries have no randomised scheme, so their Euler gets a
drift that looks up the step's tau. With tau = None it is their standard Euler, which computes the
terms in t once for all paths.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
import pytest

import randem
from randem import scheme

Run = Callable[[], Any]


def _formula(xp: Any, f: Any) -> Any:
    """The drift as one would write it: the terms in t alone are not computed for each path."""
    free = ~f.xi.any(axis=1)
    a, omega, b, xi = (
        xp.asarray(np.array(v))
        for v in (f.amplitude[free], f.omega[free], f.amplitude[~free], f.xi[~free].T)
    )
    return lambda t, x: xp.cos(t[..., None] * omega) @ a + xp.cos(x @ xi) @ b


def _jax() -> Any:
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    return jax


def built_in(f, x0, times, dW, tau) -> Run:
    return lambda: randem.solve(f, x0, times, dW, tau)


def numpy_loop(f, x0, times, dW, tau) -> Run:
    return lambda: scheme.randomised_euler(_formula(np, f), x0, times, dW, tau)


def numba_loop(f, x0, times, dW, tau) -> Run:
    @numba.njit(parallel=True, fastmath=True)
    def loop(a, omega, xi, x0, times, dW, tau):
        X = np.empty((len(x0), len(times), 1))
        for p in numba.prange(len(x0)):
            X[p, 0, 0] = x = x0[p, 0]
            for j in range(len(times) - 1):
                h, value = times[j + 1] - times[j], 0.0
                for k in range(len(a)):
                    value += a[k] * np.cos(omega[k] * (times[j] + tau[p, j] * h) + xi[k] * x)
                X[p, j + 1, 0] = x = x + h * value + dW[p, j, 0]
        return X

    return lambda: loop(f.amplitude[:, 0].copy(), f.omega, f.xi[:, 0].copy(), x0, times, dW, tau)


def jax_scan(f, x0, times, dW, tau) -> Run:
    jax = _jax()
    drift, h = _formula(jax.numpy, f), times[1] - times[0]

    def step(x, given):
        t, kick, offset = given
        x = x + h * drift(t + offset * h, x) + kick
        return x, x

    @jax.jit
    def run(x0, dW, tau):
        _, states = jax.lax.scan(step, x0, (times[:-1], dW.swapaxes(0, 1), tau.T))
        return jax.numpy.concatenate([x0[None], states]).swapaxes(0, 1)

    inputs = jax.device_put((x0, dW, tau))
    return lambda: run(*inputs).block_until_ready()


def diffrax_euler(f, x0, times, dW, tau) -> Run:
    jax, dx = _jax(), pytest.importorskip("diffrax")
    drift, h = _formula(jax.numpy, f), times[1] - times[0]

    @jax.jit
    def run(x0, kicks, offsets):
        def field(t, x, _):  # the given noise as a forcing, which is cheaper than a control term
            j = jax.numpy.round(t / h).astype(int)
            return drift(t if tau is None else t + offsets[j] * h, x) + kicks[j] / h

        at = dx.SaveAt(t0=True, steps=True)
        return dx.diffeqsolve(
            dx.ODETerm(field), dx.Euler(), 0, 1, h, x0, saveat=at, max_steps=len(kicks)
        ).ys.swapaxes(0, 1)

    inputs = jax.device_put((x0, dW.swapaxes(0, 1), None if tau is None else tau.T))
    return lambda: run(*inputs).block_until_ready()


def torchsde_euler(f, x0, times, dW, tau) -> Run:
    torch = pytest.importorskip("torch")
    torchsde = pytest.importorskip("torchsde")
    drift, h = _formula(torch, f), times[1] - times[0]
    offsets = None if tau is None else torch.tensor(tau.T * h).contiguous()
    x, ts, kicks = torch.tensor(x0), torch.tensor(times), torch.tensor(dW)

    def field(t, x):
        return drift(t if tau is None else t + offsets[round(float(t) / h)], x)

    def brownian(start, end):  # h is a power of two, so every step ends on the grid
        return kicks[:, round(float(start) / h)]

    brownian.shape, brownian.levy_area_approximation = x.shape, "none"
    sde = SimpleNamespace(
        f=field, g=lambda t, x: torch.ones_like(x), noise_type="diagonal", sde_type="ito"
    )
    return lambda: torchsde.sdeint(sde, x, ts, brownian, "euler", h).transpose(0, 1).numpy()


def sdeint_euler(f, x0, times, dW, tau) -> Run:
    sdeint, drift, one = pytest.importorskip("sdeint"), _formula(np, f), np.eye(1)
    h = times[1] - times[0]

    def path(start, kicks, offsets):
        def field(x, t):
            return drift(t + offsets[round(t / h)], x)

        return sdeint.itoEuler(field, lambda x, t: one, start, times, dW=kicks)

    return lambda: list(map(path, x0, dW, tau * h))


ALL = (built_in, numpy_loop, numba_loop, jax_scan, diffrax_euler, torchsde_euler, sdeint_euler)
