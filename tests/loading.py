"""Writes small files as a user would, and loads or judges them."""

import sys
from textwrap import dedent

import pytest

import randem
from randem.code import kinds
from randem.code.base import SoughtNames
from randem.opening import targets

DECAY = "dx = -k x dt + s dW"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into an empty working folder. Whatever is imported from there is forgotten."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(name, *sources):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(map(dedent, sources)))

    yield write
    for name in [name for name in sys.modules if name.startswith("shop")]:
        del sys.modules[name]


def code_of(target, *parameters, **bound):
    wanted = SoughtNames(("x",), parameters, bound)
    return kinds.code_of(targets.load(target, has_equation=True), wanted)


def own_values(code):
    return {name: code.own(name) for name in code.parameters}


def failures(target, equation=DECAY, **options):
    result = randem.check(target, equation=equation, seed=1, **options)
    failed = [finding.message for finding in result.checks if finding.verdict == "fail"]
    assert result or failed, result
    return failed
