"""One test of tau or of the noise, as its check gets it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.draws.cause import NOISE, tested
from randem.draws.uniform import UniformDraws
from randem.probing import Solver
from randem.runner import Finding, Session, Skipped, judged, require_noise
from randem.stats.evidence import Evidence, threshold

_USE_THE_SEED = "Build the generator from the whole of rng or seed, and spawn any others from it."
_SHARPEST_SHARE = 400  # one part in this many of the level reaches the test that suits a fault
_ONE_CALL = 32  # paths that come from one call, however many the main sample joins
_SHOWN_DRAWS = 2**19  # in a histogram, whose bars they fix to one part in a hundred
_NINE_IN_TEN = 1.3  # the normal quantile


def sure_score(level: float) -> float:
    """A fault of this many standard errors is caught nine times in ten."""
    return threshold(level / _SHARPEST_SHARE) + _NINE_IN_TEN


@dataclass(frozen=True)
class DrawTests:
    kind: str  # "tau" or "noise"
    name: str  # of the test
    evidence: Evidence
    count: int  # of the draws, or pairs of draws, behind it
    main: UniformDraws
    fixed: bool  # the draws are not random at all
    follows: str | None  # the check whose fault would explain a rejection

    def judged(
        self, level: float, holds: str, wrong: str, fix: str, *more: str | None, **fields: Any
    ) -> Finding:
        holds = f"{holds} ({self.count:,} draws)."
        if self.follows and self.evidence.rejects(level):
            wrong = "This test fails too"
            fix = f"The first fault in the {self.kind} would explain that."
            fields["follows"] = self.follows
        return judged(self.evidence, level, holds, wrong, fix, *more, **fields)

    def independent(self, level: float, fixes: dict[str, str]) -> Finding:
        across = self.name.removeprefix("independent-")
        subject, draw = ("Tau", "tau") if self.kind == "tau" else ("The noise", "increment")
        holds, reach = f"{subject} is independent across {across}", None
        wrong = f"{subject} is not independent across {across}"
        same = np.ptp(self.main.values[:_ONE_CALL], axis=int(across == "steps"))
        if across == "seeds":
            wrong = f"{subject} repeats under different seeds"
        elif across == "paths" and same.max() <= 2 * self.main.error:
            wrong = f"All paths share one {draw} in each step"
        elif across == "steps":
            least = sure_score(level) / np.sqrt(self.count) + 2 * np.sqrt(12) * self.main.error
            holds += ", at every lag"
            reach = f"a correlation of {least:.2g} between one {draw} and the next"
            if same.max() <= 2 * self.main.error:
                wrong = f"Each path uses one {draw} for all of its steps"
        return self.judged(level, holds, wrong, fixes.get(across, _USE_THE_SEED), reach)

    def histogram(self, low: float, high: float) -> dict[str, Any]:
        values = self.main.values
        shown = values.ravel()[:_SHOWN_DRAWS]
        counts, edges = np.histogram(shown.clip(low, high), 40, (low, high))
        density = (counts / shown.size / np.diff(edges)).tolist()
        pairs = values[:400, :2, 0].round(3).tolist() if values.shape[1] > 1 else []
        return {"kind": self.kind, "edges": edges.tolist(), "density": density, "pairs": pairs}


def outcome(id: str, session: Session, solver: Solver) -> DrawTests:
    kind, name = id.split(".")
    tests = tested(session, solver, kind)
    if name not in tests.counts:
        if tests.fixed:
            raise Skipped("Its draws are always the same.", f"{kind}.{tests.root}")
        if name == NOISE:
            require_noise(solver)
        raise Skipped(f"It cannot be run so that two {name.partition('-')[2]} can be compared.")
    found = tests.evidence(name)
    explained = found.rejects(session.level) and tests.root != name
    follows = f"{kind}.{tests.root}" if explained else None
    return DrawTests(kind, name, found, tests.counts[name], tests.main, tests.fixed, follows)
