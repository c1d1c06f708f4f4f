"""The generators that code keeps for itself: on an object, in a module, a closure or a partial.

No global seed reaches a module's `rng = np.random.default_rng()`. So each such generator is looked
for, seeded before a call, and put back as it was afterwards.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from randem.calling import generators, reach

# The libraries whose seeds or plots randem controls.
_CONTROLLED = ("jax", "matplotlib", "numba", "pandas", "seaborn", "torch")
# This number joins the seed, so that these draws are independent of those of the global generators
# (stream 1) and of the generator that the code may be given as `rng` (stream 2).
_HELD_STREAM = 3


class _HeldKey(NamedTuple):
    """A random key of JAX, which the code finds as place[name]."""

    place: dict[str, Any]
    name: str
    key: Any


class Held:
    """The random generators, JAX keys and libraries that can be reached from some `holders`.

    A *holder* is any object that may keep a generator, such as the user's function or its object.
    """

    def __init__(self, *holders: Any) -> None:
        self.generators: list[Any] = []
        self.keys: list[_HeldKey] = []
        self.packages: set[str] = set()  # the names of those that the code uses, such as "torch"

        reachable = reach.ReachableObjects(holders)
        for value in reachable:
            self.packages.add(reach.package_of(value))
            if generators.is_a_generator(value):
                self.generators.append(value)
            if isinstance(value, FunctionType) and reachable.is_the_users(value):
                self._import_ahead(value.__code__)
            if "jax" in sys.modules:
                self.keys += _keys_in(value)

        # Generators that the user has seeded alike make the same draws, which may be a fault. They
        # are seeded alike again, so that it still shows.
        states = [pickle.dumps(generators.state_of(generator)) for generator in self.generators]
        self._streams = [states.index(state) for state in states]

    def _import_ahead(self, code: CodeType) -> None:
        """Load the libraries that a function imports in its body, so that they can be seeded."""
        for module in reach.imports_in(code):
            package = module.partition(".")[0]
            if package in _CONTROLLED:
                with suppress(ImportError):  # the call itself will show that
                    import_module(module)
                    self.packages.add(package)

    def seed(self, seed: int) -> None:
        """Give each generator and each key a state that depends on the seed."""
        for stream, generator in zip(self._streams, self.generators, strict=True):
            generators.seed(generator, [seed, _HELD_STREAM, stream])
        self.renew_keys(seed)

    def renew_keys(self, seed: int) -> None:
        """Replace each key. A key has no state, so fresh draws need a new one."""
        for place, name, key in self.keys:
            place[name] = sys.modules["jax"].random.fold_in(key, seed)

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Put each generator and each key back afterwards."""
        with ExitStack() as undo:
            for generator in self.generators:
                undo.callback(generators.set_state, generator, generators.state_of(generator))
            for place, name, key in self.keys:
                undo.callback(place.__setitem__, name, key)
            yield


def _keys_in(value: Any) -> list[_HeldKey]:
    """JAX's keys among a dict's values, an object's attributes or a function's global names."""
    if isinstance(value, type | ModuleType):
        return []
    if isinstance(value, FunctionType):
        place = value.__globals__
        names = list(reach.names_in(value.__code__))
    else:
        place = value if isinstance(value, dict) else reach.attributes_of(value)
        names = list(place)
    return [
        _HeldKey(place, name, place[name])
        for name in names[: reach.MOST_ITEMS]
        if generators.is_a_jax_key(place.get(name))
    ]
