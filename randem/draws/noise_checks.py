"""The checks `noise.*`: what a candidate draws is a Brownian motion, as far as its claim needs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from randem.brownian import grids
from randem.draws import moments, weak_causes
from randem.draws.outcome import DrawTests, outcome, sure_score
from randem.draws.samples import OwnNoise, Sample, own_areas, own_noise
from randem.draws.uniform import UniformDraws
from randem.options import ORDER, PAPER, Options
from randem.runner import Check, Finding, failed, judged, passed

_PLAIN = 5  # standard errors of a variance; this picks words, and no verdict

_SOUND = ["interface.output", "noise.interpolation"]
_OF_INCREMENTS = ["noise.scale", "noise.law", "noise.independent-*"]
_AREAS = {  # the term that holds each, and its law
    "dH": ("f'g h dH", "dH is normal with variance h/12, and independent of dW."),
    "dA": (
        "g'g dA",
        "Given dW, dA[i, j] has the variance h (h + dW[i]^2 + dW[j]^2)/12. Given dH too, it has "
        "the mean dH[i] dW[j] - dW[i] dH[j].",
    ),
}
_FEW_NOISES = 3  # for more, only means and covariances are tested: the products are too many


def _must_be_normal(options: Options) -> bool:
    return options.claim != ORDER or options.strong_order is not None


def _weak_only(options: Options) -> bool:
    return not _must_be_normal(options)


def _check(id: str) -> Check:
    return Check(id, (*PAPER, ORDER), partial(outcome, id), _SOUND, _must_be_normal)


def _size_follows(noise: UniformDraws) -> str | None:
    """The step whose size explains the variances on an uneven grid, where its own does not."""
    if (h := noise.h) is None or np.ptp(h) == 0:
        return None
    seen = noise.values.var(axis=(0, 2))
    chance = _PLAIN * np.sqrt(2 * len(seen) / noise.values.size)

    def explains(sizes: np.ndarray) -> bool:
        ratios = sizes / h if len(seen) > 1 else sizes.sum() / h.sum()
        return bool((np.abs(seen / ratios - 1) < chance).all())

    fitting = (name for name, sizes in grids.mistaken_sizes(h).items() if explains(sizes))
    return None if explains(h) else next(fitting, None)


@_check("noise.scale")
def scale(noise: DrawTests, level: float) -> Finding:
    fix = "Draw each increment as sqrt(h) * rng.standard_normal()."
    if noise.fixed:
        value = noise.main.values.flat[0]
        return failed(f"The noise is always {value:z.3f}, so its scale is zero.", fix, p_value=0.0)
    wrong = "The noise has the wrong scale or mean"
    if step := _size_follows(noise.main):
        wrong = f"The noise's size follows {step}"
        fix = "Scale each increment by the root of its own step, times[j + 1] - times[j]."
    reach = f"a noise scale {100 * sure_score(level) / np.sqrt(2 * noise.count):.2g}% off"
    return noise.judged(level, "The increments have mean 0 and variance h", wrong, fix, reach)


@_check("noise.law")
def law(noise: DrawTests, level: float) -> Finding:
    z = noise.main.values
    return noise.judged(
        level,
        "The increments are Gaussian, also in the tails",
        "The noise is not Gaussian",
        f"The main sample reaches {np.abs(z).max():.2f} sqrt(h), with kurtosis "
        f"{np.square(z - z.mean()).var() / z.var() ** 2 + 1:.2f} (expected 3).\n"
        "Draw exact normals, neither clipped, rounded nor reused.",
        figure=noise.histogram(-4, 4),
    )


@_check("noise.independent-seeds")
@_check("noise.independent-paths")
@_check("noise.independent-coordinates")
@_check("noise.independent-steps")
def independent_increments(noise: DrawTests, level: float) -> Finding:
    fixes = {
        "steps": "Draw a new increment at every step.",
        "coordinates": "Draw an increment for each coordinate of W, in the shape (paths, m).",
        "paths": "Draw each path's noise afresh: not shared, antithetic or stratified.",
    }
    return noise.independent(level, fixes)


@Check("noise.independent", [ORDER], own_noise, _SOUND, _weak_only)
def independent(seen: OwnNoise, level: float) -> Finding:
    holds = "Its draws are independent across steps, paths and seeds."
    fix = "Draw every variable afresh for each step and each path, from rng or seed."
    found = moments.dependence(seen, seen.parts)
    if not found.rejects(level / 2) and (far := weak_causes.dependent_far_apart(seen, level / 2)):
        return far
    return judged(found, level / 2, holds, "Its draws are not independent", fix)


@Check("noise.moments", [ORDER], own_noise, ["noise.independent"], _weak_only)
def normal_moments(seen: OwnNoise, level: float) -> Finding:
    """Under a weak claim any law will do that has a Brownian motion's first moments."""
    degree = round(2 * seen.weak_order) + 1

    def products(sample: Sample) -> Iterator[moments.Moment]:
        few = sample.unit.dW.shape[-1] <= _FEW_NOISES
        return moments.products(sample.unit, seen.parts_of(sample), degree if few else 2)

    wrong, reach = moments.first_wrong(seen, seen.samples.large, products, level)
    if wrong and wrong.vanishes and "dA" in wrong.name:
        return _wrong_area(wrong)
    if wrong:
        return failed(
            f"Its draws have the wrong moments for weak order {seen.weak_order:g}: {wrong.text}.",
            "For order 1, dW = +-sqrt(h) will do. Order 2 needs +-sqrt(3 h) with chance 1/6 each "
            "and else 0, and dA[i, j] = -dA[j, i] = +-h/2, with a sign of its own for each pair. "
            "Normals serve for both.",
        )
    if misplaced := weak_causes.wrong_three_points(seen):
        return misplaced
    said = f"Its draws have a Brownian motion's moments up to degree {degree}."
    return passed(said, sensitivity=f"a variance of its draws {100 * reach:.2g}% off")


def _wrong_area(wrong: moments.Wrong) -> Finding:
    """An area is read off one term of the steps, so a wrong weight of that term looks the same."""
    part = "dA" if "dA" in wrong.name else "dH"
    term, law = _AREAS[part]
    if wrong.vanishes:
        d, m = wrong.shape
        said = f"The term {term} is missing where d = {d} and m = {m}, though not at every shape"
        return failed(f"{said}: {wrong.text}.", "Look for a shortcut that tests the wrong size.")
    return failed(
        f"Either the Lévy areas that it draws have the wrong law, or the term {term} has a wrong "
        f"weight, as from a stage's coefficient. Read off that term, {wrong.text}.",
        f"{law} To tell the two apart, take dW and {part} as parameters.",
    )


@Check("noise.areas", [ORDER], own_areas, _OF_INCREMENTS, _must_be_normal)
def areas(seen: OwnNoise, level: float) -> Finding:
    drawn = tuple(part for part in seen.parts if part != "dW")

    def products(sample: Sample) -> Iterator[moments.Moment]:
        for part in drawn:
            found = moments.products(sample.unit, ("dW", part), 4 if part == "dH" else 5)
            yield from (moment for moment in found if part in moment.name)
        if "dA" in drawn and seen.strong_order >= 1:
            yield from moments.couplings(sample, drawn)

    if (found := moments.dependence(seen, drawn)).rejects(level / 2):
        return failed(f"Its Lévy areas are not independent: {found.text}.", "Draw them afresh.")
    with_areas = [sample for sample in seen.samples.large if seen.parts_of(sample) == seen.parts]
    wrong, reach = moments.first_wrong(seen, with_areas, products, level / 2)
    if wrong:
        return _wrong_area(wrong)
    said = f"Its {' and '.join(drawn)} go with dW as a Brownian motion's do, in their moments."
    return passed(said, sensitivity=f"a variance of its areas {100 * reach:.2g}% off")
