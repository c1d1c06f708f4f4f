"""Whether states have memory along an axis, which is a sign that the axis is time.

A state is correlated with the next one in time, and not with the next path's. That is measured on
what is left after each path's own level and the paths' common trend are taken out. Those two prove
nothing: a few paths that rise together look just like a few states of paths from sorted starts.
"""

import numpy as np

from randem.arrays import Array

_LEAST_CORRELATION = 0.15  # less can come from how the noise was drawn, as with Sobol points
_STANDARD_ERRORS = 4.0  # which chance exceeds once in 30,000 arrays
_SORTED = 0.95  # a rank correlation, which allows for starts that are repeated
_NEARLY_SORTED = 0.8  # what a step or two leave of that order
_FIRST_PATHS = 3  # one random walk is often nearly sorted, and so many seldom are
_ENOUGH_TO_LACK_MEMORY = 12  # values along an axis. Among fewer, a random walk may show none.
_LEAST_SHARE_OF_TURNS = 0.05  # a grid that repeats after each corner turns at 2% of its points
_ENOUGH_TO_ROUGHEN = 4  # times. The noise of the fourth is at least twice that of the first
_ROUGHER = 1.5  # safely under that factor of 2


def may_be_sorted_starts(states: Array) -> bool:
    """Whether the memory of (paths, times, variables) could come from having the two axes swapped.

    If they are swapped and the starts are sorted, the first "path" is those starts, and the next
    ones are nearly sorted too. Paths from neighbouring starts stay alike, which mimics memory. But
    the other axis, the true time, then shows memory as well, unless it is too short for that.
    """
    inside = states[:_FIRST_PATHS, 1:-1]  # an index or the times may stand at either end
    first_is_sorted = _sortedness(inside[0]) > _SORTED
    all_are_nearly_sorted = min(map(_sortedness, inside)) > _NEARLY_SORTED
    if not (first_is_sorted or all_are_nearly_sorted):
        return False
    return len(states) < _ENOUGH_TO_LACK_MEMORY or has_memory(states.swapaxes(0, 1))


def wander_alike(states: Array) -> bool:
    """Whether (paths, times, variables), followed far beyond the corner, rule out sorted starts.

    A strong drift can sort the first states of true paths, but they go on to turn often, and all
    are equally rough. Starts on a grid or a curve seldom turn, and each later time is rougher.
    """
    if len(states) < _ENOUGH_TO_ROUGHEN or not np.isfinite(states).all():
        return False
    first, last = states[0], states[-1]
    moves = np.diff(first, axis=0)
    turns_often = np.mean(moves[1:] * moves[:-1] < 0) > _LEAST_SHARE_OF_TURNS
    roughness = [np.abs(np.diff(path, n=2, axis=0)).mean(axis=0) for path in (first, last)]
    is_as_rough = (roughness[1] <= _ROUGHER * roughness[0]).all()
    return bool(turns_often and is_as_rough and _sortedness(first) < _NEARLY_SORTED)


def _sortedness(path: Array) -> float:
    """Spearman's |correlation| of (times, variables) with time, for the least sorted variable."""
    positions = np.arange(len(path))
    ranks_by_variable = _ranks(path[None])[0].T
    varying = [ranks for ranks in ranks_by_variable if ranks.any()]
    correlations = [abs(np.corrcoef(positions, ranks)[0, 1]) for ranks in varying]
    return min(correlations, default=1.0)


def has_memory(states: Array) -> bool:
    """Whether (paths, times, variables) is correlated from one time to the next beyond chance.

    Without memory, Fisher's artanh of the serial correlation has a standard error of about
    1 / sqrt(degrees of freedom). Paths that are correlated by r count as fewer, by the factor
    (1 - r) / (1 + r) of an autoregression's effective sample size.
    """
    residuals = _ranks(states)
    residuals -= residuals.mean(axis=0, keepdims=True)
    residuals -= residuals.mean(axis=1, keepdims=True)
    if np.allclose(residuals, 0):
        return False
    paths, times, _ = states.shape
    across = max(0, _serial_correlation(residuals, axis=0))
    independent_paths = max(1, (paths - 1) * (1 - across) / (1 + across))
    by_chance = np.tanh(_STANDARD_ERRORS / np.sqrt(independent_paths * (times - 1)))
    return bool(_serial_correlation(residuals, axis=1) > max(_LEAST_CORRELATION, by_chance))


def _serial_correlation(values: Array, axis: int) -> float:
    """The correlation r of neighbours along an axis, by von Neumann's ratio.

    Their differences have a mean square of 2 (1 - r) times the variance.
    """
    mean_square = np.mean(np.diff(values, axis=axis) ** 2)
    return float(1 - mean_square / (2 * values.var(axis=axis, ddof=1).mean()))


def _ranks(states: Array) -> Array:
    """The rank of each state among all those of its variable. Equal states share a rank.

    Ranks put every variable on one scale, tame heavy tails, and give NaN a value.
    """
    ranks = np.empty(states.shape)
    for variable in range(states.shape[2]):
        _, inverse = np.unique(states[..., variable], return_inverse=True)
        ranks[..., variable] = inverse.reshape(states.shape[:2])
    return ranks
