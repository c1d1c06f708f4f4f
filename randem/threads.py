"""Threads for work that releases the interpreter's lock: the kernel and NumPy's generators."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from threading import Thread
from typing import Any, TypeVar

import numpy as np

from randem.arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECE = 2**16  # values: about a millisecond of work, which pays for starting a thread


class Shared:
    """A base class that one thread can pickle while another fills its cached properties."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__.copy()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS where that is set."""
    return int(os.environ.get("NUMBA_NUM_THREADS") or _cores())


def limits(workers: int) -> dict[str, str]:
    """Variables that give each worker its share of the cores, or the user's limit if lower."""
    share = max(1, _cores() // workers)
    shares = {}
    for library in ("NUMBA", "OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR"):
        name = f"{library}_NUM_THREADS"
        # Most of them obey OpenMP's limit while their own is unset.
        limit = os.environ.get(name) or os.environ.get("OMP_NUM_THREADS") or str(share)
        first = limit.partition(",")[0].strip()  # OpenMP's may be a list
        is_a_limit = first.isdecimal() and int(first) > 0
        shares[name] = str(min(share, int(first)) if is_a_limit else share)
    return shares


def map_on_cores(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The function's result for each item, computed on all cores with the caller's `np.errstate`.

    The items are begun in order, so the longest should come first.
    """
    threads = min(count(), len(items))
    if threads < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(copy_context().run, function, item) for item in items]
    return [future.result() for future in futures]


def both(here: Callable[[], Item], aside: Callable[[], Result]) -> tuple[Item, Result]:
    """The results of two calls. `here` runs on this thread, and `aside` on a spare core."""
    if count() < 2:
        return here(), aside()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(copy_context().run, aside)
        return here(), other.result()


@contextmanager
def meanwhile(chores: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Do these chores on another thread while the block runs, and drop those left at its end."""
    todo = iter(chores)

    def run() -> None:
        for chore in todo:
            with suppress(Exception):  # whoever needs its result will meet the error again
                chore()

    thread = Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        list(todo)  # so the thread finds nothing left
        thread.join()


def elementwise(ufunc: Callable[..., Any], values: Array) -> Array:
    """A costly function of each value, with the array shared among the threads."""
    flat = values.ravel()
    result = np.empty_like(flat)
    pieces = [slice(first, first + _PIECE) for first in range(0, len(flat), _PIECE)]
    map_on_cores(lambda piece: ufunc(flat[piece], out=result[piece]), pieces)
    return result.reshape(values.shape)
