"""JUnit XML: one test case for each check. An unsettled check is an error, never a pass."""

from xml.etree import ElementTree

from randem.report import commands, text
from randem.report.escaping import one_line, printable
from randem.runner import Result

# The element of a test case, by the finding's status. A pass has only its output.
_ELEMENTS = {
    "fail": "failure",
    "unexpected pass": "failure",
    "inconclusive": "error",
    "skipped": "skipped",
    "waiting": "skipped",
    "expected failure": "skipped",
}


def _suite_name(result: Result) -> str:
    """The candidate and its claim.

    A CI server follows a test by this name, so it is alike for all seeds and in all releases.
    """
    name = f"{result.candidate.name}: claim {result.claim}"
    for option, setting in result.scope.items():
        for value in sorted(map(str, commands.values_of(setting))):
            name += f", {option.replace('_', ' ')} {value}"
    return one_line(name)


def render(result: Result) -> str:
    name = _suite_name(result)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name, tests=str(len(result.checks)))
    for finding in result.checks:
        status = text.status(finding)
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=finding.id)
        body = ElementTree.SubElement(case, _ELEMENTS.get(status, "system-out"))
        body.text = text.in_full(result, finding)
        if status in _ELEMENTS:
            body.attrib.update(type=status, message=body.text.partition("\n")[0])
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    summary = [
        text.settings(result),
        *text.reading(result.candidate),
        *map(printable, result.notes),
    ]
    ElementTree.SubElement(suite, "system-out").text = "\n".join(summary)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
