"""A solver may take its equation as one object, a pair or a subclass, and its steps as an array."""

import numpy as np
import pytest

from randem.arguments import UsageError
from randem.opening.candidates import open_candidate
from tests import packed_solvers
from tests.small_solvers import check

pytestmark = pytest.mark.slow

WORDS = {
    "by_attributes": "sde is a stand-in with",
    "by_a_whole_problem": "problem is a stand-in with",
    "by_keys": "model is a stand-in with",
    "by_a_pair": "coefficients is (g, f)",
    "by_a_list_of_pairs": "system is [(drift, diffusion)]",
    "by_one_function": "func is a function that returns (drift, diffusion)",
    "by_an_array_of_steps": "dt is an array of the steps",
    "Stepper.step": "dynamics is a stand-in with coefficients",
    "Process.step": "as a subclass that supplies diffusion, drift",
}


def target(name):
    return f"{packed_solvers.__name__}:{name}"


@pytest.mark.parametrize("name", WORDS)
def test_it_passes_and_its_noisy_twin_fails(name):
    only = ["interface.output", "noise.moments"]
    result = check(target(name), only=only)
    assert result.verdict == "pass", result
    assert WORDS[name] in str(result)
    assert check(target(name), bind={"gain": 1.5}, only=only).verdict == "fail"


def test_it_may_be_held_to_a_stated_equation():
    result = check(packed_solvers.by_attributes, equation="dx = -x dt + 0.5 dW")
    assert result.verdict == "pass", result


def test_an_unknown_attribute_is_asked_for():
    with pytest.raises(UsageError, match="--bind noise_type=VALUE"):
        open_candidate(packed_solvers.with_a_switch)
    assert open_candidate(packed_solvers.with_a_switch, bind={"noise_type": "'diagonal'"})


def test_a_sampler_with_a_score_gets_no_stand_in():
    with pytest.raises(UsageError):
        open_candidate(packed_solvers.backwards, bind={"score": np.negative})
