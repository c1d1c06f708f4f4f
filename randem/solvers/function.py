"""A Python function in the exact form as a candidate: its parameters and its result."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling import calls, seeds
from randem.calling.calls import call_solver
from randem.calling.files import SCRATCH
from randem.calling.held import Held
from randem.calling.misbehaviour import Misbehaviour
from randem.code.function import signature_of
from randem.drifts.cosine import CosineDrift, PlainDrift
from randem.solvers import pytrees
from randem.solvers.base import Answer, Calling, Candidate, Inputs, Traits
from randem.solvers.counting import COUNTS, Counted

PARAMETERS = ("drift", "x0", "times", "n", "dW", "tau", "rng", "seed")
# With a default, one of these may mean something else, unless the job is on general equations.
GENERAL = ("diffusion", "dH", "dA")
TOLERANCES = ("tol", "rtol", "atol")  # given only under --adaptive
_OFF_IN_SINGLE = 1 + 2.0**-21


class FunctionCandidate(Candidate):
    recipe: tuple[Any, ...]  # a function and its arguments, which make it again in a worker

    def __init__(self, function: Any, calling: Calling) -> None:
        self.kernel, noise, self.held = calling.kernel, calling.noise, Held(function)
        self.function: Callable[..., Any] = partial(call_solver, function)
        self.defaults = parameters(signature_of(function), noise is not None, calling.adaptive)
        # Other candidates may count on a drift being a leaf, which `filter_vmap` leaves alone.
        self.takes_pytrees = noise is not None or "diffusion" in self.defaults

        def given(name: str) -> tuple[bool, ...]:
            if name not in self.defaults:
                return (False,)
            return (True, False) if self.defaults[name] else (True,)

        takes = tuple(name for name in GENERAL if name in self.defaults)
        needs_areas = any(self.defaults.get(name) is False for name in ("dH", "dA"))
        if needs_areas and "dW" not in self.defaults:
            raise UsageError("the solver takes dH or dA, which belong to a dW. Take dW too")
        dW = (True,) if needs_areas else given("dW")
        any_interval, kind = "times" in self.defaults, noise or "constant"
        self.traits = Traits(
            dW, given("tau"), any_interval, calling.per_path, calling.dim, takes, kind
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe

    def _call(self, inputs: Inputs) -> Answer:
        return self.answer(inputs, on_path=lambda: None)

    def answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        """Solve completed inputs, and tell of each path of a per-path candidate."""
        answer = Answer()
        COUNTS.clear()
        answer.states = self._solved(inputs, answer, on_path)
        answer.calls, answer.rows = COUNTS["calls"], COUNTS["rows"]
        answer.traced |= COUNTS["traces"] > 0
        return answer

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        inputs, rows = self._prepared(inputs, answer), []
        with calls.controlled(inputs.seed, self.held):
            if not self.traits.per_path:
                return self._once(inputs, slice(None), inputs.seed, answer)
            for row, seed in enumerate(seeds.path_seeds(inputs.seed, len(inputs.x0))):
                seeds.seed_all(seed)
                rows.append(self._once(inputs, row, seed, answer))
                on_path()
        if len({row.shape for row in rows}) > 1:
            raise Misbehaviour("returned all states for some paths and the end state for others.")
        return np.array(rows)

    def _prepared(self, inputs: Inputs, answer: Answer) -> Inputs:
        """With the drift and the diffusion in the form that the function gets."""
        drift = inputs.drift
        if not self.kernel and type(drift) is CosineDrift:
            drift = PlainDrift.from_drift(drift)
        if inputs.tol is not None:
            drift = Counted(drift)
        if inputs.watch:
            drift = _Watched(drift, answer)
        if not (self.takes_pytrees and "jax" in sys.modules):
            return replace(inputs, drift=drift)
        drift = pytrees.as_pytree(drift)
        diffusion = None if inputs.diffusion is None else pytrees.as_pytree(inputs.diffusion)
        return replace(inputs, drift=drift, diffusion=diffusion)

    def _once(self, inputs: Inputs, rows: Any, seed: int, answer: Answer) -> Array:
        n = inputs.shape[1]
        offered = {"drift": inputs.drift, "diffusion": inputs.diffusion}
        offered |= {"times": inputs.times.astype(float), "n": n, "seed": seed}
        offered |= dict.fromkeys(TOLERANCES, inputs.tol)
        if "rng" in self.defaults:
            offered["rng"] = np.random.default_rng([seed, 2])
        for name in ("x0", "dW", "dH", "dA", "tau"):
            if (values := getattr(inputs, name)) is not None:
                # A copy, with NumPy's own float type: an unpickled one slows each operation.
                offered[name] = values[rows].astype(float, order="C")
        SCRATCH.forget()
        states = _numbers(self.function(**{k: v for k, v in offered.items() if k in self.defaults}))
        answer.single |= states.dtype == np.float32
        _check_shape(states.shape, inputs.x0[rows].shape, n)
        return np.array(states, dtype=float)


def parameters(
    signature: inspect.Signature, general: bool = True, adaptive: bool = False
) -> dict[str, bool]:
    """Those that randem fills, and whether each has a default. Empty if it is not in this form."""
    found = {}
    for p in signature.parameters.values():
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            continue
        ours = p.name in PARAMETERS or (p.name in GENERAL and (general or p.default is p.empty))
        if (ours or (adaptive and p.name in TOLERANCES)) and p.kind != p.POSITIONAL_ONLY:
            found[p.name] = p.default is not p.empty
        elif p.default is p.empty:
            return {}
    needed = (["drift"], ["x0"], ["times", "n", "dW", "tau"], *[TOLERANCES] * adaptive)
    return found if all(found.keys() & names for names in needed) else {}


class _Watched:
    """A drift that notes the times and the precision with which it is called.

    A call in float32 is answered a few roundings off. That shows in the states if such calls make
    the steps, and not if they only ask for a shape.
    """

    def __init__(self, drift: Any, answer: Answer) -> None:
        self._drift, self._answer = drift, answer

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_drift"), name)

    def __call__(self, t: Any, x: Any) -> Any:
        single = any("float32" in str(getattr(value, "dtype", "")) for value in (t, x))
        self._answer.called_in_single |= single
        self._answer.traced |= "Tracer" in type(x).__name__
        try:
            self._answer.times_read.append(arrays.to_numpy(t).astype(float).ravel())
        except Exception:  # a traced time has no value, and each library says so its own way
            self._answer.traced = True
        return self._drift(t, x) * _OFF_IN_SINGLE if single else self._drift(t, x)


def _numbers(result: Any) -> Any:
    if result is None:
        raise Misbehaviour("returned None. Return the states.")
    try:
        states = arrays.to_numpy(result)
    except Exception:
        states = np.array(None)
    if states.dtype.kind not in "fiu":
        what = f"{states.dtype} values" if states.ndim else f"a {type(result).__name__}"
        raise Misbehaviour(f"returned {what}. Return one array of real states, and nothing else.")
    return states


def _check_shape(shape: tuple[int, ...], ends: tuple[int, ...], n: int) -> None:
    *paths, d = ends
    full = (*paths, n + 1, d)
    if shape in (full, ends):
        return
    if shape == (*paths, n, d):
        slip = " The start row seems to be missing: X[0] is x0."
    elif sorted(shape) == sorted(full) or sorted(shape) == sorted(ends):
        slip = " The axes seem to be swapped."
    elif paths and shape in ((n + 1, d), (d,)):
        slip = " If it solves one path at a time, pass --per-path."
    elif shape in ([tuple(k for k in s if k != 1) for s in (full, ends)] + [full[:-1]]):
        slip = " An axis seems to be dropped: keep those of length 1."
    else:
        slip = ""
    raise Misbehaviour(f"returned shape {shape}, expected {full} or the end states {ends}.{slip}")
