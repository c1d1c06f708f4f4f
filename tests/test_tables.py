"""Tables are read as people save them, or refused with the place and the fix."""

import numpy as np
import pytest

from randem.arguments import MAX_TABLE_BYTES, MAX_TABLE_ROWS, UsageError
from randem.tables.reading import read_table

STEPS, ERRORS, SES = [16, 64, 1024], [0.5, 0.25, 0.04], [0.03, 0.02, 0.001]
CSV = "n,error\n16,0.5\n64,0.25\n1024,0.04\n"
BODY = CSV.removeprefix("n,error\n")


def rows(template):
    """The three rows, with {i} counting from 0 and {k} from 1."""
    return "".join(
        template.format(i=i, k=i + 1, n=n, h=1 / n, e=e, s=s) + "\n"
        for i, (n, e, s) in enumerate(zip(STEPS, ERRORS, SES, strict=True))
    )


@pytest.fixture
def read(tmp_path):
    def read(content, column=None):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, column)

    return read


def assert_read(table, standard_errors=None):
    [method] = table.methods
    assert method.steps.dtype == float
    assert method.steps.tolist() == pytest.approx(STEPS)
    assert method.errors.tolist() == pytest.approx(ERRORS)
    if standard_errors is None:
        assert method.standard_errors is None
    else:
        assert method.standard_errors.tolist() == standard_errors


FORMS = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "cr": CSV.replace("\n", "\r"),
    "crlf": CSV.replace("\n", "\r\n"),
    "no header": BODY,
    "no header, sizes": rows("{h} {e}"),
    "no header, title": "Euler on a rough drift\n# seed 3\n" + BODY,
    "markdown": "| n | **error** |\n|--:|:--|\n" + rows("| {n} | {e} |"),
    "pandas csv": ",n,error\n" + rows("{i},{n},{e}"),
    "pandas string": "   num steps  strong error\n" + rows("{i}   {n}   {e}"),
    "pandas string, one space": "   n strong error\n" + rows("{i}   {n}   {e}"),
    "pandas string, filtered": "      n max error\n1    16 0.5\n2    64 0.25\n5  1024 0.04\n",
    "write.csv": '"","n","error"\n' + rows('"{k}",{n},{e}'),
    "write.table": '"n" "L2 error"\n' + rows('"{k}" {n} {e}'),
    "semicolons": "sep=;\nn;error\n16;0,5\n64;0,25\n1.024;0,04\n",
    "spaces and decimal commas": "n error\n16 0,5\n64 0,25\n1024 0,04\n",
    "thousands": CSV.replace("1024", '"1,024"'),
    "title": "Strong error against n, run 3 of 12\n\n# seed 1\n" + CSV,
    "spaced title": "Run 3 of 12\n" + CSV.replace(",", " "),
    "title with numbers": "Paths,1000,2026\n" + CSV,
    "units": "Δt [s],RMSE (m)\n" + rows("{h},{e}"),
    "row of units": "h,error\n[s],[m]\n" + rows("{h},{e}"),
    "bare units": "n,error\n-,m\n" + BODY,
    "full-width digits": CSV.replace("0.5", "\uff10\uff0e\uff15"),
    "numbers in labels": "run\tn\terror\n" + rows("seed 1\t{n}\t{e}"),
    "padding": ",,,\n,N , ERROR,,\n,,,\n" + rows(',"{n}", {e} ,,'),
    "any order": "error,n\n0.25,64\n0.04,1024\n0.5,16\n",
    "extras": "method,n,h,error,cpu time\n" + rows("euler,{n},{h},{e},2"),
    "first order blank": "n error order\n16 0.5\n64 0.25 0.5\n1024 0.04 0.66\n",
    "remarks": "n error\n16 0.5 # coarse\n# 32 0.4\n64 0.25\n1024 0.04\n",
    "a method's name": "dt,euler\n" + rows("{h},{e}"),
    "empty standard errors": "n,error,se\n" + rows("{n},{e},"),
    "standard errors left off": "n,error,se\n" + BODY,
    "standard errors of NaN": "n error se\n" + rows("{n} {e} NaN"),
    "pandas named index": "      max error\nn              \n" + rows("{n}    {e}"),
    "pandas series": "num steps\n" + rows("{n}    {e}"),
    "pandas named columns": "method  euler\ndt           \n" + rows("{h}  {e}"),
    "markdown mathematics": "| $h$ | error |\n|-|-|\n|$2^{-4}$|0.5|\n|$2^{-6}$|0.25|\n"
    "|$2^{-10}$|$4\\times10^{-2}$|\n",
    "latex rows alone": "$N$ & $L^2$ error \\\\ \\hline\n" + rows("{n} & ${e} \\pm {s}$ \\\\"),
    "latex on its side": r"\begin{tabular}{l|ccc} $\Delta t$ & $\frac{1}{16}$ & $1/64$ & $2^{-10}$"
    r"\\ \hline Error & 0.5 & 0.25 & \num{4e-2} \\ Rate & -- & 0.5 & 0.66 \end{tabular}",
    "no first slope": "steps  error  local slope\n16  0.5\n64  0.25  0.5\n1024  0.04  0.66\n",
    "spellings": "h,error\n1/16,5.0D-1\n2^-6,2.5e\u22121\n2⁻¹⁰,4\xd710^-2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert_read(read(FORMS[form]))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(read, encoding):
    assert_read(read(("Étude à pas fixé\n" + CSV).encode(encoding)))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("θ", "utf-8"), ("θ", "utf-16"), ("θ", "utf-16-be"), ("é", "cp1252"), ("Größe", "cp1252")],
)
def test_a_methods_name_keeps_its_few_letters(read, name, encoding):
    assert read(f"n,{name}\n{BODY}".encode(encoding)).methods[0].name == name


def test_the_end_mark_of_dos_is_no_sign_of_a_binary_file(read):
    assert_read(read(CSV + "\x1a"))


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "header",
    [
        "n,error,se",
        "N,Err,SEM",
        "n_steps,rmse,stderr",
        "num steps,strong error,std error",
        "steps,error,standard error",
        "number of steps,L2 error (m),Std. Err. (m)",
        "n,euler_error,error_se",
    ],
)
def test_names(read, header, delimiter):
    text = header + "\n" + rows("{n},{e},{s}")
    assert_read(read(text.replace(",", delimiter)), SES)


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
@pytest.mark.parametrize("header", ["", "n error se", "n, error, se", "Euler\nn error std error"])
def test_savetxt(tmp_path, header, delimiter):
    path = tmp_path / "table.txt"
    np.savetxt(path, np.transpose([STEPS, ERRORS, SES]), header=header, delimiter=delimiter)
    assert_read(read_table(path), SES)


def test_consecutive_counts_are_not_an_index(read):
    assert read("n error se\n" + rows("{k} {e} {s}")).methods[0].steps.tolist() == [1, 2, 3]


def test_a_comma_between_two_numbers_is_no_decimal_mark(read):
    assert_read(read("n,strong error\n16,5e-1\n64,25e-2\n1024,4e-2\n"))


def test_zero_errors_are_kept(read):
    assert read(CSV.replace("0.04", "0")).methods[0].errors[-1] == 0


def test_notes_account_for_every_column(read):
    assert read("dt,err,rate\n" + rows("{h},{e},1")).notes == (
        "Read column 'dt' as step sizes.",
        "Read column 'err' as errors.",
        "Ignored column 'rate'.",
        "The steps are 1/h.",
    )


PAPER = r"""\begin{table}[t] \caption{Errors at $T = 1$, 50\% noise} % 1 & 2 \\
\begin{tabular}{@{}l*{4}{c}@{}}
  \toprule
  & \multicolumn{2}{c}{Euler} & \multicolumn{2}{c}{\textbf{Milstein}} \\
  \cmidrule(lr){2-3} \cmidrule(lr){4-5}
  $\Delta t$ & error & order & error & order \\ \midrule
  $2^{-4}$ & $5.0\times10^{-1}$ & -- & 3.0E-02 & -- \\[2pt]
  $2^{-6}$ & $2.5 \cdot 10^{-1}$ & 0.50 & $\mathbf{0.02}$ & 0.29 \\
  $2^{-10}$ & $4\,\times\,10^{-2}$
    & 0.66 & $10^{-3}$ & 1.08 \\
  \bottomrule
\end{tabular}
\end{table}
"""
METHODS = {
    "csv": "dt,euler,milstein,cpu time,paths\n" + rows("{h},{e},{s},0.5,100"),
    "named errors": "n,euler_error,milstein_error,other\n" + rows("{n},{e},{s},0.5"),
    "units and a parameter": "dt,euler,milstein,sigma\ns,-,-,-\n" + rows("{h},{e},{s},0.5"),
    "savetxt": "# dt euler milstein\n" + rows("{h} {e} {s}"),
    "pandas": "        euler  milstein\ndt                     \n" + rows("{h}  {e}  {s}"),
    "latex": PAPER,
}


@pytest.mark.parametrize("form", METHODS)
def test_each_method_is_read_and_one_can_be_picked(read, form):
    euler, milstein = read(METHODS[form]).methods
    assert milstein.name.lower().startswith("milstein")
    assert [*euler.errors, *milstein.errors] == pytest.approx(ERRORS + SES)
    assert_read(read(METHODS[form], "Euler"))
    with pytest.raises(UsageError, match=r"no column of errors named 'srk'.*ilstein"):
        read(METHODS[form], "srk")


@pytest.mark.parametrize("header", ["n,a,b,b_se,a_se", "n,a,b,se (b),se (a)"])
def test_standard_errors_go_with_their_method(read, header):
    assert_read(read(header + "\n" + rows("{n},{e},{h},0.2,{s}"), "a"), SES)


def test_a_method_may_lack_some_rows(read):
    table = read("n,a,b\n4,0.9,\n8,0.7,NaN\n" + rows("{n},{s},{e}"), "b")
    assert_read(table)
    assert "leaves out line 2, 3" in table.notes[-1]


REFUSALS = [
    ("n,error,se,sem\n" + rows("{n},{e},{s},{s}"), "'se' and column 'sem' both hold standard"),
    ("n,cpu time,mse\n" + rows("{n},{e},{e}"), "names no errors"),
    ("n,a,b\n" + rows("{n},{e},{e}").replace("0.25\n", "x\n"), "line 3, column 'b'"),
    ("n,error,se\n" + rows("{n},{e},{s}").replace("0.02", ""), "line 3.* is missing"),
    (PAPER.replace("2.5", "?"), "line 8, column 'Euler error'"),
    (PAPER * 2, "2 LaTeX tables"),
    ("n,mse\n" + BODY, "names no errors"),
    ("n,error (log2)\n" + BODY, "names no errors"),
    ("n,mean squared error\n" + BODY, "names no errors"),
    ("level,error\n" + BODY, "names no steps"),
    ("x,y\n" + BODY, "names no steps"),
    ("n,error,se (%)\n" + rows("{n},{e},{s}"), "differ in scale"),
    ("n,h,error\n" + rows("{n},{s},{e}"), "column 'h'.* disagrees with column 'n'"),
    ("n,error\n" + rows("{h},{e}"), "line 2, column 'n'.* not a whole number"),
    ("h,error\n0,1\n0.5,2\n0.25,3\n", "line 2, column 'h': '0' is no step size"),
    (CSV.replace("1024", "1.024"), "line 4.* could be 1024 or 1.024"),
    ("n;error\n16;0,5\n64;0,25\n1,024;0,04\n", "line 4.* could be 1024 or 1.024"),
    (CSV.replace("0.5", '"1,024"'), "line 2.* could be 1024 or 1.024"),
    (CSV.replace("1024", "1,024"), "line 4.* has 3 cell"),
    (CSV.replace("1024", "16"), "lines 2 and 4 have the same steps"),
    (CSV.replace("0.25", "NaN"), "line 3, column 'error': 'NaN' is not finite"),
    (CSV.replace("0.25", "1/0"), "line 3.* not finite"),
    (CSV.replace("0.25", "-0.25"), "line 3.* is negative"),
    (CSV.replace("0.25", ""), "line 3.* is missing"),
    (CSV.replace("0.5", "x" * 99), r"line 2.*'x{40}\.\.\.' is not a number"),
    (CSV.replace("64", "#N/A"), "line 3.* not a number"),
    ("method,n,error\n" + rows("a,{n},{e}") + "Total,1104,0.79\n", "line 5 is a total"),
    (CSV + "done\n", "line 5: 'done' has 1 cell"),
    ("8,failed\n" + BODY, "line 1, column 2: 'failed' is not a number"),
    ("failed,0.7\n" + BODY, "line 1, column 1: 'failed' is not a number"),
    ("n error\n" + rows("{n} {e} {s}"), "header on line 1 has 2"),
    (rows("{n},{e},{s},1"), "4 column.* no header"),
    (rows("{k} {n} {e}"), "column 2 could hold steps"),
    (rows("{n} {h} {e}"), "column 2 could hold steps"),
    (BODY.replace(".", ","), "part of a number"),
    (BODY.replace("16", "1.5"), "neither whole counts nor sizes"),
    ("n,error\n16,0.5\n64,0.25\n", "2 row.* at least 3"),
    ("n,error\n", "0 row"),
    ("\n\n", "is empty"),
    (b"PK\x03\x04", "xlsx.* as CSV"),
    (b"\x93NUMPY\x01\x00v\x00", "binary"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_refusals(read, content, message):
    with pytest.raises(UsageError, match=rf"table\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "n,error\n" + rows("{n},"),
        "n,error\n" + rows("{n}"),
        "n error\n" + rows("{n}"),
        "n,euler\n" + rows("{n},"),
        "n,euler\n" + rows("{n},NA"),
        "n,error,se\n" + rows("{n},,{s}"),
        "h;error\n0,5;\n0,25;\n0,125;\n",
        "| n | error |\n|-|-|\n" + rows("| {n} | |"),
        "n,error\n" + "".join(f"{n},\n" for n in range(1, 99)),
        rows("{n},"),
    ],
)
def test_an_empty_column_of_errors_is_named_as_the_cause(read, content):
    with pytest.raises(UsageError, match="holds no errors"):
        read(content)


@pytest.mark.parametrize(("name", "message"), [("", "a directory"), ("absent", "Check the path")])
def test_paths_without_a_table(tmp_path, name, message):
    with pytest.raises(UsageError, match=message):
        read_table(tmp_path / name)


def test_limits(read):
    full = "n,error\n" + "".join(f"{n + 1},0.5\n" for n in range(MAX_TABLE_ROWS))
    assert len(read(full).methods[0].steps) == MAX_TABLE_ROWS
    for content, message in [
        (full + "99999,0.5\n", "over 10,000 rows"),
        (full * 20, "over 10,000 rows"),
        ("1" * MAX_TABLE_BYTES, "line 1 has over"),
        ("1" * (MAX_TABLE_BYTES + 1), "bytes"),
    ]:
        with pytest.raises(UsageError, match=message):
            read(content)
