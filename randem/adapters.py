"""Names for library solvers that have no object of their own.

A diffrax solver or an sdeint integrator is passed to randem as it is.
"""

from typing import Any

from randem.candidates.adapters.base import TorchsdeMethod, require

__all__ = ["torchsde"]


def torchsde(method: str, **options: Any) -> TorchsdeMethod:
    """A method of `torchsde.sdeint`, such as "srk". `options` go to its `options=`."""
    require("torchsde")
    return TorchsdeMethod(method, options)
