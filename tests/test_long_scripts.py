"""Scripts whose own run takes far too long, and runs that must not see each other."""

import pytest

import randem
from randem.code import kinds
from randem.code.base import SoughtNames
from randem.opening import targets

OU = "dX = -k X dt + s dW"
TOP = "import numpy as np\nk, s, dt = 2.0, 0.5, 0.01\n"
MOVE = "- k * {0} * dt + GAIN * s * np.sqrt(dt) * np.random.randn()"

IN_A_FUNCTION = f"""
T = 1e9
def run():
    times, levels = [0.0], [1.0]
    while times[-1] < T:
        levels.append(levels[-1] {MOVE.format("levels[-1]")})
        times.append(times[-1] + dt)
    return times, levels
t, X = run()
print(X[10**6])
"""
SWEEP = f"""
n = 1000
spreads = []
for s in np.linspace(0.1, 1, 10**5):
    X = np.ones(n + 1)
    for j in range(n):
        X[j + 1] = X[j] {MOVE.format("X[j]")}
        if j % (n // 100) == 0:
            print(j)
    spreads.append(X.std())
"""
ANIMATION = f"""
import time
X = 1.0
for frame in range(10**5):
    for _ in range(100):
        X += {MOVE.format("X")}
    time.sleep(1)
"""
LONG = {"in a function": IN_A_FUNCTION, "sweep": SWEEP, "animation": ANIMATION}


@pytest.fixture
def saved(tmp_path):
    def save(source, gain=1.0):
        file = tmp_path / "script.py"
        file.write_text(TOP + source.replace("GAIN", str(gain)))
        return str(file)

    return save


def code_of(target, **bound):
    script = targets.load(target, has_equation=True)
    return kinds.code_of(script, SoughtNames(("X",), ("k", "s"), bound))


def test_a_run_does_not_see_what_an_earlier_one_assigned(saved):
    code = code_of(saved("n = 3\nif n > 1:\n    X = np.cumsum(np.random.randn(n))"))
    assert len(code.run({"n": 5})["X"]) == 5
    assert code.run({"n": 1})["X"] is None


def test_the_first_run_has_the_bound_values(saved):
    code = code_of(saved("n = 10**15\nX = np.cumsum(np.random.randn(n))"), n=20)
    assert len(code.things["X"]) == 20


def test_the_first_run_makes_no_huge_array(saved):
    code = code_of(saved("n = 10**15\nZ = np.random.randn(n)\nX = Z.cumsum()\nprint(X[-1])"))
    assert code.own("n") == 10**15
    assert len(code.run({"n": 5})["X"]) == 5


def test_what_a_script_asks_for_is_a_parameter(saved):
    code = code_of(saved("n = int(input('Steps? '))\nX = np.cumsum(np.random.randn(n))"))
    assert code.own("n") is None
    assert len(code.run({"n": 5})["X"]) == 5


def test_a_main_that_asks_is_read_as_top_level_code(saved):
    body = "    n = int(input())\n    X = np.cumsum(np.random.randn(n))"
    code = code_of(saved(f"def main():\n{body}\nmain()"))
    assert len(code.run({"n": 5})["X"]) == 5


def test_a_sweep_whose_turns_go_on_from_each_other_is_run_whole(saved):
    source = "X = 0\nfor push in [1, 10]:\n    X = X + push + 0 * np.random.randn()"
    assert code_of(saved(source)).run({})["X"][-1] == 11


def test_a_loop_that_waits_for_a_bound_gets_a_count(saved):
    source = "X = 0.0\nwhile abs(X) < 100:\n    X += 1 + 0 * np.random.randn()"
    assert list(code_of(saved(source)).run({"n_steps": 3})["X"]) == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("style", LONG)
def test_a_script_that_would_run_for_days_gets_its_verdict(saved, seed, style):
    options = {"equation": OU, "profile": "quick", "seed": seed, "only": ["order.weak"]}
    assert (result := randem.check(saved(LONG[style]), **options)), result
    result = randem.check(saved(LONG[style], gain=1.3), **options)
    assert "variance of X is too large" in repr(result)
