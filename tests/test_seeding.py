"""Every generator that code draws from is seeded, and a seed that it sets itself is replaced."""

import functools
import random

import numba
import numpy as np
import pytest
import scipy.stats

import randem
from randem.calling import calls, own_seeds
from randem.calling.held import Held

OF_THE_MODULE = np.random.default_rng()
NORMAL = np.random.default_rng().normal


class Holder:
    of_the_class = random.Random()

    def __init__(self):
        self.parts = {"noise": [np.random.RandomState()]}
        self.law = scipy.stats.norm()
        self.law.random_state = np.random.default_rng()

    def draw(self):
        return self.parts["noise"][0].randn(), self.of_the_class.random(), self.law.rvs()


@numba.njit
def compiled():
    return np.random.randn(), random.random()


def draws(function, seed, offset=0):
    with calls.controlled(seed, Held(function)):
        own_seeds.shift_by(offset)
        try:
            return np.ravel(function())
        finally:
            own_seeds.shift_by(0)


HELD = {
    "module": lambda: (OF_THE_MODULE.normal(), NORMAL()),
    "object": Holder().draw,
    "partial": functools.partial(lambda rng: rng.normal(), rng=np.random.default_rng()),
    "numba": lambda: compiled(),
    "unseeded": lambda: (np.random.default_rng().random(), random.Random().random()),
    "unseeded older": lambda: np.random.RandomState().rand(),
}


@pytest.mark.parametrize("function", HELD.values(), ids=HELD)
def test_a_held_generator_follows_the_seed(function):
    assert (draws(function, 1) == draws(function, 1)).all()
    assert (draws(function, 1) != draws(function, 2)).all()


def test_a_held_generator_is_left_as_it_was():
    before = OF_THE_MODULE.bit_generator.state
    draws(HELD["module"], 1)
    assert OF_THE_MODULE.bit_generator.state == before


def test_generators_that_were_seeded_alike_stay_alike():
    one, twin, other = map(np.random.default_rng, (5, 5, 6))
    a, b, c = draws(lambda: (one.random(), twin.random(), other.random()), 1)
    assert a == b != c


SEEDING = {
    "numpy": lambda: (np.random.seed(42), np.random.rand())[1],
    "RandomState": lambda: np.random.RandomState(42).rand(),
    "default_rng": lambda: np.random.default_rng(42).random(),
    "Philox": lambda: np.random.Generator(np.random.Philox(42)).random(),
    "scipy": lambda: scipy.stats.norm.rvs(random_state=42),
    "random": lambda: (random.seed(42), random.random())[1],
    "Random": lambda: random.Random(42).random(),
}


@pytest.mark.parametrize("function", SEEDING.values(), ids=SEEDING)
def test_a_seed_of_its_own_is_replaced_only_during_a_call(function):
    own = function()
    assert len({own, *draws(function, 1, offset=1), *draws(function, 1, offset=2)}) == 3
    assert draws(function, 1) == own == function()
    assert np.ptp(draws(lambda: (function(), function()), 1, offset=1)) == 0


@pytest.mark.slow
def test_the_generators_of_torch_and_jax_are_seeded_and_replaced(need):
    need(module="torch")
    need(module="jax")
    import jax
    import torch

    generator = torch.Generator()
    holder = Holder()
    holder.key = jax.random.key(0)
    for held in (lambda: torch.rand(1, generator=generator), lambda: jax.random.normal(holder.key)):
        assert draws(held, 1) == draws(held, 1) != draws(held, 2)
    for seeding in (
        lambda: (torch.manual_seed(0), torch.rand(1))[1],
        lambda: torch.rand(1, generator=torch.Generator().manual_seed(0)),
        lambda: jax.random.normal(jax.random.PRNGKey(0)),
    ):
        assert draws(seeding, 1, offset=1) != draws(seeding, 1, offset=2)


def walk(normal, x0, k, T, n_steps, n_paths, gain):
    dt = T / n_steps
    X = [np.full(n_paths, x0)]
    for _ in range(n_steps):
        X.append(X[-1] - gain * k * X[-1] * dt + dt**0.5 * normal(size=n_paths))
    return np.array(X)


def check(simulate, seed, **options):
    equation = "dx = -k x dt + dW"
    return randem.check(simulate, equation=equation, profile="quick", seed=seed, **options)


def test_a_drift_one_per_cent_off_shows_behind_a_held_generator(seed):
    result = check(functools.partial(walk, np.random.default_rng().normal, gain=1.01), seed)
    assert "too large by a factor of 1.01" in result.checks[0].message


def test_seeding_each_step_alike_is_still_a_fault(seed):
    def normal(size):
        return np.random.default_rng(42).normal(size=size)

    result = check(functools.partial(walk, normal, gain=1), seed)
    assert "Its steps share their noise" in result.checks[0].message


@pytest.mark.slow
def test_compiled_code_is_judged_as_compiled(seed):
    @numba.njit
    def simulate(x0, k, T, n_steps):
        dt = T / n_steps
        x = np.full(n_steps + 1, x0)
        wraps = 2**32 * (2**32 + n_steps * 0) == 0  # in Python it does not
        for j in range(n_steps):
            x[j + 1] = x[j] - (1 + wraps) * k * x[j] * dt + dt**0.5 * np.random.randn()
        return x

    assert check(simulate.py_func, seed)
    assert "too large by a factor of 2" in check(simulate, seed).checks[0].message


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.2, "fail")])
def test_a_seed_that_cannot_be_replaced_leaves_one_run_to_judge(gain, verdict):
    @numba.njit
    def simulate(x0, k, T, n_steps, n_paths):
        np.random.seed(3)
        dt = T / n_steps
        x = np.full((n_steps + 1, n_paths), x0)
        for j in range(n_steps):
            x[j + 1] = x[j] - k * x[j] * dt + gain * dt**0.5 * np.random.randn(n_paths)
        return x

    result = randem.check(simulate, equation="dx = -k x dt + dW")
    assert result.verdict == verdict and "cannot be replaced" in repr(result), result
