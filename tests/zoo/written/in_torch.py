"""Solvers in torch."""

import math

import torch

from .registry import correct, faulty


@correct("drift=drift diffusion=diffusion x=x0 ts=times")
@torch.no_grad()
def euler_sampler(drift, diffusion, x, ts):
    """x has the shape (batch, dim), and the result (batch, len(ts), dim)."""
    xs = [x.clone()]
    for i in range(len(ts) - 1):
        h = ts[i + 1] - ts[i]
        x = x + drift(x, ts[i]) * h + diffusion(x, ts[i]) * torch.sqrt(h) * torch.randn_like(x)
        xs.append(x)
    return torch.stack(xs, dim=1)


@correct("f=drift g=diffusion y0=x0 T=T steps=n generator=generator")
def integrate_latent(f, g, y0, T=1.0, steps=50, generator=None, device="cpu"):
    """g(t, y) has the shape (batch, state, brownian)."""
    dt = T / steps
    y = y0.to(device)
    for k in range(steps):
        G = g(k * dt, y)
        eps = torch.randn(G.size(0), G.size(2), 1, generator=generator, dtype=y.dtype)
        y = y + f(k * dt, y) * dt + math.sqrt(dt) * torch.bmm(G, eps.to(device)).squeeze(-1)
    return y


@correct("x_t=x0 t=t0 dt=dt drift_fn=drift sigma=sigma")
def diffuse_once(x_t, t, dt, drift_fn, sigma=1.0):
    mean = x_t + drift_fn(x_t, t) * dt
    return mean + sigma * dt**0.5 * torch.randn_like(x_t)


@faulty("drift=drift sigma=sigma x0=x0 dt=dt n_steps=n", "step")
def particle_flow(drift, sigma, x0, dt, n_steps):
    """The drift is not multiplied by dt."""
    traj = torch.empty(n_steps + 1, *x0.shape, dtype=x0.dtype)
    traj[0] = x0
    for i in range(n_steps):
        traj[i + 1] = traj[i] + drift(traj[i]) + sigma * math.sqrt(dt) * torch.randn_like(x0)
    return traj


@faulty("f=drift g=diffusion z=x0 dt=dt dW=dW", "step", calculus="stratonovich")
def stratonovich_step(f, g, z, dt, dW):
    """Heun's predictor leaves out the noise, so it solves the equation in Itô's sense."""
    z_hat = torch.add(z, f(z) * dt)
    return z + 0.5 * (f(z) + f(z_hat)) * dt + 0.5 * torch.mul(g(z) + g(z_hat), dW)
