"""The call that a file makes of its own code gives the parameters their own values."""

import pytest

import randem
from tests.loading import code_of, failures, own_values, write

__all__ = ["write"]

ECHO = """
    import numpy as np

    def walk(k, s, n=10, quiet=True):
        assert quiet, "the demonstration was run"
        return k, s, n
"""


@pytest.mark.parametrize(
    "use",
    [
        "walk(2, 0.5, quiet=False)",
        "k = 1; k += 1; noise = k / 4; X = walk(k, s=noise, quiet=False); k = 7",
        "if __name__ == '__main__':\n    rate = 2\n    print(walk(rate, 0.5, quiet=False))",
        "def main():\n    if not np: return\n    rate = 2\n    walk(rate, 0.5, quiet=False)",
        "def price(a, b=0.5): return walk(a, b, quiet=False)\nb = 2\nprice(b)",
        "for k in (2, 3):\n    runs = [walk(k, s, quiet=False) for s in (0.5, 0.6)]",
        "p = {'k': 2}\np.update(s=0.5, quiet=False)\nwalk(**p)",
        "p = [2, 0.5]\nwalk(*p, quiet=False)",
        "walk(2, 0, quiet=False)\nwalk(2, 0.5, quiet=False)",
        "m = np.zeros((1, 1))\nnp.fill_diagonal(m, 2)\nwalk(m[0, 0], 0.5, quiet=False)",
    ],
)
def test_the_call_is_found_and_not_made(write, use):
    write("walk.py", ECHO, use)
    code = code_of("walk.py:walk")
    assert code.run({}) == (2, 0.5, 10)
    assert code.run({"s": 0.1}) == (2, 0.1, 10)
    assert "own values from the call on line" in code.words[0]


@pytest.mark.parametrize(
    "use",
    [
        "np.random.seed(1)\nwalk(2, np.random.rand())",
        "walk(2, np.random.default_rng(1).random())",
        "s = walk(2, unknown, quiet=False)\nwalk(2, s)",
        "s = 0.0\nfor _ in range(10**12): s += 1\nwalk(2, s)",
        "def main():\n    walk(2, float(input()))",
        "s = 1\ndef main(s):\n    walk(2, s)",
    ],
)
def test_what_is_random_costly_or_unknown_is_not_taken(write, use):
    write("walk.py", ECHO, use)
    assert own_values(code_of("walk.py:walk")) == {"k": 2, "s": None, "n": 10, "quiet": True}


def test_the_numbers_of_the_call_replace_defaults_and_follow_what_is_bound(write):
    write("walk.py", ECHO, "k = 2\nwalk(k, 0.5, 50 * k)")
    assert code_of("walk.py:walk").own("n") == 100
    assert code_of("walk.py:walk", k=4).own("n") == 200


def test_an_argument_follows_those_that_it_is_worked_out_from(write):
    write("walk.py", ECHO, "D, k = 3, 2\nkick = D * k\nwalk(k, kick)")
    code = code_of("walk.py:walk", "D")
    assert code.constants["D"] == 3
    assert code.run({"k": 5}) == (5, 15, 10)


def test_an_argument_that_cannot_follow_is_not_left_stale(write):
    write("walk.py", ECHO, "T = 4\nwalk(T / 8, (T / 8) ** 0.5)")
    code = code_of("walk.py:walk")
    assert code.run({"k": 0.5}) == (0.5, 0.5**0.5, 10)
    with pytest.raises(ValueError, match="works out s and k from the same values"):
        code.run({"k": 0.1})


def test_an_argument_follows_a_top_level_name(write):
    write("walk.py", "D = 2\ndef walk(kick): return D, kick\nwalk(D * D)")
    assert code_of("walk.py:walk").run({"D": 3}) == (3, 9)


def test_a_constructor_and_its_method_get_their_arguments(write):
    source = """
        class Other:
            def run(self, n): ...

        class Model:
            def __init__(self, pack):
                self.k = pack[0]
                self.s = pack[2]

            def run(self, n):
                return self.k, self.s, n

        Other().run(3)
        model = Model([2, "unused", 0.5])
        model.run(40)
    """
    write("model.py", source)
    code = code_of("model.py:Model.run", "k", "s")
    assert code.run({"s": 0.1})["result"] == (2, 0.1, 40)
    assert code_of("model.py:model.run").own("n") == 40


PACKED = """
    import numpy as np

    def pull(x, constants):
        k, _ = constants
        return -k * x

    def relax(x0, dt, n, args):
        _, s = args
        x = [x0]
        for _ in range(n):
            x.append(x[-1] + pull(x[-1], args) * dt + s * dt**0.5 * np.random.randn())
        return np.array(x)
"""


@pytest.mark.parametrize("bound", [{}, {"args": [2.0, 0.5]}])
def test_the_entries_of_a_tuple_are_parameters(write, bound):
    write("packed.py", PACKED)
    code = code_of("packed.py:relax", "k", "s", **bound)
    assert code.run({**bound, "x0": 1.0, "dt": 0.1, "n": 1, "k": 5.0, "s": 0.0})[1] == 0.5


def test_a_start_and_an_interval_stay_whole(write):
    write("plane.py", "def walk(p, span):\n    x, y = p\n    t0, t1 = span")
    assert list(code_of("plane.py:walk", "k").parameters) == ["p", "span"]


def test_a_space_of_actions_has_a_stand_in(write):
    write("agent.py", "def size(action_space): return action_space.shape[0]")
    assert code_of("agent.py:size").run({}) == 1


KICKED = """
    import numpy as np

    def relax(x0, k, kick, dt, n, scheme):
        x = [x0]
        for _ in range(n):
            x.append(x[-1] - {"euler": k}[scheme] * x[-1] * dt + kick * np.random.randn())
        return np.array(x)

    def main():
        s, dt = 0.5, 0.01
        return relax(1.0, 2.0, s * dt**0.5, dt, 100, "euler")
"""


@pytest.mark.slow
@pytest.mark.parametrize("source", [KICKED, PACKED], ids=["kicked", "packed"])
def test_such_code_is_judged(write, source):
    write("relax.py", source)
    assert not failures("relax.py:relax")
    write("relax.py", source.replace("s * dt**0.5", "1.2 * s * dt**0.5"))
    assert "variance" in failures("relax.py:relax")[0]


@pytest.mark.slow
def test_a_solver_is_still_given_its_coefficients(write):
    source = """
        import numpy as np

        def euler(f, g, x0, dt, n):
            x = [x0]
            for _ in range(n):
                x.append(x[-1] + f(x[-1]) * dt + g(x[-1]) * dt**0.5 * np.random.randn())
            return np.array(x)

        euler(lambda x: x, np.cos, 1.0, 0.01, 100)
    """
    write("euler.py", source)
    result = randem.check("euler.py:euler", equation="dx = -x dt + dW", only="interface.output")
    assert result and "f(x) as the drift f, g(x) as the diffusion g" in str(result)


WITH_LOCALS = """
    import numpy as np

    def relax():
        k, s, n = 2, np.sqrt(0.25), 200
        dt = 1 / n
        time = 0
        x = np.ones((n + 1, 500))
        for j in range(n):
            x[j + 1] = x[j] - k * x[j] * dt + s * dt**0.5 * np.random.randn(500)
            time += dt
        return x
"""


def test_local_variables_that_are_set_once_are_constants(write):
    write("relax.py", WITH_LOCALS)
    assert code_of("relax.py:relax").constants == {"k": 2, "s": 0.5, "n": 200, "dt": 0.005}


@pytest.mark.slow
def test_code_whose_values_are_local_is_judged(write):
    write("relax.py", WITH_LOCALS)
    assert not failures("relax.py:relax")
    write("relax.py", WITH_LOCALS.replace("s * dt", "1.2 * s * dt"))
    assert "variance" in failures("relax.py:relax")[0]


def test_the_numbers_in_a_scripts_calls_are_constants(write):
    source = """
        import numpy as np
        def stepper(k, dt): return k
        def sampled(step, dt, n): return np.zeros(n)
        step = stepper(2, dt=1 / 1000)
        x = sampled(step, 0.01, 50)
    """
    write("script.py", source)
    assert code_of("script.py").constants == {"k": 2, "dt": 0.01, "n": 50, "step": 2}


@pytest.mark.slow
def test_a_toy_run_is_made_longer(write):
    toy = WITH_LOCALS.replace("relax()", "relax(n)").replace(
        "n = 2, np.sqrt(0.25), 200", "T = 2, 0.5, 1"
    )
    write("relax.py", toy, "relax(5)")
    assert not failures("relax.py:relax")
