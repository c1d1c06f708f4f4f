"""A user's drift or equation, which may be a TARGET that each process loads for itself."""

import os
import uuid
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from randem.arguments import UsageError
from randem.candidates import targets
from randem.equations.equation import Equation


@lru_cache(maxsize=8)
def _load(target: str, job: str) -> Any:
    """Once for each job, since the file may be edited between two."""
    return targets.find(target)


@dataclass(frozen=True)
class Loaded:
    """Calls a TARGET, or one of its attributes. Only the names cross to another process."""

    target: str
    attribute: str | None = None
    job: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def anywhere(cls, target: str) -> "Loaded":
        """Workers may be in another folder."""
        if os.path.isfile(target.rpartition(":")[0]):
            target = os.path.join(os.getcwd(), target)
        return cls(target)

    @property
    def value(self) -> Any:
        found = _load(self.target, self.job)
        return getattr(found, self.attribute) if self.attribute else found

    def __call__(self, *inputs: Any) -> Any:
        return self.value(*inputs)


def equation(source: Equation | str) -> Equation:
    loaded = Loaded.anywhere(source) if isinstance(source, str) else None
    found = loaded.value if loaded else source
    if not isinstance(found, Equation):
        raise UsageError(
            f"equation={source!r:.200} must be a randem.Equation, not a {type(found).__name__}"
        )
    if loaded is None:
        return found
    given = [name for name in ("drift", "diffusion", "exact") if getattr(found, name) is not None]
    functions: dict[str, Any] = {name: replace(loaded, attribute=name) for name in given}
    return replace(found, **functions)
