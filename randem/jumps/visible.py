"""The jumps that stand out from the noise of some paths, and how many the equation expects."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array, rms
from randem.equations import SDE
from randem.martingale_problem import segments
from randem.martingale_problem.coefficients import coefficients
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey

# One step in so many is kept, as a sample of the usual ones. The stride is a prime, so that it
# seldom divides the length of a path, and those steps come from all times.
_USUAL_STRIDE = 509
# The median of z^2 for a standard normal z.
_MEDIAN_SQUARE = 0.455
# If the variance is over this many times the equation's, the limit tells no jump from a step.
_WRONG_NOISE = 1.5
# Jumps are drawn for about this many steps at most, and so many for each, which bounds the memory.
_MOST_STEPS_REDRAWN = 2**13
_DRAWS_PER_STEP = 48
# A scheme may add a step's noise before its jump or after, which scales that noise. So the paths'
# jumps and the drawn ones are both blurred by this many times the noise. The scheme's own noise
# then changes their spread by a factor of at most sqrt(1 + 1 / 3^2), or about 5%.
_BLUR = 3


class ChosenSteps(NamedTuple):
    """Some steps of the paths, one a row. `t` is (steps,), and the others are (steps, d)."""

    t: Array
    x: Array  # the state at the start
    z: Array  # the move less f h, divided by the unit
    unit: Array  # the step's standard deviation, or the usual move of a variable without noise
    limit: Array  # the largest |z| of a step without a jump

    @classmethod
    def among(cls, steps: Steps, z: Array, is_chosen: np.ndarray) -> Self:
        """The steps of a block that are marked in `is_chosen` (segments, steps)."""
        return cls(
            t=steps.starts.t[is_chosen],
            x=steps.starts.x[:, is_chosen].T,
            z=z[:, is_chosen].T,
            unit=steps.starts.unit[:, is_chosen].T,
            limit=steps.allowances.limit[:, is_chosen].T,
        )

    @staticmethod
    def joined(parts: list["ChosenSteps"]) -> "ChosenSteps":
        """The steps of all parts, one after another."""
        return ChosenSteps(
            t=np.concatenate([part.t for part in parts]),
            x=np.concatenate([part.x for part in parts]),
            z=np.concatenate([part.z for part in parts]),
            unit=np.concatenate([part.unit for part in parts]),
            limit=np.concatenate([part.limit for part in parts]),
        )

    def thinned(self, stride: int) -> "ChosenSteps":
        """One in so many of the steps."""
        rows = slice(None, None, stride)
        return ChosenSteps(
            t=self.t[rows],
            x=self.x[rows],
            z=self.z[rows],
            unit=self.unit[rows],
            limit=self.limit[rows],
        )


class DrawnJumps(NamedTuple):
    """Steps with one jump each, drawn from the equation where some of the paths' steps start."""

    at: ChosenSteps
    z: Array  # (steps, draws, d): their residuals, in units
    is_visible: np.ndarray  # (steps, draws)
    blur: Array  # (d,): the deviation, in units, of the noise to add before sizes are compared


@dataclass
class VisibleJumps:
    """What some paths show of their jumps, over the steps in which the limit holds."""

    sde: SDE
    survey: Survey
    jumps: ChosenSteps  # the steps beyond the limit
    usual_steps: ChosenSteps  # some steps of any kind
    expected: float  # the mean number of visible jumps, by the equation
    expected_of_any_size: float
    time: float  # the sum of the steps' lengths
    steps: int
    variance_ratio: Array  # (d,): the variance of the usual steps, over the equation's

    @classmethod
    @np.errstate(all="ignore")
    def collect(cls, sde: SDE, survey: Survey, stretches: Iterable[tuple[Array, Grid]]) -> Self:
        """Finds the visible jumps in stretches of paths: states (paths, times, d) with a grid."""
        jumps = []
        usual_steps = []
        variance_ratios = []
        expected = 0.0
        expected_of_any_size = 0.0
        time = 0.0
        step_count = 0
        for states, grid in stretches:
            for block in segments.blocks(states, grid):
                steps = Steps(sde, block, survey.scales)
                assert steps.jumps
                is_judged = steps.jumps.is_judged
                z = steps.jumps.residual / steps.starts.unit
                is_usual = np.arange(is_judged.size).reshape(is_judged.shape) % _USUAL_STRIDE == 0
                jumps.append(ChosenSteps.among(steps, z, is_judged & steps.jumps.has_jumped))
                usual_steps.append(ChosenSteps.among(steps, z, is_judged & is_usual))
                chance = steps.jumps.chance[is_judged]
                expected += float((chance * steps.jumps.drawn_is_visible[is_judged]).sum())
                expected_of_any_size += float(chance.sum())
                time += float(steps.starts.h[is_judged].sum())
                step_count += int(is_judged.sum())
                if is_judged.any():
                    # A median, since the jumps would spoil a mean.
                    variance_ratios.append(np.median(z[:, is_judged] ** 2, axis=1) / _MEDIAN_SQUARE)
        return cls(
            sde,
            survey,
            jumps=ChosenSteps.joined(jumps),
            usual_steps=ChosenSteps.joined(usual_steps),
            expected=expected,
            expected_of_any_size=expected_of_any_size,
            time=time,
            steps=step_count,
            variance_ratio=np.median(variance_ratios or [np.ones(len(survey.noisy))], axis=0),
        )

    @property
    def count(self) -> int:
        """The number of visible jumps in the paths."""
        return len(self.jumps.t)

    @property
    def visible_share(self) -> float:
        """The share of the equation's jumps that would be visible."""
        return self.expected / self.expected_of_any_size if self.expected_of_any_size else 0.0

    @property
    def chance(self) -> float:
        """The chance of a jump in one step."""
        return self.expected_of_any_size / max(1, self.steps)

    @property
    def has_another_noise(self) -> bool:
        """Whether the noise is so much stronger than the equation's that it passes for jumps.

        Jumps that are too frequent raise the median too, but only if most steps have one.
        """
        ratios = self.variance_ratio[self.survey.noisy]
        return bool((ratios > _WRONG_NOISE + 4 * self.chance).any())

    @np.errstate(all="ignore")
    def drawn_at(self, steps: ChosenSteps, rng: np.random.Generator) -> DrawnJumps:
        """Draws some jumps from the equation at each of these steps, which are thinned if many."""
        assert self.sde.jumps
        steps = steps.thinned(1 + len(steps.t) // _MOST_STEPS_REDRAWN)
        t = np.repeat(steps.t, _DRAWS_PER_STEP, axis=0)
        x = np.repeat(steps.x, _DRAWS_PER_STEP, axis=0)
        shape = (len(steps.t), _DRAWS_PER_STEP, x.shape[1])
        moves = self.sde.jumps.drawn(t, x, rng)
        noise = np.where(self.survey.noisy, rng.standard_normal(shape), 0)
        z = moves.reshape(shape) / steps.unit[:, None] + noise

        def variances(states: Array) -> Array:
            return coefficients(self.sde, t[None], states.T[:, None]).a[:, 0]

        before = variances(x)
        after = variances(x + moves)
        # For each variable, the usual factor by which a jump scales the noise.
        gains = [rms(np.sqrt(np.nan_to_num(ratio, posinf=1))) for ratio in after / before]
        return DrawnJumps(
            at=steps,
            z=z,
            is_visible=np.asarray((np.abs(z) > steps.limit[:, None]).any(axis=2)),
            blur=_BLUR * np.maximum(1, gains),
        )
