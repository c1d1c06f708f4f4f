"""Recorded paths in arrays, tuples, mappings and frames are read as meant, or else refused."""

from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from randem.recorded import holds_paths, read
from tests.recorded_sources import (
    ALL,
    BOTH,
    ONE,
    TWO,
    S,
    assert_reads,
    long_form,
    refusal,
    t,
    v,
)


def test_what_holds_paths():
    holders = [S, [[1, 2]], (t, S), {"S": S}, pd.DataFrame(S), pd.Series(t), "a.NPY", Path("a.tsv")]
    assert all(map(holds_paths, holders))
    assert not any(map(holds_paths, [None, len, object(), np.ndarray, "a.py:f", "euler", 3.0]))


def test_variables_by_order_or_by_name():
    records = np.rec.fromarrays([v, S], names="v,S")
    sources = [
        (t, S, v),
        (S.T, v.T, t),
        (t, BOTH),
        {"v": v, "Time (ps)": t, "S": S, "T": 0.8, "model": object()},
        namedtuple("Run", "v t S")(v, t, S),
        long_form().sample(frac=1, random_state=0),
        long_form().drop(columns="path"),
        long_form().set_index(["path", "t"]),
        long_form().assign(path=lambda frame: "p" + frame.path.astype(str)),
        long_form().pivot(index="t", columns="path"),
    ]
    for source in sources:
        assert_reads(source, BOTH, variables=TWO)
    assert_reads(records, BOTH, variables=TWO, T=0.8)
    assert_reads({"t": t, "X": BOTH}, BOTH, variables=("X[0]", "X[1]"))


def test_the_lines_say_how_it_was_read():
    assert read({"t": t, "S": S.T, "seed": 1}, ONE, {}).lines == (
        "7 recorded paths of S, by (time, path)",
        "21 states each, from t = 0 to 0.8",
        "times from the entry 't'",
        "ignored: 'seed'",
    )


def test_states_are_new_and_the_array_is_not_copied():
    array = S.astype(np.float32)
    recording = read(array, ONE, {"T": 1})
    assert recording.precision == np.finfo(np.float32).eps
    recording.states(ALL, ALL)[:] = 0
    array[2, 3] = np.inf
    assert recording.states(slice(2, 3), slice(3, 5)).tolist() == [[[np.inf], [array[2, 4]]]]
    assert recording.states(slice(0), ALL).shape == (0, 21, 1)


@pytest.mark.parametrize(
    ("source", "variables", "words"),
    [
        ({"S": S}, TWO, "no entry is named v"),
        (pd.DataFrame({"S": S[0], "x": v[0]}), TWO, "no column is named v"),
        (S, TWO, "2 variables, S, v"),
        ((t, S), TWO, "2 variables, S, v"),
        ((t, S[0]), TWO, "2 variables, S, v"),
        (BOTH, ONE, "more axes"),
        ((S, v), ONE, "2 arrays"),
        ({"S": S, "v": v[1:]}, TWO, "has shape (6, 21)"),
        (S + 0j, ONE, "complex"),
        (S.astype(str), ONE, "text"),
        ([[1, 2], [1]], ONE, "same number of states"),
        (np.ones(1), ONE, "at least 2 states"),
        ((), ONE, "empty"),
        (long_form()[:-1], TWO, "path 6, counted from 0, has 20 state(s)"),
    ],
)
def test_unusable_sources_are_refused(source, variables, words):
    assert words in refusal(source, variables, T=0.8)
