"""What a reading allows the checks to ask of the code."""

import numpy as np

from randem.code.base import Code
from randem.options import AUTONOMOUS, AUTONOMOUS_G, DIAGONAL, SQUARE
from randem.reading import own
from randem.reading.caller import Caller
from randem.reading.misread import Misread
from randem.reading.probes import FEWER_STEPS, Probe
from randem.reading.reading import MATRIX, Reading
from randem.solvers.how_to_call import Calling
from randem.solvers.traits import BuiltIn, Traits

_SEEDS = 8  # independent tosses of a coin agree in so many runs less than once in 10^6 times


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


def has_one_noise(code: Code, reading: Reading) -> bool:
    """Whether a solver gives all coordinates the same draw, and its file uses only one coordinate.

    That is right for scalar noise, and nothing shows that its author means any wider kind.
    """
    if widest_noise(reading) != "diagonal" or reading.noise_role or not reading.takes("x0"):
        return False
    if not _shares_its_draws(Caller(code, reading)):
        return False
    starts = [arguments.get(reading.names["x0"]) for arguments in code.own_calls()]
    return bool(starts) and all(len(own.numbers(start)) == 1 for start in starts)


def _shares_its_draws(caller: Caller) -> bool:
    """Whether all coordinates move alike, with no drift and the same constant g for each."""
    has_moved = False
    for seed in range(_SEEDS):
        try:
            probe = Probe(caller, FEWER_STEPS, seed=seed, start=0.0, drift=0.0)
        except Misread:
            return False
        X = probe.states
        if not np.allclose(X, X[..., :1]):
            return False
        has_moved |= bool(X.any())
    return has_moved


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
