"""Euler's method with a factor on each term, to plant faults in, and a failure's message."""

import numpy as np

OU = "dX = -a X dt + s dW"


def ou(drift=1.0, variance=1.0, form="batch"):
    """Euler's method, with these factors on the two terms."""

    def one(x0, a, s, T, n, rng):
        X = [float(x0)]
        for z in rng.standard_normal(n).tolist():
            X.append(X[-1] * (1 - drift * a * T / n) + s * (variance * T / n) ** 0.5 * z)
        return X

    def batch(x0, a, s, T, n, n_paths, rng):
        X = [np.full(n_paths, x0)]
        for z in rng.standard_normal((n, n_paths)):
            X.append(X[-1] * (1 - drift * a * T / n) + s * (variance * T / n) ** 0.5 * z)
        return X[-1] if form == "ends" else np.array(X)

    return one if form == "one" else batch


def failure(result):
    assert result.verdict == "fail", result
    return result.checks[0].message
