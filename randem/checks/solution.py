"""`solution.law`: end states have the right law, where they cannot be followed path by path."""

import numpy as np

from randem.checks.declare import Check
from randem.checks.finding import Finding, judged
from randem.observe.ends import Ends, ends
from randem.options import PAPER
from randem.stats.evidence import Evidence, same_law, strongest

_PREMISES = ["interface.*", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]


@Check("solution.law", PAPER, ends, [*_PREMISES, "order.constant", "order.smooth"])
def law(ends: Ends, level: float) -> Finding:
    def along(name: str, direction: np.ndarray) -> Evidence:
        gap, log_p = same_law(ends.seen @ direction, ends.expected @ direction, ends.slack)
        return Evidence(log_p, f"the distribution functions of {name} differ by {gap:.3f}")

    paths, d = ends.seen.shape
    tests = [along(f"coordinate {i}", row) for i, row in enumerate(np.eye(d))]
    return judged(
        strongest([*tests, along("the sum of the coordinates", np.ones(d))]),
        level,
        f"The end states have the law of the built-in scheme's ({paths:,} paths).",
        f"The end states have the wrong law {ends.where}",
        "Check the state at which the drift is read. Take dW to get a diagnosis step by step.",
    )
