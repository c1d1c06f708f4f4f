"""`check` of recorded paths through each door: files, the command, reports and pytest."""

import json
import sys

import numpy as np
import pytest

import randem
from tests.zoo.recordings import GBM, USUAL, prices

JOB = ["--equation", GBM, "--bind", "mu=0.05", "--bind", "sigma=0.2", "--bind", "T=1"]


@pytest.fixture
def wide(rng):
    return prices(rng, paths=200, steps=50, sigma=0.3)


def test_every_holder_gives_the_same_findings(wide, tmp_path):
    import pandas

    def first_message(source, bind):
        return randem.check(source, equation=GBM, bind=bind).checks[0].message

    times = np.linspace(0, 1, 51)
    bind = {"mu": 0.05, "sigma": 0.2}
    frame = pandas.DataFrame(wide.T, index=pandas.Index(times, name="t"))
    np.save(tmp_path / "paths.npy", wide.T)
    np.savez(tmp_path / "paths.npz", t=times, S=wide)
    frame.to_csv(tmp_path / "paths.csv", sep=";", decimal=",")
    expected = first_message(wide, USUAL)
    assert expected.startswith("The variance of S is too large.")
    timed = [frame, {"time": times, "S": wide}, tmp_path / "paths.npz", str(tmp_path / "paths.csv")]
    for source in timed:
        assert first_message(source, bind) == expected
    assert first_message(tmp_path / "paths.npy", USUAL) == expected


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"bind": USUAL}, "--equation"),
        ({"equation": GBM, "bind": {"T": 1}}, "--bind mu=VALUE --bind sigma=VALUE"),
        ({"equation": GBM, "bind": {"mu": 0.05, "sigma": 0.2}}, "--bind dt="),
        ({"equation": GBM, "bind": USUAL | {"sigma": "0.1:0.3"}}, "--bind sigma=VALUE"),
        ({"equation": GBM, "bind": USUAL | {"vol": 1}}, "--bind vol is not"),
        ({"equation": GBM, "bind": USUAL, "weak_order": 2}, "--weak-order is for code"),
        ({"equation": "dS = v dt; dv = dW", "bind": {"T": 1}}, r"\bv\b"),
    ],
)
def test_refusals(options, says, wide):
    with pytest.raises(ValueError, match=says):
        randem.check(wide, **options)


def test_an_equation_object_may_take_its_time_as_a_number(rng):
    def judged(turn):
        equation = randem.Equation(lambda t, x: (1 if t < turn else -1) + 0 * x, interval=(1, 3))
        return randem.check(X, equation=equation, bind={"dt": 0.02})

    moves = np.repeat([0.02, -0.02], 50) + rng.normal(0, 0.02**0.5, (1000, 100))
    X = np.cumulative_sum(moves, axis=1, include_initial=True)
    assert judged(1.99).verdict != "fail"
    assert "From t = 2 to 2.5 the drift of X has the wrong sign" in judged(2.49).checks[0].message


def test_a_report_never_replaces_the_paths(wide, tmp_path):
    np.savetxt(tmp_path / "paths.csv", wide)
    with pytest.raises(ValueError, match="the job also reads"):
        randem.check(tmp_path / "paths.csv", equation=GBM, bind=USUAL, json=tmp_path / "paths.csv")


@pytest.mark.slow
def test_the_command_its_reports_and_its_replay(project, wide):
    np.save(project.folder / "paths.npy", wide)
    reports = ["--json", "r.json", "--html", "r.html", "--markdown", "r.md", "--junit", "r.xml"]
    output = project.randem("check", "paths.npy", *JOB, *reports, code=1)
    assert f"paths.npy: checked against {GBM} (profile" in output
    assert json.loads(project.read("r.json"))["checks"][0]["id"] == "paths.covariance"
    for caption in ("Sample paths", "variance of S over S", "drift of S over t"):
        assert caption in project.read("r.html")
    assert "The variance of S is too large" in project.randem("replay", "r.json", code=1)
    again = output.partition("Again: ")[2].splitlines()[0]
    assert "The variance of S is too large" in project.run("sh", "-c", again, code=1)
    assert project.randem("check", "paths.npy", *JOB, "--workers", "2", code=1) == output
    assert "--bind mu=VALUE" in project.randem("check", "paths.npy", *JOB[:2], code=2)


@pytest.mark.slow
def test_the_decorator_gates_on_paths(project, wide):
    np.save(project.folder / "paths.npy", wide)
    project.write(
        "test_paths.py",
        f"""
        import randem

        @randem.testing.parametrize_with_checks("paths.npy", equation={GBM!r}, bind={USUAL!r})
        def test_paths(check):
            check()
        """,
    )
    output = project.run(sys.executable, "-m", "pytest", "--randem-json", "r.json", code=1)
    assert "FAIL, first paths.covariance" in output
    assert len(json.loads(project.read("r.json"))["checks"]) == 5
