"""Small inputs, on which two readings of the same code are compared."""

from collections.abc import Iterator

import numpy as np

from randem.arrays import Array
from randem.brownian import noise, stream
from randem.equations import generic
from randem.reading import probes, traits
from randem.reading.candidate import ReadCandidate
from randem.reading.probes import FEWER_STEPS
from randem.solvers.inputs import Inputs

_SOLVER_PATHS = 5
_SIMULATOR_PATHS = 6
_NOISES = 2
# A solver's last path starts this many times further out. If a taming or a cut-off is worked out
# from the whole batch, that changes the other paths.
_FAR = 1e3
# A simulator's last start changes by only this share. That shows in a norm over the batch, but is
# too little to change which draws a rejection step accepts.
_NUDGE = 1e-6


def with_one_path_apart(candidate: ReadCandidate) -> Iterator[Inputs]:
    """For each way to give the code its noise, a few paths of which the last starts elsewhere."""
    reading = candidate.reading
    if reading.is_a_simulator:
        inputs = of_tiny_steps(candidate, _SIMULATOR_PATHS, FEWER_STEPS)
        inputs.x0[-1] *= 1 + _NUDGE
        yield inputs
        return
    rng = stream(0, "batch")
    d = reading.dim or probes.DIMENSION
    kind = traits.widest_noise(reading) or generic.IDENTITY
    sde = generic.equation(kind, d, _NOISES, generic.numbers_from(rng), candidate.traits.assumed)
    times = np.linspace(0, FEWER_STEPS * probes.STEP, FEWER_STEPS + 1)
    x0 = rng.uniform(0.5, 1, (_SOLVER_PATHS, d))
    x0[-1] *= _FAR
    for is_given_dW in candidate.traits.dW:
        dW = noise.increments(times, _SOLVER_PATHS, sde.shape[1], rng) if is_given_dW else None
        tau = rng.random((_SOLVER_PATHS, FEWER_STEPS))
        yield Inputs(sde.drift, x0, times, dW, tau, seed=0, diffusion=sde.diffusion)


def of_tiny_steps(candidate: ReadCandidate, paths: int, steps: int, h: float = 1) -> Inputs:
    """Inputs for a simulator, at the values of its trial. The step is h tiny steps."""
    reading = candidate.reading
    assert reading.trial
    values = reading.trial.values
    times: Array = reading.first_time + h * probes.tiny_step(reading) * np.arange(steps + 1.0)
    dW = None
    if reading.noise_role:
        dW = noise.increments(times, paths, reading.noises, stream(0, "simulator"))
    return Inputs(
        drift=None,
        x0=np.tile([values[name] for name in reading.variables], (paths, 1)),
        times=times,
        dW=dW,
        tau=None,
        seed=0,
        parameters=probes.scalars(values),
    )
