"""The checks `noise.*`: the increments that a candidate draws are those of a Brownian motion."""

from functools import partial

import numpy as np

from randem.checks.declare import Check
from randem.checks.draws.outcome import USE_THE_SEED, Outcome, outcome, sure_score
from randem.checks.finding import Finding, failed
from randem.options import PAPER


def _check(id: str) -> Check:
    return Check(id, PAPER, partial(outcome, id), ["interface.output"])


@_check("noise.scale")
def scale(noise: Outcome, level: float) -> Finding:
    fix = "Draw each increment as sqrt(h) * rng.standard_normal()."
    if noise.fixed:
        value = noise.main.values.flat[0]
        return failed(f"The noise is always {value:z.3f}, so its scale is zero.", fix, p_value=0.0)
    wrong = "The noise has the wrong scale or mean"
    reach = f"a noise scale {100 * sure_score(level) / np.sqrt(2 * noise.count):.1g}% off"
    return noise.judged(level, "The increments have mean 0 and variance h", wrong, fix, reach)


@_check("noise.law")
def law(noise: Outcome, level: float) -> Finding:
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


@_check("noise.independent-steps")
def independent_steps(noise: Outcome, level: float) -> Finding:
    holds = "The noise is independent across steps, at every lag"
    wrong = "The noise is not independent across steps"
    if noise.shared(axis=1):
        wrong = "Each path uses one increment for all of its steps"
    reach = f"a correlation of {noise.least_correlation(level):.2g} between successive increments"
    return noise.judged(level, holds, wrong, "Draw a new increment at every step.", reach)


@_check("noise.independent-coordinates")
def independent_coordinates(noise: Outcome, level: float) -> Finding:
    wrong = "The noise is not independent across coordinates"
    fix = "Draw an increment for each coordinate: the shape is (paths, d)."
    return noise.judged(level, "The noise is independent across coordinates", wrong, fix)


@_check("noise.independent-paths")
def independent_paths(noise: Outcome, level: float) -> Finding:
    wrong = "The noise is not independent across paths"
    if noise.shared(axis=0):
        wrong = "All paths share one increment in each step"
    fix = "Draw each path's noise afresh: not shared, antithetic or stratified."
    return noise.judged(level, "The noise is independent across paths", wrong, fix)


@_check("noise.independent-seeds")
def independent_seeds(noise: Outcome, level: float) -> Finding:
    wrong = "The noise repeats under different seeds"
    return noise.judged(level, "The noise is independent across seeds", wrong, USE_THE_SEED)
