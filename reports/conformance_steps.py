"""The cells of the conformance table for adaptive steps, and for time that runs backwards."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from reports.conformance_solvers import SOLVERS, Solver, halved

ADAPTIVE, BACKWARD = "adaptive", "backward"
KINDS = ("additive", "scalar", "diagonal")
_DIFFRAX = {solver.name: solver for solver in SOLVERS if solver.library == "diffrax"}
_WITH_ESTIMATES = ("Heun", "Midpoint", "Ralston", "ReversibleHeun", "SRA1", "ShARK", "SPaRK")
_RUNGE_KUTTA = ("SEA", "SRA1", "ShARK", "GeneralShARK", "SPaRK", "SlowRK", "HalfSolver(ShARK())")


class Cell(NamedTuple):
    way: str  # ADAPTIVE or BACKWARD
    solver: Solver
    kind: str

    @property
    def key(self) -> str:
        return f"{self.solver.key(self.kind)}; {self.way}"

    @property
    def options(self) -> dict[str, Any]:
        """Backwards it is held to the strong order that is advertised, or else to 0.5."""
        solver = self.solver
        common = {"noise": self.kind, "calculus": solver.calculus, "profile": solver.profile}
        order = solver.advertised[self.kind].strong or 0.5
        claim = {"grid": BACKWARD, "strong_order": order}
        return common | ({"adaptive": True} if self.way == ADAPTIVE else claim)

    @property
    def script(self) -> str | None:
        """It shows why this cell fails, if it does."""
        name = self.solver.name
        if self.way == ADAPTIVE:
            return None
        if name == "ItoMilstein" and self.kind != "additive":
            return "diffrax_backward_milstein"
        return "diffrax_backward_srk" if name in _RUNGE_KUTTA else None


def _cells() -> Iterator[Cell]:
    adaptive = [_DIFFRAX[name] for name in _WITH_ESTIMATES]
    adaptive += [halved(_DIFFRAX[name]) for name in ("ItoMilstein", "ShARK")]
    adaptive += [solver for solver in SOLVERS if solver.library == "torchsde"]
    backward = [s for s in SOLVERS if s.library == "diffrax" or s.name in ("itoEuler", "stratHeun")]
    for way, solvers in ((ADAPTIVE, adaptive), (BACKWARD, backward)):
        yield from (Cell(way, s, kind) for s in solvers for kind in KINDS if kind in s.advertised)


CELLS = tuple(_cells())
