"""`--adaptive`: its ways in, its refusals and its reports. The zoo has its verdicts."""

import shutil
from functools import partial

import numpy as np
import pytest

import randem
from examples import milstein
from examples.adaptive import solve
from tests.zoo.adaptive import brownian, control, methods
from tests.zoo.adaptive.first_steps import bisecting

HEUN = {"adaptive": True, "noise": "scalar", "calculus": "stratonovich"}
CORRELATING = np.linalg.cholesky([[1, 0.3], [0.3, 1]])


def test_a_fixed_step_claim_tells_that_refinement_went_untested(seed):
    def notes(solver, **options):
        options |= {"only": "interface.output", "strong_order": 0.5, "seed": seed}
        return " ".join(randem.check(solver, **options).notes)

    assert "pass --adaptive" in notes(partial(solve, tol=1e-2))
    assert "--adaptive" not in notes(milstein.solve)


def test_a_report_is_put_together_without_calling_the_solver():
    calls = []

    def interrupted(drift, diffusion, x0, times, dW):
        calls.append(len(x0) > 200)
        if any(calls):
            raise KeyboardInterrupt
        return milstein.solve(drift, diffusion, x0, times, dW, 0 * dW[..., None] * dW[:, :, None])

    with pytest.raises(KeyboardInterrupt) as stop:
        randem.check(interrupted, strong_order=0.5)
    assert calls.index(True) == len(calls) - 1  # no call followed the interrupted one
    assert "INTERRUPTED" in stop.value.__notes__[0]


@pytest.mark.slow
def test_shared_steps_that_draw_again_fail_in_a_batch_of_one(seed):
    def redrawing(drift, diffusion, x0, times, rng, tol):
        x = x0
        t = times[0]
        h = 0.1
        states = [x0]
        for stop in times[1:]:
            while t < stop:
                end = min(t + h, stop)
                dW = rng.normal(0, (end - t) ** 0.5, (len(x), 1))
                new, error = methods.heun_euler(drift, diffusion, t, x, end - t, dW)
                if np.sqrt(np.mean(error**2)) < tol:
                    x, t = new, end
                    h *= 1.2
                else:
                    h /= 2
            states.append(x)
        return np.stack(states, axis=1)

    first = randem.check(redrawing, seed=seed, **HEUN).checks[0]
    assert "in a batch of one path: its noise has too small a variance" in first.message


def test_a_bridge_that_all_paths_share(seed):
    def split(rng, h, dW):
        first = dW / 2 + rng.normal(0, h**0.5 / 2)
        return first, dW - first

    def shared(drift, diffusion, x0, times, rng, tol):
        return control.doubling(methods.heun, drift, diffusion, x0, times, rng, tol, split=split)

    assert "same draws on all paths" in randem.check(shared, seed=seed, **HEUN).checks[0].message


@pytest.mark.parametrize(
    ("distorted", "says"),
    [
        (lambda z: z + 0.2, "the mean of dW[0] is"),
        (lambda z: z * np.array([1.3, 0.7])[:, None, None] ** 0.5, "in saved interval"),
        (lambda z: np.tensordot(CORRELATING, z, 1), "times the next"),
        (lambda z: z @ CORRELATING.T, "the mean of dW[0] dW[1]"),
    ],
    ids=["mean", "variance of one interval", "successive intervals", "two noises"],
)
def test_each_moment_of_the_increments_rejects_its_fault(distorted, says, seed):
    def solver(drift, diffusion, x0, times, rng, tol):
        normals = iter(distorted(rng.standard_normal((2, len(x0), 2))))

        def draw(rng, h, shape):
            return h**0.5 * next(normals)

        return control.doubling(methods.heun, drift, diffusion, x0, times, rng, tol, draw=draw)

    options = {"noise": "additive", "only": "adaptive.increments", "seed": seed}
    first = randem.check(solver, adaptive=True, **options).checks[0]
    assert first.verdict == "fail" and says in first.message, first.message


def test_little_refinement_is_inconclusive(seed):
    def reluctant(drift, diffusion, x0, times, rng, tol):
        def step_size(t, x):
            return 0.01 if tol > 1e-8 else 0.005

        return control.in_advance(methods.heun, drift, diffusion, x0, times, rng, step_size)

    result = randem.check(reluctant, seed=seed, only="adaptive.tolerance", **HEUN)
    assert result.verdict == "inconclusive"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "assume", "note"),
    [
        ("general", None, "where the noises commute"),
        ("additive", "diagonal", None),
        ("constant", "autonomous", None),
        ("diagonal", "positive", "only the law"),
    ],
)
def test_kinds_of_noise(noise, assume, note, seed):
    options = HEUN | {"noise": noise, "assume": assume, "profile": "quick", "seed": seed}
    result = randem.check(solve, **options)
    assert result, result
    if note is None:
        assert not result.notes
    else:
        (only_note,) = result.notes
        assert note in only_note


@pytest.mark.parametrize(
    ("solver", "options", "says"),
    [
        (solve, {"adaptive": True, "strong_order": 1}, "drop --strong-order"),
        (solve, {"adaptive": True, "grid": "backward"}, "drop --grid"),
        (solve, {"strong_order": 1}, "Pass --adaptive"),
        (milstein.solve, {"adaptive": True}, "needs a parameter tol"),
        (None, {"adaptive": True, "command": "cat"}, "has no tolerance"),
    ],
)
def test_refusals(solver, options, says):
    with pytest.raises(ValueError, match=says):
        randem.check(solver, **options)


@pytest.mark.slow
def test_reports_and_replay(project, root):
    shutil.copy(root / "examples/adaptive.py", project.folder)
    job = ["check", "adaptive.py:solve", "--adaptive", "--noise", "scalar"]
    said = project.randem(*job, "--json", "r.json", "--html", "r.html", code=1)
    assert "--noise scalar --adaptive --only adaptive.equation" in said
    assert project.read("r.html").count(">tolerance</text>") == 2
    assert "--calculus stratonovich" in project.randem("replay", "r.json", code=1)


@pytest.mark.slow
def test_libraries(seed, need):
    need(module="diffrax")
    need(module="torchsde")
    options = {"adaptive": True, "profile": "quick", "seed": seed}
    assert randem.check("diffrax:ShARK", noise="additive", **options)
    srk = randem.adapters.torchsde("srk")
    assert randem.check(srk, noise="scalar", **options)
    wrong = randem.check(srk, noise="scalar", calculus="stratonovich", **options)
    assert wrong.checks[0].id == "adaptive.equation"
    with pytest.raises(ValueError, match="HalfSolver"):
        randem.check("diffrax:ItoMilstein", **options)


def test_a_wrong_bridge_is_no_pass_where_a_floor_hides_it(seed):
    def solver(drift, diffusion, x0, times, rng, tol):
        options = {"split": partial(brownian.halves, variance=2), "shortest": 1 / 256}
        return bisecting(methods.heun, drift, diffusion, x0, times, rng, tol, 1 / 32, **options)

    (finding,) = randem.check(solver, seed=seed, only="adaptive.bridge", **HEUN).checks
    assert finding.verdict == "inconclusive" and "have a floor" in finding.message
