"""Calls a solver at each node e = sqrt(h), with the same noise up to Brownian scaling.

To *stretch* an equation by s is to take the drift f(t/s^2, x/s)/s and the diffusion g(t/s^2, x/s),
whose solutions are s X(t/s^2). A step of size h on it is a step of size h/s^2 on the original.

Some solvers cannot take other steps: they know only [0, 1], or their draws change with h, as in a
series for the area with 1/h terms. For them h stays, and the equation is stretched to reach each
node. That makes f small, so a clip on f goes unseen in such a solver.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import areas, grids, noise
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.local_error.expansion import NODES, SPARSE, Expansion
from randem.probing import USUAL_STEP, Solver, recovery

_MAY_REFUSE = 4  # at so many of the largest nodes, an implicit method may raise an error
_DIRECTIONS = 4  # along which a step's moments are compared


class Rescaling(NamedTuple):
    """The same test problem at other scales, where the order conditions are the same."""

    finer: float = 1.0  # every e is divided by this
    stretch: float = 1.0  # space is stretched by this, and time by its square
    faster: float = 1.0  # the equation's time runs faster by the square of this, and h falls alike


ORIGINAL = Rescaling()


class _NodeCall(NamedTuple):
    """How the solver is called to reach one node."""

    node: float
    stretch: float  # of the equation
    times: Array


def expand(
    solver: Solver, problem: Problem, rescaling: Rescaling, muted: str | None = None
) -> Expansion | None:
    """The solver's steps on this problem at each node, or None if its clock resolves no node.

    `muted` names a part of the noise, such as "dA", that is set to zero.
    """
    posed = solver.pose(problem).with_areas()
    if muted:
        getattr(posed, muted)[:] = 0
    centre = problem.centre
    equation = problem.equation.rescaled(1.0, rescaling.faster**-2, problem.start, centre)
    starts = (posed.x0 - centre) / problem.size

    nodes, states, state_sizes = [], [], []
    for k, call in enumerate(_calls(solver, problem, rescaling)):
        unit_length = problem.size * call.stretch
        stretched = equation.stretched(call.stretch, problem.start, centre)
        inputs = posed.on_grid(call.times).for_equation(stretched)
        inputs = replace(inputs, x0=centre + unit_length * starts)
        if k == 0:
            unit_noise = recovery.unit_noise(solver, inputs)
            recovery_errors = recovery.errors(solver, inputs, unit_noise)
        try:
            X = solver.states(inputs)
        except Misbehaviour as misbehaviour:
            if k < _MAY_REFUSE and misbehaviour.raised:
                continue
            raise
        nodes.append(call.node)
        states.append((X - centre) / unit_length)
        state_sizes.append(np.abs(X).mean() / unit_length)
    if not nodes:
        return None

    e = np.array(nodes)
    whole_run = solver.ends_only and problem.n > 1
    if whole_run:  # the run stands as one step, n times as long
        unit_noise = areas.coarsen(unit_noise, problem.n).scaled(np.array([1 / problem.n]))
        e = e * problem.n**0.5
    unit_grid = np.arange(unit_noise.dW.shape[1] + 1.0)
    return Expansion(
        problem=replace(problem, n=1) if whole_run else problem,
        sde=solver.ito_form(problem.sde),
        nodes=e,
        states=np.array(states),
        starts=starts,
        unit_noise=areas.completed(unit_noise, unit_grid, noise.stream(problem.seed, "areas")),
        solver=solver,
        rounding=solver.eps * np.array(state_sizes),
        recovery_errors=recovery_errors,
        directions=_directions(len(centre)),
        whole_run=whole_run,
    )


def _calls(solver: Solver, problem: Problem, rescaling: Rescaling) -> Iterator[_NodeCall]:
    """One call for each node whose steps the solver's clock can resolve, the largest first."""
    unit_grid = grids.nodes(problem.spacing, problem.n)
    for e in _nodes(solver, problem.n):
        if solver.any_step:
            offsets = (e * rescaling.stretch / rescaling.finer / rescaling.faster) ** 2 * unit_grid
            times = problem.start + offsets
            rounded = times.astype(np.float32 if solver.single else float)
            if np.array_equal(np.diff(rounded), np.diff(offsets)):
                yield _NodeCall(e / rescaling.finer, rescaling.stretch, times)
            continue

        # h is the same at every node, and the equation is stretched instead.
        if solver.traits.any_interval:
            times = problem.start + USUAL_STEP / np.sqrt(rescaling.finer) * unit_grid
        else:
            times = solver.grid(problem.n)
        h = (times[1] - times[0]) / unit_grid[1]
        yield _NodeCall(e, np.sqrt(h) / e, times)


def _nodes(solver: Solver, n: int) -> Array:
    """The values of e for a run of n steps."""
    nodes = NODES[SPARSE] if solver.budget.per_path and n > 1 else NODES
    # A long run wanders sqrt(n) times as far as one step. So e is halved from 16 steps on, and
    # again with each fourfold n. A power of two keeps the step sizes exact.
    halvings = max(0, n.bit_length() - 3) // 2
    return nodes / 2**halvings


def _directions(d: int) -> Array:
    """Fixed oblique unit vectors, (d, k). An error in a mixed moment shows along almost any."""
    count = _DIRECTIONS if d > 1 else 1
    oblique = noise.stream(0, "directions").standard_normal((d, count))
    return oblique / np.linalg.norm(oblique, axis=0)
