"""Code that takes a force, a score or a gradient is refused with its likely equation."""

import re
import shlex

import numpy as np
import pytest

import randem
from randem.opening.candidates import open_candidate


def offered(code, **options):
    """The options in the refusal, as keywords of `check`."""
    with pytest.raises(ValueError, match="--equation") as refusal:
        randem.check(code, **options)
    words = shlex.split(re.search("--equation.*", str(refusal.value))[0])
    return {"equation": words[1], "bind": words[3::2]}


def taking(parameters, call):
    namespace = {}
    exec(f"def code({parameters}): return {call}", namespace)
    return namespace["code"]


@pytest.mark.parametrize(
    ("parameters", "equation"),
    [
        ("force, x0, dt, n_steps, D=1.0", "dx = force(x) dt + sqrt(2 D) dW"),
        ("F, x0, dt, n, kT, gamma", "dx = F(x) / gamma dt + sqrt(2 kT / gamma) dW"),
        ("grad_U, q0, h, n, beta=2.0", "dq = -grad_U(q) dt + sqrt(2 / beta) dW"),
        ("dVdx, x0, dt, n, D, kBT", "dx = -D dVdx(x) / kBT dt + sqrt(2 D) dW"),
        ("U_prime, x0, dt, n, T", "dx = -U_prime(x) dt + sqrt(2 T) dW"),
        ("U_prime, x0, dt, T", "dx = -U_prime(x) dt + sqrt(2) dW"),
        ("force, x0, dt, t_max, kB, T, mu=1.0", "dx = mu force(x) dt + sqrt(2 mu kB T) dW"),
        ("score, x, step_size", "dx = score(x) dt + sqrt(2) dW"),
        ("grad_log_p, theta0, eps, n_iter", "dtheta = grad_log_p(theta) dt + sqrt(2) dW"),
        ("grad_neg_log_p, x0, h, n", "dx = -grad_neg_log_p(x) dt + sqrt(2) dW"),
        ("force, dforce, x0, h, n", "dx = force(x) dt + sqrt(2) dW"),
        ("neg_grad_U, x0, h, n", "dx = neg_grad_U(x) dt + sqrt(2) dW"),
        ("grad_f, x0, gamma, n", "dx = -grad_f(x) dt + sqrt(2) dW"),
        (
            "grad_log_prior, loglik_grad, x0, h, n",
            "dx = (grad_log_prior(x) + loglik_grad(x)) dt + sqrt(2) dW",
        ),
        (
            "force, x0, v0, dt, n, m=1.0, gamma=1.0, kT=1.0",
            "dx = v dt; dv = (force(x) / m - gamma v) dt + sqrt(2 gamma kT / m) dW",
        ),
        (
            "gradV, q, p, dt, mass, friction, beta",
            "dq = p / mass dt; dp = (-gradV(q) - friction p) dt + sqrt(2 friction mass / beta) dW",
        ),
    ],
)
def test_the_names_give_the_likely_equation(parameters, equation):
    assert offered(taking(parameters, "0"))["equation"] == equation


def overdamped(twice):
    def solve(force, x0, dt, n_steps, D=1.0):
        x = [x0]
        for _ in range(n_steps):
            x.append(x[-1] + force(x[-1]) * dt + np.sqrt(twice * D * dt) * np.random.randn())
        return np.array(x)

    return solve


def sampler(twice):
    def solve(dU, theta0, eps, n_iter, n_paths):
        theta = [theta0 + np.zeros(n_paths)]
        for z in np.random.randn(n_iter, n_paths):
            theta.append(theta[-1] - eps * dU(theta[-1]) + np.sqrt(twice * eps) * z)
        return np.array(theta)

    return solve


def driven(twice):
    def step(force, x, v, t, dt, m=2.0, gamma=0.5, kT=0.3):
        noise = np.sqrt(twice * gamma * kT / m * dt) * np.random.randn(*np.shape(v))
        return x + v * dt, v + (force(x, t) / m - gamma * v) * dt + noise

    return step


@pytest.mark.slow
@pytest.mark.parametrize("made", [overdamped, sampler, driven])
def test_the_pasted_equation_passes_the_right_one_and_fails_one_without_its_root_of_2(made, seed):
    options = offered(made(2))
    assert options == offered(made(1))
    assert (result := randem.check(made(2), profile="quick", seed=seed, **options)), result
    result = randem.check(made(1), profile="quick", seed=seed, **options)
    assert "too small by a factor of 2" in result.checks[0].message


@pytest.mark.parametrize("options", [{"bind": {"D": 1.0}}, {"equation": "dx = -x dt + dW"}])
def test_a_force_is_never_taken_for_the_drift_unasked(options):
    assert offered(overdamped(2), **options)["equation"] == "dx = force(x) dt + sqrt(2 D) dW"


def test_a_force_is_the_drift_beside_a_sigma_or_if_its_user_says_so():
    def with_sigma(force, sigma, x0, dt):
        return x0 + force(x0) * dt + sigma * dt**0.5 * np.random.randn()

    def with_unit_noise(force, x0, dt):
        return with_sigma(force, 1.0, x0, dt)

    def with_a_derivative(f, grad_f, x0, dt):
        return with_sigma(f, 1.0, x0, dt) + grad_f(x0) * 0

    assert open_candidate(with_sigma).traits.read.names["drift"] == "force"
    assert open_candidate(with_unit_noise, bind={"force": "drift"}).traits.read
    assert open_candidate(with_a_derivative).traits.read.names["drift"] == "f"
