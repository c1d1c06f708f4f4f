"""For each check, a faulty solver that it must reject."""

import numpy as np

from tests.zoo.paper import correct
from tests.zoo.paper.parts import autoregressive, driven, march, scheme, shape, uniforms


def with_tau(make):
    return lambda drift, x0, times, dW, rng: march(
        drift, x0, times, dW, make(uniforms(dW, rng), dW)
    )


def with_noise(make):
    return lambda drift, x0, times, rng: driven(
        drift, x0, times, make(rng.standard_normal(shape(x0, times))), rng
    )


def constant_seed(z):
    return np.random.default_rng(1).standard_normal(z.shape)


def scaled_drift(drift, x0, times, dW, rng):
    return scheme(lambda t, x: 1.1 * drift(t, x), x0, times, dW, rng)


def blind_scaled_drift(drift, x0, times, rng):
    return correct.end_states_with_own_noise(lambda t, x: 1.3 * drift(t, x), x0, times, rng)


def short_of_a_step(f, x0, T, N, rng):
    for j in range(N - 1):
        x0 = x0 + f(x0, j * T / N) * T / N + (T / N) ** 0.5 * rng.standard_normal(np.shape(x0))
    return x0


ONE_TAU = with_tau(lambda u, dW: u[:, :1])
GOLDEN = with_tau(lambda u, dW: np.arange(u.shape[1]) * (5**0.5 - 1) / 2 % 1)
CONTROLS = {
    "interface.output": lambda drift, x0, times: None,
    "interface.clock": short_of_a_step,
    "step.replay": scaled_drift,
    "noise.scale": with_noise(lambda z: 1.05 * z),
    "noise.law": with_noise(lambda z: z.clip(-3, 3)),
    "noise.independent-steps": with_noise(lambda z: autoregressive(z, 0.1)),
    "noise.independent-coordinates": with_noise(lambda z: z[..., :1] + 0 * z),
    "noise.independent-paths": with_noise(lambda z: z[:1] + 0 * z),
    "noise.independent-seeds": with_noise(constant_seed),
    "tau.law": with_tau(lambda u, dW: 0.99 * u),
    "tau.independent-steps": ONE_TAU,
    "tau.independent-paths": with_tau(lambda u, dW: u[:1]),
    "tau.independent-seeds": with_tau(lambda u, dW: np.random.default_rng(1).random(u.shape)),
    "tau.independent-noise": with_tau(lambda u, dW: (u + (dW[..., 0] > 0)) / 2),
    "quadrature.unbiased": with_tau(lambda u, dW: u**2),
    "quadrature.variance": ONE_TAU,
    # Each tau is uniform, so only a function of the past shows this fault.
    "martingale.increments": with_tau(lambda u, dW: (u + (np.roll(dW[..., 0], 1, 1) > 0)) / 2),
    "order.constant": scaled_drift,
    "order.smooth": scaled_drift,
    "solution.law": blind_scaled_drift,
    "order.time": ONE_TAU,
    "order.space": scaled_drift,
    "order.shapes": ONE_TAU,
    "order.worst-case": GOLDEN,
}
GENERAL_CONTROLS = {
    "noise.independent": "each_coin_used_twice-1",
    "noise.moments": "lopsided_coin-1",
    "noise.areas": "area_of_another_increment-1",
    "noise.interpolation": "saved_between_its_steps-0.5",
    "order.batch": "tamed_by_the_norm_of_the_batch-0.5",
    "order.strong": "milstein_without_areas-1",
    "order.weak": "milstein_for_weak_order_2-2-diagonal",
    "order.restart": "jacobian_of_the_first_step-1-diagonal",
    "order.milstein": "milstein_step_without_half",
    "order.resolution": "euler_cached_by_rounded_time-1-additive-blind",
    "order.simulated": "diffusion_of_the_first_step-0.5",
}
ADAPTIVE_CONTROLS = {
    "adaptive.tolerance": "step_floor",
    "adaptive.increments": "remainder_dropped",
    "adaptive.equation": "drift_weights_sum_to_nine_tenths",
    "adaptive.bridge": "bridge_variance_20_percent_small",
}
