"""The law of the solution's end state, as the means of a few functions of it.

Each variable x is centred on the reference's median. Let u be x, cut off far in its tails and
divided by its *scale*, which is about its standard deviation. Let w be x divided by the half-width
of its *bulk*, the middle 68% of its law. The functions are

    mean          u
    spread        (u - mean of u)^2 / 2
    sine, cosine  sin w and cos w, for the shape of the law
    correlation   the product of two variables' centred sines, for each pair

All are bounded, so their means obey the central limit theorem however heavy the tails of x are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.end_states.reference import RATIO, ReferenceRun, Span, affordable_paths
from randem.equations import SDE
from randem.martingale_problem.coefficients import pairs
from randem.martingale_problem.losses import lost
from randem.martingale_problem.martingales import CORRELATION

MEAN = "mean"
SPREAD = "spread"
SINE = "sine"
COSINE = "cosine"

# States are cut off _SCALES_BEYOND scales beyond the quantile that leaves this share in each tail.
_TAIL = 0.005
_SCALES_BEYOND = 2
# A normal law's bulk, between these quantiles, has one standard deviation as its half-width.
_BULK_QUANTILES = (0.16, 0.84)
# A variable's scale is at least this share of its mean move. In a finer scale, the bias under weak
# noise would not seem to fall with the step.
_LEAST_SCALE = 0.25
# Its bulk is at least this share of that scale, for a law that is nearly all at one point.
_LEAST_BULK = 0.25
# A variable that stands still has a scale all the same, far above what rounding adds up to: this
# share of its value, or so many times the machine epsilon if that is more.
_SCALE_OF_A_CONSTANT = 1e-8
_EPSILONS_OF_A_CONSTANT = 4096

# The bounds on a reference's steps. The upper one limits the time that a check takes.
_FEWEST_STEPS = 128
MOST_STEPS = 2**14
# The steps are chosen on trial runs of this many paths, and are refined this often at most.
_TRIAL_PATHS = 2**11
_REFINEMENTS = 2
# A reference is refined until its error, as a share of the spread, is under the first of these. It
# is given up unless its error ends under the second.
_GOOD_ERROR = 0.02
_USABLE_ERROR = 0.05


class Moments(NamedTuple):
    """What the reference shows of each function of the end state, as (functions,)."""

    mean: Array
    variance: Array
    error: Array  # the bound on the reference's own bias in the mean
    standard_error_of_the_error: Array


@dataclass
class ReferenceLaw:
    """The law of a reference's end states, in the variables that can be compared."""

    reference: ReferenceRun
    start: Array  # (d,), on average
    variables: int  # the first so many are compared
    precision: float  # the machine epsilon of the paths that are set beside it

    def __post_init__(self) -> None:
        reference = self.reference
        is_kept = ~lost(np.hstack([reference.fine, reference.coarse])).any(axis=1)
        self.lost_share = max(reference.stranded, 1 - is_kept.mean())
        if not is_kept.any():
            # The law then has the error 1 and is given up, but it must have quantiles until then.
            is_kept = np.ones_like(is_kept)
        self.fine = np.nan_to_num(reference.fine[is_kept, : self.variables])
        self.coarse = np.nan_to_num(reference.coarse[is_kept, : self.variables])

        shares = (_TAIL, 1 - _TAIL, 0.5, *_BULK_QUANTILES)
        low, high, self.median, bulk_low, bulk_high = np.quantile(self.fine, shares, axis=0)
        without_tails = self.fine.clip(low, high)
        mean_move = np.abs(without_tails.mean(axis=0) - self.start[: self.variables])
        constant_share = max(_SCALE_OF_A_CONSTANT, _EPSILONS_OF_A_CONSTANT * self.precision)
        scale = np.maximum(without_tails.std(axis=0), _LEAST_SCALE * mean_move)
        scale = np.maximum(scale, constant_share * np.abs(self.median))
        self.scale = np.where(scale != 0, scale, 1)
        bulk = np.maximum((bulk_high - bulk_low) / 2, _LEAST_BULK * self.scale)
        self.bulk = np.maximum(bulk, _LEAST_SCALE * mean_move)
        self.lower_cut = low - _SCALES_BEYOND * self.scale
        self.upper_cut = high + _SCALES_BEYOND * self.scale

    @cached_property
    def names(self) -> list[tuple[str, tuple[int, ...]]]:
        """The quantity of each function, and the indices of its variables."""
        names: list[tuple[str, tuple[int, ...]]] = []
        for quantity in (MEAN, SPREAD, SINE, COSINE):
            names += [(quantity, (i,)) for i in range(self.variables)]
        first, second = pairs(self.variables)
        names += [(CORRELATION, pair) for pair in zip(first.tolist(), second.tolist(), strict=True)]
        return names

    def functions(self, ends: Array) -> Array:
        """The functions of the end states (paths, variables), as (paths, functions) by `names`."""
        u = (ends.clip(self.lower_cut, self.upper_cut) - self.median) / self.scale
        half_squares = (u - u.mean(axis=0)) ** 2 / 2
        w = (ends - self.median) / self.bulk
        sines = np.sin(w)
        centred_sines = sines - sines.mean(axis=0)
        first, second = pairs(self.variables)
        products = centred_sines[:, first] * centred_sines[:, second]
        return np.hstack([u, half_squares, sines, np.cos(w), products])

    @cached_property
    def moments(self) -> Moments:
        fine = self.functions(self.fine)
        differences = fine - self.functions(self.coarse)
        return Moments(
            mean=fine.mean(axis=0),
            variance=fine.var(axis=0),
            error=np.abs(differences.mean(axis=0)) + self.lost_share,
            standard_error_of_the_error=differences.std(axis=0) / np.sqrt(len(fine)),
        )

    @property
    def error(self) -> float:
        """The reference's largest error in any function's mean, less two standard errors."""
        return float((self.moments.error - 2 * self.moments.standard_error_of_the_error).max())


@np.errstate(all="ignore")
def solution_law(
    sde: SDE,
    starts: Array,
    *,
    span: Span,
    steps: int,
    variables: int,
    precision: float,
    work: float,
    rng: np.random.Generator,
) -> ReferenceLaw | None:
    """The law of a reference that is refined until its error is small. None if that stays large.

    Args:
        sde: The equation, in Itô's form.
        starts: The starts (paths, d), over which the reference's paths are spread evenly.
        span: The first and the last time.
        steps: About how many steps to begin with.
        variables: How many of the first variables are compared.
        precision: The machine epsilon of the paths that will be compared.
        work: The steps of one variable, over all paths, that the final run may take.
        rng: The source of the reference's noise.
    """

    def law_of_a_run(steps: int, paths: int) -> ReferenceLaw:
        x0 = starts[np.arange(paths) * len(starts) // paths]
        run = ReferenceRun.integrate(sde, x0, span, steps, rng)
        return ReferenceLaw(run, starts.mean(axis=0), variables, precision)

    steps = max(_FEWEST_STEPS, RATIO * (steps // RATIO))
    if steps > MOST_STEPS:
        return None
    trial = law_of_a_run(steps, _TRIAL_PATHS)
    for _ in range(_REFINEMENTS):
        if trial.error < _GOOD_ERROR or RATIO * steps > MOST_STEPS:
            break
        steps *= RATIO
        trial = law_of_a_run(steps, _TRIAL_PATHS)
    is_usable = trial.error < _USABLE_ERROR  # an error of NaN is not
    if not is_usable:
        return None
    paths = affordable_paths(sde, steps, work)
    return law_of_a_run(steps, paths) if paths > _TRIAL_PATHS else trial
