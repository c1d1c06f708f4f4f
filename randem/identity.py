"""`randem identify`: the calculus and the orders of a solver that claims nothing.

For each kind of noise, the usual checks are run from the highest order down, until a claim passes.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from randem import progress, variants
from randem.calling.misbehaviour import Misbehaviour
from randem.options import ADDITIVE, CALCULI, ITO, NOISES, SCOPE, Assumed
from randem.runner import Finding, Target, Verdict
from randem.runner.run import Run

# Two further answers for a solver's calculus, beside Itô's and Stratonovich's.
EITHER = "either"  # it takes only additive noise, for which the two agree
NEITHER = "neither"  # it converges in none
_ORDERS_TRIED = {"strong": (1.5, 1, 0.5), "weak": (2, 1.5, 1, 0.5)}

Claim = dict[str, object]  # the options of `randem.check` that state it


class _NoiseRefused(Exception):
    """The solver gives no answer on a kind of noise."""


class Orders(NamedTuple):
    """A solver's strong and weak order, or 0 where it has none.

    No more is tried than strong order 1.5 and weak order 2, so those mean that much or more.
    """

    strong: float
    weak: float


_NO_ORDERS = Orders(0, 0)


@dataclass(frozen=True)
class Identity:
    """All that a solver was found to meet."""

    candidate: Target
    calculus: str
    orders: dict[str, Orders | None]  # by kind of noise; None where it is refused
    notes: tuple[str, ...] = ()
    takes_diffusion: bool = True
    assumed: Assumed = ()
    # Its identity under further assumptions, for the kinds of noise on which they raise an order.
    assuming: "Identity | None" = None
    verdict: Verdict = Verdict.PASS  # `identify` only describes, so no identity is a failure

    @property
    def strongest(self) -> Claim:
        """Its highest claim, for the widest noise that has it."""
        taken = [noise for noise, orders in self.orders.items() if orders]
        if not taken:
            return {}
        best = max(taken, key=lambda noise: (self.orders[noise], NOISES.index(noise)))
        return self._claim(best)

    @property
    def wider(self) -> list[Claim]:
        """Its claims for wider kinds of noise, which a check of the strongest never tries."""
        if not self.strongest:
            return []
        claims = [claim for claim in map(self._claim, NOISES) if claim]
        widest_by_orders = {}
        for claim in claims[claims.index(self.strongest) + 1 :]:
            widest_by_orders[claim.get("strong_order"), claim.get("weak_order")] = claim
        return list(widest_by_orders.values())

    def _claim(self, noise: str) -> Claim:
        """The highest orders that can be claimed for this noise. Empty if there are none."""
        strong, weak = self.orders.get(noise) or _NO_ORDERS
        claim: Claim = {}
        for name, order in (("strong_order", strong), ("weak_order", weak)):
            claimable = [value for value in SCOPE[name] if value <= order]
            if claimable:
                claim[name] = claimable[-1]
        if not claim:
            return claim
        if self.takes_diffusion:
            claim["noise"] = noise
        if self.calculus in CALCULI:
            claim["calculus"] = self.calculus
        if self.assumed:
            claim["assume"] = list(self.assumed)
        return claim


def _highest_strong_order(noise: str) -> float:
    """The highest strong order to try for this kind of noise.

    Order 1.5 for general noise needs triple integrals, which no solver is given.
    """
    return 1 if noise == "general" else 1.5


def _is_of_the_draws(finding: Finding) -> bool:
    """Whether a finding is on the solver's own draws, and so stands against lower orders too."""
    return finding.id in ("noise.scale", "noise.law") or "independent" in finding.id


@dataclass
class ClaimSurvey:
    """Tries claims on one solver, and keeps what it has found in case it is interrupted."""

    run: Run  # of the claim `order`, with few equations
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set
    settled: dict[str, Orders | None] = field(default_factory=dict)  # by kind of noise

    def identity(self, noises: Sequence[str], result_type: type[Identity]) -> Identity:
        """The solver's calculus, and its orders for each of these kinds of noise."""
        traits = self.run.session.candidate.traits
        calculi_by_noise = self._calculi_by_noise(noises)
        votes = {
            calculus: sum(calculus in calculi for calculi in calculi_by_noise.values())
            for calculus in CALCULI
        }
        declared = traits.calculus or ITO
        calculus = max(CALCULI, key=lambda name: (votes[name], name == declared))

        for noise in progress.through("part 2 of 3, the orders:", calculi_by_noise):
            try:
                strong = self.order("strong", noise, calculus)
                weak = self.order("weak", noise, calculus)
                self.settled[noise] = Orders(strong, weak)
            except _NoiseRefused as refusal:
                self._note_refusal(noise, refusal)

        orders = dict.fromkeys(noises) | self.settled
        if not votes[calculus]:
            taken = {noise for noise in orders if orders[noise]}
            calculus = EITHER if taken and taken <= set(ADDITIVE) else NEITHER
        return result_type(
            self.run.target,
            calculus,
            orders,
            notes=tuple(self.notes),
            takes_diffusion="diffusion" in traits.takes,
            assumed=self.run.session.options.assume or (),
        )

    def with_assumptions(self, identity: Identity) -> Identity:
        """The identity with `assuming` filled in, if further assumptions raise any order."""
        needed: dict[str, Assumed] = {}
        noises = self._possible(list(identity.orders))
        for noise in progress.through("part 3 of 3, assumptions:", noises):
            raises_an_order = partial(self._raises_an_order, identity, noise)
            assumptions = variants.open_assumptions(self.run, noise)
            if assumptions and raises_an_order(assumptions):
                needed[noise] = variants.needed_assumptions(assumptions, raises_an_order)
        helped = [noise for noise in needed if needed[noise]]
        if not helped:
            return identity
        all_needed = tuple(name for assumptions in needed.values() for name in assumptions)
        narrow = self._assuming(all_needed).identity(helped, Identity)
        higher = {
            noise: orders
            for noise, orders in narrow.orders.items()
            if orders and orders > (identity.orders[noise] or _NO_ORDERS)
        }
        if not higher:
            return replace(identity, assuming=None)
        return replace(identity, assuming=replace(narrow, orders=dict(higher)))

    def order(self, sense: str, noise: str, calculus: str, known: float = 0) -> float:
        """The solver's highest "strong" or "weak" order. It is known to have the order `known`."""
        for order in _ORDERS_TRIED[sense]:
            if order <= known:
                break
            if sense == "strong" and order > _highest_strong_order(noise):
                continue
            obstacle = self._obstacle(sense, order, noise, calculus)
            if obstacle is None:
                return order
            # An order condition that fails needs no note: that is how an order is found.
            if obstacle.verdict == Verdict.INCONCLUSIVE or obstacle.id != f"order.{sense}":
                cause = obstacle.message.splitlines()[0]
                self.notes[f"{noise} noise, {sense} order {order:g}, {obstacle.id}: {cause}"] = None
            if _is_of_the_draws(obstacle):
                break
        return known

    def _obstacle(
        self, sense: str, order: float, noise: str, calculus: str, conditions_only: bool = False
    ) -> Finding | None:
        """The finding that stands against this "strong" or "weak" order, if any.

        The order conditions go first, being cheapest. With `conditions_only`, nothing follows them.
        """
        run = variants.rerun(self.run, noise=noise, calculus=calculus, **{f"{sense}_order": order})
        try:
            run.session.probed()
        except Misbehaviour as trouble:
            raise _NoiseRefused(f"The solver {trouble}") from None
        self.notes |= dict.fromkeys(run.session.notes)

        sees_later_steps = run.session.options.later
        left_out = ["order.simulated", "interface.clock", "order.milstein"]
        if not sees_later_steps:
            left_out.append("order.resolution")
        others = [] if conditions_only else [id for id in run.ids if id not in left_out]
        obstacle = variants.first_obstacle(run, [f"order.{sense}"], others)

        # Simulation adds nothing where every step is like the first, which order.restart shows.
        may_simulate = sees_later_steps and not conditions_only and obstacle is None
        if may_simulate and run.finding("order.restart").verdict != Verdict.PASS:
            obstacle = variants.first_obstacle(run, ["order.simulated"])
        if obstacle and run.broken_by:
            raise _NoiseRefused(obstacle.message)
        return obstacle

    def _calculi_by_noise(self, noises: Sequence[str]) -> dict[str, list[str]]:
        """For each noise that the solver takes, the calculi in which it converges at all.

        Additive noise cannot tell them apart, and gets an empty list.
        """
        calculi_by_noise = {}
        for noise in progress.through("part 1 of 3, the calculus:", self._possible(noises)):
            tried = () if noise in ADDITIVE else CALCULI
            try:
                calculi_by_noise[noise] = [
                    calculus
                    for calculus in tried
                    if not self._obstacle("weak", 0.5, noise, calculus, conditions_only=True)
                ]
            except _NoiseRefused as refusal:
                self._note_refusal(noise, refusal)
        return calculi_by_noise

    def _assuming(self, assumptions: Assumed, later: bool = True) -> "ClaimSurvey":
        assume = variants.with_further(self.run, assumptions)
        return ClaimSurvey(variants.rerun(self.run, assume=assume, later=later))

    def _raises_an_order(self, identity: Identity, noise: str, assumptions: Assumed) -> bool:
        """Whether, with these assumptions, the first step meets a higher order's conditions."""
        strong, weak = identity.orders[noise] or _NO_ORDERS
        next_orders = {}
        if strong < _highest_strong_order(noise):
            next_orders["strong"] = strong + 0.5
        if weak < 2:
            next_orders["weak"] = int(weak) + 1
        calculi = [identity.calculus] if identity.calculus in CALCULI else CALCULI
        with suppress(_NoiseRefused):
            for sense, order in next_orders.items():
                for calculus in calculi:
                    survey = self._assuming(assumptions, later=False)
                    if not survey._obstacle(sense, order, noise, calculus, conditions_only=True):
                        return True
        return False

    def _possible(self, noises: Sequence[str]) -> Sequence[str]:
        """Those of these kinds of noise that the solver's signature and shapes admit."""
        traits = self.run.session.candidate.traits
        widest = traits.read.widest if traits.read else "general"
        if not widest or "diffusion" not in traits.takes:
            widest = "constant"
        return [noise for noise in noises if NOISES.index(noise) <= NOISES.index(widest)]

    def _note_refusal(self, noise: str, refusal: _NoiseRefused) -> None:
        self.settled[noise] = None
        self.notes[f"{noise} noise: {str(refusal).splitlines()[0]}"] = None


def orders_of(run: Run) -> Identity:
    """The orders that a solver which has passed could claim, for its own noise and calculus."""
    options = run.session.options
    calculus = run.session.solvers[0].calculus
    noise = options.noise or "constant"
    unclaimed = variants.rerun(
        run, strong_order=None, weak_order=None, brief=True, later=False, profile="quick"
    )
    survey = ClaimSurvey(unclaimed)
    strong = survey.order("strong", noise, calculus, known=options.strong_order or 0)
    weak = survey.order("weak", noise, calculus, known=options.weak_order or 0)
    return Identity(
        run.target,
        options.calculus or EITHER,
        {noise: Orders(strong, weak)},
        takes_diffusion=bool(options.noise),
        assumed=options.assume or (),
    )
