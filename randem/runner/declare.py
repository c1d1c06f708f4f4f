"""How a check is declared."""

import fnmatch
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from randem.options import ADAPTIVE, Options
from randem.probing import Solver
from randem.runner.finding import Finding
from randem.runner.session import Session

Judge = Callable[[Any, float], Finding]  # from a measurement and a share of the false-alarm budget


@dataclass
class Check:
    """The declaration of a check, which decorates the function that judges.

    The runner calls that function for each way of calling the solver on which `measure` has an
    answer, and keeps the worst finding. docs/contributing.md has a whole example.
    """

    id: str
    claims: Sequence[str]  # those that list the check
    measure: Callable[[Session, Solver], Any]  # calls the solver, and returns what is judged
    premises: Sequence[str] = ()  # ids, or patterns such as "tau.*": it waits if one has failed
    when: Callable[[Options], bool] = lambda _: True  # its claims list it only where this holds
    shows_cost: bool = False  # while it waits it is still measured, to show what the fault costs
    stands_in: str | None = None  # a key of STAND_INS, if it is only for that kind of run

    def __call__(self, judge: Judge) -> Judge:
        self.judge = judge
        registry = STAND_INS[self.stands_in] if self.stands_in else DECLARED
        registry[self.id] = self
        return judge

    @property
    def premise_ids(self) -> list[str]:
        """The ids of the declared checks that match the premises."""
        known = STAND_INS.get(self.stands_in or "", {})
        if self.stands_in not in ("equation", "large"):  # those runs list only their own checks
            known = DECLARED | known
        return [id for pattern in self.premises for id in fnmatch.filter(known, pattern)]


# By id, the checks that imported modules have declared.
DECLARED: dict[str, Check] = {}
# The same for three kinds of run that have checks of their own: with --equation, with that on
# large arrays, and with --adaptive. One of these may have the id of a check in DECLARED.
STAND_INS: dict[str, dict[str, Check]] = {"equation": {}, "large": {}, ADAPTIVE: {}}


def declared(options: Options) -> dict[str, Check]:
    """By id, the checks that apply with these options, whether or not the claim lists them."""
    if options.equation:
        return STAND_INS["large" if options.large else "equation"]
    return DECLARED | STAND_INS.get(options.claim, {})
