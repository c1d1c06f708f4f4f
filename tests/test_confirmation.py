"""A suspicion counts only once fresh draws repeat it. Here a sample is its own z-score."""

import pytest

from randem.stats.confirmation import confirm


@pytest.mark.parametrize(
    ("scores", "taken", "fault", "is_cleared"),
    [
        ([0, 9], 1, None, True),
        ([9, 0, 9], 2, None, True),
        ([9], 1, None, False),
        ([9, 8, 0], 2, 8, False),
        ([3, 9, 8], 3, 8, False),
        ([3, 3, 9, 9], 3, None, False),
    ],
)
def test_a_fault_needs_two_samples(scores, taken, fault, is_cleared):
    later = iter(scores[1:])
    outcome = confirm(
        scores[:1],
        draw=lambda _: next(later, None),
        repeated=lambda earlier, latest: latest if min(earlier[-1], latest) > 6 else None,
        clears=lambda samples: samples[-1] < 2,
        most_draws=2,
    )
    assert outcome.samples == scores[:taken]
    assert (outcome.fault, outcome.is_cleared) == (fault, is_cleared)
