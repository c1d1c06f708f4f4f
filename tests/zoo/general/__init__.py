"""Faulty and correct solvers of dX = f dt + g dW, with what randem must say of each.

All are model-written and model-labelled. `registry` says what the labels mean. The entries of
`reported` follow reports in public trackers.
"""

from tests.zoo.general import (
    batches,
    correct_classical,
    correct_draws,
    correct_implicit,
    correct_interfaces,
    correct_memory,
    correct_multistep,
    correct_replay,
    correct_runge_kutta,
    correct_splitting,
    correct_stabilised,
    correct_tamed,
    correct_tolerances,
    correct_weak,
    faulty_areas,
    faulty_calculus,
    faulty_draws,
    faulty_grids,
    faulty_later,
    faulty_replay,
    faulty_shapes,
    faulty_tableaux,
    faulty_tails,
    faulty_terms,
    faulty_thresholds,
    faulty_weak,
    faulty_weak_draws,
    reported,
)
from tests.zoo.general.registry import CORRECT, FAULTY, KINDS

__all__ = ["CORRECT", "FAULTY", "KINDS"]
