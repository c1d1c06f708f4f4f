"""A Python function in the exact form as a candidate.

A function is in the *exact form* if its parameters have the names that docs/solvers.md lists, as in
solve(drift, x0, times, dW). It is called by those keywords, and nothing about it has to be guessed.
"""

import inspect
import sys
import time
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
from randem.calling.held import Held
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.scratch import SCRATCH
from randem.code.function import signature_of
from randem.drifts.cosine import CosineDrift, PlainDrift
from randem.solvers import pytrees
from randem.solvers.base import Answer, Candidate
from randem.solvers.counting import COUNTS, Counted
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits
from randem.solvers.watching import Watched

# The names of the exact form.
PARAMETERS = ("drift", "x0", "times", "n", "dW", "tau", "rng", "seed")
# With a default, one of these may mean something else, unless the job is on general equations.
GENERAL = ("diffusion", "dH", "dA")
TOLERANCES = ("tol", "rtol", "atol")  # given only under --adaptive

_TELL_THE_STEPS = ("times", "n", "dW", "tau")  # the function must take one of these
# This joins the seed of `rng`, so that its draws differ from those of the global generators, and
# of any that the code keeps for itself.
_RNG_STREAM = 2


def parameters(
    signature: inspect.Signature, general: bool = True, adaptive: bool = False
) -> dict[str, bool]:
    """The parameters that randem fills, each with whether it has a default.

    The dict is empty unless the function is in the exact form. `general` says that the job is on
    general equations, and `adaptive` that the function must take a tolerance.
    """
    has_default = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        is_required = parameter.default is parameter.empty
        is_ours = (
            name in PARAMETERS
            or (name in GENERAL and (general or is_required))
            or (name in TOLERANCES and adaptive)
        )
        if is_ours and parameter.kind != parameter.POSITIONAL_ONLY:
            has_default[name] = not is_required
        elif is_required:
            return {}

    names = has_default.keys()
    if "drift" not in names or "x0" not in names or names.isdisjoint(_TELL_THE_STEPS):
        return {}
    if adaptive and names.isdisjoint(TOLERANCES):
        return {}
    return has_default


class FunctionCandidate(Candidate):
    """Python code that runs in this process.

    This class calls a function in the exact form. Its subclasses call a library's solver, or code
    that was read.
    """

    recipe: tuple[Any, ...]  # a function and its arguments, which make this again in a worker

    def __init__(self, function: Any, calling: Calling) -> None:
        is_general = calling.noise is not None
        self.kernel = calling.kernel
        self.held = Held(function)
        self.function: Callable[..., Any] = partial(call_solver, function)
        self.has_default = parameters(signature_of(function), is_general, calling.adaptive)
        # A solver of dX = f dt + dW alone gets no pytree. It may count on JAX not looking into its
        # drift: equinox's `filter_vmap` would map over the arrays of a pytree.
        self.takes_pytrees = is_general or "diffusion" in self.has_default
        self.traits = _traits(self.has_default, calling)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe

    def _call(self, inputs: Inputs) -> Answer:
        answer = self.answer(inputs, on_path=lambda: None)
        answer.states = np.array(answer.states)
        return answer

    def answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        """Solve inputs that lack nothing. If each path takes a call, `on_path` follows each.

        The states may be an array that the function uses again, so copy or send them before that.
        """
        answer = Answer()
        COUNTS.clear()
        began = time.process_time()
        answer.states = self._solved(inputs, answer, on_path)
        answer.seconds = time.process_time() - began
        answer.calls = COUNTS["calls"]
        answer.rows = COUNTS["rows"]
        answer.traced |= COUNTS["traces"] > 0
        return answer

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        """The states of all paths. What is observed on the way is written into `answer`."""
        inputs = self._prepared(inputs, answer)
        paths = []
        with calls.controlled(inputs.seed, self.held):
            if not self.traits.per_path:
                return self._call_once(inputs, slice(None), inputs.seed, answer)
            for row, seed in enumerate(seeds.path_seeds(inputs.seed, len(inputs.x0))):
                seeds.seed_all(seed)
                paths.append(self._call_once(inputs, row, seed, answer).copy())
                on_path()
        if len({path.shape for path in paths}) > 1:
            raise Misbehaviour("returned all states for some paths and the end state for others.")
        return np.array(paths)

    def _prepared(self, inputs: Inputs, answer: Answer) -> Inputs:
        """The inputs, with the drift and the diffusion in the form that the function gets."""
        drift = inputs.drift
        diffusion = inputs.diffusion
        if not self.kernel and type(drift) is CosineDrift:
            drift = PlainDrift.from_drift(drift)
        if inputs.tol is not None:
            drift = Counted(drift)
        if inputs.watch:
            drift = Watched(drift, answer)
        if self.takes_pytrees and "jax" in sys.modules:
            drift = pytrees.as_pytree(drift)
            if diffusion is not None:
                diffusion = pytrees.as_pytree(diffusion)
        return replace(inputs, drift=drift, diffusion=diffusion)

    def _call_once(self, inputs: Inputs, rows: int | slice, seed: int, answer: Answer) -> Array:
        """The states from one call of the function, for one path or for a slice of them."""
        n = inputs.shape[1]
        offered = {
            "drift": inputs.drift,
            "diffusion": inputs.diffusion,
            "times": inputs.times.astype(float),
            "n": n,
            "seed": seed,
            **dict.fromkeys(TOLERANCES, inputs.tol),
        }
        if "rng" in self.has_default:
            offered["rng"] = np.random.default_rng([seed, _RNG_STREAM])
        for name in ("x0", "dW", "dH", "dA", "tau"):
            values = getattr(inputs, name)
            if values is not None:
                # A copy, with NumPy's own float type: an unpickled one slows each operation.
                offered[name] = values[rows].astype(float, order="C")
        taken = {name: value for name, value in offered.items() if name in self.has_default}

        SCRATCH.forget()
        states = _as_real_array(self.function(**taken))
        answer.single |= states.dtype == np.float32
        _require_shape(states.shape, inputs.x0[rows].shape, n)
        return np.require(states, float, ["WRITEABLE", "ENSUREARRAY"])


def _traits(has_default: dict[str, bool], calling: Calling) -> Traits:
    """The traits of a function with these parameters."""

    def whether_given(name: str) -> tuple[bool, ...]:
        """An optional parameter is given in some calls, and left to the function in others."""
        if name not in has_default:
            return (False,)
        return (True, False) if has_default[name] else (True,)

    required = {name for name in has_default if not has_default[name]}
    needs_areas = "dH" in required or "dA" in required
    if needs_areas and "dW" not in has_default:
        raise UsageError("the solver takes dH or dA, which belong to a dW. Take dW too")
    return Traits(
        dW=(True,) if needs_areas else whether_given("dW"),
        tau=whether_given("tau"),
        any_interval="times" in has_default,
        per_path=calling.per_path,
        dim=calling.dim,
        takes=tuple(name for name in GENERAL if name in has_default),
        noise=calling.noise or "constant",
    )


def _as_real_array(result: Any) -> Any:
    """What a function has returned, as a NumPy array of real numbers in its own precision."""
    if result is None:
        raise Misbehaviour("returned None. Return the states.")
    try:
        states = arrays.to_numpy(result)
    except Exception:
        states = np.array(None)
    is_real = states.dtype.kind in "fiu"  # floats, integers or unsigned integers
    if not is_real:
        what = f"{states.dtype} values" if states.ndim else f"a {type(result).__name__}"
        raise Misbehaviour(f"returned {what}. Return one array of real states, and nothing else.")
    return states


def _require_shape(shape: tuple[int, ...], ends: tuple[int, ...], n: int) -> None:
    """Raise `Misbehaviour`, with the likely slip, unless `shape` is that of all states or the last.

    `ends` is the shape of the last states: (paths, d), or (d,) in a call for one path.
    """
    *paths, d = ends
    full = (*paths, n + 1, d)
    if shape in (full, ends):
        return
    if shape == (*paths, n, d):
        slip = " The start row seems to be missing: X[0] is x0."
    elif sorted(shape) in (sorted(full), sorted(ends)):
        slip = " The axes seem to be swapped."
    elif paths and shape in ((n + 1, d), (d,)):
        slip = " If it solves one path at a time, pass --per-path."
    elif shape in (_squeezed(full), _squeezed(ends), full[:-1]):
        slip = " An axis seems to be dropped: keep those of length 1."
    else:
        slip = ""
    raise Misbehaviour(f"returned shape {shape}, expected {full} or the end states {ends}.{slip}")


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
