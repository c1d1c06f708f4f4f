"""One factor on all of the drift and all of the variance, which is a change of the clock.

If X solves dX = f dt + g dW, then X(c t) solves dX = c f dt + sqrt(c) g dW. Code whose end time is
in days, and whose rates are for a year, has c = 1/365. Nothing that it does shows whether that is
meant. The fault at hand gives a rough c, and the drift sharpens it. It counts only if a search
finds no fault in the simulator beside the equation with that factor.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.equations.text.tokens import Source
from randem.runner.session import Inconclusive
from randem.simulators import points, powers
from randem.simulators.increments import VARIANCE
from randem.simulators.moments import DRIFT
from randem.simulators.search import FaultSearch
from randem.simulators.stated import StatedEquation
from randem.stats.deviation import Deviation

# Days, trading days, weeks and months in a year, and milliseconds in a second.
_UNITS_IN_A_UNIT = tuple(map(Fraction, (365, 365.25, 360, 252, 250, 52, 12, 1000)))
_USUAL = (*_UNITS_IN_A_UNIT, *(1 / count for count in _UNITS_IN_A_UNIT))
_NEAR = 1e-3  # a measured factor this near to a usual one is tried as that, however sharp it seems
_DIGITS = 8  # of any other factor, so that its rounding is no fault of the drift


class CommonFactor(NamedTuple):
    """The factor c, and the text of the equation with it."""

    size: Fraction
    equation: str

    @property
    def is_a_change_of_unit(self) -> bool:
        return self.size in _USUAL

    @property
    def in_words(self) -> str:
        """Such as "too small by a factor of 365"."""
        way = "large" if self.size > 1 else "small"
        digits = 5 if self.is_a_change_of_unit else 3
        return f"too {way} by a factor of {float(max(self.size, 1 / self.size)):.{digits}g}"


class _Ratio(NamedTuple):
    """A measured value over the equation's, which is right to within `width`."""

    value: float
    width: float

    def admits(self, value: float) -> bool:
        return abs(value - self.value) <= self.width


def behind(search: FaultSearch, fault: Deviation) -> CommonFactor | None:
    """The common factor that explains this fault and leaves no other, or None."""
    is_in_text = fault.point.stated.parsed is not None
    if not (is_in_text and fault.quantity in (VARIANCE, DRIFT) and fault.found * fault.stated > 0):
        return None
    with suppress(Misbehaviour, UsageError, Inconclusive):  # the other equation may be refused
        for size in _sizes(search, _ratio(fault)):
            if not _with_the_factor(search, size).order_1:
                return CommonFactor(size, _text(fault.point.stated, size))
    return None


def _sizes(search: FaultSearch, of_the_fault: _Ratio) -> list[Fraction]:
    """The factors to try, a usual one first. There are none unless the drift has the fault's."""
    if not any(point.drift.any() for point in search.simulator.points):
        # Uniform draws from -1/2 to 1/2 have the variance 1/12, which is no change of unit.
        is_of_the_draws = powers.uniform_draws(search.first_steps, slice(None))
        return [] if is_of_the_draws else _usual(of_the_fault)
    ratio = of_the_fault
    for _ in range(2):  # a rough variance biases the drift a little, through the control variates
        size = _rounded(ratio.value)
        drifts = [drift for drift in _with_the_factor(search, size).drifts() if drift.stated]
        if not drifts:
            return []
        sharpest = min(map(_ratio, drifts), key=lambda of_a_drift: of_a_drift.width)
        ratio = _Ratio(sharpest.value * size, sharpest.width * size)
        is_alike = abs(ratio.value - of_the_fault.value) <= ratio.width + of_the_fault.width
        if not is_alike or ratio.admits(1) or ratio.admits(0):
            return []
    return [*_usual(ratio), _rounded(ratio.value)]


def _ratio(deviation: Deviation) -> _Ratio:
    width = deviation.width + deviation.floor * abs(deviation.found)  # the floor as a share of it
    return _Ratio(deviation.found / deviation.stated, width / abs(deviation.stated))


def _rounded(value: float) -> Fraction:
    return Fraction(f"{value:.{_DIGITS}g}")


def _usual(ratio: _Ratio) -> list[Fraction]:
    """The usual change of unit that is nearest to the ratio, if it is near enough."""
    nearest = min(_USUAL, key=lambda size: abs(size - ratio.value))
    is_near = ratio.admits(float(nearest)) or abs(ratio.value / nearest - 1) < _NEAR
    return [nearest] if is_near else []


def _with_the_factor(search: FaultSearch, size: Fraction) -> FaultSearch:
    """A search of the same simulator, beside the equation with this factor."""
    stated = search.simulator.points[0].stated
    assert isinstance(stated.source, Source)
    source = stated.source._replace(text=_text(stated, size))
    simulator = points.beside(search.simulator, replace(stated, source=source), float(1 / size))
    return FaultSearch(simulator, search.level)


def _text(stated: StatedEquation, size: Fraction) -> str:
    """The equation of X(c t), for c = `size`."""
    import sympy  # slow to import

    from randem.equations.text import printing
    from randem.equations.text.names import symbol, t

    parsed = stated.parsed
    # As a symbol, the number is printed as it is, and SymPy turns no 1 / 365 into a decimal.
    number = symbol(f"{float(max(size, 1 / size)):.{_DIGITS}f}".rstrip("0").rstrip("."))
    power = sympy.Integer(1 if size > 1 else -1)
    c = number**power
    in_the_other_unit = parsed._replace(
        drift=[c * drift.subs(t, c * t) for drift in parsed.drift],
        noise=tuple(number ** (power / 2) * noise.subs(t, c * t) for noise in parsed.noise),
        jumps=tuple(jump._replace(rate=c * jump.rate.subs(t, c * t)) for jump in parsed.jumps),
    )
    return "; ".join(printing.statements(in_the_other_unit))
