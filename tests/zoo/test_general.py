"""Every faulty solver of general equations fails with the right term, and every correct one passes.

Plain `pytest` takes a sample, and `--slow` takes all.
"""

import pytest

import randem
from tests.zoo.general import CORRECT, FAULTY
from tests.zoo.general.diagnosis import is_right

SAMPLE = {
    "milstein_weight_0_4999-1-diagonal",
    "fourth_digit_of_a_stage-1.5-diagonal",
    "third_coordinate_by_euler-1-diagonal",
    "adams_bashforth_milstein-1-commutative",
    "two_point_euler-1-any",
}


def cases(entries):
    def marks(entry):
        return [] if entry.name in SAMPLE else [pytest.mark.slow]

    return [pytest.param(entry, id=entry.name, marks=marks(entry)) for entry in entries]


def test_names_are_distinct_and_hold_the_sample():
    names = {entry.name for entry in CORRECT + FAULTY}
    assert len(names) == len(CORRECT + FAULTY)
    assert names >= SAMPLE


@pytest.mark.parametrize("entry", cases(FAULTY))
def test_faulty(entry, seed):
    result = randem.check(entry.solve, seed=seed, **entry.options)
    assert result.verdict == "fail", result
    assert is_right(entry, result), result


@pytest.mark.parametrize("entry", cases(CORRECT))
def test_correct(entry, seed):
    result = randem.check(entry.solve, seed=seed, **entry.options)
    assert result.verdict == "pass", result
