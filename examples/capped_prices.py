"""A script that should simulate dS = mu S dt + sigma S dW, but caps its drift. It saves its paths.

randem check examples/capped_prices.py --equation "dS = mu S dt + sigma S dW"
"""

import numpy as np

S0, mu, sigma = 100.0, 0.3, 0.2
T, n_steps, n_paths = 2.0, 100, 10_000
dt = T / n_steps

rng = np.random.default_rng(1)
S = np.full((n_steps + 1, n_paths), S0)
for j in range(n_steps):
    dW = rng.normal(0, np.sqrt(dt), n_paths)
    S[j + 1] = S[j] + mu * np.minimum(S[j], 150) * dt + sigma * S[j] * dW

np.save("paths.npy", S)
