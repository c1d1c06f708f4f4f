"""Code that takes a force, a score or a potential's gradient, and no diffusion.

Such a function is not the drift: a sign, a friction and a temperature stand between them, and only
its user knows the convention. So the code needs its equation stated, and the likely one is offered:

    overdamped     dx = F / gamma dt + sqrt(2 kT / gamma) dW
    underdamped    dx = v dt;  dv = (F / m - gamma v) dt + sqrt(2 gamma kT / m) dW
    a sampler      dx = score dt + sqrt(2) dW

Both of the first keep the density exp(-U / kT), for F = -U'. The text follows from the names of the
parameters alone, and never from what the code computes with them.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from randem.arguments import UsageError
from randem.code.base import Code
from randem.equations.text.spelling import plain
from randem.reading import names
from randem.reading.roles import Choices
from randem.shell import command_line
from randem.solvers.base import Calling

FORCE, SCORE, GRADIENT = "a force", "a score", "a potential's gradient"

# Patterns for a name in lower case without its underscores.
_OF = "(grad|gradient|nabla|deriv|derivative)"
_LOG_DENSITY = r"(log\w*|ln(p|pi|prob|post|like?)\w*|ll|lp)"
_POTENTIAL = r"([uveh]|phi|psi|pot|\w*(potential|energy)|loss|cost|objective|nll|(neg|minus)log\w*)"
_KINDS = {
    rf"(neg|negative|minus){_OF}{_POTENTIAL}?|\w*forces?(field)?|accel(eration)?": FORCE,
    rf"({_OF}(of)?|d){_POTENTIAL}(d[a-z]+)?|{_POTENTIAL}({_OF}|prime)": GRADIENT,
    rf"\w*score(model|net)?|({_OF}(of)?|d){_LOG_DENSITY}|\w*{_LOG_DENSITY}{_OF}": SCORE,
    rf"(stoch|stochastic|noisy)?{_OF}f?|df(dx)?|fprime": GRADIENT,
}
_CONSTANTS = {
    "energy": "kb?t",
    "boltzmann": "kb",
    "temperature": "temp|temperature",
    "coldness": "beta|inv(erse)?temp(erature)?",
    "diffusivity": "diffusivity|diff(usion)?(coef|coeff|coefficient|const|constant)|dcoef+",
    "friction": "gamma|gam|zeta|drag|(friction|damping)(coef|coeff|coefficient)?",
    "mobility": "mobility|mu",
    "mass": "mass",
}
_EXACT_CONSTANTS = {"D": "diffusivity", "D0": "diffusivity", "m": "mass"}
_OR_NUMBERS = ("mu", "a", "b", "velocity")  # names of a drift that may be none beside a force
_SIZES_OF_NOISE = {"energy", "temperature", "diffusivity"}
_START = re.compile(r"(?:(?:init|initial|start)_)?([^\W\d]+?)(?:_?(?:0|init|initial|start))?")
_POSITIONS = ("x", "q", "r", "X", "theta", "y", "z", "w", "pos", "position", "params")
_VELOCITIES, _MOMENTA = ("v", "vel", "velocity"), ("p", "mom", "momentum")
_STEPS = ("eps", "epsilon", "eta", "lr", "learning_rate", "tau", "alpha", "gamma")  # of a sampler
_A_TIME = re.compile(r"\(?(t|time|t0|t_?[a-z]|ts|times|\w+ \* (dt|h)|(dt|h) \* \w+)\b.*")


class Constants(NamedTuple):
    """The code's name for each, or "" if it has none."""

    energy: str = ""  # kT, which may be a product
    coldness: str = ""  # 1 / kT
    diffusivity: str = ""
    friction: str = ""
    mobility: str = ""
    mass: str = ""


def _simple(name: str) -> str:
    return plain(name).lower().replace("_", "")


def kind_of(name: str) -> str | None:
    """FORCE, SCORE or GRADIENT, if the name says so."""
    patterns = ((f"({pattern}){names.FUNCTION}", kind) for pattern, kind in _KINDS.items())
    return next((kind for pattern, kind in patterns if re.fullmatch(pattern, _simple(name))), None)


def _is_a_function(code: Code, name: str) -> bool:
    own = code.own(name)
    return callable(own) or (own is None and code.uses.may_call(name))


def require_its_equation(code: Code, calling: Calling, choices: Choices) -> None:
    """Raises UsageError, with the likely equation, for code that the module's heading describes.

    A plain drift counts too if a temperature or a diffusion constant stands beside it.
    """
    functions = [name for name in code.parameters if _is_a_function(code, name)]
    has_a_sigma = any("sigma" in roles for roles in choices.values())
    has_a_diffusion = any("diffusion" in choices[name] for name in functions)
    if has_a_sigma or has_a_diffusion or {"drift", "diffusion"} & {*calling.bind.roles.values()}:
        return
    functions = [name for name in functions if {*choices[name]}.isdisjoint(names.NOISES)]  # as dH
    forces = {name: kind for name in functions if (kind := kind_of(name))}
    derivatives = {name for name in forces if forces[name] == FORCE and "ddrift" in choices[name]}
    forces = {name: kind for name, kind in forces.items() if name not in derivatives}
    drifts = [name for name in functions if "drift" in choices[name] and name not in forces]
    if forces:
        drifts = [name for name in drifts if name in code.uses.called or name not in _OR_NUMBERS]
    if drifts:
        numbers = (k for k in code.parameters if k not in {*code.top_level, *calling.bind.values})
        if _SIZES_OF_NOISE.isdisjoint(map(_meaning, numbers)):
            return
        forces = {drifts[0]: FORCE}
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


def _meaning(name: str) -> str | None:
    fitting = (key for key, pattern in _CONSTANTS.items() if re.fullmatch(pattern, _simple(name)))
    return _EXACT_CONSTANTS.get(name) or next(fitting, None)


def _constants(numbers: list[str], is_T_a_temperature: bool) -> Constants:
    found = {meaning: name for name in reversed(numbers) if (meaning := _meaning(name))}
    boltzmann, temperature = found.pop("boltzmann", ""), found.pop("temperature", "")
    if not temperature and "T" in numbers and (is_T_a_temperature or boltzmann):
        temperature = "T"
    if temperature:
        found.setdefault("energy", _product(boltzmann, temperature))
    return Constants(**found)


def _likely_options(code: Code, forces: dict[str, str], choices: Choices) -> list[str]:
    likeliest = {name: roles[0] for name, roles in choices.items() if roles and name != "T"}
    clock = {*likeliest.values()} & {"dt", "n", "T", "span", "times"}
    numbers = [name for name in (*code.parameters, *code.constants) if name not in forces]
    options = []
    has_a_step = clock - {"n"} or ("T" in code.parameters and "n" in clock)
    if not has_a_step and (step := next((name for name in _STEPS if name in numbers), None)):
        options = ["--bind", f"{step}=dt"]
        numbers.remove(step)
        clock.add("dt")
    # T is the end time wherever the clock needs one.
    constants = _constants(numbers, is_T_a_temperature=len(clock) > 1 or "times" in clock)
    x = _variable(code, _POSITIONS) or "x"
    force = _force(code, forces, x)
    if velocity := _variable(code, _VELOCITIES):
        text = _underdamped(x, velocity, force, constants, is_a_momentum=False)
    elif momentum := _variable(code, _MOMENTA):
        text = _underdamped(x, momentum, force, constants, is_a_momentum=True)
    else:
        text = _overdamped(x, force, constants, SCORE in forces.values())
    return ["--equation", text, *options]


def _variable(code: Code, usual: tuple[str, ...]) -> str | None:
    """The first of these whose start the code takes, as x0 or x_init is that of x."""
    arguments = (name for name in code.parameters if name not in code.top_level)
    stems = {start[1] for name in arguments if (start := _START.fullmatch(plain(name)))}
    return next((name for name in usual if name in stems), None)


def _force(code: Code, forces: dict[str, str], x: str) -> str:
    """Their sum, each with its sign: "force(x)", "-dU(x)" or "(pull(x) - dU(x))"."""
    terms = (
        f"{'-' if kind == GRADIENT else '+'} {name}({', '.join(_arguments(code, name, x))})"
        for name, kind in forces.items()
    )
    text = re.sub("^- ", "-", " ".join(terms).removeprefix("+ "))
    return f"({text})" if len(forces) > 1 else text


def _arguments(code: Code, function: str, x: str) -> list[str]:
    """As the source calls it: with the state, and perhaps with the time or with parameters."""
    given = code.uses.arguments.get(function, [])
    if len(given) < 2:
        return [x]
    found = ["t" if _A_TIME.fullmatch(each) else each for each in given]
    handed_on = [k for k in found if k in code.parameters and k not in (x, f"{x}0")]
    found = [each if each == "t" or each in handed_on else x for each in found]
    return found if found.count(x) == 1 else [x]


def _product(*factors: str) -> str:
    return " ".join(filter(None, factors))


def _fraction(above: Iterable[str], below: Iterable[str]) -> str:
    numerator, denominator = _product(*above), _product(*below)
    if " " in denominator:
        denominator = f"({denominator})"
    return f"{numerator} / {denominator}" if denominator else numerator


def _times(force: str, above: Iterable[str], below: Iterable[str]) -> str:
    sign = "-" if force.startswith("-") else ""
    return sign + _fraction([*above, force.removeprefix("-")], below)


def _overdamped(x: str, force: str, known: Constants, is_a_score: bool) -> str:
    """The mobility is 1 / gamma, or else D / kT by Einstein's relation."""
    above, below = [known.mobility], [] if known.mobility else [known.friction]
    variance = _fraction(["2", *above, known.energy], [*below, known.coldness])
    if known.diffusivity:
        variance = f"2 {known.diffusivity}"
        has_a_temperature = known.energy or known.coldness or is_a_score
        if has_a_temperature and not (known.mobility or known.friction):
            above, below = [known.coldness, known.diffusivity], [known.energy]
    return f"d{x} = {_times(force, above, below)} dt + sqrt({variance}) dW"


def _underdamped(x: str, v: str, force: str, known: Constants, is_a_momentum: bool) -> str:
    """The friction is a rate, as in Leimkuhler and Matthews' Molecular Dynamics."""
    if is_a_momentum:
        speed, above, below = _fraction([v], [known.mass]), [known.mass], []
    else:
        speed, above, below = v, [], [known.mass]
    variance = _fraction(["2", known.friction, *above, known.energy], [*below, known.coldness])
    if known.diffusivity and not (known.energy or known.coldness):
        variance = f"2 {known.diffusivity}"
    drift = f"{_times(force, [], below)} - {_product(known.friction, v)}"
    return f"d{x} = {speed} dt; d{v} = ({drift}) dt + sqrt({variance}) dW"
