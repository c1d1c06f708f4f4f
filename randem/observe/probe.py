"""A few small calls that find out a candidate's precision and what repeats under one seed."""

from dataclasses import replace
from itertools import product

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import Candidate, Problem
from randem.drifts.cosine import mode
from randem.observe import clock
from randem.observe.subject import DOUBLE, SINGLE, Subject

_SAME = 100  # roundings by which two equal calls may differ, as when threads add in any order
_PUSH = 1e-3  # a constant drift that should leave the noise as it is
_STEADY = 20 * _PUSH  # well above that drift's own effect, and far below a change of noise


def subjects(candidate: Candidate, seed: int) -> list[Subject]:
    """One for each way of calling it. The first is given dW and draws tau, if it can."""
    ways = product(candidate.traits.dW, sorted(candidate.traits.tau))
    return [_probe(Subject(candidate, *way), noise.stream(seed, "probe")) for way in ways]


def _probe(subject: Subject, rng: np.random.Generator) -> Subject:
    d = subject.dim(3)
    sizes = [k for k in (5, 8, 11) if abs(k - d) > 1]  # distinct, so that a wrong shape shows
    x0, times = rng.standard_normal((sizes[0], d)), subject.grid(sizes[1])
    problem = subject.problem(mode(rng.uniform(1, 2, d), 3.0, 1 / d, 1.0), x0, times, rng)
    answer = subject.answer(replace(problem, watch=True))
    subject = replace(subject, ends_only=answer.states.ndim == 2, traced=answer.traced)
    if answer.single or fits_single(answer.states) or _rounds_an_input(subject, problem):
        subject = replace(subject, eps=SINGLE)

    def same(a: Array, b: Array) -> bool:
        return bool(np.abs(a - b).max() <= _SAME * subject.eps * np.abs(a).max())

    second = subject.states(problem)
    subject = replace(subject, repeats=same(second, subject.states(problem)))
    dW = subject.noise(problem)
    if not subject.given_dW:
        pushed = replace(problem, drift=mode(np.full(d, _PUSH)), x0=0 * x0)
        change = np.median(np.abs(subject.drifted(subject.states(pushed), dW)))
        steady = change < _STEADY * max(1, np.abs(dW).max())
        # The very first call counts too: it may draw more, to warm something up.
        returned = second[:, -1] if subject.ends_only else second
        again = same(answer.states, returned) or not subject.repeats
        if not (steady and again and same(dW, subject.free_noise(problem))):
            return replace(subject, noise_known=False, tau_repeats=False)
    if subject.given_tau:
        return subject
    one, other = (clock.read(subject, problem, dW, gain) for gain in (1.0, 0.75))
    return replace(subject, tau_repeats=np.abs(one.tau - other.tau).max() <= one.blur + other.blur)


def fits_single(values: Array) -> bool:
    """They are float32 numbers that use its digits, unlike zeros or a coarser type."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    return bool((narrow == values).all() and (narrow.view(np.uint32) % 16).any())


def _rounds_an_input(subject: Subject, problem: Problem) -> bool:
    """Mixed precision: x0, dW or the drift, alone in one step, comes back rounded to float32."""
    d = problem.shape[2]
    values = 2.0**60 * np.sqrt([[2], [3], [5], [7]]) * np.ones(d)  # these drown any noise
    only = (np.arange(4) < 2)[:, None]
    quiet = subject.problem(mode(np.zeros(d)), 0 * values, subject.grid(1), noise.stream(0))
    moved = replace(quiet, x0=values)
    if subject.given_dW:
        values = values * 2.0**-60
        quiet = replace(quiet, dW=0 * values[:, None])
        moved = replace(quiet, x0=values * only, dW=(values * ~only)[:, None])
    ends = subject.states(moved)[:, -1]
    pushed = subject.states(replace(quiet, drift=mode(values[0])))[:1, -1]
    return any(
        (found == exact.astype(np.float32)).all() and np.abs(found / exact - 1).max() > DOUBLE
        for found, exact in ((ends[:2], values[:2]), (ends[2:], values[2:]), (pushed, values[:1]))
    )
