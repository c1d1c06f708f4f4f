"""Runs a contest in stages, and turns each solver's errors into an order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem import noise
from randem.candidates.base import Misbehaviour
from randem.equations.model import Model
from randem.observe.subject import ROUNDINGS, Subject
from randem.stats.order import OrderFit, fit_paths
from randem.studies import order, truth
from randem.studies.contest import Contest, Loss, Tally, block
from randem.studies.entrants import Entrant, Team
from randem.studies.pool import Pool

# The paths may grow this many times for one solver, and less as a path takes more work. A fine
# run, or a solver that takes a call for each path, is about as much work as three solvers.
MOST_GROWTH, _HEAVY = 16, 3
SLOW_SHARE = 32  # a solver that costs a call for each path gets one path in this many
_TRIAL_PATHS, _TRIAL_STEPS, _TRIAL_REFINEMENT = 32, 16, 16
_SURELY_APART = 10  # times the fine run's own error, which is known only roughly
_ROUNDING = 1e-6  # relative: above what differenced derivatives leave in a fine run


class Outcome(NamedTuple):
    fit: OrderFit
    paths: int
    trouble: Misbehaviour | None = None


def measure(
    pool: Pool,
    entrants: dict[int, Entrant],
    contest: Contest,
    paths: int,
    fixed: bool,
    p: float,
    progress: Callable[[str], None],
) -> dict[int, Outcome]:
    """Unless they are `fixed`, the paths double until every interval is narrow."""
    team = Subject(Team(entrants, contest.model), given_dW=True, given_tau=False)
    shares = {k: SLOW_SHARE if one.slow and not fixed else 1 for k, one in entrants.items()}
    tallies = {k: Tally(np.empty((0, len(contest.steps)))) for k in entrants}
    done = 0

    def items(start: int, stop: int) -> Iterator[tuple[Subject, Contest, dict[int, int], int]]:
        for first in range(start, stop, contest.block_paths):
            size = min(contest.block_paths, stop - first)
            if rows := {k: -(-size // shares[k]) for k in entrants if not tallies[k].trouble}:
                yield team, contest, rows, first

    for stage in range(1 if fixed else _stages(entrants, contest.model)):
        total = paths * 2**stage
        errors = {k: [tally.errors] for k, tally in tallies.items()}
        progress(f"{done:,} of {total:,} paths")
        for part in pool.map(block, items(done, total)):
            for k, tally in part.items():
                tallies[k].add(tally)
                errors[k].append(tally.errors)
            done = min(total, done + contest.block_paths)
            progress(f"{done:,} of {total:,} paths")
        for k, tally in tallies.items():
            tally.errors = np.concatenate(errors.pop(k))
        outcomes = {k: _outcome(tallies[k], entrants[k], contest, p) for k in entrants}
        if all(order.settled(outcome.fit) for outcome in outcomes.values()):
            break
    return outcomes


def _stages(entrants: dict[int, Entrant], model: Model) -> int:
    """Each doubles the paths."""
    work = sum(_HEAVY if entrant.slow else 1 for entrant in entrants.values())
    work += 0 if model.exact else _HEAVY
    return max(2, MOST_GROWTH // max(work, 1)).bit_length()


def unmeasured(cause: str) -> OrderFit:
    return OrderFit(np.empty(0), np.empty(0), np.empty(0), problem=cause)


def _outcome(tally: Tally, entrant: Entrant, contest: Contest, p: float) -> Outcome:
    steps, paths = np.array(contest.steps, dtype=float), len(tally.errors)
    if tally.trouble:
        return Outcome(unmeasured(f"It {tally.trouble.cause}"), 0, tally.trouble)
    if not tally.reference_losses and not tally.own_losses:
        floor = (
            entrant.eps * (ROUNDINGS + np.sqrt(steps)) * tally.size
        )  # a random walk of roundings
        return Outcome(fit_paths(steps, tally.errors, p, floor, tally.doubt), paths)
    largest = np.maximum(tally.errors.max(axis=0), np.finfo(float).tiny)
    norms = largest * np.mean((tally.errors / largest) ** p, axis=0) ** (1 / p)
    return Outcome(OrderFit(steps, norms, 0 * steps, problem=_lost(tally, contest)), paths)


def _lost(tally: Tally, contest: Contest) -> str:
    def counted(where: str, losses: list[Loss]) -> str:
        return (
            f"In {where}, {sum(loss.paths for loss in losses):,} of {len(tally.errors):,} paths "
            f"blew up or left the equation's domain. The first is path {losses[0].first}, by "
            f"t = {losses[0].time:.4g}"
        )

    said, cure = [], "Take more steps"
    if losses := tally.reference_losses:
        where = "the exact solution" if contest.model.exact else "the reference"
        said, cure = [f"{counted(where, losses)}."], "Shorten the interval"
    if losses := tally.own_losses:
        said.append(f"{counted('the solver', losses)} with n = {losses[0].steps}.")
    return (
        f"{' '.join(said)} The survivors alone would give a false order, so there is none. "
        f"{cure}, or define the equation everywhere, as with sqrt(maximum(x, 0))."
    )


@np.errstate(all="ignore")
def exact_gap(model: Model, seed: int) -> float | None:
    """How far the stated exact solution lies from a fine run, if it surely is not that run's."""
    if model.exact is None:
        return None
    rng = noise.stream(seed, "exact")
    x0 = model.starts(_TRIAL_PATHS, rng)
    dW = noise.increments(model.grid(_TRIAL_STEPS), _TRIAL_PATHS, model.noises, rng)
    stated = truth.solution(model, x0, dW, _TRIAL_REFINEMENT, rng, doubt=False)
    run = truth.solution(replace(model, exact=None), x0, dW, _TRIAL_REFINEMENT, rng, doubt=True)
    gap, size = truth.distance(stated.states, run.states), truth.distance(stated.states, 0 * x0[0])
    return gap if _SURELY_APART * run.doubt + _ROUNDING * size < gap < np.inf else None
