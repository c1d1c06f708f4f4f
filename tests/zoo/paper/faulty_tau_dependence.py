"""Solvers whose own tau depends on other steps, paths or seeds, or on the noise."""

import random

import numpy as np
from scipy.special import ndtr

from tests.zoo.paper.parts import (
    autoregressive,
    brownian,
    driven,
    even_march,
    march,
    scheme,
    shape,
    step_size,
    uniforms,
)
from tests.zoo.paper.registry import faulty

_WORKSPACES = {}


@faulty("tau-steps", "one tau for all of its steps")
def one_tau_for_each_path(drift, x0, times, dW, rng):
    return march(drift, x0, times, dW, rng.random((len(x0), 1)))


@faulty("tau-steps", "draws 1 apart")
def tau_correlated_by_a_hundredth(drift, x0, times, dW, rng):
    return march(
        drift, x0, times, dW, ndtr(autoregressive(rng.standard_normal(dW.shape[:2]), 0.01))
    )


@faulty("tau-steps", "draws 512 apart")
def tau_pool_of_512(drift, x0, times, dW, rng):
    return march(drift, x0, times, dW, uniforms(dW, rng)[:, np.arange(dW.shape[1]) % 512])


@faulty("tau-steps", "triples")
def tau_independent_only_in_pairs(drift, x0, times, dW, rng):
    tau = uniforms(dW, rng)
    tau[:, 2::3] = (tau[:, :-2:3] + tau[:, 1:-1:3]) % 1
    return march(drift, x0, times, dW, tau)


@faulty("tau-steps")
def end_states_with_antithetic_steps(drift, x0, times, dW, rng):
    tau = uniforms(dW, rng)
    tau[:, 1::2] = 1 - tau[:, :-1:2]
    return march(drift, x0, times, dW, tau)[:, -1]


@faulty("tau-paths", "All paths share")
def one_tau_for_each_step(drift, x0, times, dW, rng):
    return march(drift, x0, times, dW, rng.random(dW.shape[1]))


@faulty("tau-paths")
def tau_stratified_across_paths(drift, x0, times, dW, rng):
    strata = rng.permuted(np.indices(dW.shape[:2])[0], axis=0)
    return march(drift, x0, times, dW, (strata + uniforms(dW, rng)) / len(x0))


@faulty("tau-paths")
def tau_shared_only_without_dW(drift, x0, times, rng, dW=None):
    if dW is not None:
        return scheme(drift, x0, times, dW, rng)
    dW = np.sqrt(times[1] - times[0]) * rng.standard_normal(shape(x0, times))
    return one_tau_for_each_step(drift, x0, times, dW, rng)


@faulty("tau-seeds")
def tau_from_a_constant_seed(drift, x0, times, dW):
    return scheme(drift, x0, times, dW, np.random.default_rng(42))


@faulty("tau-seeds")
def tau_from_the_low_16_bits(drift, x0, times, dW, seed):
    return scheme(drift, x0, times, dW, np.random.default_rng(seed % 2**16))


@faulty("tau-noise")
def tau_is_the_noise_quantile(drift, x0, times, dW):
    return march(drift, x0, times, dW, ndtr(dW[..., 0] / np.sqrt(times[1] - times[0])))


@faulty("tau-noise")
def tau_leans_on_the_next_noise(drift, x0, times, dW, rng):
    ahead = np.roll(dW[..., -1], -1, axis=1) / np.sqrt(times[1] - times[0])
    return march(
        drift,
        x0,
        times,
        dW,
        ndtr(0.05 * ahead + np.sqrt(1 - 0.05**2) * rng.standard_normal(ahead.shape)),
    )


@faulty("tau-noise")
def one_seed_for_tau_and_noise(drift, x0, times, seed):
    z = np.random.default_rng(seed).standard_normal(shape(x0, times))
    return driven(drift, x0, times, z, np.random.default_rng(seed))


@faulty("tau-steps", blind="ordinary")
def tau_buffer_never_refilled(drift, x0, times, dW, rng):
    """Cycles through a buffer of 128 draws per path."""
    buffer = rng.random((len(x0), 128))
    return even_march(drift, x0, times, dW, buffer[:, np.arange(dW.shape[1]) % 128])


@faulty("tau-steps", per_path=True, blind="ordinary")
def tau_stratified_over_steps(drift, x0, times, dW):
    """Gives each of n strata to exactly one step, as a Latin hypercube does."""
    n = len(dW)
    tau = np.array([(k + random.random()) / n for k in random.sample(range(n), n)])
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-paths", blind="ordinary")
def tau_antithetic_across_paths(drift, x0, times, dW, rng):
    """Gives the second half of the paths 1 - tau of the first half."""
    half = rng.random(((len(x0) + 1) // 2, dW.shape[1]))
    return even_march(drift, x0, times, dW, np.vstack([half, 1 - half])[: len(x0)])[:, -1]


@faulty("tau-paths", blind="ordinary")
def tau_reseeded_for_each_chunk(drift, x0, times, dW, seed):
    """Restarts the generator from the same seed every 512 paths."""
    chunks = np.split(dW, range(512, len(dW), 512))
    tau = np.vstack([uniforms(chunk, np.random.default_rng(seed)) for chunk in chunks])
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-seeds", blind="ordinary")
def tau_seed_hard_coded(drift, x0, times, seed, dW=None):
    """Seeds the noise from its argument but tau from a constant."""
    if dW is None:
        dW = brownian(np.random.default_rng(seed), x0, times)
    return even_march(drift, x0, times, dW, uniforms(dW, np.random.default_rng(42)))


@faulty("tau-noise", blind="ordinary")
def tau_reuses_the_box_muller_radius(drift, x0, times, rng):
    """Reuses a uniform behind the increment's size as tau, which leaves them uncorrelated."""
    u, v = rng.random((2, *shape(x0, times)))
    dW = np.sqrt(-2 * step_size(times) * np.log1p(-u)) * np.cos(2 * np.pi * v)
    return even_march(drift, x0, times, dW, u[..., -1])


@faulty("tau-seeds", blind="adversarial")
def reused_workspace_never_refreshes_its_last_tau(drift, x0, times, dW, rng):
    """The refill of a kept buffer stops one step short, so the last tau survives each call."""
    paths, n = dW.shape[:2]
    if (paths, n) not in _WORKSPACES:
        _WORKSPACES[paths, n] = rng.random((paths, n))
    tau = _WORKSPACES[paths, n]
    tau[:, : n - 1] = rng.random((paths, n - 1))
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-seeds", blind="adversarial")
def tau_generator_keeps_ten_bits_of_the_seed(drift, x0, times, dW, seed):
    """The seed picks one of only 1024 streams."""
    return even_march(drift, x0, times, dW, uniforms(dW, np.random.default_rng(seed % 1024)))


@faulty("tau-steps", blind="adversarial")
def partial_last_block_of_steps_keeps_stale_tau(drift, x0, times, dW, rng):
    """Only whole blocks of 3000 steps are refilled, so a remainder repeats the block before."""
    tau = uniforms(dW, rng)
    n = tau.shape[1]
    left = n % 3000
    if n > 3000 and left:
        tau[:, -left:] = tau[:, -left - 3000 : -3000]
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-paths", blind="adversarial")
def neighbouring_path_chunks_overlap_by_one_tau_row(drift, x0, times, dW, rng):
    """The stream advances 1023 rows for each 1024 paths, so a row is shared at each seam."""
    index = np.arange(len(x0))
    return even_march(drift, x0, times, dW, uniforms(dW, rng)[index - index // 1024])


@faulty("tau-steps")
def tau_from_lagged_fibonacci_with_a_short_period(drift, x0, times, dW, rng):
    """With the lags 24 and 48 and a difference, each tau is 1 less that of 72 steps before."""
    tau = uniforms(dW, rng)
    for j in range(48, tau.shape[1]):
        tau[:, j] = (tau[:, j - 24] - tau[:, j - 48]) % 1
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-paths", blind="adversarial")
def tau_from_randu_running_across_the_paths(drift, x0, times, dW, rng):
    """Three neighbouring paths have their tau on one of RANDU's fifteen planes."""
    tau = np.empty(dW.shape[:2])
    state = 2 * rng.integers(2**30, size=tau.shape[1], dtype=np.int64) + 1
    for row in tau:
        state = 65539 * state % 2**31
        row[:] = state / 2**31
    return even_march(drift, x0, times, dW, tau)


@faulty("tau-steps", blind="adversarial")
def tau_dealt_from_a_shuffled_deck_of_strata(drift, x0, times, dW, rng):
    """Each run of 512 steps visits each of 512 strata once, in random order."""
    paths, n = dW.shape[:2]
    deck = np.tile(np.arange(512, dtype=np.int16), (paths, -(-n // 512), 1))
    strata = rng.permuted(deck, axis=2).reshape(paths, -1)[:, :n]
    return even_march(drift, x0, times, dW, (strata + uniforms(dW, rng)) / 512)


@faulty("tau-paths", blind="adversarial")
def tau_hashed_from_the_state_with_one_salt_a_step(drift, x0, times, dW, rng):
    """Paths that are at the same state get the same tau."""
    h, states = step_size(times), [x0]
    for j, salt in enumerate(rng.random(len(times) - 1)):
        x = states[-1]
        tau = (43758.5453 * np.sin(12.9898 * x.sum(axis=1)) + salt) % 1
        states.append(x + h * drift(times[j] + tau * h, x) + dW[:, j])
    return np.stack(states, axis=1)


@faulty("tau-noise", blind="adversarial")
def tau_recycles_the_angle_of_a_box_muller_pair(drift, x0, times, rng):
    """An odd step's tau is the angle that made its own and the previous step's last coordinate."""
    z = rng.standard_normal(shape(x0, times))
    tau = uniforms(z, rng)
    angle = np.arctan2(z[:, 1::2, -1], z[:, :-1:2, -1])
    tau[:, 1::2] = angle / (2 * np.pi) % 1
    return even_march(drift, x0, times, np.sqrt(step_size(times)) * z, tau)


@faulty("tau-steps", blind="adversarial")
def end_state_solver_mirrors_tau_in_its_second_half(drift, x0, times, dW, rng):
    """Step n - 1 - j uses one minus the tau of step j, and only the end is returned."""
    tau = uniforms(dW, rng)
    half = tau.shape[1] // 2
    tau[:, ::-1][:, :half] = 1 - tau[:, :half]
    return even_march(drift, x0, times, dW, tau)[:, -1]
