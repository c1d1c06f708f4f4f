"""Each spelling of an equation means what its plain form does."""

import json

import jsonschema
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import randem
from examples.milstein import solve as milstein
from randem.arguments import UsageError
from randem.simulators.stated import StatedEquation
from tests.test_reports import SCHEMA

GBM = "dS = mu S dt + sigma S dW"
PAIR = "dx = v dt + dW1; dv = -x dt + x dW2; dW1 dW2 = rho dt"
SPRING = "dx = v dt; dv = ((-gamma v - x) / m) dt + (s / m) dW"


def meaning(text, bind=None):
    """Its drift in Itô's sense and its covariance at one point, and its names."""
    stated = StatedEquation.from_equation(text, "ito", bind)
    # Each name gets a value of its own, which is the same for x_1 and x1.
    values = {name: 0.3 + sum(map(ord, name.replace("_", ""))) % 17 / 29 for name in stated.names}
    sde = stated.in_ito_form(values)
    x = stated.x0(values)
    g = sde.diffusion(0.4, x)
    return {name.replace("_", "") for name in stated.names}, [*sde.drift(0.4, x), *(g @ g.T).flat]


def assert_same(text, plain, bind=None):
    names, numbers = meaning(text, bind)
    plain_names, plain_numbers = meaning(plain, bind)
    assert names == plain_names
    assert numbers == pytest.approx(plain_numbers, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (f"{GBM}   (4.12)", GBM),
        (f"{GBM}. (A3)", GBM),
        ("dS (t) = mu S (t) dt + sigma S (t) dW (t)", GBM),
        ("d S = mu S d t + sigma S d W", GBM),
        ("dS_t = mu Sdt + sigma S_tdZ_t", GBM),
        (
            r"\[ \frac{\mathrm{d}S_t}{S_t} = \mu\,\mathrm{d}t + \sigma\,\mathrm{d}B_t . \tag{7} \]",
            GBM,
        ),
        ("{\\displaystyle dS_{t}=\\mu S_{t}\\,dt\n+\\sigma S_{t}\\,dW_{t}\\,,}", GBM),
        (rf"{GBM}, \quad S_0 = 1, \quad 0 \le t < \infty", GBM),
        ("dS = (mu - sigma^2 / 2) S dt + sigma S ∘ dW", GBM),
        ("dS = drift dt + vol(S) dW; drift = mu S; vol(x) = sigma x", GBM),
        (
            r"\begin{aligned} dx &= v\,dt + dW^{(1)}_t \\ dv &= -x\,dt + x\,dW_t^2, \\"
            r"\langle dW_t^1, dW_t^2 \rangle &= \rho\,dt \end{aligned}",
            PAIR,
        ),
        ("dx = v dt + dW1; dv = -x dt + x dW2; d<W1, W2> = rho dt", PAIR),
        ("dx = v dt + dW1; dv = -x dt + x dW2; corr(dW1, dW2) = rho", PAIR),
        ("dx = v dt + dW1; dv = -x dt + x dZ; dZ = rho dW1 + sqrt(1 - rho^2) dW2", PAIR),
        ("dx/dt = v; m dv/dt = -gamma v - x + s xi(t)", SPRING),
        (r"m\ddot{x} + \gamma\dot{x} = -x + s\,\eta(t)", SPRING),
        ("ẋ = v; m (d/dt v) = -gamma v - x + s dW/dt", SPRING),
        ("dB = r B dt + B dW", "dB = r * B * dt + B * dW"),
        (r"dX = \cos^2 X\,dt + \sqrt[3]{\ln(2 + X)}\,dW", "dX = cos(X)^2 dt + log(2 + X)^(1/3) dW"),
        ("dX = e^{-t} a [b - X] dt + |X - |a|| dW", "dX = exp(-t) a (b - X) dt + abs(X - a) dW"),
        (r"dX = \frac12 tan(X) dt + \sqrt{X^+} dW", "dX = (sin(X) / cos(X) / 2) dt + sqrt(X) dW"),
        ("dX = -a(X) dt + a dW", "dX = -a X dt + a dW"),
    ],
)
def test_a_spelling(text, plain):
    assert_same(text, plain)


def test_a_number_before_a_bracket_is_a_factor():
    assert_same("dN = rN(1 - N) dt + s(N) dW", "dN = r N (1 - N) dt + s N dW", {"r": 1, "s": 2})
    assert StatedEquation.from_equation("dN = s(N) dW", "ito", None).drawn_objects == ("s",)
    with pytest.raises(UsageError, match="s is a number, and no function"):
        StatedEquation.from_equation("dN = s(t) dW", "ito", {"s": 2})


def test_an_index_t_makes_a_function_of_time():
    assert_same("dX = -a_t X dt + g_t^2 dW", "dX = -a(t) X dt + g(t)^2 dW")
    assert_same("dX = g_t dW; g(t) = exp(-t)", "dX = exp(-t) dW")
    assert StatedEquation.from_equation("dX = g_t dW", "ito", None).drawn_objects == ("g",)
    assert "g_t" in StatedEquation.from_equation("dX = g_t dW", "ito", {"g_t": 2}).names
    assert StatedEquation.from_equation(
        "dX = Y_t dN_t; dN ~ Poisson(dt); Y_t ~ Normal(0, 1)", "ito", None
    )


@pytest.mark.parametrize(
    ("text", "bind", "says"),
    [
        ("dX = g_t dW", {"g": 2}, "g is a number, and no function of t"),
        ("dX = W_t dt + dW_t", None, "W may stand only as dW"),
        ("dN = rN(1 - N) dt + dW", None, "rN may be one name or a product. Write r N, or else r_N"),
        ("dS = muS dt + dW", None, "muS may be one name or a product"),
    ],
)
def test_a_name_with_two_readings_is_refused(text, bind, says):
    with pytest.raises(UsageError, match=says):
        StatedEquation.from_equation(text, "ito", bind)


def test_what_is_bound_settles_whether_a_name_is_a_product():
    assert_same("dS = muS dt + sigmaS_t dW", "dS = mu S dt + sigma S dW", {"mu": 1})
    assert "Dx" in StatedEquation.from_equation("dx = sqrt(2 Dx) dW", "ito", {"Dx": 1}).names
    assert "mu" in StatedEquation.from_equation("du = mu dt + dW", "ito", None).names


# An expression in plain text, Unicode and LaTeX, and as Python.
LEAVES = [
    ("X", "X_t", "X_{t}", "X"),
    ("kappa", "κ", r"\kappa ", "kappa"),
    ("t", "t", "t", "t"),
    ("3", "3", "3", "3"),
    ("0.125", "0.125", "0.125", "0.125"),
]
FORMS = [
    ("({} + {})", "({} + {})", r"\left({} + {}\right)", "({} + {})"),
    ("({} - {})", "[{} \N{MINUS SIGN} {}]", r"\big[{} - {}\big]", "({} - {})"),
    ("({} * {})", "({}·{})", r"({} \cdot {})", "({} * {})"),
    ("({} / {})", "({} \N{DIVISION SLASH} {})", r"\frac{{{}}}{{{}}}", "({} / {})"),
    ("(({})^2)", "(({})²)", "{{({})^{{2}}}}", "(({}) ** 2)"),
    ("sqrt(abs({}))", "√(|{}|)", r"\sqrt{{\lvert {} \rvert}}", "np.sqrt(abs({}))"),
    ("exp(-{})", "(e^(-{}))", r"{{\mathrm{{e}}^{{-{}}}}}", "np.exp(-{})"),
    ("tanh({})", "tanh({})", r"\tanh({})", "np.tanh({})"),
    ("min({}, {})", "min({}, {})", r"\min\{{{}, {}\}}", "min({}, {})"),
]
EQUATIONS = (
    "dX = {} * dt + {} * dW",
    "dX_t = {}·dt + {}·dW_t.",
    r"$$\mathrm{{d}}X_t = {}\,\mathrm{{d}}t + {}\,\mathrm{{d}}W_t \tag{{1}}$$",
)


def _joined(form, first, second):
    return tuple(spelling.format(a, b) for spelling, a, b in zip(form, first, second, strict=True))


EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: st.builds(_joined, st.sampled_from(FORMS), parts, parts),
    max_leaves=6,
)


@given(drift=EXPRESSIONS, noise=EXPRESSIONS)
def test_a_random_equation_reads_back_in_each_spelling_and_as_understood(drift, noise):
    point = {"X": np.float64(0.7), "kappa": np.float64(1.3), "t": np.float64(0.4)}
    try:
        with np.errstate(all="raise"):
            expected = [float(eval(each[-1], {"np": np}, point)) for each in (drift, noise)]
    except ArithmeticError:
        expected = [0, 0]
    assume(1e-6 < abs(expected[1]) < 1e6 and abs(expected[0]) < 1e6)
    texts = [form.format(drift[k], noise[k]) for k, form in enumerate(EQUATIONS)]
    bind = {"kappa": 1.3} if "kappa" in texts[0] else {}
    texts += StatedEquation.from_equation(texts[0], "ito", bind).as_understood()["statements"]
    for text in texts:
        sde, x = StatedEquation.from_equation(text, "ito", bind).sde(point), np.array([0.7])
        found = [sde.drift(0.4, x).item(), sde.diffusion(0.4, x).item()]
        assert found == pytest.approx(expected, abs=1e-9), text


@pytest.mark.parametrize(
    ("noise", "slope"),
    [
        ("abs(X / a)", 1 / 2),
        ("max(sqrt(X), a)", 1 / 6),
        ("min(max(X, 0), 10 a)", 1),
        ("X sqrt(1 - 0.7071067811865476^2)", 0.5**0.5),
        ("tanh(" * 12 + "X - 9" + ")" * 12, 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_derivatives_that_sympys_own_functions_fail_on(noise, slope):
    g = (
        StatedEquation.from_equation(f"dX = {noise} dW", "ito", None)
        .sde({"X": 9, "a": 2})
        .diffusion
    )
    x = np.full((2, 1), 9.0)
    assert g.jacobian(0.0, x).ravel() == pytest.approx(slope)
    assert np.isfinite(g.in_space().jacobian(0.0, x)).all()


def test_arrays_follow_numpys_rules(rng):
    A, B, c, x = (rng.normal(size=shape) for shape in ((3, 3), (3, 2), 3, 3))
    stated = StatedEquation.from_equation(
        "dx = -c A @ x dt + x (B @ dW)", "ito", {"A": A, "B": B, "c": c, "x0": x}
    )
    sde = stated.sde(stated.bound)
    assert sde.drift(0.0, x) == pytest.approx(-c * A @ x)
    assert sde.diffusion(0.0, x) == pytest.approx(x[:, None] * B)
    with pytest.raises(UsageError, match=r"do not fit together.*B \(3, 2\)"):
        StatedEquation.from_equation("dx = B @ x dt + dW", "ito", {"B": B, "x0": x})
    with pytest.raises(UsageError, match="The limit is 32,768"):
        StatedEquation.from_equation("dx = dW", "ito", {"x0": np.zeros(2**15 + 1)})


def test_the_report_opens_with_the_equation_as_understood(tmp_path):
    files = {kind: tmp_path / f"run.{kind}" for kind in ("json", "html")}
    text = r"\dot{x} = -\frac{x}{\tau} + \sqrt{2D}\,\xi(t)"
    result = randem.check(
        milstein, equation=text, bind={"tau": 1, "D": 1}, only="interface.output", **files
    )
    assert repr(result).splitlines()[1:3] == [
        "Solving: dx = -(x / tau) dt + sqrt(2 D) dW_xi",
        "         in Itô's calculus; the parameters are tau, D",
    ]
    jsonschema.validate(json.loads(files["json"].read_text()), SCHEMA)
    assert "<msqrt><mrow><mn>2</mn>" in files["html"].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("more", "says"), [("+ dN; dN ~ Poisson(dt)", "with jumps"), ("; while x < 2", "with a domain")]
)
def test_order_and_compare_refuse_jumps_and_domains_by_name(more, says):
    for measure in (randem.measure_order, randem.compare):
        with pytest.raises(UsageError, match=says):
            measure(equation=f"dx = dW {more}", bind={"x0": 1})


@pytest.mark.slow
def test_order_takes_functions_and_arrays(seed):
    bind = {"f": np.cos, "s": [0.3, 0.5], "x0": [1, 2]}
    options = {"steps": [32, 64, 128], "paths": 256, "seed": seed}
    found = randem.measure_order(milstein, equation="dx = f(x) dt + s x dW", bind=bind, **options)
    assert found.estimate == pytest.approx(1, abs=0.15)  # few steps read an order a little low
