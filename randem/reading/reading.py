"""A reading: all that it takes to call some code, and to understand its result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from randem.reading.layout import AXES, Layout
from randem.reading.names import CALLABLES, SEEDS
from randem.reading.roles import Roles
from randem.solvers.base import Trial

NUMPY, JAX, TORCH = "NumPy", "JAX", "torch"
MATRIX, ELEMENTWISE, NUMBER = "a matrix", "elementwise", "a number"
# What makes it a function of a batch. STATIC times cost JIT a compilation for each step size.
LOOP, VMAP, JIT, STATIC = "loop", "vmap", "jit", "static"
_WORDS = {
    "sigma": "the size of the noise",
    "x0": "the start",
    "t0": "the first time",
    "T": "the end time",
    "span": "the interval",
    "times": "the grid",
    "dt": "the step",
    "n": "the number of steps",
    "paths": "the number of paths",
    "d": "the dimension",
    "m": "the number of noises",
    "tol": "the tolerance",
    "dW": "Brownian increments",
    "normals": "standard normals",
}
Key = int | str | None  # the position or keyword of an argument


def _brief(value: Any) -> str:
    if getattr(value, "ndim", 0):
        return f"an array {tuple(value.shape)}"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())[:40]


@dataclass(frozen=True)
class Reading:
    roles: Roles
    values: Mapping[str, Any]  # of the parameters that are bound to one
    library: str = NUMPY
    tensor_times: bool = False  # single times come as arrays of that library, and not as floats
    scalar: bool = False  # a state has no axis of coordinates
    starts: bool = False  # x0 has an axis of paths
    g: str = MATRIX
    square: bool = False  # it needs m = d
    dim: int | None = None  # the only one that it takes
    noise_axes: str = "pnm"  # of dW; those that do not apply are left out
    one_step: bool = False
    variables: tuple[str, ...] = ()  # of a simulator, which has its model built in
    symbols: tuple[str, ...] = ()  # the arrays whose coordinates those are, if any
    noises: int = 0  # of that model
    start: float = 0.0  # its first time
    trial: Trial | None = None  # values at which it runs
    fixed: Mapping[str, float] = field(
        default_factory=dict
    )  # of the equation, as the code has them
    typed_key: bool = False  # from jax.random.key, and not from PRNGKey
    own: Mapping[str, Any] = field(default_factory=dict)  # by role: the user's value, as it is
    # The probes find the rest.
    seen: int = 0  # of those variables, the number that it returns
    arguments: Mapping[str, tuple[Key, Key]] = field(default_factory=dict)  # where t and x go
    layout: Layout = Layout(((),), "")  # noqa: RUF009
    traced: bool = False  # it calls f once to compile a loop, as `lax.scan` does
    spare_row: bool = False  # its step j takes dW[j], counting from 1
    scalar_calls: bool = False  # f gets no axis of coordinates
    transforms: tuple[str, ...] = ()
    fewest: int = 1  # steps that it accepts
    more_steps: int = 0  # than the N that it is asked for
    more_parts: int = 0  # its step is T / (N + this)
    may_count_points: bool = False  # it is given T, dt and N, and may then ignore T
    as_it_runs: Any = None  # where its step or its start cannot be set: see as_it_runs.py

    @cached_property
    def names(self) -> dict[str, str]:
        """The parameter of each role."""
        return {role: name for name, role in self.roles.items()}

    @cached_property
    def batched(self) -> bool:
        return self.starts or "paths" in self.names

    @cached_property
    def noise(self) -> str | None:
        """The role in which it is given its noise."""
        return next((role for role in ("dW", "normals") if role in self.names), None)

    @cached_property
    def takes_a_seed(self) -> bool:
        return not self.names.keys().isdisjoint(SEEDS)

    @property
    def any_interval(self) -> bool:
        """Its arguments set the length of a run. Otherwise that is 1."""
        return bool(self.names.keys() & {"T", "span", "dt", "times"})

    @property
    def starts_anytime(self) -> bool:
        return bool(self.names.keys() & {"t0", "span", "times"})

    @property
    def counts_points(self) -> bool:
        """It fills N points, and they span the interval if it is given one."""
        is_open = "n" in self.layout.axes and not self.names.keys() & {"T", "span", "times"}
        return self.more_steps == -1 and (is_open or self.more_parts == -1)

    @property
    def start_roles(self) -> list[str]:
        return [role for role in self.names if role.startswith("x0")]

    def ignores(self, role: str, argument: str) -> bool:
        """It calls this coefficient without its "t" or its "x"."""
        return role in self.arguments and self.arguments[role]["tx".index(argument)] is None

    def lines(self) -> Iterator[str]:
        """For its author to confirm."""
        own = {name: role[1:] for name, role in self.roles.items() if role[0] == "="}
        renamed = ", ".join(k if k == name else f"{k} as {name}" for k, name in own.items())
        model = (
            f"a simulator of {', '.join(self.symbols or self.variables)}"
            + f", given {renamed}" * bool(own)
        )
        if fixed := ", ".join(f"{name} = {value:.6g}" for name, value in self.fixed.items()):
            model += f", at {fixed}"
        yield model if self.variables else ", ".join(self._coefficients())
        words = _WORDS | {
            f"x0[{i}]": f"the start of {v}" for i, v in enumerate(self.variables[:99])
        }
        words |= {"n": "the number of points"} if self.counts_points else {}
        others = {k: r for k, r in self.roles.items() if r not in CALLABLES and k not in own}
        rest = [f"{name} as {words.get(role, role)}" for name, role in others.items()]
        if given := rest + [f"{name} = {_brief(value)}" for name, value in self.values.items()]:
            yield ", ".join(given)
        if self.as_it_runs:
            yield from self.as_it_runs.lines
            return
        kind = "number" if self.scalar or "x0" not in self.names else "vector"
        state = f"a batch of {kind}s" if self.starts else f"a {kind}"
        call = "one step" if self.one_step else "a whole run"
        paths = "many paths" if self.batched else "one path"
        axes = ", ".join(AXES[axis] for axis in self.noise_axes)
        noise = f", {self.names[self.noise]} by ({axes})" if self.noise and axes else ""
        noise = noise + " from row 1" * self.spare_row if self.noise else ", its own noise"
        library = "" if self.variables and self.library == NUMPY else f", in {self.library}"
        yield f"{call} of {paths} a call{library}, from {state}{noise}"
        yield f"it returns {self.layout}"

    def _coefficients(self) -> Iterator[str]:
        words = ("the drift f", "the diffusion g", "f'", "g'")
        for role, said in zip(CALLABLES, words, strict=True):
            if role in self.names:
                keys = dict(zip("tx", self.arguments.get(role, (None, None)), strict=True))
                used = sorted((k for k in keys if keys[k] is not None), key=lambda k: str(keys[k]))
                form = f" ({NUMBER if self.scalar else self.g})" * (role == "diffusion")
                yield f"{self.names[role]}({', '.join(used)}) as {said}{form}"
        if "diffusion" not in self.names and "sigma" not in self.names:
            yield "and g = 1"
