"""What a solver that claims nothing could claim: the checks, tried from the highest order down."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from randem import claims
from randem.options import ADDITIVE, CALCULI, ITO, NOISES, SCOPE, Options
from randem.runner import Finding, Pool, Session, Target, Verdict, progress
from randem.runner.run import Run
from randem.solvers.base import Candidate, Misbehaviour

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
        return claim


@dataclass
class Survey:
    candidate: Candidate
    target: Target
    options: Options  # of the claim `order`
    pool: Pool
    notes: dict[str, None] = field(default_factory=dict)
    settled: dict[str, Orders | None] = field(default_factory=dict)  # the rows so far

    def _obstacle(
        self, sense: str, order: float, kind: str, calculus: str, whole: bool = True
    ) -> Finding | None:
        """The finding that stands against this claim. The cheapest checks go first."""
        options = replace(self.options, noise=kind, calculus=calculus, **{f"{sense}_order": order})  # type: ignore[arg-type]
        session = Session(self.candidate, options, claims.level(options), self.pool)
        try:
            session.probed()
        except Misbehaviour as trouble:
            raise _Refused(f"The candidate {trouble}") from None
        self.notes |= dict.fromkeys(session.notes)
        own = [f"order.{sense}"]
        others = [id for id in claims.selected(options) if id not in own]
        for ids in (own, others) if whole else (own,):
            run = Run(session, self.target, ids)
            for id in ids:
                if id == "order.simulated" and run.finding("order.restart").verdict == Verdict.PASS:
                    continue  # every step is like the first
                finding = run.finding(id)
                if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
                    if run.broken_by:
                        raise _Refused(finding.message)
                    return finding
        return None

    def _order(self, sense: str, kind: str, calculus: str) -> float:
        for order in _TRIED[sense]:
            if sense == "strong" and order > 1 and kind == "general":
                continue
            if (obstacle := self._obstacle(sense, order, kind, calculus)) is None:
                return order
            if obstacle.verdict == Verdict.INCONCLUSIVE or obstacle.id != f"order.{sense}":
                cause = obstacle.message.splitlines()[0]
                self.notes[f"{kind} noise, {sense} order {order:g}, {obstacle.id}: {cause}"] = None
            if obstacle.id in ("noise.scale", "noise.law") or "independent" in obstacle.id:
                break
        return 0

    def _converges(self, kind: str, calculus: str) -> bool:
        return self._obstacle("weak", 0.5, kind, calculus, whole=False) is None

    def identity(self, kinds: Sequence[str], make: type[Identity]) -> Identity:
        takes_diffusion = "diffusion" in self.candidate.traits.takes
        converges: dict[str, list[str]] = {}
        declared = self.candidate.traits.calculus or ITO
        tried = kinds if takes_diffusion else [k for k in kinds if k == "constant"]
        for kind in progress.through("part 1 of 2, the calculus:", tried):
            try:
                calculi = () if kind in ADDITIVE else CALCULI
                converges[kind] = [c for c in calculi if self._converges(kind, c)]
            except _Refused as trouble:
                self._refused(kind, trouble)
        votes = {c: sum(c in found for found in converges.values()) for c in CALCULI}
        calculus = max(CALCULI, key=lambda c: (votes[c], c == declared))
        for kind in progress.through("part 2 of 2, the orders:", converges):
            try:
                self.settled[kind] = Orders(*(self._order(s, kind, calculus) for s in _TRIED))
            except _Refused as trouble:
                self._refused(kind, trouble)
        orders = dict.fromkeys(kinds) | self.settled
        if not votes[calculus]:
            taken = {kind for kind, found in orders.items() if found}
            calculus = EITHER if taken and taken <= set(ADDITIVE) else NEITHER
        return make(self.target, calculus, orders, tuple(self.notes), takes_diffusion)

    def _refused(self, kind: str, trouble: _Refused) -> None:
        self.settled[kind] = None
        self.notes[f"{kind} noise: {str(trouble).splitlines()[0]}"] = None
