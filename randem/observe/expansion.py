"""A candidate's steps as functions of e = sqrt(h), for fixed noise, beside the true series.

Everything is in the scene's own units, however the equation was stretched for the call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.equations.sde import SDE
from randem.equations.series import Series
from randem.observe import driving
from randem.observe.scenes import Scene
from randem.observe.stepper import PINNED_STEP, Stepper, scaled

# Close at the top, for the higher powers, and far apart below, for methods that are smooth only
# for small steps. Their squares are exact in float32.
NODES = np.array([16, 13, 10, 8, 6, 5, 4, 3, 2, 1, 1 / 2, 1 / 8, 1 / 32]) / 128
_SPARSE = [0, 2, 4, 6, 8, 9, 10, 11]  # those of them for long runs that are taken path by path
_MAY_REFUSE = 4  # of the largest steps: an implicit method may say that it does not converge
_DIRECTIONS = 4  # along which a step's moments are compared
_PART_POWERS = {"dW": 0, "dA": 2, "dH": 3}  # from which an error in each part shows


@dataclass(frozen=True)
class Lens:
    """A second look at a scene. Neither change alters an order condition."""

    finer: float = 1.0  # all steps shrink by the square of this
    zoom: float = 1.0  # the equation is stretched, so that lengths fixed in the solver shrink


@dataclass(frozen=True)
class Expansion:
    scene: Scene
    sde: SDE  # in Itô's form
    nodes: Array
    states: Array  # (nodes, paths, n + 1, d), less x0
    unit: Levy  # the noise, as for steps of size 1
    seen: set[str]  # the areas on which the steps can depend
    rounding: Array  # (nodes,): of a state
    blur: dict[str, float]  # of recovered noise
    directions: Array  # (d, k): along which moments are compared
    whole_run: bool = False  # only the end of a run is seen, and stands here as one step

    def blur_at(self, power: int) -> float:
        return sum(blur for part, blur in self.blur.items() if _PART_POWERS[part] <= power)

    @cached_property
    def _known(self) -> Levy:
        """Without the areas that it cannot know, which have mean zero and would only add noise."""
        unseen = {part: 0 * getattr(self.unit, part) for part in {"dH", "dA"} - self.seen}
        return self.unit._replace(**unseen)

    def _exact(self, unit: Levy, joined: int = 1) -> tuple[Series, Array, Array]:
        """Over each `joined` steps from the candidate's own states: the series, the sum of the
        steps' squared sizes, and the true moves."""
        scene, n = self.scene, self.scene.n // joined * joined
        h = self.nodes[:, None, None] ** 2 * scene.steps()[:n]
        t, x = scene.start + h.cumsum(axis=2) - h, scene.x0 + self.states[:, :, :n]
        if n == 1 and not scene.spread:
            t, x = t[:1], x[:1, :1]
        series = Series(self.sde, t[..., ::joined], x[:, :, ::joined])
        h = h[..., ::joined]
        if joined > 1:
            unit = areas.coarsen(Levy(*(part[:, :n] for part in unit)), joined)
        return series, joined * h**2, series.step(joined * h, scaled(unit, h))

    def _gaps(self, unit: Levy) -> Array:
        return np.diff(self.states, axis=2) - self._exact(unit)[2]

    @cached_property
    def gaps(self) -> Array:
        """Each step less the true one from the same state, (nodes, paths, n, d)."""
        return self._gaps(self.unit)

    @cached_property
    def mean_gaps(self) -> Array:
        """Values with the same mean as `gaps`, and less noise."""
        return self.gaps if len(self.seen) == 2 else self._gaps(self._known)

    def projected(self, joined: int = 1) -> tuple[Array, Array, Array]:
        """Along `directions`, over each `joined` steps: its moves, the true ones, and the variance
        that these lack for want of dA. Each is (nodes, paths, n / joined, k)."""
        series, squares, exact = self._exact(self._known, joined)
        lacking = series.area_variance(self.directions) * squares[..., None]
        both = np.diff(self.states[:, :, ::joined], axis=2), exact
        own, exact = (np.tensordot(moves, self.directions, 1) for moves in both)
        return own, exact, 0 * lacking if "dA" in self.seen else lacking

    def variables(self) -> tuple[Array, tuple[int, ...]]:
        """The noise that it sees as standard normals, (paths, n, variables), and their degrees."""
        dW, dH, dA = self.unit
        i, j = np.triu_indices(dW.shape[-1], 1)
        parts = [(dW, 1)]
        if "dA" in self.blur:  # its law given dH is unknown, and products of the two are too small
            parts += [(2 * dA[..., i, j], 2), (12**0.5 * dH, 3)][: len(self.seen)]
        elif "dA" in self.seen:
            parts += [(12**0.5 * dH, 1), (12**0.5 * (dA - areas.wedge(dH, dW))[..., i, j], 2)]
        elif self.seen:
            parts += [(12**0.5 * dH, 1)]
        degrees = tuple(degree for part, degree in parts for _ in range(part.shape[-1]))
        return np.concatenate([part for part, _ in parts], axis=-1), degrees


def _directions(d: int) -> Array:
    """Moments along a few oblique directions fix the mixed ones too."""
    oblique = noise.stream(0, "directions").standard_normal((d, _DIRECTIONS if d > 1 else 1))
    return oblique / np.linalg.norm(oblique, axis=0)


def _calls(stepper: Stepper, scene: Scene, lens: Lens) -> Iterator[tuple[float, float, Array]]:
    """For each node that the candidate's clock can resolve: e, the zoom and the grid."""
    steps, single = scene.steps(), stepper.subject.single
    # A long run wanders further, so its steps shrink by a power of two near its root.
    nodes = NODES[_SPARSE] if stepper.slow and scene.n > 1 else NODES
    for e in nodes / 2 ** (max(0, scene.n.bit_length() - 3) // 2):
        if stepper.pinned:
            times = stepper.grid(scene.start, PINNED_STEP / np.sqrt(lens.finer) * steps)
            yield e, np.sqrt((times[1] - times[0]) / steps[0]) / e, times
            continue
        sizes = (e * lens.zoom / lens.finer) ** 2 * steps
        times = stepper.grid(scene.start, sizes)
        if np.array_equal(np.diff(times.astype(np.float32 if single else float)), sizes):
            yield e / lens.finer, lens.zoom, times


def expand(stepper: Stepper, scene: Scene, lens: Lens) -> Expansion:
    x0, (offsets, offered) = np.array(scene.x0), scene.inputs()
    sde = scene.sde.rescaled(scene.size, 1.0, scene.start, x0)
    nodes, states, reaches, found = [], [], [], driving.Driving(offered, {})
    for k, (e, zoom, times) in enumerate(_calls(stepper, scene, lens)):
        length, zoomed = scene.size * zoom, sde.zoomed(zoom, scene.start, x0)
        if k == 0:
            found = driving.recover(stepper, offered, times, len(x0), scene.seed)
        try:
            X = stepper.states(zoomed, x0 + length * offsets, times, offered, scene.seed)
        except Misbehaviour as trouble:
            if k >= _MAY_REFUSE or not trouble.raised:
                raise
            continue
        nodes.append(e)
        states.append((X - x0) / length)
        reaches.append(np.abs(X).mean() / length)
    unit, roots = found.unit, np.array(nodes)
    if whole_run := stepper.subject.ends_only and scene.n > 1:
        unit, roots = (
            scaled(areas.coarsen(unit, scene.n), np.array([1 / scene.n])),
            roots * scene.n**0.5,
        )
    return Expansion(
        replace(scene, n=1) if whole_run else scene,
        scene.sde.as_ito(stepper.calculus),
        roots,
        np.array(states),
        unit,
        stepper.seen,
        stepper.subject.eps * np.array(reaches),
        found.blur,
        _directions(len(x0)),
        whole_run,
    )
