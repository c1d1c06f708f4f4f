"""`interface.output`, and `step.replay`, which says what part of a step is wrong, and how."""

from typing import NamedTuple

import numpy as np

from randem.brownian import grids
from randem.options import ORDER, PAPER, SCHEMES
from randem.probing import Solver
from randem.replay import clock, diffusion_faults, drift_faults
from randem.replay.comparison import ReplayedCall
from randem.replay.search import DIFFUSION_PARTS, Mismatch, Replayed, output, replayed
from randem.runner import Check, Finding, Session, Verdict, passed

_NOISE_TERM = (
    "Each step adds diffusion(t[j], X[j]) @ dW[j]: a (d, m) matrix, as it is, times m noises."
)
_PARTS = {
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
    "increment": drift_faults.increment,
    "drift": drift_faults.drift,
    "time": drift_faults.time,
    "state": drift_faults.state,
    **dict.fromkeys(DIFFUSION_PARTS, diffusion_faults.noise_term),
}


class Returned(NamedTuple):
    what: str
    gain: clock.Gain | None  # under the claims that have no replay to find it


def _returned(session: Session, solver: Solver) -> Returned:
    what, has_replay = output(session, solver), session.options.claim in SCHEMES
    return Returned(what, None if has_replay else clock.gained(session, solver))


@Check("interface.output", (*PAPER, ORDER), _returned)
def returns_states(returned: Returned, level: float) -> Finding:
    """A solver that misbehaves never gets here: see `runner/run.py`."""
    if returned.gain:
        said = f"Its states do not belong to their times. {clock.described(returned.gain)}"
        return Finding(Verdict.FAIL, said)
    return passed(f"It returns finite {returned.what}.")


def _steps_and_clock(session: Session, solver: Solver) -> tuple[Replayed, clock.Gain | None]:
    steps = replayed(session, solver)
    return steps, None if steps.mismatch else clock.gained(session, solver)


@Check("step.replay", SCHEMES, _steps_and_clock, ["interface.output", "noise.interpolation"])
def replay(seen: tuple[Replayed, clock.Gain | None], level: float) -> Finding:
    steps, gain = seen
    if gain:
        return Finding(Verdict.FAIL, f"{_PARTS['time'][0]} {clock.described(gain)}")
    if found := steps.mismatch:
        return Finding(Verdict.FAIL, _explain(found), counterexample=found.smallest.to_data())
    problems, trials = zip(*steps.matched, strict=True)
    first = trials[0]
    paths, n, d = np.max([trial.inputs.shape for trial in trials], axis=0)
    share = (first.tolerance / abs(first.expected).max(axis=(0, 1))).min()
    what = "steps" if first.stepwise else "end states"
    among = []
    if noises := [problem.sde.shape[1] for problem in problems if problem.sde.diffusion]:
        among.append(
            f"diffusions of up to {max(noises)} noises" if max(noises) > 1 else "diffusions"
        )
    if any(problem.spacing != grids.UNIFORM for problem in problems):
        among.append("uneven grids")
    also = f", with {' and '.join(among)}" if among else ""
    return passed(
        f"All {sum(trial.seen[..., 0].size for trial in trials):,} {what} of {len(trials)} "
        f"problems match the scheme to rounding{also}.",
        sensitivity=f"a drift wrong by {share:.0e} of its size, at shapes up to {paths:,} paths, "
        f"{n:,} steps and {d} coordinates",
    )


def _explain(found: Mismatch) -> str:
    part, trial, problem = found.part, found.trial, found.smallest
    uneven = problem.spacing != grids.UNIFORM and part != "start"
    detail = f"It is off by up to {np.abs(trial.X[:, 0] - trial.inputs.x0).max():.3g}."
    if part != "start":
        ways = [drift_faults.uneven if uneven else None, _DETAILS.get(part)]
        said = (how(found) for how in ways if how and trial.stepwise)
        detail = next(filter(None, said), "") or _error(trial)
        detail += _where(trial)
        if trial.inputs.shape != (problem.paths, problem.n, problem.sde.shape[0]):
            detail += " Seen with n={1}, d={2}, paths={0}.".format(*trial.inputs.shape)
    what, fix = _UNEVEN if uneven else _PARTS[part]
    when = "t[j] + tau[j] * h" if found.randomised else "t[j]"
    return f"{what} {detail}\n{fix.format(when=when)}\nSmallest case{found.way}: {problem}."


def _error(trial: ReplayedCall) -> str:
    index = trial.worst
    return (
        f"The state is off by {trial.seen[index] - trial.expected[index]:.3g}, where rounding "
        f"allows {trial.tolerance[index[2]]:.1g}."
    )


def _where(trial: ReplayedCall) -> str:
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
