"""Markdown for a CI job summary."""

import html
import re

from randem.report import text
from randem.report.escaping import one_line, printable
from randem.runner import Result

# Inline markup, whatever starts a bare link, and whatever starts a block at a line's head.
_MARKUP = re.compile(r"[\\`*_\[\]|~$@]|:(?=//)|(?<=www)\.|^[#+=-]", re.IGNORECASE)


def plain(words: str) -> str:
    """Markdown that shows these words as they are. It is one line, and so fits a table's cell."""
    lines = []
    for line in printable(words).split("\n"):
        without_tags = html.escape(line.strip(), quote=False)
        lines.append(_MARKUP.sub(r"\\\g<0>", without_tags))
    return "<br>".join(lines)


def render(result: Result) -> str:
    name = plain(one_line(result.candidate.name))
    lines = [f"## randem: {plain(text.headline(result))}", ""]
    lines.append(f"Solver {name}: {plain(text.settings(result))}.")
    for line in [*text.understood(result), *text.reading(result.candidate)]:
        lines.append(f"<br>{plain(line)}")
    lines.append("")

    for finding in text.to_explain(result):
        lines += [f"### {finding.id}", "", plain(text.in_full(result, finding)), ""]

    lines += ["| check | verdict | finding |", "| --- | --- | --- |"]
    for finding in result.checks:
        if finding.verdict != "skipped":
            lines.append(f"| {finding.id} | {text.status(finding)} | {plain(text.row(finding))} |")
    lines.append("")

    reach = [f"This run could see {fault}." for fault in text.reach(result)]
    for remark in [*text.unjudged(result), *reach, *result.notes]:
        lines.append(f"- {plain(remark)}")
    return "\n".join(lines) + "\n"
