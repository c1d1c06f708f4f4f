"""Runs the battery on tau or on the noise, and picks the root cause among its rejections."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from randem.checks import battery
from randem.checks.battery import Draws, Family
from randem.checks.samples import Sample, collect
from randem.checks.session import Session, shared
from randem.observe.subject import Subject
from randem.stats import law
from randem.stats.evidence import Evidence, strongest

_AXES = [f"independent-{axis}" for axis in ("paths", "steps", "coordinates")]
PATHS, STEPS, COORDINATES = _AXES
SEEDS, NOISE = "independent-seeds", "independent-noise"


def _draws(subject: Subject, kind: str, sample: Sample) -> Draws | None:
    noise = None
    if sample.z is not None:
        # An increment is a difference of states about sqrt(n) times its size, over a step whose
        # length may have gathered n roundings.
        n = sample.z.shape[1]
        blur = subject.eps * (8 * n**0.5 + n)
        noise = Draws(sample.where, sample.z, special.ndtr(sample.z), blur)
    if kind == "noise" or sample.tau is None:
        return noise if kind == "noise" else None
    tau = sample.tau[..., None]
    return Draws(sample.where, tau, tau, sample.blur, noise if subject.noise_known else None)


def _standardised(draws: Draws) -> Draws:
    z = (draws.values - draws.values.mean()) / max(draws.values.std(), 1e-300)
    return replace(draws, u=special.ndtr(z))


class Tested:
    """The tests of tau or of the noise. Each runs when it is first asked for."""

    def __init__(self, session: Session, subject: Subject, kind: str) -> None:
        samples, convert = collect(session, subject), partial(_draws, subject, kind)
        self._family = family = Family(
            list(filter(None, map(convert, samples.large))),
            list(filter(None, map(convert, samples.small))),
            [(a, b) for x, y in samples.twins if (a := convert(x)) and (b := convert(y))],
        )
        self._level, self._given_dW = session.level, subject.given_dW
        self._rng, self._found = session.rng("ranks", kind), dict[str, Evidence]()
        self._noise = partial(tested, session, subject, "noise")
        self.main = main = family.large[0]
        self._identical = battery.equal(*family.twins[0]).mean() > 0.9
        # For each test that the samples allow, the draws or pairs of draws behind it.
        self.counts = {"scale": main.u.size} if kind == "noise" else {}
        self.counts |= {"law": main.u.size, SEEDS: family.twins[0][0].u.size}
        for axis, name in enumerate(_AXES):
            if pairs := max(d.u.size - d.u.size // d.u.shape[axis] for d in family.large):
                self.counts[name] = pairs
        if main.noise:
            self.counts[NOISE] = main.u.size
        spread = np.ptp(main.values, axis=0 if kind == "tau" else None).max()
        self.fixed = self._identical and spread <= 2 * main.blur  # not random at all
        if self.fixed:
            first = next(iter(self.counts))
            self.counts, self._found = {first: main.u.size}, {first: Evidence(-np.inf)}

    @cached_property
    def _scaled(self) -> Family:
        wrong = "scale" in self.counts and self.evidence("scale").rejects(self._level)
        return self._family.corrected(_standardised) if wrong else self._family

    @cached_property
    def _shape(self) -> Evidence:
        return self._scaled.test(battery.marginal)

    @cached_property
    def _uniform(self) -> Family:
        if not self._shape.rejects(self._level / 2):
            return self._scaled
        return self._scaled.corrected(self._ranked)

    def _ranked(self, draws: Draws) -> Draws:
        return replace(draws, u=law.ranks(draws.values, draws.blur, self._rng))

    def _noise_is_off(self) -> bool:
        if self._given_dW:
            return False
        noise = self._noise()
        return any(noise.evidence(k).rejects(self._level) for k in ("scale", "law"))

    def _run(self, name: str) -> Evidence:
        if name == "scale":
            return self._family.test(battery.scale)
        if name == "law":
            return strongest([self._shape, self._scaled.test(battery.distinct)])
        family = self._uniform
        if name == SEEDS:
            twins = enumerate(family.twins)
            return strongest(battery.across_seeds(*pair, related=k > 0) for k, pair in twins)
        if name == NOISE:
            if self._noise_is_off():
                family = family.corrected(
                    lambda d: replace(d, noise=d.noise and self._ranked(d.noise))
                )
            return strongest([family.test(battery.with_noise), battery.first_draws(family)])
        return family.test(partial(battery.along, axis=_AXES.index(name)))

    def evidence(self, name: str) -> Evidence:
        if name not in self._found:
            self._found[name] = self._run(name)
        return self._found[name]

    @cached_property
    def root(self) -> str | None:
        """The rejection that best explains the others."""
        found = {name: self.evidence(name) for name in self.counts}
        # Reused draws make every test reject, so a plain correlation outranks any p-value.
        rank = {name: (e.blatant, -e.log_p) for name, e in found.items() if e.rejects(self._level)}
        if len(rank) < 2:
            return next(iter(rank), None)
        if self._identical or (SEEDS in rank and battery.stale_in_a_step(*self._family.twins[0])):
            return NOISE if self._given_dW and NOISE in rank else SEEDS
        if PATHS in rank and battery.shared_in_a_step(*self._family.twins[0]):
            return PATHS
        if "law" in rank and not found[SEEDS].blatant:
            rank.pop(SEEDS, None)  # draws on a lattice meet under two seeds by chance
        if "law" in rank and len(rank) > 1 and not self._shape.rejects(self._level / 2):
            del rank["law"]  # values also repeat where draws are shared
        if rank.keys() & {"law", "scale"} and battery.differs_by_step(*self._uniform.twins[0]):
            rank = {name: value for name, value in rank.items() if name not in (PATHS, SEEDS)}
        return max(rank, key=rank.__getitem__)


tested: Callable[..., Tested] = shared(Tested)
