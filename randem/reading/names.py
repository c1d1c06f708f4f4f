"""The roles that a parameter can have, and those that its name proposes.

A role says what a parameter is given: "drift", "x0", "dt" and so on. Two kinds of role carry a
detail. "x0[1]" is the start of variable 1 alone, and "=mu" is the equation's parameter mu.
A name only proposes roles. Probes decide among them.
"""

import re
from collections.abc import Iterable
from inspect import Parameter
from numbers import Real

from randem.code.base import parameter

COEFFICIENTS = ("drift", "diffusion")
CALLABLES = (*COEFFICIENTS, "ddrift", "ddiffusion")  # with their derivatives in x
TIMES = ("t0", "T", "span", "times", "dt", "n")
NOISES = ("dW", "normals", "dH", "dA", "tau")
SEEDS = ("rng", "seed", "key", "generator")
ROLES = (*CALLABLES, "sigma", "x0", *TIMES, "paths", *NOISES, *SEEDS, "tol")
COORDINATE = re.compile(r"x0\[(\d{1,3})\]")
# The only roles that a parameter can have if its default is a number.
_ROLES_OF_NUMBERS = ("sigma", "x0", "t0", "T", "dt", "n", "paths", "seed", "tol")

# Each pattern below is for a whole name, in lower case and without its underscores.
FUNCTION_SUFFIX = "(f|fn|fun|func|function|coef|coeff|coefficient|term|field|handle)?"
_DRIFT = "f|a|mu|μ|drift|rhs|fun|func|force|velocity|vectorfield"
_DIFFUSION = "g|sigma|\u03c3|sig|diff|diffusion|vol|volatility"
_DERIVATIVE = "(?:d|grad|jac|deriv)({0})(?:dx)?|({0})(?:d?x|p|prime|deriv|derivative|grad|jac\\w*)"
# A name proposes the roles of each pattern that it fits, likeliest first.
_ROLES_BY_PATTERN = {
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
# Names that count as they are spelt. No pattern is tried on them.
_ROLES_BY_EXACT_NAME = {
    "T": "T n times",
    "dH": "dH",
    "dA": "dA",
    "dB": "dW",
    "tau": "tau",
    "Z": "normals",
}
# Further roles, for a parameter with no default. These names are too often a model's own constants
# to take the place of a default.
ROLES_IF_REQUIRED = {
    "a": "t0",
    "t1": "t0",
    "b": "T",
    "tau": "dt",
    "noise": "diffusion",
    "L": "diffusion",
    **dict.fromkeys("zuqsS", "x0"),
    # The sizes of X and of W follow from the equation, so --bind does not offer these two roles.
    "d": "d",
    "dim": "d",
    "m": "m",
}
_THINNING = re.compile(
    "(save|record|store|output|sample|write|log|dump|out|snapshot)(every|stride|interval|freq|"
    "frequency|period|skip|steps)|every|stride|thin|thinning|(sub|down)sampl(e|ing)|n(save|skip)"
)


def is_role(text: str) -> bool:
    """Whether `--bind NAME=text` gives a role."""
    return text in ROLES or bool(COORDINATE.fullmatch(text))


def parameter_role(name: str) -> str:
    """The role of taking the equation's parameter of this name."""
    return f"={name}"


def parameter_in(role: str) -> str | None:
    """The equation's parameter that a role takes, if it takes one."""
    return role[1:] if role.startswith("=") else None


def _simplified(name: str) -> str:
    return name.lower().replace("_", "")


def thins(name: str, value: object) -> bool:
    """Whether a parameter makes the code save only every so many steps, as save_every=10 does."""
    return type(value) is int and value > 1 and bool(_THINNING.fullmatch(_simplified(name)))


def _coefficient_patterns(neighbours: Iterable[str]) -> dict[str, str]:
    """The patterns for f, g and their derivatives, beside parameters of these names.

    The name b is the diffusion of (a, b), and the drift of (b, g).
    """
    drift = _DRIFT
    diffusion = _DIFFUSION
    if any(re.fullmatch(f"({drift}){FUNCTION_SUFFIX}", _simplified(name)) for name in neighbours):
        diffusion += "|b|noise(?=.)"  # noise_fn, but not a bare noise, which may be the draws
    else:
        drift += "|b"
    return {
        f"({drift}){FUNCTION_SUFFIX}": "drift",
        f"({diffusion}){FUNCTION_SUFFIX}": "diffusion",
        f"({_DERIVATIVE.format(drift)}){FUNCTION_SUFFIX}": "ddrift",
        f"({_DERIVATIVE.format(diffusion)}){FUNCTION_SUFFIX}": "ddiffusion",
    }


def _roles_by_name(name: str, neighbours: Iterable[str]) -> list[str]:
    if name in _ROLES_BY_EXACT_NAME:
        return _ROLES_BY_EXACT_NAME[name].split()
    roles: list[str] = []
    for pattern, its_roles in (_coefficient_patterns(neighbours) | _ROLES_BY_PATTERN).items():
        if re.fullmatch(pattern, _simplified(name)):
            roles += its_roles.split()
    return roles


def proposed(given: Parameter, others: Iterable[str]) -> list[str]:
    """The roles that suit a parameter's name and default, likeliest first.

    `others` are the names of the parameters beside it.
    """
    roles = _roles_by_name(given.name, others)
    if given.default is given.empty:
        return roles + ROLES_IF_REQUIRED.get(given.name, "").split()
    if isinstance(given.default, str | bool):
        return []
    if isinstance(given.default, Real):
        return [role for role in roles if role in _ROLES_OF_NUMBERS]
    return roles


def all_proposed(names: list[str]) -> list[str]:
    """Every role that some parameter proposes, if they have these names and no defaults."""
    return [role for name in names for role in proposed(parameter(name), names)]
