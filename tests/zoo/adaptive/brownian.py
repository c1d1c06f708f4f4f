"""Brownian motion that can be refined after a rejected step."""

import numpy as np


def increment(rng, h, shape):
    """A Brownian increment over a step h."""
    return np.sqrt(h) * rng.standard_normal(shape)


def bridge(rng, h, dW, ratio=0.5, variance=1.0):
    """W(ratio h) given W(h) = dW, with `variance` times the Brownian bridge's variance."""
    return ratio * dW + increment(rng, variance * ratio * (1 - ratio) * h, dW.shape)


def halves(rng, h, dW, variance=1.0):
    """The increments over the two halves of a step."""
    first = bridge(rng, h, dW, variance=variance)
    return first, dW - first


def increment_and_area(rng, h, shape):
    """dW and the space-time Lévy area dH over a step h."""
    return increment(rng, h, shape), increment(rng, h / 12, shape)


def halves_and_areas(rng, h, noise):
    """dW and dH over the two halves of a step, given those over the whole."""
    dW, dH = noise
    z, n = increment(rng, h / 16, dW.shape), increment(rng, h / 12, dW.shape)
    shift, area = 1.5 * dH + z, dH / 4 - z / 2
    return (dW / 2 + shift, area + n / 2), (dW / 2 - shift, area - n / 2)


class Stack:
    """Rejection sampling with memory: each path stacks the increments that it has yet to use."""

    def __init__(self, rng, paths, m, bridge=bridge, keep_remainder=True):
        self.rng, self.bridge, self.keep_remainder = rng, bridge, keep_remainder
        self.depth = np.zeros(paths, dtype=int)
        self.ends = np.zeros((paths, 1, 1))
        self.increments = np.zeros((paths, 1, m))

    def pop(self, rows, t, end):
        """The end of a step from t, cut short at the next known value of W, and its increment."""
        end = end.copy()
        dW = increment(self.rng, end - t, (len(rows), self.increments.shape[-1]))
        held = self.depth[rows] > 0
        rows, t = rows[held], t[held]
        top = rows, self.depth[rows] - 1
        known = self.ends[top]
        end[held] = np.minimum(end[held], known)
        ratio = (end[held] - t) / (known - t)
        whole = self.increments[top]
        dW[held] = np.where(ratio < 1, self.bridge(self.rng, known - t, whole, ratio), whole)
        self.increments[top] -= dW[held]
        self.depth[rows] -= (end[held] == known)[:, 0] if self.keep_remainder else 1
        return end, dW

    def push(self, rows, end, dW):
        """Keep the increments of rejected steps."""
        if self.depth.max() == self.ends.shape[1]:
            self.ends = np.tile(self.ends, (1, 2, 1))
            self.increments = np.tile(self.increments, (1, 2, 1))
        top = rows, self.depth[rows]
        self.ends[top], self.increments[top] = end, dW
        self.depth[rows] += 1
