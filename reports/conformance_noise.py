"""The libraries' own sources of noise, each behind a solver that reveals what it draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import randem
from examples import milstein
from reports.conformance_solvers import from_diffrax, integrator

# A claim under which randem recovers and tests these parts of the noise.
_CLAIMS = {
    "W": {"strong_order": 0.5, "noise": "general"},
    "W, H": {"strong_order": 1.5, "noise": "additive"},
    "W, A": {"strong_order": 1, "noise": "general"},
}


@dataclass(frozen=True)
class Source:
    library: str
    name: str
    parts: str
    make: Callable[[], Any]
    script: str | None = None  # if its law is not the exact one
    own_noise: bool = True  # False for a function that draws from the library itself

    @property
    def key(self) -> str:
        return f"{self.library}: {self.name}; {self.parts}"

    @property
    def options(self) -> dict[str, Any]:
        return {**_CLAIMS[self.parts], "own_noise": self.own_noise}


def _on_unsafe_path(drift, diffusion, x0, times, seed):
    """No adapter uses this path. It drives Rößler's SRA1, of order 1.5 for additive noise."""
    import diffrax
    import jax

    with jax.enable_x64(True):
        shape = len(x0), diffusion(times[0], x0).shape[2]
        path = diffrax.UnsafeBrownianPath(shape, jax.random.key(seed), diffrax.SpaceTimeLevyArea)
        steps = [path.evaluate(*ends, use_levy=True) for ends in pairwise(times)]
    dW, dH = np.stack([(step.W, step.H) for step in steps], axis=2)
    x, states = x0, [x0]
    for j, (t, end) in enumerate(pairwise(times)):
        h, w, mean = end - t, dW[:, j, :, None], (dW[:, j] / 2 + dH[:, j])[..., None]
        f, late, early = drift(t, x), diffusion(end, x), diffusion(t, x)
        stage = x + 3 / 4 * h * f + 3 / 2 * (late @ mean)[..., 0]
        noise = late @ (w - mean) + early @ mean
        x = x + h * (f + 2 * drift(t + 3 / 4 * h, stage)) / 3 + noise[..., 0]
        states.append(x)
    return np.stack(states, axis=1)


def _on_davie_areas(drift, diffusion, x0, times, seed):
    """`torchsde.sdeint` never picks this approximation by itself."""
    import torch
    import torchsde

    shape = len(x0), diffusion(times[0], x0).shape[2]
    path = torchsde.BrownianInterval(
        times[0], times[-1], shape, torch.float64, entropy=seed, levy_area_approximation="davie"
    )
    dW, dA = zip(*(path(*ends, return_A=True) for ends in pairwise(times)), strict=True)
    return milstein.solve(drift, diffusion, x0, times, np.stack(dW, axis=1), np.stack(dA, axis=1))


def _on_sdeint_areas(name: str) -> Callable[..., Any]:
    """An integrator solves one path a call: too few draws to show a variance 10% off."""
    import sdeint

    def solve(drift, diffusion, x0, times, rng):
        paths, n, m = len(x0), len(times) - 1, diffusion(times[0], x0).shape[2]
        h = np.ptp(times) / n
        dW = sdeint.deltaW(paths * n, m, h, rng)
        integrals = getattr(sdeint, name)(dW, h, generator=rng)[1].reshape(paths, n, m, m)
        dA = (integrals - integrals.swapaxes(2, 3)) / 2
        return milstein.solve(drift, diffusion, x0, times, dW.reshape(paths, n, m), dA)

    return solve


def _torchsde(levy: str, parts: str, method: str, script: str | None = None) -> Source:
    make = partial(randem.adapters.torchsde, method)
    return Source("torchsde", f"BrownianInterval, {levy}", parts, make, script)


def _sdeint(name: str, script: str | None = None) -> Source:
    return Source("sdeint", name, "W, A", lambda: _on_sdeint_areas(name), script, own_noise=False)


SOURCES = (
    Source("diffrax", "VirtualBrownianTree", "W", partial(from_diffrax, "Euler")),
    Source("diffrax", "VirtualBrownianTree", "W, H", partial(from_diffrax, "ShARK")),
    Source("diffrax", "UnsafeBrownianPath", "W, H", lambda: _on_unsafe_path, own_noise=False),
    _torchsde("none", "W", "euler"),
    _torchsde("space-time", "W, H", "srk"),
    Source(
        "torchsde",
        "BrownianInterval, davie",
        "W, A",
        lambda: _on_davie_areas,
        "torchsde_levy_area",
        own_noise=False,
    ),
    _torchsde("foster", "W, A", "log_ode", "torchsde_levy_area"),
    Source("sdeint", "deltaW", "W", partial(integrator, "itoEuler")),
    _sdeint("Ikpw", "sdeint_kpw_area"),
    _sdeint("Iwik"),
)
