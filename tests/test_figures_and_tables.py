"""`--figure` and `--table`: what goes into a paper as it is."""

import csv
import io
import re
import string
import subprocess
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import randem
from examples.equations import gbm
from randem.api import fitting
from randem.arguments import UsageError
from randem.cli import commands
from randem.convergence.measurement import Measurements
from randem.report import files, latex
from randem.solver import standard_with_diffusion as euler

STEPS = np.array([16, 32, 64, 128])
SMALL = {"steps": [4, 8], "paths": 16}
GREEK = "".join(map(chr, [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)]))
NAMES = [
    "[first] θ-method",
    "*Itô, Przybyłowicz & Gyöngy",
    r"_$\notacommand$ 50% #1 {",
    "=1+1",
    " @SUM(A1);=2",
    "L² ≤ 5 µs, 误差",
    "two\nlines \\end{tabular}",
    string.punctuation,
    GREEK,
    "".join(map(chr, range(0xA0, 0x180))),
]


@pytest.fixture(scope="module")
def oddly_named():
    columns = {name: randem.fit(STEPS, k / STEPS) for k, name in enumerate(NAMES, 1)}
    return Measurements("a title\n\\notacommand θ", columns, ("a note\r\\notacommand",))


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def typeset(pdflatex, table):
    """The log of a document with no package, whose columns are 8.6 cm wide."""
    body = rf"\hsize=8.6cm \noindent\input{{{table.name}}}\par"
    document = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (table.parent / "paper.tex").write_text(document)
    job = [pdflatex, "-no-shell-escape", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    done = subprocess.run(job, cwd=table.parent, capture_output=True)
    log = (table.parent / "paper.log").read_text(errors="replace")
    assert done.returncode == 0, log
    return log


def test_any_name_compiles_with_plain_latex(oddly_named, tmp_path, need):
    files.write(oddly_named, {"table": tmp_path / "t.tex"})
    assert "Missing character" not in typeset(need("pdflatex"), tmp_path / "t.tex")
    (tmp_path / "t.tex").write_text(NAMES[2])
    with pytest.raises(AssertionError):
        typeset(need("pdflatex"), tmp_path / "t.tex")


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("[a] *b", "{[}a] {*}b"),
        ("Δt, λ", r"$\mathrm{\Delta}$t, $\lambda$"),
        ("Gyo\u0308ngy", r"Gy\"{o}ngy"),
        ("a--b", "a-{}-b"),
        ("误", r"\textless{}U+8BEF\textgreater{}"),
    ],
)
def test_text_is_spelled_for_latex(text, written):
    assert latex.escaped(text) == written


def test_no_name_is_a_formula_in_a_spreadsheet(oddly_named, tmp_path):
    files.write(oddly_named, {"table": tmp_path / "t.csv"})
    names = [row["method"] for row in rows_of(tmp_path / "t.csv")[:: len(STEPS)]]
    assert names[:6] == [*NAMES[:3], "'=1+1", "' @SUM(A1);=2", NAMES[5]]


# A glyph that is missing gives a UserWarning. Old versions of Matplotlib also warn of deprecations.
@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
def test_names_are_drawn_as_text_whatever_the_users_settings(oddly_named, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        files.write(oddly_named, {"figure": tmp_path / "f.svg"})
    texts = re.findall("<!-- (.*) -->", (tmp_path / "f.svg").read_text(encoding="utf-8"))
    assert f"{NAMES[2]}: order\xa01.00" in texts
    assert "$n^{-1}$" in texts


def test_a_comparison_fits_a_column(tmp_path, need):
    def broken(drift, diffusion, x0, times, dW):
        raise ValueError

    outputs = {"figure": tmp_path / "f.PDF", "table": tmp_path / "t.tex"}
    randem.compare([euler, broken], gbm, **SMALL, **outputs)
    assert "Overfull" not in typeset(need("pdflatex"), outputs["table"])
    assert "no order could be measured" in outputs["table"].read_text()
    figure = outputs["figure"].read_bytes()
    assert b"/FontFile2" in figure  # an embedded TrueType font
    assert b"/Type3" not in figure
    assert b"/MediaBox [ 0 0 244.8 " in figure  # 3.4 inches


def test_the_table_holds_the_measured_numbers(tmp_path):
    outputs = {"figure": tmp_path / "f.png", "table": tmp_path / "t.csv"}
    found = randem.measure_order(equation=gbm, **SMALL, **outputs)
    rows = rows_of(outputs["table"])
    assert [row["n"] for row in rows] == ["4", "8"]
    assert [float(row["error"]) for row in rows] == found.fit.errors.tolist()
    assert float(rows[0]["order_low"]) == found.low
    assert imread(outputs["figure"]).shape[1] == 2040  # 3.4 inches at 600 dots each


@pytest.mark.parametrize("suffix", [".tex", ".csv"])
@pytest.mark.parametrize("steps", [STEPS, 1 / STEPS, 0.3 / STEPS], ids=["n", "dyadic h", "h"])
def test_fit_reads_its_own_table(steps, suffix, tmp_path):
    errors, table = 0.7 * STEPS**-0.75, tmp_path / f"t{suffix}"
    written = randem.fit(steps, errors, errors / 50, table=table)
    read = fitting.fit_table(str(table))
    assert read.of_sizes == (steps[0] < 1)
    for column in ("steps", "errors"):  # to three digits
        assert getattr(read.fit, column) == pytest.approx(getattr(written.fit, column), rel=5e-3)


def test_a_doubtful_order_is_marked_and_zeros_are_survived(tmp_path):
    outputs = {"figure": tmp_path / "f.svg", "table": tmp_path / "t.tex"}
    randem.fit(STEPS, [1, 0.9, 0.2, 0.01], **outputs)
    assert all("(inconclusive)" in path.read_text(encoding="utf-8") for path in outputs.values())
    randem.fit(STEPS, [0, 0, 0, 0], **outputs)
    assert "No error above zero" in outputs["figure"].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("order absent.py:solve --alpha 1 --beta 1 --figure f.jpg", ".pdf, .svg or .png"),
        ("compare absent.py:solve --alpha 1 --beta 1 --table t", ".tex or .csv"),
        ("order absent.py:solve --alpha 1 --beta 1 --figure absent/f.pdf", "cannot write"),
        ("fit errors.csv --table ./errors.csv", "also reads or writes"),
    ],
)
def test_an_unfit_file_is_refused_before_the_work(words, says, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "errors.csv").write_text(errors := "n,error\n2,0.5\n4,0.25\n8,0.125\n")
    result = CliRunner().invoke(commands.program, words.split())
    assert (result.exit_code, says in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == [errors]


def test_a_doubtful_exact_solution_marks_a_comparison(tmp_path):
    misstated = replace(gbm, calculus="stratonovich")
    randem.compare([euler], misstated, **SMALL, table=tmp_path / "t.tex")
    assert "(inconclusive)" in (tmp_path / "t.tex").read_text()


def test_a_wrong_suffix_is_refused_in_python():
    with pytest.raises(UsageError, match=r"table='t\.xlsx' must end in"):
        randem.fit(STEPS, 1 / STEPS, table="t.xlsx")
