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
from randem.local_error import estimates, naming, rescaling, terms
from randem.local_error.conditions import PATHWISE, Condition
from randem.local_error.diagnosis import search_of
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Expansion, Rescaling
from randem.local_error.naming import Example
from randem.local_error.search import Search, Violation
from randem.options import ADDITIVE, ORDER, Options
from randem.probing import Solver, probe
from randem.runner import Check, Finding, Session, Skipped, Verdict, failed, passed, require_noise

_OF_SIZE_H = Condition(PATHWISE, 2)
_SQUARES, _PRODUCTS = "dW^2", "dW_i dW_j for i != j"
_LARGEST_DRAW = 2.5  # standard deviations. A path beyond it could decide a fit alone
_SINGULAR = 0.01  # of the largest singular value: for dW = +-sqrt(h), dW^2 - h is mere rounding
_SAME = 1e-3  # share by which a term may differ from a multiple of Milstein's, to be called that
_MULTIPLES = {2: "twice", 0.5: "half of", 0.25: "a quarter of"}
_PREMISES = ["interface.output", "order.strong", "order.weak"]  # the orders wait for the noise


class _QuadraticTerm(NamedTuple):
    """The squares or the products in the steps of one problem, in units of h."""

    error: Estimate
    true: Array  # (paths, 1, d), as `error.values` is
    blur: float  # the size of what is no polynomial in dW, and may leak into the fit

    @property
    def is_absent(self) -> bool:
        width = abs(self.error.bounds.upper - self.error.least)
        return rms(self.true + self.error.values) <= self.error.floor + width + self.blur

    @property
    def is_wrong(self) -> bool:
        return self.error.nonzero and self.error.least > self.blur and not self.is_absent

    @property
    def multiple(self) -> float | None:
        """The step's term over Milstein's, if that is one number for all coordinates."""
        error, true = self.error.values, self.true
        if rms(true) <= self.error.floor:
            return None
        excess = float(np.vdot(error, true) / np.vdot(true, true))
        return 1 + excess if rms(error - excess * true) <= _SAME * rms(error) + self.blur else None


def _term(expansion: Expansion, monomials: str) -> _QuadraticTerm | None:
    """None if the noise has no such monomials, or there are too few step sizes to extrapolate."""
    whole = estimates.of_one_step(expansion, _OF_SIZE_H, level=0)
    kept = np.abs(expansion.unit.dW[:, 0]).max(axis=1) < _LARGEST_DRAW
    W = expansion.unit.dW[kept, 0]
    i, j = np.triu_indices(W.shape[1])
    wanted = (i == j) if monomials == _SQUARES else (i != j)
    if whole is None or not wanted.any() or len(W) < estimates.FEWEST_SAMPLES:
        return None
    quadratic = W[:, i] * W[:, j] - (i == j)
    design = np.column_stack([quadratic, W, np.ones(len(W))])
    inverse = np.linalg.pinv(design, _SINGULAR)
    projection = quadratic[:, wanted] @ inverse[: len(i)][wanted]

    problem = expansion.problem
    L_g = np.array(Series(expansion.sde, problem.start, problem.centre).L_g)  # (i, d, j)
    milsteins = np.einsum("idj,pi,pj->pd", L_g, W, W) / 2
    errors = projection @ expansion.errors[:, kept, 0]
    values = whole.values[kept, 0]
    return _QuadraticTerm(
        estimates.pathwise(expansion, errors[:, :, None], _OF_SIZE_H.power),
        (projection @ milsteins)[:, None],
        rms(values - design @ (inverse @ values)),
    )


@dataclass(frozen=True)
class Weight:
    """Of Milstein's term in a solver's step."""

    has_the_term: bool
    wrong: str | None = None  # the monomials whose weight is
    multiple: float | None = None
    problem: Problem | None = None
    example: Example | None = None


def _error(search: Search, monomials: str, problem: Problem, scale: Rescaling) -> Estimate | None:
    expansion = search.expansion(problem, scale)
    term = expansion and _term(expansion, monomials)
    return term.error if term else None


def weight(session: Session, solver: Solver) -> Weight:
    if solver.kind in ADDITIVE:
        raise Skipped("Its noise is additive, so Milstein's term vanishes.")
    require_noise(solver)
    commuting = replace(solver, kind="commutative") if solver.kind == "general" else solver
    search = replace(search_of(session, solver), solver=commuting, stored=None, brief=True)
    has_the_term = False
    for monomials in (_SQUARES, _PRODUCTS):
        for problem in search.problems:
            expansion = search.expansion(problem)
            if not (term := expansion and _term(expansion, monomials)):
                continue
            has_the_term |= not term.is_absent
            again = partial(_error, search, monomials)
            if term.is_wrong and rescaling.persists(again, problem, term.error, solver.any_step):
                violation = Violation(_OF_SIZE_H, problem, term.error.least)
                example = (
                    None if session.options.brief else naming.simplest(search, violation, True)
                )
                return Weight(True, monomials, term.multiple, problem, example)
    return Weight(has_the_term)


def _how_wrong(seen: Weight) -> str:
    if seen.multiple is None:
        return f"its term in {seen.wrong} is not Milstein's, nor a multiple of it"
    where = f", in {_PRODUCTS}" if seen.wrong == _PRODUCTS else ""
    if abs(seen.multiple + 1) < _SAME:
        return f"the term g'g has the wrong sign{where}"
    named = (word for value, word in _MULTIPLES.items() if abs(seen.multiple - value) < _SAME)
    return f"the term g'g has {next(named, f'{seen.multiple:.6g} times')} Milstein's weight{where}"


def weight_beside_an_equation(session: Session, solver: Solver) -> Weight:
    """Under `--equation` too it is read off the test equations, as the solver takes f and g."""
    read, options = solver.traits.read, session.options
    assert read and read.widest
    try:
        ways = probe.on_general_equations(
            session.candidate, read.widest, session.stated.calculus, (), options.seed
        )
        return weight(session, next(way for way in ways if way.given_dW == solver.given_dW))
    except Misbehaviour:
        raise Skipped("It takes no other equation than yours.") from None


def _check(measure: Callable[[Session, Solver], Weight], stands_in: str | None = None) -> Check:
    def applies(options: Options) -> bool:
        return options.milstein

    return Check("order.milstein", [ORDER], measure, _PREMISES, applies, stands_in=stands_in)


@_check(weight_beside_an_equation, "equation")
@_check(weight)
def has_milsteins_weight(seen: Weight, level: float) -> Finding:
    if not seen.has_the_term:
        return Finding(Verdict.SKIPPED, "Its step has no term in dW^2.")
    if seen.problem is None:
        return passed("Its term g'g dW^2 has Milstein's weight.")
    lines = [f"It takes g', but {_how_wrong(seen)}. That leaves strong order 0.5, as Euler's is."]
    if seen.example and terms.errs_in_second_degree(seen.example):
        lines.append(terms.in_words(seen.example, _OF_SIZE_H.power, later=False))
    else:
        lines.append(f"Seen with {seen.problem.described(f'from t={seen.problem.start:g}')}.")
    return failed(
        "\n".join(lines),
        "Milstein's term is g'g (dW^2 - h)/2, or g'g dW^2/2 in Stratonovich's calculus, with g and "
        "g' at the same state. If another method is meant, claim its order: --strong-order 0.5.",
    )
