"""The faulty solver that format-1-strong.json names. Its Milstein term has the weight 0.4."""

import numpy as np


def solve(drift, diffusion, x0, times, dW):
    states = [x0]
    for t, h, w in zip(times, np.diff(times), dW.swapaxes(0, 1), strict=False):
        x = states[-1]
        g, slope = diffusion(t, x)[..., 0], diffusion.jacobian(t, x)[:, :, 0]
        bend = np.einsum("pik,pk->pi", slope, g)
        states.append(x + h * drift(t, x) + g * w + 0.4 * bend * (w * w - h))
    return np.stack(states, axis=1)
