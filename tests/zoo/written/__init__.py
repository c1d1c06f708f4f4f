"""General SDE solvers in the styles that people write them in, some correct and some faulty.

All are model-written and model-labelled, without sight of randem's source or its checks.
"""

from importlib.util import find_spec

from . import batches, scalar, vectors
from .registry import CORRECT, FAULTY, Entry

if find_spec("jax"):
    from . import in_jax
if find_spec("torch"):
    from . import in_torch
