"""What a solver that claims nothing could claim: the checks, tried from the highest order down."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from randem import advice, progress
from randem.calling.misbehaviour import Misbehaviour
from randem.options import ADDITIVE, CALCULI, ITO, NOISES, SCOPE, Assumed, in_order
from randem.runner import Finding, Target, Verdict
from randem.runner.run import Run

EITHER, NEITHER = "either", "neither"
_TRIED = {"strong": (1.5, 1, 0.5), "weak": (2, 1.5, 1, 0.5)}


class _Refused(Exception):
    """The solver gives no answer on a kind of noise."""


class Orders(NamedTuple):
    """1.5 for `strong`, or 2 for `weak`, means that much or more."""

    strong: float
    weak: float


@dataclass(frozen=True)
class Identity:
    candidate: Target
    calculus: str
    orders: dict[str, Orders | None]  # by kind of noise; None where it is refused
    notes: tuple[str, ...] = ()
    takes_diffusion: bool = True
    assumed: Assumed = ()
    assuming: "Identity | None" = None  # the kinds on which further assumptions raise an order
    verdict: Verdict = Verdict.PASS  # it reports, and does not judge

    @property
    def strongest(self) -> dict[str, object]:
        """The options of its highest claim, for the widest noise that has it."""
        kinds = [(found, NOISES.index(kind)) for kind, found in self.orders.items() if found]
        return self._claim(NOISES[max(kinds)[1]]) if kinds else {}

    @property
    def wider(self) -> list[dict[str, object]]:
        """Its claims for wider kinds of noise, which the strongest never tries."""
        held = [claim for kind in NOISES if (claim := self._claim(kind))]
        after = held[held.index(self.strongest) + 1 :] if self.strongest else []
        widest = {(claim.get("strong_order"), claim.get("weak_order")): claim for claim in after}
        return list(widest.values())

    def _claim(self, kind: str) -> dict[str, object]:
        strong, weak = self.orders.get(kind) or (0, 0)
        claim: dict[str, object] = {}
        for name, order in (("strong_order", strong), ("weak_order", weak)):
            if allowed := [value for value in SCOPE[name] if value <= order]:
                claim[name] = allowed[-1]
        if claim and self.takes_diffusion:
            claim["noise"] = kind
        if claim and self.calculus in CALCULI:
            claim["calculus"] = self.calculus
        if claim and self.assumed:
            claim["assume"] = list(self.assumed)
        return claim


@dataclass
class ClaimSurvey:
    run: Run  # of the claim `order`, with few equations
    notes: dict[str, None] = field(default_factory=dict)
    settled: dict[str, Orders | None] = field(default_factory=dict)  # the rows so far

    def _obstacle(
        self, sense: str, order: float, kind: str, calculus: str, whole: bool = True
    ) -> Finding | None:
        """The finding that stands against this claim. The cheapest checks go first."""
        run = advice.under(self.run, noise=kind, calculus=calculus, **{f"{sense}_order": order})
        try:
            run.session.probed()
        except Misbehaviour as trouble:
            raise _Refused(f"The solver {trouble}") from None
        self.notes |= dict.fromkeys(run.session.notes)
        left_out = ["order.simulated", "interface.clock", "order.milstein"]
        if not run.session.options.later:
            left_out.append("order.resolution")
        others = [id for id in run.ids if whole and id not in left_out]
        found = advice.obstacle(run, [f"order.{sense}"], others)
        # Simulation adds nothing where every step is like the first.
        simulate = whole and run.session.options.later and not found
        if simulate and run.finding("order.restart").verdict != Verdict.PASS:
            found = advice.obstacle(run, ["order.simulated"])
        if found and run.broken_by:
            raise _Refused(found.message)
        return found

    def order(self, sense: str, kind: str, calculus: str, least: float = 0) -> float:
        """`least` is one that it is known to have."""
        for order in (order for order in _TRIED[sense] if order > least):
            if sense == "strong" and order > 1 and kind == "general":
                continue
            if (obstacle := self._obstacle(sense, order, kind, calculus)) is None:
                return order
            if obstacle.verdict == Verdict.INCONCLUSIVE or obstacle.id != f"order.{sense}":
                cause = obstacle.message.splitlines()[0]
                self.notes[f"{kind} noise, {sense} order {order:g}, {obstacle.id}: {cause}"] = None
            if obstacle.id in ("noise.scale", "noise.law") or "independent" in obstacle.id:
                break
        return least

    def _converges(self, kind: str, calculus: str) -> bool:
        return self._obstacle("weak", 0.5, kind, calculus, whole=False) is None

    def _assuming(self, more: Assumed, later: bool = True) -> "ClaimSurvey":
        made = self.run.session.options.assume or ()
        return ClaimSurvey(
            advice.under(self.run, assume=in_order([*made, *more]) or None, later=later)
        )

    def _raises_the_order(self, found: Identity, kind: str, more: Assumed) -> bool:
        """Of its first step."""
        strong, weak = found.orders[kind] or (0, 0)
        higher = [("strong", strong + 0.5)] * (strong < (1 if kind == "general" else 1.5))
        higher += [("weak", int(weak) + 1)] * (weak < 2)
        calculi = [found.calculus] if found.calculus in CALCULI else CALCULI
        tries = [(*claim, kind, calculus, False) for claim in higher for calculus in calculi]
        with suppress(_Refused):
            return not all(self._assuming(more, False)._obstacle(*each) for each in tries)
        return False

    def with_assumptions(self, found: Identity) -> Identity:
        """With the orders of each kind of noise on which some assumption gives it a higher one."""
        needed: dict[str, Assumed] = {}
        for kind in progress.through("part 3 of 3, assumptions:", self._kinds(list(found.orders))):
            raises = partial(self._raises_the_order, found, kind)
            if (more := advice.open_assumptions(self.run, kind)) and raises(more):
                needed[kind] = advice.fewest(more, raises)
        kinds = [kind for kind, more in needed.items() if more]
        if not kinds:
            return found
        narrow = self._assuming(sum(needed.values(), ())).identity(kinds, Identity)
        before = {kind: orders or (0, 0) for kind, orders in found.orders.items()}
        higher = {kind: now for kind, now in narrow.orders.items() if (now or ()) > before[kind]}
        return replace(found, assuming=replace(narrow, orders=higher) if higher else None)

    def _kinds(self, kinds: Sequence[str]) -> Sequence[str]:
        traits = self.run.session.candidate.traits
        widest = traits.read.widest if traits.read else "general"
        widest = widest if widest and "diffusion" in traits.takes else "constant"
        return [kind for kind in kinds if NOISES.index(kind) <= NOISES.index(widest)]

    def identity(self, kinds: Sequence[str], make: type[Identity]) -> Identity:
        traits, assumed = self.run.session.candidate.traits, self.run.session.options.assume
        converges: dict[str, list[str]] = {}
        declared = traits.calculus or ITO
        for kind in progress.through("part 1 of 3, the calculus:", self._kinds(kinds)):
            try:
                calculi = () if kind in ADDITIVE else CALCULI
                converges[kind] = [c for c in calculi if self._converges(kind, c)]
            except _Refused as trouble:
                self._refused(kind, trouble)
        votes = {c: sum(c in found for found in converges.values()) for c in CALCULI}
        calculus = max(CALCULI, key=lambda c: (votes[c], c == declared))
        for kind in progress.through("part 2 of 3, the orders:", converges):
            try:
                self.settled[kind] = Orders(*(self.order(s, kind, calculus) for s in _TRIED))
            except _Refused as trouble:
                self._refused(kind, trouble)
        orders = dict.fromkeys(kinds) | self.settled
        if not votes[calculus]:
            taken = {kind for kind, found in orders.items() if found}
            calculus = EITHER if taken and taken <= set(ADDITIVE) else NEITHER
        notes, takes_diffusion = tuple(self.notes), "diffusion" in traits.takes
        return make(self.run.target, calculus, orders, notes, takes_diffusion, assumed or ())

    def _refused(self, kind: str, trouble: _Refused) -> None:
        self.settled[kind] = None
        self.notes[f"{kind} noise: {str(trouble).splitlines()[0]}"] = None


def orders_of(run: Run) -> Identity:
    """Of a solver that has passed, with its kind of noise and its calculus."""
    options, calculus = run.session.options, run.session.solvers[0].calculus
    cheap = {"brief": True, "later": False, "profile": "quick"}
    unclaimed = advice.under(run, strong_order=None, weak_order=None, **cheap)
    survey, kind = ClaimSurvey(unclaimed), options.noise or "constant"
    least = {"strong": options.strong_order or 0, "weak": options.weak_order or 0}
    orders = Orders(*(survey.order(sense, kind, calculus, least[sense]) for sense in _TRIED))
    stated = options.calculus or EITHER
    return Identity(
        run.target, stated, {kind: orders}, (), bool(options.noise), options.assume or ()
    )
