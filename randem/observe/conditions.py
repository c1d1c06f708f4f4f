"""The order conditions, and by how much an expansion misses each.

By Milstein's theorem, a gap in the paths at e^k leaves strong order (k - 1)/2, and one in their
mean leaves (k - 2)/2. A gap in any moment of the step at e^k leaves weak order (k - 2)/2. A gap
that does not build up over the steps leaves k/2.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.observe.expansion import Expansion
from randem.observe.scenes import LAST, WARM_UP
from randem.stats import hermite, limits
from randem.stats.limits import Bounds

PATH, MEAN, MOMENTS = "path", "mean", "moments"
# A smaller gap never counts: constants typed to seven digits leave one.
NEGLIGIBLE = 1e-6
_BLURS = 8  # the gap that an error in recovered noise can cause, in units of that error
FEWEST_SAMPLES = 32  # for Student's t to say anything of a mean
_SAMPLES_PER_CONTROL = 2
_MOST_CONTROLS = 320  # all products up to degree 4 of three noises and their areas
# Summed over eight times as many steps, a gap that builds up is at least sqrt(8) times as large,
# and one that cancels is no larger. This lies halfway, in the logarithm.
_LONGER, _GROWTH = 8, 8**0.25
_FEW_STEPS = 2  # a gap in no more steps than this is one of special steps, and does not build up


@dataclass(frozen=True)
class Condition:
    of: str
    power: int

    @property
    def order(self) -> float:
        """What is left if it fails in every step."""
        return max(0, self.power - (1 if self.of == PATH else 2)) / 2


def strong(order: float) -> list[Condition]:
    pairs = [(PATH, 0), (PATH, 1), *((of, k) for k in (2, 3) for of in (MEAN, PATH)), (MEAN, 4)]
    return [c for c in (Condition(*pair) for pair in pairs) if c.order < order]


def weak(order: float) -> list[Condition]:
    return [Condition(MOMENTS, power) for power in range(round(2 * order) + 2)]


def controls_for(degrees: tuple[int, ...], power: int, samples: int = 10**9) -> np.ndarray:
    return hermite.exponents(degrees, power, min(_MOST_CONTROLS, samples // _SAMPLES_PER_CONTROL))


@dataclass(frozen=True)
class Gap:
    bounds: Bounds
    estimate: Array  # for each path or each mean
    floor: float
    builds: bool = True
    sure: bool = True  # of that

    @property
    def shown(self) -> bool:
        return self.bounds.exceeds(self.floor)

    @property
    def most(self) -> float:
        """The largest gap that could have gone unseen."""
        return max(self.bounds.upper, self.floor)


@dataclass(frozen=True)
class Gauge:
    """Measures the gaps of one expansion."""

    expansion: Expansion
    level: float
    floor: float

    @property
    def watched(self) -> slice:
        n = self.expansion.scene.n
        return slice(None) if n == 1 else slice(WARM_UP, n - LAST)

    @property
    def wrong_start(self) -> bool:
        offsets, _ = self.expansion.scene.inputs()
        return bool(np.abs(self.expansion.states[0, :, 0] - offsets).max() > self.floor)

    def gap(self, condition: Condition) -> Gap | None:
        """None if the scene cannot show it."""
        scene, power = self.expansion.scene, condition.power
        if len(self.expansion.nodes) < power + 3:
            return None
        floor = self.floor + _BLURS * self.expansion.blur_at(power)
        if condition.of == PATH:
            bounds = self._size(gaps := self.expansion.gaps, power)
            found = Gap(bounds, bounds.estimate(gaps), floor, not self.expansion.whole_run)
            return self._summed(found, power) if found.shown and scene.n > 1 else found
        if scene.paths < FEWEST_SAMPLES or scene.extreme or self.expansion.whole_run:
            return None
        bounds = self.mean(sample := self.sample(condition), power)
        found = Gap(bounds, bounds.estimate(sample).mean(axis=0), floor)
        if condition.of != MOMENTS or scene.n == 1:
            return found
        # First moments simply add up, so a larger gap that cancels must not hide theirs.
        first = np.arange(sample.shape[-1]) < self.expansion.directions.shape[1]
        alone = Gap(self.mean(sample[..., first], power), first * found.estimate, floor)
        return alone if found.shown and alone.shown else self._paired(found, power)

    def _size(self, values: Array, power: int) -> Bounds:
        return limits.size(self.expansion.nodes, values, power, self.expansion.rounding)

    def mean(self, sample: Array, power: int) -> Bounds:
        nodes, rounding = self.expansion.nodes, self.expansion.rounding
        return limits.mean(nodes, sample, power, rounding, self.level)

    def _summed(self, found: Gap, power: int) -> Gap:
        """Whether a gap in the paths builds up over the watched steps."""
        gaps = self.expansion.gaps[:, :, self.watched]
        by_step = np.sqrt(np.mean(found.estimate[:, self.watched] ** 2, axis=(0, 2)))
        sums, long = np.cumulative_sum(gaps, axis=2, include_initial=True), 2 * len(by_step) // 3
        starts = len(by_step) - long
        near, far = (
            self._size(sums[:, :, lag : lag + starts] - sums[:, :, :starts], power)
            for lag in (long // _LONGER, long)
        )
        many = (by_step > found.bounds.lower / 2).sum() > _FEW_STEPS
        return replace(found, builds=bool(many and far.lower > _GROWTH * near.upper))

    @cached_property
    def _projected(self) -> tuple[Array, Array, Array]:
        return self.expansion.projected()

    def sample(self, condition: Condition) -> Array:
        """(nodes, paths, outputs), whose means should lack the condition's power."""
        if condition.of == MEAN:
            values = self.expansion.mean_gaps[:, :, self.watched]
        else:
            values = _moment_gaps(*self._projected, condition.power, self.watched)
        z, degrees = self.expansion.variables()
        return self._controlled(values, z[:, self.watched], degrees, condition.power, 1)

    def _controlled(
        self, values: Array, z: Array, degrees: tuple[int, ...], power: int, stride: int
    ) -> Array:
        sizes = self.expansion.scene.steps()[self.watched][::stride, None] ** (power / 2)
        powers = controls_for(degrees, power, z.shape[0] * z.shape[1])
        return hermite.controlled(values, sizes * hermite.products(z, powers))

    def _paired(self, found: Gap, power: int) -> Gap:
        """A multistep method makes up for a step's moments by its covariance with the next. What
        builds up is the gap of two steps together, less that of one."""
        if self.expansion.scene.uneven:  # only equal steps can be joined
            return found
        first, last = self.watched.start, self.watched.stop
        one = _moment_gaps(*self._projected, power, slice(first, last, 2))
        two = _moment_gaps(*self.expansion.projected(2), power, slice(first // 2, last // 2))
        z, degrees = self.expansion.variables()
        both = z[:, self.watched].reshape(len(z), -1, 2 * len(degrees))
        sample = self._controlled(two - one, both, 2 * degrees, power, 2)
        bounds = self.mean(sample, power)
        added = Gap(bounds, bounds.estimate(sample).mean(axis=0), found.floor)
        if added.shown or not found.shown:
            return added if added.shown else found
        worst = np.abs(found.estimate).argmax()
        there = self.mean(sample[..., [worst]], power)  # the other moments may be far noisier
        builds = abs(added.estimate[worst]) > abs(found.estimate[worst]) / 2
        sure = there.upper < found.bounds.lower / 2
        return replace(found, builds=bool(builds and not sure), sure=sure)


def moment_size(moment: int) -> float:
    """The size of that power of a standard normal. Gaps are divided by it, so that no moment
    drowns the others."""
    return float(np.sqrt(np.prod(np.arange(1, 2 * moment, 2))))


def _moment_gaps(own: Array, exact: Array, lacking: Array, power: int, steps: slice) -> Array:
    """For each moment that can have a term of this power, (nodes, paths, steps, moments * k)."""
    own, exact = own[:, :, steps], exact[:, :, steps]
    gaps, a, b = [], own, exact
    for moment in range(1, max(1, power) + 1):
        gaps.append((a - b - (lacking[:, :, steps] if moment == 2 else 0)) / moment_size(moment))
        a, b = a * own, b * exact
    return np.concatenate(gaps, axis=-1)
