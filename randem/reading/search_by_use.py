"""Searches for the roles of parameters whose names say nothing, by how the code uses them.

Each such parameter gets a blank (blanks.py). If the code then fails at range(a), the roles of a
count are guessed for a, one by one, and the search goes on, depth first, with the blanks that are
left. unnamed.py says which roles suit a use, and puts the guesses to the test.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import permutations

from randem.arguments import UsageError
from randem.code.base import Code
from randem.reading import controls, unnamed
from randem.reading.as_solver import takes_a_drift
from randem.reading.blanks import LastUse, Use, with_blanks
from randem.reading.forms import ReadCode, Unread, in_some_shape
from randem.reading.names import COEFFICIENTS, harmless_value
from randem.reading.refusals import Doubt
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Calling

# Most guesses of roles are wrong, and a right one is borne out by its first probes.
_PATIENCE_FOR_A_GUESS = 1 / 12  # as a share of that for a form
_PATIENCE_FOR_ALL_GUESSES = 10.0  # seconds
_OF_ROWS = (Use.SEQUENCE, Use.PACKED)  # the uses of an array with a row for each time


@dataclass
class SearchByUse:
    """Reads code some of whose parameters are in doubt."""

    code: Code
    calling: Calling
    doubt: Doubt
    patience: float
    uses: dict[str, Use] = field(default_factory=dict)  # the first that was seen of each parameter
    began: float = field(default_factory=time.thread_time)

    def read(self) -> ReadCode | None:
        bound = self.calling.bind
        if not bound.roles.keys().isdisjoint(self.doubt.doubtful):
            return None  # the user has given one role twice
        values = {name: harmless_value(name) for name in self.doubt.doubtful}
        harmless = {name: value for name, value in values.items() if value is not None}
        self.calling = replace(self.calling, bind=bound._replace(values=harmless | bound.values))
        left = [name for name in self.doubt.doubtful if name not in self.calling.bind.values]
        for guesses in self._guesses_of_coefficients(left):
            if found := self._with(guesses, [name for name in left if name not in guesses]):
                roles = found.reading.names
                words = f"{roles['diffusion']} multiplies the noise, and {roles['drift']} does not"
                return replace(found, code=replace(found.code, words=(*found.code.words, words)))
        return self._with({}, left)

    def _guesses_of_coefficients(self, doubtful: list[str]) -> list[Roles]:
        """Each way to give the drift and the diffusion, where no name does, to what is called."""
        lacking = [role for role in COEFFICIENTS if role not in self.doubt.settled.values()]
        functions = [name for name in doubtful if self.code.uses.may_call(name)]
        if not lacking:
            return []
        orders = permutations(functions, len(lacking))
        return [dict(zip(order, lacking, strict=True)) for order in orders]

    def _with_a_control(self, guesses: Roles, name: str, blank: list[str]) -> ReadCode | None:
        """A solver as it is read if this parameter has a row for each time, to hand on to f."""
        code = controls.with_an_empty_control(self.code, name, self.doubt.settled)
        return replace(self, code=code)._with(guesses, blank) if code else None

    def _with(self, guesses: Roles, blank: list[str]) -> ReadCode | None:
        """The code as it is read with these guesses and blanks, or with further guesses."""
        if time.thread_time() - self.began > _PATIENCE_FOR_ALL_GUESSES:
            return None
        bound = self.calling.bind
        last = LastUse()
        code = with_blanks(self.code, blank, last)
        calling = replace(self.calling, bind=bound._replace(roles=bound.roles | guesses))
        with suppress(Unread, UsageError):
            found = in_some_shape(code, calling, _PATIENCE_FOR_A_GUESS * self.patience)
            if not unnamed.are_borne_out(guesses, found.code, found.reading):
                return None
            required = [name for name in blank if self.code.own(name) is None]
            if required != blank:  # the others are better off with their defaults
                return self._with(guesses, required)
            last.name = None
            if blank:
                unnamed.make_a_long_run(found.code, found.reading)
            if last.name is None:
                return found
        if last.name is None or last.use is None:
            return None
        self.uses.setdefault(last.name, last.use)
        taken = self.doubt.settled | guesses
        others = [name for name in blank if name != last.name]
        if calling.model is None or takes_a_drift(code, calling):
            if last.use not in _OF_ROWS:
                return None  # but for its coefficients, a solver's guesses cannot be tested
            return self._with_a_control(guesses, last.name, others)
        if calling.model.guessed:
            return None  # without its equation, a guess cannot be put to the test
        variables = () if any(calling.model.shapes) else calling.model.variables
        roles = unnamed.roles_to_try(self.code, last.name, last.use, taken)
        more = [{last.name: role} for role in roles]
        if last.use is Use.NUMBER and len(variables) > 1:
            more += unnamed.starts_to_try(last.name, taken, variables, calling.bind.roles)
        for guess in more:
            if further := self._with(guesses | guess, others):
                return further
        has_a_default = self.code.own(last.name) is not None
        return self._with(guesses, others) if has_a_default else None
