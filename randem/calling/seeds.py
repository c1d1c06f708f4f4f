"""The global random generators, which users' code may draw from, and the seeds of single paths."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED

_ACCELERATORS = ("cuda", "mps", "xpu")
# This number joins the seed, so that these draws are independent of those of the generator that the
# code may be given as `rng` (stream 2) and of those that it keeps for itself (stream 3).
_GLOBAL_STREAM = 1
_MULTIPLIERS = (0x2C1B3C6D, 0x297A2D39, 0x5851F42D)  # odd, so a product mod 2^31 can be undone
_HALF_BITS = 15  # of the 31 that a seed has


def _shuffled(numbers: Any) -> Any:
    """A permutation of range(MAX_SEED) that leaves no pattern among neighbours.

    A shift and an exclusive or mix the high bits into the low ones, and a product mixes the low
    bits into the high ones. Each can be undone, so different numbers stay different.
    """
    for multiplier in _MULTIPLIERS:
        mixed = numbers ^ (numbers >> _HALF_BITS)
        numbers = mixed * multiplier % MAX_SEED
    return numbers ^ (numbers >> _HALF_BITS)


def path_seeds(seed: int, paths: int) -> list[int]:
    """A seed for each path of a call: path k gets P(P(k) + seed), for a permutation P.

    So no two paths of a call share a seed, and no path has the same seed in calls of two seeds.
    The checks compare paths in both ways, and would take equal ones for a fault. If the seeds were
    drawn at random, some path would have the same in both calls with the chance paths / MAX_SEED.
    """
    offsets = _shuffled(np.arange(paths, dtype=np.int64))
    return _shuffled((offsets + seed % MAX_SEED) % MAX_SEED).tolist()


def _accelerators(torch: Any) -> list[Any]:
    """torch's modules for the kinds of device that this machine has, apart from the CPU."""
    modules = (getattr(torch, name, None) for name in _ACCELERATORS)
    return [module for module in modules if module is not None and module.is_available()]


def _numba_generators() -> list[tuple[Any, int]]:
    """The addresses of the copies that Numba keeps of NumPy's and of Python's global generator.

    Each is paired with Numba's helper module, whose functions seed, save and restore it.
    """
    numba = sys.modules.get("numba._helperlib")
    if numba is None:
        return []
    return [(numba, numba.rnd_get_np_state_ptr()), (numba, numba.rnd_get_py_state_ptr())]


def seed_all(seed: int) -> None:
    """Seed the global generators of Python, NumPy, torch and Numba."""
    # Each generator gets a seed of its own: equal seeds would give some the same stream.
    words = np.random.SeedSequence([seed, _GLOBAL_STREAM]).generate_state(6).tolist()
    random.seed(words[0])
    np.random.seed(words[1:3])
    if torch := sys.modules.get("torch"):
        if _accelerators(torch):
            torch.manual_seed(words[3])  # reaches every device, but takes longer than a small solve
        else:
            torch.default_generator.manual_seed(words[3])
    for (numba, generator), word in zip(_numba_generators(), words[4:], strict=False):
        numba.rnd_seed(generator, word)


@contextmanager
def restored() -> Iterator[None]:
    """Put each global generator back afterwards."""
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            for module in _accelerators(torch):
                for device in range(module.device_count()):
                    undo.callback(module.set_rng_state, module.get_rng_state(device), device)
        for numba, generator in _numba_generators():
            undo.callback(numba.rnd_set_state, generator, numba.rnd_get_state(generator))
        yield
