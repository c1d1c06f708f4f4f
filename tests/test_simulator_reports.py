"""What is reported of a simulator: by a pass, by a failure, in files and by `identify`."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import strategies as st

import randem
from examples import simulators as examples
from examples.simulators import GBM, prices
from tests.scaled_euler import OU, failure, ou
from tests.small_simulators import quick


def test_a_pass_gives_its_reach_its_bias_and_the_values_tried(seed):
    def fussy(x0, a, s, T, n, n_paths, rng):
        if a > 0.5:
            raise ValueError("too stiff")
        return ou()(x0, a, s, T, n, n_paths, rng)

    result = quick(fussy, OU, seed, bind={"s": st.floats(2, 3), "x0": 5})
    assert result, result
    said = " ".join(repr(result).split())
    for part in ("a variance", "has a bias of", "s from 2", "It refused", "too stiff"):
        assert part in said


def test_a_failure_is_shrunk_and_gives_both_values(seed):
    message = failure(quick(ou(drift=2), OU, seed))
    assert "The drift of X is too" in message and "factor of 2" in message
    words = message.splitlines()[1].replace(",", "").rstrip(".").split()
    x, a, s, found, stated = (float(word) for word in words if word[-1].isdigit())
    assert all(float(f"{value:.1g}") == value for value in (x, a, s))
    assert (found, stated) == pytest.approx((-2 * a * x, -a * x))


@pytest.mark.slow
def test_identify_gives_the_drift_and_the_covariance(seed, tmp_path):
    bind = {"S0": 2, "v0": 0.25, "mu": 3, "kappa": 2, "theta": 1, "xi": 4, "rho": -0.5}
    result = randem.identify(examples.heston, bind=bind, seed=seed, json=tmp_path / "r.json")
    assert "were tried at" not in repr(result)  # it reports on one start alone
    found = json.loads((tmp_path / "r.json").read_text())
    for name, true in (("drift", [6, 1.5]), ("covariance", [[1, -1], [-1, 4]])):
        errors = np.array(found[f"{name}_error"])  # three standard errors, so twice is ample
        assert (np.abs(np.subtract(found[name], true)) <= 2 * errors).all()
        assert (errors < 0.02 * np.abs(true)).all()
    with pytest.raises(ValueError, match="--bind mu=VALUE"):
        randem.identify(prices)


@pytest.mark.slow
def test_reports_and_replay(project, root):
    shutil.copy(root / "examples/simulators.py", project.folder)
    job = ["check", "simulators.py:faulty_prices", "--equation", GBM, "--bind", "mu=-1:1"]
    project.randem(*job, "--json", "r.json", "--html", "r.html", code=1)
    assert json.loads(project.read("r.json"))["equation"] == GBM
    assert "drift of S" in project.read("r.html") and "<svg" in project.read("r.html")
    assert "too large by sigma^2 S / 2" in project.randem("replay", "r.json", code=1)
