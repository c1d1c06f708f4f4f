"""What makes a command fast must not change what it finds."""

import pickle
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import randem
from randem import drifts, threads
from randem.drifts import kernel
from randem.drifts.cosine import PlainDrift, mode
from randem.opening.candidates import open_candidate
from randem.probing import Solver
from randem.solvers import frames
from tests.zoo.paper import correct

EVALUATE = """
import randem
print(randem.drifts.weierstrass(1, 1)(0.0, [0.0]).round(12))
from randem.drifts import loops
print("from the cache" if loops.evaluate.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_the_kernel_is_compiled_once_even_where_numba_is_switched_off(project):
    def evaluated():
        env = {"NUMBA_CACHE_DIR": "cache", "NUMBA_DISABLE_JIT": "1"}
        return project.run(sys.executable, "-c", EVALUATE, env=env)

    assert evaluated() == "[1.25]\ncompiled\n"
    assert evaluated() == "[1.25]\nfrom the cache\n"


@pytest.mark.slow
def test_a_claim_of_order_compiles_nothing(project):
    words = ["check", "good.py:solve", "--strong-order", "1", "--profile", "quick"]
    project.randem(*words, env={"NUMBA_CACHE_DIR": "cache"})
    assert not list(project.folder.glob("cache/*"))  # the guard of files makes the empty folder


def test_a_plain_drift_has_the_values_of_the_compiled_one(rng):
    f, t, x = drifts.weierstrass(0.5, 0.5, 2, 4, 4), rng.random(9), rng.standard_normal((9, 2))
    np.testing.assert_allclose(PlainDrift.from_drift(f)(t, x), f(t, x), atol=1e-12, rtol=0)


def test_a_constant_drift_gives_each_caller_an_array_of_its_own():
    drift = PlainDrift.from_drift(mode(np.array([2.0, -4.0]), phase=np.pi / 3))
    drift(0.3, np.ones((1, 2)))[:] = 0
    np.testing.assert_allclose(drift(0.7, np.ones((3, 2))), [[1, -2]] * 3)


def test_the_kernel_refuses_arrays_that_it_would_overrun():
    plan, zeros = drifts.weierstrass(1, 1, 2).chains, np.zeros
    for t, x in [
        (zeros(3), zeros((4, 2))),
        (zeros(1), zeros((4, 1))),
        (zeros(1, "f4"), zeros((4, 2))),
    ]:
        with pytest.raises(ValueError, match="fit"):
            kernel.evaluate(plan, t, x)
    with pytest.raises(ValueError, match="fit"):
        kernel.advance(plan, zeros(4), zeros((5, 3, 2)), zeros((5, 3)), zeros((5, 3, 2)))


def test_arrays_of_any_size_and_layout_survive_a_frame(rng):
    large = rng.random((300, 200))
    sent = [large, large.T, large[::2], large[:2, :2], large[:0]]
    data = bytearray(frames.PATH_DONE * 2 + b"".join(frames.pack(sent)))
    paths = []

    def read(size):
        part, data[:size] = data[:size], b""
        return part

    for got, array in zip(frames.unpack(read, lambda: paths.append(1)), sent, strict=True):
        np.testing.assert_array_equal(got, array)
    assert (len(paths), data) == (2, b"")


def test_a_drift_is_sent_while_its_caches_are_filled():
    class Interrupting(float):
        def __reduce__(self):
            hash(drift)  # as another thread might, at this moment
            return float, (float(self),)

    drift = replace(drifts.weierstrass(0.5, 0.5), alpha=Interrupting(0.5))
    assert pickle.loads(frames.pickled(drift)) == drift


def test_threads_share_an_array_and_the_callers_error_state(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    values = np.arange(600_000.0).reshape(3, -1).T
    np.testing.assert_array_equal(threads.elementwise(np.sqrt, values), np.sqrt(values))
    together = threading.Barrier(3)
    with np.errstate(over="raise"):
        states = threads.map_on_cores(lambda _: (together.wait(), np.geterr()["over"])[1], range(3))
    assert states == ["raise"] * 3


@pytest.mark.slow
def test_findings_do_not_depend_on_the_cores(monkeypatch):
    def findings(cores):
        monkeypatch.setenv("NUMBA_NUM_THREADS", cores)
        result = randem.check(correct.draws_everything, profile="quick")
        return [(finding.id, finding.message, finding.p_value) for finding in result.checks]

    assert findings("2") == findings("1")


@pytest.mark.parametrize("per_path", [False, True])
def test_a_solver_may_return_one_array_again_and_again(per_path, rng):
    outputs = {}

    def solve(drift, x0, times, dW):
        moves = np.cumulative_sum(dW, axis=-2, include_initial=True)
        output = outputs.setdefault(moves.shape, np.empty(moves.shape))
        return np.add(x0[..., None, :], moves, out=output)

    solver = Solver(open_candidate(solve, per_path=per_path), given_dW=True, given_tau=False)
    drift, times = mode(np.zeros(1)), np.linspace(0, 1, 4)
    first, second = (solver.inputs(drift, np.zeros((2, 1)), times, rng) for _ in range(2))
    X = solver.states(first)
    solver.states(second)
    np.testing.assert_allclose(np.diff(X, axis=1), first.dW)
