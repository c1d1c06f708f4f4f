"""NumPy solvers that advance many paths at once."""

from dataclasses import dataclass

import numpy as np

from .registry import correct, faulty

gen = np.random.default_rng(2718)


@dataclass
class Ensemble:
    times: np.ndarray
    paths: np.ndarray
    dt: float


@correct("mu=drift sigma=diffusion S0=x0 T=T n_steps=n n_paths=paths seed=seed")
def simulate_paths(mu, sigma, S0, T, n_steps, n_paths, seed=None):
    dt = T / n_steps
    Z = np.random.default_rng(seed).standard_normal((n_paths, n_steps))
    S = np.empty((n_paths, n_steps + 1))
    S[:, 0] = S0
    for j in range(n_steps):
        s = S[:, j]
        S[:, j + 1] = s + mu(s, j * dt) * dt + sigma(s, j * dt) * np.sqrt(dt) * Z[:, j]
    return S


@correct("drift=drift sigma=sigma x0=x0 T=T dt=dt n_sims=paths")
def monte_carlo(drift, sigma, x0, T=1.0, dt=0.01, n_sims=500):
    N = round(T / dt)
    X = np.ones((N + 1, n_sims)) * x0
    for i in range(N):
        X[i + 1] = X[i] + drift(X[i]) * dt + sigma * np.random.normal(0, np.sqrt(dt), n_sims)
    return np.linspace(0, N * dt, N + 1), X


@correct("a=drift b=diffusion db=ddiffusion X0=x0 T=T N=n M=paths")
def milstein_endpoints(a, b, db, X0, T, N, M):
    h = T / N
    X = X0 * np.ones(M)
    for n in range(N):
        t = n * h
        dW = np.sqrt(h) * gen.standard_normal(M)
        X = X + a(t, X) * h + b(t, X) * dW + 0.5 * b(t, X) * db(t, X) * (dW**2 - h)
    return X


@correct("particles=x0 velocity=drift sigma=sigma dt=dt n_steps=n rng=rng")
def evolve_cloud(particles, velocity, sigma, dt, n_steps, rng=None):
    """`particles` has the shape (n_particles, dim)."""
    rng = np.random.default_rng() if rng is None else rng
    cloud = np.array(particles, dtype=float)
    count, dim = cloud.shape
    for _ in range(n_steps):
        cloud += velocity(cloud) * dt + rng.normal(0.0, 1.0, (count, dim)) * sigma * np.sqrt(dt)
    return cloud


@correct("drift_fn=drift diffusion_fn=diffusion x0=x0 time_grid=times num_paths=paths rng=rng")
def sample_ensemble(drift_fn, diffusion_fn, x0, time_grid, num_paths, rng):
    """The diffusion has the shape (paths, d, m), and the result (paths, times, d)."""
    x = np.tile(x0, (num_paths, 1))
    frames = [x]
    for t, dt in zip(time_grid[:-1], np.diff(time_grid), strict=True):
        vol = diffusion_fn(x, t)
        dW = np.sqrt(dt) * rng.standard_normal((num_paths, vol.shape[-1]))
        x = x + drift_fn(x, t) * dt + np.einsum("pij,pj->pi", vol, dW)
        frames.append(x)
    return {"t": np.asarray(time_grid), "paths": np.stack(frames, axis=1)}


@correct(
    "f=drift g=diffusion x0=x0 t0=t0 t1=T dt=dt n_samples=paths seed=seed", calculus="stratonovich"
)
def euler_heun(f, g, x0, *, t0=0.0, t1=1.0, dt=0.01, n_samples=100, seed=42):
    rng = np.random.default_rng(seed)
    times = t0 + dt * np.arange(round((t1 - t0) / dt) + 1)
    paths = np.full((times.size, n_samples), x0, dtype=float)
    for k, t in enumerate(times[:-1]):
        x = paths[k]
        dB = rng.normal(scale=np.sqrt(dt), size=n_samples)
        g0 = g(x, t)
        paths[k + 1] = x + f(x, t) * dt + (g0 + g(x + g0 * dB, t)) * dB / 2
    return Ensemble(times, paths, dt)


@correct("f=drift s=sigma x0=x0 dt=dt m=n n=paths", bind={"s": "sigma", "m": "n", "n": "paths"})
def sim(f, s, x0, dt, m, n):
    x = np.zeros((n, m + 1))
    x[:, 0] = x0
    for j in range(m):
        x[:, j + 1] = x[:, j] + f(x[:, j]) * dt + s * dt**0.5 * np.random.randn(n)
    return x


@correct("drift=drift sigma=sigma x0=x0 dt=dt Z=normals", strong_order=1)
def paths_from_shocks(drift, sigma, x0, dt, Z):
    """Z holds standard normal draws, with a row for each path and a column for each step."""
    out = np.empty_like(Z)
    x = np.zeros(Z.shape[0]) + x0
    for j in range(Z.shape[1]):
        x = x + drift(x) * dt + sigma * np.sqrt(dt) * Z[:, j]
        out[:, j] = x
    return out


@correct("X=x0 t=t0 dt=dt f=drift g=diffusion")
def forward_step(X, t, dt, f, g):
    """The noise schedule g depends on the time alone."""
    return X + f(X, t) * dt + g(t) * np.sqrt(dt) * gen.normal(size=X.shape)


@faulty("mu=drift sigma=diffusion x0=x0 T=T N=n n_paths=paths", "noise")
def scenarios(mu, sigma, x0, T, N, n_paths):
    """One draw a step is shared by all paths."""
    dt = T / N
    dW = np.sqrt(dt) * np.random.randn(N)
    X = np.full((n_paths, N + 1), x0, dtype=float)
    for i in range(N):
        X[:, i + 1] = X[:, i] + mu(X[:, i]) * dt + sigma(X[:, i]) * dW[i]
    return X


@faulty("drift=drift sigma=sigma x0=x0 T=T dt=dt n_traj=paths rng=rng", "clock")
def final_positions(drift, sigma, x0, T, dt, n_traj, rng):
    """It steps from every point of the grid, the last included, which is a step too many."""
    x = np.full(n_traj, x0, dtype=float)
    for t in np.linspace(0, T, round(T / dt) + 1):
        x = x + drift(x, t) * dt + sigma * np.sqrt(dt) * rng.standard_normal(n_traj)
    return x


@faulty("f=drift g=diffusion dg=ddiffusion x0=x0 dt=dt dW=dW", "step", strong_order=1)
def milstein_batch(f, g, dg, x0, dt, dW):
    """Milstein's correction has dW**2 in place of dW**2 - dt."""
    n_steps, n_paths = dW.shape
    X = np.zeros((n_steps + 1, n_paths))
    X[0] = x0
    for n in range(n_steps):
        x = X[n]
        X[n + 1] = x + f(x) * dt + g(x) * dW[n] + 0.5 * g(x) * dg(x) * dW[n] ** 2
    return X


@faulty("x=x0 drift=drift sigma=sigma dt=dt dw=dW", "step")
def advance_walkers(x, drift, sigma, dt, dw):
    """The increment is multiplied by sigma squared."""
    return x + drift(x) * dt + sigma**2 * dw
