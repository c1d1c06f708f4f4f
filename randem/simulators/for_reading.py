"""What reading/ needs of the equation in order to find out how a simulator of it is called."""

from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.simulators import time_unit
from randem.simulators.meanings import AlongTheFirstAxis
from randem.simulators.problems import Point
from randem.simulators.stated import StatedEquation
from randem.solvers.how_to_call import Model, TimeUnit, TrialValues

_TRIALS = 6  # sets of values for reading a simulator, which may refuse most of them
# Two starts that differ by this share can be told apart, since a trial's tiny steps cover less.
_APART = 0.15
_QUIET = 1 / 64  # a step with so much of the usual noise, and no root of h, moves a state by 1%


def trials(stated: StatedEquation, rng: np.random.Generator) -> tuple[TrialValues, ...]:
    """Values with which reading/ may call a simulator, to find the roles of its parameters."""
    drawn = stated.drawn(rng, 4 * _TRIALS)
    points = [Point(stated, values, stated.start) for values in drawn]
    with np.errstate(all="ignore"):
        defined = [point for point in points if point.is_finite and point.is_inside]
    if not defined:
        raise UsageError(
            f"the equation has no value at {points[0]}, nor at any other values tried. Give "
            "its names values or ranges with --bind"
        )
    defined.sort(key=_has_close_starts)
    distinct = {
        str(point): TrialValues(point.values, point.time_or_longest) for point in defined[:_TRIALS]
    }
    return (*distinct.values(), *_with_little_noise(defined[0]))


def _with_little_noise(point: Point) -> list[TrialValues]:
    """The point with small values for those drawn parameters that stand in the noise alone.

    Noise that lacks the root of the step may take a path out of the code's domain at once. The code
    then raises at all other trials, and its fault could not be shown.
    """
    stated = point.stated
    parsed = stated.parsed
    if parsed is None:
        return []
    in_the_drift = {symbol.name for term in parsed.drift for symbol in term.free_symbols}
    fixed = {*in_the_drift, *stated.bound, *parsed.correlations}
    small = {name: _QUIET * point.values[name] for name in stated.parameters if name not in fixed}
    return [TrialValues(point.values | small, point.time_or_longest)] if small else []


def _has_close_starts(point: Point) -> bool:
    """Whether two variables start so close that a short run cannot show which is which."""
    starts = np.sort(point.x0)
    return bool((np.diff(starts) < _APART * np.abs(starts[1:])).any())


def model_of(stated: StatedEquation, trials: tuple[TrialValues, ...]) -> Model:
    """All that reading/ needs to know of the equation, in order to read a simulator of it."""
    parsed = stated.parsed
    objects = tuple(
        (name, None if name in stated.own_objects else _as_it_was_given(thing))
        for name, thing in {**stated.objects, **stated.tensors}.items()
    )
    return Model(
        stated.variables,
        stated.parameters,
        bound=frozenset(stated.bound),
        trials=trials,
        noises=stated.noises,
        start=stated.start,
        given=stated.given,
        has_time=bool(parsed and parsed.has_time),
        has_a_domain=stated.has_a_domain,
        symbols=parsed.variables if parsed else stated.variables,
        shapes=stated.shapes,
        objects=objects,
        times_of=_places_of_t(parsed) if parsed else (),
        variances=_variances(parsed) if parsed and not stated.has_arrays else (),
        treats_variables_alike=not parsed or stated.has_arrays or _treats_variables_alike(parsed),
        time_unit=time_unit.of(stated, trials[0].values) if trials else TimeUnit(),
    )


def _treats_variables_alike(parsed: Any) -> bool:
    """Whether all variables have one drift and one variance, where they all have one value."""
    rows = parsed.diffusion.tolist()
    coefficients = set()
    for drift, row in zip(parsed.drift, rows, strict=True):
        terms = drift, sum(g**2 for g in row)
        coefficients.add(tuple(_at_equal_variables(term, parsed.variables) for term in terms))
    return len(coefficients) == 1


def _at_equal_variables(term: Any, variables: tuple[str, ...]) -> Any:
    import sympy  # which parsing has loaded already

    common = sympy.Symbol(variables[0])
    return term.xreplace({s: common for s in term.free_symbols if s.name in variables})


def _variances(parsed: Any) -> tuple[str, ...]:
    import sympy  # which parsing has loaded already

    rows = parsed.diffusion.tolist()
    return tuple(sympy.srepr(sympy.Add(*(g**2 for g in row))) for row in rows)


def _as_it_was_given(thing: Any) -> Any:
    return np.asarray(thing).ravel() if isinstance(thing, AlongTheFirstAxis) else thing


def _places_of_t(parsed: Any) -> tuple[tuple[str, int], ...]:
    """Each function of the text that takes t, with the position of t among its arguments."""
    places = set()
    for uses in parsed.functions.values():
        for use in uses:
            places |= {(use.name, k) for k, argument in enumerate(use.args) if str(argument) == "t"}
    return tuple(sorted(places))
