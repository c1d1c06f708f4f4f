"""The text of a Langevin equation, in the names that some code has for its constants.

    overdamped     dx = F / gamma dt + sqrt(2 kT / gamma) dW
    underdamped    dx = v dt;  dv = (F / m - gamma v) dt + sqrt(2 gamma kT / m) dW
    a sampler      dx = score dt + sqrt(2) dW

The first two keep the density exp(-U / kT), for F = -U'. A constant that the code lacks is 1.
"""

from typing import NamedTuple


class Constants(NamedTuple):
    """The code's name for each constant, or "" if it has none."""

    energy: str = ""  # kT, which may be a product
    coldness: str = ""  # 1 / kT
    diffusivity: str = ""
    friction: str = ""
    mobility: str = ""
    mass: str = ""

    @property
    def has_a_temperature(self) -> bool:
        return bool(self.energy or self.coldness)


def overdamped(x: str, force: str, names: Constants, is_a_score: bool) -> str:
    """The text of dx = mobility F dt + sqrt(2 D) dW, with D = mobility kT unless the code has a D.

    The mobility is the code's own, or 1 / gamma, or else D / kT by Einstein's relation.
    """
    # The factors of the mobility, above and below the line.
    above = [names.mobility]
    below = [] if names.mobility else [names.friction]
    variance = _fraction(["2", *above, names.energy], [*below, names.coldness])
    if names.diffusivity:
        variance = f"2 {names.diffusivity}"
        if (names.has_a_temperature or is_a_score) and not (names.mobility or names.friction):
            above = [names.coldness, names.diffusivity]
            below = [names.energy]
    return f"d{x} = {_scaled(force, above, below)} dt + sqrt({variance}) dW"


def underdamped(x: str, v: str, force: str, names: Constants, is_a_momentum: bool) -> str:
    """The text of the underdamped equation, in which `v` names the velocity or the momentum.

    The friction is a rate, as in Leimkuhler and Matthews' Molecular Dynamics.
    """
    if is_a_momentum:
        velocity = _fraction([v], [names.mass])
        push = force
        variance = _fraction(["2", names.friction, names.mass, names.energy], [names.coldness])
    else:
        velocity = v
        push = _scaled(force, [], [names.mass])
        variance = _fraction(["2", names.friction, names.energy], [names.mass, names.coldness])
    if names.diffusivity and not names.has_a_temperature:
        variance = f"2 {names.diffusivity}"
    drag = product(names.friction, v)
    return f"d{x} = {velocity} dt; d{v} = ({push} - {drag}) dt + sqrt({variance}) dW"


def product(*factors: str) -> str:
    """The factors side by side. An empty one is 1, and is left out."""
    return " ".join(filter(None, factors))


def _fraction(above: list[str], below: list[str]) -> str:
    numerator = product(*above)
    denominator = product(*below)
    if " " in denominator:
        denominator = f"({denominator})"
    return f"{numerator} / {denominator}" if denominator else numerator


def _scaled(force: str, above: list[str], below: list[str]) -> str:
    """The force times a fraction, with its sign in front."""
    sign = "-" if force.startswith("-") else ""
    return sign + _fraction([*above, force.removeprefix("-")], below)
