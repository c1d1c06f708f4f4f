"""Collects the tau and the noise that a candidate draws for itself."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from randem import noise, threads
from randem.arrays import Array
from randem.candidates.base import SEEDS, Problem
from randem.observe import cases, clock, diffusions, grids, own_noise, shrink, steps
from randem.observe.cases import LONGEST_SINGLE, zero
from randem.observe.session import Session, Skipped, observation
from randem.observe.subject import Subject
from randem.options import ORDER, RANDOMISED, SCHEMES
from randem.stats import law
from randem.stats.lazy import special

_BLOCK = 2**19  # path-steps in one call
_SLOW_CLOCK = 16  # the most steps that the slow clock resolves well in float32
# A seed that is halved, or cut to its low binary or decimal digits, meets one of these.
SEED_OFFSETS = (1, 2**24, 10**6)
# Blur b moves a normal score z by b / density(z). Summed over the range that b resolves, |z| < 6,
# that moves the scores' mean by 12 b and their scale by 36 b.
_SCORE_SLACK = 40
_NOISE_STAGES = ("start", "increment", *shrink.DIFFUSION_STAGES)  # faults that garble its noise


@dataclass(frozen=True)
class Draws:
    """`u` is uniform on (0, 1) and independent, if the candidate is right."""

    where: str
    values: Array  # (paths, n, m): tau, or the increments over their standard deviation
    u: Array
    blur: float  # what rounding can do to either
    noise: "Draws | None" = None  # for tau, the noise that went with it
    h: Array | None = None  # for the noise, the sizes of the grid's steps
    _scores: list[Array] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def scores(self) -> Array:
        # Before Python 3.12, a `cached_property` makes threads wait for each other's samples.
        if not self._scores:
            self._scores.append(law.normal_scores(self.u, self.blur))
        return self._scores[0]

    @property
    def slack(self) -> float:
        """How far blur can move the mean or the variance of a normal score."""
        return _SCORE_SLACK * (self.blur + 2.0**-law.RANDOM_BITS)


@dataclass(frozen=True)
class Samples:
    """All that is seen of tau, or of the noise."""

    large: list[Draws]  # the first is the main one
    small: list[Draws]  # left over from the replay
    twins: list[tuple[Draws, Draws]]  # only their seeds differ; the first pair's are unrelated
    same_noise: bool  # twins were given one dW


@dataclass(frozen=True)
class Request:
    paths: int
    n: int
    d: int
    start: float = 0.0
    length: float = 1.0
    block: int = 0
    seed_offset: int | None = 0  # None: an unrelated seed, with the same dW
    noise: tuple[str, int] | None = None  # its kind and m, where g is not I
    spacing: str = grids.UNIFORM


@dataclass(frozen=True)
class _Call:
    where: str
    h: Array
    z: Array | None  # (paths, n, m): the increments over their standard deviation
    tau: Array | None = None  # (paths, n)
    blur: float = 0.0  # of tau
    u: Array | None = None  # z made uniform, if that was done while the candidate was busy

    @classmethod
    def of(cls, subject: Subject, problem: Problem, dW: Array | None, spacing: str) -> "_Call":
        (paths, n, d), times, h = problem.shape, problem.times, grids.sizes(problem.times)
        noises = "" if problem.noises == d else f"m={problem.noises}, "
        grid = grids.described(spacing, times[0], times[-1], 6)
        where = f"n={n}, d={d}, {noises}paths={paths}, {grid}{subject.manner}"
        if dW is None:
            return cls(where, h, None)
        spans = h[:, None] if dW.shape[1] == n else np.ptp(times)  # end states show only the sum
        return cls(where, h, dW / np.sqrt(spans))

    def draws(self, subject: Subject, kind: str) -> Draws | None:
        if kind == "tau" and self.tau is not None:
            tau, kicks = self.tau[..., None], self.draws(subject, "noise")
            return Draws(self.where, tau, tau, self.blur, kicks if subject.noise_known else None)
        if kind == "noise" and self.z is not None:
            # An increment is a difference of states about sqrt(n) times its size, over a step
            # whose length may have gathered n roundings. The shortest step sets that n.
            n = 1 if self.z.shape[1] == 1 else round(self.h.sum() / self.h.min())
            blur = subject.eps * (8 * n**0.5 + n)
            u = threads.elementwise(special.ndtr, self.z) if self.u is None else self.u
            return Draws(self.where, self.z, u, blur, h=self.h)
        return None


def _take(subject: Subject, request: Request, with_tau: bool, seed: int) -> _Call:
    paths, n, d = request.paths, request.n, request.d
    rng = noise.stream(seed, "sample", paths, n, d, request.block)
    times = subject.grid(n, request.start, request.length, request.spacing)
    g = (
        None
        if request.noise is None
        else diffusions.selector(d, request.noise[1], request.noise[0])
    )
    problem = subject.problem(zero(d), np.zeros((paths, d)), times, rng, g)
    offset = (
        int(rng.integers(1, SEEDS // 2)) if request.seed_offset is None else request.seed_offset
    )
    problem = replace(problem, seed=problem.seed // 4 * 2 + offset)
    dW = subject.noise(problem)
    seen = dW if subject.noise_known else subject.free_noise(problem)
    call = _Call.of(subject, problem, seen, request.spacing)
    if request.seed_offset == 0:  # a twin's noise may never be needed
        call = replace(call, u=special.ndtr(call.z))
    if not with_tau:
        return call
    fast = subject.single and n > _SLOW_CLOCK and not subject.ends_only
    reading = (clock.read_fast if fast else clock.read)(subject, problem, dW)
    return replace(call, tau=reading.tau, blur=reading.blur)


def _requests(session: Session, subject: Subject, with_tau: bool) -> list[Request]:
    """One block of each large sample. Together they cover short and long grids, one and many
    coordinates, and other intervals."""
    draws, dim = session.draws // subject.dim(1), subject.dim
    long = min(session.profile.longest, LONGEST_SINGLE if subject.single else 8200)
    shapes = [
        (min(draws, _BLOCK // dim(1)), 16, 1, 0.0, 1.0),
        (draws // 8, 32, 3, -1.0, 4.0),
        (draws // 8, long, 2, 0.0, long / 2 ** long.bit_length()),
        (draws // (64 if subject.candidate.traits.per_path else 16), 1, 2, 0.5, 0.25),
    ]
    if not subject.given_dW and subject.candidate.traits.dim is None:
        shapes.append((draws // 512, 2, 33, 0.0, 1.0))
    if subject.ends_only and with_tau:  # a coordinate or a call for each step
        n = 8 if subject.tau_repeats else min(8, dim(8))
        shapes[:3] = [(shapes[0][0] // 4, n, 8, 0.0, 1.0)]
        if subject.candidate.traits.dim is None:
            shapes.append((draws // 64, 64, 64, -1.0, 4.0))
    general = cases.takes_diffusions(session)
    requests = []
    for size, n, d, start, length in shapes:
        kind = cases.noise_for(session, subject, d) if general else None
        requests.append(Request(max(2, size // n), n, dim(d), start, length, noise=kind))
    if session.options.grid != "any":
        return requests
    # The main shape again, since a traced candidate has compiled it. A tiny step hides its tau.
    main, *others = requests
    spacings = [grids.GRADED] if with_tau else [grids.GRADED, grids.TINY_STEP]
    fewer = main if subject.traced else replace(main, paths=max(2, main.paths // 4))
    again = [replace(fewer, spacing=name, block=-2 - k) for k, name in enumerate(spacings)]
    return [replace(main, spacing=grids.JITTERED), *others, *again]


def _taken(
    session: Session, subject: Subject, with_tau: bool, requests: list[Request]
) -> list[_Call]:
    items = [(request, with_tau, session.options.seed) for request in requests]
    return session.pool.each(_take, subject, items)


@observation
def _main(session: Session, subject: Subject, with_tau: bool) -> tuple[_Call, _Call]:
    """The main sample, and its first block."""
    shape = _requests(session, subject, with_tau)[0]
    blocks = [replace(shape, block=k) for k in range(max(1, session.draws // _BLOCK))]
    parts = _taken(session, subject, with_tau, blocks)
    joined = replace(
        parts[0],
        z=np.concatenate([part.z for part in parts]),
        u=np.concatenate([part.u for part in parts]),
        tau=np.concatenate([part.tau for part in parts]) if with_tau else None,
        blur=max(part.blur for part in parts),
    )
    return joined, parts[0]


@observation
def _others(
    session: Session, subject: Subject, with_tau: bool
) -> tuple[list[_Call], list[tuple[_Call, _Call]]]:
    """The other large samples, and the twins."""
    main, *others = _requests(session, subject, with_tau)
    _, block = _main(session, subject, with_tau)
    offsets = [None] if subject.candidate.traits.per_path else [None, 1]
    wide = [replace(main, seed_offset=offset) for offset in offsets]
    tiny = replace(main, paths=min(main.paths, 32), block=-1)
    related = [replace(tiny, seed_offset=offset) for offset in SEED_OFFSETS]
    taken = iter(_taken(session, subject, with_tau, [*others, *wide, tiny, *related]))
    large, far, (base, *near) = (
        list(islice(taken, len(group))) for group in (others, wide, [tiny, *related])
    )
    return large, [(block, twin) for twin in far] + [(base, twin) for twin in near]


def _of_general(drawn: own_noise.Drawn) -> Samples:
    def draws(sample: own_noise.Sample) -> Draws:
        return Draws(sample.where, sample.unit.dW, special.ndtr(sample.unit.dW), sample.blur)

    twins = [(draws(a), draws(b)) for a, b in drawn.twins]
    return Samples([draws(sample) for sample in drawn.all], [], twins, False)


def samples(
    session: Session, subject: Subject, kind: str, on_main: Callable[[Draws], object]
) -> Samples:
    """Of "tau" or of the "noise". `on_main` gets the main one if the others are still to come."""
    if subject.given_tau if kind == "tau" else subject.given_dW:
        raise Skipped(f"It is given {'tau' if kind == 'tau' else 'dW'}, and draws none.")
    if session.options.claim == ORDER:
        return _of_general(own_noise.drawn(session, subject))
    claim, small = session.options.claim, []
    matched, mismatch = steps.Replayed([])
    if claim in SCHEMES and subject.noise_known:
        matched, mismatch = steps.replayed(session, subject)
    if mismatch and (kind == "tau" or mismatch.stage in _NOISE_STAGES):
        raise Skipped(f"The {kind} cannot be read off steps that fail step.replay.", "step.replay")
    for case, trial in matched:
        call = _Call.of(
            subject, trial.problem, None if subject.given_dW else trial.dW, case.spacing
        )
        if trial.blur is not None and trial.blur < clock.SHARP:
            call = replace(call, tau=trial.tau, blur=trial.blur)
        small.append(call)

    def draws(*calls: _Call) -> list[Draws]:
        return [found for call in calls if (found := call.draws(subject, kind))]

    with_tau = claim == RANDOMISED and not (subject.given_tau or mismatch)
    joined, _ = _main(session, subject, with_tau)
    (main,) = draws(joined)
    on_main(main)
    large, twins = _others(session, subject, with_tau)
    # Twins are compared with each other alone, so the noise beside their tau is not needed.
    if kind == "tau":
        twins = [(replace(a, z=None), replace(b, z=None)) for a, b in twins]
    pairs = [(a, b) for a, b in (draws(*pair) for pair in twins)]
    return Samples([main, *draws(*large)], draws(*small), pairs, subject.given_dW)
