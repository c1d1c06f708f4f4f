"""What counts as the right diagnosis of a faulty solver of general equations."""

import re

# For each kind of fault in the draws, the ids that may name it: under a strong and a weak claim.
_IDS = {
    "noise-scale": ("noise.scale", "noise.moments"),
    "noise-law": ("noise.law", "noise.moments"),
    "noise-steps": ("noise.independent-steps", "noise.independent"),
    "noise-coordinates": ("noise.independent-coordinates", "noise.moments"),
    "noise-paths": ("noise.independent-paths", "noise.independent"),
    "batch": ("order.batch",),
    "interpolation": ("noise.interpolation",),
    "replay": ("step.replay",),
    "end-law": ("solution.law",),
}


def is_right(entry, result):
    root = result.checks[0]
    if [finding.id for finding in result.checks if finding.verdict == "fail"] != [root.id]:
        return False
    if entry.kind in _IDS:
        return root.id in _IDS[entry.kind]
    if entry.order is None or "claim" in entry.options:
        # An area that is a function of dW is not drawn but missing, which the series shows.
        named = root.id.startswith(("noise.", "step.", "tau."))
        return named or (entry.kind == "areas" and root.id in ("order.strong", "order.weak"))
    said = root.message.splitlines()[0]
    # A weak order rests on moments, which show a term's derivative but not its noise.
    term = entry.term.partition(" ")[0] if root.id == "order.weak" else entry.term
    # The expansion gives the order as it is for most noise: a rare fault may cost more.
    order = re.match(r"\w+ order ([\d.]+), not", said)
    right_order = not order or entry.kind == "tails" or float(order[1]) == entry.order
    return root.id.startswith("order.") and term in said and right_order
