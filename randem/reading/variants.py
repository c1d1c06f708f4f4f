"""What no name shows, so that the search must try each variant: libraries, keys and axes."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from inspect import ismodule
from itertools import permutations, product
from types import ModuleType
from typing import NamedTuple

from randem.calling.held import Held
from randem.code.base import Code
from randem.reading.reading import JAX, NUMPY, TORCH, Reading


class ArrayType(NamedTuple):
    """The arrays that the code is given."""

    library: str
    tensor_times: bool = False  # single times come as such arrays too


_ARRAY_TYPES = (
    ArrayType(NUMPY),
    ArrayType(JAX),
    ArrayType(TORCH),
    ArrayType(TORCH, tensor_times=True),
)


def array_types(code: Code) -> list[list[ArrayType]]:
    """Two groups to try in turn: NumPy and the libraries that the code names, then any others."""
    modules: list[ModuleType] = []
    for holder in code.holders:
        modules += filter(ismodule, getattr(holder, "__globals__", {}).values())
    named = {"numpy", *Held(*code.holders, *modules).packages}
    only_loaded = sys.modules.keys() - named
    return [
        [kind for kind in _ARRAY_TYPES if kind.library.lower() in packages]
        for packages in (named, only_loaded)
    ]


def of_the_call(reading: Reading, kinds: list[ArrayType]) -> Iterator[Reading]:
    """Each variant of a reading whose state has its shape: single steps, arrays, key and noise."""
    for one_step, kind in product(_one_step_or_not(reading), kinds):
        typed = replace(
            reading, one_step=one_step, library=kind.library, tensor_times=kind.tensor_times
        )
        for keyed in of_the_key(typed):
            yield from of_the_noise(keyed)
            if _noise_may_count_the_paths(keyed):
                yield from of_the_noise(replace(keyed, many_starts=False, many_noises=True))


def _noise_may_count_the_paths(reading: Reading) -> bool:
    """Whether to try a simulator with one start, and with noise for many paths.

    A batch of starts serves more checks. So where the code may take one, that is tried first.
    """
    if not (reading.is_a_simulator and reading.noise_role) or reading.takes("paths"):
        return False
    is_the_last_shape = reading.many_starts or bool(reading.symbols) or not reading.start_roles
    return is_the_last_shape and not reading.one_step


def _one_step_or_not(reading: Reading) -> list[bool]:
    """The values that `one_step` may have."""
    counts_its_steps = reading.takes("times", "n", "tol")
    if counts_its_steps or (reading.takes("dt") and reading.takes_an_end):
        return [False]
    if reading.noise_role:  # it may take a step for each row of its noise
        return [False, True]
    return [True]


def of_the_key(reading: Reading) -> list[Reading]:
    """The reading with each of JAX's two kinds of key, if it takes one."""
    if reading.takes("key"):
        return [reading, replace(reading, typed_key=True)]
    return [reading]


def of_the_noise(reading: Reading) -> Iterator[Reading]:
    """The reading with each order of the axes in which it may take its noise."""
    has_one_noise = reading.noises == 1 if reading.is_a_simulator else reading.is_scalar
    axes = ""
    if reading.batched:
        axes += "p"
    if not reading.one_step:
        axes += "n"
    if not has_one_noise:
        axes += "m"
    if not (reading.noise_role or reading.takes("tau")):
        yield replace(reading, noise_axes=axes)
        return
    orders = list(permutations(axes))
    if has_one_noise:  # it may still expect that axis, with the length 1
        orders += permutations(axes + "m")
    for order in orders:
        yield replace(reading, noise_axes="".join(order))
