"""Correct solvers that come by their tau or their noise in unusual ways."""

import random

import numpy as np
from scipy import fft, special

from tests.zoo import unseedable
from tests.zoo.paper.parts import (
    even_march,
    randomised,
    step_size,
)
from tests.zoo.paper.registry import correct


@correct(blind="ordinary")
def tau_from_fresh_entropy(drift, x0, times, dW):
    """Cannot be seeded: two calls on the same noise differ."""
    return randomised(drift, x0, times, dW, unseedable().random(dW.shape[:2]))


@correct(per_path=True, blind="ordinary")
def standard_library_lists(drift, x0, n):
    """Steps one path through Python lists, drawing from the global `random`."""
    states = [x0.tolist()]
    for j in range(n):
        slope = drift(random.uniform(j, j + 1) / n, np.array(states[-1]))
        pairs = zip(states[-1], slope, strict=True)
        states.append([random.gauss(x + f / n, n**-0.5) for x, f in pairs])
    return np.array(states)


@correct(blind="ordinary")
def tau_from_a_float32_mantissa(drift, x0, n, dW):
    """Fills the mantissa of a float32 in [1, 2) with 23 bits; returns the end states."""
    bits = np.random.randint(2**23, size=(len(x0), n), dtype=np.uint32)
    tau = (bits | 0x3F800000).view(np.float32).astype(float) - 1
    return randomised(drift, x0, np.arange(n + 1) / n, dW, tau)[:, -1]


@correct(blind="ordinary")
def tau_rotated_by_the_noise(drift, x0, times, dW, rng):
    """Shifts fresh uniforms by the noise modulo 1, which keeps them independent of it."""
    tau = (rng.random(dW.shape[:2]) + special.ndtr(dW[..., 0] / np.sqrt(step_size(times)))) % 1
    return randomised(drift, x0, times, dW, tau)


@correct(blind="ordinary")
def noise_by_backward_bridges(drift, x0, times, rng):
    """Draws the Brownian end point first and bridges back; tau is exp(-exponential)."""
    n, h = times.size - 1, step_size(times)
    w = np.zeros((n + 1, *x0.shape))
    w[n] = rng.normal(0, np.sqrt(n * h), x0.shape)
    for j in range(n - 1, 0, -1):
        w[j] = rng.normal(w[j + 1] * j / (j + 1), np.sqrt(h * j / (j + 1)))
    tau = np.exp(-rng.exponential(size=(len(x0), n)))
    return randomised(drift, x0, times, np.diff(w, axis=0).swapaxes(0, 1), tau)


@correct(blind="ordinary")
def draws_from_a_cosine_transform(drift, x0, times, seed):
    """Rotates one Gaussian array over paths, steps and coordinates into noise and tau."""
    source = np.random.Generator(np.random.Philox(seed))
    z = fft.dctn(source.normal(size=(len(x0), times.size - 1, x0.shape[1] + 1)), norm="ortho")
    dW = np.sqrt(step_size(times)) * z[..., 1:]
    return randomised(drift, x0, times, dW, special.ndtr(z[..., 0]))[:, -1]


@correct(dim=1, blind="ordinary")
def scalar_noise_from_a_signed_chi(drift, x0, times, tau):
    """Knows one dimension; its normals are roots of gamma draws with a random sign."""
    size = np.sqrt(np.random.gamma(0.5, 2 * step_size(times), tau.shape))
    dW = size * np.random.choice([-1.0, 1.0], tau.shape)
    return np.asfortranarray(randomised(drift, x0, times, dW[..., None], tau))


@correct(blind="adversarial")
def shuffled_uneven_chunks_with_spawned_generators(drift, x0, times, dW, seed):
    """Paths are dealt at random to three chunks, and the answer is in Fortran order."""
    dealer, *workers = map(np.random.Philox, np.random.SeedSequence(seed).spawn(4))
    owner = np.random.Generator(dealer).choice(3, size=len(x0), p=[0.6, 0.3, 0.1])
    out = np.empty((len(x0), len(times), x0.shape[1]), order="F")
    for k, worker in enumerate(workers):
        rows = np.flatnonzero(owner == k)
        if rows.size:
            tau = np.random.Generator(worker).random((rows.size, len(times) - 1))
            out[rows] = even_march(drift, x0[rows], times, dW[rows], tau)
    return out


@correct(blind="adversarial")
def tau_as_a_one_time_pad_over_noise_and_history(drift, x0, times, dW, rng):
    """A fresh uniform added mod 1 makes tau independent of whatever it is added to."""
    tau = np.cumsum(rng.random(dW.shape[:2]) + np.sin(dW[..., 0] + x0[:, :1]), axis=1) % 1
    return even_march(drift, x0, times, dW, tau)


@correct(blind="adversarial")
def tau_and_noise_from_independent_parts_of_one_gaussian(drift, x0, times, rng):
    """The sum of two normals gives the noise, and their difference gives tau."""
    a, b = rng.standard_normal((2, len(x0), len(times) - 1, x0.shape[1]))
    tau = special.ndtr((a - b)[..., 0] / np.sqrt(2))
    return even_march(drift, x0, times, (a + b) * np.sqrt(step_size(times) / 2), tau)


@correct(per_path=True, blind="adversarial")
def single_path_lists_with_tau_as_a_squared_maximum(drift, x0, times, dW, seed):
    """The larger of two uniforms, squared, is uniform; the answer is nested lists."""
    source, h, states = random.Random(int(seed)), step_size(times), [x0.tolist()]
    for t, noise in zip(times[:-1], dW, strict=True):
        x = np.array(states[-1])
        tau = max(source.random(), source.random()) ** 2
        states.append((x + noise + h * drift(t + tau * h, x)).tolist())
    return states


@correct(blind="adversarial")
def brownian_bridge_pinned_to_an_end_point_drawn_first(drift, x0, times, rng):
    """The noise is a bridge plus an independent end point, and tau a ratio of exponentials."""
    paths, n, d = len(x0), len(times) - 1, x0.shape[1]
    end = rng.standard_normal((paths, 1, d)) * np.sqrt(times[-1] - times[0])
    free = rng.standard_normal((paths, n, d)) * np.sqrt(step_size(times))
    a, b = rng.standard_exponential((2, paths, n))
    return even_march(
        drift, x0, times, free - free.mean(axis=1, keepdims=True) + end / n, a / (a + b)
    )


@correct(claim="euler", blind="adversarial")
def euler_with_noise_rotated_over_paths_steps_and_coordinates(drift, x0, times, rng):
    """An orthogonal cosine transform of white noise is white noise."""
    z = fft.dctn(rng.standard_normal((len(x0), len(times) - 1, x0.shape[1])), norm="ortho")
    return even_march(drift, x0, times, z * np.sqrt(step_size(times)), np.zeros(z.shape[:2]))


@correct(blind="adversarial")
def tau_from_additive_lagged_fibonacci_along_each_path(drift, x0, times, dW, rng):
    """Each tau is the sum, mod 1, of those 24 and 55 steps before it. glibc's rand() is alike.

    Any two are independent, so the quadrature error has exactly the scheme's mean and variance.
    Where f depends on x too, `tests/test_long_runs.py` finds a strong error of 0.030 for both.
    """
    tau = rng.random(dW.shape[:2])
    for j in range(55, tau.shape[1]):
        tau[:, j] = (tau[:, j - 24] + tau[:, j - 55]) % 1
    return even_march(drift, x0, times, dW, tau)
