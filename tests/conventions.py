"""Writes one method as a function in any of the conventions that people use."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

# One step of x, from f, g, h and the increment w. Each has its verdict under the default claim.
METHODS = {
    "Euler": (lambda x, f, g, h, w: x + f * h + g * w, "pass"),
    "tamed": (lambda x, f, g, h, w: x + f * h / (1 + h * abs(f)) + g * w, "pass"),
    "drift 1% off": (lambda x, f, g, h, w: x + 1.01 * f * h + g * w, "fail"),
    "g squared": (lambda x, f, g, h, w: x + f * h + g * g * w, "fail"),
    "noise scaled twice": (lambda x, f, g, h, w: x + f * h + g * w * h**0.5, "fail"),
}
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
CLOCKS = [("T", "n"), ("dt", "n"), ("T", "dt"), ("ts",), ("t0", "T", "n"), ("t_span", "dt"), "step"]


@dataclass(frozen=True)
class Convention:
    names: dict
    order: list  # of the parameters
    calls: str  # the arguments of f and g
    sigma: bool  # a number stands for g
    state: str
    clock: tuple | str
    noise: str
    time_first: bool  # in the result and in the given noise
    result: str


@st.composite
def conventions(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    clock, noise = one_of(*CLOCKS), one_of("global", "rng", "seed", "dW", "normals")
    state = one_of("float", "vector", "batch", *["count"] * (clock != "step"))
    roles = ["f", "g", "x0", *(("t", "dt") if clock == "step" else clock)]
    roles += [noise] * (noise != "global") + ["paths"] * (state == "count")
    names = {role: one_of(*NAMES.get(role, [role])) for role in roles}
    if sigma := one_of(False, False, True):
        names["g"] = "sigma"
    results = ["end"] if clock == "step" else ["array", "list", "tuple", "dict", "later", "end"]
    order, calls = draw(st.permutations(roles)), one_of("tx", "xt", "x")
    return Convention(
        names, order, calls, sigma, state, clock, noise, one_of(True, False), one_of(*results)
    )


def _grid(given):
    if "ts" in given:
        return given["ts"]
    if "t" in given:
        return given["t"] + given["dt"] * np.arange(2)
    start, end = given.get("t_span") or (given.get("t0", 0.0), given.get("T"))
    n = given.get("n") or round((end - start) / given["dt"])
    return start + np.arange(n + 1) * given.get("dt", end and (end - start) / n)


def _start(c, given):
    x = given["x0"]
    if c.state in ("float", "count"):
        return np.full(given["paths"], float(x)) if c.state == "count" else float(x)
    if np.ndim(x) != {"vector": 1, "batch": 2}[c.state]:
        raise ValueError("the start has another shape")
    return x


def _increments(c, given, times, shape):
    roots = np.sqrt(np.diff(times)).reshape(-1, *[1] * len(shape))
    if c.noise in ("dW", "normals"):
        values = np.asarray(given[c.noise])
        if c.clock == "step":
            values = values[None]
        elif not c.time_first:
            values = np.moveaxis(values, -1, 0)
        if values.shape != (len(roots), *shape):
            raise ValueError("the noise has another shape")
        return values * (roots if c.noise == "normals" else 1)
    rng = np.random.default_rng(given["seed"]) if c.noise == "seed" else given.get("rng", np.random)
    return roots * rng.standard_normal((len(roots), *shape))


def _run(step, c, given):
    times, X = _grid(given), [_start(c, given)]
    dW = _increments(c, given, times, np.shape(X[0]))
    for t, h, w in zip(times, np.diff(times), dW, strict=False):
        at = [{"t": t, "x": X[-1]}[letter] for letter in c.calls]
        X.append(step(X[-1], given["f"](*at), given["g"] if c.sigma else given["g"](*at), h, w))
    array = np.array(X) if c.time_first else np.moveaxis(X, 0, -1)
    later = np.array(X[1:])
    results = {"array": array, "list": X, "tuple": (times, array), "dict": {"t": times, "x": array}}
    return {**results, "later": later, "end": X[-1]}[c.result]


def written(method, c):
    """With a real signature, in the convention's own names and order."""
    parameters = ", ".join(c.names[role] for role in c.order)
    by_role = ", ".join(f"{role!r}: {c.names[role]}" for role in c.order)
    scope = {"run": lambda given: _run(METHODS[method][0], c, given)}
    return eval(f"lambda {parameters}: run({{{by_role}}})", scope)
