"""`--equation`: each kind of code and of equation that it takes, and what it refuses."""

import numpy as np
import pytest

import randem
from examples import faulty_milstein, milstein
from examples import simulators as examples
from examples.simulators import GBM, HESTON, WELL
from randem.calling.misbehaviour import Misbehaviour
from randem.simulators.refusals import MayRefuse
from tests.scaled_euler import OU, failure, ou
from tests.small_simulators import quick


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "equation", "says"),
    [
        ("prices", GBM, "The drift of S is too large by sigma^2 S / 2."),
        ("heston", HESTON, " rho xi S / 2."),
        ("baoab", WELL, "The variance of v is wrong, unless m = 1"),
    ],
    ids=["prices", "heston", "baoab"],
)
def test_each_example_passes_and_its_twin_fails(name, equation, says, seed):
    assert randem.check(getattr(examples, name), equation=equation, seed=seed)
    assert says in failure(quick(getattr(examples, f"faulty_{name}"), equation, seed))


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"equation": "dX = -b X dt + s dW"}, "--bind b=VALUE"),
        ({"equation": OU, "strong_order": 1}, "given its noise"),
        ({"equation": OU, "claim": "euler"}, "--equation"),
        ({"equation": OU, "bind": {"a": [1, 2]}}, "The equation has an array"),
        ({"equation": OU, "bind": {"a": "'one'"}}, "takes a number"),
        ({"equation": "dX = log(-a) X dt + s dW"}, "has no value"),
    ],
)
def test_refusals(options, says):
    with pytest.raises(ValueError, match=says):
        randem.check(ou(), **options)


@pytest.mark.parametrize(
    "refusal", [Misbehaviour("returned NaN."), Misbehaviour("said no.", raised="ValueError")]
)
def test_only_a_refusal_ends_an_attempt_quietly(refusal):
    with MayRefuse() as attempt:
        raise refusal
    assert attempt.refusal is refusal
    for other in (Misbehaviour("returned the wrong shape."), ValueError("NaN")):
        with pytest.raises(type(other)), MayRefuse():
            raise other


def test_a_seed_of_its_own_is_replaced(seed):
    def seeded(x0, a, s, T, n, n_paths):
        return ou()(x0, a, s, T, n, n_paths, np.random.default_rng(42))

    def one_path(x0, a, s, T, n):
        return ou(form="one")(x0, a, s, T, n, np.random.default_rng(42))

    for solve in (seeded, one_path):
        assert (result := quick(solve, OU, seed)), result


@pytest.mark.slow
def test_a_random_start_leaves_whole_runs_until_it_is_switched_off(seed):
    def scattered(x0, a, s, T, n, n_paths, rng, scatter=1.0):
        return ou()(x0 + scatter * rng.standard_normal(n_paths), a, s, T, n, n_paths, rng)

    assert "only whole runs were judged" in repr(quick(scattered, OU, seed))
    result = quick(scattered, OU, seed, bind={"scatter": 0})
    assert result and "only whole runs" not in repr(result)


def test_a_general_solver_is_judged_on_the_equation_alone(seed):
    options = {"strong_order": 1, "bind": {"mu": 0.3, "sigma": 0.5}}
    assert quick(milstein.solve, GBM, seed, **options)
    assert "drift of S" in failure(quick(faulty_milstein.solve, GBM, seed, **options))
    assert quick(faulty_milstein.solve, "dX = -X dt + dW", seed, strong_order=1)


def test_an_equation_may_be_an_object(seed):
    equation = randem.Equation(lambda t, x: -2 * x, lambda t, x: np.full((1, 1), 3.0))
    assert quick(ou(), equation, seed, bind={"a": 2, "s": 3})
    assert "variance of X" in failure(quick(ou(), equation, seed, bind={"a": 2, "s": 4}))


@pytest.mark.slow
def test_a_library_s_solver(seed, need):
    need(module="diffrax")
    assert quick("diffrax:ItoMilstein", "dX = X dW", seed, strong_order=1)
    assert "not 1" in failure(quick("diffrax:Euler", "dX = X dW", seed, strong_order=1))
