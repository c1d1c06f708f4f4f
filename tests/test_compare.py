"""`randem compare`."""

import json
import shutil
import time
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
from click.testing import CliRunner

import randem
from examples import milstein, numpy_solver, randomised_milstein, runge_kutta
from examples.equations import MU, SIGMA, cart, gbm
from randem.arguments import UsageError
from randem.brownian import areas, noise
from randem.cli import commands
from randem.convergence.comparison import Comparison, SolverResult
from randem.convergence.timing import CallSeconds
from randem.report import order_text
from randem.solver import standard_with_diffusion as euler
from randem.solver import with_diffusion
from randem.stats.order import OrderFit
from randem.stats.reach import StepsForAccuracy, steps_to_reach
from randem.stats.table_fits import fit_table
from tests.zoo import unseedable

STEPS = [16, 32, 64, 128]
SMALL = {"steps": [4, 8], "paths": 16}


def heun(drift, diffusion, x0, times, dW):
    """Of order 1 for a Stratonovich equation with one noise."""
    X = [x0]
    for j, h in enumerate(np.diff(times)):

        def move(t, x, j=j, h=h):
            return h * drift(t, x) + np.einsum("pdm,pm->pd", diffusion(t, x), dW[:, j])

        first = move(times[j], X[-1])
        X.append(X[-1] + (first + move(times[j + 1], X[-1] + first)) / 2)
    return np.stack(X, axis=1)


def test_a_solver_of_the_other_calculus_gets_the_converted_drift(seed):
    both = randem.compare([heun, heun], gbm, steps=STEPS, calculus="stratonovich,ito", seed=seed)
    assert [solver.name for solver in both.solvers] == ["heun (1)", "heun (2)"]
    assert [solver.estimate for solver in both.solvers] == pytest.approx([1, 0], abs=0.1)
    assert "heun (1) solves Stratonovich" in both.notes[0]
    assert "pass --calculus" in both.notes[1]


def test_one_that_fails_is_listed_and_the_others_go_on(tmp_path, root):
    def late(drift, diffusion, x0, times, dW):
        assert len(times) < 9, "<b>too many</b>"
        return euler(drift, diffusion, x0, times, dW)

    files = {"json": tmp_path / "r.json", "html": tmp_path / "r.html"}
    solvers = [late, euler, numpy_solver.solve, lambda unknown: 0]
    result = randem.compare(solvers, gbm, accuracy=0.5, **SMALL, **files)
    assert [solver.estimate is None for solver in result.solvers] == [True, False, True, True]
    data = json.loads(files["json"].read_text())
    jsonschema.validate(data, json.loads((root / "randem/report/schema.json").read_text()))
    causes = ["AssertionError", "", "no parameter named diffusion", "--bind unknown="]
    for solver, cause in zip(data["solvers"], causes, strict=True):
        assert cause in (solver["problem"] or "")
    assert [level["n"] for level in data["solvers"][1]["levels"]] == [4, 8]
    assert data["soonest"] == [euler.__name__]
    page = files["html"].read_text()
    assert page.count("<svg") == 2
    assert "&lt;b&gt;too many" in page


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({}, "either an equation"),
        ({"equation": gbm, "alpha": 1, "beta": 1}, "either an equation"),
        ({"equation": euler}, "must be a randem.Equation"),
        ({"equation": gbm, "candidates": ["absent.py:solve"]}, "no solver could start"),
        ({"equation": gbm, "candidates": [euler] * 3, "calculus": "ito,ito"}, "one for each"),
        ({"equation": gbm, "dim": 2}, "dim=2"),
        ({"equation": gbm, "noise": "scalar"}, "noise goes with alpha and beta"),
        ({"alpha": 1, "noise": "scalar"}, "needs both alpha and beta"),
        ({"alpha": 1, "beta": 1, "noise": "white"}, "noise='white'"),
        ({"alpha": 1, "beta": 1, "noise": "general", "dim": 1}, "dim=1"),
    ],
)
def test_bad_arguments_are_named(options, says):
    with pytest.raises(UsageError, match=says):
        randem.compare(**options)


def test_end_states_are_compared_with_end_states():
    def ends(drift, diffusion, x0, times, dW):
        return euler(drift, diffusion, x0, times, dW)[:, -1]

    one, other = randem.compare([euler, ends], gbm, **SMALL).solvers
    assert one.order.errors.tolist() == other.order.errors.tolist()


def test_the_first_call_of_each_size_is_not_timed(monkeypatch):
    clock, seen = [0.0], set()
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def compiling(drift, diffusion, x0, times, dW):
        clock[0] += len(times) - 1 if dW.shape in seen else 1000
        seen.add(dW.shape)
        return euler(drift, diffusion, x0, times, dW)

    [solver] = randem.compare([compiling], gbm, **SMALL).solvers
    assert [level.seconds for level in solver.levels] == [4, 8]


def test_a_vectorised_solver_is_timed_on_all_its_paths_at_once(monkeypatch):
    """Its paths share a random time, so only its errors need a call for each."""
    calls = [0]
    monkeypatch.setattr(time, "perf_counter", lambda: calls[0])

    def one_time_for_all(drift, x0, times, dW, rng):
        calls[0] += 1
        tau = np.tile(rng.random(dW.shape[1]), (len(x0), 1))
        return randem.solve(drift, x0, times, dW, tau)

    [solver] = randem.compare([one_time_for_all], alpha=0.25, beta=1, **SMALL).solvers
    assert [level.seconds for level in solver.levels] == [1, 1]


@pytest.mark.parametrize(("accuracy", "extrapolated"), [(0.04, False), (0.015, True)])
def test_the_named_steps_reach_the_accuracy_on_fresh_paths(accuracy, extrapolated, seed, rng):
    def error(n):
        dW = rng.standard_normal((8000, n)) / np.sqrt(n)
        right = np.exp((MU - SIGMA**2 / 2) * np.arange(1, n + 1) / n + SIGMA * dW.cumsum(axis=1))
        gaps = np.cumprod(1 + MU / n + SIGMA * dW, axis=1) - right
        return np.sqrt((gaps**2).max(axis=1).mean())

    [solver] = randem.compare([euler], gbm, steps=STEPS, accuracy=accuracy, seed=seed).solvers
    assert solver.reach.extrapolated == extrapolated
    assert error(solver.reach.enough) <= accuracy < error(solver.reach.enough // 2)


@pytest.mark.parametrize("of_order_half", [0, 0.1, 1])
def test_an_extrapolation_allows_for_a_lower_order_taking_over(of_order_half):
    def error(n):
        return np.hypot(of_order_half / np.sqrt(n), 10 / n)

    steps, needed = np.array(STEPS, dtype=float), 10**5
    reach = steps_to_reach(fit_table(steps, error(steps)), error(needed))
    assert reach.enough == pytest.approx(needed, abs=1)  # it is rounded up


@pytest.mark.parametrize(("slower", "says"), [(1.05, "It is a tie"), (2, "a reaches an error")])
def test_close_times_are_a_tie(slower, says):
    def standing(name, cost):
        steps = np.array([10.0, 100.0])
        fit, seconds = OrderFit(steps, 1 / steps, 0 * steps), cost * steps
        return SolverResult(
            name, fit, CallSeconds(seconds, seconds), reach=StepsForAccuracy(50, 50, 50, False)
        )

    result = Comparison((standing("b", slower), standing("a", 1)), "", (), {}, 0.02)
    assert order_text.conclusion(result)[0].startswith(says)


def drawing(solver, increments=noise.increments):
    """The solver, drawing its own noise."""

    def solve(drift, diffusion, x0, times, rng):
        levy = areas.draw(increments(times, len(x0), diffusion.noises, rng), times, rng)
        extra = {milstein.solve: [levy.dA], runge_kutta.solve: [levy.dH]}.get(solver, [])
        return solver(drift, diffusion, x0, times, levy.dW, *extra)

    return solve


def signs(times, paths, m, rng):
    return np.sign(noise.increments(times, paths, m, rng)) * np.sqrt(np.diff(times))[:, None]


def unseeded(times, paths, m, rng):
    return noise.increments(times, paths, m, unseedable())


@pytest.mark.parametrize(
    ("solver", "equation", "says"),
    [
        (drawing(euler, signs), gbm, "not Brownian"),
        (drawing(euler, unseeded), gbm, "one seed gives other draws"),
        (drawing(runge_kutta.solve), replace(gbm, exact=None), "more of that than the increments"),
        (drawing(milstein.solve), cart, "more of that than the increments"),
    ],
)
def test_own_noise_that_cannot_be_shared_is_listed(solver, equation, says):
    [found] = randem.compare([solver], equation, **SMALL).solvers
    assert says in found.problem


@pytest.mark.parametrize(
    ("solver", "equation", "order"),
    [
        (runge_kutta.solve, gbm, 1.5),
        pytest.param(milstein.solve, replace(gbm, exact=None), 1, marks=pytest.mark.slow),
        pytest.param(euler, cart, 0.5, marks=pytest.mark.slow),
    ],
)
def test_own_noise_is_measured_where_that_is_sound(solver, equation, order, seed):
    options = {"steps": [16, 128], "paths": 1024, "seed": seed}
    found = randem.measure_order(drawing(solver), equation=equation, **options)
    assert found.estimate == pytest.approx(order, abs=0.15)  # the levels share no paths


def test_without_a_target_it_shows_the_papers_point(seed):
    result = randem.compare(alpha=0.25, beta=0.5, paths=128, seed=seed)
    assert [solver.estimate for solver in result.solvers] == pytest.approx([0.75, 0.25], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["scalar", "general"])
def test_multiplicative_noise_tells_three_methods_apart(kind, seed):
    """The drift costs a method order 1/2 + alpha if it reads it at random times, and else alpha.
    Without Milstein's term, the noise costs it order 1/2."""
    solvers = [randomised_milstein.solve, milstein.solve, with_diffusion]
    options = {"steps": STEPS, "paths": 512, "seed": seed}
    result = randem.compare(solvers, alpha=0.25, beta=1, noise=kind, **options)
    assert [one.estimate for one in result.solvers] == pytest.approx([0.75, 0.25, 0.5], abs=0.1)
    assert not any("Theory gives" in note for note in result.notes)


def test_the_command_line_takes_multiplicative_noise(tmp_path):
    job = "order --alpha 0.25 --beta 0.5 --noise diagonal --dim 2 --steps 4,8 --paths 16 --json"
    result = CliRunner().invoke(commands.program, [*job.split(), str(tmp_path / "r.json")])
    assert "and diagonal noise" in result.stdout
    data = json.loads((tmp_path / "r.json").read_text())
    assert (data["noise"], data["dim"], data["theory"]) == ("diagonal", 2, None)


@pytest.mark.slow
def test_the_command_gives_the_same_errors_on_workers(project, root):
    def errors(*options):
        job = (
            "compare examples/milstein.py:solve crash.py:solve --equation examples/equations.py:gbm"
        )
        said = project.randem(*job.split(), "--steps=4,8", "--paths=2100", "--json=r", *options)
        assert "exited with code 7" in said
        return [level["error"] for level in json.loads(project.read("r"))["solvers"][0]["levels"]]

    shutil.copytree(root / "examples", project.folder / "examples")
    crash = "os._exit(7) if len(x0) > 99 else x0[:, None].repeat(len(times), 1)"
    project.write("crash.py", f"import os\nsolve = lambda drift, diffusion, x0, times, dW: {crash}")
    assert errors() == errors("--workers=2") != []
    project.assert_no_process_is_left()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_errors(need):
    need(module="distributed")
    from distributed import LocalCluster

    def errors(**options):
        result = randem.compare(None, gbm, steps=[4, 8], paths=2100, **options)
        return result.solvers[0].order.errors.tolist()

    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        assert errors(scheduler=cluster.scheduler_address) == errors() != []


@pytest.mark.slow
def test_libraries_solve_an_equation_that_is_written_in_numpy(need, seed):
    orders = {"diffrax:Heun": 1, "torchsde:srk": 1.5, "torchsde:milstein": 1, "sdeint:itoSRI2": 1}
    for target in orders:
        need(module=target.partition(":")[0])
    in_numpy = replace(gbm, diffusion=lambda t, x: SIGMA * np.asarray(x)[:, :, None])
    result = randem.compare(
        orders, in_numpy, steps=[16, 64], paths=128, calculus="stratonovich", seed=seed
    )
    assert [one.calculus for one in result.solvers[:3]] == ["stratonovich", "ito", "stratonovich"]
    # Few paths and steps, but a wrong calculus or area would cost at least half an order.
    assert [one.estimate for one in result.solvers] == pytest.approx([*orders.values()], abs=0.25)
