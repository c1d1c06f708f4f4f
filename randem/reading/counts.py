"""Probes that tell what a count counts: steps or paths, and a whole run or a single step.

The shapes of a result often fit both. But the states along one path form a *walk*, in which each
begins where the last one ended, while those of different paths are independent. And the noise of a
whole run grows with its number of steps, while that of a single step does not.
"""

from itertools import combinations

import numpy as np

from randem.arrays import Array
from randem.reading import holders_of_paths, names, own
from randem.reading.caller import Caller
from randem.reading.evidence import CHANCE, LONG_RUN, SAMPLE, SHORT_RUN, growth
from randem.reading.misread import Misread
from randem.reading.probes import FEWER_STEPS, MORE_STEPS, STEP, Probe, tiny_run, tiny_step
from randem.solvers.how_to_call import Model

# Under one seed, the noise of 11 steps is sqrt(11 / 7) = 1.25 times that of 7, or has other draws.
# That of a single step is the same, or differs by 3% if the step is T / (N - 1).
_SAME_NOISE = 0.1
_SEEDS = 8  # a whole run is that close by chance under one seed in ten
_SAME_STEP = 1e-3  # of a step's noise: far more than rounding, and far less than a slip in counting

_MANY_PATHS = 512  # so many independent values are 5.6 standard errors from seeming a walk
_PARTS = 4  # of a longer result, each with so many values
_SAME_VARIANCE = 2.0  # as a ratio: 8 standard errors for two such parts
_SHORT_STEPS = 4  # in a long one. More would show a wrong law more plainly, but each costs a call
_LAW_PATHS = 2**16
_SAME_LAW = 0.015  # Kolmogorov's distance, which two such samples exceed once in 10^6 times


def require_paths_apart(caller: Caller) -> None:
    """Raises Misread if the end states of the "paths" form a walk, so that they are one path.

    A name that can only count paths is believed. A walk along those is a fault to be found.
    """
    reading = caller.reading
    if not reading.takes("paths") or reading.layout.has_time_axis:
        return
    name = reading.names["paths"]
    proposed = names.all_proposed([name])
    if "paths" in proposed and "n" not in proposed:
        return
    h = _step_of_a_probe(caller)
    ends = Probe(caller, FEWER_STEPS, h=h, many_paths=_MANY_PATHS).states[:, -1]
    if _is_a_walk(ends):
        raise Misread(
            f"begins each path where the last one ended, so {name} seems to count steps.",
            of_the_roles=True,
        )


def may_count_paths(caller: Caller) -> bool:
    """Whether the states of one "path" are independent, and the name of their count may mean paths.

    They are steps that were not added up if a start comes first, or if they shrink as T / N does.
    """
    reading = caller.reading
    layout = reading.layout
    if reading.batched or reading.noise_role or layout.has_start or not layout.has_time_axis:
        return False
    if "paths" not in names.all_proposed([reading.names["n"]]):
        return False
    X = tiny_run(caller, _MANY_PATHS).states[0]
    if not np.ptp(X, axis=0).any() or _is_a_walk(X):
        return False
    if reading.takes_its_step:
        return True
    # Four times as many steps up to the same end are half as large.
    finer = tiny_run(caller, 4 * _MANY_PATHS, h=1 / 4).states[0]
    return bool((finer.var(axis=0) > X.var(axis=0) / 2).any())


def has_one_law(caller: Caller) -> bool:
    """Whether independent values spread alike, early and late, and for a small N and a large one.

    Steps that are not added up shrink with N. States that are drawn afresh for each time spread.
    """
    few = tiny_run(caller, _MANY_PATHS).states[0]
    many = tiny_run(caller, _PARTS * _MANY_PATHS, h=1 / _PARTS).states[0]
    variances = np.array([X.var(axis=0) for X in (few, *np.array_split(many, _PARTS))])
    return bool((variances.max(axis=0) <= _SAME_VARIANCE * variances.min(axis=0)).all())


def is_exact_at_any_step(caller: Caller, equation: Model) -> bool:
    """Whether one long step has the law of several short ones, as in a sampler of end states.

    The checks hold a step only to the first order, which a wrong law at a late time may meet. So
    the user's own step is divided again and again, down to the equation's time scale.
    """
    reading = caller.reading
    trial = reading.trial
    if not (trial and reading.one_step and reading.many_starts) or reading.symbols:
        return False
    own_trial = trial._replace(values=trial.values | own.defaults(reading, equation))
    steps = [own.clock_of(reading).step or 2 * trial.time]
    while steps[-1] > trial.time:
        steps.append(steps[-1] / _SHORT_STEPS)
    try:
        return _is_exact_at(caller, 2 * trial.time) and all(
            _is_exact_at(caller.changed(trial=own_trial), h) for h in steps
        )
    except Misread:
        return False


def _is_exact_at(caller: Caller, h: float) -> bool:
    """Whether a step of h has the law of short ones: in each variable, and each pair of them."""

    def after(step: float, seed: int, starts: Array | None = None) -> Array:
        probe = Probe(caller, 0, h=step, seed=seed, many_paths=_LAW_PATHS, starts=starts)
        return probe.states[:, -1]

    at_once = after(h, 0)
    in_parts = after(h / _SHORT_STEPS, 1)
    for seed in range(2, _SHORT_STEPS + 1):
        in_parts = after(h / _SHORT_STEPS, seed, starts=in_parts)
    # In units of their spreads, the sum and the difference of two variables show their correlation.
    spreads = at_once.std(axis=0)
    axes = np.diag(1 / np.where(spreads > 0, spreads, 1))
    pairs = [one + sign * other for one, other in combinations(axes, 2) for sign in (1, -1)]
    return all(_have_one_law(at_once @ weights, in_parts @ weights) for weights in (*axes, *pairs))


def _have_one_law(sample: Array, other: Array) -> bool:
    sample = np.sort(sample)
    ranks = np.searchsorted(sample, sample) - np.searchsorted(np.sort(other), sample)
    return bool(np.abs(ranks).max() <= _SAME_LAW * _LAW_PATHS)


def may_divide_its_step(caller: Caller) -> bool:
    """Whether what was read as the step may be the length of a run, which N then divides."""
    reading = caller.reading
    if reading.layout.has_time_axis or reading.takes_an_end or not reading.takes("dt"):
        return False
    return 0 < growth(caller) < CHANCE


def _is_a_walk(X: Array) -> bool:
    """Whether each row of X begins where the last one ended, in some column."""
    return any(holders_of_paths.has_memory(variable) for variable in X.T)


def _noise(caller: Caller, n: int, seed: int, h: float = 1) -> Array:
    """The end states under one seed, minus those under the next. The start and drift cancel."""
    one, other = (tiny_run(caller, n, h, seed=seed + k).states[:, -1] for k in (0, 1))
    return one - other


def _is_close(noise: Array, other: Array, share: float) -> bool:
    return bool(np.abs(noise - other).max() < share * np.abs(noise).max())


def takes_a_single_step(caller: Caller) -> bool:
    """Whether the noise of an end state follows the step, and not the number of steps."""
    for seed in range(_SEEDS):
        noise = _noise(caller, FEWER_STEPS, seed)
        if not _is_close(noise, _noise(caller, MORE_STEPS, seed), _SAME_NOISE):
            return False
    return not _is_close(noise, _noise(caller, FEWER_STEPS, seed, h=4), _SAME_NOISE)


def is_meant_to_be_looped(caller: Caller) -> bool:
    """Whether code that takes a single step of its run leaves the loop to its user.

    Otherwise it may be a whole run that returns too early. It must take the same step when it is
    told of a run of one. And it must go on from its last call.
    """
    looped = caller.changed(one_step=True)
    try:
        is_the_same = _is_close(_noise(caller, MORE_STEPS, 0), _noise(looped, 0, 0), _SAME_STEP)
        early = _moves_in_calls(looped, SHORT_RUN)
        late = _moves_in_calls(looped, LONG_RUN)
    except Misread:
        return False
    if not is_the_same or np.array_equal(early, late):  # it may stop at its end time
        return False
    return _goes_on(early, late)


def require_a_state_for_each_path(caller: Caller) -> None:
    """Raises Misread if a single step of many paths takes one start, and keeps no states.

    In a loop, all paths would then go on from the state of the first.
    """
    reading = caller.reading
    if reading.many_starts or not (reading.one_step and reading.batched and reading.start_roles):
        return
    if not _goes_on(_moves_in_calls(caller, SHORT_RUN), _moves_in_calls(caller, LONG_RUN)):
        raise Misread("takes one step of all its paths from one start, so it cannot be looped.")


def _step_of_a_probe(caller: Caller) -> float:
    return tiny_step(caller.reading) if caller.reading.trial else STEP


def _moves_in_calls(caller: Caller, calls: int) -> Array:
    """The moves (paths, variables) of a single step that is called so often with one start."""
    moves: list[Array] = []
    while sum(map(len, moves)) < SAMPLE:
        probe = Probe(caller, 0, h=_step_of_a_probe(caller), seed=len(moves), repeats=calls)
        moves.append(probe.states[:, -1] - probe.x0)
    return np.concatenate(moves)


def _goes_on(early: Array, late: Array) -> bool:
    """Whether the moves after many calls exceed those after a few, as the code keeps its state."""
    return bool((np.mean(late**2, axis=0) > CHANCE * np.mean(early**2, axis=0)).any())
