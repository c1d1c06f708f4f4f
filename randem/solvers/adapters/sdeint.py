"""sdeint's integrators, which solve one path a call, and take f(x, t) and g(x, t)."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling.calls import call_solver
from randem.options import ITO, STRATONOVICH
from randem.solvers.adapters.base import Adapter
from randem.solvers.how_to_call import Calling


def adapt(integrator: Any, calling: Calling) -> Adapter:
    """The adapter of an integrator, or of a partial of one. Its name tells its calculus."""
    if calling.adaptive:
        raise UsageError("sdeint has no adaptive steps")
    function = integrator.func if isinstance(integrator, partial) else integrator
    name = function.__name__
    takes = inspect.signature(integrator).parameters
    if "tspan" not in takes or "generator" not in takes:
        raise UsageError(f"sdeint.{name} is not an integrator of sdeint 0.3 or later")

    noise: tuple[str, ...]
    if "dW" not in takes:  # itoint and stratint always draw their own
        noise = ()
    elif "I" in takes or "J" in takes:
        noise = ("dW", "dA")
    else:
        noise = ("dW",)
    calculus = ITO if name.startswith("ito") else STRATONOVICH
    samplers_of_integrals = [option for option in takes if option.endswith("method")]
    return Adapter(
        solve=partial(_solve, integrator, calculus),
        noise=noise,
        calculus=calculus,
        own_noise=" and ".join(["deltaW", *samplers_of_integrals]),
        per_path=True,
    )


def _solve(
    integrator: Any,
    calculus: str,
    drift: Any,
    diffusion: Any,
    x0: Array,
    times: Array,
    seed: int,
    dW: Array | None = None,
    dA: Array | None = None,
) -> Array:
    """The states of one path, (n + 1, d)."""

    def f(x: Array, t: float) -> Array:
        return drift(t, x)

    def g(x: Array, t: float) -> Array:
        return diffusion(t, x)

    noise: dict[str, Any]
    if dW is None:
        noise = {"generator": np.random.default_rng(seed)}
    elif dA is None:
        noise = {"dW": dW}
    else:
        noise = {"dW": dW, **_repeated_integrals(calculus, times, dW, dA)}
    return call_solver(integrator, f, g, x0, times, **noise)


def _repeated_integrals(calculus: str, times: Array, dW: Array, dA: Array) -> dict[str, Array]:
    """The integrals of W_i dW_j over each step, (n, m, m), under the keyword that sdeint takes.

    Stratonovich's are J = dW dW' / 2 + dA, and Itô's are I = J - h Id / 2.
    """
    J = dW[:, :, None] * dW[:, None, :] / 2 + dA
    if calculus == STRATONOVICH:
        return {"J": J}
    h = np.abs(np.diff(times))[:, None, None]
    return {"I": J - h * np.eye(dW.shape[1]) / 2}
