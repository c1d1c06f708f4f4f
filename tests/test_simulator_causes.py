"""`--equation`: a failure names the line to change, and a pass claims only what it could see."""

import re

import numpy as np
import pytest

import randem
from examples import simulators as examples

OU = "dx = (mean - x) / tau dt + sigma dW"
LANGEVIN = "dq = p dt; dp = (-k q - c p) dt + sqrt(2 c) dW"
UNIFORM = "its draws have the mean 0.5: they are uniform, not normal"


def quick(solve, equation, seed, **options):
    return randem.check(solve, equation=equation, profile="quick", seed=seed, **options)


def failure(result):
    assert [f.verdict for f in result.checks].count("fail") == 1, result
    return result.checks[0].message


def normal(rng, size):
    return rng.standard_normal(size)


def ou(draw=normal, in_drift=1, in_noise=0.5, states=np.s_[:]):
    """Euler's method, with these powers of dt."""

    def simulate(x0, mean, sigma, tau, dt, n_steps, n_paths, rng):
        x = [np.full(n_paths, x0)]
        for z in draw(rng, (n_steps, n_paths)):
            x.append(x[-1] + (mean - x[-1]) / tau * dt**in_drift + sigma * dt**in_noise * z)
        return np.array(x)[states]

    return simulate


def uniform_draws(x0, mean, sigma, tau, T, dt, seed=None):
    rng, x = np.random.default_rng(seed), [x0]
    for _ in range(round(T / dt)):
        x.append(x[-1] + (mean - x[-1]) * dt / tau + sigma * dt**0.5 * rng.random())
    return np.array(x)


OF_ONE_VARIABLE = {
    "uniform, path by path": (uniform_draws, UNIFORM),
    "uniform, end states": (ou(lambda rng, size: rng.random(size), states=-1), UNIFORM),
    "a coin": (ou(lambda rng, size: rng.integers(0, 2, size)), "its draws have the mean 0.5.\n"),
    "from -1 to 1": (ou(lambda rng, size: rng.uniform(-1, 1, size)), "as if they ran from -1 to 1"),
    "less a half": (ou(lambda rng, size: rng.random(size) - 0.5), "too small by a factor of 12"),
    "noise times dt": (ou(in_noise=1), "Multiply a draw of variance 1 by sqrt(dt), and not by dt."),
    "noise without dt": (ou(in_noise=0), "its noise does not shrink with dt"),
    "drift without dt": (ou(in_drift=0), "moves x by (mean - x) / tau however small dt is"),
    "drift times its root": (ou(in_drift=0.5), "moves x by ((mean - x) / tau) sqrt(dt)."),
    "drift times its square": (ou(in_drift=2), "moves x by ((mean - x) / tau) dt^2."),
}


@pytest.mark.parametrize("name", OF_ONE_VARIABLE)
def test_wrong_draws_and_powers_of_dt_are_named(name, seed):
    solve, says = OF_ONE_VARIABLE[name]
    assert says in failure(quick(solve, OU, seed))


def test_the_drift_of_a_right_power_is_not_blamed_on_one(seed):
    message = failure(quick(ou(), "dx = 2 (mean - x) / tau dt + sigma dW", seed))
    assert "factor of 2" in message and "a step moves" not in message


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.choice([-1, 1], size),
        lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size),
    ],
    ids=["two points", "uniform"],
)
def test_any_law_of_mean_0_and_variance_1_has_weak_order_1(draw, seed):
    assert (result := quick(ou(draw), OU, seed, only=["noise.independent", "order.weak"])), result


def kick(p, c, dt):
    return np.sqrt(2 * dt * c) * np.random.randn(*np.shape(p))


def friction_without_dt(q, p, k, c, dt):
    return q + dt * p, p - dt * k * q - c * p + kick(p, c, dt)


def force_on_the_position(q, p, k, c, dt):
    return q + dt * p - k * q, p - dt * c * p + kick(p, c, dt)


def both_without_dt(q, p, k, c, dt):
    p = p - k * q - dt * c * p + kick(p, c, dt)
    return q + p, p


def thermostat_without_dt(q, p, k, c, dt):
    keep = np.exp(-c)
    p = keep * p + np.sqrt(1 - keep**2) * np.random.randn(*np.shape(p)) - dt * k * q
    return q + dt * p, p


def random_force_without_dt(q, p, k, c, dt):
    return q + dt * p, p - dt * (k * q + c * p) + kick(p, c, dt) / dt


def uniform_kick(q, p, k, c, dt):
    return q + dt * p, p - dt * (k * q + c * p) + np.sqrt(2 * dt * c) * np.random.rand(*np.shape(p))


def force_without_dt(force, x0, gamma, dt, n_steps, rng):
    x = [x0]
    for z in rng.standard_normal(n_steps):
        x.append(x[-1] + force(x[-1]) / gamma + np.sqrt(2 * dt / gamma) * z)
    return np.array(x)


def log_step_without_dt(S0, mu, sigma, dt, n_steps, n_paths, rng):
    steps = mu - sigma**2 / 2 + rng.normal(0, sigma * dt**0.5, (n_steps, n_paths))
    return S0 * np.exp(np.cumulative_sum(steps, axis=0, include_initial=True))


def blows_up(x0, k=5.0, dt=0.01, n_steps=1000, rng=None):
    x = [np.float64(x0)]
    for z in rng.standard_normal(n_steps):
        x.append(x[-1] - k * x[-1] ** 3 + np.sqrt(2 * dt) * z)
    return np.array(x)


@pytest.mark.parametrize(
    ("solve", "equation", "says"),
    [
        (friction_without_dt, LANGEVIN, "a step moves p by -c p however small dt is"),
        (force_on_the_position, LANGEVIN, "That is a term of the drift of p."),
        (both_without_dt, LANGEVIN, "a step moves p by -k q however small dt is"),
        (thermostat_without_dt, LANGEVIN, "by (exp(-c) - 1) p however small dt is"),
        (random_force_without_dt, LANGEVIN, "The variance of p is wrong: its noise grows as dt^-0"),
        (uniform_kick, LANGEVIN, f"a step of p is not 0, since {UNIFORM}"),
        (force_without_dt, "dx = force(x) / gamma dt + sqrt(2 / gamma) dW", "by force(x) / gamma "),
        (log_step_without_dt, examples.GBM, "exp(mu - sigma^2 / 2) - 1"),
        (blows_up, "dx = -k x^3 dt + sqrt(2) dW", "a step moves x by -k x^3 however small dt is"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_term_is_named_and_not_the_noise(solve, equation, says, seed):
    result = quick(solve, equation, seed)
    assert says in failure(result)
    assert result.checks[0].id == "order.weak"


def annealed(uses, states=np.s_[:]):
    """It runs at one of its two temperatures throughout."""

    def simulate(x0=1.0, hot=2.0, cold=0.5, dt=0.02, n_steps=200, n_paths=100, rng=None):
        x, kT = [np.full(n_paths, x0)], hot if uses == "hot" else cold
        for z in rng.standard_normal((n_steps, n_paths)):
            x.append(x[-1] - x[-1] * dt + np.sqrt(2 * kT * dt) * z)
        return np.array(x)[states]

    return simulate


def fixed_bath(v, E, r, dt, rng, kT=1.5):
    return v - v * dt + np.sqrt(2 * kT * dt) * rng.standard_normal(np.shape(v)), E - r * E * dt


def one_hot_step(x, t, hot, cold, dt, rng):
    return x - x * dt + np.sqrt(2 * hot * dt) * rng.standard_normal(np.shape(x))


def first_bath(v0=1.0, E0=2.0, r=0.5, dt=0.02, n_steps=200, n_paths=100, rng=None):
    v, E = [np.full(n_paths, v0)], [np.full(n_paths, E0)]
    for z, other in dt**0.5 * rng.standard_normal((n_steps, 2, n_paths)):
        v.append(v[-1] - v[-1] * dt + np.sqrt(2 * E0) * z)
        E.append(E[-1] * np.exp(-r * dt - 0.02 * dt + 0.2 * other))
    return np.array(v), np.array(E)


ANNEALING = "dx = -x dt + sqrt(2 (cold + (hot - cold) exp(-t))) dW"
BATH = "dv = -v dt + sqrt(2 E) dW1; dE = -r E dt"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solve", "equation", "says"),
    [
        (annealed("cold"), ANNEALING, "The variance of x does not change with t"),
        (annealed("hot"), ANNEALING, "At all times the noise is that of t = 0."),
        (annealed("hot", states=-1), ANNEALING, "At all times the noise is that of t = 0."),
        (one_hot_step, ANNEALING, "The variance of x does not change with t"),
        (fixed_bath, BATH, "The variance of v does not change with E"),
        (first_bath, f"{BATH} + 0.2 E dW2", "The noise of v ignores that E changes"),
    ],
    ids=["last", "first", "first, end states", "first, one step", "constant", "variable's start"],
)
def test_a_kick_that_ignores_the_temperature_is_named(solve, equation, says, seed):
    assert says in failure(quick(solve, equation, seed))


@pytest.mark.slow
def test_a_kick_that_follows_the_temperature_is_not_said_to_ignore_it(seed):
    def too_hot(x0=1.0, hot=2.0, cold=0.5, dt=0.02, n_steps=200, n_paths=100, rng=None):
        x = [np.full(n_paths, x0)]
        for j, z in enumerate(rng.standard_normal((n_steps, n_paths))):
            kT = cold + (hot - cold) * np.exp(-j * dt)
            x.append(x[-1] - x[-1] * dt + np.sqrt(4 * kT * dt) * z)
        return np.array(x)

    assert "too large by a factor of 2" in failure(quick(too_hot, ANNEALING, seed))


@pytest.mark.slow
def test_end_states_with_jumps_do_not_pass_for_an_equation_that_changes_with_t(seed):
    def never_calms(x0=1.0, s=0.2, lam=2.0, dt=0.01, n_steps=200, n_paths=100, rng=None):
        size = (n_steps, n_paths)
        return x0 + (rng.normal(0, s * dt**0.5, size) + rng.poisson(lam * dt, size)).sum(axis=0)

    result = quick(never_calms, "dx = s exp(-t) dW + dN; dN ~ Poisson(lam dt)", seed)
    assert result.verdict == "inconclusive" and "change with t" in repr(result), result


HESTON = {"S0": 100, "v0": 0.04, "mu": 0.05, "kappa": 2, "theta": 0.04, "xi": 0.3, "rho": -0.7}
REACH = (
    r"a variance of S (\S+)% off, and a drift that moves S by (\S+) of its spread "
    r"a mean of S at t = 1 that is (\S+)% of its spread off"
)
SPREAD = 20.6  # of S at t = 1, near the start: sqrt(v S^2 + (mu S)^2). The solution's is about 20


def prices_alone(variance=1.0, drift=0.0, late_drift=0.0, of_xi=1.0):
    """Heston's S without v. It has factors on the variance of S and on xi, and adds to mu."""

    def simulate(S0, v0, mu, kappa, theta, xi, rho, T, n_steps, n_paths, rng):
        dt, S, v = T / n_steps, [np.full(n_paths, float(S0))], np.full(n_paths, v0)
        for j, (dW, other) in enumerate(rng.normal(0, dt**0.5, (n_steps, 2, n_paths))):
            now, rate = np.maximum(v, 0), mu + drift + (late_drift if j * dt >= 0.5 else 0)
            noise = np.sqrt(variance * now) * (rho * dW + np.sqrt(1 - rho**2) * other)
            S.append(S[-1] * np.exp((rate - variance * now / 2) * dt + noise))
            v = v + kappa * (theta - now) * dt + of_xi * xi * np.sqrt(now) * dW
        return np.array(S)

    return simulate


@pytest.mark.slow
def test_a_pass_states_its_reach_for_the_returned_variable_and_has_that_reach(seed):
    def verdict(**slip):
        return randem.check(prices_alone(**slip), equation=examples.HESTON, bind=HESTON, seed=seed)

    result = verdict()
    assert result, result
    assert "even a large fault there can pass" in " ".join(result.notes)
    said = " ".join(f.sensitivity for f in result.checks if f.sensitivity)
    variance, drift, mean = map(float, re.fullmatch(REACH, said).groups())

    assert "The variance of S is too large" in failure(verdict(variance=1 + variance / 100))
    assert "The drift of S is too large" in failure(verdict(drift=drift * SPREAD / 100))
    shift = mean / 100 * SPREAD / (100 * np.exp(0.05))  # as a share of the mean of S(1)
    assert "The mean of S at t = 1 is too large" in failure(verdict(late_drift=2 * shift))


@pytest.mark.slow
def test_a_large_fault_in_a_variable_that_is_not_returned_points_to_it(seed):
    result = randem.check(prices_alone(of_xi=2), equation=examples.HESTON, bind=HESTON, seed=seed)
    assert "The fault may be in v, which it does not return." in failure(result)


@pytest.mark.slow
def test_a_missing_compensator_is_named(seed):
    def simulate(x0, k, s, lam, a, n_paths, dt=0.01, n=100):
        X = [x0 + np.zeros(n_paths)]
        for dW in np.random.normal(0, dt**0.5, (n, n_paths)):
            jumps = np.expm1(a) * np.random.poisson(lam * dt, n_paths)
            X.append(X[-1] - k * X[-1] * dt + s * dW + jumps)
        return np.array(X)

    text = "dx = (-k x - lam (exp(a) - 1)) dt + s dW + (exp(a) - 1) dN; dN ~ Poisson(lam dt)"
    result = randem.check(simulate, equation=text, profile="quick", seed=seed, only="order.weak")
    assert "lacks the compensator of its jumps" in result.checks[0].message


@pytest.mark.slow
def test_a_noise_with_the_wrong_variable_is_not_said_to_use_a_fixed_value(seed):
    def step(u, v, s, dt, rng):
        kicks = s * u * np.sqrt(dt) * rng.standard_normal((2, *np.shape(u)))
        return u - u * dt + kicks[0], v - v * dt + kicks[1]

    message = failure(quick(step, "du = -u dt + s u dW1; dv = -v dt + s v dW2", seed))
    assert "u in place of v" in message and "fixed value" not in message
