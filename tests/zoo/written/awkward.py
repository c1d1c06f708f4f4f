"""Solvers of kinds that are easily misread or misjudged."""

import numpy as np

from .registry import correct, faulty


def kick(h):
    return h**0.5 * np.random.randn()


@correct("f=drift g=diffusion x0=x0 dt=dt n=n")
def n_samples_of_a_path(f, g, x0, dt, n):
    """It states no end time, so its n points are all that it promises."""
    X = [x0]
    while len(X) < n:
        X.append(X[-1] + f(X[-1]) * dt + g(X[-1]) * kick(dt))
    return X


@correct("f=drift g=diffusion x=x0 t=t0 dt=dt dW=dW")
def move_of_one_step(f, g, x, t, dt, dW):
    return f(t, x) * dt + g(t, x) @ dW


@correct("f=drift g=diffusion x0=x0 times=times d=d m=m rng=rng")
def told_its_sizes(f, g, x0, times, d, m, rng):
    X = np.broadcast_to(x0, (len(times), d)).copy()
    for j, h in enumerate(np.diff(times)):
        X[j + 1] = X[j] + h * f(X[j]) + g(X[j]) @ rng.normal(0, h**0.5, m)
    return X


@correct("f=drift g=diffusion x0=x0 times=times dW=dW")
def increments_counted_from_one(f, g, x0, times, dW):
    """Row j of dW leads up to times[j], so row 0 is spare."""
    X = [x0]
    for j in range(1, len(times)):
        t, x = times[j - 1], X[-1]
        X.append(x + (times[j] - t) * f(t, x) + g(t, x) @ dW[j])
    return np.array(X)


@correct("f=drift g=diffusion x0=x0 T=T N=n")
def rows_of_time_and_state(f, g, x0, T, N):
    h, rows = T / N, [(0.0, float(x0))]
    for j in range(N):
        t, x = rows[-1]
        rows.append(((j + 1) * h, x + f(t, x) * h + g(t, x) * kick(h)))
    return rows


@correct("f=drift g=diffusion x0=x0 T=T N=n")
def hands_on_parameters(f, g, x0, T, N, theta=0.5, extra=()):
    x, h, extra = float(x0), T / N, np.array(extra)
    for _ in range(N):
        x += f(x, theta, extra) * h + g(x, theta, extra) * kick(h)
    return x


@correct("f=drift g=diffusion x0=x0 saved=times rng=rng", bind={"mesh": "times", "saved": "times"})
def saves_part_of_its_grid(f, g, x0, mesh, saved, rng):
    X = [x0]
    for t, h in zip(mesh, np.diff(mesh), strict=False):
        noise = g(t, X[-1]) * rng.normal(0, h**0.5, len(x0))
        X.append(X[-1] + h * f(t, X[-1]) + noise)
    return np.array(X)[np.isin(mesh, saved)]


@faulty("f=drift g=diffusion x0=x0 T=T N=n", "step", "passes to f is not the time")
def index_for_time(f, g, x0, T, N):
    h, X = T / N, [float(x0)]
    for j in range(N):
        X.append(X[j] + f(X[j], j) * h + g(X[j], j) * kick(h))
    return X


@faulty("f=drift g=diffusion x0=x0 T=T N=n", "step", "passes to g is the same in every step")
def diffusion_of_the_first_time(f, g, x0, T, N):
    h, X = T / N, [float(x0)]
    for j in range(N):
        X.append(X[j] + f(X[j], j * h) * h + g(X[j], 0.0) * kick(h))
    return X
