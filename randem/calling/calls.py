"""Calls users' code: `controlled` goes around some calls, and `call_solver` makes each."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from randem.calling import files, own_seeds, plots, seeds, stand_ins, tracebacks
from randem.calling.held import Held
from randem.calling.misbehaviour import Misbehaviour


def call_solver(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Call the solver or its library, and turn what it raises into a `Misbehaviour`.

    Only what is raised in here is held against the solver. A library may call one of randem's
    adapters back, and an error in that is randem's own, so it passes through as it is.
    """
    try:
        return function(*args, **kwargs)
    except (KeyboardInterrupt, Misbehaviour):
        raise
    except BaseException as error:
        if tracebacks.is_from_adapter(error):
            raise
        raised = None if isinstance(error, SystemExit) else type(error).__name__
        raise Misbehaviour(tracebacks.summary(error), tracebacks.trace(error), raised) from None


@contextmanager
def harmless() -> Iterator[None]:
    """Code that runs in here changes no file of the user's, and opens no window."""
    with stand_ins.installed(files.stand_ins, plots.stand_ins):
        yield


@contextmanager
def controlled(seed: int, held: Held) -> Iterator[None]:
    """Code that runs in here is harmless, and draws the same numbers whenever the seed is the same.

    `held` has the generators that the code keeps for itself. Afterwards those and the global ones
    are as they were.
    """
    with harmless(), seeds.restored(), held.restored():
        seeds.seed_all(seed)
        held.seed(seed)
        with stand_ins.installed(own_seeds.stand_ins):
            yield
