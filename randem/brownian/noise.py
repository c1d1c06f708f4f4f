"""Brownian increments, (paths, n, d), that can be coarsened and refined, and random streams."""

import zlib

import numpy as np

from randem.arrays import Array


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for one block of work.

    It depends on the seed and the labels alone, so no result depends on the order of the work.
    """
    key = [zlib.crc32(str(label).encode()) for label in labels]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def increments(times: Array, paths: int, d: int, rng: np.random.Generator) -> Array:
    """Independent increments of a d-dimensional Brownian motion on this grid, (paths, n, d)."""
    dW = rng.standard_normal((paths, len(times) - 1, d))
    dW *= np.sqrt(np.diff(times))[:, None]
    return dW


def path(dW: Array) -> Array:
    """The Brownian motion itself, (paths, n + 1, d), from zero."""
    return np.cumulative_sum(dW, axis=1, include_initial=True)


def coarsen(dW: Array, factor: int) -> Array:
    """The same paths on a grid with `factor` times fewer steps."""
    paths, n, d = dW.shape
    return np.einsum("pnmd->pnd", dW.reshape(paths, n // factor, factor, d))


def refine(dW: Array, h: float, factor: int, rng: np.random.Generator) -> Array:
    """The same paths with each step of size `h` split in `factor`, by Brownian bridges.

    Independent increments have the law of a bridge once the excess of their sum over dW is taken
    off evenly. On an uneven grid, `h` is a column: for each fine step, the size of its whole step.
    """
    paths, n, d = dW.shape
    fine = rng.standard_normal((paths, n * factor, d))
    fine *= np.sqrt(h / factor)
    excess = (coarsen(fine, factor) - dW) / factor
    by_coarse_step = fine.reshape(paths, n, factor, d)  # a view
    by_coarse_step -= excess[:, :, None]
    return fine


def bridge(dW: Array, times: Array, rng: np.random.Generator) -> Array:
    """The increments of each step on this grid, (paths, n, d).

    `dW` is either those already, or their sum, (paths, 1, d). Then a Brownian bridge is drawn.
    """
    paths, steps, d = dW.shape
    if steps == len(times) - 1:
        return dW
    free = increments(times, paths, d, rng)
    shortfall = dW - free.sum(axis=1, keepdims=True)
    shares_of_time = np.diff(times) / np.ptp(times)
    return free + shares_of_time[:, None] * shortfall


def fractional(hurst: float, n: int, paths: int, rng: np.random.Generator) -> Array:
    """Exact fractional Brownian motion on n steps of [0, 1], (paths, n + 1).

    With H the Hurst index, unit increments k apart have the covariance

        (|k - 1|^(2H) - 2 k^(2H) + (k + 1)^(2H)) / 2.

    That is embedded in a circulant matrix, which the FFT diagonalises. White noise times the root
    of its eigenvalues then has this covariance.
    """
    k = np.arange(n + 1.0)
    covariance = (np.abs(k - 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + (k + 1) ** (2 * hurst)) / 2
    circulant_row = np.concatenate([covariance, covariance[-2:0:-1]])
    eigenvalues = np.fft.rfft(circulant_row).real.clip(0)
    white = np.fft.rfft(rng.standard_normal((paths, 2 * n)))
    unit_increments = np.fft.irfft(np.sqrt(eigenvalues) * white)[:, :n]
    return path(unit_increments * n**-hurst)
