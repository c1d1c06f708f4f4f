"""Advice to add to a run's first failure: the claims that the solver would pass instead.

A solver that fails for general noise may be right for additive noise, or in the other calculus, or
where f does not depend on t. Each such claim is tried briefly, and offered with its options.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from randem import variants
from randem.arrays import rms
from randem.brownian import stream
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.local_error import terms
from randem.options import (
    ADDITIVE,
    AUTONOMOUS,
    CALCULI,
    CALCULUS_NAMES,
    DIAGONAL,
    ITO,
    ORDER,
    POSITIVE,
    RATE,
    SCOPE,
    SQUARE,
    Assumed,
)
from randem.probing import PATHS, Solver
from randem.runner import Finding
from randem.runner.run import Run

# The checks of single steps and of a smooth drift, which soonest reject a claim that is too wide.
_DECISIVE = (
    "step.replay",
    "tau.law",
    "order.strong",
    "order.weak",
    "order.milstein",
    "order.smooth",
)
# The checks that fail if the noise of a step does not grow as sqrt(h).
_SHOW_THE_SIZE_OF_NOISE = ("noise.scale", "noise.moments", "order.strong", "order.weak")
_SMALL_STEP = 2.0**-16  # the leading power of h then outweighs the next by 256
# A measured power of h this near to 1/2 counts as 1/2. That is several standard errors, even where
# the runs at the two steps have different draws.
_SAME_POWER = 0.2
# The special cases of each kind of noise, widest first.
_NARROWER = {
    "general": ("commutative", "diagonal", "scalar", "additive", "constant"),
    "commutative": ("diagonal", "scalar", "additive", "constant"),
    "diagonal": ("additive", "constant"),
    "scalar": ("additive", "constant"),
    "additive": ("constant",),
}
_ASSUMPTIONS_IN_WORDS = {
    AUTONOMOUS: "f and g do not depend on t",
    SQUARE: "m = d",
    DIAGONAL: "g is a diagonal matrix",
    POSITIVE: "g is positive",
}
# What a solver that needs the assumption may be doing.
_HABITS = {
    AUTONOMOUS: "ignores t",
    SQUARE: "takes d for the number of noises",
    DIAGONAL: "reads only the diagonal of g",
    POSITIVE: "uses |g| or g^2",
}


def advised(run: Run, failure: Finding) -> Finding:
    """The failure, with a further line for each other claim that the solver meets."""
    options = run.session.options
    lines: list[str] = []
    may_be_too_wide = failure.id in _DECISIVE and failure.id != "tau.law"
    if run.broken_by or may_be_too_wide:
        lines += _NarrowerClaims(run, failure.id).offers()
    if failure.id in _SHOW_THE_SIZE_OF_NOISE and not run.broken_by:
        growth = _growth_of_the_noise(run.session.solvers[0])
        if growth and failure.id == "noise.moments":  # that is its cause, and not the law drawn
            observation = failure.message.splitlines()[0]
            return replace(failure, message="\n".join([*growth, observation]))
        lines += growth
    if not (options.claimed or options.read or run.broken_by):
        lines.append(_instead_of_the_default(run, failure.id))
    return replace(failure, message="\n".join([failure.message, *lines]))


def _sizes_of_the_noise(solver: Solver) -> list[float]:
    """How far the solver moves without a drift, at a small step and at four times that step."""
    equation = solver.equation(3, 2, stream(0, "growth"))
    if not solver.traits.any_interval:
        return []
    noise_alone = replace(equation, drift=0 * equation.drift)
    n = 2 if solver.ends_only else 1  # a loop that is one step short would seem to add no noise
    sizes = []
    for h in (_SMALL_STEP, 4 * _SMALL_STEP):
        with suppress(Misbehaviour):
            inputs = solver.pose(Problem(noise_alone, PATHS, n, length=n * h))
            sizes.append(rms(solver.states(inputs)[:, -1] - inputs.x0))
    return sizes


def _growth_of_the_noise(solver: Solver) -> list[str]:
    """Lines that say how the noise of a step grows with h, or none if it grows as sqrt(h)."""
    sizes = _sizes_of_the_noise(solver)
    if sizes and max(sizes) == 0:
        return ["It adds no noise: without a drift, its states stay where they are."]
    is_measured = len(sizes) == 2 and min(sizes) > 0
    if not is_measured:
        return []
    power = np.log2(sizes[1] / sizes[0]) / 2  # a size of h^power grows by 4^power
    if abs(power - 1 / 2) < _SAME_POWER:
        return []
    lines = [f"The noise of a step {terms.growth(power)}: draw sqrt(h) times a standard normal."]
    # An argument may have been taken for increments when it holds normals, or the reverse.
    if power < 1 / 2:
        role, other_role, content = "normals", "dW", "Brownian increments"
    else:
        role, other_role, content = "dW", "normals", "standard normal draws"
    read = solver.traits.read
    if read and (name := read.names.get(role)):
        lines.append(f"If {name} is meant to hold {content}, pass --bind {name}={other_role}.")
    return lines


def _first_step_passes(
    run: Run,
    checks: Sequence[str],
    assumptions: Assumed = (),
    on_all_equations: bool = False,
    **changes: Any,
) -> bool:
    """Whether the solver's first step passes these checks, with further assumptions and options.

    By default only a few test equations are tried.
    """
    variant = variants.rerun(
        run,
        brief=not on_all_equations,
        later=False,
        profile="quick",
        assume=variants.with_further(run, assumptions),
        **changes,
    )
    ids = [id for id in checks if id in variant.ids]
    return variants.first_obstacle(variant, ids) is None


@dataclass(frozen=True)
class _NarrowerClaims:
    """The search for claims under which the check `failed` would pass."""

    run: Run
    failed: str

    def offers(self) -> Iterator[str]:
        """A line for each claim that is found.

        The other calculus is tried first. Then each kind of noise is, from the claimed one to the
        narrowest, with all open assumptions. Those that prove needless are dropped again.
        """
        if calculus := self._other_calculus():
            yield (
                f"{self._what_it_has} for the {CALCULUS_NAMES[calculus]} equation. "
                f"If that is meant, pass --calculus {calculus}."
            )
            return
        own_noise = self.run.session.noise
        may_assume = not self._is_of_milsteins_weight
        for noise in (own_noise, *self._narrower_noises()):
            assumptions = variants.open_assumptions(self.run, noise) if may_assume else ()
            if noise == own_noise and not assumptions:
                continue
            if not self._passes(assumptions, noise=noise):
                continue
            passes = partial(self._passes, noise=noise)
            assumptions = variants.needed_assumptions(assumptions, passes)
            if noise == own_noise and not assumptions:
                return  # few equations do not show this failure, so they say nothing of others
            if self._is_confirmed(assumptions, noise=noise):
                yield self._offer(None if noise == own_noise else noise, assumptions)
                if not assumptions:
                    return
                may_assume = False  # one offer with assumptions is enough

    @property
    def _is_of_milsteins_weight(self) -> bool:
        """Whether the failure is a wrong weight of Milstein's term in dW^2.

        The solver's orders then hold. So no other calculus is meant, and a narrower claim need
        only be tried on that one check.
        """
        return self.failed == "order.milstein"

    @property
    def _has_general_equations(self) -> bool:
        session = self.run.session
        return "diffusion" in session.candidate.traits.takes and session.options.claim != RATE

    def _passes(self, assumptions: Assumed = (), **changes: Any) -> bool:
        checks = [self.failed] if self._is_of_milsteins_weight else _DECISIVE
        return _first_step_passes(self.run, checks, assumptions, **changes)

    def _is_confirmed(self, assumptions: Assumed = (), **changes: Any) -> bool:
        """Whether a claim that passed on a few equations also passes on all of them."""
        is_traced = any(solver.traced for solver in self.run.session.solvers)
        if is_traced or self._is_of_milsteins_weight:  # JAX would compile anew for each shape
            return True
        return self._passes(assumptions, on_all_equations=True, **changes)

    def _other_calculus(self) -> str | None:
        """The calculus that was not claimed, if the solver passes in it."""
        session = self.run.session
        if not self._has_general_equations or session.options.claim != ORDER:
            return None
        if session.noise in ADDITIVE or self.run.broken_by or self._is_of_milsteins_weight:
            return None
        (other,) = set(CALCULI) - {session.solvers[0].calculus}
        if self._passes(calculus=other) and self._is_confirmed(calculus=other):
            return other
        return None

    def _narrower_noises(self) -> Sequence[str]:
        if not self._has_general_equations:
            return ()
        noises = _NARROWER.get(self.run.session.noise, ())
        if self._is_of_milsteins_weight:  # nobody writes that term for noise on which it vanishes
            return [noise for noise in noises if noise not in ADDITIVE]
        return noises

    @property
    def _what_it_has(self) -> str:
        """The opening words of an offer."""
        options = self.run.session.options
        if self.failed == "order.strong" and options.strong_order:
            return f"Its step has strong order {options.strong_order:g}"
        if self.failed == "order.weak" and options.weak_order:
            return f"Its step has weak order {options.weak_order:g}"
        return "It is right"

    def _offer(self, noise: str | None, assumptions: Assumed) -> str:
        sentence = self._what_it_has
        flags = []
        if noise:
            sentence += f" for {noise} noise"
            flags.append(f"--noise {noise}")
        if assumptions:
            conditions = " and ".join(_ASSUMPTIONS_IN_WORDS[name] for name in assumptions)
            habits = " and ".join(_HABITS[name] for name in assumptions)
            sentence += f" where {conditions}, as when a solver {habits}"
            flags += [f"--assume {name}" for name in assumptions]
        return f"{sentence}. If that is all that it is for, pass {' '.join(flags)}."


def _highest_strong_order(run: Run) -> float | None:
    """The highest strong order that the solver's first step has, on a few equations."""
    calculus = run.session.options.calculus or run.session.candidate.traits.calculus or ITO
    highest = None
    for order in SCOPE["strong_order"]:
        if not _first_step_passes(
            run, _DECISIVE, claim=ORDER, strong_order=order, calculus=calculus
        ):
            break
        highest = order
    return highest


def _instead_of_the_default(run: Run, failed: str) -> str:
    """A line for a user who named no claim, and may not have meant the paper's scheme."""
    line = "It was held to the default claim, the paper's randomised Euler scheme."
    order = _highest_strong_order(run) if failed == "step.replay" else None
    if order:
        line += f" Its step has strong order {order:g}:"
        line += f" to check that, pass --strong-order {order:g}."
    return f"{line} If it is another method, `randem identify` finds the claims that it meets."
