"""A function that is read, in the other commands and in pytest."""

import pytest

import randem
from examples import textbook
from tests.small_solvers import counts_points, theta_method


@pytest.mark.slow
def test_the_other_commands_read_it_too():
    assert randem.identify(textbook.euler_maruyama, noise="additive").orders["additive"] == (1, 1)
    gbm = randem.Equation(lambda t, x: 0 * x, lambda t, x: x[:, :, None] / 4, noise="scalar")
    found = randem.measure_order(textbook.euler_maruyama, equation=gbm, steps=[8, 32, 128])
    assert found.estimate == pytest.approx(0.5, abs=0.15)
    solvers = [theta_method, textbook.euler_maruyama]
    bind = {"noise": "dW", "theta": 0.5}
    compared = randem.compare(solvers, gbm, steps=[8, 32], paths=32, bind=bind).solvers
    assert [solver.paths for solver in compared] == [32, 32]


def test_a_function_of_x_alone_is_not_measured_on_a_drift_in_time():
    with pytest.raises(ValueError, match="the equation depends on t"):
        randem.measure_order(counts_points, alpha=0.25, beta=1)


@randem.testing.parametrize_with_checks(counts_points, profile="quick")
def test_pytest_cases_follow_the_reading(check):
    assert check.id.startswith(("interface.", "noise.", "order."))
    check()


SCRIPT = """
    import matplotlib.pyplot as plt
    import numpy as np

    def helper(x):
        return x

    def euler(f, sigma, x0, dt, rng):
        return x0 + f(x0) * dt + sigma * dt**0.5 * rng.standard_normal(np.shape(x0))

    assert plt.get_backend() == "agg"
    plt.plot([euler(helper, 1, 0, 1, np.random.default_rng())])
    plt.show()
"""


@pytest.mark.slow
def test_a_file_lists_its_solvers_and_a_script_opens_no_window(project):
    project.write("lecture.py", SCRIPT)
    listed = project.randem("check", "lecture.py", code=2)
    assert "lecture.py:euler " in listed
    assert "helper" not in listed
    assert "PASS" in project.randem("check", "lecture.py:euler", env={"MPLBACKEND": "tkagg"})
