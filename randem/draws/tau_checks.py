"""The checks `tau.*`: the offsets that a candidate draws are uniform and independent."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from randem.draws.outcome import DrawTests, outcome
from randem.options import RANDOMISED
from randem.replay.drift_faults import position
from randem.runner import Check, Finding, failed

_UNIFORM = "Draw each tau from U(0, 1) with at least 23 random bits, as rng.random(paths) does."
_GAP_SHARE = 4e4  # one part in this many of the level reaches the bin that sees a gap at an end
_LEFT_END = 0.01  # a constant tau below this looks like the standard scheme's


def _check(id: str, premises: Sequence[str] = ()) -> Check:
    return Check(id, [RANDOMISED], partial(outcome, id), ["step.replay", *premises])


@_check("tau.law")
def law(tau: DrawTests, level: float) -> Finding:
    v, error = tau.main.values, tau.main.error
    if tau.fixed:
        return failed(*_not_random(v[0, :, 0], error), p_value=0.0, figure=tau.histogram(0, 1))
    gap = np.sqrt(2) * (np.log(_GAP_SHARE / level) / tau.count + 2 * error)
    return tau.judged(
        level,
        "Tau is uniform, coarse and fine",
        "Tau is not uniform on (0, 1)",
        f"The main sample spans [{v.min():z.4f}, {v.max():.4f}], with mean {v.mean():.4f} and "
        f"standard deviation {v.std():.4f} (expected 0.5 and 0.2887).\n{_UNIFORM}",
        reach=f"a gap of {gap:.1g} at an end of tau's range",
        figure=tau.histogram(0, 1),
    )


def _not_random(offsets: np.ndarray, error: float) -> tuple[str, str]:
    if np.ptp(offsets) > 2 * error:
        shown = ", ".join(f"{value:.3f}" for value in offsets[:4].clip(0))
        return (
            f"Tau is not random: all paths and seeds use the same offsets ({shown}, ...).",
            f"{_UNIFORM} Use rng or seed: fixed times reach only order alpha on some drift.",
        )
    fix = "Read it at t[j] + tau * h, with a new tau from U(0, 1) for each path and step."
    if offsets[0] < _LEFT_END:
        fix += " If this is standard Euler-Maruyama, use --claim euler."
    return (
        f"It reads the drift at {position(offsets[0], error)}: tau is constant, not uniform.",
        fix,
    )


@_check("tau.independent-seeds")
@_check("tau.independent-paths")
@_check("tau.independent-steps")
def independent(tau: DrawTests, level: float) -> Finding:
    cost = "With one tau for all, the order falls from 0.75 to 0.25 at alpha = 0.25."
    fixes = {
        "steps": f"Draw a new tau at every step. {cost}",
        "paths": "Draw a tau for each path, as rng.random(paths) does. Shared ones do not cancel.",
    }
    return tau.independent(level, fixes)


@_check("tau.independent-noise", premises=["noise.independent-*"])
def independent_noise(tau: DrawTests, level: float) -> Finding:
    fix = "Draw tau apart from dW: not from its values, and not from the same seed or key."
    return tau.judged(level, "Tau is independent of the noise", "Tau depends on the noise", fix)
