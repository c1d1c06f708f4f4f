"""One step of each method, for dX = f dt + g dW.

x is (d,) or (rows, d), dW is (m,) or (rows, m), and t and h are scalars or (rows, 1).
"""

import numpy as np


def dot(matrix, vector):
    """The product g dW, row by row."""
    return np.einsum("...ij,...j->...i", matrix, vector)


def euler(f, g, t, x, h, dW):
    """Euler-Maruyama."""
    return x + f(t, x) * h + dot(g(t, x), dW)


def milstein(f, g, t, x, h, dW):
    """Itô Milstein for commutative noise."""
    g0, dg = g(t, x), g.jacobian(t, x)
    noise = dot(g0, dW)
    term = np.einsum("...ijk,...j,...k->...i", dg, dW, noise)
    term = term - h * np.einsum("...ijk,...kj->...i", dg, g0)
    return x + f(t, x) * h + noise + term / 2


def heun(f, g, t, x, h, dW):
    """Stratonovich Heun."""
    return heun_euler(f, g, t, x, h, dW)[0]


def sra1(f, g, t, x, h, noise):
    """Rößler's SRA1 for additive noise, where `noise` is dW and the space-time Lévy area dH."""
    dW, dH = noise
    mean = dW / 2 + dH
    f0, g0, g1 = f(t, x), g(t, x), g(t + h, x)
    f1 = f(t + 0.75 * h, x + 0.75 * h * f0 + 1.5 * dot(g1, mean))
    return x + h * (f0 + 2 * f1) / 3 + dot(g1, dW - mean) + dot(g0, mean)


def heun_euler(f, g, t, x, h, dW):
    """Heun's step, and its difference from the embedded Euler step."""
    predictor = euler(f, g, t, x, h, dW)
    error = (x + euler(f, g, t + h, predictor, h, dW)) / 2 - predictor
    return predictor + error, error


def with_estimate(method):
    """The method's step, and half the change in f h + g dW across it as an error estimate."""

    def pair(f, g, t, x, h, dW):
        new = method(f, g, t, x, h, dW)
        return new, ((f(t + h, new) - f(t, x)) * h + dot(g(t + h, new) - g(t, x), dW)) / 2

    return pair
