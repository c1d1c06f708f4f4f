"""The project as a whole: its layers, its docs and its installation."""

import ast
import doctest
import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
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


def modules():
    """The source of each module of the package, by its dotted name."""
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): (
            path.read_text()
        )
        for path in ROOT.glob("randem/**/*.py")
    }


def imported(source, known):
    """The modules among `known` that it imports, also inside a function."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in known)
        if isinstance(node, ast.ImportFrom) and node.module in known:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in known else node.module


def file_graph(sources):
    return {name: set(imported(source, sources)) - {name} for name, source in sources.items()}


def part_of(module):
    """The file or folder, directly in the package, that holds it."""
    return module.partition(".")[2].partition(".")[0]


def import_graph():
    """For each such part, the others that it imports."""
    graph = defaultdict(set)
    for module, others in file_graph(modules()).items():
        if part_of(module) not in ("", "__main__"):
            graph[part_of(module)] |= set(map(part_of, others)) - {"", part_of(module)}
    return graph


def test_no_import_goes_in_a_cycle_between_folders_or_files():
    TopologicalSorter(import_graph()).prepare()
    sources = modules()
    TopologicalSorter(file_graph(sources)).prepare()
    sources["randem.stats.evidence"] += "def late():\n    from randem.stats import deviation"
    with pytest.raises(CycleError):
        TopologicalSorter(file_graph(sources)).prepare()


def test_no_folder_holds_over_a_seventh_of_the_package():
    lines = Counter()
    for module, source in modules().items():
        lines[part_of(module)] += source.count("\n")
    assert [part for part in lines if lines[part] > lines.total() / 7] == []


def test_no_tracked_file_has_the_markers_of_a_merge_conflict(need):
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("This is no checkout.")
    command = ["git", "grep", "-InE", "^(<{7}|>{7})( |$)"]
    search = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert search.stdout + search.stderr == ""


def test_no_two_classes_have_one_name():
    nodes = (node for source in modules().values() for node in ast.walk(ast.parse(source)))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name in names if names[name] > 1] == []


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


def anchors(page):
    """Of its headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!http)([^) ]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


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
