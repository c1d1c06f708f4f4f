"""The checks `tau.*`: the offsets that a candidate draws are uniform and independent."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from randem.checks.declare import Check
from randem.checks.draws.outcome import USE_THE_SEED, Outcome, outcome
from randem.checks.finding import Finding, failed
from randem.checks.mismatch.additive import position
from randem.options import RANDOMISED

_UNIFORM = "Draw each tau from U(0, 1) with at least 23 random bits, as rng.random(paths) does."
_GAP_SHARE = 4e4  # one part in this many of the level reaches the bin that sees a gap at an end
_LEFT_END = 0.01  # a constant tau below this looks like the standard scheme's


def _check(id: str, premises: Sequence[str] = ()) -> Check:
    return Check(id, [RANDOMISED], partial(outcome, id), ["step.replay", *premises])


@_check("tau.law")
def law(tau: Outcome, level: float) -> Finding:
    v, blur = tau.main.values, tau.main.blur
    if tau.fixed:
        return failed(*_not_random(v[0, :, 0], blur), p_value=0.0, figure=tau.histogram(0, 1))
    gap = np.sqrt(2) * (np.log(_GAP_SHARE / level) / tau.count + 2 * blur)
    return tau.judged(
        level,
        "Tau is uniform, coarse and fine",
        "Tau is not uniform on (0, 1)",
        f"The main sample spans [{v.min():z.4f}, {v.max():.4f}], with mean {v.mean():.4f} and "
        f"standard deviation {v.std():.4f} (expected 0.5 and 0.2887).\n{_UNIFORM}",
        reach=f"a gap of {gap:.1g} at an end of tau's range",
        figure=tau.histogram(0, 1),
    )


def _not_random(offsets: np.ndarray, blur: float) -> tuple[str, str]:
    if np.ptp(offsets) > 2 * blur:
        shown = ", ".join(f"{value:.3f}" for value in offsets[:4].clip(0))
        return (
            f"Tau is not random: all paths and seeds use the same offsets ({shown}, ...).",
            f"{_UNIFORM} Use rng or seed: fixed times reach only order alpha on some drift.",
        )
    fix = "Read it at t[j] + tau * h, with a new tau from U(0, 1) for each path and step."
    if offsets[0] < _LEFT_END:
        fix += " If this is standard Euler-Maruyama, use --claim euler."
    return f"It reads the drift at {position(offsets[0], blur)}: tau is constant, not uniform.", fix


@_check("tau.independent-steps")
def independent_steps(tau: Outcome, level: float) -> Finding:
    wrong = "Tau is not independent across steps"
    if tau.shared(axis=1):
        wrong = "Each path uses one tau for all of its steps"
    fix = (
        "Draw a new tau at every step. With one tau for all, the order falls from 0.75 to 0.25 at "
        "alpha = 0.25."
    )
    reach = f"a correlation of {tau.least_correlation(level):.2g} between successive tau"
    return tau.judged(level, "Tau is independent across steps, at every lag", wrong, fix, reach)


@_check("tau.independent-paths")
def independent_paths(tau: Outcome, level: float) -> Finding:
    wrong = "Tau is not independent across paths"
    if tau.shared(axis=0):
        wrong = "All paths share one tau in each step"
    fix = "Draw a tau for each path, as rng.random(paths) does. Shared ones do not average out."
    return tau.judged(level, "Tau is independent across paths", wrong, fix)


@_check("tau.independent-seeds")
def independent_seeds(tau: Outcome, level: float) -> Finding:
    wrong = "Tau repeats under different seeds"
    return tau.judged(level, "Tau is independent across seeds", wrong, USE_THE_SEED)


@_check("tau.independent-noise", premises=["noise.independent-*"])
def independent_noise(tau: Outcome, level: float) -> Finding:
    fix = "Draw tau apart from dW: not from its values, and not from the same seed or key."
    return tau.judged(level, "Tau is independent of the noise", "Tau depends on the noise", fix)
