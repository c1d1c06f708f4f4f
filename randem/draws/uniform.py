"""Tau, or the increments, as draws that should be uniform and independent."""

from dataclasses import dataclass, field, replace

import numpy as np

from randem import threads
from randem.arrays import Array
from randem.brownian import grids
from randem.draws.samples import Sample, Samples
from randem.probing import Solver
from randem.stats import law
from randem.stats.lazy import special

# An error b moves a normal score z by b / density(z). Summed over the range that b resolves,
# |z| < 6, that moves the scores' mean by 12 b and their scale by 36 b.
_SCORE_SLACK = 40


@dataclass(frozen=True)
class UniformDraws:
    """`u` is uniform on (0, 1) and independent, if the solver is right."""

    where: str
    values: Array  # (paths, n, m): tau, or the increments over their standard deviation
    u: Array
    error: float  # a bound on the error of recovering either
    noise: "UniformDraws | None" = None  # for tau, the noise that went with it
    h: Array | None = None  # for the noise, the relative sizes of the grid's steps
    _scores: list[Array] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def scores(self) -> Array:
        """`u` as standard normals."""
        # Before Python 3.12, a `cached_property` makes threads wait for each other's samples.
        if not self._scores:
            self._scores.append(law.normal_scores(self.u, self.error))
        return self._scores[0]

    @property
    def slack(self) -> float:
        """How far the error can move the mean or the variance of a normal score."""
        return _SCORE_SLACK * (self.error + 2.0**-law.RANDOM_BITS)


def _noise(sample: Sample) -> UniformDraws:
    z, h = sample.unit.dW, np.diff(grids.nodes(sample.problem.spacing, sample.problem.n))
    return UniformDraws(sample.where, z, threads.elementwise(special.ndtr, z), sample.error, h=h)


def _tau(sample: Sample, with_noise: bool) -> UniformDraws:
    assert sample.tau is not None
    draws = UniformDraws(
        sample.where, sample.tau[..., None], sample.tau[..., None], sample.tau_error
    )
    return replace(draws, noise=_noise(sample)) if with_noise else draws


def of_noise(samples: Samples[Sample]) -> Samples[UniformDraws]:
    twins = [(_noise(a), _noise(b)) for a, b in samples.twins]
    return Samples(list(map(_noise, samples.large)), twins, list(map(_noise, samples.small)))


def of_tau(samples: Samples[Sample], solver: Solver) -> Samples[UniformDraws]:
    """The noise that the replay gives a solver is extreme on purpose, and so is left out."""
    small = (sample for sample in samples.small if sample.tau is not None)
    return Samples(
        [_tau(sample, solver.noise_known) for sample in samples.large],
        [(_tau(a, False), _tau(b, False)) for a, b in samples.twins],
        [_tau(sample, not solver.given_dW) for sample in small],
    )
