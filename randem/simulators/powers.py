"""Finds a term of a step that has the wrong power of h. This explains a failure, and makes none.

Such a term upsets every other test: a friction that lacks its h looks like steps that share their
noise, and a uniform draw like a small variance. So it is looked for first, once any test fails.
The evidence is the coefficients a_k of h^(k/2) in first_step.py, at a few test problems:

    a_0 has a mean                     a term of the drift lacks its factor h, or the start is lost
    the scatter is not ~ sqrt(h)       the noise has the wrong power
    a_1 has a mean                     so have the draws, or the drift is multiplied by sqrt(h)
    a_3 or a_4 has what a_2 lacks      a term of the drift is multiplied by h^1.5 or h^2
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import terms
from randem.runner import Finding, failed
from randem.simulators.findings import CENTRE_THE_DRAWS
from randem.simulators.first_step import MATERIAL, STANDARD_ERRORS, SURE, FirstStepExpansion

# Two powers of h count as equal within this. Higher terms change a measured power by far less.
SAME_POWER = 0.15
_ALIKE = 0.15  # two ranges of a few hundred draws each differ by less than this share
_UNIFORM_KURTOSIS = (1.6, 2.0)  # it is 1.8. Two points have 1, a triangle 2.4 and a normal law 3
_UNIFORM_REACH = (1.6, 1.9)  # half of their range, in standard deviations. It is sqrt(3)
_UNIT_UNIFORM = "A uniform draw has mean 0 and variance 1 only from -sqrt(3) to sqrt(3)."

FirstSteps = list[FirstStepExpansion]  # at several test problems


def wrong_power(steps: FirstSteps) -> Finding | None:
    """The failure that names the term with the lowest wrong power, or None if there is none."""
    if not steps:
        return None
    return (
        not_shrinking(steps)
        or _mean_in_the_root_of_h(steps)
        or _noise_with(steps, lambda power: np.abs(power - 1 / 2) > SAME_POWER)
        or _drift_with(steps, power=3)
        or _drift_with(steps, power=4)
    )


def not_shrinking(steps: FirstSteps) -> Finding | None:
    """The failure that names a move which stays as h goes to 0, or None if there is none."""
    if not steps:
        return None
    return _drift_without_h(steps) or _noise_with(steps, lambda power: power < SAME_POWER)


def cause_of(refusal: Misbehaviour, steps: FirstSteps) -> Finding:
    """The failure behind a refusal, if that is steps which do not shrink with h and so blow up.

    If the steps do shrink, the refusal is raised again.
    """
    failure = not_shrinking(steps)
    if failure is None:
        raise refusal
    return failure


def uniform_draws(steps: FirstSteps, part: slice) -> str | None:
    """Advice on a wrong variance, if these coordinates' draws are uniform on one wrong interval."""
    samples = [step.draws(part) for step in steps]
    if not (samples and _are_uniform(samples)):
        return None
    # The range of n uniform draws is on average (n - 1) / (n + 1) of their interval.
    edges = np.array([np.ptp(z) / 2 * (len(z) + 1) / (len(z) - 1) for z in samples])
    edge = edges.mean()
    changes_with_the_problem = np.ptp(edges) > _ALIKE * edge
    is_right = abs(edge / np.sqrt(3) - 1) < MATERIAL / 2
    if changes_with_the_problem or is_right:
        return None
    return (
        f"Its draws are uniform, not normal, and act as if they ran from -{edge:.2g} to "
        f"{edge:.2g}. {_UNIT_UNIFORM}"
    )


class Variable(NamedTuple):
    """A variable in which a fault shows, with a test problem and a coordinate that show it."""

    name: str
    number: int  # among the equation's variables
    part: slice  # its coordinates
    step: FirstStepExpansion
    coordinate: int

    @property
    def at(self) -> str:
        """The opening of a sentence on the example, as in "At k = 2, in x[3],"."""
        name = self.step.problem.stated.variables[self.coordinate]
        place = self.step.place(self.coordinate)
        return f"At {place}" if name == self.name else f"At {place}, in {name},"


def _variables(steps: FirstSteps, shows: Callable[[FirstStepExpansion], Any]) -> list[Variable]:
    """The variables that have a fault, which `shows` marks among the coordinates of a step.

    It must show at two problems, since a single one may lie on a guard.
    """
    stated = steps[0].problem.stated
    masks = [shows(step) for step in steps]
    names = stated.parsed.variables if stated.has_arrays else stated.variables
    size = len(stated.variables) // len(names)
    variables = []
    for k, name in enumerate(names):
        part = slice(k * size, (k + 1) * size)
        showing = [j for j, mask in enumerate(masks) if mask[part].any()]
        if len(showing) >= min(2, len(steps)):
            first = showing[0]
            coordinate = part.start + int(masks[first][part].argmax())
            variables.append(Variable(name, k, part, steps[first], coordinate))
    return variables


def _formula(steps: FirstSteps, variable: Variable, power: int) -> Any:
    """The `DriftPart` that equals the mean of a_power at every problem, or None."""
    from randem.simulators import drift_parts  # it needs SymPy, which is slow to import

    stated = steps[0].problem.stated
    if stated.parsed is None:
        return None
    known = [
        stated.evaluator.at(step.t0, step.problem.x0[None], step.problem.values) for step in steps
    ]
    means = np.array([step.terms[power].mean[variable.part] for step in steps])
    widths = np.array([step.terms[power].width[variable.part] for step in steps])
    return drift_parts.matching(stated, variable.number, known, means, widths)


def _misplaced_drift(steps: FirstSteps, variable: Variable, power: int) -> Finding:
    """The failure of a term of the drift that is multiplied by this power of sqrt(h)."""
    name = variable.name
    i = variable.coordinate
    value = f"{variable.step.terms[power].mean[i]:.3g}"
    formula = _formula(steps, variable, power)
    if power == 0:
        how = f"by {formula.text if formula else 'the same amount'} however small h is"
        advice = "That term lacks its factor h."
    else:
        size = terms.size(power)
        value += f" {size}"
        how = f"by {formula.factor} {size}" if formula else f"in proportion to {size}"
        advice = f"Multiply that term by h, and not by {size}."
    if formula and formula.variable != name:
        advice = (
            f"That is a term of the drift of {formula.variable}. "
            f"It belongs in the step of {formula.variable}, times h, and not in that of {name}."
        )
    return failed(
        f"The drift of {name} is wrong: a step moves {name} {how}.\n"
        f"{variable.at} that move is {value}, where the equation's whole drift gives "
        f"{variable.step.drift[i]:z.3g} h.",
        advice,
    )


def _drift_without_h(steps: FirstSteps) -> Finding | None:
    """The failure of a term of the drift that shows in a_0."""

    def is_no_noise(step: FirstStepExpansion) -> Any:
        """Whether a_0 has a mean and hardly scatters, unlike a noise that lacks its sqrt(h)."""
        term = step.terms[0]
        return term.has_a_mean & (np.abs(term.mean) > SURE * term.scatter)

    # A variable that is updated from the faulty one moves too, but by no term of the equation.
    moving = _variables(steps, lambda step: step.terms[0].has_a_mean)
    if lost := _lost_start(steps, moving):
        return lost
    faulty = [variable for variable in moving if _formula(steps, variable, 0)]
    faulty = faulty or _variables(steps, is_no_noise)
    return _misplaced_drift(steps, faulty[0], 0) if faulty else None


def _lost_start(steps: FirstSteps, moving: list[Variable]) -> Finding | None:
    """The failure of a variable that sets out from one value, whatever start it is given."""
    for variable in moving:
        i = variable.coordinate
        starts = np.array([step.problem.x0[i] for step in steps])
        moves = np.array([step.terms[0].mean[i] for step in steps])
        tolerance = MATERIAL * np.abs(starts).max()
        # The drift -x without its h also takes every start to 0.
        if np.abs(moves - [step.drift[i] for step in steps]).max() < tolerance:
            continue
        origins = starts + moves
        begins_at_0 = np.abs(origins).max() < tolerance
        if begins_at_0 or SURE * np.ptp(origins) < np.ptp(starts):
            return failed(
                f"The start of {variable.name} is lost: its steps set out from "
                f"{0 if begins_at_0 else origins.mean():.3g}, whatever start it is given.\n"
                f"{variable.at} a step moves it by {variable.step.terms[0].mean[i]:.3g}, however "
                "small h is.",
                "Begin the steps at the start. If it sums increments, add the start to each sum.",
            )
    return None


def _noise_with(steps: FirstSteps, is_wrong: Callable[[Array], Any]) -> Finding | None:
    """The failure of a noise that grows with a power of h for which `is_wrong` holds."""
    faulty = _variables(steps, lambda step: (step.noise > 0) & is_wrong(step.power_of_the_noise))
    if not faulty:
        return None
    variable = faulty[0]
    step = variable.step
    i = variable.coordinate
    power = float(step.power_of_the_noise[i])
    nearest_half = round(2 * power) / 2
    if abs(power - nearest_half) < SAME_POWER:
        power = nearest_half

    h = step.problem.time * step.nodes[-1] ** 2
    scatter = f"{step.moves[-1, :, i].std() / h**power:.2g}"
    advice = "Multiply a draw of variance 1 by sqrt(h)"
    if power:
        size = "h" if power == 1 else f"h^{power:.2g}"
        scatter += f" {size}"
        advice += f", and not by {size}."
    else:
        advice += ". If its size follows from a factor such as exp(-gamma h), look for the h there."
    return failed(
        f"The variance of {variable.name} is wrong: its noise {terms.growth(power)}.\n"
        f"{variable.at} a step has the standard deviation {scatter}, where the equation has "
        f"{step.noise[i]:.2g} sqrt(h).",
        advice,
    )


def _are_uniform(samples: list[Array]) -> bool:
    """Whether the draws are uniform, with a mean and a scale of their own in each sample."""
    if not all(len(z) and z.std() for z in samples):
        return False
    standard = np.concatenate([(z - z.mean()) / z.std() for z in samples])
    kurtosis = np.mean(standard**4)
    reach = np.mean([np.ptp(z) / 2 / z.std() for z in samples])
    is_flat = _UNIFORM_KURTOSIS[0] < kurtosis < _UNIFORM_KURTOSIS[1]
    return bool(is_flat and _UNIFORM_REACH[0] < reach < _UNIFORM_REACH[1])


def _common_mean(samples: list[Array]) -> str | None:
    """The mean of the draws in as few digits as fit, or None unless all samples share one."""
    if not all(len(z) for z in samples):
        return None
    means = np.array([z.mean() for z in samples])
    widths = np.array([STANDARD_ERRORS * z.std() / np.sqrt(len(z)) for z in samples])
    for digits in (1, 2, 3):
        mean = f"{means.mean():.{digits}g}"
        if (np.abs(means - float(mean)) <= widths + MATERIAL * np.abs(means)).all():
            return mean
    return None


def _mean_in_the_root_of_h(steps: FirstSteps) -> Finding | None:
    """The failure of draws whose mean is not 0, or else of a drift that is times sqrt(h)."""

    def draws_of(variable: Variable) -> list[Array]:
        return [step.draws(variable.part) for step in steps]

    faulty = _variables(steps, lambda step: step.terms[1].has_a_mean)
    if not faulty:
        return None
    # A variable that mixes several uniform draws no longer shows their shape.
    uniform = [variable for variable in faulty if _are_uniform(draws_of(variable))]
    variable = uniform[0] if uniform else faulty[0]
    mean = _common_mean(draws_of(variable))
    if not (uniform and mean) and _formula(steps, variable, 1):
        return _misplaced_drift(steps, variable, 1)

    wrong = f"The mean of a step of {variable.name} is not 0"
    advice = CENTRE_THE_DRAWS
    if mean or uniform:
        wrong += (
            f", since its draws have the mean {mean}" if mean else ", since its draws have a mean"
        )
        advice = "Draw standard normals, or from another law with mean 0 and variance 1."
    if uniform:
        wrong += ": they are uniform, not normal"
        advice = f"Draw standard normals, as randn() does and rand() does not. {_UNIT_UNIFORM}"
    step = variable.step
    i = variable.coordinate
    return failed(
        f"{wrong}.\n"
        f"{variable.at} it is {step.terms[1].mean[i]:.2g} sqrt(h), where the equation has "
        f"{step.drift[i]:z.3g} h.",
        advice,
    )


def _drift_with(steps: FirstSteps, power: int) -> Finding | None:
    """The failure of a drift whose missing part shows with this higher power of sqrt(h)."""

    def missing(step: FirstStepExpansion) -> Array:
        return step.drift - step.terms[2].mean

    def tolerance(step: FirstStepExpansion) -> Array:
        """How far the missing part may be from the mean of a_power, if the two are one term."""
        return step.terms[2].width + step.terms[power].width + MATERIAL * np.abs(missing(step))

    def lacks_a_part(step: FirstStepExpansion) -> Any:
        return np.abs(missing(step)) > step.terms[2].least + SURE * tolerance(step)

    def has_it_higher(step: FirstStepExpansion) -> Any:
        return np.abs(step.terms[power].mean - missing(step)) <= tolerance(step)

    for variable in _variables(steps, lacks_a_part):
        if all(has_it_higher(step)[variable.part].all() for step in steps):
            return _misplaced_drift(steps, variable, power)
    return None
