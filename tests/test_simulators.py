"""`--equation`: each way in, what a verdict says, and how small a fault it sees."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import strategies as st

import randem
from examples import faulty_milstein, milstein
from examples import simulators as examples
from examples.simulators import GBM, HESTON, WELL, prices
from randem.calling.misbehaviour import Misbehaviour
from randem.runner.declare import STAND_INS
from randem.simulators.refusals import MayRefuse
from tests.zoo.simulators import FAULTY, end_steps, many_variables

OU = "dX = -a X dt + s dW"


def ou(drift=1.0, variance=1.0, form="batch"):
    """Euler's method, with these factors on the two terms."""

    def one(x0, a, s, T, n, rng):
        X = [float(x0)]
        for z in rng.standard_normal(n).tolist():
            X.append(X[-1] * (1 - drift * a * T / n) + s * (variance * T / n) ** 0.5 * z)
        return X

    def batch(x0, a, s, T, n, n_paths, rng):
        X = [np.full(n_paths, x0)]
        for z in rng.standard_normal((n, n_paths)):
            X.append(X[-1] * (1 - drift * a * T / n) + s * (variance * T / n) ** 0.5 * z)
        return X[-1] if form == "ends" else np.array(X)

    return one if form == "one" else batch


def quick(solve, equation, seed, **options):
    return randem.check(solve, equation=equation, profile="quick", seed=seed, **options)


def failure(result):
    assert result.verdict == "fail", result
    return result.checks[0].message


def test_every_check_rejects_its_control(seed):
    def zoo(wrong):
        entry = next(entry for entry in FAULTY if entry.wrong == wrong)
        return entry.solve, entry.equation, entry.options

    def late_start(x0, times, rng):
        return x0[:, None] + 1 + rng.normal(size=(len(x0), len(times), 1)) * times[1] ** 0.5

    controls = {
        "interface.output": (late_start, "dX = dW", {}),
        "interface.clock": zoo("clock"),
        "noise.independent": zoo("independence"),
        "order.strong": (faulty_milstein.solve, "dX = X dW", {"strong_order": 1}),
        "order.weak": (ou(), OU, {"weak_order": 2}),
        "order.simulated": (ou(drift=2), OU, {}),
    }
    for id, (solve, equation, options) in controls.items():
        assert quick(solve, equation, seed, only=id, **options).verdict == "fail", id
    # The other checks have their controls in test_whole_runs.py and test_milstein_weight.py.
    of_tiny_steps = {id for id in STAND_INS["equation"] if not id.startswith("paths.")}
    assert controls.keys() == of_tiny_steps - {"order.milstein"}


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


@pytest.mark.slow
@pytest.mark.parametrize("form", ["batch", "one", "ends"])
@pytest.mark.parametrize(
    ("quantity", "factor"), [("drift", 1.001), ("variance", 1.03), ("variance", 0.97)]
)
def test_small_faults_are_seen(quantity, factor, form, seed):
    result = randem.check(ou(**{quantity: factor}, form=form), equation=OU, seed=seed)
    assert f"The {quantity} of X is too {'large' if factor > 1 else 'small'}" in failure(result)


def test_a_pass_gives_its_reach_its_bias_and_the_values_tried(seed):
    def fussy(x0, a, s, T, n, n_paths, rng):
        if a > 0.5:
            raise ValueError("too stiff")
        return ou()(x0, a, s, T, n, n_paths, rng)

    result = quick(fussy, OU, seed, bind={"s": st.floats(2, 3), "x0": 5})
    assert result, result
    said = " ".join(repr(result).split())
    for part in ("a variance", "has a bias of", "s from 2", "It refused", "too stiff"):
        assert part in said


def test_a_failure_is_shrunk_and_gives_both_values(seed):
    message = failure(quick(ou(drift=2), OU, seed))
    assert "The drift of X is too" in message and "factor of 2" in message
    words = message.splitlines()[1].replace(",", "").rstrip(".").split()
    x, a, s, found, stated = (float(word) for word in words if word[-1].isdigit())
    assert all(float(f"{value:.1g}") == value for value in (x, a, s))
    assert (found, stated) == pytest.approx((-2 * a * x, -a * x))


@pytest.mark.parametrize(
    ("solve", "step"),
    [
        (end_steps.row_for_time_zero_drifts, "first"),
        (end_steps.end_price_with_a_drifting_row, "first or the last"),
    ],
)
def test_a_step_with_the_drift_of_two_is_named(solve, step, seed):
    assert failure(quick(solve, GBM, seed)).startswith(
        f"The drift of S in the {step} step is too large by mu S - sigma^2 S / 2: "
        "that step has the drift of two."
    )


def test_an_end_step_is_named_though_it_hardly_shows_at_the_defaults(seed):
    def nearly_full(dt, n_steps, n_paths, rng, N0=0.99, r=0.5, sigma=0.5):
        return end_steps.final_herd_stops_growing(N0, r, sigma, dt, n_steps, n_paths, rng)

    result = randem.check(nearly_full, equation=end_steps.LOGISTIC, only="order.weak", seed=seed)
    assert "in the first or the last step is missing" in failure(result)


@pytest.mark.parametrize("states", [np.s_[:], -1], ids=["all", "ends"])
def test_a_first_step_that_shares_no_draw_does_not_stand_for_the_others(states, seed):
    def noisy(dt, n_steps, n_paths, rng, S0=1.0, mu=0.1, sigma=0.9):
        return end_steps.price_with_shared_draws(S0, mu, sigma, dt, n_steps, n_paths, rng)[states]

    assert quick(noisy, GBM, seed, only="order.weak")


@pytest.mark.slow
def test_one_step_of_one_variable_among_many_is_named(seed):
    def late_dividend(x0, mu, sigma, rho, T, n_steps, n_paths, rng):
        S = many_variables.chain_of_prices(x0, mu, sigma, rho, T, n_steps, n_paths, rng)
        S[:, -1, 3] *= 1 + mu * T / n_steps / 100
        return S

    bind = many_variables.POSSIBLE_CORRELATIONS
    wrong, where, _ = failure(quick(late_dividend, many_variables.CHAIN, seed, bind=bind)).split(
        "\n"
    )
    assert wrong == "The drift of S4 in the last step is too large by a factor of 1.01."
    assert "S4 =" in where and "S5 =" not in where


@pytest.mark.slow
def test_a_pair_among_many_variables_can_cost_weak_order_2(seed):
    def leaky(x0, T, n_steps, n_paths, rng):
        """Two noises have a correlation of 2 h, and all means and variances are right."""
        dt = T / n_steps
        dW = rng.normal(0, dt**0.5, (n_paths, n_steps, 6))
        dW[..., 4] = np.cos(2 * dt) * dW[..., 4] + np.sin(2 * dt) * dW[..., 1]
        return x0 + np.cumulative_sum(dW, axis=1, include_initial=True)

    equation = "; ".join(f"dx{i} = dW{i}" for i in range(1, 7))
    result = randem.check(leaky, equation=equation, weak_order=2, only="order.weak", seed=seed)
    assert "not 2: the second moment of a step of x2 and x5" in failure(result)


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


def shared_by_two_steps(rng, n, paths):
    z = rng.standard_normal((n + 1, paths))
    return (z[1:] + z[:-1]) / 2


@pytest.mark.parametrize(
    ("draw", "order", "says"),
    [
        (lambda rng, *shape: rng.normal(0.2, 1, shape), 1, "mean of a step of X is not 0"),
        (lambda rng, *shape: rng.exponential(1, shape) - 1, 1, "skewness"),
        (lambda rng, *shape: rng.choice([-1, 1], shape), 2, "kurtosis"),
        (shared_by_two_steps, 2, "variance of the first step"),
        (lambda _, *shape: np.random.default_rng(1).normal(size=shape), 1, "Every seed gives"),
    ],
    ids=["mean", "skewness", "kurtosis", "first step", "seed"],
)
def test_each_test_of_the_draws_rejects_its_control(draw, order, says, seed):
    def walk(x0, dt, n, n_paths, rng):
        return x0 + np.cumulative_sum(dt**0.5 * draw(rng, n, n_paths), axis=0, include_initial=True)

    assert says in failure(quick(walk, "dX = dW", seed, weak_order=order))


@pytest.mark.slow
def test_the_strong_slope_rejects_its_control(seed):
    def euler(S0, sigma, T, dW):
        return S0 * np.prod(1 + sigma * dW)

    def turns_late_noise(x0, T, dW):
        return x0 + np.sum(dW[:8]) - np.sum(dW[8:])

    options = {"strong_order": 1, "only": "order.simulated"}
    assert "Simulated strong order" in failure(quick(turns_late_noise, "dX = dW", seed, **options))
    # Errors with heavy tails prove no slope in so few paths. `order.strong` is what fails these.
    assert quick(euler, "dS = sigma S dW", seed, **options).verdict != "pass"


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


@pytest.mark.slow
def test_identify_gives_the_drift_and_the_covariance(seed, tmp_path):
    bind = {"S0": 2, "v0": 0.25, "mu": 3, "kappa": 2, "theta": 1, "xi": 4, "rho": -0.5}
    result = randem.identify(examples.heston, bind=bind, seed=seed, json=tmp_path / "r.json")
    assert "were tried at" not in repr(result)  # it reports on one start alone
    found = json.loads((tmp_path / "r.json").read_text())
    for name, true in (("drift", [6, 1.5]), ("covariance", [[1, -1], [-1, 4]])):
        errors = np.array(found[f"{name}_error"])  # three standard errors, so twice is ample
        assert (np.abs(np.subtract(found[name], true)) <= 2 * errors).all()
        assert (errors < 0.02 * np.abs(true)).all()
    with pytest.raises(ValueError, match="--bind mu=VALUE"):
        randem.identify(prices)


@pytest.mark.slow
def test_reports_and_replay(project, root):
    shutil.copy(root / "examples/simulators.py", project.folder)
    job = ["check", "simulators.py:faulty_prices", "--equation", GBM, "--bind", "mu=-1:1"]
    project.randem(*job, "--json", "r.json", "--html", "r.html", code=1)
    assert json.loads(project.read("r.json"))["equation"] == GBM
    assert "drift of S" in project.read("r.html") and "<svg" in project.read("r.html")
    assert "too large by sigma^2 S / 2" in project.randem("replay", "r.json", code=1)
