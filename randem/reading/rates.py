"""Reads a simulator whose step is set by a *rate*: the steps in a unit of time, such as fs.

Such a parameter has the role dt, and is given 1 / dt. But a `freq` may as well be that of a force,
and `trading_days` may only scale a volatility. So this form is tried only where nothing else sets
the step, and the paths must show that the rate does.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from randem.code.base import Code, is_a_number
from randem.reading import model, names, own_times, unnamed
from randem.reading.as_simulator import AsSimulator
from randem.reading.misread import Misread, Undecidable
from randem.reading.reading import Reading
from randem.solvers.how_to_call import Calling


@dataclass
class AtARate(AsSimulator):
    """The form of a simulator whose parameter in the role dt is a rate."""

    heading = ""  # the user has not said that it takes a rate, so its refusal is not shown

    def proposals(self) -> Iterator[Reading]:
        for reading in super().proposals():
            rate = reading.names["dt"]
            # Beside an end time, the number of steps shows the rate's unit. Without one, nothing
            # in the paths tells dt = 1 / fs from dt = 1000 / fs.
            if reading.takes_an_end or own_times.written_horizon(self.code, rate) == 1:
                yield replace(reading, takes_a_rate=True)

    def settled(self, reading: Reading) -> Reading:
        try:
            reading = super().settled(reading)
        except Undecidable as doubt:
            raise Misread(str(doubt), of_the_roles=True) from None
        except Misread as misread:
            raise replace(misread, last_resort=None) from None
        if not unnamed.are_borne_out({reading.names["dt"]: "dt"}, self.code, reading):
            raise Misread("does not take its step from that rate.", of_the_roles=True)
        return reading


def forms(code: Code, calling: Calling) -> Iterator[AtARate]:
    """A form for each parameter whose name proposes a rate."""
    assert calling.model
    bound = calling.bind
    if not {"dt", "times"}.isdisjoint(bound.roles.values()):
        return
    for name in filter(names.is_a_rate, code.parameters):
        value = bound.values.get(name, code.own(name))
        is_free = not (name in bound.roles or model.parameter_of(name, calling.model.parameters))
        if is_free and (value is None or is_a_number(value)):
            with_the_role = bound._replace(roles=bound.roles | {name: "dt"})
            yield AtARate(code, replace(calling, bind=with_the_role))
