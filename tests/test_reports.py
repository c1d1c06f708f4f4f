"""Every format says the same, keeps users' text as text, and is written whole."""

import json
import os
from dataclasses import replace
from html.parser import HTMLParser
from importlib.resources import files as package_files
from xml.etree import ElementTree

import jsonschema
import pytest

import randem
from examples import faulty_solver
from randem.api import fitting
from randem.report import files, html, junit, markdown, stored, text
from randem.runner.finding import Finding, Result, Target, Verdict
from tests.zoo.paper.parts import scheme

SCHEMA = json.loads(package_files("randem.report").joinpath("schema.json").read_text())
HOSTILE = "<script>x</script> ]]> & [a](b) `|` *é雪* {{ 7 * 7 }} \x00\x1b[31m\u202e\ud800\n# head"
FINDINGS = (
    Finding(Verdict.FAIL, HOSTILE, "tau.law"),
    Finding(Verdict.FAIL, "known", "order.time", expected_failure=HOSTILE),
    Finding(Verdict.INCONCLUSIVE, "unsettled", "order.space"),
    Finding(Verdict.SKIPPED, "ruled out", "noise.law"),
    Finding(Verdict.PASS, "fine", "step.replay", p_value=float("nan")),
)
RESULT = Result("euler", "quick", 0, 1e-6, Target(HOSTILE, HOSTILE), FINDINGS, (HOSTILE,))


@pytest.mark.parametrize("render", [text.check, html.render, junit.render, markdown.render])
def test_no_format_holds_a_control_character(render):
    page = render(RESULT)
    assert "é雪" in page and "7 * 7" in page.replace("\\*", "*")
    assert page.replace("\n", "").isprintable()


def test_html_keeps_markup_as_text():
    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), words.append
    parser.feed(html.render(RESULT))
    assert "script" not in tags
    assert "<script>x</script>" in "".join(words)


def test_markdown_keeps_markup_as_text():
    page = markdown.render(RESULT)
    assert not any(markup in page for markup in ("<script>", "[a](b)", "`|`", "\n# head"))


def test_junit_is_valid_and_never_passes_what_is_unsettled():
    suite = ElementTree.fromstring(junit.render(RESULT).encode())[0]
    outcomes = [case[0].tag for case in suite.iter("testcase")]
    assert outcomes == ["failure", "skipped", "error", "skipped", "system-out"]
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["5", "1", "1"]
    assert "<script>x</script> ]]> &" in suite.find("testcase/failure").text


def test_junit_cases_differ_between_claims_and_not_between_runs():
    def cases(**changes):
        root = ElementTree.fromstring(junit.render(replace(RESULT, **changes)).encode())
        return [(case.get("classname"), case.get("name")) for case in root.iter("testcase")]

    scopes = [{}, {"strong_order": 1}, {"weak_order": 1}, {"strong_order": 1, "noise": "scalar"}]
    scopes += [{"assume": ["a"]}, {"assume": ["a", HOSTILE]}]
    every = [case for c in ("euler", "rate") for s in scopes for case in cases(claim=c, scope=s)]
    assert len(set(every)) == len(every)
    assert [name for _, name in cases()] == [finding.id for finding in FINDINGS]
    assert cases(seed=5, profile="thorough") == cases()
    assert cases(scope={"assume": ["a", "b"]}) == cases(scope={"assume": ("b", "a")})


def test_json_keeps_text_whole_and_holds_no_nan(tmp_path):
    files.write(RESULT, {"json": tmp_path / "r.json"})
    assert "NaN" not in (tmp_path / "r.json").read_text()
    checks = (*FINDINGS[:-1], replace(FINDINGS[-1], p_value=None))
    assert stored.read(str(tmp_path / "r.json"))[0] == replace(RESULT, checks=checks)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        files.write_atomically(tmp_path / "r", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with the JSON and HTML of each kind of report."""
    folder = tmp_path_factory.mktemp("reports")

    def to(name):
        return {kind: folder / f"{name}.{kind}" for kind in ("json", "html")}

    def tamed(drift, x0, times, rng):
        return scheme(
            lambda t, x: drift(t, x / 2),
            x0,
            times,
            rng.normal(size=(len(x0), len(times) - 1, x0.shape[1])),
            rng,
        )

    (folder / "t.csv").write_text("n,error\n4,0.5\n16,0.25\n64,0\n")
    randem.check(faulty_solver.solve, profile="quick", **to("tau"))
    randem.check(tamed, profile="quick", only=["step.replay", "noise.law"], **to("step"))
    randem.measure_order(None, 0.25, 1, paths=64, accuracy=1e-4, **to("order"))
    fitting.fit_table(str(folder / "t.csv"), **to("fit"))
    files.write(RESULT, to("hostile"))
    return folder


@pytest.mark.parametrize("name", ["tau", "step", "order", "fit"])
def test_json_follows_the_published_schema(written, name):
    data = json.loads((written / f"{name}.json").read_text())
    jsonschema.validate(data, SCHEMA)
    assert data["versions"]["randem"] == randem.__version__
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**data, "checks": [{}], "order": {}}, SCHEMA)


def test_html_shows_the_cause_first_and_then_the_plots(written):
    page = (written / "tau.html").read_text()
    heads = ["Root cause", "Strong error", "Recovered tau", "could not see", "waiting for"]
    assert sorted(heads, key=page.index) == heads
    assert "counterexample" in (written / "step.html").read_text()


@pytest.mark.slow
def test_a_browser_needs_no_network_and_no_sideways_scrolling(written, root, need):
    need(module="playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"))
        page, heard = browser.new_page(viewport={"width": 360, "height": 740}, offline=True), []
        page.on("console", lambda message: heard.append(message.text))
        page.on("pageerror", heard.append)
        page.on("request", lambda request: heard.append(request.url))
        for path in [
            *written.glob("*.html"),
            root / "reports/paper.html",
            root / "reports/failing.html",
        ]:
            heard.clear()
            page.goto(path.as_uri())
            assert heard == [path.as_uri()]
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path.name
