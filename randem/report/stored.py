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

SCHEMA = 1  # the version of the format


def _plain(data: dict[str, Any]) -> dict[str, Any]:
    """The data in JSON's own types, with null for NaN and infinity."""
    return json.loads(json.dumps(data), parse_constant=lambda _: None)


def head_of(kind: str, verdict: str) -> dict[str, Any]:
    """What every report begins with."""
    return {"schema": SCHEMA, "kind": kind, "verdict": str(verdict), "versions": versions()}


def to_data(result: Result | order_data.Measured) -> dict[str, Any]:
    """A result as the data of its report."""
    head = head_of("check", result.verdict)  # a measured order's own kind replaces this one
    if not isinstance(result, Result):
        return {**head, **order_data.to_data(result)}
    data = asdict(result)
    scope = data.pop("scope")  # its options stand at the top level
    # These fields are left out where they are empty.
    if data["understood"] is None:
        del data["understood"]
    data["candidate"] = {name: value for name, value in data["candidate"].items() if value != ()}
    for check in data["checks"]:
        del check["holds_up"]
        if check["caveat"] is None:
            del check["caveat"]
    return _plain({**head, **data, **scope})


def render(result: Result | order_data.Measured, path: Path) -> str:
    """The report's text. That of a check notes the way from its file back to the current folder."""
    data = to_data(result)
    if isinstance(result, Result):
        data["directory"] = shell.relative(os.getcwd(), path.resolve().parent)
    return json.dumps(_plain(data), indent=1, allow_nan=False) + "\n"


def _fields_of(record: Any, data: dict[str, Any]) -> dict[str, Any]:
    """Those entries of the data that are fields of this dataclass. A report may hold others."""
    return {field.name: data[field.name] for field in fields(record) if field.name in data}


def _finding(entry: dict[str, Any]) -> Finding:
    values = _fields_of(Finding, entry)
    values["id"] = entry["id"]
    values["verdict"] = Verdict(entry["verdict"])
    return Finding(**values)


def _target(entry: dict[str, Any]) -> Target:
    values = _fields_of(Target, entry)
    values["bind"] = tuple(entry.get("bind", ()))
    values["reading"] = tuple(entry.get("reading", ()))
    return Target(**values)


def from_data(data: dict[str, Any]) -> Result:
    """The result of a check, from the data of its report."""
    values = _fields_of(Result, data)
    values["checks"] = tuple(_finding(entry) for entry in data["checks"])
    values["candidate"] = _target(data["candidate"])
    values["notes"] = tuple(data.get("notes", ()))
    values["scope"] = {name: data[name] for name in QUALIFIERS if name in data}
    return Result(**values)


def read(path: str) -> tuple[Result, Path]:
    """A stored check, and the folder in which it ran. Raises UsageError for any other file."""
    data = _parsed(path)
    _require_a_check(data, path)
    return from_data(data), Path(path).resolve().parent / data.get("directory", ".")


def _parsed(path: str) -> Any:
    try:
        with open(path, "rb") as file:
            content = file.read(arguments.MAX_REPORT_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path!r}: {error.strerror}") from None
    if len(content) > arguments.MAX_REPORT_BYTES:
        raise UsageError(f"{path!r} is over {arguments.MAX_REPORT_BYTES >> 20} MiB: not a report")
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path!r} is not valid JSON, perhaps truncated: {error}") from None


def _require_a_check(data: Any, path: str) -> None:
    """Raises UsageError unless the data is a whole report of `randem check`, in a known format."""
    if not isinstance(data, dict) or type(data.get("schema")) is not int or data["schema"] < 1:
        raise UsageError(f"{path!r} is not a randem report: it has no schema number")
    if data["schema"] > SCHEMA:
        raise UsageError(
            f"{path!r} has schema {data['schema']}, which is newer than this randem reads "
            f"({SCHEMA}). Upgrade randem"
        )
    if data.get("kind") == "identify":
        raise UsageError(
            f"{path!r} is of `randem identify`; replay takes a report of `randem check`"
        )
    if data.get("kind") in order_data.KINDS:
        raise UsageError(f"{path!r} holds an order; replay takes a report of `randem check`")

    import jsonschema

    schema = json.loads(Path(__file__).with_name("schema.json").read_text())
    try:
        jsonschema.validate(data, schema)
    except jsonschema.ValidationError as error:
        where = f"{error.json_path}: {error.message:.200}"
        raise UsageError(f"{path!r} is damaged or incomplete, at {where}") from None
