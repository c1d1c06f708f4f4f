"""Adds the martingales' terms up by cell, with the sums that their variances need.

The work goes block by block, and the tallies of two sets of steps can be added. So a run of any
size takes little memory, and workers can share it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import cells, segments
from randem.martingale_problem.martingales import (
    BOUNDED_TOTAL,
    CORRELATION,
    DRIFT,
    JITTER,
    MEMORY,
    PULL,
    TOTAL,
    VARIANCE,
    Terms,
    martingales,
)
from randem.martingale_problem.near_boundary import NearSteps
from randem.martingale_problem.outliers import Outliers
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey

# The scatter between *clusters* of steps gives the variance of a sum. A cluster is a segment, but
# short ones are joined into clusters of up to this many steps, which saves most of their work.
_CLUSTER_STEPS = 128
# Pairs are binned by the values of the first few variables alone, so that the work grows as d^2.
_PAIR_AXES = 3


class TermLaw(NamedTuple):
    """The law of one quantity's term, on right paths with normal steps."""

    variance: float
    tail: float  # Bernstein's constant. For a quadratic form, it is twice the operator norm
    floor: float  # in the defect's unit: a smaller defect is no fault, whatever the step
    is_odd: bool = False  # it changes sign with the noise, so antithetic pairs add no variance
    is_one_sided: bool = False  # only a positive mean is a defect


TERM_LAWS = {
    DRIFT: TermLaw(variance=1, tail=1, floor=0.005, is_odd=True),
    # The totals' terms are smaller than their unit wherever the noise is weaker than usual.
    TOTAL: TermLaw(variance=0.25, tail=1, floor=0.005, is_odd=True),
    BOUNDED_TOTAL: TermLaw(variance=0.25, tail=1, floor=0.005, is_odd=True),
    PULL: TermLaw(variance=1, tail=1, floor=0.005),
    MEMORY: TermLaw(variance=1, tail=6, floor=0.001),
    # The jitter's floor leaves room for a rounding that is not found, as that of a logarithm.
    JITTER: TermLaw(variance=4, tail=4, floor=0.1, is_one_sided=True),
    # z^2 has the variance 2, and 2 z z' has 4.
    VARIANCE: TermLaw(variance=6, tail=6, floor=0.01),
    CORRELATION: TermLaw(variance=6, tail=6, floor=0.01),
}


class Sums(NamedTuple):
    """One quantity's sums, each as (variables or pairs, cells) or as the number for one of those.

    The first six are the sums of the fields of `Terms`, and the seventh is that of the squared
    errors. The last three are sums over clusters, of products of a cluster's own sums. A cluster is
    a segment, or a few short ones.
    """

    error: Array
    counted: Array
    allowance: Array
    unclipped: Array
    weight: Array
    stated: Array
    error_squared: Array
    cluster_error_squared: Array
    cluster_error_counted: Array
    cluster_counted_squared: Array

    def variance(self, law: TermLaw) -> Array:
        """The variance of the sum of errors, as the largest of three estimates.

        That from the clusters allows for steps that depend on each other. Those from the law and
        from the terms serve a short path, which has few clusters.
        """
        mean = self.error / self.counted
        from_the_law = law.variance * self.counted
        from_terms = self.error_squared - mean * self.error
        # The sum of (error - mean * counted)^2 over the clusters.
        from_clusters = (
            self.cluster_error_squared
            - 2 * mean * self.cluster_error_counted
            + mean**2 * self.cluster_counted_squared
        )
        return np.maximum.reduce([from_the_law, from_terms, from_clusters])


@dataclass
class Tally:
    """All sums over a set of steps. `+=` adds those of another set."""

    # For each quantity, an array (fields of Sums, variables or pairs, cells).
    sums: dict[str, Array] = field(default_factory=dict)
    outliers: Outliers | None = None
    near_boundary: NearSteps | None = None
    steps: int = 0
    sum_of_h: float = 0.0
    sum_of_root_h: float = 0.0

    def __iadd__(self, other: Self) -> Self:
        for quantity, sums in other.sums.items():
            self.sums[quantity] = self.sums.get(quantity, 0) + sums
        if other.outliers:
            self.outliers = other.outliers.joined(self.outliers)
        if other.near_boundary:
            self.near_boundary = other.near_boundary.joined(self.near_boundary)
        self.steps += other.steps
        self.sum_of_h += other.sum_of_h
        self.sum_of_root_h += other.sum_of_root_h
        return self


@np.errstate(all="ignore")  # a step outside the equation's domain is not counted
def tallied(sde: SDE, survey: Survey, states: Array, grid: Grid) -> Tally:
    """The tally of all steps of the paths (paths, times, d)."""
    d = states.shape[2]
    # These quantities are binned by the time and by the first so many variables. The others are
    # summed over the whole run alone.
    binned_variables = {DRIFT: d, VARIANCE: d, CORRELATION: min(d, _PAIR_AXES)}
    tally = Tally()
    for block in segments.blocks(states, grid):
        steps = Steps(sde, block, survey.scales, survey.scheme)
        bins = cells.bins_of_steps(block, survey, grid.total_steps)
        sums = {
            quantity: _sums(terms, bins, binned_variables.get(quantity))
            for quantity, terms in martingales(steps)
        }
        h = steps.starts.h[~np.isnan(block.states[..., 1:]).all(axis=0)]  # up to a path's stop
        tally += Tally(
            sums,
            Outliers.among(steps),
            NearSteps.among(steps),
            steps=h.size,
            sum_of_h=float(h.sum()),
            sum_of_root_h=float(np.sqrt(h).sum()),
        )
    return tally


def _sums(terms: Terms, bins: np.ndarray, binned_variables: int | None) -> Array:
    """One block's sums, as (fields of Sums, variables or pairs, cells).

    The cells are those of the time and of so many variables. None leaves only the whole run.
    """
    outputs, segment_count, length = terms.error.shape
    fields = [*terms, terms.error * terms.error]
    # `by_bin` is (segments, fields, outputs, bins).
    if binned_variables is None:
        bins_to_cells = np.ones((1, 1))
        by_segment = np.array([values.sum(axis=2, dtype=float) for values in fields])
        by_bin = by_segment.transpose(2, 0, 1)[..., None]
    else:
        bins_to_cells = cells.bins_of_cells(binned_variables)
        stacked = np.array(fields, dtype=float).reshape(-1, segment_count, length)
        by_bin = stacked.transpose(1, 0, 2) @ bins[:, : len(bins_to_cells)].mT
        by_bin = by_bin.reshape(segment_count, len(fields), outputs, -1)
    over_steps = by_bin.sum(axis=0, dtype=float) @ bins_to_cells
    over_clusters = _cluster_sums(by_bin[:, :2], bins_to_cells, length)
    return np.concatenate([over_steps, over_clusters])


def _cluster_sums(error_and_counted: Array, bins_to_cells: np.ndarray, length: int) -> Array:
    """The last three fields of `Sums`, from the sums (segments, 2, outputs, bins) of each segment.

    Each segment has `length` steps.
    """
    segment_count, _, outputs, bin_count = error_and_counted.shape
    firsts = np.arange(0, segment_count, max(1, _CLUSTER_STEPS // length))
    by_bin = np.add.reduceat(error_and_counted, firsts)
    by_cell = (by_bin.reshape(-1, bin_count) @ bins_to_cells).reshape(len(firsts), 2, outputs, -1)
    error, counted = by_cell.swapaxes(0, 1)
    return np.sum([error * error, error * counted, counted * counted], axis=1)
