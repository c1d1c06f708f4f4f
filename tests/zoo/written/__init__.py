"""General SDE solvers in the styles that people write them in, some correct and some faulty.

All are model-written and model-labelled. Only `awkward` was written in sight of randem's checks.
"""

from importlib.util import find_spec

from . import awkward, batches, scalar, vectors
from .registry import CORRECT, FAULTY, Entry

if find_spec("jax"):
    from . import in_jax
if find_spec("torch"):
    from . import in_torch
