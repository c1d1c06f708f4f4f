"""Solvers of one equation, one path a call: plain Python, NumPy and Numba."""

import math
import random

import numpy as np

from .registry import correct, faulty

try:
    from numba import njit
except ImportError:

    def njit(function):
        return function


@correct("a=drift b=diffusion y0=x0 T=T N=n")
def euler_maruyama(a, b, y0, T, N):
    dt = T / N
    t = np.linspace(0, T, N + 1)
    Y = np.zeros(N + 1)
    Y[0] = y0
    for i in range(1, N + 1):
        dW = np.random.normal(loc=0.0, scale=np.sqrt(dt))
        Y[i] = Y[i - 1] + a(Y[i - 1], t[i - 1]) * dt + b(Y[i - 1], t[i - 1]) * dW
    return t, Y


@correct("force=drift sigma=sigma x_init=x0 dt=dt nsteps=n")
def wander(force, sigma, x_init, dt=0.01, nsteps=1000):
    trajectory = [x_init]
    while len(trajectory) <= nsteps:
        here = trajectory[-1]
        trajectory.append(here + force(here) * dt + random.gauss(0, sigma * math.sqrt(dt)))
    return trajectory


@correct("mu=drift sigma=diffusion x0=x0 t_start=t0 t_end=T h=dt seed=seed")
def terminal_value(mu, sigma, x0, t_start, t_end, h, seed=None):
    source = random.Random(seed)
    x = float(x0)
    for k in range(round((t_end - t_start) / h)):
        t = t_start + k * h
        x += mu(t, x) * h + sigma(t, x) * math.sqrt(h) * source.normalvariate(0.0, 1.0)
    return x


@correct("a=drift b=diffusion b_prime=ddiffusion X0=x0 dt=dt dB=dW", strong_order=1)
def milstein_path(a, b, b_prime, X0, dt, dB):
    """Return X_1, ..., X_N for the Brownian increments dB."""
    Xmil = np.empty(len(dB))
    Xtemp = float(X0)
    for j, Winc in enumerate(dB):
        Xtemp += dt * a(Xtemp) + b(Xtemp) * (Winc + 0.5 * b_prime(Xtemp) * (Winc**2 - dt))
        Xmil[j] = Xtemp
    return Xmil


@correct("f=drift g=diffusion y=x0 t=t0 h=dt dw=dW", strong_order=1, noise="scalar")
def runge_kutta_step(f, g, y, t, h, dw):
    """Milstein's step, with a difference in place of the derivative."""
    root = h**0.5
    predicted = y + f(y, t) * h
    spread = g(y, t)
    support = predicted + spread * root
    return predicted + spread * dw + (g(support, t) - spread) * (dw * dw - h) / (2 * root)


@correct("drift=drift vol=diffusion S0=x0 T=T steps=n rng=rng", weak_order=2, noise="scalar")
def platen_weak(drift, vol, S0, T, steps, rng):
    delta = T / steps
    sq = math.sqrt(delta)
    S = np.full(steps + 1, S0, dtype=float)
    for n in range(steps):
        w = sq * rng.standard_normal()
        a, b = drift(S[n]), vol(S[n])
        centre = S[n] + a * delta
        up, down = vol(centre + b * sq), vol(centre - b * sq)
        S[n + 1] = (
            S[n]
            + 0.5 * (drift(centre + b * w) + a) * delta
            + 0.25 * (up + down + 2 * b) * w
            + 0.25 * (up - down) * (w * w - delta) / sq
        )
    return S


@correct("x=x0 f=drift dfdx=ddrift sigma=sigma dt=dt z=normals")
def backward_euler_step(x, f, dfdx, sigma, dt, z):
    rhs = x + sigma * math.sqrt(dt) * z
    guess = rhs
    for _ in range(50):
        update = (guess - dt * f(guess) - rhs) / (1.0 - dt * dfdx(guess))
        guess = guess - update
        if math.fabs(update) < 1e-15:
            break
    return guess


@correct("f=drift sigma=sigma x0=x0 dt=dt n=n")
@njit
def compiled_euler(f, sigma, x0, dt, n):
    out = np.empty(n + 1)
    out[0] = x0
    kick = sigma * np.sqrt(dt)
    for i in range(n):
        out[i + 1] = out[i] + dt * f(out[i]) + kick * np.random.randn()
    return out


@correct(
    "F=drift G=diffusion u=x0 L=T K=n",
    bind={"F": "drift", "G": "diffusion", "u": "x0", "L": "T", "K": "n"},
)
def exercise_4b(F, G, u, L, K):
    k = L / K
    us = [u]
    for j in range(K):
        u = u + k * F(j * k, u) + G(j * k, u) * random.gauss(0, 1) * k**0.5
        us.append(u)
    return us


@correct("drift_func=drift noise_std=sigma initial_value=x0 t=times")
def simulate_on_grid(drift_func, noise_std, initial_value, t):
    x = np.zeros(len(t))
    x[0] = initial_value
    for i, gap in enumerate(np.diff(t)):
        x[i + 1] = x[i] + drift_func(x[i], t[i]) * gap
        x[i + 1] += noise_std * np.sqrt(gap) * np.random.standard_normal()
    return {"time": t, "x": x}


@faulty("f=drift sigma=sigma x0=x0 T=T n_steps=n", "noise")
def noisy_ode(f, sigma, x0, T, n_steps):
    """Its increments have the standard deviation dt, not sqrt(dt)."""
    dt = T / n_steps
    increments = np.random.normal(0, dt, n_steps)
    xs = [x0]
    for dw in increments:
        xs.append(xs[-1] + f(xs[-1]) * dt + sigma * dw)
    return np.array(xs)


@faulty("mu=drift sigma=diffusion X0=x0 T=T N=n", "clock")
def sample_path(mu, sigma, X0, T, N):
    """It fills N points with steps of T / N, so it stops one step before T."""
    dt = T / N
    X = np.zeros(N)
    X[0] = X0
    for i in range(N - 1):
        shock = np.sqrt(dt) * np.random.randn()
        X[i + 1] = X[i] + mu(X[i], i * dt) * dt + sigma(X[i], i * dt) * shock
    return X


@faulty("drift=drift sigma=sigma x0=x0 t_max=T dt=dt", "clock")
def run_until(drift, sigma, x0, t_max, dt):
    """It floors t_max / dt, and so loses a step where the quotient is just short of an integer."""
    values = [x0]
    for _ in range(int(t_max / dt)):
        x = values[-1]
        values.append(x + drift(x) * dt + sigma * math.sqrt(dt) * random.gauss(0.0, 1.0))
    return values


@faulty("x=x0 mu=drift sigma=diffusion sigma_x=ddiffusion dt=dt dW=dW", "step", strong_order=1)
def milstein_update(x, mu, sigma, sigma_x, dt, dW):
    """Milstein's correction lacks its factor 1/2."""
    return x + mu(x) * dt + sigma(x) * dW + sigma(x) * sigma_x(x) * (dW**2 - dt)


@faulty("drift=drift sigma=sigma x0=x0 dt=dt num_steps=n", "noise")
@njit
def fast_langevin(drift, sigma, x0, dt, num_steps):
    """It draws with rand, which is uniform, in place of randn."""
    traj = np.zeros(num_steps + 1)
    traj[0] = x0
    for k in range(num_steps):
        traj[k + 1] = traj[k] + drift(traj[k]) * dt + sigma * math.sqrt(dt) * np.random.rand()
    return traj
