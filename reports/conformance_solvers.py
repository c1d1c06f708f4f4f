"""The rows of the conformance table, and what each library advertises for them.

No library is imported until one of its solvers is made.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import randem
from randem.options import ITO, STRATONOVICH

ADDITIVE = ("constant", "additive")
COMMUTING = ("scalar", "diagonal", "commutative")
KINDS = (*ADDITIVE, *COMMUTING, "general")


class Advertised(NamedTuple):
    strong: float | None = None
    weak: float | None = None


@dataclass(frozen=True)
class Solver:
    library: str
    name: str
    calculus: str
    make: Callable[[], Any]
    advertised: Mapping[str, Advertised]  # for each kind of noise that it is tried on
    scripts: Mapping[str, str] = field(default_factory=dict)  # for each kind where it falls short
    own_noise: bool = False
    profile: str = "standard"

    def key(self, kind: str) -> str:
        return f"{self.library}: {self.name}; {self.calculus}; {kind}"


def _each(kinds: tuple[str, ...], *orders: float) -> dict[str, Advertised]:
    return dict.fromkeys(kinds, Advertised(*orders))


def from_diffrax(name: str) -> Any:
    return getattr(import_module("diffrax"), name)


def _diffrax(name: str, calculus: str, *orders: tuple[float, float]) -> Solver:
    """`orders` are for additive, commutative and general noise, as far as it takes them."""
    advertised: dict[str, Advertised] = {}
    for kinds, pair in zip((ADDITIVE, COMMUTING, ("general",)), orders, strict=False):
        advertised |= _each(kinds, *pair)
    return Solver("diffrax", name, calculus, partial(from_diffrax, name), advertised)


def halved(inner: Solver) -> Solver:
    def make() -> Any:
        return from_diffrax("HalfSolver")(inner.make()())

    advertised = {kind: Advertised(pair.strong) for kind, pair in inner.advertised.items()}
    return Solver("diffrax", f"HalfSolver({inner.name}())", inner.calculus, make, advertised)


def _named(method: str, options: Mapping[str, Any]) -> str:
    return ", ".join([method, *(f"{name}={value}" for name, value in options.items())])


def _torchsde(
    method: str,
    calculus: str,
    advertised: Mapping[str, Advertised],
    scripts: Mapping[str, str] | None = None,
    **options: Any,
) -> Solver:
    make = partial(randem.adapters.torchsde, method, **options)
    return Solver("torchsde", _named(method, options), calculus, make, advertised, scripts or {})


def integrator(name: str, **options: Any) -> Any:
    """An option that is text names a function of sdeint."""
    sdeint = import_module("sdeint")
    given = {key: getattr(sdeint, v) if isinstance(v, str) else v for key, v in options.items()}
    return partial(getattr(sdeint, name), **given)


def _sdeint(
    name: str,
    advertised: Mapping[str, Advertised],
    scripts: Mapping[str, str] | None = None,
    **options: Any,
) -> Solver:
    calculus = ITO if name.startswith("ito") else STRATONOVICH
    draws = name.endswith("int") or "Imethod" in options or "Jmethod" in options
    make = partial(integrator, name, **options)
    profile = "standard" if draws or name in ("itoEuler", "stratHeun") else "quick"
    named = _named(name, options)
    return Solver("sdeint", named, calculus, make, advertised, scripts or {}, draws, profile)


_EULER = _diffrax("Euler", ITO, (1, 1), (0.5, 1), (0.5, 1))
_SHARK = _diffrax("ShARK", STRATONOVICH, (1.5, 2))
_LIKE_HEUN = (1, 1), (1, 1), (0.5, 1)

_NOT_GENERAL = (*ADDITIVE, "scalar", "diagonal")
_TORCH_EULER = _each(KINDS, 0.5, 1) | _each(ADDITIVE, 1, 1)
_TORCH_HEUN = _each(KINDS, 0.5, 1) | _each(_NOT_GENERAL, 1, 1)
_TORCH_MILSTEIN = _each(_NOT_GENERAL, 1, 1)
_TRANSPOSED = {"scalar": "torchsde_milstein_scalar"}
_BIASED = dict.fromkeys(("scalar", "diagonal"), "torchsde_milstein_grad_free")

_WITH_AREAS = _each(("general",), 1)

SOLVERS = (
    _EULER,
    _diffrax("EulerHeun", STRATONOVICH, (1, 1), (0.5, 1), (0.5, 1)),
    _diffrax("Heun", STRATONOVICH, *_LIKE_HEUN),
    _diffrax("Midpoint", STRATONOVICH, *_LIKE_HEUN),
    _diffrax("Ralston", STRATONOVICH, *_LIKE_HEUN),
    _diffrax("ReversibleHeun", STRATONOVICH, *_LIKE_HEUN),
    _diffrax("ItoMilstein", ITO, *_LIKE_HEUN),
    _diffrax("StratonovichMilstein", STRATONOVICH, *_LIKE_HEUN),
    _diffrax("SEA", STRATONOVICH, (1, 1)),
    _diffrax("SRA1", STRATONOVICH, (1.5, 2)),
    _SHARK,
    _diffrax("GeneralShARK", STRATONOVICH, (1.5, 2), (1, 1), (0.5, 1)),
    _diffrax("SPaRK", STRATONOVICH, (1.5, 2), (1, 1), (0.5, 1)),
    _diffrax("SlowRK", STRATONOVICH, (1.5, 2), (1.5, 2), (0.5, 1)),
    halved(_EULER),
    halved(_SHARK),
    _torchsde("euler", ITO, _TORCH_EULER),
    _torchsde("milstein", ITO, _TORCH_MILSTEIN, _TRANSPOSED),
    _torchsde("milstein", ITO, _TORCH_MILSTEIN, grad_free=True),
    _torchsde("srk", ITO, _each(_NOT_GENERAL, 1.5, 1.5)),
    _torchsde("euler_heun", STRATONOVICH, _TORCH_HEUN),
    _torchsde("heun", STRATONOVICH, _TORCH_HEUN),
    _torchsde("midpoint", STRATONOVICH, _TORCH_HEUN),
    _torchsde("log_ode", STRATONOVICH, _TORCH_HEUN),
    _torchsde("reversible_heun", STRATONOVICH, _TORCH_EULER),
    _torchsde("milstein", STRATONOVICH, _TORCH_MILSTEIN, _TRANSPOSED),
    _torchsde("milstein", STRATONOVICH, _TORCH_MILSTEIN, _BIASED, grad_free=True),
    _sdeint("itoEuler", _each(KINDS)),
    _sdeint("stratHeun", _each(KINDS)),
    _sdeint("itoSRI2", _each(KINDS, 1)),
    _sdeint("stratSRS2", _each(KINDS, 1)),
    _sdeint("stratKP2iS", _each(KINDS, 1), dict.fromkeys((*COMMUTING, "general"), "sdeint_kp2is")),
    _sdeint("itoSRI2", _WITH_AREAS, {"general": "sdeint_kpw_area"}, Imethod="Ikpw"),
    _sdeint("itoSRI2", _WITH_AREAS, Imethod="Iwik"),
    _sdeint("stratSRS2", _WITH_AREAS, {"general": "sdeint_kpw_area"}, Jmethod="Jkpw"),
    _sdeint("stratSRS2", _WITH_AREAS, Jmethod="Jwik"),
    _sdeint("itoint", _each(("general",))),
    _sdeint("stratint", _each(("general",))),
)
