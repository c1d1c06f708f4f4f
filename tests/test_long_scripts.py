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
LONG = {"in a function": IN_A_FUNCTION}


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


@pytest.mark.slow
@pytest.mark.parametrize("style", LONG)
def test_a_script_that_would_run_for_days_gets_its_verdict(saved, seed, style):
    options = {"equation": OU, "profile": "quick", "seed": seed, "only": ["order.weak"]}
    assert (result := randem.check(saved(LONG[style]), **options)), result
    result = randem.check(saved(LONG[style], gain=1.3), **options)
    assert "variance of X is too large" in repr(result)
