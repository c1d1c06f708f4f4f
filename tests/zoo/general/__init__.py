"""Faulty and correct solvers of dX = f dt + g dW, with what randem must say of each.

All are model-written and model-labelled. `registry` says what the labels mean. The entries of
REPORTED, which follow reports in public trackers, are in FAULTY or CORRECT as well.
"""

from tests.zoo.general import (  # noqa: F401
    correct_classical,
    correct_draws,
    correct_interfaces,
    correct_memory,
    correct_replay,
    correct_stabilised,
    correct_tamed,
    faulty_areas,
    faulty_draws,
    faulty_grids,
    faulty_later,
    faulty_replay,
    faulty_shapes,
    faulty_tableaux,
    faulty_tails,
    faulty_terms,
    faulty_weak,
    reported,
)
from tests.zoo.general.registry import CORRECT, FAULTY, KINDS

REPORTED = [entry for entry in FAULTY + CORRECT if entry.solve.__module__ == reported.__name__]

__all__ = ["CORRECT", "FAULTY", "KINDS", "REPORTED"]
