"""One test of tau or of the noise, as its check gets it, with the words that both kinds share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.draws.cause import OF_THE_NOISE, tests_of
from randem.draws.statistics import AXES
from randem.draws.uniform import UniformDraws
from randem.probing import Solver
from randem.runner import Finding, Session, Skipped, judged, require_noise
from randem.stats.evidence import Evidence, threshold

_USE_THE_SEED = "Build the generator from the whole of rng or seed, and spawn any others from it."
# A check's level is split among many statistics. The one that suits a fault gets about one part in
# this many. It is used only to state a sensitivity.
_SHARPEST_SHARE = 400
_NINE_IN_TEN = 1.3  # the quantile of a standard normal at 0.9
_ONE_CALL = 32  # the main sample may join several calls, but its first so many paths are of one

_SHOWN_DRAWS = 2**19  # in a histogram, whose bars they fix to one part in a hundred
_SHOWN_BARS = 40
_SHOWN_PAIRS = 400  # of successive draws, in a scatter plot


def sure_score(level: float) -> float:
    """The size of a fault, in standard errors, that is caught nine times in ten."""
    return threshold(level / _SHARPEST_SHARE) + _NINE_IN_TEN


@dataclass(frozen=True)
class DrawTest:
    """The outcome of one test, and what its check needs to put that in words."""

    kind: str  # "tau" or "noise"
    name: str  # of the test
    evidence: Evidence
    count: int  # of the draws, or pairs of draws, behind it
    main: UniformDraws  # the main sample
    fixed: bool  # the draws are not random at all
    follows: str | None  # the check whose fault would explain a rejection

    def judged(
        self,
        level: float,
        holds: str,
        wrong: str,
        fix: str,
        reach: str | None = None,
        **fields: Any,
    ) -> Finding:
        """As `runner.judged`, except that a rejection which another fault explains says so."""
        holds = f"{holds} ({self.count:,} draws)."
        if self.follows and self.evidence.rejects(level):
            wrong = "This test fails too"
            fix = f"The first fault in the {self.kind} would explain that."
            fields["follows"] = self.follows
        return judged(self.evidence, level, holds, wrong, fix, reach, **fields)

    def independent(self, level: float, fixes: dict[str, str]) -> Finding:
        """The finding of a test of independence. `fixes` has the advice for each axis."""
        across = self.name.removeprefix("independent-")
        subject = "Tau" if self.kind == "tau" else "The noise"
        draw = "tau" if self.kind == "tau" else "increment"
        holds = f"{subject} is independent across {across}"
        wrong = f"{subject} is not independent across {across}"
        reach = None
        if across == "seeds":
            wrong = f"{subject} repeats under different seeds"
        elif across == "paths" and self._is_constant_across("paths"):
            wrong = f"All paths share one {draw} in each step"
        elif across == "steps":
            holds += ", at every lag"
            # A uniform draw has the spread 1 / sqrt(12), and each of a pair has its error.
            through_error = 2 * np.sqrt(12) * self.main.error
            correlation = sure_score(level) / np.sqrt(self.count) + through_error
            reach = f"a correlation of {correlation:.2g} between one {draw} and the next"
            if self._is_constant_across("steps"):
                wrong = f"Each path uses one {draw} for all of its steps"
        return self.judged(level, holds, wrong, fixes.get(across, _USE_THE_SEED), reach)

    def _is_constant_across(self, axis: str) -> bool:
        spreads = np.ptp(self.main.values[:_ONE_CALL], axis=AXES.index(axis))
        return bool(spreads.max() <= 2 * self.main.error)

    def histogram(self, low: float, high: float) -> dict[str, Any]:
        """The data of a figure: the density on [low, high], and some pairs of successive draws."""
        values = self.main.values
        shown = values.ravel()[:_SHOWN_DRAWS]
        counts, edges = np.histogram(shown.clip(low, high), _SHOWN_BARS, (low, high))
        density = (counts / shown.size / np.diff(edges)).tolist()
        pairs = values[:_SHOWN_PAIRS, :2, 0].round(3).tolist() if values.shape[1] > 1 else []
        return {"kind": self.kind, "edges": edges.tolist(), "density": density, "pairs": pairs}


def measure(id: str, session: Session, solver: Solver) -> DrawTest:
    """The measurement of the check with this id, such as "tau.law"."""
    kind, name = id.split(".")
    tests = tests_of(session, solver, kind)
    if name not in tests.counts:
        if tests.fixed:
            raise Skipped("Its draws are always the same.", follows=f"{kind}.{tests.root}")
        if name == OF_THE_NOISE:
            require_noise(solver)
        axis = name.removeprefix("independent-")
        raise Skipped(f"It cannot be run so that two {axis} can be compared.")
    evidence = tests.evidence(name)
    is_explained = evidence.rejects(session.level) and tests.root != name
    return DrawTest(
        kind=kind,
        name=name,
        evidence=evidence,
        count=tests.counts[name],
        main=tests.main,
        fixed=tests.fixed,
        follows=f"{kind}.{tests.root}" if is_explained else None,
    )
