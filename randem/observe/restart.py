"""Whether a run equals its own steps taken one by one, each in a fresh call.

If so, what holds of the first step holds of all. A multistep method differs, and is not wrong for
that. The fresh calls get the paths in another order, so that no path can lean on its neighbours.
"""

from dataclasses import replace

import numpy as np

from randem.areas import Levy
from randem.arrays import Array
from randem.equations.sde import SDE
from randem.observe.scenes import LONG, Scene
from randem.observe.stepper import Stepper, rms

LENGTH = 0.6  # of the interval: inexact in binary, and short enough for rounding not to grow
_SHORT = 2.0**-8  # times that: here a tolerance on times or step sizes joins different ones
LONGEST, FEW_PATHS = 1091, 4  # steps, past both 1,000 and 1,024; paths, where each is costly
_PIECE = 64  # steps of each fresh call for the longest run
_FEW = 16  # steps
_ROUNDINGS = 64  # that a step may differ by


def possible(stepper: Stepper) -> bool:
    subject = stepper.subject
    return subject.given_dW and not (stepper.draws or stepper.pinned or subject.given_tau)


def runs(stepper: Stepper, scenes: list[Scene], uneven: bool) -> list[Scene]:
    """Runs of the sweep's scenes, from the main one to the longest."""

    def run(scene: Scene, n: int) -> Scene:
        return replace(
            scene, n=n, paths=min(scene.paths, FEW_PATHS) if stepper.slow else scene.paths
        )

    main = replace(run(scenes[0], LONG), start=-0.25, uneven=uneven)
    alike = [main, replace(main, uneven=False)] if uneven else [main]
    alike.append(replace(main, start=0.0, length=_SHORT))
    if stepper.subject.traced:
        return alike
    shapes = [run(scene, max(3, len(scene.x0))) for scene in scenes[1:]]
    return [*alike, *shapes, replace(main, n=LONGEST, paths=FEW_PATHS, uneven=False)]


def _inputs(scene: Scene) -> tuple[SDE, Array, Array, Levy]:
    (offsets, offered), x0 = scene.inputs(), np.array(scene.x0)
    growth = np.linspace(1, 3, scene.n) if scene.uneven else 1  # it stays uneven at any n
    clock = np.cumulative_sum(scene.steps() * growth, include_initial=True)
    # Few steps stay as small as those of a longer run, which any implicit method can take.
    times = scene.start + LENGTH * scene.length * min(1, scene.n / _FEW) * clock / clock[-1]
    sde = scene.sde.rescaled(scene.size, 1.0, scene.start, x0)
    return sde, x0 + scene.size * offsets, times, offered


def _fresh(
    stepper: Stepper, sde: SDE, x: Array, times: Array, offered: Levy, steps: slice
) -> Array:
    """The states after these steps, in a call of their own."""
    here = Levy(*(part[::-1, steps] for part in offered))
    return stepper.states(sde, x[::-1], times[steps.start : steps.stop + 1], here, 0)[::-1, -1]


def mismatch(stepper: Stepper, scene: Scene) -> float:
    """The root mean square of the largest gap between the two ways."""
    sde, start, times, offered = _inputs(scene)
    whole, states = stepper.states(sde, start, times, offered, scene.seed), [start]
    piece = _PIECE if scene.n == LONGEST else 1
    for j in range(0, scene.n, piece):
        states.append(_fresh(stepper, sde, states[-1], times, offered, slice(j, j + piece)))
    fresh = np.stack(states, axis=1)
    if stepper.subject.ends_only:
        gaps = whole - fresh[:, [0, -1]]
    else:
        gaps = whole[:, [*range(0, scene.n, piece), scene.n]] - fresh
    return rms(np.abs(gaps).max(axis=(1, 2))) / scene.size


def differs(stepper: Stepper, scene: Scene) -> bool:
    _, start, times, _ = _inputs(scene)
    # A rounded step size is off by eps |t|, and its root by that over sqrt(h).
    reach = 1 + np.abs(start).max() / scene.size + np.abs(times).max() / np.diff(times).min() ** 0.5
    return bool(mismatch(stepper, scene) > _ROUNDINGS * stepper.subject.eps * reach * scene.n**0.5)


def stale_terms(stepper: Stepper, scene: Scene) -> dict[str, float]:
    """By how much each leading term of a run's last step differs from a fresh step's."""
    sde, start, times, offered = _inputs(scene)
    gaps, h, last = [], times[-1] - times[-2], slice(scene.n - 1, scene.n)
    for sign in (-1, 0, 1):
        changed = offered._replace(dW=offered.dW.copy())
        changed.dW[:, -1] *= sign
        X = stepper.states(sde, start, times, changed, scene.seed)
        gaps.append((X[:, -1] - _fresh(stepper, sde, X[:, -2], times, changed, last)) / scene.size)
    down, still, up = gaps
    return {
        "g dW": rms(up - down) / 2 / h**0.5,
        "g'g dW^2": rms(up + down - 2 * still) / 2 / h,
        "f h": rms(still) / h,
    }


def reads_ahead(stepper: Stepper, scene: Scene) -> bool:
    """A state depends on the dW of a later step."""
    if not stepper.subject.given_dW or stepper.subject.ends_only or not stepper.subject.repeats:
        return False
    sde, start, times, offered = _inputs(scene)
    half, changed = scene.n // 2, offered._replace(dW=offered.dW.copy())
    changed.dW[:, half:] *= -1
    X, Y = (stepper.states(sde, start, times, each, scene.seed) for each in (offered, changed))
    return rms(X[:, half] - Y[:, half]) > _ROUNDINGS * stepper.subject.eps * (1 + rms(X))
