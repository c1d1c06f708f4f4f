"""Limits of size, and the validation of arguments that the API and the command line share."""

from collections.abc import Collection
from numbers import Integral, Real

MAX_PATHS = 10_000_000
MAX_STEPS = 2**24
MAX_DIM = 256
MAX_COORDINATES = 2**15  # of the arrays of a simulator
MAX_TERMS = 256  # of a drift that is a series
MAX_VALUES = 2**30  # in one array of states: 8 GiB
MAX_WORKERS = 256
MAX_SEED = 2**31  # a solver gets seeds below this
MAX_TABLE_BYTES = 2**22
MAX_TABLE_ROWS = 10_000
MAX_REPORT_BYTES = 2**26
MAX_SOURCE_BYTES = 2**27  # of a script, or of a notebook with its pictures
MAX_RECORDED_VALUES = 2**32  # in a .npy file, which is read in blocks: 32 GiB of float64
MAX_RECORDED_STATES = 2**27  # of one path, whose times are held in memory: 1 GiB
MAX_RECORDED_BYTES = 2**30  # of a table of paths or an unpacked .npz, which are read whole
MAX_RECORDED_ENTRIES = 50_000  # in a .npz file, which may have one for each path


class UsageError(ValueError):
    """The job cannot start. The message names the argument or file at fault."""


class Breakdown(RuntimeError):
    """randem or its workers failed, which says nothing about the solver."""


def integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise UsageError(f"{name}={value!r} must be an integer from {low} to {high:,}")
    return int(value)


def number(name: str, value: object, low: float, high: float, *, closed: bool = False) -> float:
    """`value` as a float in (low, high], or in [low, high] if `closed`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if low < result <= high or (closed and result == low):
            return result
    bracket = "[" if closed else "("
    raise UsageError(f"{name}={value!r} must be a number in {bracket}{low:g}, {high:g}]")


def exponent(name: str, value: object) -> float:
    """`value` as a Hölder exponent, which lies in (0, 1]."""
    return number(name, value, 0, 1)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise UsageError(f"{name}={value!r} must be one of: {', '.join(allowed)}")
    return value
