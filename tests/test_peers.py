"""The adapters give each library the equation, the grid and the noise that were meant."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import randem
from randem.candidates import targets
from randem.candidates.adapters import base
from randem.candidates.base import Misbehaviour
from randem.candidates.opening import open_candidate
from randem.options import FALSE_ALARM
from tests import general
from tests.general import ROUNDING, UNEVEN

pytestmark = pytest.mark.slow

EVEN = np.linspace(-0.3, 0.7, 71)  # its steps do not add up exactly, and fill two diffrax blocks
EULERS = ["diffrax:Euler", "torchsde:euler", "sdeint:itoEuler"]


@pytest.fixture(autouse=True)
def libraries(need):
    for library in base.LIBRARIES:
        need(module=library)


def solve(solver, problem, **options):
    """In this process, so that a library is imported once."""
    solver = targets.load(solver) if isinstance(solver, str) else solver
    options = {"noise": problem.diffusion.noise, "own_noise": problem.dW is None, **options}
    return open_candidate(solver, **options)(problem).states


@pytest.mark.parametrize(
    ("target", "kind", "scheme"),
    [
        ("diffrax:Euler", "general", general.euler),
        ("diffrax:Heun", "general", general.heun),
        ("diffrax:ItoMilstein", "commutative", general.milstein),
        ("torchsde:euler", "general", general.euler),
        ("torchsde:heun", "scalar", general.heun),
        ("torchsde:milstein", "diagonal", general.milstein),
        ("torchsde:log_ode", "general", general.log_ode),
        ("torchsde:srk", "additive", general.sra1),
        ("sdeint:itoEuler", "general", general.euler),
        ("sdeint:stratHeun", "diagonal", general.heun),
    ],
)
def test_steps_are_those_of_the_scheme(target, kind, scheme, rng):
    for times in [EVEN] if "sdeint" in target else [EVEN, UNEVEN]:
        problem = general.problem(kind, rng, times, paths=35)
        assert solve(target, problem) == pytest.approx(general.run(scheme, problem), abs=ROUNDING)


def test_torchsde_takes_its_calculus_and_options(rng):
    problem = general.problem("diagonal", rng)
    expected = pytest.approx(general.run(general.stratonovich_milstein, problem), abs=ROUNDING)
    assert solve("torchsde:milstein", problem, calculus="stratonovich") == expected
    free = randem.adapters.torchsde("milstein", grad_free=True)
    assert solve(free, problem, calculus="stratonovich") != expected


@pytest.mark.parametrize(
    ("name", "scheme"),
    [("itoSRI2", general.milstein), ("stratSRS2", general.stratonovich_milstein)],
)
def test_sdeint_gets_its_iterated_integrals(name, scheme, rng):
    h = 1e-10  # its step is Milstein's up to h^1.5, and a wrong integral would show at h
    problem = general.problem("general", rng, np.array([0, h]))
    close = pytest.approx(general.run(scheme, problem), abs=h / 1000, rel=0)
    assert solve(f"sdeint:{name}", problem) == close
    assert solve(f"sdeint:{name}", replace(problem, dA=-problem.dA)) != close


@pytest.mark.parametrize(
    ("name", "kind"), [("ShARK", "additive"), ("ReversibleHeun", "general"), ("SlowRK", "general")]
)
def test_diffrax_states_are_those_of_diffeqsolve(name, kind, rng):
    import diffrax
    import jax
    import jax.numpy as jnp

    p = general.problem(kind, rng, np.sort(rng.random(70)), paths=1)

    class Path(diffrax.AbstractBrownianPath):
        t0, t1, levy_area = 0.0, 1.0, diffrax.SpaceTimeLevyArea

        def evaluate(self, t0, t1=None, left=True, use_levy=False):
            j = jnp.searchsorted(p.times, (t0 + t1) / 2) - 1
            W, H = jnp.asarray(p.dW[0])[j], jnp.asarray(p.dH[0])[j]
            return diffrax.SpaceTimeLevyArea(t1 - t0, W, H) if use_levy else W

    def g(t, y, args):
        return p.diffusion(t, jnp.zeros(3) if kind == "additive" else y)

    f, solver = diffrax.ODETerm(lambda t, y, args: p.drift(t, y)), getattr(diffrax, name)()
    with jax.enable_x64(True):
        expected = diffrax.diffeqsolve(
            diffrax.MultiTerm(f, diffrax.ControlTerm(g, Path())),
            *(solver, p.times[0], p.times[-1], None, jnp.asarray(p.x0[0])),
            saveat=diffrax.SaveAt(t0=True, ts=None, steps=True),
            stepsize_controller=diffrax.StepTo(jnp.asarray(p.times)),
            max_steps=len(p.times) - 1,
        ).ys
    assert solve(solver, p)[0] == pytest.approx(np.asarray(expected), abs=ROUNDING)


@pytest.mark.parametrize("target", EULERS)
def test_own_noise_is_fixed_by_the_seed_whatever_the_equation(target, rng):
    def recovered(problem):
        X, t = solve(target, problem), problem.times
        moved = X[:, 1] - X[:, 0] - (t[1] - t[0]) * problem.drift(t[0], X[:, 0])
        return np.linalg.solve(problem.diffusion(t[0], X[:, 0]), moved[..., None])

    one, other = (general.problem("diagonal", rng, EVEN, given=False, terms=k) for k in (2, 9))
    assert recovered(one) == pytest.approx(recovered(other))
    assert recovered(one) != pytest.approx(recovered(replace(one, seed=1)))


@pytest.mark.parametrize(
    ("target", "kind", "raised"),
    [
        ("diffrax:ShARK", "general", "ValueError"),
        ("diffrax:ALIGN", "additive", "TermAndSolverIncompatible"),
        ("torchsde:srk", "commutative", "ValueError"),
        ("sdeint:itoEuler", "general", "SDEValueError"),  # for the uneven grid
    ],
)
def test_a_refusal_is_the_librarys_own(target, kind, raised, rng):
    with pytest.raises(Misbehaviour) as caught:
        solve(target, general.problem(kind, rng))
    assert caught.value.raised == raised


def test_half_steps_get_a_brownian_bridge(rng):
    import diffrax

    class Halves(diffrax.Euler):
        """Its state adds up the step's W, its H by Chen's relation, and the first half's W."""

        def step(self, terms, t0, t1, y0, args, state, made_jump):
            middle, noise = (t0 + t1) / 2, terms.terms[1]
            a, b = noise.contr(t0, middle, use_levy=True), noise.contr(middle, t1, use_levy=True)
            W, H = a.W + b.W, (a.H + b.H) / 2 + (a.W - b.W) / 4
            y1 = y0.at[0].set(W[0]).at[1].set(H[0]).at[2].set(a.W[0])
            return y1, None, {"y0": y0, "y1": y1}, state, diffrax.RESULTS.successful

    p = general.problem("scalar", rng, EVEN, paths=100)
    W, H, half = np.moveaxis(solve(Halves, p)[:, 1:], 2, 0)
    assert np.abs([W - p.dW[..., 0], H - p.dH[..., 0]]).max() < ROUNDING
    # Given W and H, the midpoint is normal about W/2 + 3H/2, with variance h/16.
    z = (half - W / 2 - 1.5 * H).ravel() / np.sqrt(p.h / 16)
    assert len(set(z.round(12))) == z.size
    assert stats.kstest(z, "norm").pvalue > FALSE_ALARM > stats.kstest(2 * z, "norm").pvalue


def test_diffrax_own_areas_belong_to_their_paths_and_steps(rng):
    import diffrax
    import jax

    from randem.candidates.adapters import diffrax_noise

    times, levy = np.cumsum(rng.uniform(0.01, 1, 50)), diffrax.SpaceTimeLevyArea
    with jax.enable_x64(True):
        W, H = diffrax_noise.own(levy, times, 0, paths=150, m=3) / np.sqrt(np.diff(times))[:, None]
    z = np.concatenate([W.ravel(), 12**0.5 * H.ravel()])
    assert len(set(z)) == z.size
    assert stats.kstest(z, "norm").pvalue > FALSE_ALARM > stats.kstest(H.ravel(), "norm").pvalue


@pytest.mark.parametrize(
    ("target", "calculus"),
    [
        ("diffrax:Euler", "ito"),
        ("diffrax:ShARK", "stratonovich"),
        ("diffrax:Tsit5", None),
        ("torchsde:midpoint", "stratonovich"),
        ("torchsde:milstein", None),
        ("sdeint:itoint", "ito"),
        ("sdeint:stratKP2iS", "stratonovich"),
    ],
)
def test_the_declared_calculus_and_the_way_back_to_the_target(target, calculus):
    solver = targets.load(target)
    assert open_candidate(solver).traits.calculus == calculus
    assert targets.locate(solver) == target


@pytest.mark.parametrize("target", EULERS)
def test_any_function_will_do_and_an_object_can_be_isolated(target, rng):
    p = general.problem("general", rng, EVEN)
    drift, diffusion = partial(p.drift), partial(p.diffusion)
    diffusion.noise, diffusion.noises = "general", 2
    with open_candidate(targets.load(target), timeout=120, noise="general") as candidate:
        states = candidate(replace(p, drift=drift, diffusion=diffusion)).states
    assert states == pytest.approx(general.run(general.euler, p), abs=ROUNDING)


def test_a_drift_may_call_back_into_numpy_in_float64(rng):
    import jax

    def drift(t, x):
        in_numpy = partial(jax.pure_callback, vmap_method="broadcast_all")
        return in_numpy(lambda t, x: p.drift(np.asarray(t), np.asarray(x)), x, t, x)

    p = general.problem("general", rng, paths=2**14)  # so many that XLA hands them to a thread
    states = solve("diffrax:Euler", replace(p, drift=drift))
    assert np.abs(states - general.run(general.euler, p)).max() < ROUNDING


def test_diffrax_is_traced_once_and_leaves_jax_as_it_was(rng):
    import diffrax
    import jax

    class Counting(diffrax.Euler):
        def step(self, *args):
            traces.append(1)
            return super().step(*args)

    traces, before = [], jax.config.jax_enable_x64
    with jax.enable_x64(False):
        for paths, times, terms in [(1, UNEVEN, 1), (50, EVEN, 12), (7, UNEVEN[:2], 0)]:
            solve(Counting, general.problem("general", rng, times, paths, terms))
        assert not jax.config.jax_enable_x64
    assert jax.config.jax_enable_x64 == before
    assert len(traces) == 1


def test_torchsde_hangs_on_the_sliver_after_a_hundred_steps(rng):
    """Its own Brownian motion takes the 101st step, which rounding left, for a typical one."""
    with open_candidate("torchsde:euler", own_noise=True, timeout=5, noise="general") as candidate:
        candidate(general.problem("general", rng, np.linspace(0, 12.5, 101), given=False))
        with pytest.raises(Misbehaviour, match="timed out"):
            candidate(general.problem("general", rng, np.linspace(0, 10, 101), given=False))


@pytest.mark.parametrize(
    ("target", "own_noise"),
    [*((target, False) for target in EULERS), ("diffrax:Euler", True), ("sdeint:itoEuler", True)],
)
def test_euler_passes_as_euler(target, own_noise, seed):
    result = randem.check(target, "euler", "quick", seed, own_noise=own_noise)
    assert result.verdict == "pass", result.checks[0]


@pytest.mark.parametrize("target", EULERS)
def test_euler_fails_as_randomised(target, seed):
    only = ["step.replay", "tau.law"]
    root = randem.check(targets.load(target), profile="quick", seed=seed, only=only).checks[0]
    assert root.verdict == "fail"
    assert "left end of each step" in root.message


@pytest.mark.parametrize(
    ("target", "order", "kind"),
    [
        ("diffrax:ShARK", 1.5, "additive"),
        ("torchsde:milstein", 1, "diagonal"),
        ("sdeint:itoSRI2", 1, "general"),
    ],
)
def test_an_advertised_order_passes(target, order, kind, seed):
    solver = targets.load(target)
    result = randem.check(solver, strong_order=order, noise=kind, profile="quick", seed=seed)
    assert result.verdict == "pass", result.checks[0]


def test_a_diffrax_solver_of_ones_own_passes(root, seed):
    target = f"{root}/examples/diffrax_solver.py:RandomisedEuler"
    result = randem.check(target, profile="quick", seed=seed)
    assert result.verdict == "pass", result.checks[0]


def test_shark_misses_the_rate(seed):
    """At fixed times, no method beats order alpha on a drift rough in time."""
    (root,) = randem.check("diffrax:ShARK", "rate", "quick", seed, only="order.time").checks
    assert root.verdict == "fail"
    assert root.figure["order"]["estimate"] == pytest.approx(0.25, abs=0.1)


@pytest.mark.parametrize(
    ("target", "says"),
    [
        ("diffrax:Shark", "Its solvers: .*ShARK"),
        ("diffrax:HalfSolver", "Name an instance"),
        ("sdeint:SRI2", "Its solvers: itoEuler"),
        ("torchsde:rk4", "milstein"),
    ],
)
def test_a_wrong_name_gets_the_right_ones(target, says):
    with pytest.raises(ValueError, match=says):
        open_candidate(targets.load(target))


@pytest.mark.parametrize("library", base.LIBRARIES)
def test_a_missing_library_gets_the_command_that_installs_it(library, monkeypatch):
    monkeypatch.setattr(base, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=f"pip install {library}"):
        targets.load(f"{library}:euler")
