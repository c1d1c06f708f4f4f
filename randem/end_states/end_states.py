"""The law of the paths' end states, beside the solution's.

Each variable is centred and scaled by the reference, and cut off far in its tails. The means of a
few functions of that are compared: the variable, half its square, a sine and a cosine for the shape
of its law, and the product of two sines for each pair.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.end_states import reference
from randem.end_states.reference import RATIO, ReferenceRun, Span
from randem.equations import SDE
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect, Defects, by_key, of_the_whole_run
from randem.martingale_problem.dependence import SHARED
from randem.martingale_problem.losses import lost
from randem.martingale_problem.martingales import CORRELATION
from randem.martingale_problem.steps import pairs
from randem.stats.evidence import threshold
from randem.stats.lazy import special

MEAN, SPREAD, SINE, COSINE = "mean", "spread", "sine", "cosine"
FEWEST_PATHS = 200  # fewer show no law
FLOOR = 0.002  # of the spread: a smaller difference is no fault
MOST_STEPS = 2**14  # of a reference
_TAIL, _BEYOND = 0.005, 2  # states are cut off this many scales beyond this quantile
# Of a variable's mean move. In a finer scale, the bias under weak noise would not seem to fall.
_LEAST_SCALE = 0.25
_LEAST_BULK = 0.25  # of that scale, for a law that is nearly all at one point
# A variable that stands still has a scale all the same, far above what rounding adds up to.
_CONSTANT, _ROUNDINGS = 1e-8, 4096
_GOOD, _USABLE = 0.02, 0.05  # the reference's error, at which it is refined or given up
_TRIAL_PATHS = 2**11
# Times the variance of a call's mean. Sobol points can have e times that of independent paths.
_UNEVEN_CALLS = 3


class Moments(NamedTuple):
    """Of each function of the solution's end state."""

    mean: Array
    variance: Array
    error: Array  # the bound on the bias in the mean
    noise_in_the_error: Array


@dataclass
class ReferenceLaw:
    """The reference's law, for the first `seen` variables."""

    reference: ReferenceRun
    start: Array  # (d,), on average
    seen: int
    precision: float  # the machine epsilon of the paths that are set beside it

    def __post_init__(self) -> None:
        kept = ~lost(np.hstack([self.reference.fine, self.reference.coarse])).any(axis=1)
        self.lost = max(self.reference.stranded, 1 - kept.mean())
        kept |= not kept.any()
        self.fine = np.nan_to_num(self.reference.fine[kept, : self.seen])
        self.coarse = np.nan_to_num(self.reference.coarse[kept, : self.seen])
        shares = _TAIL, 0.16, 0.5, 0.84, 1 - _TAIL
        low, lower, self.median, upper, high = np.quantile(self.fine, shares, axis=0)
        inner = self.fine.clip(low, high)
        move = np.abs(inner.mean(axis=0) - self.start[: self.seen])
        scale = np.maximum(inner.std(axis=0), _LEAST_SCALE * move)
        rounding = max(_CONSTANT, _ROUNDINGS * self.precision) * np.abs(self.median)
        scale = np.maximum(scale, rounding)
        self.scale = np.where(scale, scale, 1)
        self.bulk = np.maximum((upper - lower) / 2, _LEAST_BULK * self.scale)
        self.bulk = np.maximum(self.bulk, _LEAST_SCALE * move)
        self.limits = low - _BEYOND * self.scale, high + _BEYOND * self.scale

    @cached_property
    def names(self) -> list[tuple[str, tuple[int, ...]]]:
        alone = [(name, (i,)) for name in (MEAN, SPREAD, SINE, COSINE) for i in range(self.seen)]
        together = zip(*(each.tolist() for each in pairs(self.seen)), strict=True)
        return [*alone, *((CORRELATION, pair) for pair in together)]

    def functions(self, ends: Array) -> Array:
        """Of end states (paths, seen), in the order of `names`."""
        u = (ends.clip(*self.limits) - self.median) / self.scale
        angle = (ends - self.median) / self.bulk
        sine = np.sin(angle)
        centred = sine - sine.mean(axis=0)
        first, second = pairs(self.seen)
        squares = (u - u.mean(axis=0)) ** 2 / 2
        return np.hstack([u, squares, sine, np.cos(angle), centred[:, first] * centred[:, second]])

    @cached_property
    def _moments(self) -> Moments:
        fine = self.functions(self.fine)
        differences = fine - self.functions(self.coarse)
        return Moments(
            mean=fine.mean(axis=0),
            variance=fine.var(axis=0),
            error=np.abs(differences.mean(axis=0)) + self.lost,
            noise_in_the_error=differences.std(axis=0) / np.sqrt(len(fine)),
        )

    @property
    def error(self) -> float:
        """The largest in the mean of any function, less what may be chance."""
        return float((self._moments.error - 2 * self._moments.noise_in_the_error).max())

    def defects(self, ends: Array, level: float, even: bool, calls: int = 1) -> Defects:
        """Of these end states (paths, seen), from so many independent calls of equal size.

        `even` paths may come in antithetic pairs.
        """
        is_lost = lost(ends).any(axis=1)
        kept = ends[~is_lost]
        if len(kept) < FEWEST_PATHS:
            return {}
        values, moments = self.functions(kept), self._moments
        found, paths = values.mean(axis=0), len(kept) / (2 if even else 1)
        own_variance = np.maximum(values.var(axis=0), moments.variance)
        errors = np.sqrt(own_variance / paths + moments.variance / len(self.fine))
        p = level / (len(self.names) + self.seen)
        # Bernstein's term, for the skewness of a mean of bounded values.
        largest = np.abs(values - found).max(axis=0)
        widths = threshold(p) * errors + largest * np.log(2 / p) / (3 * paths)
        floors = FLOOR + moments.error + is_lost.mean()
        uncut = np.concatenate([kept.mean(axis=0), kept.std(axis=0), found[2 * self.seen :]])
        defects = [
            Defect(
                quantity=name,
                indices=of,
                point=WHOLE,
                found=float(found[k]),
                stated=float(moments.mean[k]),
                width=float(widths[k]),
                unit=1,
                floor=float(floors[k]),
                standard_error=float(errors[k]),
                measured=float(uncut[k]),
            )
            for k, (name, of) in enumerate(self.names)
        ]
        if calls > 1 and not is_lost.any():
            defects += self._between_calls(values.reshape(calls, -1, len(self.names)), p)
        return by_key(defects)

    def _between_calls(self, values: Array, level: float) -> Iterator[Defect]:
        """How far a sine or a cosine's mean scatters from call to call.

        If a call's paths share a noise, as of a hidden variable, more paths do not reduce that.
        """
        calls, paths, _ = values.shape
        between = values.mean(axis=1).std(axis=0, ddof=1)
        largest = special.chdtri(calls - 1, level / 2) / (calls - 1)
        chance = np.sqrt(_UNEVEN_CALLS * largest * values.var(axis=(0, 1)) / paths)
        for i in range(self.seen):
            both = [self.names.index((name, (i,))) for name in (SINE, COSINE)]
            k = max(both, key=lambda k: between[k] - chance[k])
            yield of_the_whole_run(SHARED, i, float(between[k]), float(chance[k]), FLOOR)


@np.errstate(all="ignore")
def solution(
    sde: SDE,
    starts: Array,
    span: Span,
    steps: int,
    seen: int,
    precision: float,
    work: float,
    rng: np.random.Generator,
) -> ReferenceLaw | None:
    """From at least so many steps, refined until its error is small. None if that stays large.

    Its paths begin at `starts` (paths, d), evenly. `work` is the path-steps that it may take.
    """

    def run(steps: int, paths: int) -> ReferenceLaw:
        x0 = starts[np.arange(paths) * len(starts) // paths]
        return ReferenceLaw(
            ReferenceRun.of(sde, x0, span, steps, rng), starts.mean(axis=0), seen, precision
        )

    steps = max(reference.FEWEST_STEPS, RATIO * (steps // RATIO))
    if steps > MOST_STEPS:
        return None
    found = run(steps, _TRIAL_PATHS)
    for _ in range(2):
        if not found.error < _GOOD and RATIO * steps <= MOST_STEPS:
            steps *= RATIO
            found = run(steps, _TRIAL_PATHS)
    if not found.error < _USABLE:
        return None
    paths = reference.affordable_paths(sde, steps, work)
    return run(steps, paths) if paths > _TRIAL_PATHS else found
