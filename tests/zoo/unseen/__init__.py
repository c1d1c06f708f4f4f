"""SDE solvers for a blind trial: model-written from the manual alone, and model-labelled.

Each entry of CORRECT and FAULTY has `solve`, a unique `name`, and the `options` of its claim. A
faulty one also has `fault`, which gives the mistake and the order truly reached as h -> 0, and
`subtle`, which is true if it was meant to get past a few steps and a simulated slope.
"""

from . import (
    correct_implicit,
    correct_runge_kutta,
    correct_splitting,
    correct_weak,
    faulty_later_steps,
    faulty_rare_terms,
    faulty_slips,
    faulty_thresholds,
)
from .parts import Entry, entries

CORRECT = entries(correct_runge_kutta, correct_implicit, correct_splitting, correct_weak)
FAULTY = entries(faulty_slips, faulty_later_steps, faulty_thresholds, faulty_rare_terms)

__all__ = ["CORRECT", "FAULTY", "Entry"]

# The faults that randem lets pass, and why.
_FLOOR = "it leaves a floor as low as that of a stopping tolerance, which must pass"
MISSED = {
    "trapezium_absolute_tolerance": "it is a stopping tolerance",
    "milstein_fixed_difference": "it is the bias of a differenced derivative",
    "platen_guarded_division": _FLOOR,
    "milstein_sparse_areas": _FLOOR,
    "euler_cached_by_rounded_time": _FLOOR,
}
