"""The checks `noise.*`: what a solver draws is a Brownian motion, as far as its claim needs.

Most claims need normal increments, and a strong order may need true areas beside them. A weak
order alone needs only independent draws with the right first moments.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from randem.brownian import grids
from randem.draws import draw_test, moments, rank_tests, weak_causes
from randem.draws.draw_test import DrawTest, sure_score
from randem.draws.moments import Moment, WrongMoment
from randem.draws.own_noise import OwnNoise, own_areas, own_noise
from randem.draws.samples import Sample
from randem.draws.uniform import UniformDraws
from randem.options import ORDER, PAPER, Options
from randem.runner import Check, Finding, failed, judged, passed

_PLAIN_SCORE = 5  # standard errors of a variance; this picks words, and no verdict
_FEW_NOISES = 3  # for more, only means and covariances are tested: the products are too many
_AREA_DEGREES = {"dH": 4, "dA": 5}  # up to which the joint moments of each with dW are tested

_STEPS_SHOW_NOISE = ["interface.output", "noise.interpolation"]
_INCREMENTS_ARE_RIGHT = ["noise.scale", "noise.law", "noise.independent-*"]

_AREA_TERMS = {"dH": "f'g h dH", "dA": "g'g dA"}  # of a step, from which each area is read
_AREA_LAWS = {
    "dH": "dH is normal with variance h/12, and independent of dW.",
    "dA": "Given dW, dA[i, j] has the variance h (h + dW[i]^2 + dW[j]^2)/12. Given dH too, it has "
    "the mean dH[i] dW[j] - dW[i] dH[j].",
}


def _must_be_normal(options: Options) -> bool:
    return options.claim != ORDER or options.strong_order is not None


def _weak_only(options: Options) -> bool:
    return not _must_be_normal(options)


# Increments that must be normal.


def _check(id: str) -> Check:
    measure = partial(draw_test.measure, id)
    return Check(id, (*PAPER, ORDER), measure, premises=_STEPS_SHOW_NOISE, when=_must_be_normal)


@_check("noise.scale")
def scale(test: DrawTest, level: float) -> Finding:
    """The increments must have the mean 0 and the variance h."""
    fix = "Draw each increment as sqrt(h) * rng.standard_normal()."
    if test.fixed:
        value = test.main.values.flat[0]
        return failed(f"The noise is always {value:z.3f}, so its scale is zero.", fix, p_value=0.0)
    wrong = "The noise has the wrong scale or mean"
    mistaken_step = _step_that_sets_the_size(test.main)
    if mistaken_step:
        wrong = f"The noise's size follows {mistaken_step}"
        fix = "Scale each increment by the root of its own step, times[j + 1] - times[j]."
    # The standard deviation of N normals has the relative standard error 1 / sqrt(2 N).
    reach = f"a noise scale {100 * sure_score(level) / np.sqrt(2 * test.count):.2g}% off"
    return test.judged(level, "The increments have mean 0 and variance h", wrong, fix, reach)


def _step_that_sets_the_size(noise: UniformDraws) -> str | None:
    """On an uneven grid, the step whose size explains the variances, if their own does not."""
    h = noise.h
    if h is None or np.ptp(h) == 0:
        return None
    variances = noise.values.var(axis=(0, 2))  # of each step, or of the one sum in end states
    # The variance of N normals has the relative standard error sqrt(2 / N).
    margin = _PLAIN_SCORE * np.sqrt(2 * len(variances) / noise.values.size)

    def explains(sizes: np.ndarray) -> bool:
        predicted = sizes / h if len(variances) > 1 else sizes.sum() / h.sum()
        return bool((np.abs(variances / predicted - 1) < margin).all())

    if explains(h):
        return None
    for name, sizes in grids.mistaken_sizes(h).items():
        if explains(sizes):
            return name
    return None


@_check("noise.law")
def law(test: DrawTest, level: float) -> Finding:
    """The increments must be normal."""
    z = test.main.values
    kurtosis = np.square(z - z.mean()).var() / z.var() ** 2 + 1  # E y^4 = Var y^2 + (E y^2)^2
    return test.judged(
        level,
        holds="The increments are Gaussian, also in the tails",
        wrong="The noise is not Gaussian",
        fix=f"The main sample reaches {np.abs(z).max():.2f} sqrt(h), with kurtosis {kurtosis:.2f} "
        "(expected 3).\nDraw exact normals, neither clipped, rounded nor reused.",
        figure=test.histogram(-4, 4),
    )


@_check("noise.independent-seeds")
@_check("noise.independent-paths")
@_check("noise.independent-coordinates")
@_check("noise.independent-steps")
def independent_increments(test: DrawTest, level: float) -> Finding:
    """The increments must be independent in each of these ways."""
    fixes = {
        "steps": "Draw a new increment at every step.",
        "coordinates": "Draw an increment for each coordinate of W, in the shape (paths, m).",
        "paths": "Draw each path's noise afresh: not shared, antithetic or stratified.",
    }
    return test.independent(level, fixes)


# Under a weak order alone.


@Check("noise.independent", [ORDER], own_noise, premises=_STEPS_SHOW_NOISE, when=_weak_only)
def independent(noise: OwnNoise, level: float) -> Finding:
    """All draws must be independent, whatever their law. Two tests share the level."""
    evidence = rank_tests.dependence(noise, noise.parts)
    if not evidence.rejects(level / 2):
        far_apart = weak_causes.dependent_far_apart(noise, level / 2)
        if far_apart:
            return far_apart
    return judged(
        evidence,
        level / 2,
        holds="Its draws are independent across steps, paths and seeds.",
        wrong="Its draws are not independent",
        fix="Draw every variable afresh for each step and each path, from rng or seed.",
    )


@Check("noise.moments", [ORDER], own_noise, premises=["noise.independent"], when=_weak_only)
def normal_moments(noise: OwnNoise, level: float) -> Finding:
    """For a weak order q, any law will do that has a Brownian motion's moments up to 2q + 1."""
    degree = round(2 * noise.weak_order) + 1

    def moments_of(sample: Sample) -> Iterator[Moment]:
        has_few_noises = sample.unit.dW.shape[-1] <= _FEW_NOISES
        highest = degree if has_few_noises else 2
        return moments.products(sample.unit, noise.parts_of(sample), highest)

    wrong, sensitivity = moments.first_wrong(noise, noise.samples.large, moments_of, level)
    if wrong and wrong.vanishes and "dA" in wrong.name:
        return _wrong_area(wrong)
    if wrong and wrong.name == "dW[0] dW[1]" and _is_one_draw(noise):
        return failed(
            f"Every coordinate gets the same draw: {wrong.text}.",
            "Draw one normal for each. Or pass --noise scalar, which states one Brownian motion "
            "for all.",
        )
    if wrong:
        return failed(
            f"Its draws have the wrong moments for weak order {noise.weak_order:g}: {wrong.text}.",
            "For order 1, dW = +-sqrt(h) will do. Order 2 needs +-sqrt(3 h) with chance 1/6 each "
            "and else 0, and dA[i, j] = -dA[j, i] = +-h/2, with a sign of its own for each pair. "
            "Normals serve for both.",
        )
    misplaced = weak_causes.wrong_three_points(noise)
    if misplaced:
        return misplaced
    return passed(
        f"Its draws have a Brownian motion's moments up to degree {degree}.",
        sensitivity=f"a variance of its draws {100 * sensitivity:.2g}% off",
    )


def _is_one_draw(noise: OwnNoise) -> bool:
    """Whether all noises are the same, to 1% of their spread. No verdict uses this."""
    draws = [sample.unit.dW for sample in noise.samples.large]
    return all(abs(dW - dW[..., :1]).mean() < 0.01 for dW in draws)


# Lévy areas.


@Check("noise.areas", [ORDER], own_areas, premises=_INCREMENTS_ARE_RIGHT, when=_must_be_normal)
def areas(noise: OwnNoise, level: float) -> Finding:
    """Drawn areas must be independent, and have true joint moments with dW."""
    drawn = noise.solver.drawn_areas

    def moments_of(sample: Sample) -> Iterator[Moment]:
        for part in drawn:
            for moment in moments.products(sample.unit, ("dW", part), _AREA_DEGREES[part]):
                if part in moment.name:
                    yield moment
        if "dA" in drawn and noise.strong_order >= 1:
            yield from moments.couplings(sample, drawn)

    evidence = rank_tests.dependence(noise, drawn)
    if evidence.rejects(level / 2):
        return failed(f"Its Lévy areas are not independent: {evidence.text}.", "Draw them afresh.")
    with_areas = [sample for sample in noise.samples.large if noise.parts_of(sample) == noise.parts]
    wrong, sensitivity = moments.first_wrong(noise, with_areas, moments_of, level / 2)
    if wrong:
        return _wrong_area(wrong)
    return passed(
        f"Its {' and '.join(drawn)} go with dW as a Brownian motion's do, in their moments.",
        sensitivity=f"a variance of its areas {100 * sensitivity:.2g}% off",
    )


def _wrong_area(wrong: WrongMoment) -> Finding:
    """The failure for a wrong moment of an area.

    An area is read off one term of the steps, so a wrong weight of that term looks the same.
    """
    part = "dA" if "dA" in wrong.name else "dH"
    term = _AREA_TERMS[part]
    if wrong.vanishes:
        d, m = wrong.shape
        return failed(
            f"The term {term} is missing where d = {d} and m = {m}, though not at every shape: "
            f"{wrong.text}.",
            "Look for a shortcut that tests the wrong size.",
        )
    return failed(
        f"Either the Lévy areas that it draws have the wrong law, or the term {term} has a wrong "
        f"weight, as from a stage's coefficient. Read off that term, {wrong.text}.",
        f"{_AREA_LAWS[part]} To tell the two apart, take dW and {part} as parameters.",
    )
