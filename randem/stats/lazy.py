"""Libraries that are slow to import, and are imported when first used."""

from importlib import import_module
from typing import Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # introspection, which should import nothing
            raise AttributeError(attribute)
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


special, fft, optimize = (_Module(f"scipy.{name}") for name in ("special", "fft", "optimize"))
