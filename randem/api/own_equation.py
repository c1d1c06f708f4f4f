"""The user's equation: text, an `Equation`, or the TARGET of one."""

from dataclasses import replace
from typing import Any

from randem import arguments
from randem.api.loading import Loaded
from randem.arguments import UsageError
from randem.brownian import noise
from randem.equations.equation import Equation
from randem.equations.text import tokens
from randem.equations.validation import prepare
from randem.options import ITO
from randem.reading.bindings import Bind
from randem.simulators import for_reading
from randem.simulators.stated import MOST_TOGETHER, StatedEquation


def stated(
    source: Equation | str,
    calculus: str | None,
    bind: Bind,
    dim: int | None,
    seed: int = 0,
    own_values: dict[str, Any] | None = None,
) -> StatedEquation:
    """The equation, read and tried out, with its names bound.

    `own_values` are those that the candidate's code has for the equation's names.
    """
    prepared = str(source) if tokens.is_text(source) else prepare(_equation_object(source))
    equation = StatedEquation.from_equation(prepared, calculus or ITO, bind, seed, own_values)
    d = len(equation.variables)
    if dim not in (None, d):
        raise UsageError(f"dim={dim!r}, but the equation's x0 has {d} coordinates")
    return equation


def _equation_object(source: Equation | str) -> Equation:
    """The `Equation` itself. That of a TARGET gets functions that can cross to another process."""
    loaded = Loaded.anywhere(source) if isinstance(source, str) else None
    equation = loaded.value if loaded else source
    if not isinstance(equation, Equation):
        raise UsageError(
            f"equation={source!r:.200} must be a randem.Equation, not a {type(equation).__name__}"
        )
    if loaded is None:
        return equation
    functions: dict[str, Any] = {
        name: replace(loaded, attribute=name)
        for name in ("drift", "diffusion", "exact")
        if getattr(equation, name) is not None
    }
    return replace(equation, **functions)


def is_too_large_to_judge_whole(equation: StatedEquation) -> bool:
    """Whether it has more variables or noises than the checks can take all together."""
    return max(len(equation.variables), equation.noises) > MOST_TOGETHER


def calling_for(equation: StatedEquation, seed: int) -> dict[str, Any]:
    """The arguments of `open_candidate` for code that may have this equation built in.

    They hold the bindings that the equation does not use, and the model with which a simulator is
    read. If a solver could be given the equation, they also hold its dimension and kind of noise.
    """
    calling: dict[str, Any] = {"bind": equation.others}
    if is_too_large_to_judge_whole(equation) and not equation.has_arrays:
        return calling
    rng = noise.stream(seed, "model")
    if equation.is_large:
        from randem.large_arrays import sites

        trials = sites.trials(equation, rng)
    else:
        trials = for_reading.trials(equation, rng)
    model = for_reading.model_of(equation, trials)
    calling["model"] = model
    if len(equation.variables) <= arguments.MAX_DIM:
        sde = equation.sde(model.trials[0].values)
        calling["dim"] = sde.shape[0]
        calling["noise"] = sde.noise if sde.diffusion else None
    return calling
