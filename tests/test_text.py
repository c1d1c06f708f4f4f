"""Equations in text: what they mean, and how bad ones are refused."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import randem
from examples.milstein import solve as milstein
from examples.simulators import GBM, HESTON
from randem.arguments import UsageError
from randem.equations.text import mathml, tokens
from randem.equations.text.formula import sde_of
from randem.equations.text.system import parse
from randem.simulators.stated import StatedEquation

COARSE_GRID = 0.1  # few steps miss part of the largest error, and read an order some hundredths low


def at(text, x, t=0.0, calculus="ito", **values):
    sde = sde_of(text, values, np.array(x), calculus).in_calculus("ito")
    return sde.drift(t, np.array(x)), sde.diffusion(t, np.array(x))


@pytest.mark.parametrize(
    "text",
    [
        "dS=mu*S*dt+sigma*S*dB",
        "dS_t = \N{GREEK SMALL LETTER MU} S_t dt + \N{GREEK SMALL LETTER SIGMA}·S_t dW_t",
        "dS = \N{MICRO SIGN}S dt \N{MINUS SIGN} (\N{MINUS SIGN}sigma) S dW",
        r"$dS_t = \mu S_t\,dt + \sigma \cdot S_t\,dW_{t}$",
        "dS(t) = mu S(t) dt + sigma S(t) dW(t),",
        "dS / S = mu dt + sigma dW",
        "\ndS = S (mu dt + sigma dW);\r\n",
    ],
)
def test_a_paper_s_forms_read_as_the_plain_one(text):
    f, g = at(text, [2.0], mu=3, sigma=5)
    assert (parse(text).parameters, f.item(), g.item()) == (("mu", "sigma"), 6, 10)


@pytest.mark.parametrize(
    ("drift", "value"),
    [
        ("-X^2", -16),
        ("2^3**2", 512),
        ("X² ½", 8),
        ("√X X", 8),
        ("√(X + 5)", 3),
        ("X^-1", 0.25),
        ("X / 2 * 3", 6),
        ("1 / X", 0.25),
        ("2.5e-1 X t", 7),
        ("cos(pi) exp(0) + log(1) + sin(0) + tanh(0)", -1),
        ("max(X, 5) min(X, 1) abs(1 - X)", 15),
        ("S E gamma lambda I N", 720),
    ],
)
def test_arithmetic(drift, value):
    names = {"S": 1, "E": 2, "gamma": 3, "lambda": 4, "I": 5, "N": 6}
    assert at(f"dX = ({drift}) dt + dW", [4.0], 7.0, **names)[0].item() == pytest.approx(value)


def test_correlated_noises_have_the_stated_covariance():
    f, g = at(HESTON, [2.0, 0.25], mu=3, kappa=2, theta=1, xi=4, rho=-0.5)
    assert parse(HESTON).variables == ("S", "v")
    assert f.tolist() == [6, 1.5]
    assert g @ g.T == pytest.approx(np.array([[1, -1], [-1, 4]]))


def test_a_stratonovich_equation_gets_the_ito_correction():
    assert at(GBM, [2.0], calculus="stratonovich", mu=3, sigma=5)[0].item() == 6 + 25


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("dX = a / b ", "X dt + dW", "ambiguous"),
        ("dX = X dt ", "+ X", "each term needs one dt"),
        ("dX = ", "dt dW", "each term needs one dt"),
        ("dX = (X dt + dW", "", "')' is missing"),
        ("dX = X dt + ", "", "is missing"),
        ("dX = ", "min(X, 1, a) dW", "min takes 2 arguments, not 3. Write min(a, min(b, c))."),
        ("dX = ", "max(X) dW", "max takes 2 arguments, not 1."),
        ("dX = ", "log(X, 2) dW", "log takes 1 argument, not 2."),
        ("dX = Y dN; dN ~ Poisson(dt); Y ~ ", "Normal(1)", "Normal takes 2 arguments, not 1."),
        ("dX = (0", ",5 + X) dW", "A decimal mark is a point"),
        ("dX = -", "X(t - tau) dt + dW", "a delay"),
        ("dX = -X", "_{t-1} dt + dW", "a delay"),
        ("dX = k (X", "* - X) dt + dW", "X_star"),
        ("dX = ", "√2D dW", "how far"),
        ("dX = ", r"\cos \omega t dW", "how far"),
        ("dX = X", "^1/2 dW", "ambiguous"),
        ("dX = 1 ", "000 dt + dW", "side by side"),
        ("dX = ", r"\foo dW", "no command"),
        ("dX = X", "[0] dW", "entry of an array"),
        ("dX = k dW; ", "k = 2 k", "by itself"),
        ("dX = dW; ", "k = 2", "that is used"),
        ("dX = Y dN; dN ~ Poisson(dt); Y ~ ", "N(0, s^2)", "may hold a variance"),
        ("dX = dN; dN ~ ", "Poisson(lam)", "rate dt"),
        ("dX = dW; ", "X < 1", "while"),
        ("dX = dW; ", "dX = dt", "defined already"),
        ("", "X = dW", "write dX"),
        ("", "d_t = -X dt + dW", "write dX"),
        ("dX = 1 ", "/ 0 dW", "no real number"),
        ("dX = 9", "^9^9 dW", "up to 100"),
        ("dX = " + "(" * 20, "(" * 900 + " dW", "nested over 20"),
        ("dX = ", "__import__('os').mkdir('ran') dW", "no meaning"),
        ("dX = ", "\x1b[2J dW", "no meaning"),
    ],
    ids=lambda part: part[:16],
)
def test_bad_text_has_its_place_marked(before, after, cause):
    with pytest.raises(UsageError) as refusal:
        parse(before + after)
    first, line, mark = str(refusal.value).splitlines()
    assert cause in first and line.isprintable()
    assert line[: mark.index("^")].strip() == before.strip()


def test_limits_of_size():
    with pytest.raises(UsageError, match="limit is 2,000"):
        parse("dX = dW" + " " * tokens.LONGEST)
    with pytest.raises(UsageError, match="over 16 variables"):
        parse("; ".join(f"dX{i} = dW" for i in range(17)))


def test_bad_text_exits_with_2(project):
    said = project.randem("check", "good.py:solve", "--equation", "dX = a / b X dW", code=2)
    assert "ambiguous" in said and "Traceback" not in said


def _compound(parts):
    signs = st.sampled_from(["{} + {}", "{} - {}", "{} {}", "{} / {}", "{}^{}", "max({}, {})"])
    calls = st.sampled_from(["({})", "-{}", "√{}", "exp({})", "log({})", "abs({})", "tanh({})"])
    return st.builds(str.format, signs, parts, parts) | st.builds(str.format, calls, parts)


WORDS = ["X", "a", "t", "0", "1", "2", "99", "1e300", "pi", "lambda", "dt", "dW", "dW2", "dX"]
MORE = ["sqrt", "while", "dN", "Poisson", "xi", "(t)", "f", "e", r"\frac", r"\dot", r"\mathrm{d}"]
FORMULAS = st.recursive(st.sampled_from(WORDS[:10]), _compound, max_leaves=8)
SOUP = st.lists(st.sampled_from([*WORDS, *"=;+-*/^(),_ √²|@~<∘{}'", *MORE]) | st.characters())


@settings(deadline=None)
@given(st.builds("dX = ({}) dt + ({}) dW".format, FORMULAS, FORMULAS) | SOUP.map(" ".join))
def test_any_text_is_refused_or_can_be_evaluated(text):
    with suppress(UsageError), np.errstate(all="ignore"):
        parsed = parse(text)
        x, (d, m) = np.full(len(parsed.variables), 0.5), parsed.diffusion.shape
        stated = StatedEquation.from_equation(text, "ito", None)
        sde = stated.sde(dict.fromkeys(stated.names, 0.3))
        assert all(map(mathml.in_mathml, stated.as_understood()["statements"]))
        assert sde.drift(0.0, x).shape == (d,)
        assert sde.diffusion.jacobian(0.0, x).shape == (d, m, d)


@pytest.mark.slow
def test_order_and_compare_take_text_with_all_names_bound(seed):
    options = {"equation": GBM, "steps": [32, 64, 128], "paths": 256, "seed": seed}
    with pytest.raises(ValueError, match="--bind S0=VALUE --bind sigma=VALUE"):
        randem.measure_order(milstein, bind={"mu": 0.1}, **options)
    bind = {"mu": 0.1, "sigma": 0.5, "S0": 1}
    order = randem.measure_order(milstein, bind=bind, **options)
    assert order.low - COARSE_GRID < 1 < order.high + COARSE_GRID
    assert len(randem.compare([milstein], bind=bind, **options).solvers) == 1
