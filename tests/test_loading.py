"""Files load as public code comes: with a demonstration, under `__main__`, in a package."""

import pytest

from randem.code import files
from tests.loading import code_of, failures, write

__all__ = ["write"]

# What is run on import.

WALKER = """
    import numpy
    rng = numpy.random.default_rng()

    class Walker:
        def walk(self):
            self.seen = numpy.append([], rng.normal())
            raise AssertionError("the demonstration was run")

    walker = Walker()
    seen = numpy.empty(0)
    for trial in range(3):
        walker.walk()
        seen = numpy.append(seen, walker.seen)
    print(seen + rng.normal())
"""


@pytest.mark.parametrize("name", ["Walker.walk", "walker.walk"])
def test_a_closing_loop_is_not_run(write, name):
    write("walker.py", WALKER)
    assert callable(files.member(f"walker.py:{name}"))


def test_a_run_on_which_the_code_depends_is_made(write):
    source = """
        scale = 1.0
        def walk(): return 2 * scale
        scale = walk()
    """
    write("tuned.py", source)
    assert files.member("tuned.py:walk")() == 4


UNDER_MAIN = """
    import numpy as np

    def relax(x0, dt, n):
        x = [x0]
        for _ in range(n):
            x.append(x[-1] - k * x[-1] * dt + noise * dt**0.5 * np.random.randn())
        return np.array(x)

    if __name__ == "__main__":
        k, s = 2.0, 0.5
        noise = s * 1.0
        raise SystemExit(relax(1.0, 0.01, 100))
        k = 3.0
"""


def test_constants_under_main_are_parameters(write):
    write("relax.py", UNDER_MAIN)
    code = code_of("relax.py:relax")
    assert (code.own("k"), code.own("s")) == (2.0, 0.5)
    assert code.run({"x0": 1.0, "dt": 0.1, "n": 1, "k": 5.0, "s": 0.0})[1] == 0.5


@pytest.mark.slow
def test_code_with_constants_under_main_is_judged(write):
    write("relax.py", UNDER_MAIN)
    assert not failures("relax.py:relax")
    write("relax.py", UNDER_MAIN.replace("s * 1.0", "s * s"))
    assert "variance" in failures("relax.py:relax")[0]


@pytest.mark.parametrize("line", ["from ..rates import K", "from shop.rates import K"])
@pytest.mark.parametrize("init", [None, "", "import not_installed", "from .steps import walk"])
def test_a_file_in_a_package_imports_its_neighbours(write, line, init):
    if init is not None:
        write("shop/__init__.py", init)
        write("shop/steps/__init__.py")
    write("shop/rates.py", "K = []")
    write("shop/steps/walk.py", f"{line}\nK.append(1)\ndef runs(): return len(K)")
    assert files.member("shop/steps/walk.py:runs")() == 1


def test_the_items_of_a_mapping_are_its_attributes(write):
    source = """
        class Cell(dict):
            def __init__(self, **settings):
                super().__init__(k=2.0, x=[1.0], **settings)

            def tick(self):
                self["x"].append(self["x"][-1] / self["k"])

        cell = Cell()
    """
    write("cell.py", source)
    for target in ("cell.py:Cell.tick", "cell.py:cell.tick"):
        code = code_of(target)
        assert code.constants["k"] == 2.0
        assert code.run({})["x"] == code.run({})["x"] == [1.0, 0.5]
