"""Which axis of recorded paths is time, and which row holds the times, is found or else asked."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from tests.recorded_sources import (
    BOTH,
    TWO,
    S,
    assert_reads,
    assert_reads_or_offers,
    refusal,
    t,
    text,
    v,
    walks,
    without_common_start,
)


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("paths", [2, 7, 21])
def test_axes_come_in_any_order(order, paths, saved):
    states = np.stack([walks(paths, 21), walks(paths, 21, 0.04, seed=1)], axis=-1)
    array = states.transpose(order)
    assert_reads(array, states, variables=TWO, T=0.8)
    for layout in "CF":
        assert_reads(saved(np.array(array, order=layout)), states, variables=TWO, T=0.8)


def hard_cases():
    square = walks(40, 40, start=0.0)
    noise = np.random.default_rng(2).normal(size=(40, 1))
    broken = square + noise
    broken[::2, 5:] = np.nan
    return {
        "square": square,
        "random starts": square + noise,
        "sorted starts": square + np.linspace(-1, 1, 40)[:, None],
        "antithetic pairs": np.stack([square, -square], axis=1).reshape(-1, 40)[:40] + 1,
        "coinciding": np.tile(square[0], (40, 1)),
        "straight and coinciding": np.tile(np.arange(40.0), (40, 1)),
        "little noise": np.exp(np.linspace(0, 1, 40)) + 1e-5 * (square + noise),
        "NaN": broken,
        "all NaN after the start": np.where(np.arange(40) > 0, np.nan, square),
        "integers": np.maximum(100 - np.random.default_rng(3).poisson(4, (40, 40)).cumsum(1), 0),
    }


@pytest.mark.parametrize("name", hard_cases())
def test_time_is_found_from_the_values(name, saved):
    states = hard_cases()[name]
    for array in (states, states.T):
        assert_reads(array, states, np.arange(40) / 4, dt=0.25)
        assert_reads(saved(text(array)), states, np.arange(40) / 4, dt=0.25)


def test_axes_in_doubt_are_refused_with_the_options():
    noise = np.random.default_rng(0).normal(size=(30, 50))
    assert "--bind time_axis=0 for 50 path(s)" in refusal(noise, dt=1)
    assert_reads(noise, noise.T, np.arange(30), dt=1, time_axis=0)
    assert_reads(noise, noise, np.arange(50), dt=1, T=49)
    assert "--bind time_axis=1" in refusal(noise, dt=1, time_axis=2)


def test_as_many_times_as_paths_do_not_turn_the_array():
    assert "time_axis=0" in refusal(walks(20, 21), times=t[1:])


def test_two_states_of_sorted_paths_are_not_two_paths():
    stratified = np.sort(walks(50, 2), axis=0)
    assert_reads(stratified, stratified, [0, 1], T=1)
    assert "time_axis" in refusal(stratified + np.geomspace(1, 9, 50)[:, None], dt=1)


@pytest.mark.parametrize("kind", ["random", "sorted", "counted", "decaying", "drifting"])
@pytest.mark.parametrize("count", [2, 3, 4, 6, 12])
def test_short_paths_are_never_turned(kind, count, saved):
    times = np.arange(count) / 4
    for seed, paths in enumerate([1, 3, 4, 10, 50]):
        states = without_common_start(kind, paths, count, seed)
        for axis, array in enumerate((states.T, states)):
            for source in (array, saved(text(array))):
                assert_reads_or_offers(("time_axis", axis), source, states, times, dt=0.25)


def test_a_square_table_of_one_path_is_not_guessed(saved):
    assert "time_axis=1" in refusal(saved(text(BOTH[0, :2].T)), TWO, dt=1)


def test_one_path_will_do():
    for array in (S[0], S[:1], S[:1].T, list(S[0]), tuple(S[0]), pd.Series(S[0])):
        assert_reads(array, S[0], T=0.8)
    for array in (BOTH[0], BOTH[0].T, (S[0], v[0]), pd.DataFrame(BOTH[0])):
        assert_reads(array, BOTH[0], variables=TWO, T=0.8)


def test_times_stacked_beside_the_paths_are_no_path():
    assert_reads(np.c_[t, S.T], S)
    assert_reads(np.vstack([S, t]), S)
    assert_reads(np.c_[t**2, S.T], S, t**2)
    assert_reads(np.c_[np.arange(21), S.T], S, T=0.8)
    assert_reads(np.c_[t, BOTH[0]], BOTH[0], variables=TWO)


@pytest.mark.parametrize("start", [100.0, 0.0])
@pytest.mark.parametrize(("paths", "count"), [(1, 21), (7, 21), (7, 5), (40, 100)])
def test_uneven_times_beside_the_paths_are_no_path(paths, count, start, saved):
    states = walks(paths, count, start)
    times = np.linspace(0, 2, count) ** 2
    for array in (np.c_[times, states.T], np.vstack([states, times])):
        for source in (array, saved(text(array))):
            assert_reads(source, states, times, T=4)
            assert_reads(source, states, times, times=times)
            if count > 5 or start != 0:  # else it is just like a path that happens to rise
                assert "could be the times or a path" in refusal(source, dt=1)


def test_a_path_that_rises_from_the_common_start_is_a_path():
    states = np.vstack([100 + t**2, S])
    assert_reads(states, states, T=0.8)
