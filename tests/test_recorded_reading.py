"""Recorded paths in arrays and NumPy's files are read as they were meant, or else refused."""

import io
import pickle
import subprocess
import sys
import zipfile
from collections import namedtuple
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from randem.arguments import MAX_RECORDED_BYTES
from randem.recorded import holds_paths, read, stored
from tests.recorded_sources import (
    ALL,
    BOTH,
    ONE,
    TWO,
    S,
    assert_reads,
    assert_reads_or_offers,
    long_form,
    refusal,
    save,
    t,
    text,
    v,
    walks,
    without_common_start,
)


@pytest.fixture
def saved(tmp_path):
    return partial(save, tmp_path)


def test_what_holds_paths():
    holders = [S, [[1, 2]], (t, S), {"S": S}, pd.DataFrame(S), pd.Series(t), "a.NPY", Path("a.tsv")]
    assert all(map(holds_paths, holders))
    assert not any(map(holds_paths, [None, len, object(), np.ndarray, "a.py:f", "euler", 3.0]))


# Axes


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


# Holders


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
        (long_form()[:-1], TWO, "path 6 has 20 row(s)"),
    ],
)
def test_unusable_sources_are_refused(source, variables, words):
    assert words in refusal(source, variables, T=0.8)


# Times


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


# NumPy's files


def npz(*arrays, **entries):
    file = io.BytesIO()
    np.savez_compressed(file, *arrays, **entries)
    return file.getvalue()


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def test_archives_and_records(saved):
    for content in (npz(t=t, S=S, v=v, notes=np.array({})), npz(t, S, v), npz(t=t, paths=BOTH)):
        assert_reads(saved(content, "a.npz"), BOTH, variables=TWO)
    assert_reads(saved(npz(anything=S), "a.NPZ"), S, T=0.8)
    records = np.zeros(21, [("t", ">f8"), ("flag", "u1"), ("S", "f8", 7)])
    records["t"], records["S"] = t, S.T
    assert_reads(saved(records), S)


def test_blocks_of_a_file_are_those_of_the_array(saved, monkeypatch):
    monkeypatch.setattr(stored, "_MAPPED_SPAN", 200)
    recording = pickle.loads(pickle.dumps(read(saved(BOTH.transpose(2, 1, 0)), TWO, {"T": 1})))
    for index in [(ALL, ALL), (slice(2, 99), slice(1, None, 3)), (slice(None, None, -2), slice(1))]:
        assert (recording.states(*index) == BOTH[index]).all()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of resident memory in /proc")
def test_memory_does_not_grow_with_the_file(tmp_path):
    path = tmp_path / "large.npy"
    np.lib.format.open_memmap(path, "w+", float, (100_000, 251))  # 200 MB, none of it written
    script = f"""
import re
from randem.recorded import read
peak = lambda: int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
before = peak()
read({str(path)!r}, ("S",), {{"dt": 1, "time_axis": 1}}).states(slice(None), slice(1))
assert peak() - before < 60_000
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bad_files_are_refused(saved, tmp_path):
    cases = [
        (b"", "empty"),
        (pickle.dumps(S), "not in NumPy's format"),
        (npy_header((10, 10)) + bytes(80), "cut short"),
        (npy_header((2**20, 2**20)), "the limit is"),
        (npy_header((10, 10))[:30], "damaged"),
        (npz(S=S)[:-40], "damaged"),
        (npz(S=S)[:200] + bytes(20) + npz(S=S)[220:], "damaged"),
        (npz(S=np.array([S, None], object)), "never loaded"),
    ]
    for content, words in cases:
        assert words in refusal(saved(content, "a.npz"), T=1)
    assert "never loaded" in refusal(saved(np.array({"S": S})), T=1)
    assert "no such file" in refusal(tmp_path / "none.csv")
    (tmp_path / "folder.npy").mkdir()
    assert "folder" in refusal(tmp_path / "folder.npy")


def test_large_files_are_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("S.npy", npy_header((2**14, 2**14)))
        archive.getinfo("S.npy").file_size = 2 * MAX_RECORDED_BYTES
    assert "unpacks to" in refusal(tmp_path / "a.npz")
    with open(tmp_path / "a.csv", "wb") as file:
        file.truncate(MAX_RECORDED_BYTES + 1)
    assert "numpy.save" in refusal(tmp_path / "a.csv")
