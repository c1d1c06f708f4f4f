"""What counts as the right diagnosis of each kind of fault."""

# The id of the root cause starts with the first text, and its message with the second.
_EXPECTED = {
    "interface": ("", "The solver"),
    "start": ("step.replay", "The first state"),
    "increment": ("step.replay", "The noise does not enter"),
    "drift": ("step.replay", "The step size or the drift's value"),
    "time": ("step.replay", "The drift is read at the wrong time"),
    "state": ("step.replay", "The drift is read at the wrong state"),
    "rate": ("order.", ""),
}


def is_right(entry, result):
    family, _, part = entry.kind.partition("-")
    name = part if part in ("law", "scale") else f"independent-{part}"
    id, opening = _EXPECTED.get(entry.kind, (f"{family}.{name}", ""))
    root = result.checks[0]
    return (
        result.verdict == root.verdict == "fail"
        and root.id.startswith(id)
        and root.message.startswith(opening)
        and entry.says in root.message
    )
