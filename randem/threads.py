"""Threads for work that releases the interpreter's lock: the kernel and NumPy's generators."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np

from randem.arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECE = 2**16  # values: about a millisecond of work, which pays for starting a thread


class Shared:
    """One thread may fill its cached properties while another pickles it."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__.copy()


def count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS where that is set."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1)


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The caller works too, and each thread takes the next item when it is free.

    Put the longest items first. All threads have the caller's context, and so its `np.errstate`.
    """
    helpers = min(count(), len(items)) - 1
    if helpers < 1:
        return [function(item) for item in items]
    todo, results = iter(range(len(items))), dict[int, Result]()

    def work() -> None:
        try:
            for k in todo:
                results[k] = function(items[k])
        finally:
            list(todo)  # after an error, the other threads find nothing left

    with ThreadPoolExecutor(helpers) as pool:
        others = [pool.submit(copy_context().run, work) for _ in range(helpers)]
        work()
        for other in others:
            other.result()
    return [results[k] for k in range(len(items))]


def both(here: Callable[[], Item], aside: Callable[[], Result]) -> tuple[Item, Result]:
    """The first runs on the caller's thread, and the second meanwhile if there is a core for it."""
    if count() < 2:
        return here(), aside()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(copy_context().run, aside)
        return here(), other.result()


def begun(
    functions: Sequence[Callable[[Item], Result]], item: Item
) -> dict[Callable[[Item], Result], Future[Result]]:
    """Each function of the item, in turn on a thread of their own. None without a core for it."""
    if count() < 2:
        return {}
    pool = ThreadPoolExecutor(1)
    futures = {function: pool.submit(copy_context().run, function, item) for function in functions}
    pool.shutdown(wait=False)
    return futures


def elementwise(ufunc: Callable[..., Any], values: Array) -> Array:
    """A costly function of each value, with the array shared among the threads."""
    flat = values.ravel()
    result = np.empty_like(flat)
    pieces = [slice(first, first + _PIECE) for first in range(0, len(flat), _PIECE)]
    each(lambda piece: ufunc(flat[piece], out=result[piece]), pieces)
    return result.reshape(values.shape)
