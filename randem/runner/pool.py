"""One thin layer over an executor: this process, local workers, or a Dask cluster."""

import pickle
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, Self, TypeVar

from randem import arguments, threads
from randem.arguments import Breakdown, UsageError
from randem.probing import Solver
from randem.runner.control import Control
from randem.solvers.adapters.base import require
from randem.solvers.base import Candidate
from randem.solvers.frames import pickled
from randem.solvers.settings import Settings

Result = TypeVar("Result")

CONNECT_SECONDS = 10
LOST_SECONDS = 30  # a cluster may be silent or without workers this long, as while one restarts
# In a worker: the candidates whose processes are kept alive, by their pool and their number in it.
_held: dict[tuple[str, int], Candidate] = {}
_turn = threading.Lock()  # candidates seed global generators, so a worker runs one at a time


def _release(pools: set[str]) -> None:
    """It waits for no task: a call that is under way ends with the candidate's process."""
    for key in list(_held):
        if key[0] in pools and (candidate := _held.pop(key, None)):
            candidate.close()


class _Unlike(Exception):
    """A worker does not get from a candidate what the caller does."""


def _solvers(item: Any) -> list[Solver]:
    """An item may begin with a solver, or with a list of them."""
    first = item[0] if isinstance(item[0], list) else [item[0]]
    return [solver for solver in first if isinstance(solver, Solver)]


def _task(
    pool: str, known: list[tuple[int, Control | None]], settings: Settings, payload: bytes
) -> Any:
    with _turn, settings.borrowed():
        _release({other for other, _ in list(_held)} - {pool})
        function, item = pickle.loads(payload)
        kept = []
        for solver, (number, control) in zip(_solvers(item), known, strict=True):
            if (pool, number) not in _held and control and (difference := control.differs(solver)):
                solver.candidate.close()
                raise _Unlike(difference)
            held = _held.setdefault((pool, number), solver.candidate)
            kept.append(replace(solver, candidate=held))
        if kept:
            item = kept if isinstance(item[0], list) else kept[0], *item[1:]
        return function(*item)


class Pool:
    """Each item carries its own seed, so results do not depend on who ran them.

    A worker that answers a control problem unlike this process does would get the solver blamed.
    From then on all work stays here, and `notes` says why.
    """

    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        self._width = arguments.integer("workers", workers, 1, arguments.MAX_WORKERS)
        self._executor: Any = None
        self._client: Any = None
        self._id = uuid.uuid4().hex
        self._known: dict[Candidate, tuple[int, Control | None]] = {}
        self.notes: list[str] = []
        if scheduler is not None:
            if workers > 1:
                raise UsageError("give --workers or --scheduler, not both")
            self._connect(scheduler)
        elif workers > 1:
            import loky

            self._executor = loky.ProcessPoolExecutor(workers, env=threads.limits(workers))

    def _connect(self, address: str) -> None:
        require("distributed")
        from distributed import Client

        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            self.close()
            raise UsageError(f"no Dask worker was reached at {address!r}: {error}") from None
        self._width = len(self._client.nthreads())
        self._executor = self._client.get_executor(pure=False)

    def map(self, function: Callable[..., Result], items: Iterable[Any]) -> Iterator[Result]:
        """function(*item) for each item, in order. It works only a little ahead of its reader."""
        ahead: deque[tuple[Future[Result], Any]] = deque()
        client = self._client

        def oldest() -> Result:
            future, item = ahead.popleft()
            while client and not wait([future], 1).done:  # Dask itself would wait for ever
                client.sync(client.wait_for_workers, 1, callback_timeout=LOST_SECONDS)
            try:
                return future.result()
            except _Unlike as difference:
                self._give_up(difference)
            return function(*item)

        try:
            for item in items:
                if self._executor is None or self.notes:
                    while ahead:
                        yield oldest()
                    yield function(*item)
                    continue
                ahead.append((self._submit(function, item), item))
                if len(ahead) > 2 * self._width:
                    yield oldest()
            while ahead:
                yield oldest()
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise Breakdown("a worker died. It may have run out of memory.") from None
            if client and (
                isinstance(error, CancelledError | TimeoutError) or client.status != "running"
            ):
                ahead.clear()  # nobody is left to cancel them
                raise Breakdown("the Dask scheduler was lost, or all of its workers.") from None
            raise
        finally:
            for future, _ in ahead:
                future.cancel()

    def _submit(self, function: Callable[..., Result], item: Any) -> Future[Result]:
        for solver in _solvers(item):
            if solver.candidate not in self._known:
                self._known[solver.candidate] = len(self._known), Control.for_solver(solver)
        known = [self._known[solver.candidate] for solver in _solvers(item)]
        payload = pickled((function, item))
        return self._executor.submit(_task, self._id, known, Settings.here(), payload)

    def _give_up(self, difference: _Unlike) -> None:
        if not self.notes:
            self.notes.append(
                f"In a worker the solver answers differently: {difference}. The worker lacks some "
                "state of this process, so all work was done here. To use workers, set that state "
                "where the solver is defined."
            )
            warnings.warn(self.notes[0], RuntimeWarning, stacklevel=1)

    def close(self) -> None:
        if (client := self._client) is not None:
            with suppress(Exception), closing(client):  # a lost cluster cannot be told
                if self._executor is not None and client.status == "running":
                    client.sync(client.run, _release, {self._id}, callback_timeout=CONNECT_SECONDS)
        elif self._executor is not None:
            self._executor.shutdown(kill_workers=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
