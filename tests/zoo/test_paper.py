"""Every faulty solver fails with the right diagnosis, and every correct one passes.

Plain `pytest` takes a sample, and `--slow` takes all.
"""

import pytest

import randem
from tests.zoo import cases
from tests.zoo.paper import CORRECT, FAULTY
from tests.zoo.paper.diagnosis import is_right

SAMPLE = {
    *{e.kind: e.name for e in FAULTY if not e.kind.startswith(("tau", "noise"))}.values(),
    "tau_correlated_by_a_hundredth",
    "end_states_with_loud_noise",
    "single_precision",
    "end_states",
    "randomised_two_stage",
}


def test_names_are_distinct():
    assert len({entry.name for entry in CORRECT + FAULTY}) == len(CORRECT + FAULTY)


@pytest.mark.parametrize("entry", cases(FAULTY, SAMPLE))
def test_faulty(entry, seed):
    result = randem.check(entry.solve, seed=seed, **entry.options)
    assert is_right(entry, result), f"{result.checks[0].id}: {result.checks[0].message}"
    assert [f.id for f in result.checks if f.verdict == "fail"] == [result.checks[0].id]


@pytest.mark.parametrize("entry", cases(CORRECT, SAMPLE))
def test_correct(entry, seed):
    result = randem.check(entry.solve, seed=seed, **entry.options)
    assert result.verdict == "pass", [f for f in result.checks if f.verdict != "pass"][:3]
