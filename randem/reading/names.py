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
from randem.code.signatures import Required

COEFFICIENTS = ("drift", "diffusion")
CALLABLES = (*COEFFICIENTS, "ddrift", "ddiffusion")  # with their derivatives in x
TIMES = ("t0", "T", "span", "times", "dt", "n")
BROWNIAN = ("dW", "normals", "W")  # the increments, those over sqrt(dt), or the path itself
NOISES = (*BROWNIAN, "dH", "dA", "tau")
SEEDS = ("rng", "seed", "key", "generator")
ROLES = (*CALLABLES, "sigma", "x0", *TIMES, "paths", *NOISES, *SEEDS, "tol")
COORDINATE = re.compile(r"x0\[(\d{1,3})\]")
# The only roles that a parameter can have if its default is a number.
_ROLES_OF_NUMBERS = ("sigma", "x0", "t0", "T", "dt", "n", "paths", "seed", "tol", "d", "m")

# Each pattern below is for a whole name, in lower case and without its underscores.
FUNCTION_SUFFIX = "(f|fn|fun|func|function|coef|coeff|coefficient|term|field|handle)?"
_DRIFT = "f|a|mu|μ|drift|rhs|fun|func|force|velocity|vectorfield|d[xy]dt"
_DIFFUSION = "g|sigma|\u03c3|sig|diff|diffusion|vol|volatility"
_DERIVATIVE = "(?:d|grad|jac|deriv)({0})(?:dx)?|({0})(?:d?x|p|prime|deriv|derivative|grad|jac\\w*)"
# The words of which names are made, with their abbreviations.
_NUMBER_OF = "(n|no|nb|nr|num|number)(of)?"
_COUNT = "(count|num|number|no)"
_FIRST = "(0|ini|init|initial|start|starting|begin)"
_LAST = "(end|ending|fin|final|finish|max|maximum|stop|tot|total|sim|simulation|run|horizon)"
_TIME = "(t|time)"
_STATE = "(states?|cond|conditions?|pos|positions?|points?)"
_VALUE = "([xy]|vals?|values?|prices?|stockprices?|rate|spot)"
_STEPS = "(t|time|sim|simulation|integration)?(steps?|iters?|iterations)"
_PATHS = (
    "(mc|sim|sample)?(paths?|sims?|simulations|trajs?|trajectories|particles|reali[sz]ations|runs"
    "|reps|repeats|repetitions|replicates|replications|replicas|trials|walkers|walks|scenarios"
    "|members|chains|mc)"
)
# These count paths only beside a word for a number, as in n_trial.
_PATH = (
    "(simuls?|simulation|trajectory|part|particle|real|reali[sz]ation|run|rep|repeat|trial|walker"
    "|scenario|chain|ens|ensembles?)"
)
_DRAWS = "(noise|brownian|wiener|bm|d?w|random|sde|sim|sample|sampling|path)"  # what a key is for
# A name proposes the roles of each pattern that it fits, likeliest first.
_ROLES_BY_PATTERN = {
    "sigma|\u03c3|sig|vol|volatility|noise(strength|std|scale|level|amp|amplitude)": "sigma",
    "[xy]|[xyzusqr](0|init|initial|start|t|old|prev|current|n)|init|initial": "x0",
    f"({_FIRST}|current)?{_STATE}(?<!^points)|particles|ics?": "x0",
    f"{_FIRST}{_VALUE}|({_STATE}|{_VALUE}){_FIRST}|spots?(prices?)?": "x0",
    f"({_FIRST}|current)(phases|angles)": "x0",
    "(last|latest|current)(stock)?(price|close)|current(value|rate)": "x0",
    f"t(i|min)|{_TIME}{_FIRST}|(?!init$){_FIRST}{_TIME}": "t0",
    f"t(1|2|f|e)|{_TIME}{_LAST}|{_LAST}+{_TIME}|{_LAST}?duration|(sim|simulation)length"
    f"|maxrt|horizon|({_TIME}to)?(maturity|expiry|expiration)|ttm|texp|tenor"
    f"|({_NUMBER_OF})?years": "T",
    f"{_TIME}?(span|interval|range)": "span",
    f"ts|tt|times|grid|{_TIME}(span|grid|points|eval|vec(tor)?|arr(ay)?|val(ue)?s|list|steps"
    "|axis|mesh|stamps)": "times",
    "t|time": "times T t0",
    "tn": "T times t0",
    f"(sim|simulation)?dt(sim)?|h|δt|delta|(del|delta|d){_TIME}|{_TIME}(delta|inc|increment)"
    f"|{_TIME}?step(size)?": "dt",
    f"({_NUMBER_OF}|tot|total)?{_STEPS}|{_STEPS}{_COUNT}|n(d?t|tau)": "n",
    f"{_NUMBER_OF}({_TIME}?(points|pts)|times?|periods|intervals|increments)": "n",
    f"n|({_NUMBER_OF})?(iters?|iterations)|(iters?|iterations?){_COUNT}": "n paths",
    f"m|{_NUMBER_OF}samples?": "paths n",
    f"({_NUMBER_OF})?{_PATHS}|{_NUMBER_OF}{_PATH}|({_PATHS}|{_PATH}){_COUNT}|batch(size)?"
    "|ensemble(size)?": "paths",
    "(d|delta)[wb][st]?|(brownian|wiener|noise)?increments?": "dW",
    "zs?|xi|eps|epsilon|(std|standard)?normals?|randn|gaussians?": "normals",
    "seed|(random|rng)seed": "seed key",
    f"(p?rng|jax|sub|{_DRAWS})?key|(p?rng)?key{_DRAWS}|{_DRAWS}p?rngkey": "key",
    f"{_DRAWS}?p?rng|p?rng{_DRAWS}|randomstate|rs": "rng seed key generator",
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
    "Np": "paths",
}
# These propose a count, but are as often a mass, a bound or a current.
DOUBTFUL_COUNTS = {"M", "m", "I"}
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
_SIZES_IF_REQUIRED = {
    "(n|num|state|x)dims?|dimensions?|dim(x|state)": "d",
    "(noise|brownian|wiener|w)dims?|(n|num)noises?|dim(w|noise)": "m",
}
_THINNING = re.compile(
    "(save|record|store|output|sample|write|log|dump|out|snapshot)(every|stride|interval|freq|"
    "frequency|period|skip|steps)|every|stride|thin|thinning|(sub|down)sampl(e|ing)|n(save|skip)"
)
# A bare "eq" or "relax" is left out: x_eq and t_relax are a model's own constants.
_BURN_IN = re.compile(
    f"({_NUMBER_OF}|{_TIME}|{_STEPS}|{_NUMBER_OF}{_STEPS})?"
    "(burn(in)?|warmup|equil|equilib|equilibration|thermali[sz]ation|transients?|discard|spinup)"
    f"({_STEPS}|{_TIME}|samples|period|len|length|frac|fraction)?"
    f"|(eq|therm){_STEPS}|({_NUMBER_OF})?{_STEPS}(eq|therm)"
)
_OUTPUT_SWITCH = re.compile(
    "(do|is|make|with)?(show|plot|display|print|verbose|debug|progress|animate|visuali[sz]e)"
    "(s|ting|plots?|figs?|figures?|results?|progress|bar|flag)?"
)
# The two halves of a particle's state: in words, and as an equation's variable.
_POSITION = "pos|positions?"
_MOTION = "vel|velocity|velocities|momentum|momenta"
_VARIABLE_OF_MOTION = re.compile(f"(?i)[vp]s?|{_MOTION}")
_RATE = re.compile(
    f"({_NUMBER_OF})?({_STEPS}|periods|points|samples|obs|intervals|(trading|business)?days)"
    "(per|ina?)(year|annum|month|day|hour|min|minute|sec|second|ms|unit|unittime|time|timeunit)"
    f"|({_NUMBER_OF})?(trading|business)days|fs|sr|srate|sfreq|fps|(sampl(e|ing)|frame)rate"
    "|(sampl(e|ing))?freq(uency)?"
)
_UNIT_OF_TIME = re.compile("(?<!to)day|week|month|hour|minute|(^|_)[mnpf]s$")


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


def value_to_keep_every_state(name: str, value: object) -> float | None:
    """The value in place of one by which the code drops states. None if this one drops none.

    That is 1 for save_every=10, and 0 for burn_in=1000.
    """
    if type(value) is int and value > 1 and _THINNING.fullmatch(_simplified(name)):
        return 1
    if type(value) in (int, float) and value and _BURN_IN.fullmatch(_simplified(name)):
        return 0.0 if isinstance(value, float) else 0
    return None


def harmless_value(name: str) -> int | str | None:
    """The value for a required parameter that has no bearing on the steps, such as show_plots."""
    if _BURN_IN.fullmatch(_simplified(name)):
        return 0
    if _OUTPUT_SWITCH.fullmatch(_simplified(name)):
        return False
    return "cpu" if name == "device" else None


def is_a_count(name: str) -> bool:
    """Whether a name says that it counts something, as num_workers does."""
    return bool(re.match("(num|number)(_|[A-Z])|n_[a-z]+s$", name))


def is_a_rate(name: str) -> bool:
    """Whether a parameter may give the steps in a unit of time, as steps_per_year and fs do."""
    return bool(_RATE.fullmatch(_simplified(name)))


def is_a_unit_of_time(name: str) -> bool:
    """Whether a parameter may hold a time in another unit than the equation's, as n_days does."""
    return bool(_UNIT_OF_TIME.search(name.lower()))


def variable_in_words(name: str, variables: tuple[str, ...]) -> str | None:
    """The variable whose start this name spells out, if the two are a position and its motion.

    In an equation of X and V, that is X for initial_position, and V for vel0.
    """
    motions = [variable for variable in variables if _VARIABLE_OF_MOTION.fullmatch(variable)]
    if len(variables) != 2 or len(motions) != 1:
        return None
    position = variables[1 - variables.index(motions[0])]
    for variable, words in ((position, _POSITION), (motions[0], _MOTION)):
        if re.fullmatch(f"{_FIRST}({words})|({words}){_FIRST}", _simplified(name)):
            return variable
    return None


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
    if name == "I" and "M" in neighbours:  # M steps of I paths, as is usual in finance
        return ["paths"]
    roles: list[str] = []
    for pattern, its_roles in (_coefficient_patterns(neighbours) | _ROLES_BY_PATTERN).items():
        if re.fullmatch(pattern, _simplified(name)):
            roles += its_roles.split()
    return list(dict.fromkeys(roles))


def proposed(given: Parameter, others: Iterable[str]) -> list[str]:
    """The roles that suit a parameter's name and default, likeliest first.

    `others` are the names of the parameters beside it.
    """
    roles = _roles_by_name(given.name, others)
    if given.default is given.empty or isinstance(given, Required):
        for pattern, role in _SIZES_IF_REQUIRED.items():
            if re.fullmatch(pattern, _simplified(given.name)):
                roles.append(role)
        roles += ROLES_IF_REQUIRED.get(given.name, "").split()
    if isinstance(given.default, str | bool):
        return []
    if isinstance(given.default, Real):
        return [role for role in roles if role in _ROLES_OF_NUMBERS]
    return roles


def all_proposed(names: list[str]) -> list[str]:
    """Every role that some parameter proposes, if they have these names and no defaults."""
    return [role for name in names for role in proposed(parameter(name), names)]
