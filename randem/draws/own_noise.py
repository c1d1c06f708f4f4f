"""What a solver of general equations draws, for the tests that do not need it to be normal."""

from dataclasses import dataclass, replace

from randem.draws import samples
from randem.draws.samples import Sample, Samples
from randem.probing import Solver
from randem.runner import Session, Skipped, require_noise

# A fresh sample has steps so many times smaller. A series for an area whose length grows with 1 / h
# then has a smaller error, while a wrong law stays.
_FINER = 8
_PER_PATH_GROWTH = 4  # times the draws, where each path costs a call and the first sample is small
_FEWEST_TO_PROVE = 1024  # paths times steps of a fresh sample, since a few values prove nothing


@dataclass(frozen=True)
class OwnNoise:
    """A solver's samples of dW and of its areas, with the orders that are claimed of it."""

    solver: Solver
    samples: Samples[Sample]
    strong_order: float  # 0 if none is claimed
    weak_order: float

    @property
    def parts(self) -> tuple[str, ...]:
        """Those of "dW", "dH" and "dA" that the solver draws."""
        return self.solver.recovered

    def parts_of(self, sample: Sample) -> tuple[str, ...]:
        """The drawn parts that this sample holds. Some samples hold dW alone."""
        return tuple(part for part in self.parts if getattr(sample.unit, part) is not None)

    def fresh(self, sample: Sample) -> Sample:
        """A new sample like this one, under other seeds and at smaller steps."""
        finer = self.solver.fitted(replace(sample.problem, length=sample.problem.length / _FINER))
        calls = len(sample.unit.dW) // finer.paths
        if self.solver.budget.per_path:
            calls *= _PER_PATH_GROWTH
        calls = max(calls, _FEWEST_TO_PROVE // (finer.paths * finer.n))
        areas = tuple(part for part in self.parts_of(sample) if part != "dW")
        reader = replace(self.solver, drawn_areas=areas)
        by_call = [
            samples.take(reader, problem, seed_offset=0, with_tau=False, error=sample.error)
            for problem in samples.seeded_copies(finer, calls, finer.seed + 1)
        ]
        return samples.joined(by_call)


def own_noise(session: Session, solver: Solver) -> OwnNoise:
    """The measurement for a check of whatever the solver draws."""
    if not solver.recovered:
        raise Skipped("It is given dW, and draws none.")
    if solver.repeats:  # one that cannot be seeded still shows its dW, in each call on dX = dW
        require_noise(solver)
    with_tau = False
    return OwnNoise(
        solver,
        samples.taken(session, solver, with_tau),
        strong_order=session.options.strong_order or 0,
        weak_order=session.options.weak_order or 0,
    )


def own_areas(session: Session, solver: Solver) -> OwnNoise:
    """The measurement for a check of the areas that the solver draws."""
    if not solver.drawn_areas:
        raise Skipped("It draws no area that this claim needs.")
    return own_noise(session, solver)
