"""What a Python candidate is given, and what is said of a bad signature or a bad answer."""

import pickle
import random

import numpy as np
import pytest

import randem
from randem.arguments import MAX_SEED
from randem.calling import seeds
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts import weierstrass
from randem.opening.candidates import open_candidate
from randem.solvers.inputs import Inputs
from tests.zoo.paper import correct

PROBLEM = Inputs(weierstrass(1, 1), np.zeros((2, 1)), np.arange(3.0), None, None, seed=0)


def first_finding(solve, **options):
    return randem.check(solve, only="interface.output", **options).checks[0]


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda X: None, "returned None"),
        (lambda X: np.nan * X, "NaN"),
        (lambda X: X[:, 1:], "start row seems to be missing"),
        (lambda X: X.swapaxes(0, 1), "axes seem to be swapped"),
        (lambda X: X[..., 0], "axis seems to be dropped"),
        (lambda X: X[0], "--per-path"),
        (lambda X: (X[0, 0], X), "Return one array"),
        (lambda X: X + 1j, "complex"),
        (lambda X: X[99], "raised IndexError"),
    ],
)
def test_a_bad_answer_fails_with_its_cause_and_input(spoil, says):
    finding = first_finding(
        lambda drift, x0, times, dW, rng: spoil(correct.plain(drift, x0, times, dW, rng))
    )
    assert finding.verdict == "fail"
    assert says in finding.message
    assert "Input: paths=" in finding.message


@pytest.mark.parametrize(
    ("solve", "says"),
    [
        (lambda f, x0, times: 0, "it never calls f"),
        (lambda drift, x0: 0, "the step, the grid or a step count"),
        (lambda drift, /, x0, times: drift(0.0, x0) * 0, "a number of steps"),
        (3, "must be a function"),
    ],
)
def test_a_bad_signature_is_refused(solve, says):
    with pytest.raises(ValueError, match=says):
        randem.check(solve)


def misbehaviour(solve, **options):
    with open_candidate(solve, **options) as candidate, pytest.raises(Misbehaviour) as caught:
        candidate(PROBLEM)
    return pickle.loads(pickle.dumps(caught.value))


@pytest.mark.parametrize("timeout", [None, 60], ids=["here", "isolated"])
def test_a_misbehaviour_names_what_was_raised(timeout):
    error = misbehaviour(lambda drift, x0, n: {}[n], timeout=timeout)
    assert error.raised == "KeyError"
    assert str(error).startswith("raised KeyError: 2\nInput: paths=2")
    assert misbehaviour(lambda drift, x0, n: None).raised is None


def test_a_traceback_has_each_frame_once_and_none_of_ours():
    def ping(drift, x0, n):
        return pong(drift, x0, n)

    def pong(drift, x0, n):
        return ping(drift, x0, n)

    message = str(misbehaviour(ping))
    assert message.count("in ping") == message.count("in pong") == 1
    assert "more frames repeat these" in message
    message = str(misbehaviour(lambda drift, x0, n: drift(0.0, np.zeros(5))))
    assert message.count('File "') == 1 and "needs x of shape" in message


def test_a_long_message_is_cut_between_lines():
    def solve(drift, x0, n):
        raise ValueError("\n".join(f"line {k} ends" for k in range(999)))

    lines = misbehaviour(solve).details.splitlines()
    assert len(lines) < 25
    assert lines[-2].endswith(" ends") and "left out" in lines[-1]


def test_global_generators_are_seeded_and_restored():
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]

    def solve(drift, x0, times, dW):
        drawn.append(random.random())
        return correct.global_generator_in_place(drift, x0, times, dW)

    drawn = []
    before = states()
    assert not randem.check(solve, only="interface.output").notes
    assert states() == before
    assert len(drawn) > len(set(drawn)) > 1  # calls with one seed draw the same


@pytest.mark.slow
def test_a_path_never_has_one_seed_in_two_calls():
    def meetings(draw):
        seeds = np.sort([draw(seed) for seed in range(2048)], axis=0)
        return (seeds[1:] == seeds[:-1]).sum()

    paths = 2**14  # seeds drawn at random meet about 16 times here
    assert meetings(lambda seed: seeds.path_seeds(seed, paths)) == 0
    assert meetings(lambda seed: np.random.default_rng(seed).choice(MAX_SEED, paths, False)) > 0
    assert len(set(seeds.path_seeds(MAX_SEED - 1, 2**18))) == 2**18
    # Under nearby seeds a few paths are compared with all others. The gap alone decides that.
    for gap in (1, 2**24, 10**6):
        assert not {*seeds.path_seeds(7, 1024)} & {*seeds.path_seeds(7 + gap, 1024)}


def test_per_path_and_dim_shape_the_arguments():
    def solve(drift, x0, n, dW, tau, seed):
        assert (x0.shape, dW.shape, tau.shape) == ((2,), (n, 2), (n,))
        assert type(seed) is int and 0 <= seed < 2**31
        return randem.solve(drift, x0, np.linspace(0, 1, n + 1), dW, tau)

    result = randem.check(solve, profile="quick", per_path=True, dim=2, only="step.replay")
    assert result.verdict == "pass", result.checks


def test_a_fault_on_the_default_branch_is_found():
    def solve(drift, x0, times, dW, rng, tau=None):
        if tau is None:
            tau = rng.random(dW.shape[:2]) ** 2
        return randem.solve(drift, x0, times, dW, tau)

    assert "without tau" in randem.check(solve, profile="quick", only="tau.law").checks[0].message


def test_single_precision_is_said():
    assert "single" in first_finding(correct.single_precision).message
    assert "double" in first_finding(correct.plain).message
