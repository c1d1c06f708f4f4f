"""Parts of SciPy that are slow to import, and are imported when first used."""

from importlib import import_module
from typing import Any


class _LazyModule:
    """Stands for a module, and imports it when one of its attributes is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # introspection, which should import nothing
            raise AttributeError(attribute)
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)  # so that the next use does not come here
        return value


special = _LazyModule("scipy.special")
fft = _LazyModule("scipy.fft")
optimize = _LazyModule("scipy.optimize")
