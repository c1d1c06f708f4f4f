"""The problems that are replayed: a fixed sweep of awkward ones, and some that Hypothesis draws."""

from dataclasses import asdict, dataclass, fields, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from randem import arguments, noise
from randem.candidates.base import SEEDS, Problem
from randem.drifts.cosine import CosineDrift, mode
from randem.drifts.profiles import ProfileDrift
from randem.observe.session import Session
from randem.observe.subject import Subject

LONGEST_SINGLE = 2050  # steps; beyond this, float32 times are too coarse to tell steps apart
_MOST_VALUES = 2**24  # states in a stored case: 128 MB, and more than any case of ours


@dataclass(frozen=True)
class Case:
    drift: Any
    paths: int
    n: int
    start: float = 0.0
    length: float = 1.0
    spread: float = 1.0  # of the start points
    extreme: bool = False  # equal start points, and dW and tau at the edges of their ranges
    seed: int = 0

    def problem(self, subject: Subject) -> Problem:
        rng, d = noise.stream(self.seed), self.drift.dim
        x0 = self.spread * rng.standard_normal((self.paths, d))
        times = subject.grid(self.n, self.start, self.length)
        problem = subject.problem(self.drift, x0, times, rng)
        if self.extreme:
            x0[:] = x0[0]
            if problem.dW is not None:
                problem.dW.flat[::4] = np.array([9, -9, 0, 1e-9, -7]) * np.sqrt(problem.h)
            if problem.tau is not None:
                problem.tau.flat[::2] = [1e-9, 1 - 2**-53, 0.0, 0.5, 0.999]
        return problem

    def __str__(self) -> str:
        said = f"n={self.n}, d={self.drift.dim}, paths={self.paths}, "
        said += f"on [{self.start:.10g}, {self.start + self.length:.10g}]"
        if self.spread:
            said += f", start points of size {self.spread:g}"
        if self.extreme:
            said += ", extreme dW and tau"
        return f"{said}, {self.drift!r}"

    def to_data(self) -> dict[str, Any]:
        drift = {name: np.asarray(value).tolist() for name, value in asdict(self.drift).items()}
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return {**data, "drift": drift, "d": self.drift.dim, "formula": repr(self.drift)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Case":
        drift, d = data["drift"], arguments.integer("d", data["d"], 1, arguments.MAX_DIM)
        paths, n = (arguments.integer(name, data[name], 1, _MOST_VALUES) for name in ("paths", "n"))
        arguments.integer("paths * n * d", paths * n * d, 1, _MOST_VALUES)
        arguments.integer("seed", data["seed"], 0, SEEDS)
        arguments.number("length", data["length"], 0, 1e12)
        for name in ("start", "spread"):
            arguments.number(name, data[name], -1e12, 1e12)
        if "family" in drift:
            drift = ProfileDrift(**drift)
        else:
            tables = {name: np.reshape(drift[name], (-1, d)) for name in ("amplitude", "xi")}
            drift = CosineDrift(**{**drift, **tables})
        return cls(**{**{field.name: data[field.name] for field in fields(cls)}, "drift": drift})


def zero(d: int) -> CosineDrift:
    return mode(np.ones(d)).terms(slice(0))


def generic(d: int, n: int, length: float, rng: np.random.Generator) -> CosineDrift:
    """A smooth drift with a constant, a term in t, one in x, and one in both."""
    fast = min(n, 16) / length  # so that it bends within a short grid's steps
    return reduce(
        add,
        (
            mode(
                rng.uniform(0.5, 1, d) * rng.choice([-1, 1], d),
                omega,
                in_x * rng.uniform(0.5, 1, d) * rng.choice([-1, 1], d) / d,
                rng.uniform(0, 1),
            )
            for omega, in_x in ((0, 0), (fast, 0), (0, 1), (3 / length, 1))
        ),
    )


def sweep(session: Session, subject: Subject) -> list[Case]:
    """Faults hide in shapes and ranges, so these are always tried."""
    rng = session.rng("sweep")
    longest = min(session.profile.longest, LONGEST_SINGLE if subject.single else 10**9)
    widest = 70 if subject.candidate.traits.per_path else session.profile.longest

    def case(paths: int, n: int, d: int, size: float = 1, **others: Any) -> Case:
        shell = Case(None, paths, n, seed=int(rng.integers(SEEDS)), **others)
        length = np.ptp(subject.grid(1, shell.start, shell.length))
        drift = size * generic(subject.dim(d), n, length, rng) if size else zero(subject.dim(d))
        return replace(shell, drift=drift)

    same = min(subject.dim(4), 40)
    cases = [
        case(5, 7, 3),
        case(1, 1, 1),
        case(same, same, same, start=-1.5, length=4.0),
        case(4, 5, 2, size=0),
        case(6, 7, 2, start=0.3, length=1.8, extreme=True),
        case(2, 93, 1),  # 1 / (1 / 93) rounds below 93
        case(4, 6, 2, size=1e6),
        case(4, 4, 2, start=1000.0, length=0.5, spread=1e6),
        case(widest, 3, 2),
        case(2, longest, 1, size=30, length=longest / 2 ** longest.bit_length()),
        case(2, 3, 33),
    ]
    if subject.traced:  # every further case would cost a compilation
        return cases
    return [
        *cases,
        case(3, 2, 3, start=-2.0),
        case(2, 5, 2, start=-0.75, length=0.75),  # a zero as the last time, and as an inner one
        case(2, 4, 2, start=-1.0, length=2.0),
        case(2, 3, 2, start=0.25, length=0.75),
        case(1, 6, 2, length=0.6),
        case(7, 1, 5, start=2.0, length=0.25),
        case(2, 49, 1),  # 1 / (1 / 49) rounds above 49
        case(3, 100, 2, length=10.0),
        case(4, 6, 2, size=1e-9, spread=0.0),
        case(3, 8, 1, start=1000.0, length=2.0),
        case(3, 8, 2, length=2.0**-20, spread=0.0),
        case(3, 3, 1, length=300.0),
        case(16, 256, 1),
        case(3, 1025, 2, size=10),
        case(9, 16, 8, spread=30.0),
        case(session.draws // 1024 + 3, 67, 2),
    ]


def drawn(session: Session, subject: Subject) -> list[Case]:
    """Cases from the public strategies.

    Hypothesis's own search also feeds on constants from whatever modules are loaded, so its
    examples vary between processes. Fed with bytes from the run's seed, they do not.
    """
    from hypothesis import given, settings
    from hypothesis import strategies as st

    from randem import strategies

    cosines_only = subject.candidate.traits.cosines_only or subject.ends_only
    families = ("cosine",) * 3 + (() if cosines_only else strategies.FAMILIES)
    dims = subject.candidate.traits.dim or st.integers(1, 6)
    rng, cases = session.rng("drawn"), list[Case]()

    @settings(database=None, deadline=None)
    @given(st.data())
    def draw(data: st.DataObject) -> None:
        drift = data.draw(strategies.holder_drifts(dim=dims, families=families))
        times = data.draw(strategies.grids(n=st.integers(1, 127)))
        paths, seed = data.draw(st.integers(1, 15)), int(rng.integers(SEEDS))
        length = round(float(times[-1] - times[0]), 9)
        cases.append(Case(drift, paths, len(times) - 1, float(times[0]), length, seed=seed))

    for _ in range(session.profile.drawn_cases // (6 if subject.traced else 1)):
        draw.hypothesis.fuzz_one_input(rng.bytes(8192 + 64 * subject.dim(6)))  # type: ignore[attr-defined]
    return cases
