"""States are found in code that does not return them, and nothing else is taken for them."""

import re
from textwrap import dedent

import pytest

import randem
from randem.arguments import UsageError
from randem.opening import listing

pytestmark = pytest.mark.slow

GROWTH = "dS = r S dt + sigma S dW"
DECAY = "dx = -k x dt + s dW"
BOUNDED = "dx = v dt + s dW; while -a < x < a"

ASIAN = """
def asian(S0, K, r, sigma, T, n_steps, n_paths, kind):
    dt = T / n_steps
    S = S0
    total = 0.0
    for j in range(n_steps):
        S = S * np.exp((r - sigma**2 / 2) * dt + sigma * dt**0.5 * np.random.randn(n_paths))
        total = total + S
    sign = {"call": 1, "put": -1}[kind]
    return np.exp(-r * T) * np.maximum(sign * (total / n_steps - K), 0).mean()
"""
PATH_BY_PATH = """
def digital(spot, level, r, sigma, T, n_steps, n_paths):
    dt = T / n_steps
    hits = 0
    for p in range(n_paths):
        price = spot
        for z in np.random.randn(n_steps):
            price += price * (r * dt + sigma * dt**0.5 * z)
        if price > level:
            hits += 1
    return hits / n_paths
"""
IN_LOGARITHMS = """
def lookback(S0, r, sigma, T, n_steps, n_paths):
    dt = T / n_steps
    moves = (r - sigma**2 / 2) * dt + sigma * dt**0.5 * np.random.randn(n_paths, n_steps)
    y = np.log(S0) + np.cumsum(moves, axis=1)
    prices = np.exp(y)
    best = prices.max(axis=1)
    return np.mean(best - prices[:, -1])
"""
ON_AN_OBJECT = """
class Put:
    def __init__(self, S0, strike, r, sigma, T, n_steps=50):
        self.S0, self.strike, self.r, self.sigma = S0, strike, r, sigma
        self.n, self.dt = n_steps, T / n_steps

    def value(self, n_paths=1000):
        S = np.full((self.n + 1, n_paths), float(self.S0))
        for j in range(self.n):
            dW = np.random.normal(0, self.dt**0.5, n_paths)
            S[j + 1] = S[j] * (1 + self.r * self.dt + self.sigma * dW)
        return np.maximum(self.strike - S[-1], 0).mean()
"""
ONLY_PRINTS = """
def main():
    k, s = 2.0, 0.5
    T = 1.0
    n_steps = 100
    n_paths = 50
    dt = T / n_steps
    x = np.ones((n_steps + 1, n_paths))
    for j in range(n_steps):
        x[j + 1] = x[j] - k * x[j] * dt + s * dt**0.5 * np.random.randn(n_paths)
    print(x[-1].var())
"""
UNTIL_A_BOUND = """
def waiting_time(v=0.5, s=1.0, a=1.0, x0=0.0, dt=0.01):
    x = x0
    t = 0.0
    while abs(x) < a:
        x += v * dt + s * dt**0.5 * np.random.randn()
        t += dt
    return t, x
"""
TWO_SCHEMES = """
def gap(S0, r, sigma, T, n_steps, n_paths):
    dt = T / n_steps
    rough = exact = S0
    for j in range(n_steps):
        dW = dt**0.5 * np.random.randn(n_paths)
        rough = rough * (1 + r * dt + sigma * dW)
        exact = exact * np.exp((r - sigma**2 / 2) * dt + sigma * dW)
    return np.abs(rough - exact).mean()
"""
ONE_IS_KEPT_BACK = """
def walk(n_paths=100):
    x = np.zeros((n_paths, 101))
    y = np.zeros((n_paths, 101))
    for j in range(100):
        y[:, j + 1] = 0.99 * y[:, j] + 0.1 * np.random.randn(n_paths)
        x[:, j + 1] = x[:, j] + 0.01 * y[:, j] + 0.1 * np.random.randn(n_paths)
    return {"t": np.linspace(0, 1, 101), "x": x, "area": np.cumsum(x, axis=1)}
"""
TWO_BLOCKS = """
T, n_steps = 1.0, 100
dt = T / n_steps
place, speed = np.ones((2, n_steps + 1, 2))
for j in range(n_steps):
    place[j + 1] = place[j] + speed[j] * dt
    speed[j + 1] = speed[j] - speed[j] * dt + dt**0.5 * np.random.randn(2)
"""
DRAWN_AHEAD = """
class Rotor:
    def __init__(self, n):
        self.angle = np.zeros(n + 1)
        self.kicks = np.random.randn(n)

    def turn(self, j, dt_of_a_turn):
        self.angle[j + 1] = self.angle[j] + dt_of_a_turn**0.5 * self.kicks[j]


n_steps, dt = 100, 0.01
rotor = Rotor(n_steps)
for j in range(n_steps):
    rotor.turn(j, dt)
"""


@pytest.fixture
def check(tmp_path):
    """Checks a member of a file with this source."""

    def check(source, member, equation, **options):
        path = tmp_path / "model.py"
        path.write_text("import numpy as np\n" + dedent(source))
        return randem.check(f"{path}:{member}", equation=equation, seed=1, **options)

    return check


def failures(result):
    return [finding.message for finding in result.checks if finding.verdict == "fail"]


@pytest.mark.parametrize(
    ("source", "member", "equation", "words"),
    [
        (ASIAN, "asian", GROWTH, "S inside asian, at each turn of the loop in line 7"),
        (PATH_BY_PATH, "digital", GROWTH, "by (path, time) in price"),
        (IN_LOGARITHMS, "lookback", GROWTH, "without the start in prices"),
        (ON_AN_OBJECT, "Put.value", GROWTH, "strike set to 1"),
        (ONLY_PRINTS, "main", DECAY, "a simulator of x, given k, s"),
        (TWO_SCHEMES, "gap.exact", GROWTH, "by (time, path) in exact"),
        (
            TWO_BLOCKS,
            "place,speed",
            "dx = u dt; dy = v dt; du = -u dt + dW1; dv = -v dt + dW2",
            "in place and speed",
        ),
        (DRAWN_AHEAD, "rotor.angle", "dphi = dW", "in rotor.angle"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_the_states_are_found(check, source, member, equation, words):
    result = check(source, member, equation, only=["interface.output"])
    assert result and words in str(result), result


@pytest.mark.parametrize(
    ("source", "member", "equation"),
    [(ASIAN, "asian", GROWTH), (ON_AN_OBJECT, "Put.value", GROWTH), (ONLY_PRINTS, "main", DECAY)],
    ids=["overwritten", "stored", "literals"],
)
def test_a_faulty_twin_fails(check, source, member, equation):
    assert check(source, member, equation, only=["order.weak"])
    twin = source.replace("**0.5", "**0.5 * 1.2")
    (failure,) = failures(check(twin, member, equation, only=["order.weak"]))
    assert "too large" in failure


def test_a_path_that_a_loop_stops_stays_at_its_bound(check):
    result = check(UNTIL_A_BOUND, "waiting_time", BOUNDED, profile="quick")
    assert result, result
    twin = UNTIL_A_BOUND.replace("v * dt", "2 * v * dt")
    assert failures(check(twin, "waiting_time", BOUNDED, only=["order.weak"]))


def test_a_loop_that_stops_needs_a_domain(check):
    with pytest.raises(UsageError, match="Add to the equation where a path goes on"):
        check(UNTIL_A_BOUND, "waiting_time", "dx = v dt + s dW")


def test_of_two_candidates_none_is_picked(check):
    with pytest.raises(UsageError, match=re.escape("rough, exact") + ".*gap.rough in place of gap"):
        check(TWO_SCHEMES, "gap", GROWTH)


@pytest.mark.parametrize("instead", ["np.exp(y).mean(axis=1)[:, None]", "np.ones((1, 1))"])
def test_neither_a_logarithm_nor_an_average_is_taken_for_the_states(check, instead):
    source = IN_LOGARITHMS.replace("np.exp(y)", instead)
    with pytest.raises(UsageError):
        check(source, "lookback", GROWTH)


def test_a_part_with_another_name_is_not_taken_for_a_variable(check):
    equation = "dx = y dt + dW1; dy = -y dt + dW2"
    result = check(ONE_IS_KEPT_BACK, "walk", equation, bind={"T": 1}, profile="quick")
    assert result and "x, y inside walk" in str(result), result


@pytest.mark.parametrize(
    ("member", "message"),
    [("gap.fine", "gap has no local variable 'fine'"), ("gap:exact", "model.py:gap.exact")],
)
def test_a_wrong_name_is_refused_with_the_right_ones(check, member, message):
    with pytest.raises(UsageError, match=message):
        check(TWO_SCHEMES, member, GROWTH)


def test_a_method_is_offered_whose_noise_the_constructor_draws(tmp_path):
    path = tmp_path / "rotor.py"
    path.write_text(DRAWN_AHEAD)
    assert "Rotor.turn" in listing.offers(str(path))


def test_a_factory_may_return_its_function_under_an_if(check):
    source = """
    def stepper(k, s, noisy=True):
        if noisy:
            def step(x, dt):
                return x - k * x * dt + s * dt**0.5 * np.random.randn(*np.shape(x))
            return step
        raise NotImplementedError
    """
    assert "that stepper returns" in str(check(source, "stepper", DECAY, only=["interface.output"]))
