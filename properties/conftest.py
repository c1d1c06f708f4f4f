"""The `exponent` and `figure` fixtures, and the table that `--figures` prints from them."""

import pytest

from properties.judge import assert_exponent, refuted


def pytest_addoption(parser):
    parser.getgroup("randem").addoption(
        "--figures", action="store_true", help="print the paper's predicted and measured figures"
    )


@pytest.fixture
def figure(record_property):
    return lambda name, predicted, measured: record_property("figure", (name, predicted, measured))


@pytest.fixture
def exponent(figure):
    """Asserts that a slope is the predicted one.

    A sampled slope must also refute an exponent set too high, which a vague sample cannot do.
    An exact slope has no sampling error, so that would follow from the first part.
    """

    def check(name, slope, predicted):
        error = slope.standard_error
        spread = f" +- {error:.3f}" if error else ""
        figure(name, f"{predicted:.3f}", f"{slope.value:.3f}{spread}")
        assert_exponent(slope, predicted)
        if error:
            with refuted():
                assert_exponent(slope, predicted + 0.25)

    return check


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("figures", False):
        return
    terminalreporter.section("figure, predicted, measured")
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    for report in sorted(reports, key=lambda report: report.location[:2]):
        for key, row in report.user_properties:
            if key == "figure":
                terminalreporter.write_line("{:<68} {:>14}  {}".format(*row))
