"""Three ways to choose steps. Each steps onto `times`, and returns (paths, n + 1, d)."""

from itertools import pairwise

import numpy as np

from .brownian import Stack, halves, increment

# A step this short is accepted, so that every loop ends before t + h rounds to t.
SHORTEST = 1e-12

# An embedded estimate is O(h), far above the local error of the step that is kept.
SLACK = 10


def doubling(
    method, f, g, x0, times, rng, tol, *, draw=increment, split=halves, shortest=SHORTEST, tree=None
):
    """Step doubling: bisect until one step and two half steps agree, in root mean square.

    A batch shares its steps. One path, x0 of shape (d,), gives (n + 1, d). If there is a `tree`,
    `tree(interval, node)` replaces `rng`: node 0 draws the interval's increment, node 1 splits it,
    and node k has the children 2k and 2k + 1.
    """
    tree = tree or (lambda interval, node: rng)

    def advance(interval, node, t, x, h, noise, coarse=None):
        if coarse is None:
            coarse = method(f, g, t, x, h, noise)
        first, second = split(tree(interval, node), h, noise)
        h = h / 2
        middle = method(f, g, t, x, h, first)
        fine = method(f, g, t + h, middle, h, second)
        error = (fine - coarse).ravel()
        if h > shortest and error @ error > error.size * tol**2:
            middle = advance(interval, 2 * node, t, x, h, first, middle)
            return advance(interval, 2 * node + 1, t + h, middle, h, second)
        return fine

    states = [np.asarray(x0, dtype=float)]
    shape = (*states[0].shape[:-1], g(times[0], states[0]).shape[-1])
    for interval, (start, stop) in enumerate(pairwise(times)):
        noise = draw(tree(interval, 0), stop - start, shape)
        states.append(advance(interval, 1, start, states[-1], stop - start, noise))
    return np.stack(states, axis=-2)


def embedded(pair, f, g, x0, times, rng, rtol, atol=None, *, stack=Stack, pinned=False, first=None):
    """Each path accepts or rejects its own steps, by the error estimate that `pair` returns.

    If `pinned`, W at the next save time is drawn first, so that every step uses the bridge.
    The `first` step is the root of the tolerance, unless it is given.
    """
    atol = rtol if atol is None else atol
    x = np.array(x0, dtype=float)
    brownian = stack(rng, len(x), g(times[0], x).shape[-1])
    clock = np.full((len(x), 1), float(times[0]))
    proposed = np.full_like(clock, first or np.sqrt(atol))
    states = [x.copy()]
    for stop in times[1:]:
        if pinned:
            rows = np.arange(len(x))
            brownian.push(rows, *brownian.pop(rows, clock, np.full_like(clock, stop)))
        while (rows := np.flatnonzero(clock < stop)).size:
            t, old, wanted = clock[rows], x[rows], proposed[rows]
            end, dW = brownian.pop(rows, t, np.minimum(t + wanted, stop))
            new, error = pair(f, g, t, old, end - t, dW)
            error = np.abs(error) / (SLACK * (atol + rtol * np.abs(old)))
            error = np.nan_to_num(error.max(axis=1, keepdims=True))
            rejected = (error > 1) & (wanted > SHORTEST)
            h = (end - t) * np.clip(0.9 / np.sqrt(error + 1e-16), 0.2, 2)
            cut_short = ~rejected & (end < t + wanted)
            proposed[rows] = np.where(cut_short, wanted, np.maximum(h, SHORTEST))
            x[rows], clock[rows] = np.where(rejected, old, new), np.where(rejected, t, end)
            again = rejected[:, 0]
            brownian.push(rows[again], end[again], dW[again])
        states.append(x.copy())
    return np.stack(states, axis=1)


def in_advance(method, f, g, x0, times, rng, step_size):
    """Each path takes the step `step_size(t, x)`, chosen before its increment is drawn."""
    x = np.array(x0, dtype=float)
    m = g(times[0], x).shape[-1]
    clock = np.full((len(x), 1), float(times[0]))
    states = [x.copy()]
    for stop in times[1:]:
        while (rows := np.flatnonzero(clock < stop)).size:
            t, old = clock[rows], x[rows]
            end = np.minimum(t + np.maximum(step_size(t, old), SHORTEST), stop)
            x[rows] = method(f, g, t, old, end - t, increment(rng, end - t, (len(rows), m)))
            clock[rows] = end
        states.append(x.copy())
    return np.stack(states, axis=1)
