"""Whether the entries of a further axis move alike, as more paths of one equation would.

Such paths may start apart, and the noise may depend on the state. So each move is ranked by its
size among the moves of all entries from about the same state. Like entries have the same mean rank.
"""

import numpy as np

from randem.arrays import Array

COMPARED_MOVES = 2**14  # of each entry, which show a noise that is about 20% larger
# Entries that never come to the same states are unlike if their usual moves differ by this factor.
# The medians of 20 normal moves each are that far apart by chance about once in 10,000 times.
_UNLIKE = 4.0
_BINS = 32  # of the state. The outermost two are wide, and are left out
# A noise that is r times the other entry's raises the mean rank, from 0 to 1, by log(r) / (2 pi).
# This is for r = 1.05, which leaves room for what the noise changes within a bin.
_NEGLIGIBLE_RANK = 0.008
_STANDARD_ERRORS = 5.0
_FEWEST_MEANS = 8  # whose scatter gives a standard error


def move_alike(states: Array) -> bool:
    """Whether the entries of one variable's states (paths, times, entries) could be of one law."""
    with np.errstate(invalid="ignore", over="ignore"):
        moves = np.nan_to_num(np.abs(np.diff(states, axis=1)), posinf=0)
    usual_moves = np.median(moves, axis=(0, 1))
    if usual_moves.max() > _UNLIKE * usual_moves.min():
        return False
    if min(moves.shape[:2]) < _FEWEST_MEANS:
        return True
    ranks = _ranks_at_like_states(moves, states[:, :-1])
    # The moves of one path may be correlated, and so may those at one time.
    errors = [
        means.std(axis=0, ddof=1) / np.sqrt(len(means))
        for means in (ranks.mean(axis=0), ranks.mean(axis=1))
    ]
    allowed = _NEGLIGIBLE_RANK + _STANDARD_ERRORS * np.maximum(*errors)
    return bool((np.abs(ranks.mean(axis=(0, 1))) <= allowed).all())


def _ranks_at_like_states(moves: Array, starts: Array) -> Array:
    """Each move's rank in the bin of its start, from -1/2 to 1/2. It is 0 if it is not compared."""
    ranks = np.zeros(moves.shape)
    has_moved = moves > 0
    if not has_moved.any():
        return ranks
    edges = np.quantile(starts[has_moved], np.arange(1, _BINS) / _BINS)
    bins = np.searchsorted(edges, starts)
    for k in range(1, _BINS - 1):
        chosen = has_moved & (bins == k)
        _, inverse, counts = np.unique(moves[chosen], return_inverse=True, return_counts=True)
        middles = counts.cumsum() - counts / 2  # equal moves share a rank
        ranks[chosen] = middles[inverse] / max(1, len(inverse)) - 0.5
    return ranks
