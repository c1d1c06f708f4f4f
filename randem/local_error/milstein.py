"""`order.milstein`: a step that takes g', and has a term in dW^2, gives it Milstein's weight.

A wrong weight leaves weak order 1 and strong order 0.5, which is all that a function is held to if
nobody claims more. But whoever writes that term means Milstein's method. At the size h, the true
step has the terms

    L_j g_j (dW_j^2 - h) / 2    and    (L_i g_j + L_j g_i) dW_i dW_j / 2 for i < j,

with L_i = g_i . grad. The Lévy areas drop out, since the test equations' noise commutes. Each of
the two sums must be absent, as in Euler's method, or right. They are read off the local error by
least squares over the paths, so that what a taming adds at that size, such as dW |dW|, is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem, Series
from randem.local_error import estimates, naming, problems, rescaling, terms
from randem.local_error.conditions import PATHWISE, Condition
from randem.local_error.diagnosis import search_of
from randem.local_error.estimates import Estimate
from randem.local_error.examples import Example
from randem.local_error.search import Search
from randem.local_error.stepping import ORIGINAL, Rescaling
from randem.local_error.violations import Violation
from randem.options import ADDITIVE, ORDER
from randem.probing import Solver, probe
from randem.runner import Check, Finding, Session, Skipped, Verdict, failed, passed, require_noise

_OF_SIZE_H = Condition(PATHWISE, 2)
_SQUARES = "dW^2"
_PRODUCTS = "dW_i dW_j for i != j"
_LARGEST_DRAW = 2.5  # standard deviations. A path beyond it could decide a fit alone
# The fit drops singular values under this share of the largest. Where a solver draws
# dW = +-sqrt(h), the column of dW^2 - h is mere rounding.
_SINGULAR = 0.01
_SAME = 1e-3  # share by which a term may differ from a multiple of Milstein's, to be called that
_MULTIPLES = {2: "twice", 0.5: "half of", 0.25: "a quarter of"}
_PREMISES = ["interface.output", "order.strong", "order.weak"]  # the orders wait for the noise


class _QuadraticTerm(NamedTuple):
    """The terms in dW_j^2 - h, or those in dW_i dW_j, of one problem's steps, divided by h."""

    error: Estimate  # the solver's term less Milstein's
    true: Array  # Milstein's, (paths, 1, d), as `error.values` is
    blur: float  # the size of what is no polynomial in dW, and may leak into the fit

    @property
    def is_absent(self) -> bool:
        """Whether the solver's own term is zero, as far as it can be known."""
        own = self.true + self.error.values
        return rms(own) <= self.error.floor + abs(self.error.width) + self.blur

    @property
    def is_wrong(self) -> bool:
        """Whether the solver's own term is neither Milstein's nor zero."""
        return self.error.nonzero and self.error.least > self.blur and not self.is_absent

    @property
    def multiple(self) -> float | None:
        """The solver's term over Milstein's, if that is one number for all coordinates."""
        if rms(self.true) <= self.error.floor:
            return None
        error = self.error.values
        excess = float(np.vdot(error, self.true) / np.vdot(self.true, self.true))
        if rms(error - excess * self.true) <= _SAME * rms(error) + self.blur:
            return 1 + excess
        return None


def _quadratic_term(
    search: Search, monomials: str, problem: Problem, rescaled: Rescaling = ORIGINAL
) -> _QuadraticTerm | None:
    """The term in the _SQUARES or the _PRODUCTS of a step on this problem.

    None if the noise has no such monomials, or there are too few paths or nodes for a fit.
    """
    expansion = search.expansion(problem, rescaled)
    if expansion is None:
        return None
    c_2 = estimates.of_one_step(expansion, _OF_SIZE_H, level=0)
    all_draws = expansion.unit_noise.dW[:, 0]
    is_kept = np.abs(all_draws).max(axis=1) < _LARGEST_DRAW
    W = all_draws[is_kept]
    i, j = np.triu_indices(W.shape[1])
    is_in_term = (i == j) if monomials == _SQUARES else (i != j)
    if c_2 is None or not is_in_term.any() or len(W) < estimates.FEWEST_SAMPLES:
        return None

    # Fit all polynomials of degree 2 in W, and keep the part that lies in these monomials.
    quadratic = W[:, i] * W[:, j] - np.eye(W.shape[1])[i, j]
    design = np.column_stack([quadratic, W, np.ones(len(W))])
    inverse = np.linalg.pinv(design, _SINGULAR)
    projection = quadratic[:, is_in_term] @ inverse[: len(i)][is_in_term]

    L_g = np.array(Series(expansion.sde, problem.start, problem.centre).L_g)  # (i, d, j)
    milsteins = np.einsum("idj,pi,pj->pd", L_g, W, W) / 2
    errors = projection @ expansion.errors[:, is_kept, 0]
    values = c_2.values[is_kept, 0]
    return _QuadraticTerm(
        error=estimates.pathwise(expansion, errors[:, :, None], _OF_SIZE_H.power),
        true=(projection @ milsteins)[:, None],
        blur=rms(values - design @ (inverse @ values)),
    )


def _error_in_term(
    search: Search, monomials: str, problem: Problem, rescaled: Rescaling
) -> Estimate | None:
    term = _quadratic_term(search, monomials, problem, rescaled)
    return term.error if term else None


@dataclass(frozen=True)
class MilsteinWeight:
    """The weight of Milstein's term in a solver's step. Only a wrong one has details."""

    has_the_term: bool
    monomials: str | None = None  # _SQUARES or _PRODUCTS
    multiple: float | None = None  # of Milstein's weight
    problem: Problem | None = None
    example: Example | None = None


def measure_weight(session: Session, solver: Solver) -> MilsteinWeight:
    """Looks for a wrong weight that persists as h -> 0, on the ordinary test problems."""
    if solver.kind in ADDITIVE:
        raise Skipped("Its noise is additive, so Milstein's term vanishes.")
    require_noise(solver)
    commuting = replace(solver, kind="commutative") if solver.kind == "general" else solver
    search = replace(search_of(session, solver), solver=commuting, stored=None, brief=True)

    has_the_term = False
    for monomials in (_SQUARES, _PRODUCTS):
        estimator = partial(_error_in_term, search, monomials)
        for problem in search.problems:
            term = _quadratic_term(search, monomials, problem)
            if term is None or term.is_absent:
                continue
            has_the_term = True
            if not term.is_wrong:
                continue
            if rescaling.persists(estimator, problem, term.error, can_stretch=solver.any_step):
                example = None
                if not session.options.brief:
                    violation = Violation(_OF_SIZE_H, problem, term.error.least)
                    example = naming.simplest(search, violation, pathwise=True)
                return MilsteinWeight(has_the_term, monomials, term.multiple, problem, example)
    return MilsteinWeight(has_the_term)


def measure_weight_beside_an_equation(session: Session, solver: Solver) -> MilsteinWeight:
    """`measure_weight` for a check under `--equation`.

    The weight is still read off the test equations, so the solver must take those too.
    """
    read = solver.traits.read
    assert read and read.widest
    try:
        ways = probe.on_general_equations(
            session.candidate, read.widest, session.stated.calculus, (), session.options.seed
        )
        same_way = next(way for way in ways if way.given_dW == solver.given_dW)
        return measure_weight(session, same_way)
    except Misbehaviour:
        raise Skipped("It takes no other equation than yours.") from None


def _check(
    measure: Callable[[Session, Solver], MilsteinWeight], stands_in: str | None = None
) -> Check:
    return Check(
        "order.milstein",
        [ORDER],
        measure,
        _PREMISES,
        when=lambda options: options.milstein,
        stands_in=stands_in,
    )


@_check(measure_weight_beside_an_equation, stands_in="equation")
@_check(measure_weight)
def has_milsteins_weight(weight: MilsteinWeight, level: float) -> Finding:
    """Any term in dW^2 that the step has is Milstein's."""
    if not weight.has_the_term:
        return Finding(Verdict.SKIPPED, "Its step has no term in dW^2.")
    if weight.problem is None:
        return passed("Its term g'g dW^2 has Milstein's weight.")
    if weight.example and terms.errs_in_second_degree(weight.example):
        case = terms.in_words(weight.example, _OF_SIZE_H.power, later=False)
    else:
        case = f"Seen with {problems.described(weight.problem)}."
    return failed(
        f"It takes g', but {_how_wrong(weight)}. That leaves strong order 0.5, as Euler's is.\n"
        f"{case}",
        "Milstein's term is g'g (dW^2 - h)/2, or g'g dW^2/2 in Stratonovich's calculus, with g and "
        "g' at the same state. If another method is meant, claim its order: --strong-order 0.5.",
    )


def _how_wrong(weight: MilsteinWeight) -> str:
    if weight.multiple is None:
        return f"its term in {weight.monomials} is not Milstein's, nor a multiple of it"
    where = f", in {_PRODUCTS}" if weight.monomials == _PRODUCTS else ""
    if abs(weight.multiple + 1) < _SAME:
        return f"the term g'g has the wrong sign{where}"
    multiple = f"{weight.multiple:.6g} times"
    for value, words in _MULTIPLES.items():
        if abs(weight.multiple - value) < _SAME:
            multiple = words
    return f"the term g'g has {multiple} Milstein's weight{where}"
