"""Solvers that read the drift at the wrong time."""

import numpy as np

from tests.zoo.paper.parts import even_march, loop, march, scheme, step_size, uniforms, walk
from tests.zoo.paper.registry import faulty


@faulty("time", "outside the step")
def time_counted_from_zero(drift, x0, times, dW, rng):
    return scheme(drift, x0, times - times[0], dW, rng)


@faulty("time", "outside the step")
def tau_not_scaled_by_h(drift, x0, times, dW, rng):
    tau = uniforms(dW, rng)
    return loop(x0, times, lambda j, t, h, x: x + h * drift(t + tau[:, j], x) + dW[:, j])


@faulty("time", "outside the step")
def reads_in_the_next_step(drift, x0, times, dW, rng):
    return march(drift, x0, times, dW, 1 + uniforms(dW, rng))


@faulty("time", "different times")
def tau_for_each_coordinate(drift, x0, times, dW, rng):
    def each(t, x, h):
        at = t + h * rng.random(x.shape)
        return np.column_stack([drift(at[:, i], x)[:, i] for i in range(x.shape[1])])

    return loop(x0, times, lambda j, t, h, x: x + h * each(t, x, h) + dW[:, j])


@faulty("time", "averaged")
def averages_two_readings(drift, x0, times, dW, rng):
    def mean(t, x, h):
        return sum(drift(t + h * rng.random(len(x)), x) for _ in range(2)) / 2

    return loop(x0, times, lambda j, t, h, x: x + h * mean(t, x, h) + dW[:, j])


@faulty("time", "1 - tau")
def mirrors_given_tau(drift, x0, times, dW, tau):
    return march(drift, x0, times, dW, 1 - tau)


@faulty("time", "ignores the tau")
def ignores_given_tau(drift, x0, times, dW, tau):
    return march(drift, x0, times, dW, 0.0)


@faulty("time", "it uses tau[")
def given_tau_one_step_late(drift, x0, times, dW, tau):
    return march(drift, x0, times, dW, np.roll(tau, 1, axis=1))


@faulty("time", "midpoint", claim="euler")
def midpoint_claims_euler(drift, x0, times, dW):
    return march(drift, x0, times, dW, 0.5)


@faulty("time", "Its tau varies", claim="euler")
def randomised_claims_euler(drift, x0, times, dW, rng):
    return scheme(drift, x0, times, dW, rng)


@faulty("time", blind="ordinary")
def clock_starts_at_zero(drift, x0, times, dW, rng):
    """Reads the drift at (j + tau) * h in float32, forgetting the start of the grid."""
    arrays = (x0, times - times[0], dW, uniforms(dW, rng))
    return even_march(drift, *(a.astype(np.float32) for a in arrays))


@faulty("time", blind="ordinary")
def given_tau_ignored(drift, x0, times, dW, rng, tau=None):
    """Overwrites a given tau with its own draws."""
    tau = uniforms(dW, rng)
    return even_march(drift, x0, times, dW, tau)


@faulty("time", per_path=True, blind="ordinary")
def tau_index_lags(drift, x0, times, dW, tau):
    """Uses tau[j - 1] at step j, a leftover of one-based indexing."""
    return even_march(drift, x0, times, dW, np.roll(tau, 1))


@faulty("time", blind="ordinary")
def tau_per_coordinate(drift, x0, n, dW, rng):
    """Draws a separate tau for each coordinate."""

    def step(j, x):
        columns = [drift((j + rng.random(len(x))) / n, x)[:, i] for i in range(x.shape[1])]
        return x + np.column_stack(columns) / n + dW[:, j]

    return walk(x0, n, step)


@faulty("time", claim="euler", blind="ordinary")
def euler_at_the_right_endpoint(drift, x0, times, dW):
    """Reads the drift at t[j + 1]."""
    return even_march(drift, x0, times, dW, np.ones(dW.shape[:2]))


@faulty("time", claim="euler", per_path=True, blind="ordinary")
def euler_on_a_stretched_clock(drift, x0, n, dW):
    """Takes its n left endpoints from linspace(0, 1, n), which includes 1."""
    t = np.linspace(0, 1, n)
    return walk(x0, n, lambda j, x: x + drift(t[j], x) / n + dW[j])


@faulty("time", blind="adversarial")
def drift_time_floored_at_zero_against_nan_powers(drift, x0, times, dW, rng):
    """A guard meant for t ** alpha moves every negative time to zero."""
    return even_march(lambda t, x: drift(np.maximum(t, 0), x), x0, times, dW, uniforms(dW, rng))


@faulty("time", "adds up its steps in float32", blind="adversarial")
def single_precision_clock_advanced_by_repeated_addition(drift, x0, times, dW, rng):
    """Rounding piles up in a float32 clock until long runs read the drift outside the step."""
    ticks = np.full(len(times), step_size(times), dtype=np.float32)
    ticks[0] = times[0]
    clock = np.cumsum(ticks, dtype=np.float32).astype(float)
    return even_march(drift, x0, clock, dW, uniforms(dW, rng), step_size(times)).astype(np.float32)
