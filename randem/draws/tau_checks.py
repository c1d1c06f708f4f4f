"""The checks `tau.*`: the offsets that a solver draws are uniform and independent."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from randem.draws import draw_test
from randem.draws.draw_test import DrawTest
from randem.options import RANDOMISED
from randem.replay.drift_faults import position
from randem.runner import Check, Finding, failed

_UNIFORM = "Draw each tau from U(0, 1) with at least 23 random bits, as rng.random(paths) does."
# The level is split among many bins and samples, and a bin at an end of (0, 1) gets about one part
# in this many. It is used only to state a sensitivity.
_GAP_SHARE = 4e4
_LEFT_END = 0.01  # a constant tau below this looks like the standard scheme's


def _check(id: str, premises: Sequence[str] = ()) -> Check:
    measure = partial(draw_test.measure, id)
    return Check(id, [RANDOMISED], measure, premises=["step.replay", *premises])


@_check("tau.law")
def law(test: DrawTest, level: float) -> Finding:
    """Tau must be uniform on (0, 1)."""
    tau = test.main.values
    figure = test.histogram(0, 1)
    if test.fixed:
        wrong, fix = _not_random(tau[0, :, 0], test.main.error)
        return failed(wrong, fix, p_value=0.0, figure=figure)
    # N uniform draws leave a bin of the width w empty with a chance below exp(-N w).
    narrowest_bin = np.log(_GAP_SHARE / level) / test.count + 2 * test.main.error
    gap = np.sqrt(2) * narrowest_bin  # the bins at an end have widths this factor apart
    return test.judged(
        level,
        holds="Tau is uniform, coarse and fine",
        wrong="Tau is not uniform on (0, 1)",
        fix=f"The main sample spans [{tau.min():z.4f}, {tau.max():.4f}], with mean "
        f"{tau.mean():.4f} and standard deviation {tau.std():.4f} (expected 0.5 and 0.2887).\n"
        f"{_UNIFORM}",
        reach=f"a gap of {gap:.1g} at an end of tau's range",
        figure=figure,
    )


def _not_random(offsets: np.ndarray, error: float) -> tuple[str, str]:
    """What is wrong and what to change, where all paths and seeds have this tau in each step."""
    if np.ptp(offsets) > 2 * error:
        shown = ", ".join(f"{value:.3f}" for value in offsets[:4].clip(0))
        return (
            f"Tau is not random: all paths and seeds use the same offsets ({shown}, ...).",
            f"{_UNIFORM} Use rng or seed: fixed times reach only order alpha on some drift.",
        )
    wrong = f"It reads the drift at {position(offsets[0], error)}: tau is constant, not uniform."
    fix = "Read it at t[j] + tau * h, with a new tau from U(0, 1) for each path and step."
    if offsets[0] < _LEFT_END:
        fix += " If this is standard Euler-Maruyama, use --claim euler."
    return wrong, fix


@_check("tau.independent-seeds")
@_check("tau.independent-paths")
@_check("tau.independent-steps")
def independent(test: DrawTest, level: float) -> Finding:
    """Tau must be independent in each of these ways."""
    cost = "With one tau for all, the order falls from 0.75 to 0.25 at alpha = 0.25."
    fixes = {
        "steps": f"Draw a new tau at every step. {cost}",
        "paths": "Draw a tau for each path, as rng.random(paths) does. Shared ones do not cancel.",
    }
    return test.independent(level, fixes)


@_check("tau.independent-noise", premises=["noise.independent-*"])
def independent_noise(test: DrawTest, level: float) -> Finding:
    """Tau must be independent of dW."""
    return test.judged(
        level,
        holds="Tau is independent of the noise",
        wrong="Tau depends on the noise",
        fix="Draw tau apart from dW: not from its values, and not from the same seed or key.",
    )
