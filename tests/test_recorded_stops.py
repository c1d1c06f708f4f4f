"""Recorded paths that stop at a bound, and recorded times that repeat."""

import re

import numpy as np
import pandas as pd
import pytest

import randem
from randem.recorded import read
from tests.recorded_sources import ALL, ONE, TWO, assert_reads, refusal, save, text, walks
from tests.small_recordings import said

STEP = 0.004
DECISION = "dS = 1.5 dt + dW; while -1 < S < 1"


def decisions(rng, count=7000, drift=1.5, noise=1.0):
    """Walks from 0, each up to its first state beyond -1 or 1."""
    paths = []
    for _ in range(count):
        path = np.r_[0, rng.normal(drift * STEP, noise * STEP**0.5, 250).cumsum()]
        is_outside = np.r_[np.abs(path[:-1]) >= 1, True]
        paths.append(path[: is_outside.argmax() + 1])
    return paths


def filled(paths, **how):
    longest = max(map(len, paths))
    return np.array([np.pad(path, (0, longest - len(path)), **how) for path in paths])


FILLINGS = {
    "none": lambda paths: paths,
    "NaN": lambda paths: filled(paths, constant_values=np.nan),
    "NaN from the crossing on": lambda paths: filled(
        [path[:-1] for path in paths], constant_values=np.nan
    ),
    "the bound": lambda paths: filled(paths, mode="edge").clip(-1, 1).T,
    "zeros": filled,
}


def judged(source, equation=DECISION):
    return randem.check(source, equation=equation, bind={"dt": STEP})


@pytest.mark.slow
@pytest.mark.parametrize("filling", FILLINGS)
def test_stopped_paths_are_judged_up_to_their_stop(filling, rng):
    fill = FILLINGS[filling]
    result = judged(fill(decisions(rng)))
    assert result, result
    assert "variance of S is too large" in said(judged(fill(decisions(rng, 300, noise=1.15))))
    assert "drift of S is too" in said(judged(fill(decisions(rng, 1000, drift=2.2))))


@pytest.mark.slow
def test_nan_that_is_no_stop_fails(rng):
    paths = decisions(rng, 200)
    assert "while x < L" in said(judged(FILLINGS["NaN"](paths), "dS = 1.5 dt + dW"))
    paths[7] = np.r_[paths[7][:5], np.nan]
    for source in (paths, FILLINGS["NaN"](paths)):
        assert "0.5% of its paths turn NaN" in said(judged(source))
    paths[7] = np.array([0, 1e3, 1e9, np.inf])
    assert "turn infinite" in said(judged(FILLINGS["NaN"](paths)))


@pytest.mark.slow
def test_nan_from_an_unguarded_root_does_not_pass_for_a_stop(rng):
    S = [np.full(300, 0.05)]
    with np.errstate(invalid="ignore"):
        for dW in rng.normal(0, STEP**0.5, (100, 300)):
            S.append(S[-1] + np.sqrt(S[-1]) * dW)
    result = judged(np.array(S), "dS = sqrt(S) dW; while S > 0")
    assert "may be a stop, or a root" in said(result), result


t = np.arange(41) * 0.025
WHOLE = walks(12, 41)
SHORT = [
    path[:n] for path, n in zip(WHOLE, [9, 41, 5, 30, 2, 17, 41, 8, 22, 13, 35, 6], strict=True)
]


def long_table(paths, times=t):
    runs = [pd.DataFrame({"path": k, "t": times[: len(S)], "S": S}) for k, S in enumerate(paths)]
    return pd.concat(runs, ignore_index=True)


def frame(paths):
    return pd.DataFrame(FILLINGS["NaN"](paths))


def archive(folder, *arrays, **entries):
    np.savez(folder / "paths.npz", *arrays, **entries)
    return folder / "paths.npz"


HOLDERS = {
    "lists": lambda paths, folder: [list(path) for path in paths],
    "tuple": lambda paths, folder: (t, paths),
    "dict": lambda paths, folder: {"t": [t[: len(path)] for path in paths], "S": paths},
    "with times": lambda paths, folder: [np.c_[t[: len(path)], path] for path in paths],
    "savez": lambda paths, folder: archive(folder, *paths),
    "savez and t": lambda paths, folder: archive(folder, *paths, t=t),
    "savez after t": lambda paths, folder: archive(folder, t, *paths),
    "rows below t": lambda paths, folder: save(folder, text([t, *paths])),
    "joined": lambda paths, folder: archive(folder, **long_table(paths)[["t", "S"]]),
    "long": lambda paths, folder: long_table(paths).sample(frac=1, random_state=0),
    "runs": lambda paths, folder: long_table(paths)[["t", "S"]],
    "long array": lambda paths, folder: long_table(paths).to_numpy(),
    "long savetxt": lambda paths, folder: save(folder, text(long_table(paths).to_numpy())),
    "runs savetxt": lambda paths, folder: save(folder, text(long_table(paths).to_numpy()[:, 1:])),
    "rows": lambda paths, folder: save(folder, text(paths)),
    "rows with blanks": lambda paths, folder: save(folder, text(paths, delimiter=" ")),
    "rows with a title": lambda paths, folder: save(folder, text(paths, "Decisions", ";")),
    "rows in quotes": lambda paths, folder: save(
        folder, re.sub(r"[\d.]+", r'"\g<0>"', text(paths))
    ),
    "to_csv": lambda paths, folder: save(folder, frame(paths).to_csv()),
    "to_csv turned": lambda paths, folder: save(folder, frame(paths).T.to_csv(index=False)),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_paths_of_unequal_lengths_are_read(holder, tmp_path):
    source = HOLDERS[holder](SHORT, tmp_path)
    recording = read(source, ONE, {"dt": 0.025}, may_stop=True)
    np.testing.assert_allclose(recording.states(ALL, ALL)[..., 0], FILLINGS["NaN"](SHORT))
    np.testing.assert_allclose(recording.times, t)
    if "to_csv" not in holder:  # whose empty cells are NaN
        assert "; while" in refusal(source, dt=0.025)


@pytest.mark.parametrize("holder", ["savez", "joined", "runs", "long array", "runs savetxt"])
def test_runs_of_one_length_need_no_domain(holder, tmp_path):
    assert_reads(HOLDERS[holder](list(WHOLE), tmp_path), WHOLE, t, T=1)


def test_several_variables_of_unequal_lengths():
    for paths in ([np.c_[S, -S] for S in SHORT], [np.array([S, -S]) for S in SHORT]):
        states = read(paths, TWO, {"dt": 1}, may_stop=True).states(ALL, ALL)
        np.testing.assert_allclose(states[..., 1], -FILLINGS["NaN"](SHORT))


def test_the_end_time_gives_no_step_if_all_paths_may_have_stopped():
    with pytest.raises(ValueError, match="--bind dt="):
        read(SHORT, ONE, {"T": 2}, may_stop=True)
    assert read(SHORT, ONE, {"T": 2, "dt": 0.025}, may_stop=True).times[-1] == 1


def test_paths_are_told_apart_within_each_run():
    table = long_table(WHOLE)
    table = table.assign(run=table.path // 4, path=table.path % 4)
    assert_reads(table[["run", "path", "t", "S"]].sort_values("t"), WHOLE, t)
    assert read(table.drop(columns="run"), ONE, {}).paths == 12
    side_by_side = np.c_[np.tile(t, 2), np.r_[WHOLE[:6].T, WHOLE[6:].T]]
    assert_reads(side_by_side, WHOLE, t)


def test_a_state_that_is_stored_twice_is_read_once(tmp_path):
    kept = np.r_[0, 0:21, 20:41]
    assert_reads((t[kept], WHOLE[:, kept]), WHOLE, t)
    assert_reads(long_table(WHOLE[:, kept], t[kept]), WHOLE, t)
    assert_reads(save(tmp_path, text(np.c_[t, WHOLE.T][kept])), WHOLE, t)

    without_times = save(tmp_path, WHOLE[:, np.r_[0, 0:41]])
    assert "stored twice, add --bind T=1." in refusal(without_times, dt=0.025)
    assert_reads(without_times, WHOLE, t, dt=0.025, T=1)


def test_times_that_are_rounded_alike(tmp_path):
    times = np.arange(501) * 0.004
    S = walks(3, 501)
    assert_reads(long_table(S, times.round(2)), S, times)
    assert_reads(long_table(S, times.round(2))[["t", "S"]], S, times)
    assert_reads(save(tmp_path, text(np.c_[times.round(2), S.T])), S, times)

    brief = (times[:41].round(2), S[:, :41])
    assert "rounded too coarsely" in refusal(brief)
    assert_reads(brief, S[:, :41], times[:41], dt=0.004)
    assert "rounded too coarsely" in refusal(brief, dt=0.008)


def test_times_that_lag_by_a_step_are_named():
    lagging = (np.r_[0, t[:-1]], WHOLE)
    assert refusal(lagging).endswith("--bind dt=0.025")
    assert_reads(lagging, WHOLE, t, dt=0.025)
