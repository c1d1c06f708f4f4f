"""One thin layer over an executor: this process, local workers, or a Dask cluster."""

import os
import pickle
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Self, TypeVar

from randem import arguments
from randem.arguments import UsageError
from randem.candidates.base import Candidate
from randem.candidates.control import Control
from randem.candidates.frames import pickled
from randem.candidates.settings import Settings
from randem.observe.subject import Subject
from randem.studies import lanes

Result = TypeVar("Result")

CONNECT_SECONDS = 10
_held: dict[str, Candidate] = {}  # in a worker: the candidate whose process is kept alive
_turn = threading.Lock()  # candidates seed global generators, so a worker runs one at a time


def _release() -> None:
    with _turn:
        while _held:
            _held.popitem()[1].close()


class _Unlike(Exception):
    """A worker does not get from a candidate what the caller does."""


def _task(key: str, settings: Settings, control: Control | None, payload: bytes) -> Any:
    if key not in _held:
        _release()
    with _turn:
        settings.apply()
        function, item = pickle.loads(payload)
        if isinstance(subject := item[0], Subject):
            if key not in _held and control and (difference := control.differs(subject.candidate)):
                subject.candidate.close()
                raise _Unlike(difference)
            item = replace(subject, candidate=_held.setdefault(key, subject.candidate)), *item[1:]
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
        self._known: dict[Candidate, tuple[str, Control | None]] = {}
        self.notes: list[str] = []
        if scheduler is not None:
            if workers > 1:
                raise UsageError("give --workers or --scheduler, not both")
            self._connect(scheduler)
        elif workers > 1:
            import loky

            threads = {"NUMBA_NUM_THREADS": str(max(1, (os.cpu_count() or 1) // workers))}
            self._executor = loky.ProcessPoolExecutor(workers, env=threads)

    def _connect(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask: install randem's extra 'dask'") from None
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

        def oldest() -> Result:
            future, item = ahead.popleft()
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
        finally:
            for future, _ in ahead:
                future.cancel()

    def each(
        self, function: Callable[..., Result], subject: Subject, items: Sequence[Any]
    ) -> list[Result]:
        """function(subject, *item) for all items. Without workers, our own part of one overlaps
        with the candidate's part of the next."""
        if self._executor is None or self.notes:
            return lanes.each(function, subject, items)
        return list(self.map(function, ((subject, *item) for item in items)))

    def _submit(self, function: Callable[..., Result], item: Any) -> Future[Result]:
        key, control = self._id, None
        if isinstance(subject := item[0], Subject):
            if (candidate := subject.candidate) not in self._known:
                self._known[candidate] = f"{self._id}-{len(self._known)}", Control.of(candidate)
            key, control = self._known[candidate]
        return self._executor.submit(
            _task, key, Settings.here(), control, pickled((function, item))
        )

    def _give_up(self, difference: _Unlike) -> None:
        if not self.notes:
            self.notes.append(
                f"In a worker the solver answers differently: {difference}. The worker lacks some "
                "state of this process, so all work was done here. To use workers, set that state "
                "where the solver is defined."
            )
            warnings.warn(self.notes[0], RuntimeWarning, stacklevel=1)

    def close(self) -> None:
        if self._client is not None:
            if self._executor is not None:
                self._client.run(_release, on_error="ignore")
            self._client.close()
        elif self._executor is not None:
            self._executor.shutdown(kill_workers=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
