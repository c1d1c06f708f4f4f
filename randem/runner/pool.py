"""One thin layer over an executor: this process, local workers, or a Dask cluster."""

import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, suppress
from typing import Any, Self, TypeVar

from randem import arguments, threads
from randem.arguments import Breakdown, UsageError
from randem.probing import Solver
from randem.runner import worker
from randem.runner.control import Control
from randem.solvers.adapters.base import require
from randem.solvers.base import Candidate
from randem.solvers.frames import pickled
from randem.solvers.settings import Settings

Value = TypeVar("Value")

CONNECT_SECONDS = 10  # to reach a scheduler and a worker, before the address is taken to be wrong
LOST_SECONDS = 30  # a cluster may be silent or without workers this long, as while one restarts
# Tasks in flight for each worker. Fewer would leave workers idle, and more would be wasted when
# the reader stops at a first failure.
_TASKS_AHEAD = 2


class Pool:
    """Maps a function over items, here or in workers.

    Each item carries its own seed, so results do not depend on who ran them.

    A worker that answers a control problem unlike this process does would get the solver blamed.
    From then on all work stays here, and `notes` says why.
    """

    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        self._workers = arguments.integer("workers", workers, 1, arguments.MAX_WORKERS)
        self._executor: Any = None  # None if all work is done in this process
        self._client: Any = None  # of a Dask cluster
        self._id = uuid.uuid4().hex
        self._enrolments: dict[Candidate, worker.Enrolment] = {}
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
        self._workers = len(self._client.nthreads())
        self._executor = self._client.get_executor(pure=False)

    def map(self, function: Callable[..., Value], items: Iterable[Any]) -> Iterator[Value]:
        """Yield function(*item) for each item, in order, working only a little ahead."""
        in_flight: deque[tuple[Future[Value], Any]] = deque()

        def oldest_result() -> Value:
            future, item = in_flight.popleft()
            return self._result(future, function, item)

        try:
            for item in items:
                works_here = self._executor is None or bool(self.notes)
                if works_here:
                    while in_flight:
                        yield oldest_result()
                    yield function(*item)
                else:
                    in_flight.append((self._submit(function, item), item))
                    if len(in_flight) > _TASKS_AHEAD * self._workers:
                        yield oldest_result()
            while in_flight:
                yield oldest_result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise Breakdown("a worker died. It may have run out of memory.") from None
            if self._has_lost_the_cluster(error):
                in_flight.clear()  # nobody is left to cancel them
                raise Breakdown("the Dask scheduler was lost, or all of its workers.") from None
            raise
        finally:
            for future, _ in in_flight:
                future.cancel()

    def _submit(self, function: Callable[..., Value], item: Any) -> Future[Value]:
        enrolments = [self._enrolment(solver) for solver in worker.solvers_among(item)]
        payload = pickled((function, item))
        settings = Settings.here()
        return self._executor.submit(worker.run_task, self._id, enrolments, settings, payload)

    def _enrolment(self, solver: Solver) -> worker.Enrolment:
        """The number and the control of the solver's candidate, made when it is first sent."""
        if solver.candidate not in self._enrolments:
            enrolment = worker.Enrolment(len(self._enrolments), Control.for_solver(solver))
            self._enrolments[solver.candidate] = enrolment
        return self._enrolments[solver.candidate]

    def _result(self, future: Future[Value], function: Callable[..., Value], item: Any) -> Value:
        """The result of a task. If its worker proves unlike this process, it is done again here."""
        client = self._client
        while client and not wait([future], timeout=1).done:  # Dask itself would wait for ever
            client.sync(client.wait_for_workers, 1, callback_timeout=LOST_SECONDS)
        try:
            return future.result()
        except worker.UnlikeTheOriginal as difference:
            self._give_up_workers(difference)
        return function(*item)

    def _give_up_workers(self, difference: worker.UnlikeTheOriginal) -> None:
        if self.notes:
            return
        note = (
            f"In a worker the solver answers differently: {difference}. The worker lacks some "
            "state of this process, so all work was done here. To use workers, set that state "
            "where the solver is defined."
        )
        self.notes.append(note)
        warnings.warn(note, RuntimeWarning, stacklevel=1)

    def _has_lost_the_cluster(self, error: Exception) -> bool:
        if not self._client:
            return False
        return isinstance(error, CancelledError | TimeoutError) or self._client.status != "running"

    def close(self) -> None:
        """End local workers. A cluster is left running, and only closes this pool's candidates."""
        client = self._client
        if client is not None:
            with suppress(Exception), closing(client):  # a lost cluster cannot be told
                if self._executor is not None and client.status == "running":
                    client.sync(
                        client.run, worker.release, {self._id}, callback_timeout=CONNECT_SECONDS
                    )
        elif self._executor is not None:
            self._executor.shutdown(kill_workers=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
