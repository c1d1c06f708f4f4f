"""Recognises code that takes a force, a score or a potential's gradient, and no diffusion.

Such a function is not the drift: a sign, a friction and a temperature stand between them, and only
its user knows the convention. So the code needs its equation stated. It is refused with the likely
one, which langevin_text.py writes. That text follows from the names of the parameters alone, and
never from what the code computes with them.
"""

import re

from randem.arguments import UsageError
from randem.code.base import Code
from randem.equations.text.spelling import plain
from randem.reading import langevin_text, names
from randem.reading.langevin_text import Constants
from randem.reading.roles import Choices
from randem.shell import command_line
from randem.solvers.how_to_call import Calling

FORCE = "a force"
SCORE = "a score"
GRADIENT = "a potential's gradient"

# Patterns for a name in lower case without its underscores. The first that fits counts.
_GRAD = "(grad|gradient|nabla|deriv|derivative)"
_LOG_DENSITY = r"(log\w*|ln(p|pi|prob|post|like?)\w*|ll|lp)"
_POTENTIAL = r"([uveh]|phi|psi|pot|\w*(potential|energy)|loss|cost|objective|nll|(neg|minus)log\w*)"
_KIND_BY_PATTERN = {
    rf"(neg|negative|minus){_GRAD}{_POTENTIAL}?|\w*forces?(field)?|accel(eration)?": FORCE,
    rf"({_GRAD}(of)?|d){_POTENTIAL}(d[a-z]+)?|{_POTENTIAL}({_GRAD}|prime)": GRADIENT,
    rf"\w*score(model|net)?|({_GRAD}(of)?|d){_LOG_DENSITY}|\w*{_LOG_DENSITY}{_GRAD}": SCORE,
    rf"(stoch|stochastic|noisy)?{_GRAD}f?|df(dx)?|fprime": GRADIENT,
}
_PATTERN_OF_CONSTANT = {
    "energy": "kb?t",
    "boltzmann": "kb",
    "temperature": "temp|temperature",
    "coldness": "beta|inv(erse)?temp(erature)?",
    "diffusivity": "diffusivity|diff(usion)?(coef|coeff|coefficient|const|constant)|dcoef+",
    "friction": "gamma|gam|zeta|drag|(friction|damping)(coef|coeff|coefficient)?",
    "mobility": "mobility|mu",
    "mass": "mass",
}
_CONSTANT_BY_EXACT_NAME = {"D": "diffusivity", "D0": "diffusivity", "m": "mass"}
_SIZES_OF_NOISE = {"energy", "temperature", "diffusivity"}
# These names propose a drift. Beside a force, they count as one only if the source calls them.
_MAY_BE_NUMBERS = ("mu", "a", "b", "velocity")

_START = re.compile(r"(?:(?:init|initial|start)_)?([^\W\d]+?)(?:_?(?:0|init|initial|start))?")
_POSITIONS = ("x", "q", "r", "X", "theta", "y", "z", "w", "pos", "position", "params")
_VELOCITIES = ("v", "vel", "velocity")
_MOMENTA = ("p", "mom", "momentum")
_SAMPLERS_STEPS = ("eps", "epsilon", "eta", "lr", "learning_rate", "tau", "alpha", "gamma")
# The source of an argument that is the time, such as t, ts[i] or i * dt.
_A_TIME = re.compile(r"\(?(t|time|t0|t_?[a-z]|ts|times|\w+ \* (dt|h)|(dt|h) \* \w+)\b.*")

Forces = dict[str, str]  # by parameter: FORCE, SCORE or GRADIENT


def require_its_equation(code: Code, calling: Calling, choices: Choices) -> None:
    """Raises UsageError, with the likely equation, if the code takes a force and no diffusion."""
    forces = _forces(code, calling, choices)
    if not forces:
        return
    name, kind = next(iter(forces.items()))
    raise UsageError(
        f"the code takes {kind}, {name}, and no diffusion, so only you know which equation it is "
        "to solve. By its names, that is likely:\n"
        f"    {command_line(_likely_options(code, forces, choices))}\n"
        "Compare each sign and factor with the equation that you mean, and pass that.\n"
        f"If it is to solve dX = {name}(X) dt + dW, you may pass --bind {name}=drift instead."
    )


def kind_of(name: str) -> str | None:
    """FORCE, SCORE or GRADIENT, if a parameter's name says so."""
    for pattern, kind in _KIND_BY_PATTERN.items():
        if re.fullmatch(f"({pattern}){names.FUNCTION_SUFFIX}", _simplified(name)):
            return kind
    return None


def _simplified(name: str) -> str:
    return plain(name).lower().replace("_", "")


def _constant_named(name: str) -> str | None:
    """The physical constant that has this name, as a key of _PATTERN_OF_CONSTANT."""
    if name in _CONSTANT_BY_EXACT_NAME:
        return _CONSTANT_BY_EXACT_NAME[name]
    for constant, pattern in _PATTERN_OF_CONSTANT.items():
        if re.fullmatch(pattern, _simplified(name)):
            return constant
    return None


def _is_a_function(code: Code, name: str) -> bool:
    default = code.own(name)
    return callable(default) or (default is None and code.uses.may_call(name))


def _forces(code: Code, calling: Calling, choices: Choices) -> Forces:
    """The code's forces, or none if it is an ordinary solver.

    A plain drift counts as a force if a temperature or a diffusion constant stands beside it.
    """
    functions = [name for name in code.parameters if _is_a_function(code, name)]
    has_a_sigma = any("sigma" in roles for roles in choices.values())
    has_a_diffusion = any("diffusion" in choices[name] for name in functions)
    binds_a_coefficient = any(role in names.COEFFICIENTS for role in calling.bind.roles.values())
    if has_a_sigma or has_a_diffusion or binds_a_coefficient:
        return {}

    forces = {}
    drifts = []
    for name in functions:
        if any(role in names.NOISES for role in choices[name]):  # dH is an area, and no gradient
            continue
        kind = kind_of(name)
        is_a_forces_derivative = kind == FORCE and "ddrift" in choices[name]
        if kind and not is_a_forces_derivative:
            forces[name] = kind
        elif "drift" in choices[name]:
            drifts.append(name)
    if forces:
        drifts = [
            name for name in drifts if name in code.uses.called or name not in _MAY_BE_NUMBERS
        ]
    if not drifts:
        return forces

    for name in code.parameters:
        is_open = name not in code.top_level and name not in calling.bind.values
        if is_open and _constant_named(name) in _SIZES_OF_NOISE:
            return {drifts[0]: FORCE}
    return {}


def _likely_options(code: Code, forces: Forces, choices: Choices) -> list[str]:
    """--equation with its text, and --bind for a sampler's step if no parameter is the step."""
    likeliest = {roles[0] for name, roles in choices.items() if roles and name != "T"}
    clock = likeliest & {"dt", "n", "T", "span", "times"}
    numbers = [name for name in (*code.parameters, *code.constants) if name not in forces]
    bindings = []
    has_a_step = bool(clock - {"n"}) or ("T" in code.parameters and "n" in clock)
    step = next((name for name in _SAMPLERS_STEPS if name in numbers), None)
    if step and not has_a_step:
        bindings = ["--bind", f"{step}=dt"]
        numbers.remove(step)
        clock.add("dt")
    # T is the temperature if the other parameters fix the grid, or if there is a kB.
    constants = _constants(numbers, is_T_a_temperature=len(clock) > 1 or "times" in clock)

    x = _variable(code, _POSITIONS) or "x"
    force = _total_force(code, forces, x)
    if velocity := _variable(code, _VELOCITIES):
        text = langevin_text.underdamped(x, velocity, force, constants, is_a_momentum=False)
    elif momentum := _variable(code, _MOMENTA):
        text = langevin_text.underdamped(x, momentum, force, constants, is_a_momentum=True)
    else:
        text = langevin_text.overdamped(x, force, constants, is_a_score=SCORE in forces.values())
    return ["--equation", text, *bindings]


def _constants(numbers: list[str], is_T_a_temperature: bool) -> Constants:
    name_of: dict[str, str] = {}
    for name in numbers:
        if constant := _constant_named(name):
            name_of.setdefault(constant, name)
    boltzmann = name_of.pop("boltzmann", "")
    temperature = name_of.pop("temperature", "")
    if not temperature and "T" in numbers and (is_T_a_temperature or boltzmann):
        temperature = "T"
    if temperature:
        name_of.setdefault("energy", langevin_text.product(boltzmann, temperature))
    return Constants(**name_of)


def _variable(code: Code, usual_names: tuple[str, ...]) -> str | None:
    """The first of these variables whose start the code takes, as x0 or x_init is that of x."""
    stems = set()
    for name in code.parameters:
        start = _START.fullmatch(plain(name))
        if start and name not in code.top_level:
            stems.add(start[1])
    return next((name for name in usual_names if name in stems), None)


def _total_force(code: Code, forces: Forces, x: str) -> str:
    """The sum of the forces, each with its sign: "force(x)", "-dU(x)" or "(pull(x) - dU(x))"."""
    text = ""
    for name, kind in forces.items():
        if kind == GRADIENT:
            text += " - " if text else "-"
        elif text:
            text += " + "
        text += f"{name}({', '.join(_arguments(code, name, x))})"
    return f"({text})" if len(forces) > 1 else text


def _arguments(code: Code, function: str, x: str) -> list[str]:
    """A force's arguments as the source has them: the state, and perhaps the time or parameters."""
    in_the_source = code.uses.arguments.get(function, [])
    if len(in_the_source) < 2:
        return [x]
    arguments = []
    for source in in_the_source:
        if _A_TIME.fullmatch(source):
            arguments.append("t")
        elif source in code.parameters and source not in (x, f"{x}0"):
            arguments.append(source)
        else:
            arguments.append(x)
    return arguments if arguments.count(x) == 1 else [x]
