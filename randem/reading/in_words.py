"""A reading in words: the lines "Read as: ..." that the code's author is to confirm."""

from typing import Any

from randem.code.base import Code
from randem.reading.layout import axes_in_words
from randem.reading.names import CALLABLES, COORDINATE
from randem.reading.reading import NUMBER, NUMPY, ArgumentKeys, Reading

_ROLES_IN_WORDS = {
    "drift": "the drift f",
    "diffusion": "the diffusion g",
    "ddrift": "f'",
    "ddiffusion": "g'",
    "sigma": "the size of the noise",
    "x0": "the start",
    "t0": "the first time",
    "T": "the end time",
    "span": "the interval",
    "times": "the grid",
    "dt": "the step",
    "n": "the number of steps",
    "paths": "the number of paths",
    "d": "the dimension",
    "m": "the number of noises",
    "tol": "the tolerance",
    "dW": "Brownian increments",
    "normals": "standard normals",
}
_LONGEST_VALUE = 40  # characters


def lines(code: Code, reading: Reading) -> tuple[str, ...]:
    """How the code is run, what its model is, what it is given and what it returns."""
    text = list(code.words)
    text.append(_built_in_model(reading) if reading.is_a_simulator else _coefficients(reading))
    if arguments := _other_arguments(reading):
        text.append(arguments)
    if reading.whole_run:
        text += reading.whole_run.lines
    else:
        text += [_one_call(reading), f"it returns {reading.layout}"]
    return tuple(text)


def _built_in_model(reading: Reading) -> str:
    """Such as "a simulator of S, given mu, vol as sigma, at r = 0.05"."""
    text = f"a simulator of {', '.join(reading.symbols or reading.variables)}"
    taken = [
        name if name == in_the_equation else f"{name} as {in_the_equation}"
        for name, in_the_equation in reading.taken_parameters.items()
    ]
    if taken:
        text += f", given {', '.join(taken)}"
    constants = [f"{name} = {value:.6g}" for name, value in reading.constants.items()]
    if constants:
        text += f", at {', '.join(constants)}"
    return text


def _coefficients(reading: Reading) -> str:
    """Such as "f(x, t) as the drift f, g(x, t) as the diffusion g (a number)"."""
    phrases = []
    for role in filter(reading.takes, CALLABLES):
        keys = reading.argument_keys.get(role, ArgumentKeys())._asdict()
        passed = [argument for argument, key in keys.items() if key is not None]
        passed.sort(key=lambda argument: str(keys[argument]))
        phrase = f"{reading.names[role]}({', '.join(passed)}) as {_ROLES_IN_WORDS[role]}"
        if role == "diffusion":
            phrase += f" ({NUMBER if reading.is_scalar else reading.g_shape})"
        phrases.append(phrase)
    if not reading.takes("diffusion", "sigma"):
        phrases.append("no diffusion, so it is held to g = 1")
    return ", ".join(phrases)


def _other_arguments(reading: Reading) -> str:
    """Such as "x0 as the start, T as the end time, theta = 0.5"."""
    phrases = [
        f"{name} as {_role_in_words(reading, role)}"
        for name, role in reading.roles.items()
        if role not in CALLABLES and name not in reading.taken_parameters
    ]
    phrases += [f"{name} = {_brief(value)}" for name, value in reading.bound_values.items()]
    return ", ".join(phrases)


def _role_in_words(reading: Reading, role: str) -> str:
    coordinate = COORDINATE.fullmatch(role)
    if coordinate and int(coordinate[1]) < len(reading.variables):
        return f"the start of {reading.variables[int(coordinate[1])]}"
    if role == "n" and reading.counts_points:
        return "the number of points"
    if role == "dt" and reading.takes_a_rate:
        return "the steps in a unit of time"
    if role == "dW" and reading.takes_the_path:
        return "a Brownian path"
    return _ROLES_IN_WORDS.get(role, role)


def _brief(value: Any) -> str:
    shape = getattr(value, "shape", None)  # a function, if the value is the module numpy
    if isinstance(shape, tuple) and shape:
        return f"an array {tuple(shape)}"
    if name := getattr(value, "__name__", None):
        return str(name)
    text = " ".join(repr(value).split())
    if len(text) <= _LONGEST_VALUE and " at 0x" not in text:  # an address differs in each run
        return text
    if isinstance(value, list | tuple | dict):
        return f"a {type(value).__name__} of {len(value)}"
    return f"the bound {type(value).__name__}"


def _one_call(reading: Reading) -> str:
    """Such as "a whole run of one path a call, in NumPy, from a number, its own noise"."""
    length = "one step" if reading.one_step else "a whole run"
    if reading.steps_a_call > 1:
        length = f"{reading.steps_a_call:,} steps"
    paths = "many paths" if reading.batched else "one path"
    phrases = [f"{length} of {paths} a call"]
    # A simulator may only be given floats, so its use of NumPy is not known.
    if not (reading.is_a_simulator and reading.library == NUMPY):
        phrases.append(f"in {reading.library}")
    state = "vector" if reading.takes("x0") and reading.starts_from_a_vector else "number"
    phrases.append(f"from a batch of {state}s" if reading.many_starts else f"from a {state}")
    if reading.noise_role is None:
        phrases.append("its own noise")
    elif reading.noise_axes:
        noise = reading.names[reading.noise_role]
        phrases.append(f"{noise} by ({axes_in_words(reading.noise_axes)})")
    text = ", ".join(phrases)
    skips_a_row = reading.spare_row and not reading.takes_the_path
    return f"{text} from row 1" if skips_a_row else text
