"""The roles that a parameter's name proposes."""

import re
from collections.abc import Iterable
from inspect import Parameter
from numbers import Real

from randem.code.base import parameter

CALLABLES = ("drift", "diffusion", "ddrift", "ddiffusion")
TIMES = ("t0", "T", "span", "times", "dt", "n")
NOISES = ("dW", "normals", "dH", "dA", "tau")
SEEDS = ("rng", "seed", "key", "generator")
ROLES = (*CALLABLES, "sigma", "x0", *TIMES, "paths", *NOISES, *SEEDS, "tol")
COORDINATE = re.compile(r"x0\[(\d{1,3})\]")
_NUMBERS = ("sigma", "x0", "t0", "T", "dt", "n", "paths", "seed", "tol")

# Patterns for a name in lower case without its underscores, each with its roles, likeliest first.
FUNCTION = "(f|fn|fun|func|function|coef|coeff|coefficient|term|field|handle)?"
_DRIFT, _DIFFUSION = (
    "f|a|mu|μ|drift|rhs|fun|func|force|velocity|vectorfield",
    "g|sigma|\u03c3|sig|diff|diffusion|vol|volatility",
)
_DERIVATIVE = "(?:d|grad|jac|deriv)({0})(?:dx)?|({0})(?:d?x|p|prime|deriv|derivative|grad|jac\\w*)"
_NAMES = {
    "sigma|\u03c3|sig|vol|volatility|noise(strength|std|scale|level|amp|amplitude)": "sigma",
    "[xy]|[xyzusqr](0|init|initial|start|t|old|prev|current|n)|init|initial": "x0",
    "(init|initial|start|current)?(states?|cond|conditions?|pos|positions?|point)|particles": "x0",
    "(init|initial|start)([xy]|val|value|price)|spot": "x0",
    "t(0|i|start|init|initial|min)|(start|initial)t(ime)?": "t0",
    "t(1|2|f|e|end|final|finish|max|stop|total)|(end|final|total|max|stop)time|time(end|max|horizon)"
    "|horizon|duration|maturity|expiry|years|t(ot|sim|run)|(sim|simulation|run)time": "T",
    "(t|time)?(span|interval|range)": "span",
    "ts|tt|times|grid|(t|time)(span|grid|points|eval|vec|arr(ay)?|val(ue)?s|list|steps)": "times",
    "t|time": "times T t0",
    "(sim|simulation)?dt|h|δt|delta|deltat|(time|t)?step(size)?": "dt",
    "(n|num|numberof|total)?(time)?(steps?|iters?|iterations)|nd?t|step(count|num)": "n",
    "(n|num)(points|pts|times?|periods)": "n",
    "n": "n paths",
    "m|(n|num|numberof)samples?": "paths n",
    "(n|num|numberof)?(paths?|sims?|simulations|traj|trajs|trajectories|particles|reali[sz]ations"
    "|runs|reps|replicates|replicas|trials|walkers|walks|scenarios|members|mc)|batch(size)?|pathnum"
    "|ensemble(size)?|(n|num)(ens|ensemble|part|real)": "paths",
    "(d|delta)[wb][st]?|(brownian|wiener|noise)?increments?": "dW",
    "zs?|xi|eps|epsilon|(std|standard)?normals?|randn|gaussians?": "normals",
    "seed|(random|rng)seed": "seed key",
    "(prng|rng)?key": "key",
    "rng|randomstate|rs": "rng seed key generator",
    "gen|generator": "generator rng",
    "[ra]?tol|tolerance": "tol",
}
_EXACT = {"T": "T n times", "dH": "dH", "dA": "dA", "dB": "dW", "tau": "tau", "Z": "normals"}
# These are too often a model's own constants to take the place of a default.
IF_REQUIRED = {"a": "t0", "b": "T", "tau": "dt", "noise": "diffusion", "L": "diffusion"}
IF_REQUIRED |= dict.fromkeys("zuqsS", "x0") | {"t1": "t0"}
# The sizes of X and of W are no roles to bind: they follow from the equation.
IF_REQUIRED |= {"d": "d", "dim": "d", "m": "m"}
# A count of steps from one saved state to the next. It has no role, and is given the value 1.
_THINNING = re.compile(
    "(save|record|store|output|sample|write|log|dump|out|snapshot)(every|stride|interval|freq|"
    "frequency|period|skip|steps)|every|stride|thin|thinning|(sub|down)sampl(e|ing)|n(save|skip)"
)


def is_role(text: str) -> bool:
    return text in ROLES or bool(COORDINATE.fullmatch(text))


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def thins(name: str, value: object) -> bool:
    return type(value) is int and value > 1 and bool(_THINNING.fullmatch(_plain(name)))


def proposed(given: Parameter, others: Iterable[str]) -> list[str]:
    """`others` are the names beside it: b is the diffusion of (a, b), and the drift of (b, g)."""
    name, drift, diffusion = given.name, _DRIFT, _DIFFUSION
    if any(re.fullmatch(f"({drift}){FUNCTION}", _plain(other)) for other in others):
        diffusion += "|b|noise(?=.)"
    else:
        drift += "|b"
    patterns = {
        f"({drift}){FUNCTION}": "drift",
        f"({diffusion}){FUNCTION}": "diffusion",
        f"({_DERIVATIVE.format(drift)}){FUNCTION}": "ddrift",
        f"({_DERIVATIVE.format(diffusion)}){FUNCTION}": "ddiffusion",
    }
    fitting = (v for k, v in (patterns | _NAMES).items() if re.fullmatch(k, _plain(name)))
    roles = (_EXACT.get(name) or " ".join(fitting)).split()
    if given.default is given.empty:
        return roles + IF_REQUIRED.get(name, "").split()
    if isinstance(given.default, Real) and not isinstance(given.default, bool):
        return [role for role in roles if role in _NUMBERS]
    return [] if isinstance(given.default, str | bool) else roles


def all_proposed(names: list[str]) -> list[str]:
    return [role for name in names for role in proposed(parameter(name), names)]
