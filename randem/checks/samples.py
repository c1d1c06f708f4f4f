"""Collects the tau and the noise that a candidate draws for itself."""

from dataclasses import dataclass, field, replace

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import SEEDS
from randem.checks import steps
from randem.checks.cases import LONGEST_SINGLE, zero
from randem.checks.session import Session, shared
from randem.observe import clock
from randem.observe.subject import Subject
from randem.options import RANDOMISED, RATE

_BLOCK = 2**19  # path-steps in one call
# A seed that is halved, or cut to its low binary or decimal digits, meets one of these.
SEED_OFFSETS = (1, 2**24, 10**6)


@dataclass(frozen=True)
class Request:
    paths: int
    n: int
    d: int
    start: float = 0.0
    length: float = 1.0
    block: int = 0
    seed_offset: int | None = 0  # None: an unrelated seed, with the same dW


@dataclass(frozen=True)
class Sample:
    where: str
    z: Array | None  # (paths, n, d): the increments over their standard deviation
    tau: Array | None  # (paths, n)
    blur: float  # of tau


@dataclass
class Samples:
    large: list[Sample] = field(default_factory=list)  # the first is the main one
    small: list[Sample] = field(default_factory=list)  # left over from the replay
    twins: list[tuple[Sample, Sample]] = field(default_factory=list)  # only their seeds differ


def _where(subject: Subject, paths: int, times: Array, d: int) -> str:
    interval = f"[{times[0]:.6g}, {times[-1]:.6g}]"
    return f"n={len(times) - 1}, d={d}, paths={paths}, on {interval}{subject.manner}"


def _standardised(dW: Array, times: Array) -> Array:
    return dW / np.sqrt(np.ptp(times) / dW.shape[1])


def _take(subject: Subject, request: Request, with_tau: bool, seed: int) -> Sample:
    paths, n, d = request.paths, request.n, request.d
    rng = noise.stream(seed, "sample", paths, n, d, request.block)
    times = subject.grid(n, request.start, request.length)
    problem = subject.problem(zero(d), np.zeros((paths, d)), times, rng)
    offset = (
        int(rng.integers(1, SEEDS // 2)) if request.seed_offset is None else request.seed_offset
    )
    problem = replace(problem, seed=problem.seed // 4 * 2 + offset)
    dW = subject.noise(problem)
    tau, blur = None, 0.0
    if with_tau:
        fast = subject.single and n > 16 and not subject.ends_only
        reading = (clock.read_fast if fast else clock.read)(subject, problem, dW)
        tau, blur = reading.tau, reading.blur
    z = dW if subject.noise_known else subject.free_noise(problem)
    return Sample(_where(subject, paths, times, d), _standardised(z, times), tau, blur)


def _requests(session: Session, subject: Subject, with_tau: bool) -> list[Request]:
    """One block of each large sample. Together they cover short and long grids, one and many
    coordinates, and other intervals."""
    draws, dim = session.draws // subject.dim(1), subject.dim
    long = min(session.profile.longest, LONGEST_SINGLE if subject.single else 8200)
    shapes = [
        (min(draws, _BLOCK // dim(1)), 16, dim(1), 0.0, 1.0),
        (draws // 8, 32, dim(3), -1.0, 4.0),
        (draws // 8, long, dim(2), 0.0, long / 2 ** long.bit_length()),
        (draws // (64 if subject.candidate.traits.per_path else 16), 1, dim(2), 0.5, 0.25),
    ]
    if not subject.given_dW and subject.candidate.traits.dim is None:
        shapes.append((draws // 512, 2, 33, 0.0, 1.0))
    if subject.ends_only and with_tau:  # a coordinate or a call for each step
        n = 8 if subject.tau_repeats else min(8, dim(8))
        shapes[:3] = [(shapes[0][0] // 4, n, dim(8), 0.0, 1.0)]
        if subject.candidate.traits.dim is None:
            shapes.append((draws // 64, 64, 64, -1.0, 4.0))
    return [Request(max(2, size // n), n, d, t0, span) for size, n, d, t0, span in shapes]


@shared
def collect(session: Session, subject: Subject) -> Samples:
    claim = session.options.claim
    replayed = None if claim == RATE or not subject.noise_known else steps.search(session, subject)
    with_tau = claim == RANDOMISED and not subject.given_tau and not (replayed and replayed.failure)
    main, *others = _requests(session, subject, with_tau)
    blocks = max(1, session.draws // _BLOCK)
    tiny = replace(main, paths=min(main.paths, 32))
    requests = [
        *(replace(main, block=block) for block in range(blocks)),
        *others,
        replace(main, seed_offset=None),
        *[replace(main, seed_offset=1)] * (not subject.candidate.traits.per_path),
        *(replace(tiny, block=-1, seed_offset=offset) for offset in (0, *SEED_OFFSETS)),
    ]
    items = ((subject, request, with_tau, session.options.seed) for request in requests)
    taken = list(session.pool.map(_take, items))
    parts, rest = taken[:blocks], taken[blocks : blocks + len(others)]
    first_tiny = -1 - len(SEED_OFFSETS)
    wide, (base, *related) = taken[blocks + len(others) : first_tiny], taken[first_tiny:]
    joined = replace(
        parts[0],
        z=np.concatenate([part.z for part in parts]),
        tau=np.concatenate([part.tau for part in parts]) if with_tau else None,
        blur=max(part.blur for part in parts),
    )
    twins = [(parts[0], twin) for twin in wide] + [(base, twin) for twin in related]
    samples = Samples([joined, *rest], twins=twins)
    for trial in replayed.passed if replayed else []:
        (paths, _, d), times = trial.problem.shape, trial.problem.times
        blur = trial.blur if with_tau and trial.blur is not None else 1.0
        samples.small.append(
            Sample(
                _where(subject, paths, times, d),
                None if subject.given_dW else _standardised(trial.dW, times),
                trial.tau if blur < clock.SHARP else None,
                blur,
            )
        )
    return samples
