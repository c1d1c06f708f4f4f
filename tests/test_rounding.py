"""The rounding of saved states is found from the states alone."""

import numpy as np
import pytest

from randem.stats.rounding import Rounding, rounding_of
from tests.zoo.recordings import (
    prices,
)


@pytest.mark.parametrize(
    ("rounded", "expected"),
    [
        (lambda x: x, None),
        (lambda x: x.round(2), Rounding(absolute=0.01)),
        (lambda x: np.rint(x * 32) / 32, Rounding(absolute=1 / 32)),
        (lambda x: np.char.mod("%.4g", x).astype(float), Rounding(relative=1e-3)),
    ],
    ids=["none", "cents", "ticks", "digits"],
)
def test_rounding_is_found(rounded, expected, rng):
    assert rounding_of(rounded(prices(rng, 50)), np.finfo(float).eps) == expected


def test_ticks_are_found_in_single_precision(rng):
    ticks = (np.rint(prices(rng, 50) * 20) / 20).astype(np.float32).astype(float)
    assert rounding_of(ticks, np.finfo(np.float32).eps) == Rounding(absolute=0.05)
