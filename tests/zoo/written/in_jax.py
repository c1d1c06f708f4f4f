"""Solvers in JAX."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jax import random as jr

from .registry import correct, faulty


@correct("key=key drift=drift diffusion=diffusion x0=x0 ts=times")
def scan_euler(key, drift, diffusion, x0, ts):
    def body(x, inputs):
        t, dt, subkey = inputs
        dw = jnp.sqrt(dt) * jr.normal(subkey, jnp.shape(x))
        x = x + drift(x, t) * dt + diffusion(x, t) * dw
        return x, x

    _, xs = lax.scan(body, x0, (ts[:-1], jnp.diff(ts), jr.split(key, len(ts) - 1)))
    return jnp.concatenate([jnp.asarray(x0)[None], xs])


@correct("rng_key=key x=x0 drift_fn=drift sigma=sigma step_size=dt")
@partial(jax.jit, static_argnames="drift_fn")
def langevin_kernel(rng_key, x, drift_fn, sigma, step_size):
    eps = jr.normal(rng_key, x.shape)
    return x + step_size * drift_fn(x) + sigma * jnp.sqrt(step_size) * eps


@correct("f=drift g=diffusion y0=x0 t0=t0 t1=T num_steps=n rng=key")
def rollout(f, g, y0, t0, t1, num_steps, rng):
    dt = (t1 - t0) / num_steps
    ys = [y0]
    for i in range(num_steps):
        rng, step_rng = jr.split(rng)
        t, y = t0 + i * dt, ys[-1]
        matrix = g(t, y)
        noise = jr.normal(step_rng, (matrix.shape[1],))
        ys.append(y + f(t, y) * dt + jnp.sqrt(dt) * matrix @ noise)
    return jnp.linspace(t0, t1, num_steps + 1), jnp.stack(ys)


@faulty("drift=drift sigma=sigma x0=x0 dt=dt n_steps=n key=key", "noise")
def unrolled_sampler(drift, sigma, x0, dt, n_steps, key):
    """It never splits its key, so every step gets the same draw."""
    x = jnp.asarray(x0)
    path = [x]
    for _ in range(n_steps):
        x = x + dt * drift(x) + sigma * jnp.sqrt(dt) * jr.normal(key, x.shape)
        path.append(x)
    return jnp.array(path)


@faulty("key=key b=drift sigma=sigma x_init=x0 T=T N=n", "clock")
def scan_with_linspace(key, b, sigma, x_init, T, N):
    """It labels the states at dt, ..., T with N times that run from 0 to T."""
    dt = T / N
    dWs = jnp.sqrt(dt) * jr.normal(key, (N, *jnp.shape(x_init)))

    def step(x, dW):
        x_next = x + b(x) * dt + sigma * dW
        return x_next, x_next

    return jnp.linspace(0.0, T, N), lax.scan(step, x_init, dWs)[1]
