"""Messages between randem and a host, which is the process that runs a Python candidate.

A message is the count of its parts, the size of each part, and then the parts. Counts and sizes
are 8-byte integers. The first part is a pickle. The others are its large arrays, which travel
without being copied.
"""

import io
import pickle
import struct
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle

from randem.arguments import UsageError
from randem.code import signatures

_WORD = struct.calcsize("<Q")
PATH_DONE = bytes(_WORD)  # a message of no parts, which says that one more path is solved
_SMALL_BYTES = 2**16  # to copy an array up to this size costs less than a write of its own


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that also takes a function whose annotations name what does not exist.

    Python 3.14 defers annotations, so such a function runs. But cloudpickle evaluates them.
    """

    def reducer_override(self, thing: Any) -> Any:
        try:
            return super().reducer_override(thing)
        except NameError:
            if not isinstance(thing, FunctionType):
                raise
            return super().reducer_override(signatures.with_known_annotations(thing))


def pickled(value: Any, buffer_callback: Callable[[Any], bool] | None = None) -> bytes:
    """The value as a pickle, in which a function that cannot be imported travels as its code."""
    try:
        file = io.BytesIO()
        _Pickler(file, protocol=5, buffer_callback=buffer_callback).dump(value)
        return file.getvalue()
    except Exception as error:
        raise UsageError(
            f"the function cannot be sent to another process ({error}). Pass it as a TARGET string"
        ) from None


def pack(message: object) -> list[Any]:
    """A message as the buffers to write, in order."""
    large = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes <= _SMALL_BYTES:
            return True
        large.append(buffer.raw())
        return False

    body = pickled(message, stays_inside)
    sizes = [len(part) for part in (body, *large)]
    header = struct.pack(f"<{1 + len(sizes)}Q", len(sizes), *sizes)
    return [header + body, *large]


def unpack(read: Callable[[int], bytearray], on_path: Callable[[], None] = lambda: None) -> Any:
    """The next message from `read(size)`. `on_path` is called for each PATH_DONE before it."""
    while True:
        count = int.from_bytes(read(_WORD), "little")
        if count > 0:
            break
        on_path()
    sizes = struct.unpack(f"<{count}Q", read(count * _WORD))
    body, *large = [read(size) for size in sizes]
    return pickle.loads(body, buffers=large)
