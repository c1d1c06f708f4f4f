"""Version 2 of the process protocol, through the Milstein example in C."""

import shlex
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import randem
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import mode
from randem.equations.diffusion import CosineDiffusion
from randem.opening.candidates import open_candidate
from randem.options import FALSE_ALARM
from randem.solvers.inputs import Inputs
from tests import general

FLIPPED = "/ 2 + dA[j * m + k]", "/ 2 - dA[j * m + k]"


@pytest.fixture
def program(root, tmp_path, need):
    def build(old="", new=""):
        source, built = tmp_path / "milstein.c", tmp_path / "milstein"
        text = (root / "examples/milstein.c").read_text()
        assert old in text
        source.write_text(text.replace(old, new))
        subprocess.run([need("cc"), "-std=c99", "-O2", "-o", built, source, "-lm"], check=True)
        return shlex.quote(str(built))

    return build


def states(command, problem, noise="general"):
    with open_candidate(command=command, own_noise=problem.dW is None, noise=noise) as candidate:
        return candidate(problem).states


def is_milstein(command, problem):
    gap = states(command, problem) - general.run(general.milstein, problem)
    return np.abs(gap).max() < general.ROUNDING


def test_it_takes_milsteins_steps(program, rng):
    command = program()
    for kind in ("general", "scalar", "diagonal", "additive"):
        assert is_milstein(command, general.problem(kind, rng))


def test_a_flipped_area_shows_unless_the_noise_commutes(program, rng):
    command = program(*FLIPPED)
    assert not is_milstein(command, general.problem("general", rng))
    assert is_milstein(command, general.problem("commutative", rng))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "options", "verdict"),
    [
        ((), {}, "pass"),
        ((), {"own_noise": True}, "pass"),
        (FLIPPED, {}, "fail"),
        (FLIPPED, {"noise": "commutative"}, "pass"),
    ],
    ids=["given", "own", "flipped", "flipped-commutative"],
)
def test_its_strong_order(program, change, options, verdict, seed):
    command = program(*change)
    result = randem.check(command=command, strong_order=1, profile="quick", seed=seed, **options)
    assert result.verdict == verdict, result.checks[0]


def test_without_a_diffusion_it_gets_the_identity(program, rng):
    p, command = general.problem("diagonal", rng), program()
    plain = replace(p, diffusion=None, dH=None, dA=None)
    expected = general.run(lambda f, g, t, h, x, W, H, A: x + h * f(t, x) + W, p)
    assert states(command, plain) == pytest.approx(expected, abs=general.ROUNDING)
    with pytest.raises(Misbehaviour, match="not of protocol version 2"):
        states(command, plain, noise=None)


def test_its_own_area_has_levys_law(program):
    # dX = dW in two coordinates, and dX2 = (sin X0 dW1 - sin X1 dW0) / 2, whose step from 0 is A.
    amplitude, h = np.zeros((3, 3, 2)), 0.25
    amplitude[0, :2], amplitude[1, 2, 1], amplitude[2, 2, 0] = np.eye(2), 0.5, -0.5
    g = CosineDiffusion(amplitude, np.zeros(3), np.eye(3, k=-1), np.array([0, -1, -1]) * np.pi / 2)
    x0, times = np.zeros((2**16, 3)), np.array([0, h])
    X = states(program(), Inputs(mode(np.zeros(3)), x0, times, None, None, 0, diffusion=g))
    W, A = X[:, 1, :2], X[:, 1, 2]
    levy = stats.hypsecant(scale=h / np.pi)
    assert stats.kstest(W.ravel() / h**0.5, "norm").pvalue > FALSE_ALARM
    assert stats.kstest(A, levy.cdf).pvalue > FALSE_ALARM
    assert stats.kstest(A, stats.norm(scale=h / 2).cdf).pvalue < FALSE_ALARM
