"""Paths and helpers that the tests of reading arrays and of reading tables share."""

import numpy as np
import pandas as pd
import pytest

from randem.arguments import UsageError
from randem.recorded import read

ALL = slice(None)
ONE, TWO = ("S",), ("S", "v")


def walks(paths, states, start=100.0, seed=0):
    """Random walks from a common start, (paths, states), with few enough digits to print."""
    moves = np.random.default_rng(seed).normal(0, 0.01 * (start or 1), (paths, states - 1))
    return np.round(start + np.c_[np.zeros(paths), moves.cumsum(axis=1)], 6)


t = np.linspace(0, 0.8, 21)
S = walks(7, 21)
v = walks(7, 21, start=0.04, seed=1)
BOTH = np.stack([S, v], axis=-1)


def assert_reads(source, states, times=t, /, variables=ONE, **given):
    """With the options `given`, the source is read as these states at these times."""
    recording = read(source, variables, given)
    expected = np.reshape(states, (-1, len(times), len(variables)))
    assert recording.paths == len(expected)
    np.testing.assert_allclose(recording.states(ALL, ALL), expected, rtol=1e-11)
    np.testing.assert_allclose(recording.times, times, rtol=1e-5)
    return recording


def refusal(source, variables=ONE, **given):
    """The message with which the source is refused."""
    with pytest.raises(UsageError) as caught:
        read(source, variables, given)
    return str(caught.value)


def save(folder, content, name="paths.csv"):
    """The file in which text, bytes or an array has been saved."""
    if isinstance(content, np.ndarray):
        np.save(folder / "paths.npy", content)
        return folder / "paths.npy"
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def text(rows, header="", delimiter=","):
    """The rows of an array as a text file."""
    lines = [delimiter.join(str(float(cell)) for cell in row) for row in rows]
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def assert_reads_or_offers(option, source, states, times, **given):
    """The source is read as meant, or else refused with `option`, and then read with it."""
    try:
        assert_reads(source, states, times, **given)
    except UsageError as error:
        offered = str(error)
    else:
        return
    name, number = option
    assert f"--bind {name}={number:.10g}" in offered
    assert_reads(source, states, times, **given, **{name: number})


def without_common_start(kind, paths, states, seed):
    """Paths (paths, states) whose starts do not show which axis is time."""
    rng = np.random.default_rng(seed)
    times = np.linspace(0, 1, states)
    noise = rng.normal(0, states**-0.5, (paths, states)).cumsum(axis=1)
    noise -= noise[:, :1]
    starts = rng.normal(size=(paths, 1))
    counted = np.arange(1, paths + 1)[:, None]
    return {
        "random": starts + noise,
        "sorted": np.sort(starts, axis=0) + noise,
        "counted": counted + noise,
        "decaying": counted * np.exp(0.1 * noise - 2 * times),
        "drifting": 0.01 * starts + times + 0.05 * noise,
    }[kind]


def long_form():
    """S and v in a table with one state a row."""
    columns = {"path": np.repeat(range(7), 21), "t": np.tile(t, 7), "S": S.ravel(), "v": v.ravel()}
    return pd.DataFrame(columns)
