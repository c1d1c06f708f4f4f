"""Writes one method as a function in any of the conventions that people use.

A convention fixes the names and the order of the parameters, the clock, the shape of the state, the
source of the noise and the form of the result. None of those may change a verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st


class Method(NamedTuple):
    step: Callable  # the next state from x, the values of f and g, h and the increment w
    verdict: str  # under the default claim


METHODS = {
    "Euler": Method(lambda x, f, g, h, w: x + f * h + g * w, "pass"),
    "tamed": Method(lambda x, f, g, h, w: x + f * h / (1 + h * abs(f)) + g * w, "pass"),
    "drift 1% off": Method(lambda x, f, g, h, w: x + 1.01 * f * h + g * w, "fail"),
    "g squared": Method(lambda x, f, g, h, w: x + f * h + g * g * w, "fail"),
    "noise scaled twice": Method(lambda x, f, g, h, w: x + f * h + g * w * h**0.5, "fail"),
}
# The names that a parameter may have. One that is not listed has only its own.
NAMES = {
    "f": ["f", "mu", "drift_fn", "a"],
    "g": ["g", "sigma", "diffusion_fn"],
    "x0": ["x", "X0", "y0", "S0"],
    "T": ["T", "t1", "t_end", "t_final"],
    "n": ["N", "n_steps", "steps"],
    "dt": ["dt", "h", "delta_t"],
    "paths": ["n_paths", "num_paths", "M", "n_sims"],
    "dW": ["dW", "dw", "dB"],
    "normals": ["Z", "normals"],
}
ONE_STEP = ("t", "dt")
CLOCKS = [
    ("T", "n"),
    ("dt", "n"),
    ("T", "dt"),
    ("ts",),
    ("t0", "T", "n"),
    ("t_span", "dt"),
    ONE_STEP,
]
RESULTS = ["array", "list", "tuple", "dict", "later", "end"]  # "later" leaves out the start


@dataclass(frozen=True)
class Convention:
    names: dict  # of each parameter
    order: list  # of the parameters
    calls: str  # the arguments of f and g: "tx", "xt" or "x"
    sigma: bool  # a number stands for g
    state: str  # "float", "vector", "batch", or "count" for one start and a number of paths
    clock: tuple  # its parameters
    noise: str  # the parameter that brings it, or "global"
    time_first: bool  # in the result and in the given noise
    result: str


@st.composite
def conventions(draw):
    def one_of(options):
        return draw(st.sampled_from(options))

    clock = one_of(CLOCKS)
    noise = one_of(["global", "rng", "seed", "dW", "normals"])
    states = ["float", "vector", "batch"]
    if clock != ONE_STEP:
        states.append("count")
    state = one_of(states)

    parameters = ["f", "g", "x0", *clock]
    if noise != "global":
        parameters.append(noise)
    if state == "count":
        parameters.append("paths")
    names = {parameter: one_of(NAMES.get(parameter, [parameter])) for parameter in parameters}
    sigma = one_of([False, False, True])
    if sigma:
        names["g"] = "sigma"
    return Convention(
        names=names,
        order=draw(st.permutations(parameters)),
        calls=one_of(["tx", "xt", "x"]),
        sigma=sigma,
        state=state,
        clock=clock,
        noise=noise,
        time_first=one_of([True, False]),
        result=one_of(["end"] if clock == ONE_STEP else RESULTS),
    )


def written(method, convention):
    """The method as a function with a real signature, in the convention's names and order."""
    names = convention.names
    signature = ", ".join(names[parameter] for parameter in convention.order)
    entries = ", ".join(f"{parameter!r}: {names[parameter]}" for parameter in convention.order)
    scope = {"run": lambda arguments: _run(METHODS[method].step, convention, arguments)}
    return eval(f"lambda {signature}: run({{{entries}}})", scope)


def _run(step, convention, arguments):
    times = _grid(arguments)
    X = [_start(convention, arguments)]
    dW = _increments(convention, arguments, times, np.shape(X[0]))
    for t, h, w in zip(times, np.diff(times), dW, strict=False):
        point = {"t": t, "x": X[-1]}
        at = [point[letter] for letter in convention.calls]
        f = arguments["f"](*at)
        g = arguments["g"] if convention.sigma else arguments["g"](*at)
        X.append(step(X[-1], f, g, h, w))
    array = np.array(X) if convention.time_first else np.moveaxis(X, 0, -1)
    results = {
        "array": array,
        "list": X,
        "tuple": (times, array),
        "dict": {"t": times, "x": array},
        "later": np.array(X[1:]),
        "end": X[-1],
    }
    return results[convention.result]


def _grid(arguments):
    if "ts" in arguments:
        return arguments["ts"]
    if "t" in arguments:
        return arguments["t"] + arguments["dt"] * np.arange(2)
    start, end = arguments.get("t_span") or (arguments.get("t0", 0.0), arguments.get("T"))
    n = arguments.get("n") or round((end - start) / arguments["dt"])
    h = arguments["dt"] if "dt" in arguments else (end - start) / n
    return start + np.arange(n + 1) * h


def _start(convention, arguments):
    x0 = arguments["x0"]
    if convention.state == "float":
        return float(x0)
    if convention.state == "count":
        return np.full(arguments["paths"], float(x0))
    axes = 1 if convention.state == "vector" else 2
    if np.ndim(x0) != axes:
        raise ValueError("the start has another shape")
    return x0


def _increments(convention, arguments, times, shape):
    """dW, with time along the first axis, for a state of this shape."""
    roots = np.sqrt(np.diff(times)).reshape(-1, *[1] * len(shape))
    if convention.noise in ("dW", "normals"):
        values = np.asarray(arguments[convention.noise])
        if convention.clock == ONE_STEP:
            values = values[None]
        elif not convention.time_first:
            values = np.moveaxis(values, -1, 0)
        if values.shape != (len(roots), *shape):
            raise ValueError("the noise has another shape")
        return values * roots if convention.noise == "normals" else values
    if convention.noise == "seed":
        rng = np.random.default_rng(arguments["seed"])
    else:
        rng = arguments.get("rng", np.random)
    return roots * rng.standard_normal((len(roots), *shape))
