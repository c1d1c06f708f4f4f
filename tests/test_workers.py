"""Findings do not depend on who ran the work."""

import threading
from importlib import import_module

import psutil
import pytest

import randem
from examples import faulty_solver

# It is right only where the caller has set GAIN to 1.
TUNED = """
import good

GAIN = 2.0

def solve(drift, x0, times, dW, rng):
    return good.solve(drift, x0, times, GAIN * dW, rng)
"""

# It stalls in one worker, the first time that it is called there with a large sample.
STALLING = """
import contextlib, os, time
import bad

def solve(drift, x0, times, dW, rng):
    with contextlib.suppress(FileNotFoundError):
        os.rename("armed" * (len(x0) > 2000), f"stalled-{os.getppid()}")
        time.sleep(999)
    return bad.solve(drift, x0, times, dW, rng)
"""


def test_two_workers_find_what_one_does():
    one, two = (randem.check(faulty_solver.solve, profile="quick", workers=n) for n in (1, 2))
    assert one == two
    assert one.verdict == "fail"


def test_a_worker_that_answers_differently_is_not_held_against_the_solver(project, monkeypatch):
    project.write("tuned.py", TUNED)
    monkeypatch.syspath_prepend(project.folder)
    tuned = import_module("tuned")
    monkeypatch.setattr(tuned, "GAIN", 1.0)
    with pytest.warns(RuntimeWarning, match="In a worker the solver answers differently"):
        assert randem.check(tuned.solve, profile="quick", workers=2).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("library", "setting", "states"),
    [
        ("jax", "jax.config.update('jax_enable_x64', True)", "jax.numpy.asarray(X)"),
        ("torch", "torch.set_default_dtype(torch.float64)", "torch.tensor(X.tolist())"),
    ],
)
def test_other_processes_get_the_callers_settings(project, need, library, setting, states):
    need(module=library)
    script = f"""
        import good, randem, {library}
        {setting}

        def solve(drift, x0, times, dW, rng):
            X = good.solve(drift, x0, times, dW, rng)
            return {states}

        for options in [dict(workers=2), dict(timeout=60)]:
            only = ["interface.output", "step.replay"]
            result = randem.check(solve, profile="quick", only=only, **options)
            assert result.verdict == "pass" and not result.notes, result
    """
    project.write("script.py", script)
    assert "answers differently" not in project.run("python", "script.py")


@pytest.mark.slow
def test_two_workers_measure_the_same_order():
    one, two = (randem.measure_order(None, 1, 0.5, paths=1100, workers=n) for n in (1, 2))
    assert (one.estimate, one.low, one.high) == (two.estimate, two.low, two.high)


@pytest.mark.slow
def test_a_dask_cluster_finds_the_same_even_if_a_worker_is_killed(project, need, monkeypatch):
    need(module="distributed")
    from distributed import LocalCluster

    def kill():
        project.wait_for("stalled-*")
        pid = int(next(project.folder.glob("stalled-*")).name.partition("-")[2])
        assert pid in {nanny.pid for nanny in cluster.workers.values()}
        psutil.Process(pid).kill()
        killed.set()

    def check(**options):
        return randem.check("stalling.py:solve", profile="quick", **options)

    project.write("stalling.py", STALLING)
    monkeypatch.chdir(project.folder)
    alone, killed = check(), threading.Event()
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        assert check(scheduler=cluster.scheduler_address) == alone
        project.write("armed", "")
        threading.Thread(target=kill, daemon=True).start()
        assert check(scheduler=cluster.scheduler_address) == alone
    assert killed.is_set()
