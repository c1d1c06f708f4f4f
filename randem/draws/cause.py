"""Runs the tests on tau or on the noise, and picks the root cause among their rejections."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from randem import threads
from randem.draws import statistics, uniform
from randem.draws.samples import Samples, with_leftovers
from randem.draws.statistics import on_all
from randem.draws.uniform import UniformDraws
from randem.probing import Solver
from randem.runner import Session, shared
from randem.stats import law
from randem.stats.evidence import Evidence, strongest
from randem.stats.lazy import special

_AXES = [f"independent-{axis}" for axis in ("paths", "steps", "coordinates")]
PATHS, SEEDS, NOISE = _AXES[0], "independent-seeds", "independent-noise"
_CORRECTABLE = 1000  # draws; the ranks of fewer are visibly dependent


def _corrected(
    found: Samples[UniformDraws], correct: Callable[[UniformDraws], UniformDraws]
) -> Samples[UniformDraws]:
    """With a fault of the law taken out, so that it does not pass for a second fault.

    That costs nothing of the budget, as the run has failed already.
    """
    (first, second), *related = found.twins
    small = [correct(draws) for draws in found.small if draws.u.size > _CORRECTABLE]
    twins = [(correct(first), correct(second)), *related]
    return replace(found, large=list(map(correct, found.large)), small=small, twins=twins)


def _standardised(draws: UniformDraws) -> UniformDraws:
    z = (draws.values - draws.values.mean()) / max(draws.values.std(), 1e-300)
    return replace(draws, u=special.ndtr(z))


class Tested:
    """The tests of tau or of the noise. Each runs when it is first asked for."""

    def __init__(self, session: Session, solver: Solver, kind: str) -> None:
        taken, self._same_noise = with_leftovers(session, solver, kind), solver.given_dW
        seen = uniform.of_tau(taken, solver) if kind == "tau" else uniform.of_noise(taken)
        self._samples = seen
        self._level = session.level
        self._rng, self._found = session.rng("ranks", kind), dict[str, Evidence]()
        self._noise = partial(tested, session, solver, "noise")
        self.main = main = seen.large[0]
        self._identical = statistics.identical(*seen.twins[0])
        # For each test that the samples allow, the draws or pairs of draws behind it.
        self.counts = {"scale": main.u.size} if kind == "noise" else {}
        self.counts |= {"law": main.u.size, SEEDS: seen.twins[0][0].u.size}
        for axis, name in enumerate(_AXES):
            if pairs := max(d.u.size - d.u.size // d.u.shape[axis] for d in seen.large):
                self.counts[name] = pairs
        if main.noise:
            self.counts[NOISE] = main.u.size
        across = 0 if kind == "tau" else None
        # Fixed draws are not random at all.
        self.fixed = self._identical and np.ptp(main.values, axis=across).max() <= 2 * main.error
        if self.fixed:
            first = next(iter(self.counts))
            self.counts, self._found = {first: main.u.size}, {first: Evidence(-np.inf)}

    @cached_property
    def _scaled(self) -> Samples[UniformDraws]:
        wrong = "scale" in self.counts and self.evidence("scale").rejects(self._level)
        return _corrected(self._samples, _standardised) if wrong else self._samples

    @cached_property
    def _shape(self) -> Evidence:
        return on_all(self._scaled, statistics.marginal)

    @cached_property
    def _uniform(self) -> Samples[UniformDraws]:
        if not self._shape.rejects(self._level / 2):
            return self._scaled
        return _corrected(self._scaled, self._ranked)

    def _ranked(self, draws: UniformDraws) -> UniformDraws:
        return replace(draws, u=law.ranks(draws.values, draws.error, self._rng))

    def _run(self, name: str) -> Evidence:
        if name == "scale":
            return on_all(self._samples, statistics.scale)
        if name == "law":
            distinct = on_all(self._scaled, lambda draws: law.distinct(draws.u, draws.error))
            return strongest([self._shape, distinct])
        seen = self._uniform
        if name == SEEDS:
            twins = [(*pair, k > 0) for k, pair in enumerate(seen.twins)]
            return strongest(
                threads.map_on_cores(lambda twin: statistics.across_seeds(*twin), twins)
            )
        if name == NOISE:
            if not self._same_noise and self._noise().root:
                seen = _corrected(
                    seen, lambda d: replace(d, noise=d.noise and self._ranked(d.noise))
                )
            whole = on_all(seen, statistics.with_noise)
            return strongest([whole, statistics.first_draws(seen)])
        return on_all(seen, partial(statistics.along, axis=_AXES.index(name)))

    def evidence(self, name: str) -> Evidence:
        if name not in self._found:
            self._found[name] = self._run(name)
        return self._found[name]

    @cached_property
    def root(self) -> str | None:
        """The rejection that best explains the others."""
        found = {name: self.evidence(name) for name in self.counts}
        # Reused draws make every test reject, so a plain correlation outranks any p-value.
        rank = {k: (e.correlation, -e.log_p) for k, e in found.items() if e.rejects(self._level)}
        if len(rank) < 2:
            return next(iter(rank), None)
        if self._identical or (
            SEEDS in rank and statistics.stale_in_a_step(*self._samples.twins[0])
        ):
            return NOISE if self._same_noise and NOISE in rank else SEEDS
        if PATHS in rank and statistics.shared_in_a_step(*self._samples.twins[0]):
            return PATHS
        if "law" in rank and not found[SEEDS].correlation:
            rank.pop(SEEDS, None)  # draws on a lattice meet under two seeds by chance
        if "law" in rank and len(rank) > 1 and not self._shape.rejects(self._level / 2):
            del rank["law"]  # values also repeat where draws are shared
        if rank.keys() & {"law", "scale"} and statistics.differs_by_step(*self._uniform.twins[0]):
            rank = {name: value for name, value in rank.items() if name not in (PATHS, SEEDS)}
        return max(rank, key=rank.__getitem__)


tested: Callable[..., Tested] = shared(Tested)
