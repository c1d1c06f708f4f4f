"""Recorded paths in DataFrames and text files are read as they were meant, or else refused."""

import numpy as np
import pandas as pd
import pytest

from randem.arguments import UsageError
from randem.recorded import read
from tests.recorded_sources import (
    BOTH,
    ONE,
    TWO,
    S,
    assert_reads,
    assert_reads_or_offers,
    long_form,
    refusal,
    t,
    text,
    v,
    walks,
    without_common_start,
)


def test_frames_of_paths():
    assert_reads(pd.DataFrame(S.T, index=t), S)
    assert_reads(pd.DataFrame(S, columns=t), S)
    assert_reads(pd.DataFrame(S), S, T=0.8)
    assert_reads(pd.DataFrame(S.T).assign(t=t, mean=S.mean(axis=0)), S)
    assert_reads(pd.DataFrame(S.T, index=pd.date_range("2020", periods=21)), S, T=0.8)
    assert_reads(pd.DataFrame(S.T, index=pd.Index(range(21), name="time")), S, np.arange(21))
    assert_reads(pd.Series(S[0], index=t, name="price"), S[0])
    single = pd.DataFrame({"t": t, "S": S[0].astype(np.float32)})
    assert read(single, ONE, {}).precision == np.finfo(np.float32).eps
    assert_reads(long_form().drop(columns="v").rename(columns={"S": "value"}), S)


def timed_tables(states):
    paths = len(states)
    down = np.c_[t, states.T]
    header = ",".join(["t", *(f"path_{k}" for k in range(paths))])
    by_time = pd.DataFrame(states.T, index=t)
    by_path = pd.DataFrame(states, columns=t)
    return {
        "header": text(down, header),
        "no header": text(down),
        "times last": text(np.c_[states.T, t]),
        "index and times": text(np.c_[np.arange(21), down]),
        "time row": text(down.T),
        "named rows": pd.DataFrame(down.T, index=header.split(",")).to_csv(header=False),
        "pandas": by_time.to_csv(),
        "pandas, named index": by_time.rename_axis("t").to_csv(),
        "pandas, two indexes": by_time.rename_axis("Time (ps)").reset_index().to_csv(),
        "pandas, turned": by_path.to_csv(),
        "pandas, turned under t": by_path.rename_axis("t").to_csv(),
        "pandas, turned under path": by_path.rename_axis("path").to_csv(),
        "semicolons": by_time.to_csv(sep=";", decimal=","),
        "quoted commas": by_time.rename_axis("t").to_csv(decimal=","),
        "savetxt": text(down, "# " + header.replace(",", " "), " "),
        "title": "Run 3 of GBM\n# seed = 1\n\n" + text(down, header, ",").replace("\n", ",\r\n\n"),
        "UTF-16": text(down, header).replace(",", "\t").encode("utf-16"),
        "cp1252": text(down, "Größe\n" + header).encode("cp1252"),
    }


def untimed_tables(states):
    tables = {}
    for way, array in (("down", states.T), ("across", states)):
        frame = pd.DataFrame(array)
        as_r = frame.rename(index=lambda k: str(k + 1), columns=lambda k: f"V{k + 1}")
        tables |= {
            f"bare, {way}": text(array),
            f"blanks, {way}": text(array, delimiter="  "),
            f"pandas, {way}": frame.to_csv(),
            f"header of numbers, {way}": frame.to_csv(index=False),
            f"index alone, {way}": frame.to_csv(header=False),
            f"write.csv, {way}": as_r.to_csv(quoting=2),
            f"write.table, {way}": as_r.to_csv(quoting=2, sep=" ", index_label=False),
        }
    return tables


@pytest.mark.parametrize("start", [100.0, 0.0])
@pytest.mark.parametrize("paths", [1, 2, 3, 21])
def test_tables_as_people_save_them(paths, start, saved):
    states = walks(paths, 21, start)
    failures = {}
    for tables, given in ((timed_tables(states), {}), (untimed_tables(states), {"T": 0.8})):
        for name, content in tables.items():
            try:
                assert_reads(saved(content), states, **given)
            except (AssertionError, UsageError) as error:
                failures[name] = str(error)
    assert failures == {}


@pytest.mark.parametrize("kind", ["random", "drifting"])
@pytest.mark.parametrize("paths", [1, 2, 3, 4])
def test_numbers_of_paths_are_no_start(kind, paths, saved):
    states = without_common_start(kind, paths, 21, seed=paths)
    down = pd.DataFrame(states.T).to_csv(index=False)
    across = pd.DataFrame(states).to_csv(header=False)
    for axis, content in enumerate((down, across)):
        assert_reads_or_offers(("dt", 0.04), saved(content), states, t, T=0.8, time_axis=axis)


def test_a_start_may_look_like_numbers_of_paths(saved):
    states = without_common_start("counted", 3, 21, seed=0)
    assert_reads(saved(text(states.T)), states, dt=0.04, time_axis=0)
    in_digits = saved(text(states.T).replace("1.0,2.0,3.0", "1,2,3"))
    assert "If it is the start, add --bind T=0.8" in refusal(in_digits, dt=0.04, time_axis=0)
    assert_reads(in_digits, states, dt=0.04, T=0.8)


def test_a_title_does_not_hide_the_number_of_one_path(saved):
    column = pd.DataFrame(S[0]).to_csv(index=False, sep=";", decimal=",")
    assert_reads(saved("Run 3 of 2024;\n;\n" + column), S[0], T=0.8)


def test_tables_of_variables(saved):
    assert_reads(saved(long_form().to_csv()), BOTH, variables=TWO)
    assert_reads(saved(long_form().to_csv(index=False, sep=";", decimal=",")), BOTH, variables=TWO)
    one_path = pd.DataFrame({"Step": range(21), "Time (ps)": t, "v": v[0], "S": S[0], "by": "me"})
    for content in (one_path.to_csv(), one_path.iloc[:, :4].T.to_csv(header=False)):
        assert_reads(saved(content), BOTH[0], variables=TWO)
    assert_reads(saved("#" + one_path.to_csv(index=False, quoting=2)), BOTH[0], variables=TWO)
    assert_reads(saved(text(np.c_[t, BOTH[0]])), BOTH[0], variables=TWO)
    assert_reads(saved(text(S[:1].T, "S").replace(".", ",")), S[0], T=0.8)


@pytest.mark.parametrize("gap", ["", "NA", "nan", "#N/A", "-nan(ind)"])
def test_gaps_are_nan(gap, saved):
    states = S.copy()
    states[1:, 4:] = np.nan
    states[0, 9] = -np.inf
    for array in (states, states.T):
        content = pd.DataFrame(array).to_csv(na_rep=gap, header=False, index=False)
        assert_reads(saved(content), states, T=0.8)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("paths", "lost", "before"),
    [(7, 10, 100.0), (7, 1, np.nan), (7, 1, np.inf), (7, 1, 1e200), (1, 2, 100.0)],
)
def test_empty_cells_that_may_be_lost_states_are_refused(paths, lost, before, delimiter, saved):
    states = walks(paths, 21)
    states[0, -lost - 1] = before
    states[:, -lost:] = np.nan
    for array in (states, states.T):
        frame = pd.DataFrame(array)
        bare = saved(frame.to_csv(sep=delimiter, header=False, index=False))
        assert "na_rep='NaN'" in refusal(bare, T=0.8)
        assert_reads(saved(frame.to_csv(sep=delimiter)), states, T=0.8)


def test_rows_of_empty_cells_are_states_only_where_no_times_show_otherwise(saved):
    rows = text(S.T).splitlines()
    assert "from line 6 on" in refusal(saved("\n".join([*rows[:5], ",,,,,,", *rows[5:]])), T=0.8)
    assert_reads(saved("\n".join([",,,,,,", *rows[:5], "", *rows[5:], *[""] * 9])), S, T=0.8)
    assert_reads(saved(text(np.c_[t, S.T]) + ",,,,,,,\n" * 50), S)


def test_empty_cells_that_are_left_out_are_named(saved):
    recording = assert_reads(saved(text(S).replace("\n", ",\n") + "," * 21), S, T=0.8)
    assert recording.lines[-2:] == (
        "ignored: 1 row(s) of empty cells",
        "ignored: 1 last column(s) of empty cells",
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,S\n0,1.5\n1,1.O\n2,1.7\n3,1.2\n", "line 3, column 2: '1.O' is not a number"),
        ("t,S\n0,l.5\n1,1.1\n2,1.7\n3,1.2\n", "line 2, column 2: 'l.5' is not a number"),
        ("t,a,b\n0,1.5,1.5\n1,1.1,1.4\n2,1.7", "line 4: '2,1.7' has 2 cell(s)"),
        ("t,S\n0,1.5\n1,1.1\n1,1.7\n", "the time on line 4 is 1"),
        ("t;S\n0;1,5\n1;1.234\n2;1,7\n", "'1.234' could be 1234"),
        ("100,5\n101,25\n99,75\n", "decimal comma"),
        ("t,S\n0,1.5\n", "at least 2 states"),
        ("t,S\n", "no rows of numbers"),
        ("0,1,2,3\n", "only a header"),
        (",0,1\n", "only a header"),
        ("t,0,0.1,0.2\n", "only a header"),
        ("0\n1\n2\n3\n4\n", "no paths"),
        (text(np.c_[t**2, walks(7, 21, start=0.0).T]), "could be the times or a path"),
        ("t,S\n0,1\n1,2\n2," + "x" * 200_000 + "\n3,5\n", "xxx...'"),
    ],
    ids=lambda argument: argument[:20],
)
def test_tables_in_doubt_name_the_cause(content, words, saved):
    assert words in refusal(saved(content))
