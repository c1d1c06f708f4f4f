"""Each optional library has a lowest version, and an older one is refused."""

import tomllib

import pytest

import randem
from randem.arguments import UsageError
from randem.opening import targets
from randem.runner.pool import Pool
from randem.solvers.adapters import base


def pretend(monkeypatch, library, version):
    monkeypatch.setattr(base, "find_spec", lambda name: True)
    monkeypatch.setattr(base.metadata, "version", (base.LOWEST | {library: version}).get)


def test_the_extras_ask_for_the_same_versions(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    assert dict(need.split(">=") for need in extras["dask"] + extras["peers"]) == base.LOWEST


@pytest.mark.parametrize(
    ("target", "old"),
    [
        ("diffrax:Euler", "diffrax"),
        ("diffrax:Euler", "jax"),
        ("torchsde:euler", "torchsde"),
        ("torchsde:euler", "torch"),
        ("sdeint:itoEuler", "sdeint"),
    ],
)
def test_a_target_of_an_old_library_is_refused(target, old, monkeypatch):
    pretend(monkeypatch, old, "0.2.4")
    with pytest.raises(UsageError, match=f"{old} 0.2.4 is installed.*{old}>={base.LOWEST[old]}"):
        targets.load(target)


def test_so_are_its_objects(need, monkeypatch):
    need(module="sdeint")
    solver = targets.load("sdeint:itoEuler")
    pretend(monkeypatch, "sdeint", "0.2.4")
    with pytest.raises(UsageError, match="Upgrade"):
        randem.check(solver)


def test_an_old_dask_is_refused_before_it_connects(monkeypatch):
    pretend(monkeypatch, "distributed", "2024.12.1")
    with pytest.raises(UsageError, match="Upgrade"):
        Pool(scheduler="inproc://unused")


@pytest.mark.parametrize("version", ["2.8.0", "2.13.0+cpu", "2.10", "3.0.0.dev20260101"])
def test_versions_are_compared_by_number(version, monkeypatch):
    pretend(monkeypatch, "torch", version)
    base.require("torch")
