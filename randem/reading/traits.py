"""What a reading allows the checks to ask of the code."""

from randem.code.base import Code
from randem.options import AUTONOMOUS, AUTONOMOUS_G, DIAGONAL, SQUARE
from randem.reading.reading import MATRIX, Reading
from randem.solvers.how_to_call import Calling
from randem.solvers.traits import BuiltIn, Traits


def of_a_reading(code: Code, reading: Reading, calling: Calling) -> Traits:
    """The traits that follow from the reading alone, with no further call of the code."""
    return Traits(
        dW=_is_given(code, reading, reading.noise_role),
        tau=_is_given(code, reading, "tau"),
        any_interval=reading.any_interval,
        per_path=not reading.batched,
        dim=reading.dim,
        takes=tuple(filter(reading.takes, ("diffusion", "dH", "dA"))),
        noise=calling.noise or "constant",
        assumed=_assumptions(reading),
        one_start=reading.batched and not reading.many_starts,
        built_in=_built_in(reading),
    )


def widest_noise(reading: Reading) -> str | None:
    """The widest kind of noise that the code's shapes admit, or None if it takes no diffusion."""
    if not reading.takes("diffusion"):
        return None
    if reading.omits_x("diffusion"):
        return "additive"
    if reading.g_shape == MATRIX:
        return "general"
    return "scalar" if reading.dim == 1 else "diagonal"


def _is_given(code: Code, reading: Reading, role: str | None) -> tuple[bool, ...]:
    """Whether the code is given this noise, for each way in which it is to be called."""
    if role not in reading.names:
        return (False,)
    parameter = code.parameters.get(reading.names[role])
    is_optional = parameter is not None and parameter.default is None
    return (True, False) if is_optional else (True,)


def _assumptions(reading: Reading) -> tuple[str, ...]:
    """What a solver's way of calling f and g assumes of them."""
    if reading.is_a_simulator:
        return ()
    assumptions = []
    is_not_told_the_time = reading.one_step and not reading.takes("t0", "span")
    if reading.omits_t("drift") or is_not_told_the_time:
        assumptions.append(AUTONOMOUS)
    if reading.omits_t("diffusion"):
        assumptions.append(AUTONOMOUS_G)
    if reading.needs_square_g:
        assumptions.append(SQUARE)
    if reading.takes("diffusion") and reading.g_shape != MATRIX:
        assumptions.append(DIAGONAL)
    return tuple(assumptions)


def _built_in(reading: Reading) -> BuiltIn | None:
    if reading.trial is None:
        return None
    settable = tuple(name for i, name in enumerate(reading.variables) if reading.takes_start_of(i))
    return BuiltIn(
        variables=reading.variables,
        settable=settable,
        seen=reading.returned_variables,
        accepted=reading.trial,
        noises=reading.noises,
    )
