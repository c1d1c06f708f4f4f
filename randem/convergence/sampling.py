"""Runs a study in stages of fresh paths, and decides a check from them."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from randem import progress
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.blocks import run_block
from randem.convergence.study import Errors, Study, joined
from randem.probing import Solver
from randem.runner import Pool, Verdict
from randem.stats.confirmation import confirm

FEWEST_PATHS = 32  # for a jackknife interval


def sample(
    pool: Pool,
    solvers: list[Solver],
    study: Study,
    counts: list[int],
    path_numbers: range,
    most_paths: int | None = None,
) -> list[Errors | Misbehaviour]:
    """Each solver's errors on these paths, or else how it misbehaved.

    The paths run in blocks, so memory grows only by one number for each path and level. Of each
    block, solver k takes the share counts[k] / max(counts). If `most_paths` is given, progress
    towards that number is told.
    """
    block_size = _block_size(solvers, study, max(counts))
    firsts = path_numbers[::block_size]

    def arguments_of_block(first_path: int) -> tuple[object, ...]:
        paths = min(block_size, path_numbers.stop - first_path)
        shares = [math.ceil(paths * count / max(counts)) for count in counts]
        return solvers, study, shares, first_path

    parts: list[list[Errors]] = [[] for _ in solvers]
    troubles: dict[int, Misbehaviour] = {}
    blocks = pool.map(run_block, map(arguments_of_block, firsts))
    for first_path, block in zip(firsts, blocks, strict=True):
        if most_paths:
            done = min(path_numbers.stop, first_path + block_size)
            progress.tell(f"sampled {done:,} of at most {most_paths:,} paths", done / most_paths)
        for k, outcome in enumerate(block):
            if isinstance(outcome, Misbehaviour):
                troubles.setdefault(k, outcome)
            else:
                parts[k].append(outcome)
        if len(troubles) == len(solvers):
            break
    return [troubles.get(k) or joined(parts[k]) for k in range(len(solvers))]


def _block_size(solvers: list[Solver], study: Study, paths: int) -> int:
    """The paths of a block. They are fewer if every solver takes a call for each."""
    power_of_two = 2 ** (study.block_paths.bit_length() - 1)
    size = min(paths, power_of_two)
    return max(solver.budget.samples(size, FEWEST_PATHS) for solver in solvers)


def stages(pool: Pool, solver: Solver, study: Study, paths: int) -> Iterator[Errors]:
    """A solver's errors on `paths` paths, and then without end on as many fresh ones as so far."""
    path_numbers = range(paths)
    while True:
        (errors,) = sample(pool, [solver], study, [paths], path_numbers)
        if isinstance(errors, Misbehaviour):
            raise errors
        yield errors
        path_numbers = range(path_numbers.stop, 2 * path_numbers.stop)


def planned(pool: Pool, solver: Solver, study: Study, paths: int, count: int) -> Iterator[Errors]:
    """`count` stages for a check, with independent paths and within the solver's budget."""
    solver = solver.with_independent_paths()
    paths = max(FEWEST_PATHS, solver.budget.samples(paths, least=2 * FEWEST_PATHS))
    return islice(stages(pool, solver, study, paths), count)


class _Stage(NamedTuple):
    """The errors of one stage, and whether they reject the claim by themselves."""

    errors: Errors
    is_rejected: bool


def decide(
    stages: Iterator[Errors], accepts: Callable[[Errors], bool], rejects: Callable[[Errors], bool]
) -> tuple[Verdict, Errors]:
    """The verdict of a sequential test, and all the errors that it took.

    The test passes once all paths so far accept. It fails once two stages in a row reject, each on
    its own fresh paths, since a slope's interval is only an approximation. If the stages run out
    before either, it is inconclusive.
    """
    judged = (_Stage(errors, rejects(errors)) for errors in stages)

    def all_errors(taken: list[_Stage]) -> Errors:
        return joined([stage.errors for stage in taken])

    def second_rejection(earlier: list[_Stage], fresh: _Stage) -> _Stage | None:
        return fresh if earlier[-1].is_rejected and fresh.is_rejected else None

    outcome = confirm(
        [next(judged)],
        draw=lambda _: next(judged, None),
        repeated=second_rejection,
        clears=lambda taken: accepts(all_errors(taken)),
    )
    errors = all_errors(outcome.samples)
    if outcome.fault:
        return Verdict.FAIL, errors
    if outcome.is_cleared:
        return Verdict.PASS, errors
    return Verdict.INCONCLUSIVE, errors
