"""A user's function or object, named by a TARGET that each process loads for itself."""

import os
import uuid
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from randem.opening import targets


@lru_cache(maxsize=8)
def _load(target: str, job: str) -> Any:
    """What the TARGET names. Each job loads it anew, since its file may have been edited."""
    return targets.find(target)


@dataclass(frozen=True)
class Loaded:
    """Calls a TARGET, or one of its attributes. Only the names cross to another process."""

    target: str
    attribute: str | None = None
    job: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def anywhere(cls, target: str) -> "Loaded":
        """The TARGET with an absolute path, since workers may be in another folder."""
        file, _, _ = target.rpartition(":")
        if os.path.isfile(file):
            target = os.path.join(os.getcwd(), target)
        return cls(target)

    @property
    def value(self) -> Any:
        named = _load(self.target, self.job)
        return getattr(named, self.attribute) if self.attribute else named

    def __call__(self, *inputs: Any) -> Any:
        return self.value(*inputs)
