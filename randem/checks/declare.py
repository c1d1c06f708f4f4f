"""How a check is declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from randem.checks.finding import Finding
from randem.observe.session import Session
from randem.observe.subject import Subject
from randem.options import Options

Judge = Callable[[Any, float], Finding]  # from an observation and a share of the false-alarm budget


@dataclass
class Check:
    """Decorates the function that judges. The runner calls that for each way of calling the
    candidate on which `needs` has an answer, and keeps the worst finding."""

    id: str
    claims: Sequence[str]
    needs: Callable[[Session, Subject], Any]
    premises: Sequence[str] = ()  # ids, or patterns such as "tau.*": it waits if one has failed
    when: Callable[[Options], bool] = lambda _: True  # its claims list it only with such options
    shows_cost: bool = False  # while it waits it is still measured, as the cost of the fault

    def __call__(self, judge: Judge) -> Judge:
        self.judge = judge
        DECLARED[self.id] = self
        return judge


DECLARED: dict[str, Check] = {}
