"""NumPy solvers of a system, one path a call."""

from dataclasses import dataclass

import numpy as np

from .registry import correct, faulty

_RNG = np.random.default_rng()


@dataclass
class Solution:
    t: np.ndarray
    y: np.ndarray


@correct("f=drift G=diffusion y0=x0 tspan=times dW=dW")
def ito_euler(f, G, y0, tspan, dW):
    """G(y, t) is a (d, m) matrix, and dW has the shape (len(tspan) - 1, m)."""
    y = np.zeros((len(tspan), len(y0)))
    y[0] = y0
    for n in range(len(tspan) - 1):
        h = tspan[n + 1] - tspan[n]
        y[n + 1] = y[n] + f(y[n], tspan[n]) * h + G(y[n], tspan[n]).dot(dW[n, :])
    return y


@correct("fun=drift diffusion=diffusion t_span=span y0=x0 n_steps=n seed=seed")
def solve_sde(fun, diffusion, t_span, y0, n_steps=100, seed=None):
    """As in solve_ivp, y has one row for each variable."""
    rng = np.random.default_rng(seed)
    t0, tf = t_span
    t, h = np.linspace(t0, tf, n_steps + 1, retstep=True)
    columns = [np.atleast_1d(y0).astype(float)]
    for now in t[:-1]:
        y = columns[-1]
        B = np.atleast_2d(diffusion(now, y))
        columns.append(y + h * fun(now, y) + B @ rng.normal(0, np.sqrt(h), B.shape[1]))
    return Solution(t=t, y=np.column_stack(columns))


@correct("state=x0 t=t0 dt=dt drift=drift diffusion=diffusion dW=dW", calculus="stratonovich")
def heun_step(state, t, dt, drift, diffusion, dW):
    f0, g0 = drift(state, t), diffusion(state, t)
    trial = state + f0 * dt + g0 @ dW
    f1, g1 = drift(trial, t + dt), diffusion(trial, t + dt)
    return state + 0.5 * (f0 + f1) * dt + 0.5 * (g0 + g1) @ dW


@correct("b=drift sigma=sigma x0=x0 h=dt n_iter=n")
def tamed_euler(b, sigma, x0, h, n_iter):
    x = np.array(x0, dtype=float)
    chain = []
    for _ in range(n_iter):
        push = b(x)
        x = x + h * push / (1 + h * np.linalg.norm(push))
        x = x + sigma * np.sqrt(h) * _RNG.standard_normal(x.shape)
        chain.append(x)
    return np.array(chain)


@correct("f=drift g=diffusion u0=x0 ts=times rng=rng", weak_order=2, noise="additive")
def sra1(f, g, u0, ts, rng):
    """Roessler's SRA1 for du = f(t, u) dt + g(t) dW, with one Brownian motion a coordinate."""
    u = np.asarray(u0, dtype=float)
    us = [u]
    for i in range(len(ts) - 1):
        t, h = ts[i], ts[i + 1] - ts[i]
        dW, dZ = np.sqrt(h) * rng.standard_normal((2, *u.shape))
        chi = (dW + dZ / np.sqrt(3)) / 2
        k1 = f(t, u)
        k2 = f(t + 0.75 * h, u + 0.75 * h * k1 + 1.5 * chi * g(t + h))
        u = u + h * (k1 + 2 * k2) / 3 + g(t + h) * (dW - chi) + g(t) * chi
        us.append(u)
    return np.stack(us)


@correct("f=drift g=diffusion x0=x0 T=T dt=dt rng=rng", bind={"theta": 0.5})
def theta_method(f, g, x0, T, dt, theta, rng):
    n = round(T / dt)
    times = dt * np.arange(n + 1)
    X = np.empty((n + 1, np.size(x0)))
    X[0] = x0
    for k in range(n):
        dW = rng.normal(scale=np.sqrt(dt), size=X.shape[1])
        known = X[k] + (1 - theta) * dt * f(X[k], times[k]) + g(X[k], times[k]) * dW
        new = known
        for _ in range(100):
            old, new = new, known + theta * dt * f(new, times[k + 1])
            if np.max(np.abs(new - old)) < 1e-14:
                break
        X[k + 1] = new
    return X, times


@correct("pos=x0 drift_fn=drift sigma=sigma delta_t=dt")
def move(pos, drift_fn, sigma, delta_t):
    jitter = np.random.randn(*np.shape(pos))
    return pos + delta_t * drift_fn(pos) + sigma * delta_t**0.5 * jitter


@correct("rhs=drift sigma=sigma z0=x0 t_final=T dt=dt random_state=seed")
def integrate_network(rhs, sigma, z0, t_final, dt=1e-3, random_state=None):
    rs = np.random.RandomState(random_state)
    nt = round(t_final / dt)
    z = np.zeros((len(z0), nt + 1))
    z[:, 0] = z0
    for i in range(nt):
        z[:, i + 1] = z[:, i] + dt * rhs(z[:, i], i * dt) + sigma * np.sqrt(dt) * rs.randn(len(z0))
    return z


@correct("f=drift sigma=sigma x=x0 dt=dt xi=normals", strong_order=1, weak_order=2)
def predictor_corrector(f, sigma, x, dt, xi):
    kick = sigma * np.sqrt(dt) * xi
    slope = f(x)
    return x + dt * (slope + f(x + dt * slope + kick)) / 2 + kick


@faulty("drift=drift sigma=sigma x0=x0 dt=dt steps=n", "noise")
def simulate_system(drift, sigma, x0, dt, steps):
    """One draw a step is shared by all coordinates."""
    history = np.zeros((steps + 1, len(x0)))
    history[0, :] = x0
    for i in range(steps):
        x = history[i, :]
        history[i + 1, :] = x + drift(x) * dt + sigma * np.sqrt(dt) * _RNG.normal()
    return history


@faulty("f=drift g=diffusion x=x0 t=t0 dt=dt dW=dW", "step", says="dW=normals")
def em_step(f, g, x, t, dt, dW):
    """It scales dW, which is an increment already, by sqrt(dt) again."""
    return x + f(t, x) * dt + np.sqrt(dt) * np.matmul(g(t, x), dW)


@faulty("drift=drift diffusion=diffusion x0=x0 t0=t0 dt=dt N=n rng=rng", "step")
def forced_system(drift, diffusion, x0, t0, dt, N, rng):
    """It never advances t, so every step takes its coefficients at the first time."""
    t, x = t0, np.array(x0, dtype=float)
    states = [x]
    for _ in range(N):
        x = x + drift(x, t) * dt + diffusion(x, t) * rng.normal(0, np.sqrt(dt), x.shape)
        states.append(x)
    return np.array(states)


@faulty("f=drift sigma=sigma y0=x0 t_end=T n=n seed=seed", "clock")
def trajectory(f, sigma, y0, t_end, n, seed=0):
    """It returns the state after each step beside the time before it."""
    np.random.seed(seed)
    h = t_end / n
    y = np.asarray(y0, dtype=float)
    ts, ys = [], []
    for i in range(n):
        y = y + h * f(y) + sigma * np.sqrt(h) * np.random.normal(size=y.shape)
        ts.append(i * h)
        ys.append(y)
    return np.array(ts), np.array(ys)
