"""Adaptive-step solvers, each correct or with exactly one fault.

All are model-written and model-labelled, nearly all without sight of randem's checks.
"""

from . import correct, faulty, first_steps, written  # importing them fills the registry
from .registry import CORRECT, FAULTY, Entry

__all__ = ["CORRECT", "FAULTY", "Entry"]
