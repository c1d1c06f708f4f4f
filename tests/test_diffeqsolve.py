"""A diffrax solver of one's own is judged as `diffeqsolve` runs it."""

from functools import partial
from itertools import combinations, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import randem
from randem.calling.misbehaviour import Misbehaviour
from randem.opening.candidates import open_candidate
from randem.options import FALSE_ALARM
from tests import general
from tests.general import ROUNDING
from tests.test_peers import EVEN, solve

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def mine(need):
    """Euler's method, written in several ways."""
    need(module="diffrax")
    import diffrax
    import jax.numpy as jnp

    class Euler(diffrax.Euler):
        def moved(self, terms, t0, t1, y):
            return terms.vf_prod(t0, y, None, terms.contr(t0, t1))

        def dense(self, y0, y1):
            return {"y0": y0, "y1": y1}

        def step(self, terms, t0, t1, y0, args, state, made_jump):
            y1 = y0 + self.moved(terms, t0, t1, y0)
            return y1, None, self.dense(y0, y1), state, diffrax.RESULTS.successful

    class ByType(Euler):
        def moved(self, terms, t0, t1, y):
            known = (t for t in terms.terms if isinstance(t, diffrax.ODETerm | diffrax.ControlTerm))
            return sum(term.vf_prod(t0, y, None, term.contr(t0, t1)) for term in known)

    class StaleOutput(Euler):
        def dense(self, y0, y1):
            return {"y0": y0, "y1": y0}

    class WrongStart(Euler):
        def dense(self, y0, y1):
            return {"y0": y1, "y1": y1}

    class NoOutput(Euler):
        def dense(self, y0, y1):
            return {}

    class NoErrorOrder(Euler):
        def error_order(self, terms):
            raise NotImplementedError("only diffeqsolve asks")

    class Failing(Euler):
        def step(self, *args):
            return *super().step(*args)[:4], diffrax.RESULTS.nonlinear_divergence

    class Unwrapping(Euler):
        def moved(self, terms, t0, t1, y):
            return super().moved(diffrax.MultiTerm(*(t.term for t in terms.terms)), t0, t1, y)

    class WithList(Euler):
        weights: list

        def moved(self, terms, t0, t1, y):
            return sum(self.weights) * super().moved(terms, t0, t1, y)

    class FromTheStart(Euler):
        def moved(self, terms, t0, t1, y):
            W = terms.terms[1].term.control.evaluate
            return terms.vf_prod(t0, y, None, (t1 - t0, W(t1) - W(t0)))

    class LookingBack(Euler):
        """It takes two steps' increment less the earlier one's, but only after t = 0."""

        def moved(self, terms, t0, t1, y):
            W, before = terms.terms[1].contr, jnp.where(t0 > 0, t0 - (t1 - t0), t0)
            return terms.vf_prod(t0, y, None, (t1 - t0, W(before, t1) - W(before, t0)))

    class Reversible(Euler):
        def moved(self, terms, t0, t1, y):
            return terms.terms[0].direction.astype(float) * super().moved(terms, t0, t1, y)

    return SimpleNamespace(**locals())


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("ByType", "WrapTerm"),
        ("StaleOutput", "dense output"),
        ("NoOutput", "LocalLinearInterpolation"),
        ("NoErrorOrder", "only diffeqsolve asks"),
        ("Failing", "stop early: Nonlinear solve diverged"),
    ],
)
def test_a_fault_that_shows_under_diffeqsolve_fails(mine, name, says, seed):
    only = ["interface.output", "step.replay"]
    result = randem.check(getattr(mine, name), "euler", "quick", seed, dim=3, only=only)
    assert result.verdict == "fail"
    assert says in " ".join([result.checks[0].message, *result.notes])


def test_a_solver_may_unwrap_its_terms_and_hold_a_list(mine, seed):
    for solver in mine.Unwrapping, mine.WithList([0.25, 0.75]):
        result = randem.check(solver, "euler", "quick", seed, dim=3, only="step.replay")
        assert result.verdict == "pass", result.checks[0]


def test_diffeqsolve_decides_where_the_loop_differs(mine, rng):
    X = solve(mine.WrongStart, general.problem("general", rng))
    assert np.array_equal(X[:, 0], X[:, 1])


@pytest.mark.parametrize(
    ("name", "grids"),
    [("FromTheStart", [EVEN]), ("LookingBack", [EVEN - 1, EVEN]), ("Reversible", [EVEN])],
)
def test_a_solver_may_look_beyond_its_step_and_at_its_wrapper(mine, name, grids, rng):
    candidate = open_candidate(getattr(mine, name), noise="general")
    for times in grids:
        p = general.problem("general", rng, times, paths=35)
        assert candidate(p).states == pytest.approx(general.run(general.euler, p), abs=ROUNDING)


def calls_of_diffeqsolve(monkeypatch):
    """A list that gets an entry whenever the adapter goes through `diffeqsolve`."""
    from randem.solvers.adapters import diffrax as adapter

    calls = []
    real = adapter.by_diffeqsolve

    def recorded(*arguments):
        calls.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(adapter, "by_diffeqsolve", recorded)
    return calls


def test_a_solver_that_agrees_is_compared_once(mine, monkeypatch, rng):
    calls = calls_of_diffeqsolve(monkeypatch)
    candidate = open_candidate(mine.WithList([1]), noise="general")
    for times in general.UNEVEN, EVEN:
        candidate(general.problem("general", rng, times))
    assert len(calls) == 1


def test_all_increments_and_areas_belong_to_one_path(mine, rng):
    from randem.solvers.adapters.diffrax import in_float64
    from randem.solvers.adapters.diffrax_noise import Path

    def integrals(s, t):
        """Of 1, r and r^2 against dW(r), which add up over intervals."""
        noise = path.evaluate(*np.array([s, t]), use_levy=True)
        c = (s + t) / 2
        h = t - s
        first = -h * noise.H  # of r - c
        second = h * h * (2 * noise.K + noise.W / 12)  # of (r - c)^2
        return np.array([noise.W, c * noise.W + first, c * c * noise.W + 2 * c * first + second])

    times, table = general.UNEVEN, rng.standard_normal((4, 3, 2)) / 10
    with in_float64():
        levy = mine.diffrax.SpaceTimeTimeLevyArea
        path = Path(times[0], times[-1], times, table, table[:, 0].cumsum(0), (0, 0), levy)
        assert np.array_equal(path.evaluate(times[1], times[2]), table[1, 0])
        for s, r, t in [(0.31, 0.33, 0.4), (0.305, 0.42, 0.6), (0.3, 0.45, 0.7), (0.5, 0.6, 0.35)]:
            assert integrals(s, r) + integrals(r, t) == pytest.approx(integrals(s, t), abs=ROUNDING)


def test_a_solver_that_asks_for_noise_outside_its_step_passes_in_the_loop(mine, monkeypatch, seed):
    class Around(mine.Euler):
        """W from the start to the end of the next step, less the parts before and after its own."""

        def moved(self, terms, t0, t1, y):
            W, after = terms.terms[1].term.control.evaluate, t1 + (t1 - t0)
            return terms.vf_prod(t0, y, None, (t1 - t0, W(after) - W(t0) - W(t1, after)))

    calls = calls_of_diffeqsolve(monkeypatch)
    for claim in {"strong_order": 0.5}, {"claim": "euler"}:
        calls.clear()
        result = randem.check(Around, seed=seed, **claim)
        assert result.verdict == "pass", result.checks[0]
        assert len(calls) == 1  # each further one would cost a compilation


def test_a_bridge_has_the_law_of_brownian_motion(mine, rng):
    from randem.solvers.adapters.diffrax import in_float64
    from randem.solvers.adapters.diffrax_noise import Path

    times, variances = general.UNEVEN, np.array([[1], [1 / 12], [1 / 720]])
    table = np.sqrt(np.diff(times)[:, None, None] * variances) * rng.standard_normal((4, 3, 5000))
    cuts, z = np.array([0.3, 0.3001, 0.317, 0.41, 0.57, 0.7]), []
    with in_float64():
        levy = mine.diffrax.SpaceTimeTimeLevyArea
        path = Path(times[0], times[-1], times, table, table[:, 0].cumsum(0), (0, 0), levy)
        for s, t in pairwise(cuts):
            noise = path.evaluate(s, t, use_levy=True)
            z.extend(np.array([noise.W, noise.H, noise.K]) / np.sqrt((t - s) * variances))
    # Independent standard normals: so is each, and each sum of two over the root of 2.
    z += [(a + b) / 2**0.5 for a, b in combinations(z, 2)]
    least = min(stats.kstest(row, "norm").pvalue for row in z)
    assert least * len(z) > FALSE_ALARM > stats.kstest(1.3 * z[0], "norm").pvalue


def test_a_wrapper_may_declare_its_own_calculus(mine, seed):
    diffrax = mine.diffrax

    class Heun(diffrax.HalfSolver, diffrax.AbstractStratonovichSolver):
        """The mean of the start and of two Euler steps on the same noise."""

        def step(self, terms, t0, t1, y0, args, state, made_jump):
            guess = self.solver.step(terms, t0, t1, y0, args, state, made_jump)[0]
            y1 = (y0 + guess + terms.vf_prod(t1, guess, args, terms.contr(t0, t1))) / 2
            return y1, None, {"y0": y0, "y1": y1}, state, diffrax.RESULTS.successful

    def declared(solver):
        return open_candidate(solver).traits.calculus

    heun = Heun(diffrax.Euler())
    assert declared(heun) == declared(diffrax.HalfSolver(heun)) == "stratonovich"
    assert declared(diffrax.HalfSolver(diffrax.Euler())) == "ito"
    check = partial(randem.check, profile="quick", seed=seed, dim=1, only="order.strong")
    assert check(heun, strong_order=1, noise="scalar").verdict == "pass"


def test_noise_at_an_array_of_times_is_the_solvers_fault(mine, rng):
    class Vector(mine.Euler):
        def moved(self, terms, t0, t1, y):
            return terms.terms[1].contr(t0, t1 + np.zeros(2))

    with pytest.raises(Misbehaviour, match="array of times"):
        solve(Vector, general.problem("general", rng))
