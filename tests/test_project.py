"""The project as a whole: its layers, its docs and its installation."""

import ast
import doctest
import re
import shutil
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from inspect import getdoc, isclass, ismodule, signature
from pathlib import Path

import hypothesis
import numpy as np
import pytest

import randem
from randem.claims import catalogue
from randem.cli import commands

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def layers():
    """From the table that contributors read."""
    table = (ROOT / "docs/contributing.md").read_text().partition("| in `randem/` |")[2]
    table = table.partition("\n\n")[0]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    return {name: rank for rank, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}


def imported(source):
    """The parts of randem that it imports, also inside a function."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "randem" and parts[1:]:
                    yield parts[1]


def import_graph():
    """For each file or folder of the package, the others that it imports."""
    graph = defaultdict(set)
    for path in ROOT.glob("randem/**/*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        if not part.startswith("__"):
            graph[part] |= set(imported(path.read_text())) - {part}
    return graph


def test_no_two_parts_import_each_other():
    graph = import_graph()
    TopologicalSorter(graph).prepare()
    graph["stats"] |= set(imported("def late():\n    from randem.draws import moments"))
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_imports_point_up_the_table():
    graph, rank = import_graph(), layers()
    assert rank.keys() == graph.keys()
    assert [(a, b) for a in graph for b in graph[a] if rank[b] > rank[a]] == []
    assert graph["stats"] <= {"arrays", "threads"}  # it knows nothing of SDEs


def public():
    for name in randem.__all__:
        found = getattr(randem, name)
        yield from (getattr(found, key) for key in found.__all__) if ismodule(found) else [found]


@pytest.mark.slow
@pytest.mark.parametrize("function", list(public()), ids=lambda function: function.__name__)
def test_a_public_function_documents_itself_with_an_example_that_runs(function, need):
    if function is randem.adapters.torchsde:
        need(module="torchsde")
    text, _, example = getdoc(function).partition(">>>")
    assert [p for p in signature(function).parameters if not re.search(rf"\b{p}\b", text)] == []
    assert isclass(function) or re.search("Returns|Raises", text)
    names = {"np": np, "hypothesis": hypothesis, "randem": randem, function.__name__: function}
    test = doctest.DocTestParser().get_doctest(f">>>{example}", names, function.__name__, None, 0)
    failures, tried = doctest.DocTestRunner().run(test)
    assert example and tried and not failures


def test_every_check_and_option_is_in_the_docs():
    checks, reference = ((ROOT / f"docs/{page}.md").read_text() for page in ("checks", "reference"))
    assert [id for id in catalogue() | catalogue(equation=True) if f"`{id}`" not in checks] == []
    flags = {p.opts[0] for command in commands.program.commands.values() for p in command.params}
    assert {flag for flag in flags if flag[0] == "-"} == set(
        re.findall(r"--[a-z][\w-]*", reference)
    )


def test_the_actions_sample_needs_nothing_that_a_fork_lacks():
    assert not re.search(r"\b(vars|secrets)\.\w", (ROOT / "docs/ci.md").read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```sh\n" in p.read_text()], ids=lambda p: p.name
)
def test_examples_run(page, project, need):
    shutil.copytree(ROOT / "examples", project.folder / "examples")
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            project.write(block.split()[1], block)
            continue
        for program in {"cc", "Rscript"} & set(re.findall(r"\w+", block)):
            need(program)
        if "quantlib" in block:
            need(module="QuantLib")
        for line in block.splitlines():
            project.run("sh", "-c", line, code=int(line.partition("# exits with ")[2] or 0))


@pytest.mark.slow
def test_the_wheel_holds_the_package_alone_and_works_without_a_cache(project, need):
    need(module="build")
    project.run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", ROOT)
    shutil.unpack_archive(next(project.folder.glob("dist/*.whl")), project.folder / "site", "zip")
    assert [p.name for p in project.folder.glob("site/*") if "dist-info" not in p.name] == [
        "randem"
    ]
    # Files stand where the kernel would be kept, which stops even root.
    project.write("site/randem/drifts/__pycache__", "")
    env = {"PYTHONPATH": str(project.folder / "site"), "NUMBA_CACHE_DIR": ""}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(project.folder / "good.py"))
    assert env["PYTHONPATH"] in project.run(
        sys.executable, "-c", "import randem; print(randem.__file__)", env=env
    )
    project.randem("check", "good.py:solve", "--profile", "quick", "--html", "r.html", env=env)
    assert "PASS" in project.read("r.html")
    assert not list(project.folder.rglob("*.nbc"))
