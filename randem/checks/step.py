"""`step.replay`. A mismatch's stage says which part of a step is wrong, and its numbers how."""

import numpy as np

from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, passed
from randem.checks.mismatch import additive, diffusion
from randem.checks.mismatch.guesses import worst
from randem.observe import grids
from randem.observe.replay import Trial
from randem.observe.shrink import DIFFUSION_STAGES
from randem.observe.steps import Mismatch, Replayed, replayed
from randem.options import SCHEMES

_NOISE_TERM = (
    "Each step adds diffusion(t[j], X[j]) @ dW[j]: a (d, m) matrix, as it is, times m noises."
)
_STAGES = {
    "start": ("The first state is not x0.", "Store a copy of x0 as X[0], and leave it unchanged."),
    "increment": (
        "The noise does not enter as it should, even with zero drift.",
        "Each step adds its own increment, unscaled, to the state before: X[j] + dW[j].",
    ),
    "drift": (
        "The step size or the drift's value is wrong, even for a constant drift.",
        "Each step adds h times the drift as it is, with h = (times[-1] - times[0]) / n.",
    ),
    "time": (
        "The drift is read at the wrong time.",
        "Read it once a step, for all coordinates together, at {when}.",
    ),
    "state": (
        "The drift is read at the wrong state.",
        "Read it at the path's own X[j], before any part of the step is added.",
    ),
    "mixed": (
        "A step is wrong where the drift depends on both time and state.",
        "Each step is X[j] + h * drift({when}, X[j]) + dW[j].",
    ),
    "g": ("The noise term is not g dW, even for a constant g.", _NOISE_TERM),
    "g-time": ("The noise term is not g dW where g depends on time.", _NOISE_TERM),
    "g-state": ("The noise term is not g dW where g depends on the state.", _NOISE_TERM),
    "g-mixed": ("The noise term is not g dW where g depends on time and state.", _NOISE_TERM),
    "g-drift": (
        "A step is wrong where there is both a drift and a diffusion.",
        "Each step is X[j] + h * drift({when}, X[j]) + diffusion(t[j], X[j]) @ dW[j].",
    ),
}
_UNEVEN = (
    "A step is wrong on an uneven grid, and right on a uniform one.",
    "Step j starts at times[j], and has its own h = times[j + 1] - times[j].",
)
_DETAILS = {
    "increment": additive.increment,
    "drift": additive.drift,
    "time": additive.time,
    "state": additive.state,
    **dict.fromkeys(DIFFUSION_STAGES, diffusion.noise_term),
}


@Check("step.replay", SCHEMES, replayed, premises=["interface.output"])
def replay(steps: Replayed, level: float) -> Finding:
    if found := steps.mismatch:
        return Finding(Verdict.FAIL, _explain(found), counterexample=found.smallest.to_data())
    cases, trials = zip(*steps.matched, strict=True)
    first = trials[0]
    paths, n, d = np.max([trial.problem.shape for trial in trials], axis=0)
    share = (first.tolerance / abs(first.expected).max(axis=(0, 1))).min()
    what = "steps" if first.stepwise else "end states"
    among = []
    if noises := [case.diffusion.noises for case in cases if case.diffusion is not None]:
        among.append(
            f"diffusions of up to {max(noises)} noises" if max(noises) > 1 else "diffusions"
        )
    if any(case.spacing != grids.UNIFORM for case in cases):
        among.append("uneven grids")
    also = f", with {' and '.join(among)}" if among else ""
    return passed(
        f"All {sum(trial.seen[..., 0].size for trial in trials):,} {what} of {len(trials)} "
        f"problems match the scheme to rounding{also}.",
        sensitivity=f"a drift wrong by {share:.0e} of its size, at shapes up to {paths:,} paths, "
        f"{n:,} steps and {d} coordinates",
    )


def _explain(found: Mismatch) -> str:
    stage, trial, case = found.stage, found.trial, found.smallest
    uneven = case.spacing != grids.UNIFORM and stage != "start"
    detail = f"It is off by up to {np.abs(trial.X[:, 0] - trial.problem.x0).max():.3g}."
    if stage != "start":
        ways = [additive.uneven if uneven else None, _DETAILS.get(stage)]
        said = (how(found) for how in ways if how and trial.stepwise)
        detail = next(filter(None, said), "") or _gap(trial)
        detail += _where(trial)
        if trial.problem.shape != (case.paths, case.n, case.drift.dim):
            detail += " Seen with n={1}, d={2}, paths={0}.".format(*trial.problem.shape)
    what, fix = _UNEVEN if uneven else _STAGES[stage]
    when = "t[j] + tau[j] * h" if found.randomised else "t[j]"
    return f"{what} {detail}\n{fix.format(when=when)}\nSmallest case{found.manner}: {case}."


def _gap(trial: Trial) -> str:
    index = worst(trial)
    return (
        f"The state is off by {trial.seen[index] - trial.expected[index]:.3g}, where rounding "
        f"allows {trial.tolerance[index[2]]:.1g}."
    )


def _where(trial: Trial) -> str:
    parts = []
    for axis, name in enumerate(("path", "step", "coordinate")):
        hit = np.asarray(trial.wrong.any(axis=tuple({0, 1, 2} - {axis})))
        first, *_ = found = np.flatnonzero(hit).tolist()
        if hit.all() or (axis == 1 and not trial.stepwise):
            continue
        if len(found) == 1 and first in (0, len(hit) - 1):
            parts.append(f"the {'last' if first else 'first'} {name}")
        elif hit[first:].all():
            parts.append(f"{name}s from {first} on")
        else:
            more = ", ..." if found[4:] else ""
            parts.append(f"{name} {', '.join(map(str, found[:4]))}{more} of {len(hit)}")
    return f" Only in {' and '.join(parts)}." if parts else ""
