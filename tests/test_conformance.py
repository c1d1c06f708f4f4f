"""The conformance table is whole and current, and each shortfall shows without randem."""

import json
import re
import sys

import pytest

import randem
from reports import conformance, conformance_steps
from reports.conformance_noise import SOURCES
from reports.conformance_page import FINDINGS, is_exact, render, standing
from reports.conformance_solvers import SOLVERS, Advertised, integrator

DATA = json.loads(conformance.DATA.read_text())
CELLS = DATA["cells"]
SCRIPTS = sorted(FINDINGS.glob("*.py"))
# Each library's highest order, a shortfall, and a law of each verdict.
SAMPLE = [
    "diffrax: SlowRK; stratonovich; commutative",
    "torchsde: srk; ito; diagonal",
    "torchsde: milstein; stratonovich; scalar",
    "sdeint: itoSRI2; ito; scalar",
    "torchsde: BrownianInterval, space-time; W, H",
    "torchsde: BrownianInterval, davie; W, A",
]


@pytest.mark.parametrize(
    "advertised, expected",
    [
        ((1, 1), "agrees"),
        ((1, None), "agrees"),
        ((0.5, 1), "exceeds"),
        ((0.5, 2), "short"),
        ((1.5, None), "short"),
        ((None, None), "silent"),
    ],
)
def test_one_low_order_is_a_shortfall(advertised, expected):
    assert standing(Advertised(*advertised), {"strong": 1, "weak": 1}) == expected


def test_a_cell_names_a_script_exactly_if_it_falls_short():
    for solver in SOLVERS:
        for kind, advertised in solver.advertised.items():
            cell = CELLS[solver.key(kind)]
            assert cell["strong"] is not None, solver.key(kind)
            short = standing(advertised, cell) == "short"
            assert short == (kind in solver.scripts), solver.key(kind)
            assert short or cell["calculus"] in (solver.calculus, "either"), solver.key(kind)
    for planned in conformance_steps.CELLS:
        assert CELLS[planned.key]["verdict"] == ("fail" if planned.script else "pass"), planned.key
    for source in SOURCES:
        cell = CELLS[source.key]
        assert is_exact(cell) == (source.script is None), source.key
        assert source.parts == "W" or cell["verdicts"]["noise.areas"] in ("pass", "fail")


def test_the_page_is_that_of_the_data_and_its_links_lead_somewhere():
    page = conformance.PAGE.read_text(encoding="utf-8")
    assert list(CELLS) == list(conformance.plan())
    assert page == render(DATA)
    links = re.findall(r"\]\((?!http)([^)#]+)", page)
    assert [link for link in links if not (conformance.HERE / link).exists()] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_is_short_and_free_of_randem(script):
    source = script.read_text(encoding="utf-8")
    assert len(source.splitlines()) < 40
    assert "randem" not in source


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_shows_its_finding(script, project, need):
    need(module=script.stem.partition("_")[0])
    assert project.run(sys.executable, script)


@pytest.mark.slow
@pytest.mark.parametrize("key", SAMPLE)
def test_a_cell_is_found_again(key, need):
    need(module=key.partition(":")[0])
    found = conformance.plan()[key]()
    del found["notes"]  # their wording may change
    assert found == {name: CELLS[key][name] for name in found}


@pytest.mark.slow
def test_a_second_look_shows_a_short_series_path_by_path(need, seed):
    """Five terms of the series for the area leave out 11% of its variance."""
    need(module="sdeint")
    solver = integrator("itoSRI2", Imethod="Ikpw")
    result = randem.check(solver, strong_order=1, own_noise=True, only="noise.areas", seed=seed)
    assert result.verdict == "fail"
