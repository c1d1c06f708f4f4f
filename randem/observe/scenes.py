"""Where a step is expanded: a sweep of awkward places, and equations that Hypothesis draws."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from randem import arguments, noise
from randem.areas import Levy, draw
from randem.arrays import Array
from randem.candidates.base import SEEDS
from randem.drifts.cosine import CosineDrift
from randem.equations import generic
from randem.equations.diffusion import CosineDiffusion
from randem.equations.sde import SDE
from randem.observe.stepper import PATHS, Stepper

# A long run has steps for a start-up error to die away (BDF2's falls threefold in each), then
# watched ones, whose number every short period divides, then a few that may be special. Their sum
# is prime, so that work in blocks of any size leaves a remainder.
WARM_UP, WATCHED, LAST = 16, 48, 3
LONG = WARM_UP + WATCHED + LAST
_UNEVEN = np.array([4, 11, 7, 16, 5, 13, 9, 6]) / 8  # sizes of steps, repeated
_TAIL = 5.5  # standard deviations; a truncation at sqrt(2 |log h|) still lets this through
_NEAR, _FAR, _FARTHEST = 2.0, 12.0, 200.0  # from the origin
_STRONG = 64.0  # the size of a large drift and diffusion


def step_sizes(n: int, uneven: bool) -> Array:
    """Relative ones. On an uneven grid, those of the warm-up are also smaller."""
    if not uneven:
        return np.ones(n)
    return np.resize(_UNEVEN, n) / np.where(np.arange(n) < WARM_UP, 2, 1)


@dataclass(frozen=True)
class Scene:
    """A problem whose steps can be given any size."""

    sde: SDE
    x0: tuple[float, ...]
    start: float = 0.0
    paths: int = PATHS
    n: int = 1
    spread: float = 0.0  # of the starts about x0
    size: float = 1.0  # the equation is stretched in space by this
    extreme: bool = False  # dW lies in the tails
    uneven: bool = False
    seed: int = 0
    length: float = 1.0  # of a run whose steps are not shrunk, in units of the usual one
    muted: str = ""  # a part of the noise that is set to zero

    @property
    def remote(self) -> bool:
        """Its state, size or noise lies where a sound method may tame it at any h tried."""
        return self.extreme or self.nearer() != self

    def nearer(self) -> "Scene":
        """With a far start and large coefficients halved."""
        far = max(map(abs, self.x0)) > _NEAR
        x0 = tuple(x / 2 for x in self.x0) if far else self.x0
        return replace(self, x0=x0, size=self.size / 2 if self.size > 1 else self.size)

    def steps(self) -> Array:
        return step_sizes(self.n, self.uneven)

    def inputs(self) -> tuple[Array, Levy]:
        """The starts, less x0, and the noise of steps of size 1."""
        rng, (d, m) = noise.stream(self.seed), self.sde.shape
        dW = rng.standard_normal((self.paths, self.n, m))
        if self.extreme:
            dW.flat[::3] = [_TAIL, -_TAIL, 0.0, 4.5, -3.5]
        offsets = self.spread * rng.standard_normal((self.paths, d))
        unit = draw(dW, np.arange(self.n + 1.0), rng)
        if self.muted:
            getattr(unit, self.muted)[:] = 0
        return offsets, unit

    def __str__(self) -> str:
        (d, m), x0 = self.sde.shape, ", ".join(f"{x:.4g}" for x in self.x0[:6])
        facts = {
            f"starts spread by {self.spread:g}": self.spread,
            f"space stretched {self.size:g} times": self.size != 1,
            f"dW up to {_TAIL:g} sqrt(h)": self.extreme,
            "an uneven grid": self.uneven,
        }
        more = "".join(f", {fact}" for fact, holds in facts.items() if holds)
        shape = f"n={self.n}, d={d}, m={m}, paths={self.paths}"
        return f"{shape}, from t={self.start:g} and x=({x0}){more}, {self.sde!r}"

    def to_data(self) -> dict[str, Any]:
        """With the keys that every counterexample of a report has."""
        data = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        for name, tables in asdict(self.sde).items():
            data[name] = {key: np.asarray(value).tolist() for key, value in tables.items()}
        return {**data, "d": self.sde.shape[0], "formula": repr(self.sde)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Scene":
        sde = SDE(CosineDrift(**data["drift"]), CosineDiffusion(**data["diffusion"]))
        paths, n = (arguments.integer(name, data[name], 1, 2**20) for name in ("paths", "n"))
        arguments.integer("paths * n * d * m", paths * n * sde.shape[0] * sde.shape[1], 1, 2**22)
        arguments.integer("seed", data["seed"], 0, SEEDS)
        arguments.choice("muted", data["muted"], ("", *Levy._fields))
        for name in ("size", "length"):
            arguments.number(name, data[name], 0, 1e6)
        for name in ("start", "spread"):
            arguments.number(name, data[name], -1e6, 1e6)
        x0 = tuple(arguments.number("x0", x, -1e6, 1e6) for x in data["x0"])
        if not len(x0) == sde.drift.dim == sde.shape[0]:
            raise ValueError("x0, the drift and the diffusion differ in dimension")
        return cls(sde, x0, **{field.name: data[field.name] for field in fields(cls)[2:]})


def _scene(
    stepper: Stepper, sde: SDE, rng: np.random.Generator, reach: float, **rest: Any
) -> Scene:
    # In single precision, a step's lower digits survive only near the origin.
    reach /= 32 if stepper.subject.single and reach < _FAR else 1
    x0 = reach * generic.numbers_from(rng)(sde.shape[0])
    scene = Scene(sde, tuple(x0.tolist()), seed=int(rng.integers(SEEDS)), **rest)
    return scene if stepper.subject.candidate.traits.any_interval else replace(scene, start=0.0)


def sweep(stepper: Stepper, rng: np.random.Generator) -> list[Scene]:
    """The first is the main one. Faults hide in shapes and ranges, so all are always tried."""

    def scene(d: int, m: int, reach: float = 0.5, **rest: Any) -> Scene:
        return _scene(stepper, stepper.equation(d, m, rng), rng, reach, **rest)

    scenes = [
        scene(3, 2),
        scene(3, 2, start=0.5),
        scene(3, 2, start=-3.0, reach=_FAR),
        scene(3, 2, reach=_FARTHEST),
        scene(3, 2, spread=1.0),
        scene(3, 2, extreme=True),
        scene(2, 3),
        scene(2, 2),
    ]
    if stepper.kind != generic.IDENTITY:
        scenes.append(scene(3, 2, size=_STRONG))
    if stepper.subject.traced:  # every further shape would cost a compilation
        return scenes
    return [
        *scenes,
        scene(1, 1),
        scene(1, 2),
        scene(2, 1, start=64.0),
        scene(5, 4),
        scene(3, 3, paths=3, spread=1.0),
        scene(2, 2, paths=1),
        scene(17, 5, paths=8),
        scene(2, 2, paths=35 if stepper.slow else 1030, spread=1.0),
    ]


def drawn(stepper: Stepper, rng: np.random.Generator, count: int) -> list[Scene]:
    from hypothesis import strategies as st

    from randem import strategies

    sizes = st.integers(1, 4)
    dims = stepper.subject.candidate.traits.dim or sizes
    if stepper.subject.traced:
        dims, sizes = stepper.subject.dim(3), st.just(2)
    equations = strategies.examples(strategies.equations(stepper.kind, dims, sizes), rng, count)
    return [_scene(stepper, sde, rng, 1.0) for sde in equations]


def simpler(scene: Scene, stepper: Stepper) -> Iterator[Scene]:
    """Scenes that lack one feature of this one."""
    plain = Scene(scene.sde, scene.x0)
    for name in ("uneven", "extreme", "size", "spread", "start"):
        yield replace(scene, **{name: getattr(plain, name)})
    if (farthest := max(map(abs, scene.x0))) > _NEAR:
        yield replace(scene, x0=tuple(x / farthest for x in scene.x0))
    if stepper.subject.traced:
        return
    (d, m), rng = scene.sde.shape, noise.stream(scene.seed, "simpler")
    for shape in ((1, 1), (d // 2, m), (d - 1, m), (d, m // 2), (d, m - 1)):
        if min(shape) and (sde := stepper.equation(*shape, rng)).shape != (d, m):
            yield replace(scene, sde=sde, x0=scene.x0[: sde.shape[0]])
    f, g = scene.sde.drift, scene.sde.diffusion
    yield from (replace(scene, sde=SDE(other, g)) for other in _plainer(f))
    yield from (replace(scene, sde=SDE(f, other)) for other in _plainer(g))


def _plainer(waves: Any) -> Iterator[Any]:
    if len(waves.omega) > 1:
        yield from (waves.terms(slice(-1)), waves.terms(slice(1, None)))
    yield from (replace(waves, omega=0 * waves.omega), replace(waves, xi=0 * waves.xi))
