"""Runs a simulator of large arrays from its test problems, in calls that fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.large_arrays import sites
from randem.large_arrays.sites import Site
from randem.probing import Solver
from randem.probing.solver import DOUBLE, SINGLE
from randem.runner import Session, Skipped, shared
from randem.simulators.simulator import effort_of, tiny_share
from randem.solvers.inputs import Inputs

STEPS = 10  # of a run of tiny steps
FEWEST_PATHS = 64  # of a sample, for the central limit theorem
# The size of a standard sample trades time against the smallest fault that is seen.
_SAMPLE_VALUES = 2**22  # coordinates, times steps, times paths
_MOST_PATHS = 2**12
_MOST_CALLS = 2**9  # where each call gives one path
_CALL_VALUES = 2**21  # numbers in the steps of one call, which then take 16 MiB
_SITES = 2  # its own values, and drawn ones, under which a default of 1 hides no factor
_CANDIDATES = 4  # for those sites, since the simulator may refuse some


@dataclass
class LargeSimulator:
    """The user's code, with the sites at which its tiny steps are judged."""

    solver: Solver
    rng: np.random.Generator
    effort: float  # a factor on every standard sample size
    own_site: Site  # its own values and its own start, for its own run
    sites: list[Site] = field(default_factory=list)
    is_single: bool = False  # its last answer was in float32

    @property
    def eps(self) -> float:
        return SINGLE if self.is_single else DOUBLE

    def tiny_step(self, site: Site) -> float:
        """The size h of a tiny step from this site."""
        return site.time * tiny_share(self.is_single)

    def inputs(self, site: Site, times: Array, paths: int) -> Inputs:
        """The inputs of one call, with a fresh seed, and fresh noise if it takes any."""
        dW = None
        if self.solver.given_dW:
            dW = noise.increments(times, paths, site.stated.noises, self.rng)
        return Inputs(
            drift=None,
            x0=np.broadcast_to(site.x0, (paths, len(site.x0))),
            times=times,
            dW=dW,
            tau=None,
            seed=int(self.rng.integers(MAX_SEED)),
            parameters=site.values,
        )

    def states(self, inputs: Inputs) -> Array:
        """The states of one call, (paths, times, d). End states alone come as one long step."""
        answer = self.solver.candidate(inputs)
        self.is_single = answer.single
        if answer.states.ndim == 3:
            return answer.states
        return np.stack([inputs.x0, answer.states], 1)

    def calls(self, site: Site, steps: int, factor: float) -> Iterator[int]:
        """The number of paths in each call of a sample, of which each path costs so many steps.

        `factor` scales the sample. Each number is even, so that no antithetic pair is split.
        """
        d = len(site.x0)
        most = _MOST_CALLS if self.solver.traits.per_path else _MOST_PATHS
        standard = np.clip(_SAMPLE_VALUES // (steps * d), FEWEST_PATHS, most)
        paths = max(FEWEST_PATHS, int(factor * self.effort * standard))
        even_paths = paths + paths % 2
        width = 2 * max(1, _CALL_VALUES // (2 * STEPS * d))
        return (min(width, even_paths - first) for first in range(0, paths, width))

    def residuals(self, site: Site, paths: int, h: float) -> Array:
        """(step - f h) / (unit sqrt(h)) for the steps of one call, as (paths, steps, d).

        Those of a right simulator have variance 1 in each coordinate that has noise.
        """
        X = self.states(self.inputs(site, site.stated.start + h * np.arange(STEPS + 1), paths))
        duration = h * STEPS / (X.shape[1] - 1)
        return (np.diff(X, axis=1) - site.f * duration) / (site.units * duration**0.5)

    def at_nodes(self, inputs: Inputs, nodes: Array) -> Iterator[Array]:
        """The `states` under one seed, on steps that are e^2 as long, for each node e."""
        t0 = inputs.times[0]
        for e in nodes:
            yield self.states(inputs.on_grid(t0 + e**2 * (inputs.times - t0)))


@shared
@np.errstate(all="ignore")
def large_simulator_of(session: Session, solver: Solver) -> LargeSimulator:
    """The simulator that all checks of a session share. Raises if it accepts no site."""
    stated = session.stated
    rng = session.rng("large", solver.way)
    first, *others = stated.drawn(rng, _CANDIDATES)
    own_values = first | dict(solver.traits.own.defaults)
    candidates = [sites.near_its_start(stated, values, rng) for values in (own_values, *others)]
    own_site = replace(candidates[0], x0=sites.own_start(stated))
    simulator = LargeSimulator(solver, rng, effort_of(session.profile), own_site)

    troubles = []
    for site in candidates:
        try:
            if site.is_defined and len(simulator.sites) < _SITES:
                simulator.residuals(site, 2, simulator.tiny_step(site))
                simulator.sites.append(site)
        except Misbehaviour as trouble:
            troubles.append(trouble)
    if not simulator.sites:
        raise troubles[0] if troubles else Skipped("The equation has no value near its start.")

    remark = (
        f"Its {len(stated.variables):,} coordinates were judged one by one, pooled, "
        "and along some directions."
    )
    session.remarks[remark] = None
    return simulator
