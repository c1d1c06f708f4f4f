"""Replaces the seeds that code sets for itself, so that each call gives a fresh sample.

A seed s becomes s + offset, or the pair (s, offset) for NumPy's older generator, with one offset
for the whole call. Equal seeds thus stay equal, and code that seeds every path or every step alike
keeps that fault.

The seeds of NumPy and Python are changed inside their generators. Their public functions stay what
they are, since Numba knows them by their identity.
"""

import operator
import random
import sys
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.calling.stand_ins import StandIn, for_functions

_offset = 0


def shift_by(offset: int) -> None:
    """Add this offset to each seed that the code sets from now on. 0 leaves seeds as they are."""
    global _offset
    _offset = offset


def _shifted(seed: Any) -> Any:
    """A whole number plus the offset. Any other seed stays as it is."""
    if _offset and isinstance(seed, Integral):
        return (int(seed) + _offset) % MAX_SEED
    return seed


# NumPy.


def _from_the_global_generator(original: Any, bits: int) -> int:
    """Stands for the system's entropy, which seeds a generator that is made without a seed."""
    return random.getrandbits(bits)


def _shifted_words(original: Any, entropy: Any) -> Any:
    """Stands for the function by which a `SeedSequence` turns its seed into 32-bit words."""
    return original(entropy) + np.uint32(_offset)


class _ForTheOlderGenerator:
    """Stands for both `operator` and `numpy` in the module of NumPy's Mersenne Twister.

    `np.random.seed` and `RandomState` bypass `SeedSequence`. They try `operator.index(seed)`, and
    if that raises they take `np.asarray(seed)` as an array of words. So `index` raises here, and
    `asarray` appends the offset as one more word.
    """

    def index(self, seed: Any) -> int:
        if _offset:
            raise TypeError
        return operator.index(seed)

    def asarray(self, seed: Any) -> Any:
        return np.append(seed, _offset) if _offset else np.asarray(seed)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


# Python.


def _seed_for_python(seed: Any) -> Any:
    """The shifted seed. None asks for the system's entropy, and gets a draw that our seed fixes."""
    return random.getrandbits(64) if seed is None else _shifted(seed)


class _ShiftedTwister(random.Random.__base__):  # type: ignore[misc,name-defined]
    """The C class behind `random.Random`, with its seeds shifted."""

    def seed(self, a: Any = None) -> None:
        super().seed(_seed_for_python(a))


class _GlobalRandom(random.Random, _ShiftedTwister):
    """The class that Python's global generator has during a call.

    `random.seed` is a method that is bound already, so a stand-in on its class would miss it. But
    it calls `super().seed`, which under this class leads to `_ShiftedTwister`.
    """


def _python_seed(original: Any, generator: Any, a: Any = None, *args: Any) -> Any:
    """Stands for the method `seed` of any other `random.Random`."""
    return original(generator, _seed_for_python(a), *args)


# torch and JAX.


def _with_shifted_seed(original: Any, seed: Any, *args: Any, **kwargs: Any) -> Any:
    """Stands for a function whose first argument is a seed."""
    return original(_shifted(seed), *args, **kwargs)


@cache
def _torch_generator(real: Any) -> type:
    """A subclass of torch's `Generator` whose seeds are shifted.

    The real class is written in C, so its methods cannot be swapped. Real generators count as
    instances of the subclass, so that `isinstance(g, torch.Generator)` still holds for them.
    """

    class AnyGenerator(type(real)):  # type: ignore[misc]
        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, real)

    class Generator(real, metaclass=AnyGenerator):  # type: ignore[misc]
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            self.manual_seed(self.initial_seed())  # without a seed, it has a fixed one

        def manual_seed(self, seed: int) -> Any:
            return super().manual_seed(_shifted(seed))

        def seed(self) -> int:
            seed = random.getrandbits(32)
            super().manual_seed(seed)
            return seed

    return Generator


def stand_ins() -> list[StandIn]:
    """The stand-ins that shift seeds, for the libraries that are loaded."""
    inside_numpy = "numpy.random.bit_generator"
    global_generator = random.seed.__self__  # type: ignore[attr-defined]
    shifting = [
        *for_functions(inside_numpy, ["randbits"], _from_the_global_generator),
        *for_functions(inside_numpy, ["_coerce_to_uint32_array"], _shifted_words),
        *for_functions("random:Random", ["seed"], _python_seed),
        StandIn(global_generator, "__class__", _GlobalRandom),
        *for_functions("torch", ["manual_seed"], _with_shifted_seed),
        *for_functions("jax.random", ["PRNGKey", "key"], _with_shifted_seed),
    ]
    twister = sys.modules.get("numpy.random._mt19937")
    if hasattr(twister, "operator"):
        shifting.append(StandIn(twister, "operator", _ForTheOlderGenerator()))
        shifting.append(StandIn(twister, "np", _ForTheOlderGenerator()))
    if torch := sys.modules.get("torch"):
        shifting.append(StandIn(torch, "Generator", _torch_generator(torch._C.Generator)))
    return shifting
