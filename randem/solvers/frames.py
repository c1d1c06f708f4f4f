"""Messages between randem and a host: a count of parts, their sizes, and the parts.

The first part is a pickle. The others are its large arrays, which travel without being copied.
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
PATH_DONE = bytes(_WORD)  # no parts: one path of a per-path candidate is done
_SMALL_BYTES = 2**16  # copying these costs less than a write of their own


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle evaluates the deferred annotations of Python 3.14, whose names need not exist."""

    def reducer_override(self, thing: Any) -> Any:
        try:
            return super().reducer_override(thing)
        except NameError:
            if not isinstance(thing, FunctionType):
                raise
            return super().reducer_override(signatures.with_known_annotations(thing))


def pickled(value: Any, buffer_callback: Callable[[Any], bool] | None = None) -> bytes:
    try:
        file = io.BytesIO()
        _Pickler(file, protocol=5, buffer_callback=buffer_callback).dump(value)
        return file.getvalue()
    except Exception as error:
        raise UsageError(
            f"the function cannot be sent to another process ({error}). Pass it as a TARGET string"
        ) from None


def pack(message: object) -> list[Any]:
    """The buffers to write, in order."""
    large = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes <= _SMALL_BYTES:
            return True
        large.append(buffer.raw())
        return False

    body = pickled(message, stays_inside)
    sizes = [len(part) for part in (body, *large)]
    return [struct.pack(f"<{1 + len(sizes)}Q", len(sizes), *sizes) + body, *large]


def unpack(read: Callable[[int], bytearray], on_path: Callable[[], None] = lambda: None) -> Any:
    while not (count := int.from_bytes(read(_WORD), "little")):
        on_path()
    body, *large = map(read, struct.unpack(f"<{count}Q", read(count * _WORD)))
    return pickle.loads(body, buffers=large)
