"""End states beside the built-in scheme's, where paths cannot be followed one by one."""

from typing import NamedTuple

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.drifts.cosine import mode
from randem.equations import generic
from randem.observe import cases, grids, replay
from randem.observe.session import Session, Skipped
from randem.observe.subject import Subject
from randem.options import RANDOMISED, SCHEMES

# A method other than the built-in one differs in law by its weak error. That is about 0.01 for
# Euler's method on this drift at 64 steps.
_WEAK_ERROR = 0.05
_SINGLE_ERROR = 1e-3  # ample for what float32 does to a distribution function in four steps


class Ends(NamedTuple):
    seen: Array  # (paths, d)
    expected: Array
    slack: float  # how far apart their distribution functions may be
    where: str


def ends(session: Session, subject: Subject) -> Ends:
    if subject.noise_known and (subject.given_dW or not subject.ends_only):
        raise Skipped("Not needed: its noise is known, so it is compared path by path.")
    claim, rng, d = session.options.claim, session.rng("law"), subject.dim(2)
    n, slack = (4, _SINGLE_ERROR * subject.single) if claim in SCHEMES else (64, _WEAK_ERROR)
    turn = np.roll(np.eye(d), 1, axis=1)
    drift = mode(np.ones(d), 5.0, 0.0, 1.0)
    for i in range(d):
        drift += mode(4 * np.eye(d)[i], 1.0, 1.5 * np.eye(d)[i] + 0.5 * turn[i], np.pi / 2)
    uneven, g = session.options.grid == "any", None
    times = subject.grid(n, spacing=grids.GRADED if uneven else grids.UNIFORM)
    where = f"at n={n}{' of a graded grid' if uneven else ''} on {drift!r}"
    if cases.takes_diffusions(session):
        kind, m = cases.noise_for(session, subject, 2)
        g = generic.equation(kind, d, m, generic.numbers_from(rng)).diffusion
        where += f", {g!r}"
    x0 = np.ones((max(256, session.draws // (32 * d)), d))
    problem = subject.problem(drift, x0, times, rng, g)
    seen = subject.states(problem)[:, -1]
    tau = rng.random((len(x0), n)) * (claim == RANDOMISED)
    expected = replay.whole_run(problem, noise.increments(times, len(x0), problem.noises, rng), tau)
    return Ends(seen, expected[:, -1], slack, where)
