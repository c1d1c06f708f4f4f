"""Tau, or the increments, as draws that should be uniform and independent.

Tau is uniform as it is. An increment becomes so as Phi(dW / sqrt(h)), with the standard normal
distribution function Phi. So one set of tests serves both.
"""

from dataclasses import dataclass, field

import numpy as np

from randem import threads
from randem.arrays import Array
from randem.brownian import grids
from randem.draws.samples import Sample, Samples
from randem.probing import Solver
from randem.stats import law
from randem.stats.lazy import special

# An error b in u moves its normal score z = Phi^-1(u) by b / density(z). Integrate that against the
# density over |z| < 6, the range that b resolves. The mean of z then moves by at most 12 b, and
# that of z^2 by 72 b, so the root mean square moves by 36 b.
_SCORE_SLACK = 40


@dataclass(frozen=True)
class UniformDraws:
    """One sample, whose entries `u` are uniform and independent if the solver is right."""

    where: str  # the sample's problem in words, for a message
    values: Array  # (paths, n, m): tau, or the increments over their standard deviation
    u: Array  # (paths, n, m)
    error: float  # a bound on the error of the values, and so of u
    noise: "UniformDraws | None" = None  # for tau, the noise that went with it
    h: Array | None = None  # for the noise, the relative sizes of the grid's steps
    _scores: list[Array] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def scores(self) -> Array:
        """The normal scores of `u`, which should be standard normals."""
        # Before Python 3.12, a `cached_property` makes threads wait for each other's samples.
        if not self._scores:
            self._scores.append(law.normal_scores(self.u, self.error))
        return self._scores[0]

    @property
    def slack(self) -> float:
        """How far the error can move the mean or the root mean square of the normal scores."""
        return _SCORE_SLACK * (self.error + 2.0**-law.RANDOM_BITS)


def of_noise(samples: Samples[Sample]) -> Samples[UniformDraws]:
    """The increments of all samples."""
    return Samples(
        large=[_noise(sample) for sample in samples.large],
        twins=[(_noise(a), _noise(b)) for a, b in samples.twins],
        small=[_noise(sample) for sample in samples.small],
    )


def of_tau(samples: Samples[Sample], solver: Solver) -> Samples[UniformDraws]:
    """The tau of all samples that have one, each with its noise where that can be tested too.

    The noise that the replay gives a solver is extreme on purpose, and so is left out.
    """
    small = [sample for sample in samples.small if sample.tau is not None]
    return Samples(
        large=[_tau(sample, with_noise=solver.noise_known) for sample in samples.large],
        twins=[(_tau(a), _tau(b)) for a, b in samples.twins],
        small=[_tau(sample, with_noise=not solver.given_dW) for sample in small],
    )


def _noise(sample: Sample) -> UniformDraws:
    z = sample.unit.dW
    u = threads.elementwise(special.ndtr, z)
    h = np.diff(grids.nodes(sample.problem.spacing, sample.problem.n))
    return UniformDraws(sample.where, values=z, u=u, error=sample.error, h=h)


def _tau(sample: Sample, with_noise: bool = False) -> UniformDraws:
    assert sample.tau is not None
    tau = sample.tau[..., None]
    noise = _noise(sample) if with_noise else None
    return UniformDraws(sample.where, values=tau, u=tau, error=sample.tau_error, noise=noise)
