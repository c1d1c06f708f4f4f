"""JSON reports: writing them, and reading them back. `schema.json` describes the format."""

import json
import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from randem import arguments, shell
from randem.arguments import UsageError
from randem.options import QUALIFIERS
from randem.report import order_data
from randem.runner import Finding, Result, Target, Verdict
from randem.runner.run import versions

SCHEMA = 1


def _plain(data: dict[str, Any]) -> dict[str, Any]:
    """In JSON's own types, with null for NaN and infinity."""
    return json.loads(json.dumps(data), parse_constant=lambda _: None)


def head_of(kind: str, verdict: str) -> dict[str, Any]:
    """What every report begins with."""
    return {"schema": SCHEMA, "kind": kind, "verdict": str(verdict), "versions": versions()}


def to_data(result: Result | order_data.Measured) -> dict[str, Any]:
    head = head_of("check", result.verdict)
    if isinstance(result, Result):
        data = asdict(result)
        scope = data.pop("scope")
        if data["understood"] is None:
            del data["understood"]
        data["candidate"] = {k: v for k, v in data["candidate"].items() if v != ()}
        for check in data["checks"]:
            if check["caveat"] is None:
                del check["caveat"]
        return _plain({**head, **data, **scope})
    return {**head, **order_data.to_data(result)}


def render(result: Result | order_data.Measured, path: Path) -> str:
    data = to_data(result)
    if isinstance(result, Result):
        data["directory"] = shell.relative(os.getcwd(), path.resolve().parent)
    return json.dumps(_plain(data), indent=1, allow_nan=False) + "\n"


def _known(kind: Any, data: dict[str, Any]) -> dict[str, Any]:
    return {field.name: data[field.name] for field in fields(kind) if field.name in data}


def from_data(data: dict[str, Any]) -> Result:
    checks = tuple(
        Finding(
            **{**_known(Finding, entry), "id": entry["id"], "verdict": Verdict(entry["verdict"])}
        )
        for entry in data["checks"]
    )
    who = _known(Target, data["candidate"])
    who.update({name: tuple(who.get(name, ())) for name in ("bind", "reading")})
    target = Target(**who)
    notes = tuple(data.get("notes", ()))
    scope = {name: data[name] for name in QUALIFIERS if name in data}
    parts = {"candidate": target, "checks": checks, "notes": notes, "scope": scope}
    return Result(**{**_known(Result, data), **parts})


def read(path: str) -> tuple[Result, Path]:
    """A stored check, and the folder in which it ran."""
    try:
        with open(path, "rb") as file:
            content = file.read(arguments.MAX_REPORT_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path!r}: {error.strerror}") from None
    if len(content) > arguments.MAX_REPORT_BYTES:
        raise UsageError(f"{path!r} is over {arguments.MAX_REPORT_BYTES >> 20} MiB: not a report")
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path!r} is not valid JSON, perhaps truncated: {error}") from None
    if not isinstance(data, dict) or type(data.get("schema")) is not int or data["schema"] < 1:
        raise UsageError(f"{path!r} is not a randem report: it has no schema number")
    if data["schema"] > SCHEMA:
        raise UsageError(
            f"{path!r} has schema {data['schema']}, which is newer than this randem reads "
            f"({SCHEMA}). Upgrade randem"
        )
    if data.get("kind") in (*order_data.KINDS, "identify"):
        raise UsageError(f"{path!r} holds an order; replay takes a report of `randem check`")
    _validate(data, path)
    return from_data(data), Path(path).resolve().parent / data.get("directory", ".")


def _validate(data: dict[str, Any], path: str) -> None:
    import jsonschema

    schema = json.loads(Path(__file__).with_name("schema.json").read_text())
    try:
        jsonschema.validate(data, schema)
    except jsonschema.ValidationError as error:
        where = f"{error.json_path}: {error.message:.200}"
        raise UsageError(f"{path!r} is damaged or incomplete, at {where}") from None
