"""A test problem: what every method gives a solver, and what a report stores of a failure."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from randem import arguments
from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import grids
from randem.drifts.cosine import CosineDrift
from randem.drifts.profiles import ProfileDrift
from randem.equations.diffusion import CosineDiffusion
from randem.equations.sde import SDE

# The fields that a report stores as they are.
_PLAIN_FIELDS = ("paths", "n", "start", "length", "spacing", "spread", "size", "seed")
# A report may come from anywhere, so these bound what it can ask for.
_MOST_VALUES = 2**24  # states in a stored problem: 128 MB, and more than any of ours has
_LARGEST = 1e12  # of any of its starts, lengths and factors
_SHOWN_COORDINATES = 6  # of x0, in a description of one line
# A report may say only that its problem is extreme, and not by how many standard deviations. It
# then means one of these, according to whether it has the key "x0".
_EXTREME_WITH_X0 = 5.5
_EXTREME_WITHOUT_X0 = 9


@dataclass(frozen=True)
class Problem:
    """`paths` paths of `n` steps of an equation, on [start, start + length]."""

    sde: SDE
    paths: int = 1
    n: int = 1
    start: float = 0.0
    length: float = 1.0
    spacing: str = grids.UNIFORM
    x0: tuple[float, ...] = ()  # the centre of the starts; the origin if it is empty
    spread: float = 0.0  # their standard deviation
    size: float = 1.0  # space is stretched by this about x0, which multiplies f and any g by it
    # Unless this is 0, some dW are set this many standard deviations out. And some tau, the share
    # of a step at which a randomised scheme reads the drift, are set at an end of their range.
    extreme: float = 0.0
    seed: int = 0

    @property
    def centre(self) -> Array:
        """The mean of the starts, (d,)."""
        return np.array(self.x0) if self.x0 else np.zeros(self.sde.shape[0])

    @property
    def equation(self) -> SDE:
        """The equation as the solver gets it, which is stretched by `size`."""
        return self.sde.rescaled(self.size, 1.0, self.start, self.centre)

    def starts(self, paths: int, rng: np.random.Generator) -> Array:
        """Normal random starts, (paths, d)."""
        scatter = rng.standard_normal((paths, self.sde.shape[0]))
        return self.centre + self.size * self.spread * scatter

    def described(self, times: str | None = None) -> str:
        """One line with all but the equation's formula. `times` stands in place of the interval."""
        d, m = self.sde.shape
        facts = [f"n={self.n}", f"d={d}"]
        if self.sde.diffusion is not None:
            facts.append(f"m={m}")
        facts.append(f"paths={self.paths}")
        facts.append(times or f"on [{self.start:.10g}, {self.start + self.length:.10g}]")
        if self.spacing != grids.UNIFORM:
            facts.append(grids.described(self.spacing))
        if self.x0:
            coordinates = ", ".join(f"{x:.4g}" for x in self.x0[:_SHOWN_COORDINATES])
            facts.append(f"x0=({coordinates})")
        if self.spread:
            facts.append(f"start points spread by {self.spread:g}")
        if self.size != 1:
            facts.append(f"f and g {self.size:g} times as large")
        if self.extreme:
            facts.append(f"dW up to {self.extreme:g} sqrt(h)")
        return ", ".join(facts)

    def __str__(self) -> str:
        return f"{self.described()}, {self.sde!r}"

    def to_data(self) -> dict[str, Any]:
        """The problem in plain lists and numbers, as a JSON report holds it."""
        d, m = self.sde.shape
        data = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        data["extreme"] = bool(self.extreme)
        data["deviations"] = self.extreme
        data["x0"] = list(self.x0)
        data["d"] = d
        data["formula"] = repr(self.sde)
        data["drift"] = _as_lists(self.sde.drift)
        if self.sde.diffusion is not None:
            data["diffusion"] = _as_lists(self.sde.diffusion)
            data["m"] = m
        return data

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Problem":
        """The problem that `to_data` stored. Raises ValueError for numbers that make no sense."""
        data = _with_all_keys(data)
        d = arguments.integer("d", data["d"], 1, arguments.MAX_DIM)
        drift = _stored_drift(data["drift"], d)
        diffusion = CosineDiffusion(**data["diffusion"]) if "diffusion" in data else None
        x0 = tuple(arguments.number("x0", x, -_LARGEST, _LARGEST) for x in data["x0"])
        if drift.dim != d or len(x0) not in (0, d) or (diffusion and diffusion.dim != d):
            raise ValueError("x0, the drift and the diffusion differ in dimension")
        sde = SDE(drift, diffusion)
        _validate_plain_fields(data, max(sde.shape))
        plain_fields = {name: data[name] for name in _PLAIN_FIELDS}
        return cls(sde, x0=x0, extreme=data["deviations"], **plain_fields)


def _as_lists(coefficient: Any) -> dict[str, Any]:
    """The fields of a drift or a diffusion, with nested lists for its arrays."""
    return {name: np.asarray(value).tolist() for name, value in asdict(coefficient).items()}


def _stored_drift(fields: dict[str, Any], d: int) -> CosineDrift | ProfileDrift:
    if "family" in fields:
        return ProfileDrift(**fields)
    # The lists of a drift without terms do not show d.
    fields = fields | {name: np.reshape(fields[name], (-1, d)) for name in ("amplitude", "xi")}
    return CosineDrift(**fields)


def _validate_plain_fields(data: dict[str, Any], width: int) -> None:
    """Refuse a stored field that is out of its range. `width` is the larger of d and m."""
    paths = arguments.integer("paths", data["paths"], 1, _MOST_VALUES)
    n = arguments.integer("n", data["n"], 1, _MOST_VALUES)
    arguments.integer("paths * n * max(d, m)", paths * n * width, 1, _MOST_VALUES)
    arguments.integer("seed", data["seed"], 0, MAX_SEED)
    arguments.choice("spacing", data["spacing"], grids.SPACINGS)
    for name in ("length", "size"):
        arguments.number(name, data[name], 0, _LARGEST)
    for name in ("start", "spread", "deviations"):
        arguments.number(name, data[name], -_LARGEST, _LARGEST)


def _with_all_keys(data: dict[str, Any]) -> dict[str, Any]:
    """A stored problem, with defaults for the keys that the report's schema does not require."""
    deviations: float = 0
    if data["extreme"]:
        deviations = _EXTREME_WITH_X0 if "x0" in data else _EXTREME_WITHOUT_X0
    spacing = grids.IRREGULAR if data.get("uneven") else grids.UNIFORM
    return {"spacing": spacing, "deviations": deviations, "x0": [], "size": 1} | data
