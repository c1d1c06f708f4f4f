"""The findings of a check whose premise has failed. `cause` is always the id of that failure.

Such a check waits until the cause is mended, so that one fault gives one failure. But nobody is
about to mend a failure that the user expects, and to wait for that would leave the check out for
good. So the check is then judged after all, and its finding is read in that light.
"""

from collections.abc import Container
from dataclasses import replace
from typing import Any

from randem.runner.finding import Finding, Verdict


def waits_for(cause: str, figure: dict[str, Any] | None = None) -> Finding:
    """The finding of a check that is not judged until the cause is mended."""
    message = f"Not judged: it waits for {cause}."
    return Finding(Verdict.SKIPPED, message, follows=cause, figure=figure)


def waits_with_cost(cause: str, cost: Finding) -> Finding:
    """As `waits_for`, with the first line of the check's own failure as the cost of the fault."""
    waiting = waits_for(cause, cost.figure)
    measured = cost.message.splitlines()[0]
    return replace(waiting, message=f"{waiting.message}\nMeasured with that fault: {measured}")


def hidden_by(cause: str) -> Finding:
    """The finding of a check that an expected failure keeps from being measured."""
    message = (
        f"It cannot be judged while {cause} fails.\n"
        f"Mend {cause}, or choose the checks that matter to you with --only."
    )
    return Finding(Verdict.INCONCLUSIVE, message, follows=cause)


def beside_expected(cause: str, id: str, finding: Finding, expected: Container[str]) -> Finding:
    """What the finding of the check `id` means, given that `cause` has failed as expected.

    `expected` holds the ids of all the checks that the user expects to fail.
    """
    if finding.verdict == Verdict.SKIPPED and finding.follows:
        return hidden_by(cause)
    if finding.verdict != Verdict.FAIL:
        return finding
    if id in expected:
        return replace(finding, follows=cause)
    if finding.follows == cause:  # the check has itself traced its failure to that one
        return waits_for(cause, finding.figure)
    first_line = finding.message.partition("\n")[0]
    message = (
        f"It fails too, through the expected failure of {cause} or a second fault: {first_line}\n"
        f"Mend {cause}, or accept this as well with --expect-fail {id}"
    )
    return Finding(Verdict.INCONCLUSIVE, message, follows=cause, figure=finding.figure)
