"""The problems that are replayed: a fixed sweep of awkward ones, and some that Hypothesis draws."""

from dataclasses import asdict, dataclass, replace
from functools import reduce
from itertools import count
from operator import add
from typing import Any

import numpy as np

from randem import arguments, noise
from randem.candidates.base import SEEDS, Problem
from randem.drifts.cosine import CosineDrift, mode
from randem.drifts.profiles import ProfileDrift
from randem.equations import generic as equations
from randem.equations.diffusion import CosineDiffusion
from randem.observe import grids
from randem.observe.session import Session, observation
from randem.observe.subject import Subject
from randem.options import SCHEMES

LONGEST_SINGLE = 2050  # steps; beyond this, float32 times are too coarse to tell steps apart
_MOST_VALUES = 2**24  # states in a stored case: 128 MB, and more than any case of ours
# The number of noises that goes with each dimension, where it is not the same. With one for each,
# a traced candidate compiles no more often than for g = I.
_NOISES = {2: 3, 5: 2, 6: 4, 33: 32}
_SHARED_DIMS = (1, 3)  # those in which the probe and the other checks call it, with g = I
_NUMBERS = ("paths", "n", "start", "length", "spread", "extreme", "seed")
_GAINS = (1, 1, 1, 1e3, 1, 1e-6, 1, 30)  # of the sweep's diffusions, in turn


def _tables(function: Any) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in asdict(function).items()}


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
    diffusion: CosineDiffusion | None = None
    spacing: str = grids.UNIFORM

    def problem(self, subject: Subject) -> Problem:
        rng, d = noise.stream(self.seed), self.drift.dim
        x0 = self.spread * rng.standard_normal((self.paths, d))
        times = subject.grid(self.n, self.start, self.length, self.spacing)
        g = self.diffusion if "diffusion" in subject.candidate.traits.takes else None
        problem = subject.problem(self.drift, x0, times, rng, g or subject.one_noise(d))
        if self.extreme:
            x0[:] = x0[0]
            if problem.dW is not None:
                problem.dW.flat[::4] = np.array([9, -9, 0, 1e-9, -7]) * np.sqrt(problem.h)
            if problem.tau is not None:
                problem.tau.flat[::2] = [1e-9, 1 - 2**-53, 0.0, 0.5, 0.999]
        return problem

    def __str__(self) -> str:
        noises = "" if self.diffusion is None else f"m={self.diffusion.noises}, "
        said = f"n={self.n}, d={self.drift.dim}, {noises}paths={self.paths}, "
        said += grids.described(self.spacing, self.start, self.start + self.length, 10)
        if self.spread:
            said += f", start points of size {self.spread:g}"
        if self.extreme:
            said += ", extreme dW and tau"
        return f"{said}, {self.formula}"

    @property
    def formula(self) -> str:
        return ", ".join(repr(part) for part in (self.drift, self.diffusion) if part is not None)

    def to_data(self) -> dict[str, Any]:
        """A diffusion and an uneven spacing have their keys only where they are used."""
        data = {name: getattr(self, name) for name in _NUMBERS}
        data = {"drift": _tables(self.drift), **data, "d": self.drift.dim, "formula": self.formula}
        if self.diffusion is not None:
            data |= {"diffusion": _tables(self.diffusion), "m": self.diffusion.noises}
        if self.spacing != grids.UNIFORM:
            data["spacing"] = self.spacing
        return data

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
        g = CosineDiffusion(**data["diffusion"]) if "diffusion" in data else None
        if g is not None:
            arguments.integer("the diffusion's d", g.dim, d, d)
            arguments.integer("paths * n * m", paths * n * g.noises, 1, _MOST_VALUES)
        spacing = arguments.choice("spacing", data.get("spacing", grids.UNIFORM), grids.SPACINGS)
        return cls(drift, **{name: data[name] for name in _NUMBERS}, diffusion=g, spacing=spacing)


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


def takes_diffusions(session: Session) -> bool:
    """It is tried with other diffusions than g = I."""
    return session.options.claim in SCHEMES and "diffusion" in session.candidate.traits.takes


def noise_for(session: Session, subject: Subject, wanted: int) -> tuple[str, int]:
    """The kind of noise and the number of noises, where the dimension `wanted` was asked for."""
    traits, kind = subject.candidate.traits, session.noise
    if subject.traced and traits.dim is None and wanted in _SHARED_DIMS:
        kind = traits.noise  # another name would be another compilation
    return kind, equations.noises_for(kind, subject.dim(wanted), _NOISES.get(wanted, wanted))


def sweep(session: Session, subject: Subject) -> list[Case]:
    """Faults hide in shapes and ranges, so these are always tried."""
    cases = _shapes(session, subject)
    if session.options.grid == "any":
        first, _, square, _, extreme, longer, *_ = cases
        cases += [replace(first, spacing=spacing) for spacing in grids.SPACINGS[1:]]
        cases += [replace(case, spacing=grids.JITTERED) for case in (square, extreme, longer)]
    return cases


def _diffusion(
    session: Session, subject: Subject, d: int, m: int | None, index: int
) -> CosineDiffusion:
    (kind, usual), rng = noise_for(session, subject, d), session.rng("diffusion", index)
    if index == 0:  # square, so that a transposed g gives a wrong step and not an exception
        m = subject.dim(d)
    g = equations.equation(kind, subject.dim(d), m or usual, equations.numbers_from(rng)).diffusion
    gain = _GAINS[index % len(_GAINS)]
    return replace(g, amplitude=gain * g.amplitude, xi=g.xi / max(1, gain))


def _shapes(session: Session, subject: Subject) -> list[Case]:
    rng = session.rng("sweep")
    longest = min(session.profile.longest, LONGEST_SINGLE if subject.single else 10**9)
    widest = 70 if subject.candidate.traits.per_path else session.profile.longest
    general, indices = takes_diffusions(session), count()

    def case(
        paths: int, n: int, d: int, size: float = 1, m: int | None = None, **others: Any
    ) -> Case:
        shell = Case(None, paths, n, seed=int(rng.integers(SEEDS)), **others)
        length = np.ptp(subject.grid(1, shell.start, shell.length))
        drift = size * generic(subject.dim(d), n, length, rng) if size else zero(subject.dim(d))
        g = _diffusion(session, subject, d, m, next(indices)) if general else None
        return replace(shell, drift=drift, diffusion=g)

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
    cases += [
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
    if general:  # the short ones show most to a candidate that returns end states
        shapes = [
            (4, 1, 1, 4),
            (3, 2, 2, 2),
            (4, 1, 3, 1),
            (3, 5, 3, 2),
            (3, 3, 2, 17),
            (5, 2, 1, 2),
        ]
        cases += [case(paths, n, d, m=m) for paths, n, d, m in shapes]
    return cases


@observation
def drawn(session: Session, subject: Subject) -> list[Case]:
    """Cases from the public strategies."""
    from hypothesis import strategies as st

    from randem import strategies

    cosines_only = subject.candidate.traits.cosines_only or subject.ends_only
    families = ("cosine",) * 3 + (() if cosines_only else strategies.FAMILIES)
    dims = subject.candidate.traits.dim or st.integers(1, 6)
    uneven = (grids.GRADED, grids.JITTERED) if session.options.grid == "any" else ()

    @st.composite
    def case(draw: st.DrawFn) -> Case:
        drift = draw(strategies.holder_drifts(dim=dims, families=families))
        times = draw(strategies.grids(n=st.integers(1, 127)))
        paths, length = draw(st.integers(1, 15)), round(float(times[-1] - times[0]), 9)
        spacing, g = draw(st.sampled_from([*uneven, grids.UNIFORM])), None
        if takes_diffusions(session):
            kind, m = noise_for(session, subject, drift.dim)
            noises = m if subject.traced else st.integers(1, 6)
            g = draw(strategies.equations(kind, drift.dim, noises)).diffusion
        start = float(times[0])
        return Case(drift, paths, len(times) - 1, start, length, diffusion=g, spacing=spacing)

    rng, wanted = session.rng("drawn"), session.profile.drawn_cases // (6 if subject.traced else 1)
    found = strategies.examples(case(), rng, wanted)
    return [replace(example, seed=int(rng.integers(SEEDS))) for example in found]
