"""One thin layer over an executor: this process, local workers, or a Dask cluster."""

import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Self, TypeVar

from randem import arguments
from randem.arguments import UsageError
from randem.candidates.base import Candidate
from randem.candidates.isolated import pickled
from randem.observe.subject import Subject

Result = TypeVar("Result")

CONNECT_SECONDS = 10
_held: dict[str, Candidate] = {}  # in a worker: the candidate whose process is kept alive
_turn = threading.Lock()  # candidates seed global generators, so a worker runs one at a time


def _release() -> None:
    with _turn:
        while _held:
            _held.popitem()[1].close()


def _task(key: str, payload: bytes) -> Any:
    function, item = pickle.loads(payload)
    if key not in _held:
        _release()
    with _turn:
        if isinstance(subject := item[0], Subject):
            item = replace(subject, candidate=_held.setdefault(key, subject.candidate)), *item[1:]
        return function(*item)


class Pool:
    """Each item carries its own seed, so results do not depend on who ran them."""

    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        self._width = arguments.integer("workers", workers, 1, arguments.MAX_WORKERS)
        self._executor: Any = None
        self._client: Any = None
        self._id = uuid.uuid4().hex
        self._candidates: list[Candidate] = []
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
        if self._executor is None:
            yield from (function(*item) for item in items)
            return
        ahead: deque[Future[Result]] = deque()
        try:
            for item in items:
                payload = pickled((function, item))
                ahead.append(self._executor.submit(_task, self._key(item[0]), payload))
                if len(ahead) > 2 * self._width:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
        finally:
            for future in ahead:
                future.cancel()

    def _key(self, first: object) -> str:
        if not isinstance(first, Subject):
            return self._id
        if first.candidate not in self._candidates:
            self._candidates.append(first.candidate)
        return f"{self._id}-{self._candidates.index(first.candidate)}"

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
