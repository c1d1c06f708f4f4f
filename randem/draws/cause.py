"""Runs the tests on tau or on the noise, and picks the root cause among their rejections.

One fault makes many tests reject. Draws that are shared repeat their values, which looks like a
wrong law, and a wrong law looks like dependence. Two things keep that to one failure:

1. The tests come in the order scale, law, independence. A fault that one of them finds is taken out
   of the draws before the next: a wrong scale by standardising, and a wrong law by ranking. That
   costs nothing of the false-alarm budget, as the run has failed already.
2. Among the tests that still reject, `DrawTests.root` picks the one that best explains the others.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from randem import threads
from randem.draws import statistics, uniform
from randem.draws.samples import Samples, with_leftovers
from randem.draws.uniform import UniformDraws
from randem.probing import Solver
from randem.runner import Session, shared
from randem.stats import law
from randem.stats.evidence import Evidence, strongest
from randem.stats.lazy import special

# The names of tests. A check's id is "tau." or "noise." and then such a name.
SCALE = "scale"
LAW = "law"
ACROSS_PATHS = "independent-paths"
ACROSS_SEEDS = "independent-seeds"
OF_THE_NOISE = "independent-noise"

_FEWEST_TO_CORRECT = 1000  # draws; the ranks of fewer are visibly dependent


class DrawTests:
    """The tests of one solver's "tau" or "noise". Each runs when it is first asked for.

    Attributes:
        main: The main sample.
        counts: By name, each test that the samples allow, with the number of draws or pairs of
            draws behind it.
        fixed: The draws are not random at all. Then only the first test is left, and it rejects.
    """

    def __init__(self, session: Session, solver: Solver, kind: str) -> None:
        self._session = session
        self._solver = solver
        self._rng = session.rng("ranks", kind)
        taken = with_leftovers(session, solver, kind)
        self._samples = uniform.of_tau(taken, solver) if kind == "tau" else uniform.of_noise(taken)
        self._ignores_the_seed = statistics.identical(*self._samples.twins[0])
        self._evidence: dict[str, Evidence] = {}

        self.main = self._samples.large[0]
        self.counts = _counts(self._samples, kind)
        # A fixed tau may still differ between steps. A fixed noise is one value throughout.
        spread = np.ptp(self.main.values, axis=0 if kind == "tau" else None).max()
        self.fixed = self._ignores_the_seed and spread <= 2 * self.main.error
        if self.fixed:
            first_test = next(iter(self.counts))
            self.counts = {first_test: self.main.u.size}
            self._evidence[first_test] = Evidence(log_p=-np.inf)

    def evidence(self, name: str) -> Evidence:
        """The outcome of one of the tests in `counts`."""
        if name not in self._evidence:
            self._evidence[name] = self._run(name)
        return self._evidence[name]

    def _run(self, name: str) -> Evidence:
        if name == SCALE:
            return statistics.on_all(self._samples, statistics.scale)
        if name == LAW:
            distinct = statistics.on_all(self._scaled, statistics.distinct)
            return strongest([self._marginal, distinct])
        if name == ACROSS_SEEDS:
            return self._across_seeds()
        if name == OF_THE_NOISE:
            return self._against_the_noise()
        axis = name.removeprefix("independent-")
        return statistics.on_all(self._uniform, partial(statistics.along, axis=axis))

    def _across_seeds(self) -> Evidence:
        twins = self._uniform.twins

        def test(number: int) -> Evidence:
            a, b = twins[number]
            return statistics.across_seeds(a, b, related=number > 0)

        return strongest(threads.map_on_cores(test, range(len(twins))))

    def _against_the_noise(self) -> Evidence:
        samples = self._uniform
        if not self._solver.given_dW and tests_of(self._session, self._solver, "noise").root:
            samples = _corrected(samples, self._with_ranked_noise)  # its own fault is not tau's
        in_all_draws = statistics.on_all(samples, statistics.with_noise)
        return strongest([in_all_draws, statistics.first_draws(samples)])

    # The samples, with the faults of earlier tests taken out.

    @cached_property
    def _scaled(self) -> Samples[UniformDraws]:
        """The samples, standardised if their scale is wrong."""
        if SCALE in self.counts and self.evidence(SCALE).rejects(self._session.level):
            return _corrected(self._samples, _standardised)
        return self._samples

    @cached_property
    def _marginal(self) -> Evidence:
        return statistics.on_all(self._scaled, statistics.marginal)

    @property
    def _has_wrong_marginal(self) -> bool:
        """Whether the marginal law is rejected, at the half of the level that `distinct` leaves."""
        return self._marginal.rejects(self._session.level / 2)

    @cached_property
    def _uniform(self) -> Samples[UniformDraws]:
        """The scaled samples, replaced by their ranks if their law is wrong."""
        if self._has_wrong_marginal:
            return _corrected(self._scaled, self._ranked)
        return self._scaled

    def _ranked(self, draws: UniformDraws) -> UniformDraws:
        return replace(draws, u=law.ranks(draws.values, draws.error, self._rng))

    def _with_ranked_noise(self, tau: UniformDraws) -> UniformDraws:
        return tau if tau.noise is None else replace(tau, noise=self._ranked(tau.noise))

    # The root cause.

    @cached_property
    def root(self) -> str | None:
        """The name of the rejecting test that best explains the others. None if none rejects."""
        rejecting = [
            name for name in self.counts if self.evidence(name).rejects(self._session.level)
        ]
        if len(rejecting) < 2:
            return rejecting[0] if rejecting else None

        # Some faults can be seen directly in a pair of twins.
        twins = self._samples.twins[0]
        is_stale = ACROSS_SEEDS in rejecting and statistics.stale_in_a_step(*twins)
        if self._ignores_the_seed or is_stale:
            # Twins are given the same dW, so a tau that is made from it repeats too.
            is_made_from_dW = self._solver.given_dW and OF_THE_NOISE in rejecting
            return OF_THE_NOISE if is_made_from_dW else ACROSS_SEEDS
        if ACROSS_PATHS in rejecting and statistics.shared_in_a_step(*twins):
            return ACROSS_PATHS

        def strength(name: str) -> tuple[float, float]:
            """Reused draws make every test reject, so a plain correlation outranks any p-value."""
            evidence = self.evidence(name)
            return evidence.correlation, -evidence.log_p

        return max(self._without_side_effects(rejecting), key=strength)

    def _without_side_effects(self, rejecting: list[str]) -> list[str]:
        """The rejecting tests, less those that are known to reject as a side effect of another."""
        causes = list(rejecting)
        if LAW in causes and ACROSS_SEEDS in causes and not self.evidence(ACROSS_SEEDS).correlation:
            causes.remove(ACROSS_SEEDS)  # draws on a lattice meet under two seeds by chance
        if LAW in causes and len(causes) > 1 and not self._has_wrong_marginal:
            causes.remove(LAW)  # values also repeat where draws are shared
        has_wrong_law = LAW in causes or SCALE in causes
        if has_wrong_law and statistics.differs_by_step(*self._uniform.twins[0]):
            causes = [name for name in causes if name not in (ACROSS_PATHS, ACROSS_SEEDS)]
        return causes


@shared
def tests_of(session: Session, solver: Solver, kind: str) -> DrawTests:
    """The tests of the solver's "tau" or "noise", which all of their checks share."""
    return DrawTests(session, solver, kind)


def _counts(samples: Samples[UniformDraws], kind: str) -> dict[str, int]:
    """By name, the tests that these samples allow, with the draws or pairs behind each."""
    main = samples.large[0]
    first_twin, _ = samples.twins[0]
    counts = {}
    if kind == "noise":
        counts[SCALE] = main.u.size
    counts[LAW] = main.u.size
    counts[ACROSS_SEEDS] = first_twin.u.size
    for index, axis in enumerate(statistics.AXES):
        # Each draw pairs with the next along the axis, except the last of its row.
        pairs = max(draws.u.size - draws.u.size // draws.u.shape[index] for draws in samples.large)
        if pairs:
            counts[f"independent-{axis}"] = pairs
    if main.noise:
        counts[OF_THE_NOISE] = main.u.size
    return counts


def _corrected(
    samples: Samples[UniformDraws], correct: Callable[[UniformDraws], UniformDraws]
) -> Samples[UniformDraws]:
    """The samples with a fault taken out, so that it does not pass for a second one.

    Twins of related seeds are only searched for exact copies, and stay as they are.
    """
    small = [correct(draws) for draws in samples.small if draws.u.size > _FEWEST_TO_CORRECT]
    (first, second), *related = samples.twins
    twins = [(correct(first), correct(second)), *related]
    large = [correct(draws) for draws in samples.large]
    return Samples(large, twins, small)


def _standardised(draws: UniformDraws) -> UniformDraws:
    """Normal draws, made uniform by their own mean and standard deviation."""
    z = (draws.values - draws.values.mean()) / max(draws.values.std(), 1e-300)
    return replace(draws, u=special.ndtr(z))
