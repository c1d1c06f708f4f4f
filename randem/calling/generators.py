"""One random generator of Python, NumPy or torch: how to recognise, seed, save and restore it.

torch and JAX are looked up among the loaded modules, since code that has not loaded them holds no
generator of theirs.
"""

import random
import sys
from typing import Any

import numpy as np


def is_a_generator(value: Any) -> bool:
    """Whether the value is a generator that can be seeded, other than a library's global one."""
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Generator):
        return value is not torch.default_generator
    if isinstance(value, random.Random):
        is_global = value is random.random.__self__  # type: ignore[attr-defined]
        return not (is_global or isinstance(value, random.SystemRandom))
    if isinstance(value, np.random.Generator | np.random.RandomState | np.random.BitGenerator):
        return value is not np.random.mtrand._rand
    return False


def is_a_jax_key(value: Any) -> bool:
    """Whether the value is one random key of JAX, typed or raw. JAX must be loaded."""
    jax = sys.modules["jax"]
    if not isinstance(value, jax.Array) or isinstance(value, jax.core.Tracer):
        return False
    if jax.numpy.issubdtype(value.dtype, jax.dtypes.prng_key):
        return bool(value.shape == ())
    return bool(value.shape == (2,) and value.dtype == np.uint32)


def state_of(generator: Any) -> Any:
    """The generator's state, in a form that can be pickled and that `set_state` takes."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    if isinstance(generator, np.random.Generator | np.random.BitGenerator):
        return _bit_generator(generator).state
    return generator.get_state().numpy()


def set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    elif isinstance(generator, np.random.Generator | np.random.BitGenerator):
        _bit_generator(generator).state = state
    else:
        generator.set_state(sys.modules["torch"].from_numpy(state))


def seed(generator: Any, entropy: list[int]) -> None:
    """Give the generator, in place, the state that these numbers fix. Its algorithm stays."""
    if isinstance(generator, np.random.RandomState):
        algorithm = type(generator._bit_generator)
        fresh = np.random.RandomState(algorithm(entropy))
        generator.set_state(fresh.get_state(legacy=False))
    elif isinstance(generator, np.random.Generator | np.random.BitGenerator):
        bits = _bit_generator(generator)
        bits.state = type(bits)(entropy).state
    elif isinstance(generator, random.Random):
        generator.seed(_one_word(entropy))
    else:
        generator.manual_seed(_one_word(entropy))


def _bit_generator(generator: Any) -> Any:
    return getattr(generator, "bit_generator", generator)


def _one_word(entropy: list[int]) -> int:
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])
