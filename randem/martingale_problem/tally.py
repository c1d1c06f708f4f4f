"""Adds the martingales' terms up by cell, block by block, and sets a width on each sum.

A sum S of n terms, with the variance V and the allowance A, is a defect at the level p if

    |S| > A + z_p sqrt(V) + c log(2 / p).

The last term is Bernstein's, for the skewness that a sum of few terms still has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import cells, martingales, segments
from randem.martingale_problem.cells import WHOLE, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.jumps import Outliers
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
)
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import Steps, pairs
from randem.martingale_problem.survey import Survey
from randem.stats.evidence import threshold

_CLUSTER_STEPS = 128  # short paths are joined up to this, which saves most of the work on them
# Pairs are tested by the values of the first few variables alone, so the work grows as d^2.
_PAIR_AXES = 3
# Of a quantity that is even in the noise: an antithetic path adds nothing to its twin.
EVEN_PATHS = 2


class Law(NamedTuple):
    """Of one term, on right paths with normal steps."""

    variance: float
    tail: float  # the c above. For a quadratic form, twice its operator norm
    floor: float  # in the defect's unit: a smaller one is no fault, whatever the step
    is_odd: bool = False  # in the noise, so that antithetic paths make it no less sure
    is_one_sided: bool = False  # only a positive mean is a defect


# The total's terms are smaller than their unit wherever the noise is weaker than usual.
LAWS = {
    DRIFT: Law(variance=1, tail=1, floor=0.005, is_odd=True),
    TOTAL: Law(variance=0.25, tail=1, floor=0.005, is_odd=True),
    BOUNDED_TOTAL: Law(variance=0.25, tail=1, floor=0.005, is_odd=True),
    PULL: Law(variance=1, tail=1, floor=0.005),
    MEMORY: Law(variance=1, tail=6, floor=0.001),
    # Its floor leaves room for a rounding that is not found, as that of a logarithm.
    JITTER: Law(variance=4, tail=4, floor=0.1, is_one_sided=True),
    VARIANCE: Law(variance=6, tail=6, floor=0.01),
    CORRELATION: Law(variance=6, tail=6, floor=0.01),
}


class Sums(NamedTuple):
    """The first six are those of `Terms`. A cluster is a path, or a segment of one."""

    error: Array
    counted: Array
    allowance: Array
    unbounded: Array
    weight: Array
    stated: Array
    error_squared: Array
    cluster_error_squared: Array
    cluster_error_counted: Array
    cluster_counted_squared: Array

    def variance(self, law: Law) -> Array:
        """The largest of three estimates: from the law, from the terms and from the clusters.

        The last allows for steps that depend on each other. The first two serve a short path.
        """
        mean = self.error / self.counted
        of_terms = self.error_squared - mean * self.error
        of_clusters = self.cluster_error_squared - 2 * mean * self.cluster_error_counted
        of_clusters += mean**2 * self.cluster_counted_squared
        return np.maximum.reduce([law.variance * self.counted, of_terms, of_clusters])


@dataclass
class Tally:
    """Those of two sets of steps can be added."""

    sums: dict[str, Array] = field(default_factory=dict)  # (fields of Sums, outputs, cells)
    outliers: Outliers | None = None
    steps: int = 0
    time: float = 0.0  # the sum of all steps' lengths
    roots: float = 0.0  # and of their roots

    def __iadd__(self, other: Self) -> Self:
        for name, sums in other.sums.items():
            self.sums[name] = self.sums.get(name, 0) + sums
        if other.outliers:
            self.outliers = other.outliers.joined(self.outliers)
        self.steps += other.steps
        self.time += other.time
        self.roots += other.roots
        return self


@np.errstate(all="ignore")  # a step outside the equation's domain is not counted
def tallied(sde: SDE, survey: Survey, states: Array, grid: Grid) -> Tally:
    """Of these paths (paths, times, d)."""
    total, d = Tally(), states.shape[2]
    for block in segments.blocks(states, grid):
        steps = Steps(sde, block, survey.scales)
        bins = cells.bins_of_steps(block, survey, grid.steps)
        axes = {DRIFT: d, VARIANCE: d, CORRELATION: min(d, _PAIR_AXES)}
        sums = {
            name: _sums(terms, bins, axes.get(name))
            for name, terms in martingales.martingales(steps)
        }
        lengths = float(steps.h.sum()), float(np.sqrt(steps.h).sum())
        total += Tally(sums, Outliers.of(steps), steps.h.size, *lengths)
    return total


def _sums(terms: Terms, bins: np.ndarray, axes: int | None) -> Array:
    """By the cells of the time and of so many variables, or else over the whole run alone."""
    outputs, count, length = terms.error.shape
    fields = [*terms, terms.error * terms.error]
    if axes is None:
        by_segment = np.array([values.sum(axis=2, dtype=float) for values in fields])
        by_bin = by_segment.transpose(2, 0, 1)[..., None]
        table = np.ones((1, 1))
    else:
        table = cells.bins_of_cells(axes)
        stacked = np.array(fields, dtype=float).reshape(-1, count, length)
        by_bin = stacked.transpose(1, 0, 2) @ bins[:, : len(table)].mT
        by_bin = by_bin.reshape(count, len(fields), outputs, -1)
    starts = np.arange(0, count, max(1, _CLUSTER_STEPS // length))
    clusters = np.add.reduceat(by_bin[:, :2], starts)
    by_cell = (clusters.reshape(-1, len(table)) @ table).reshape(len(starts), 2, outputs, -1)
    error, counted = by_cell.swapaxes(0, 1)
    products = [error * error, error * counted, counted * counted]
    return np.concatenate([by_bin.sum(axis=0, dtype=float) @ table, np.sum(products, axis=1)])


@np.errstate(all="ignore")
def defects(tally: Tally, survey: Survey, level: float, even: bool) -> Iterator[Defect]:
    """Each quantity has the chance `level` of a false one, half of it for the whole run.

    `even` says that the paths are more even than independent ones.
    """
    d = len(survey.variables)
    for name, array in tally.sums.items():
        sums, law = Sums(*array), LAWS[name]
        outputs, count = sums.error.shape
        variance = sums.variance(law) * (EVEN_PATHS if even and not law.is_odd else 1)
        names = list(zip(*pairs(d), strict=True)) if name == CORRELATION else np.arange(d)[:, None]
        levels = level / 2 / outputs, level / 2 / outputs / count
        is_tested = (sums.counted > 0) & (sums.weight > 0)
        for k, c in np.argwhere(is_tested & ((sums.error > 0) | (not law.is_one_sided))):
            of = tuple(int(i) for i in names[k])
            cell = cells.cells(d)[c]
            numbers = Sums(*array[:, k, c].tolist())
            size = _size_of_the_unit(name, numbers, survey, of[0], tally.roots / tally.steps)
            cell_level = levels[0] if cell == WHOLE else levels[1]
            yield _defect(name, of, cell, numbers, variance[k, c], size, cell_level)


def _size_of_the_unit(name: str, sums: Sums, survey: Survey, i: int, root_h: float) -> float:
    """The sum of errors that makes a defect of the size 1.

    For a drift, that is an error as large as the drift which also moves the variable by its spread.
    """
    if name not in (DRIFT, PULL, TOTAL, BOUNDED_TOTAL) or not survey.noisy[i]:
        return float(sums.counted)
    return float(max(abs(sums.stated), sums.counted * root_h * survey.drift_unit[i]))


def _defect(
    name: str, of: tuple[int, ...], cell: Cell, sums: Sums, variance: float, size: float, p: float
) -> Defect:
    law, weight = LAWS[name], float(sums.weight)
    width = threshold(p) * np.sqrt(variance) + law.tail * np.log(2 / p)
    floor = law.floor + abs(sums.allowance) / size
    return Defect(
        quantity=name,
        indices=of,
        point=cell,
        found=float(sums.stated + sums.error) / weight,
        stated=float(sums.stated) / weight,
        width=width / weight,
        unit=size / weight,
        floor=float(floor),
        allowance=float(floor - law.floor),
        standard_error=np.sqrt(variance) / weight,
        steps=float(sums.counted),
        measured=float(sums.stated + sums.unbounded) / weight,
        score=float((abs(sums.error) - floor * size) / np.sqrt(law.variance * sums.counted)),
    )
