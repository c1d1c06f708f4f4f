"""Every faulty adaptive solver fails the check of its fault, and every correct one passes.

Plain `pytest` takes a sample, and `--slow` takes all.
"""

import pytest

import randem
from tests.zoo import cases
from tests.zoo.adaptive import CORRECT, FAULTY

SAMPLE = {
    "heun_seeded_tree",
    "euler_gaines_lyons",
    "tree_seeded_by_depth",
    "wide_bridge_from_a_tenth",
}


@pytest.mark.parametrize("entry", cases(FAULTY, SAMPLE))
def test_faulty(entry, seed):
    result = randem.check(entry.solve, adaptive=True, seed=seed, **entry.options)
    assert [f.id for f in result.checks if f.verdict == "fail"] == [f"adaptive.{entry.wrong}"]
    assert entry.says in result.checks[0].message


@pytest.mark.parametrize("entry", cases(CORRECT, SAMPLE))
def test_correct(entry, seed):
    result = randem.check(entry.solve, adaptive=True, seed=seed, **entry.options)
    assert result.verdict == "pass", result
