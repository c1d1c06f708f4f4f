"""No edit of a script changes its paths, and the report names each edit."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from randem.code import kinds
from randem.code.base import SoughtNames
from randem.opening import targets

# The draws count for nothing, so that randem's run can be compared with Python's.
TOP = "import numpy as np\nZ = np.ones(4) + 0 * np.random.randn(4)\n"
SUM = "X = np.cumsum(Z)\n"
SWEEP = "for c in [2.0, 3.0, 1.0]:\n"
TABLE = "X = np.cumsum(np.array([3.0, -5, 1, 4]) * Z)\n"
STEPS = "X = np.zeros(4)\nfor j in range(3):\n    {}\n    X[j + 1] = X[j] + Z[j]\n"
AS_IN_PYTHON = {
    "sweep, alias": f"{SWEEP}    dW = Z\n    dW *= 2\n    X = c * np.cumsum(dW)",
    "sweep, alias, idle last turn": f"{SWEEP}    dW = Z[:]\n    dW *= c\n    X = np.cumsum(dW)",
    "sweep, function": f"def f(a, c):\n    a *= c\n    return np.cumsum(a)\n{SWEEP}    X = f(Z, c)",
    "sweep, library": f"{SWEEP}    np.add(Z, Z, Z)\n    X = c * np.cumsum(Z)",
    "sweep, iterator": f"it = iter([1, 2, 3])\n{SWEEP}    X = c * next(it) * np.cumsum(Z)",
    "sweep, flag": (
        f"warm = False\n{SWEEP}    X = c * np.cumsum(Z)\n"
        "    if warm:\n        X = 2 * X\n    warm = True"
    ),
    "sweep, one arm": (
        f"g = 1\n{SWEEP}    if c > 2:\n        g = 5\n    else:\n        h = 0\n"
        "    X = c * g * np.cumsum(Z)"
    ),
    "print, inner call": STEPS.format("print(Z.__imul__(2))"),
    "print, in a test": STEPS.format("if Z.fill(2): print(j)"),
    "print, caught": STEPS.format("try: print(Z[j + 3])\n    except IndexError: Z[j] = 7"),
    "sort": TABLE + "X = np.sort(X)",
    "sorted": TABLE + "X = sorted(X)",
    "turned, then sorted": TABLE + "X = X.T\nX = np.sort(X)",
    "mask": TABLE + "X = X[X > 0]",
    "backwards": TABLE + "X = X[::-1]",
    "main, a shared name": "c = 2\ndef main():\n    c = 5\n    if c < 0: input()\nmain()\n"
    "X = c * np.cumsum(Z)",
}


@pytest.fixture
def code_of(tmp_path):
    def read(source, **bound):
        file = tmp_path / "script.py"
        file.write_text(TOP + source)
        script = targets.load(str(file), has_equation=True)
        return kinds.code_of(script, SoughtNames(("X",), (), bound))

    return read


@pytest.mark.parametrize("case", AS_IN_PYTHON)
def test_the_paths_are_those_that_python_gives(code_of, case):
    namespace = {}
    exec(TOP + AS_IN_PYTHON[case], namespace)
    np.testing.assert_array_equal(code_of(AS_IN_PYTHON[case]).run({})["X"], namespace["X"])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (f"{SWEEP}    dW = Z.copy()\n    dW *= c\n    X = np.cumsum(dW)", "line 3, only the last"),
        (STEPS.format("print(round(X.mean()))"), "prints, plots or waits, in line 5"),
        (SUM + "X = X[1:]", "X as it is before line 4"),
        ("c = int(input())\nX = c * np.cumsum(Z)", "c as the answer to int(input()) in line 3"),
        ("def main():\n    c = int(input())\n    X = c * np.cumsum(Z)\nmain()", "body of main()"),
    ],
)
def test_the_report_names_each_edit(code_of, source, words):
    assert words in "\n".join(code_of(source).words)


@pytest.mark.parametrize(
    ("line", "statistic"),
    [
        ("X = X.mean(axis=0)", "mean"),
        ("X = np.nanmedian(np.array(X), 0)", "nanmedian"),
        ("X = X[:, 1:].std(0)", "std"),
    ],
)
def test_a_statistic_of_paths_is_not_judged_as_a_path(code_of, line, statistic):
    with pytest.raises(UsageError, match=f"replaces X by its {statistic} in line 5"):
        code_of(TABLE + "X = np.array([X, 3 * X])\n" + line)


def test_a_sleep_stays_if_the_script_reads_the_clock(code_of):
    source = "import time\n" + STEPS.format("time.sleep(0); np.random.seed(int(time.time()))")
    assert "waits" not in "\n".join(code_of(source).words)


@pytest.mark.parametrize(("conversion", "value"), [(int, 3.0), (float, 3)])
def test_an_answer_goes_through_the_conversion_of_the_script(code_of, conversion, value):
    source = f"c = {conversion.__name__}(input())\nX = np.full(4, c)\nX[1:] = np.cumsum(Z[1:])"
    code = code_of(source, c=value)
    assert code.things["X"].dtype == code.run({"c": value})["X"].dtype == conversion


def test_what_follows_from_a_stand_in_is_no_constant_of_the_script(code_of):
    source = "T = int(input())\ndt = T / 4\nX = dt * np.cumsum(Z)"
    assert "dt" not in code_of(source).constants
    assert code_of(source, T=2).constants["dt"] == 0.5


def test_an_answer_that_cannot_be_given_is_refused(code_of):
    with pytest.raises(UsageError, match="only a whole number for c"):
        code_of("c = int(input())\nX = c * np.cumsum(Z)", c=0.5)
    with pytest.raises(UsageError, match="cannot set that answer"):
        code_of("c = int(input())\nY = c * Z\nc = 2\nX = c * np.cumsum(Y)")


@pytest.mark.parametrize("change", ["Y = X[1:]\nY *= 0", "def f(c, a):\n    a[1:] = c\nf(0, X)"])
def test_a_change_in_place_counts_though_the_first_run_is_cut_short(code_of, change):
    code = code_of(f"n = 10**15\nX = np.cumsum(np.random.randn(n))\n{change}")
    assert not code.run({"n": 5})["X"][1:].any()


@pytest.mark.parametrize(
    "loop",
    [
        "for _ in range(5000 + np.random.poisson(9)):",
        "for i in range(101):\n  for _ in range(i):",
        "for j in range(5000):\n    if j % 2: continue",
    ],
)
def test_a_loop_whose_turns_are_not_fixed_gets_no_count(code_of, loop):
    assert "n_steps" not in code_of(f"X = 0.0\n{loop}\n    X += np.random.randn()").parameters


@pytest.mark.slow
@pytest.mark.parametrize(
    ("conversion", "start", "is_right"),
    [("float", "X0", True), ("int", "1.0 * X0", True), ("int", "X0", False)],
)
def test_the_verdict_on_a_start_that_is_asked_for(tmp_path, seed, conversion, start, is_right):
    file = tmp_path / "script.py"
    file.write_text(
        f"import numpy as np\nX0 = {conversion}(input())\ns, dt, n, paths = 0.5, 0.01, 50, 200\n"
        f"X = np.full((n + 1, paths), {start})\nfor j in range(n):\n"
        "    X[j + 1] = X[j] + s * np.sqrt(dt) * np.random.randn(paths)"
    )
    options = {"equation": "dX = s dW", "bind": {"X0": 10}, "profile": "quick", "seed": seed}
    result = randem.check(str(file), **options)
    assert any(finding.verdict == "fail" for finding in result.checks) != is_right, result


A_ROW_FOR_EACH_NOISE = """
import numpy as np
sizes, dt, n = [0.2, 1.0], 0.01, 200
X = np.zeros((len(sizes), n + 1))
{head}
    for j in range(n):
        X[i, j + 1] = X[i, j] + {gain} * s * np.sqrt(dt) * np.random.randn()
"""
HEADS = ["for i, s in enumerate(sizes):", "for i in range(len(sizes)):\n    s = sizes[i]"]
A_LIST_OF_PATHS = """
import numpy as np
X, dt, n = [], 0.01, 200
for s in [0.2, 1.0]:
    X.append(np.cumsum(s * np.sqrt(dt) * np.random.randn(n)))
"""
MIXED = [A_LIST_OF_PATHS, *(A_ROW_FOR_EACH_NOISE.format(head=head, gain=1) for head in HEADS)]


@pytest.mark.parametrize("source", MIXED, ids=["appended", "enumerated", "indexed"])
def test_paths_of_several_equations_are_not_judged_as_one(source, tmp_path):
    script = tmp_path / "rows.py"
    script.write_text(source)
    with pytest.raises(UsageError, match="fills X in a loop that changes s"):
        randem.check(str(script), equation="dX = s dW")


@pytest.mark.slow
def test_a_sweep_that_overwrites_its_array_is_judged(tmp_path, seed):
    script = tmp_path / "rows.py"
    source = A_ROW_FOR_EACH_NOISE.format(head=HEADS[0], gain=1)
    script.write_text(source.replace("[i, ", "[").replace("(len(sizes), n + 1)", "n + 1"))
    assert randem.check(str(script), equation="dX = s dW", profile="quick", seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.3, "fail")])
def test_one_of_several_equations_is_judged(gain, verdict, tmp_path, seed):
    script = tmp_path / "rows.py"
    script.write_text(A_ROW_FOR_EACH_NOISE.format(head=HEADS[0], gain=gain))
    options = {"equation": "dX = s dW", "bind": {"sizes": [0.2]}, "profile": "quick"}
    assert randem.check(str(script), seed=seed, **options).verdict == verdict
