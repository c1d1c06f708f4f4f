"""The times of recorded paths: from the options, rounded, uneven, or in doubt."""

import numpy as np
import pytest

from randem.recorded import read
from tests.recorded_sources import (
    ONE,
    S,
    assert_reads,
    refusal,
    t,
    walks,
)


def test_times_from_the_options():
    assert_reads(S, S, dt=0.04, T=0.8, times=list(t), t0=0)
    assert_reads(S, S, t + 1, dt=0.04, t0=1)
    assert_reads(S, S, t**2, times=t**2)
    assert read(S, ONE, {"T": 3}, start=2).times[[0, -1]].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("source", "given", "words"),
    [
        (S, {}, "--bind dt=..."),
        (S, {"dt": 0.04, "T": 0.84}, "--bind t0=0.04"),
        (S, {"dt": -1}, "above 0"),
        (S, {"T": "soon"}, "finite number"),
        (S, {"times": t[::-1]}, "rise"),
        ((t, S), {"dt": 0.05}, "--bind dt=0.04"),
        ((t, S), {"T": 1}, "--bind T=0.8"),
        ((t[1:], S), {}, "20 times, but each path has 21"),
    ],
)
def test_times_in_doubt_are_refused(source, given, words):
    assert words in refusal(source, **given)


@pytest.mark.parametrize("printed", ["%.6f", "%.3f", "%.4g", "%g", "float32"])
def test_rounded_times_become_even(printed):
    exact = np.arange(253) / 252
    times = exact.astype(printed) if printed == "float32" else np.char.mod(printed, exact)
    recording = read((times.astype(float), walks(3, 253)), ONE, {"dt": 0.003968})
    np.testing.assert_allclose(recording.times, exact, rtol=1e-12)


@pytest.mark.parametrize("times", [[0, 1, 3, 4], [0, 0.1, 0.21, 0.3], [0, 0.3, 0.7, 1]])
def test_uneven_times_stay(times):
    assert read((times, S[:, :4]), ONE, {}).times.tolist() == times


def test_a_missing_start_is_noticed_where_it_matters():
    late = walks(50, 21)[:, 1:]
    message = refusal(late, T=0.8)
    assert "--bind dt=0.04 --bind t0=0.04" in message
    assert "--bind dt=0.04210526316 --bind t0=0" in message
    assert_reads(late, late, t[1:], T=0.8, dt=0.04, t0=0.04)
    assert read(walks(50, 201)[:, 1:], ONE, {"T": 1}).paths == 50
