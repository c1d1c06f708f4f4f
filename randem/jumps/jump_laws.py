"""Do the paths jump as often and as far as the equation says?

A jump shows as a step beyond the limit of steps.py. Smaller ones drown in the noise. So each test
compares the visible jumps with the visible ones among jumps that are drawn from the equation at the
same states:

    rate      their number, which is Poisson
    sizes     the rank of each among the drawn ones. It is uniform, and so its normal score has
              the mean 0 and the variance 1
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from randem.arrays import Array, rms
from randem.equations import SDE
from randem.martingale_problem import segments
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import Steps, coefficients
from randem.martingale_problem.survey import Survey
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold
from randem.stats.lazy import special

RATE, MEAN, SPREAD = "rate", "mean", "spread"
_MOST_RANKED, _FEWEST_RANKED, _DRAWN = 2**13, 32, 48  # jumps, and those drawn for each of them
# A scheme may add a step's noise before its jump or after, which scales that noise. So both sizes
# are blurred by this many times it, which leaves under 5% of their spread to the scheme.
_BLUR = 3
_FLOORS = {RATE: 0.02, MEAN: 0.05, SPREAD: 0.1}  # of the rate, a normal score and its variance
_WRONG_NOISE = 1.5  # a factor on the variance, beyond which the limit tells no jump from a step
_EVERY = 509  # one step in so many is kept as a usual one
_MEDIAN_SQUARE = 0.455  # of a standard normal

# What public code has made of the parameters of a law.
_SLIPS: dict[str, list[tuple[Any, str]]] = {
    "Normal": [
        (
            lambda mean, sd: (mean, sd**2),
            "It draws {0} with the variance in place of the deviation.",
        ),
        (
            lambda mean, sd: (mean, np.sqrt(sd)),
            "It draws {0} with the root of the deviation in its place.",
        ),
        (lambda mean, sd: (-mean, sd), "It draws {0} with the wrong sign on its mean."),
    ],
    "Exponential": [(lambda mean: (1 / mean,), "It draws {0} with the rate in place of the mean.")],
}


class Events(NamedTuple):
    """The visible jumps, one a row."""

    t: Array
    x: Array
    z: Array  # the step's residual, in units
    unit: Array
    limit: Array


@dataclass
class Seen:
    sde: SDE
    survey: Survey
    events: Events
    usual: Events  # some steps of any kind
    expected: float  # visible jumps
    of_any_size: float  # jumps that are expected
    time: float  # in all steps that were judged
    steps: int
    noise: Array  # (d,): the variance of the usual steps, over the equation's

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, sde: SDE, survey: Survey, runs: Iterable[tuple[Array, Grid]]) -> Self:
        """From some paths (paths, times, d), each lot with its grid."""
        events: list[list[Array]] = []
        usual: list[list[Array]] = []
        sums, medians = np.zeros(4), []
        for block in (b for states, grid in runs for b in segments.blocks(states, grid)):
            steps = Steps(sde, block, survey.scales)
            jumps, judged = steps.jumps, steps.jumps.judged
            z = jumps.residual / steps.unit
            some = judged & (np.arange(judged.size).reshape(judged.shape) % _EVERY == 0)
            for rows, at in ((events, jumps.seen & judged), (usual, some)):
                by_variable = (each[:, at].T for each in (steps.x, z, steps.unit, steps.limit))
                rows.append([steps.t[at], *by_variable])
            sums += [
                each[judged].sum()
                for each in (jumps.chance * jumps.is_visible, jumps.chance, steps.h, judged)
            ]
            if judged.any():
                medians.append(np.median(z[:, judged] ** 2, axis=1) / _MEDIAN_SQUARE)
        found = [Events(*map(np.concatenate, zip(*each, strict=True))) for each in (events, usual)]
        noise = np.median(medians, axis=0) if medians else np.ones(len(survey.noisy))
        visible, chance, time, count = sums.tolist()
        return cls(sde, survey, found[0], found[1], visible, chance, time, int(count), noise)

    @property
    def count(self) -> int:
        return len(self.events.t)

    @property
    def visible_share(self) -> float:
        return self.expected / self.of_any_size if self.of_any_size else 0.0

    @property
    def chance(self) -> float:
        """Of a jump in one step. Schemes differ by this share, in what they do with two."""
        return self.of_any_size / max(1, self.steps)

    @property
    def has_another_noise(self) -> bool:
        """Jumps that are too frequent raise the median too, but only if most steps have one."""
        return bool((self.noise[self.survey.noisy] > _WRONG_NOISE + 4 * self.chance).any())

    def deviations(self, rng: np.random.Generator, level: float) -> list[Deviation]:
        each = level / (1 + 2 * len(self.survey.variables))
        return [*self._of_sizes(rng, each), self._of_the_rate(each)]

    def _of_the_rate(self, level: float) -> Deviation:
        """Bernstein's bound on a Poisson count, whose variance antithetic paths may double."""
        rate, expected = self.of_any_size / (self.time or 1), max(1.0, self.expected)
        width = threshold(level) * np.sqrt(2 * expected) + np.log(2 / level)
        found, floor = rate * self.count / expected, _FLOORS[RATE] + 2 * self.chance
        return Deviation(
            RATE,
            (),
            None,
            found,
            rate * self.expected / expected,
            rate * width / expected,
            rate or 1,
            floor,
        )

    @np.errstate(all="ignore")
    def beside_drawn_ones(
        self, rng: np.random.Generator
    ) -> tuple[Events, Array, np.ndarray, Array]:
        """Some events. For each, drawn steps with a jump (events, drawn, d), which of those are
        visible, and the blur."""
        assert self.sde.jumps
        events = Events(*(each[:: 1 + self.count // _MOST_RANKED] for each in self.events))
        t, x = (np.repeat(each, _DRAWN, axis=0) for each in (events.t, events.x))
        moves, shape = self.sde.jumps.drawn(t, x, rng), (len(events.t), _DRAWN, x.shape[1])
        z = moves.reshape(shape) / events.unit[:, None] + self.survey.noisy * rng.standard_normal(
            shape
        )
        before, after = (
            coefficients(self.sde, t[None], each.T[:, None]).a[:, 0] for each in (x, x + moves)
        )
        gains = [rms(np.sqrt(np.nan_to_num(ratio, posinf=1))) for ratio in after / before]
        return (
            events,
            z,
            (np.abs(z) > events.limit[:, None]).any(axis=2),
            _BLUR * np.maximum(1, gains),
        )

    def _of_sizes(self, rng: np.random.Generator, level: float) -> Iterator[Deviation]:
        if self.count < _FEWEST_RANKED:
            return
        events, drawn, visible, blur = self.beside_drawn_ones(rng)
        kept = visible.any(axis=1)
        if (count := int(kept.sum())) < _FEWEST_RANKED:
            return
        own = events.z + blur * rng.standard_normal(events.z.shape)
        drawn = drawn + blur * rng.standard_normal(drawn.shape)
        for i in range(own.shape[1]):
            below = ((drawn[..., i] < own[:, None, i]) & visible).sum(axis=1)
            ranks = (below + rng.random(len(below))) / (visible.sum(axis=1) + 1)
            scores = special.ndtri(ranks[kept])
            moves = (
                own[kept, i] * events.unit[kept, i],
                (drawn[..., i] * events.unit[:, None, i])[visible],
            )
            # Doubled for antithetic paths. The last term is Bernstein's, for a sum of squares.
            width = threshold(level) * np.sqrt(2 / count)
            wider = np.sqrt(2) * width + 2 * np.log(2 / level) / count
            yield Deviation(
                SPREAD, (i,), moves, scores.var(), 1, wider, 1, _FLOORS[SPREAD] + 4 * self.chance
            )
            yield Deviation(
                MEAN, (i,), moves, scores.mean(), 0, width, 1, _FLOORS[MEAN] + 2 * self.chance
            )

    def _share_that_shows(self, rng: np.random.Generator) -> float:
        return float(replace(self, events=self.usual).beside_drawn_ones(rng)[2].mean())

    def slip(self, rng: np.random.Generator, level: float) -> str | None:
        """A usual one that explains the sizes, and also how many jumps show."""
        jumps, share = self.sde.jumps, self._share_that_shows(rng)
        assert jumps
        for name, law in jumps.evaluator.parsed.laws.items() if share else ():
            for change, said in _SLIPS.get(law.kind, ()):
                other = replace(
                    self, sde=replace(self.sde, jumps=replace(jumps, slips={name: change}))
                )
                other.expected *= other._share_that_shows(rng) / share
                if other.count >= _FEWEST_RANKED and not any(
                    each.suspect for each in other.deviations(rng, level)
                ):
                    return said.format(name)
        return None


def in_words(fault: Deviation, seen: Seen, slip: Any) -> str:
    if fault.quantity == RATE:
        factor = fault.found / fault.stated if fault.stated else np.inf
        return (
            f"The rate of the jumps is too {'high' if factor > 1 else 'low'}.\n"
            f"{seen.count:,} steps "
            f"show a jump, where the equation gives {seen.expected:,.0f}: "
            f"a factor of {factor:.2g}.\n"
            "A step of length h must have Poisson(rate h) jumps. Look at the rate, its units and h."
            + " Or else its jumps are so small that they drown in the noise."
            * (seen.count < _FEWEST_RANKED)
        )
    own, stated = fault.point
    shift, ratio = (own.mean() - stated.mean()) / stated.std(), own.std() / stated.std()
    wrong = f"have too {'large' if ratio > 1 else 'small'} a spread"
    if abs(shift) > abs(np.log(ratio)):
        wrong = f"have too {'high' if shift > 0 else 'low'} a mean"
    return (
        f"The sizes of the jumps of {seen.survey.variables[fault.indices[0]]} are wrong: "
        f"the jumps {wrong}.\n"
        f"Those that stand out from the noise have the mean {own.mean():.3g} and the deviation "
        f"{own.std():.3g}, where the equation gives {stated.mean():.3g} and {stated.std():.3g}.\n"
        f"{slip or 'Compare the law that it draws from, and the move that it makes of a draw.'}"
    )
