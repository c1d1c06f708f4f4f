"""Finds a term of a step that has the wrong power of h. It explains a failure, and makes none.

Under one seed the first step of each path moves by

    a_0 + a_1 h^0.5 + a_2 h + a_3 h^1.5 + a_4 h^2 + ...

In a right step a_0 = 0, a_1 is g times a draw of mean 0, and a_2 has the mean f. A term with
another power upsets every other test: a friction that lacks its h looks like steps that share their
noise, and a uniform draw like a small variance. So it is looked for first, once any of them fails.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import terms
from randem.simulators.expansion import MomentExpansion
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator

_NODES = 2.0 ** -np.arange(4, 11)  # of sqrt(h), in the root of the time scale
_POINTS = 4  # at which the first step is expanded
_PATHS_IN_A_BATCH, _PATHS_ONE_BY_ONE = 2**13, 2**8  # fewer cannot tell uniform draws from others
_ERRORS = 6  # standard errors by which a mean must stand out, also among thousands of coordinates
_MATERIAL = 0.02  # of the spread: a smaller term is left to the sharper tests
_SURE = 10  # times its scatter or its error: such a term is neither noise nor a misfit
_SAME_POWER = 0.15  # of h. Higher terms change a measured power by far less
_ALIKE = 0.15  # two ranges of a few hundred draws each differ by less than this share
_UNIFORM_KURTOSIS = (1.6, 2.0)  # it is 1.8. Two points have 1, a triangle 2.4 and a normal law 3
_UNIFORM_REACH = (1.6, 1.9)  # half of their range, in standard deviations. It is sqrt(3)
_UNIT_UNIFORM = "A uniform draw has mean 0 and variance 1 only from -sqrt(3) to sqrt(3)."


def nodes(is_single: bool) -> Array:
    """Of sqrt(h), in the root of the time scale. Rounding would hide the smallest in float32."""
    return _NODES * (4 if is_single else 1)


class Term(NamedTuple):
    """One of the a_k, for each coordinate."""

    sample: Array  # (paths, d)
    mean: Array
    scatter: Array  # the standard deviation over the paths
    error: Array  # of the fit, in a path's value
    least: Array  # the smallest value that matters

    @property
    def width(self) -> Array:
        """Of the mean."""
        return self.error + _ERRORS * self.scatter / np.sqrt(len(self.sample))

    @property
    def has_a_mean(self) -> Any:
        return np.abs(self.mean) > self.width + self.least + _SURE * self.error


@dataclass
class FirstStepExpansion:
    """At one test problem, of a small equation or of large arrays."""

    problem: Any  # has `stated`, `values`, `x0`, `time` and `spread`
    t0: float
    drift: Array  # (d,): the equation's
    noise: Array  # (d,): the root of the equation's variance
    nodes: Array
    moves: Array  # (nodes, paths, variables seen)
    eps: float
    place: Callable[[int], str]  # the problem in words, for a fault in this coordinate

    @cached_property
    def terms(self) -> list[Term]:
        """By the polynomial through all nodes but the first. That through all but the last gives
        its error, which is large where paths are not smooth in h."""
        problem, seen = self.problem, self.moves.shape[-1]
        fine, coarse = (
            np.linalg.inv(np.vander(each, increasing=True))
            for each in (self.nodes[1:], self.nodes[:-1])
        )
        sizes = np.abs(problem.x0[:seen]) + np.abs(self.moves).max(axis=(0, 1))
        found = []
        for k in range(5):
            unit = problem.time ** (k / 2)
            sample = np.tensordot(fine[k], self.moves[1:], 1) / unit
            cruder = np.tensordot(coarse[k], self.moves[:-1], 1) / unit
            rounding = self.eps * sizes * np.abs(fine[k]).sum() / unit
            error = np.abs(sample - cruder).mean(axis=0) + rounding
            least = _MATERIAL * problem.spread[:seen] / unit
            found.append(Term(sample, sample.mean(axis=0), sample.std(axis=0), error, least))
        return found

    @cached_property
    @np.errstate(all="ignore")
    def power_of_the_noise(self) -> Array:
        """Of h, with which the scatter of the smallest moves grows. NaN if that is rounding."""
        larger, smaller = self.moves[-3].std(axis=0), self.moves[-1].std(axis=0)
        rounding = self.eps * np.abs(self.problem.x0[: len(smaller)])
        power = np.log(larger / smaller) / np.log(self.nodes[-3] / self.nodes[-1]) / 2
        return np.where(smaller > _SURE * rounding, power, np.nan)

    def draws(self, part: slice) -> Array:
        """Those of these coordinates, in the unit in which they should have variance 1."""
        noise = self.noise[part]
        return (self.terms[1].sample[:, part][:, noise > 0] / noise[noise > 0]).ravel()


def first_steps(simulator: Simulator) -> list[FirstStepExpansion]:
    found = []
    for point in simulator.points[:_POINTS]:
        with suppress(Misbehaviour):
            found.append(_first_step(simulator, point))
    return found


def _first_step(simulator: Simulator, point: Point) -> FirstStepExpansion:
    paths = _PATHS_ONE_BY_ONE if simulator.solver.traits.per_path else _PATHS_IN_A_BATCH
    run = MomentExpansion.of(simulator, point, 1, paths, 2)
    run = replace(run, nodes=nodes(simulator.solver.single))
    seen = simulator.seen
    return FirstStepExpansion(
        run.point,
        point.t0,
        point.drift[:seen],
        (point.noise * point.noisy)[:seen],
        run.nodes,
        run.moves[:, :, -1] * run.point.spread[:seen],
        simulator.solver.eps,
        lambda i: point.described(point.names_for((i,))),
    )


class Variable(NamedTuple):
    """One in which a fault shows, with a test problem and a coordinate that show it."""

    name: str
    number: int  # among the equation's variables
    part: slice  # its coordinates
    step: FirstStepExpansion
    coordinate: int

    @property
    def at(self) -> str:
        """As in "At k = 2, in x[3],"."""
        name = self.step.problem.stated.variables[self.coordinate]
        place = self.step.place(self.coordinate)
        return f"At {place}" if name == self.name else f"At {place}, in {name},"


def _variables(
    steps: list[FirstStepExpansion], shows: Callable[[FirstStepExpansion], Any]
) -> list[Variable]:
    """Those in which it shows at two problems, since a single one may lie on a guard."""
    stated, masks = steps[0].problem.stated, [shows(step) for step in steps]
    names = stated.parsed.variables if stated.has_arrays else stated.variables
    size, found = len(stated.variables) // len(names), []
    for k, name in enumerate(names):
        part = slice(k * size, (k + 1) * size)
        showing = [j for j, mask in enumerate(masks) if mask[part].any()]
        if len(showing) >= min(2, len(steps)):
            coordinate = part.start + int(masks[showing[0]][part].argmax())
            found.append(Variable(name, k, part, steps[showing[0]], coordinate))
    return found


def _formula(steps: list[FirstStepExpansion], variable: Variable, power: int) -> Any:
    """The part of a drift that the mean of a_power is, as a `formulas.Part`, or else None."""
    from randem.simulators import formulas

    stated, part = steps[0].problem.stated, variable.part
    if stated.parsed is None:
        return None
    known = [stated.evaluator.at(s.t0, s.problem.x0[None], s.problem.values) for s in steps]
    means = np.array([step.terms[power].mean[part] for step in steps])
    widths = np.array([step.terms[power].width[part] for step in steps])
    return formulas.part_of_a_drift(stated, variable.number, known, means, widths)


def _in_place_of_h(steps: list[FirstStepExpansion], variable: Variable, power: int) -> list[str]:
    """Of a term of the drift that has this power of sqrt(h)."""
    name, i = variable.name, variable.coordinate
    value = f"{variable.step.terms[power].mean[i]:.3g}"
    formula = _formula(steps, variable, power)
    if power == 0:
        wrong = f"by {formula.text if formula else 'the same amount'} however small h is"
        advice = "That term lacks its factor h."
    else:
        size = terms.size(power)
        value += f" {size}"
        wrong = f"by {formula.factor} {size}" if formula else f"in proportion to {size}"
        advice = f"Multiply that term by h, and not by {size}."
    if formula and formula.variable != name:
        advice = (
            f"That is a term of the drift of {formula.variable}. "
            f"It belongs in the step of {formula.variable}, times h, and not in that of {name}."
        )
    return [
        f"The drift of {name} is wrong: a step moves {name} {wrong}.",
        f"{variable.at} that move is {value}, where the equation's whole drift gives "
        f"{variable.step.drift[i]:z.3g} h.",
        advice,
    ]


def _without_h(steps: list[FirstStepExpansion]) -> list[str] | None:
    def is_plain(step: FirstStepExpansion) -> Any:
        """Otherwise it may be the mean of a noise that lacks its sqrt(h)."""
        term = step.terms[0]
        return term.has_a_mean & (np.abs(term.mean) > _SURE * term.scatter)

    # A variable that is updated from the faulty one moves too, but by no term of the equation.
    moving = _variables(steps, lambda step: step.terms[0].has_a_mean)
    found = [each for each in moving if _formula(steps, each, 0)] or _variables(steps, is_plain)
    return _in_place_of_h(steps, found[0], 0) if found else None


def _noise_with(
    steps: list[FirstStepExpansion], is_wrong: Callable[[Array], Any]
) -> list[str] | None:
    """A noise that grows with a power of h for which `is_wrong` holds."""
    found = _variables(steps, lambda step: (step.noise > 0) & is_wrong(step.power_of_the_noise))
    if not found:
        return None
    variable = found[0]
    step, i = variable.step, variable.coordinate
    power = float(step.power_of_the_noise[i])
    if abs(power - round(2 * power) / 2) < _SAME_POWER:
        power = round(2 * power) / 2
    h = step.problem.time * step.nodes[-1] ** 2
    own = f"{step.moves[-1, :, i].std() / h**power:.2g}"
    advice = "Multiply a draw of variance 1 by sqrt(h)"
    if power:
        size = "h" if power == 1 else f"h^{power:.2g}"
        own, advice = f"{own} {size}", f"{advice}, and not by {size}."
    else:
        advice += ". If its size follows from a factor such as exp(-gamma h), look for the h there."
    return [
        f"The variance of {variable.name} is wrong: its noise {terms.growth(power)}.",
        f"{variable.at} a step has the standard deviation {own}, where the equation has "
        f"{step.noise[i]:.2g} sqrt(h).",
        advice,
    ]


def _is_uniform(draws: list[Array]) -> bool:
    """Each problem's draws may have a scale of their own."""
    if not all(len(each) and each.std() for each in draws):
        return False
    u = np.concatenate([(each - each.mean()) / each.std() for each in draws])
    is_flat = _UNIFORM_KURTOSIS[0] < np.mean(u**4) < _UNIFORM_KURTOSIS[1]
    reach = np.mean([np.ptp(each) / 2 / each.std() for each in draws])
    return bool(is_flat and _UNIFORM_REACH[0] < reach < _UNIFORM_REACH[1])


def _common_mean(draws: list[Array]) -> str | None:
    """That of the draws, in as few digits as fit, if it is the same at each problem."""
    if not all(len(each) for each in draws):
        return None
    means = np.array([each.mean() for each in draws])
    widths = np.array([_ERRORS * each.std() / np.sqrt(len(each)) for each in draws])
    for digits in (1, 2, 3):
        mean = f"{means.mean():.{digits}g}"
        if (np.abs(means - float(mean)) <= widths + _MATERIAL * np.abs(means)).all():
            return mean
    return None


def _with_the_root_of_h(steps: list[FirstStepExpansion]) -> list[str] | None:
    """Draws whose mean is not 0, or else a drift that is multiplied by sqrt(h)."""
    found = _variables(steps, lambda step: step.terms[1].has_a_mean)
    if not found:
        return None
    # A variable that mixes several uniform draws no longer shows their shape.
    uniform = [each for each in found if _is_uniform([s.draws(each.part) for s in steps])]
    variable = (uniform or found)[0]
    mean = _common_mean([step.draws(variable.part) for step in steps])
    if not (uniform and mean) and _formula(steps, variable, 1):
        return _in_place_of_h(steps, variable, 1)
    step, i = variable.step, variable.coordinate
    term, wrong = step.terms[1], f"The mean of a step of {variable.name} is not 0"
    advice = "Draws must have mean 0, and the drift must be multiplied by h."
    if mean or uniform:
        wrong += f", since its draws have {f'the mean {mean}' if mean else 'a mean'}"
        advice = "Draw standard normals, or from another law with mean 0 and variance 1."
    if uniform:
        wrong += ": they are uniform, not normal"
        advice = f"Draw standard normals, as randn() does and rand() does not. {_UNIT_UNIFORM}"
    return [
        f"{wrong}.",
        f"{variable.at} it is {term.mean[i]:.2g} sqrt(h), where the equation has "
        f"{step.drift[i]:z.3g} h.",
        advice,
    ]


def _drift_with(power: int, steps: list[FirstStepExpansion]) -> list[str] | None:
    """What the drift lacks is found with this higher power of sqrt(h), at every problem."""

    def lacking(step: FirstStepExpansion) -> tuple[Array, Array]:
        """With a bound on its difference from the mean of a_power, if the two are one term."""
        size = step.drift - step.terms[2].mean
        return size, step.terms[2].width + step.terms[power].width + _MATERIAL * np.abs(size)

    def shows(step: FirstStepExpansion) -> Any:
        size, width = lacking(step)
        return np.abs(size) > step.terms[2].least + _SURE * width

    def fits(step: FirstStepExpansion, part: slice) -> bool:
        size, width = lacking(step)
        return bool((np.abs(step.terms[power].mean - size) <= width)[part].all())

    for variable in _variables(steps, shows):
        if all(fits(step, variable.part) for step in steps):
            return _in_place_of_h(steps, variable, power)
    return None


def not_shrinking(steps: list[FirstStepExpansion]) -> list[str] | None:
    """A move that stays as h goes to 0: what is wrong, where, and what to change."""
    if not steps:
        return None
    return _without_h(steps) or _noise_with(steps, lambda power: power < _SAME_POWER)


def wrong_power(steps: list[FirstStepExpansion]) -> list[str] | None:
    """The term with the lowest wrong power: what is wrong, where, and what to change."""
    if not steps:
        return None
    return (
        not_shrinking(steps)
        or _with_the_root_of_h(steps)
        or _noise_with(steps, lambda power: np.abs(power - 1 / 2) > _SAME_POWER)
        or _drift_with(3, steps)
        or _drift_with(4, steps)
    )


def uniform_draws(steps: list[FirstStepExpansion], part: slice) -> str | None:
    """Advice on a wrong variance, if these coordinates' draws are uniform on one wrong interval."""
    draws = [step.draws(part) for step in steps]
    if not (draws and _is_uniform(draws)):
        return None
    # The range of n uniform draws is on average (n - 1) / (n + 1) of their interval.
    edges = np.array([np.ptp(each) / 2 * (len(each) + 1) / (len(each) - 1) for each in draws])
    edge = edges.mean()
    if np.ptp(edges) > _ALIKE * edge or abs(edge / np.sqrt(3) - 1) < _MATERIAL / 2:
        return None
    return (
        f"Its draws are uniform, not normal, and act as if they ran from -{edge:.2g} to "
        f"{edge:.2g}. {_UNIT_UNIFORM}"
    )
