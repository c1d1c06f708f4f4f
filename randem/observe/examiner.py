"""The order that a candidate reaches: the first gap that is real, and that builds up."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from randem import noise
from randem.candidates.base import SEEDS, Misbehaviour
from randem.observe import conditions, restart, scenes
from randem.observe.conditions import MOMENTS, NEGLIGIBLE, PATH, Condition, Gap, Gauge
from randem.observe.expansion import Lens, expand
from randem.observe.scenes import LONG, Scene
from randem.observe.stepper import PATHS, Stepper, rms
from randem.options import Profile

_PLAIN = Lens()
# A truncation of the state or the noise that lifts as h falls is gone under this lens.
_FINER = Lens(finer=64)
# A differenced derivative or a stopping tolerance is off by a length that is fixed in the solver.
# Under this lens its gap is 16 times smaller, and a wrong coefficient's is the same.
_WIDER = Lens(finer=8, zoom=16)
_DIFFERENCED = 0.02  # the largest gap that is put down to such a length
# Its rounding can reach this many times the floor, and changes at random under that lens.
_ROUNDED = 100
_SAME_GAP = 1e-3  # a radius of h^(-1/20) changes a gap by more, even from the farthest scene
_SHARP = 0.2  # bounds that are wider than this share of a gap cannot tell it from another
_ALIKE = 0.25  # estimates of one gap differ by less than this share, and those of two by about 1
_ORDINARY = 2  # scenes, at the head of the sweep: they say what a run could have seen
# A mean vaguer than the first number is sampled again, on the profile's draws over the second.
_MAIN_SAMPLE, _OTHER_SAMPLES = (1e-3, 64), (0.05, 1024)
_SINGLE_FLOOR = 100  # roundings, since constants and slopes are rounded alike at every node
# Beside coefficients of size 1, a condition counts as tested once a gap of this size would show.
RESOLVED = 0.2
_ON_ATOMS = 512  # paths, for draws that may take a few values: a sample should hold them all
_MORE_PATHS = 8  # times, where a long run neither shows nor excludes a gap
_DRAWS_PER_MORE = 2**18  # so that `thorough` takes four times as many again
_SLOW_SHARE = 16  # a candidate that is called path by path gets samples this many times smaller
_SHRINK_TRIES = (30, 6)  # for single steps of a batch; where each try is costly
_SHRUNK_PATHS = 4096
_FADED = 5  # a simpler scene must keep more than this part of the gap


def _reach(scene: Scene) -> float:
    """The errors of a differenced derivative grow with large values and arguments."""
    return max(scene.size, abs(scene.start), *map(abs, scene.x0))


def _agree(one: Gap, other: Gap) -> bool:
    """A fixed truncation leaves one gap at any step. One that lifts, however slowly, does not."""
    lowers, uppers = (one.bounds.lower, other.bounds.lower), (one.most, other.most)
    sharp = max(uppers) < min(lowers) * (1 + _SHARP)
    return sharp and max(lowers) <= min(uppers) * (1 + _SAME_GAP)


def _unlike(one: Gap, other: Gap) -> bool:
    return rms(other.estimate - one.estimate) >= rms(one.estimate) * _ALIKE


@dataclass(frozen=True)
class Breach:
    condition: Condition
    scene: Scene
    size: float
    builds: bool = True
    ordinary: bool = False  # it shows in the first step of an ordinary scene

    @property
    def order(self) -> float:
        return self.condition.order if self.builds else self.condition.power / 2


@dataclass
class Reached:
    """What the conditions of a claim showed."""

    order: float  # the claimed one, or else that of the breach
    breach: Breach | None = None
    unseen: dict[Condition, float] = field(default_factory=dict)  # the largest gap that could hide
    cancelled: float = 0.0  # the largest gap that was found not to build up
    undecided: Condition | None = None  # single steps miss it, and that may or may not build up
    floor: float = 0.0  # the gap of the smallest step, if it no longer falls with h

    def note(self, breach: Breach) -> None:
        if breach.order < self.order:
            self.order, self.breach = breach.order, breach
        if not breach.builds:
            self.cancelled = max(self.cancelled, breach.size)

    @property
    def unresolved(self) -> list[Condition]:
        return [condition for condition, most in self.unseen.items() if most > RESOLVED]


@dataclass
class Examiner:
    """Expands one candidate's steps, and keeps what it has expanded."""

    stepper: Stepper
    profile: Profile
    seed: int
    level: float
    uneven: bool = False
    stored: Scene | None = None  # a stored report's counterexample
    brief: bool = False  # few scenes: enough to describe a solver, though not to gate on it
    later: bool = True  # whether to look beyond the first step
    _gauges: dict[tuple[Scene, Lens], Gauge] = field(default_factory=dict)

    @cached_property
    def scenes(self) -> list[Scene]:
        rng = noise.stream(self.seed, "scenes", self.stepper.kind)
        found = scenes.sweep(self.stepper, rng)
        if self.brief:
            return found[:_ORDINARY]
        return found + scenes.drawn(
            self.stepper, rng, self.profile.drawn_cases // (12 if self.stepper.slow else 4)
        )

    @cached_property
    def runs(self) -> list[Scene]:
        found = restart.runs(self.stepper, self.scenes, self.uneven)
        return found[:1] if self.brief else found

    @cached_property
    def differing(self) -> list[Scene] | None:
        """Runs that differ from their own steps taken afresh, or None if that cannot be tried."""
        if not restart.possible(self.stepper):
            return None
        *short, longest = self.runs
        first = islice((scene for scene in short if restart.differs(self.stepper, scene)), 1)
        return [*first, *([longest] if restart.differs(self.stepper, longest) else [])]

    def gauge(self, scene: Scene, lens: Lens = _PLAIN) -> Gauge:
        if (scene, lens) not in self._gauges:
            floor = max(NEGLIGIBLE, _SINGLE_FLOOR * self.stepper.subject.eps) * _reach(scene)
            self._gauges[scene, lens] = Gauge(expand(self.stepper, scene, lens), self.level, floor)
        return self._gauges[scene, lens]

    def _sized(self, scene: Scene, highest: Condition) -> Scene:
        """With enough paths for the means of polynomials to be exact."""
        if scene.paths != PATHS:
            return scene
        m, seen = scene.sde.shape[1], self.stepper.seen
        degrees = (1,) * m * (2 if seen else 1) + (2,) * (m * (m - 1) // 2 if "dA" in seen else 0)
        paths = 2 * len(conditions.controls_for(degrees, highest.power)) + conditions.FEWEST_SAMPLES
        least = PATHS if self.stepper.subject.given_dW or highest.of != MOMENTS else _ON_ATOMS
        return replace(scene, paths=paths if self.stepper.slow else max(paths, least))

    def _sampled(self, scene: Scene, condition: Condition, main: bool) -> tuple[Scene, Gap | None]:
        """The scene's gap, with more paths where its mean is not exact."""
        if scene.n == restart.LONGEST and condition.of != PATH and main:
            scene = replace(scene, paths=conditions.FEWEST_SAMPLES)
        gap = self.gauge(scene).gap(condition)
        vague, share = _MAIN_SAMPLE if main else _OTHER_SAMPLES
        paths = self.profile.draws // share // (_SLOW_SHARE if self.stepper.slow else 1)
        settled = gap is None or gap.shown or gap.most - gap.floor < vague or condition.of == PATH
        costly = scene.n > 1 or (not main and (self.stepper.subject.traced or self.stepper.slow))
        if settled or costly or paths <= scene.paths:
            return scene, gap
        scene = replace(scene, paths=paths)
        return scene, self.gauge(scene).gap(condition)

    def _long(self, scene: Scene, more: int = 1) -> Scene:
        paths = conditions.FEWEST_SAMPLES if self.stepper.slow else PATHS
        start = 0.0 if self.stepper.subject.single else scene.start
        return replace(scene, n=LONG, paths=more * paths, start=start, uneven=self.uneven)

    def _later(self) -> Iterator[Scene]:
        """Long runs, where later steps may differ from the first and can be seen."""
        if not self.later or self.differing == []:
            return
        if self.stepper.subject.ends_only:  # a gap of a whole run counts, though not its growth
            yield from (replace(scene, start=0.0, uneven=False) for scene in self.differing or [])
            return
        for scene in self.differing or self.scenes[1:2]:
            if scene.n == restart.LONGEST:
                yield replace(scene, start=0.0)
                continue
            long = self._long(scene)
            yield replace(long, paths=max(long.paths, scene.paths))
            if self.uneven:
                yield replace(long, uneven=False)

    def _is_real(self, scene: Scene, condition: Condition, gap: Gap) -> bool:
        """It survives fresh draws and both lenses."""
        size = gap.bounds.lower
        if condition.of != PATH:
            fresh = self.gauge(replace(scene, seed=(scene.seed + 1) % SEEDS)).gap(condition)
            if not (fresh and fresh.shown and np.vdot(fresh.estimate, gap.estimate) > 0):
                return False
        with suppress(Misbehaviour):  # it may refuse steps that small
            finer = self.gauge(scene, _FINER).gap(condition)
            if finer and finer.bounds.upper < size / 2:
                return False
            if scene.remote and self._lifts(scene, condition, gap):
                return False
            if (
                size < _DIFFERENCED * (_reach(scene) if scene.remote else 1)
                and not self.stepper.pinned
            ):
                wider = self.gauge(scene, _WIDER).gap(condition)
                if wider and size < _ROUNDED * gap.floor:
                    return not _unlike(gap, wider)
                return not wider or wider.bounds.lower > size / 4
        return True

    def _lifts(self, scene: Scene, condition: Condition, gap: Gap) -> bool:
        """Far out, a taming may be complete at every h tried. So look where the gap sets in."""
        least = gap.bounds.lower / _FADED
        while (nearer := scene.nearer()) != scene:
            there = self.gauge(nearer).gap(condition)
            if not (there and there.shown and there.bounds.lower > least):
                break
            scene, gap = nearer, there
        finer = self.gauge(scene, _FINER).gap(condition)
        return bool(finer and not _agree(gap, finer))

    def _followed(self, first: Breach, gap: Gap) -> Breach | None:
        """A gap is taken to recur, unless a long run shows that it does not. None if the solver
        has a memory, and the samples cannot tell."""
        scene, condition = first.scene, first.condition
        if (scene.n > 1 and gap.sure) or not self.later or self.stepper.subject.ends_only:
            return replace(first, builds=gap.builds)
        restarts = restart.possible(self.stepper)
        remembers = restarts and restart.differs(self.stepper, self.runs[0])
        if restarts and not remembers and scene.n == 1:
            return first
        for more in (1, max(_MORE_PATHS, self.profile.draws // _DRAWS_PER_MORE)):
            later = self.gauge(long := self._long(scene, more)).gap(condition)
            if later is None:
                return first
            if later.shown and later.sure:
                if remembers and later.builds and condition.of == MOMENTS and _unlike(gap, later):
                    return Breach(condition, long, later.bounds.lower)  # the first is its starter's
                return replace(first, builds=later.builds)
            if not later.shown and later.bounds.upper < first.size / 2:
                return replace(first, builds=False)
        if later and later.shown:
            return None if remembers and later.builds else replace(first, builds=later.builds)
        return first

    def reached(self, claim: list[Condition], order: float) -> Reached:
        """First steps are examined first, since they cost least."""
        result = Reached(order)
        first = [self._sized(scene, claim[-1]) for scene in self.scenes]
        self._examine(result, claim, first + ([self.stored] if self.stored else []))
        if not (result.breach and result.breach.builds):
            self._examine(result, claim, list(self._later()))
        if claim[0].of == PATH:
            larger, smallest = map(rms, self.gauge(first[0]).expansion.gaps[-2:])
            result.floor = smallest if smallest > larger / 2 else 0.0
        return result

    def _examine(self, result: Reached, claim: list[Condition], planned: list[Scene]) -> None:
        """Conditions come by the order that they leave, so the first to build up is the worst."""
        for condition in (c for c in claim if c.order < result.order):
            for k, each in enumerate(planned):
                ordinary = k < _ORDINARY and each.n == 1
                scene, gap = self._sampled(each, condition, main=k == 0)
                if gap and gap.shown and self._is_real(scene, condition, gap):
                    first = Breach(condition, scene, gap.bounds.lower, ordinary=ordinary)
                    if (breach := self._followed(first, gap)) is None:
                        result.undecided = condition
                        continue
                    result.note(breach)
                    if breach.builds:
                        return
                    if ordinary:
                        break  # it would cancel in the other scenes too, at a long run's cost each
                elif gap and ordinary:
                    result.unseen[condition] = min(result.unseen.get(condition, np.inf), gap.most)

    def shrunk(self, breach: Breach) -> Breach:
        """The same gap in the simplest scene that a fixed number of tries finds."""
        costly = breach.scene.n > 1 or self.stepper.slow
        tries, least = _SHRINK_TRIES[costly], breach.size / _FADED
        scene = replace(breach.scene, paths=min(breach.scene.paths, _SHRUNK_PATHS))
        todo = scenes.simpler(scene, self.stepper)
        while tries and (simpler := next(todo, None)):
            if simpler == scene:
                continue
            tries -= 1
            with suppress(Misbehaviour):
                gap = self.gauge(simpler).gap(breach.condition)
                if gap and gap.shown and gap.bounds.lower > least:
                    scene, breach = simpler, replace(breach, scene=simpler, size=gap.bounds.lower)
                    todo = scenes.simpler(scene, self.stepper)
        return breach
