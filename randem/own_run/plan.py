"""The plan of a run: its values, its horizon and its steps."""

from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.end_states.reference import Span
from randem.own_run import horizon
from randem.simulators.problems import Point, listed

# The steps of a run where the function has no step of its own.
USUAL_STEPS = 256


@dataclass(frozen=True)
class Plan:
    """A run from `point`, which holds the start, the first time and the parameters' values."""

    point: Point
    length: float  # in time
    steps: int
    drawn: tuple[str, ...]  # the names that have no value of the user's own
    is_own_horizon: bool  # the function or the equation gives the end time
    is_own_step: bool
    full_length: float  # what the run should cover. `length` is less only if that takes too long
    caveat: str | None = None  # says that the function's own step was not taken
    grid: tuple[float, ...] = ()  # the function's own times, which may be uneven
    is_clear: bool = True  # the solution keeps away from boundaries

    @property
    def end(self) -> float:
        """The last time."""
        return self.point.t0 + self.length

    @property
    def span(self) -> Span:
        return self.point.t0, self.end

    @property
    def h(self) -> float:
        """The mean step."""
        return self.length / self.steps

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the equation's variables."""
        return self.point.stated.variables

    @property
    def resolving_steps(self) -> int:
        """The number of steps with which each is short beside the equation's time scale."""
        return horizon.resolving_steps(self.point, self.length)

    @property
    def depends_on_t(self) -> bool:
        """Whether the equation changes with the time, anywhere in the full length."""
        return horizon.depends_on_t(self.point, self.full_length)

    @property
    def values_in_words(self) -> str:
        """A phrase such as "the drawn k = 1.3, and otherwise its own values"."""
        if not self.drawn:
            return "its own values"
        drawn = listed([f"{name} = {self.point.values[name]:.4g}" for name in self.drawn])
        if len(self.drawn) < len(self.point.values):
            return f"the drawn {drawn}, and otherwise its own values"
        return f"the drawn {drawn}"

    def starts(self, paths: int) -> Array:
        """The start for so many paths, as (paths, d)."""
        return np.tile(self.point.x0, (paths, 1))

    def shortened(self, share: float) -> "Plan":
        """The plan for the first `share` of these steps, and at least for one."""
        steps = max(1, round(share * self.steps))
        length = float(self.times(self.steps)[steps]) - self.point.t0
        return replace(self, length=length, steps=steps, grid=self.grid[: steps + 1])

    def times(self, steps: int) -> Array:
        """The run's times with so many steps. An own grid is divided or thinned evenly."""
        if not self.grid:
            return np.linspace(self.point.t0, self.end, steps + 1)
        positions = np.linspace(0, self.steps, steps + 1)
        return np.interp(positions, range(self.steps + 1), self.grid)
