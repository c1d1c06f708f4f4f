"""torchsde's methods, through `torchsde.sdeint`, in float64."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
import torchsde

from randem import arguments
from randem.arrays import Array
from randem.calling.calls import call_solver
from randem.options import ADDITIVE, ITO, STRATONOVICH
from randem.solvers.adapters.base import Adapter, TorchsdeMethod
from randem.solvers.how_to_call import Calling

_CALCULI = {
    "euler": ITO,
    "srk": ITO,
    "milstein": None,  # it has a form for each
    "euler_heun": STRATONOVICH,
    "heun": STRATONOVICH,
    "log_ode": STRATONOVICH,
    "midpoint": STRATONOVICH,
    "reversible_heun": STRATONOVICH,
}
# For the methods that use an area: all their noise, and the `levy_area_approximation` of the
# Brownian motion that `sdeint` would make for them.
_NOISE = {"srk": ("dW", "dH"), "log_ode": ("dW", "dA")}
_LEVY_AREA = {"srk": "space-time", "log_ode": "foster"}
# torchsde's `noise_type` for those of our kinds of noise that it names otherwise.
_NOISE_TYPES = {**dict.fromkeys(ADDITIVE, "additive"), "commutative": "general"}
_EVEN_ULPS = 8  # the steps of an evenly spaced grid differ by the rounding of their ends


def adapt(solver: TorchsdeMethod, calling: Calling) -> Adapter:
    """The adapter of one of torchsde's methods."""
    if calling.backward:
        raise arguments.UsageError("torchsde takes only increasing times, so drop --grid backward")
    method = arguments.choice("the torchsde method", solver.method, _CALCULI)
    declared = _CALCULI[method]
    return Adapter(
        solve=partial(_solve, solver, declared or calling.calculus or ITO),
        noise=_NOISE.get(method, ("dW",)),
        calculus=declared,
        own_noise="BrownianInterval",
    )


class _Equation:
    """An equation as the object that `sdeint` takes."""

    def __init__(self, drift: Any, diffusion: Any, calculus: str) -> None:
        self.f = drift
        self.diffusion = diffusion
        self.sde_type = calculus
        self.noise_type = _NOISE_TYPES.get(diffusion.noise, diffusion.noise)

    def g(self, t: Any, x: Any) -> Any:
        """The diffusion, (paths, d, m). For diagonal noise torchsde takes only its diagonal."""
        matrix = self.diffusion(t, x)
        return matrix.diagonal(dim1=1, dim2=2) if self.noise_type == "diagonal" else matrix


class _GivenBrownian:
    """The given noise of each step, as the Brownian motion that `sdeint` takes.

    torchsde adds up its steps, so rounding can leave it a last sliver of one. Any part of a step
    gets a share of that step's noise in proportion to its length.
    """

    def __init__(self, levy: str, times: Array, dW: Array, area: Array | None) -> None:
        self.levy_area_approximation = levy
        self.shape = (len(dW), dW.shape[2])
        self.times = times
        self.dW = torch.from_numpy(dW)
        self.area: Any = None if area is None else torch.from_numpy(area)  # dH or dA

    def __call__(self, ta: Any, tb: Any, return_U: bool = False, return_A: bool = False) -> Any:
        """The increment W over [ta, tb], and on request its time integral U or its Lévy area A."""
        start = float(ta)
        end = float(tb)
        j = int(np.searchsorted(self.times[1:-1], (start + end) / 2))
        share = (end - start) / (self.times[j + 1] - self.times[j])
        W = share * self.dW[:, j]
        if return_U:
            H = share * self.area[:, j]
            return W, (end - start) * (W / 2 + H)
        if return_A:
            return W, share * self.area[:, j]
        return W


def _solve(
    solver: TorchsdeMethod,
    calculus: str,
    drift: Any,
    diffusion: Any,
    x0: Array,
    times: Array,
    seed: int,
    dW: Array | None = None,
    dH: Array | None = None,
    dA: Array | None = None,
    tol: float | None = None,
) -> Any:
    """The states, as a tensor (paths, n + 1, d)."""
    x = torch.from_numpy(x0)
    ts = torch.from_numpy(times)
    levy = _LEVY_AREA.get(solver.method, "none")
    if dW is None:
        size = (len(x0), diffusion.noises)
        brownian = torchsde.BrownianInterval(
            ts[0], ts[-1], size, x.dtype, x.device, entropy=seed, levy_area_approximation=levy
        )
    else:
        brownian = _GivenBrownian(levy, times, dW, area=dA if dH is None else dH)
    sdeint = partial(
        call_solver,
        torchsde.sdeint,
        _Equation(drift, diffusion, calculus),
        bm=brownian,
        method=solver.method,
        options=dict(solver.options),
    )

    steps = np.diff(times)
    is_even = np.ptp(steps) <= _EVEN_ULPS * np.spacing(np.abs(times).max())
    with torch.no_grad():
        if tol is not None:
            by_time = sdeint(x, ts, adaptive=True, rtol=tol, atol=tol, dt=steps[0])
        elif is_even:
            by_time = sdeint(x, ts, dt=float(times[-1] - times[0]) / len(steps))
        else:
            return _step_by_step(sdeint, x, ts, steps)
        return by_time.transpose(0, 1)


def _step_by_step(sdeint: Callable[..., Any], x: Any, ts: Any, steps: Array) -> Any:
    """The states on an uneven grid. `sdeint` has one dt for a call, so each step takes a call."""
    states = [x]
    solver_state = None
    for j, h in enumerate(steps.tolist()):
        ends = ts[j : j + 2]
        (_, x), solver_state = sdeint(x, ends, dt=h, extra=True, extra_solver_state=solver_state)
        states.append(x)
    return torch.stack(states, dim=1)
