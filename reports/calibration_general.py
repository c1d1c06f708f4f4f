"""The calibration's jobs on general equations. Each returns plain data."""

from dataclasses import replace
from typing import Any

import numpy as np

import randem
from examples import milstein, runge_kutta, weak_order_2
from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import backstop, reference, sampling
from randem.convergence.study import Study
from randem.local_error import problems
from randem.opening.candidates import open_candidate
from randem.options import ITO, Options
from randem.probing import probe
from randem.runner import Pool
from tests.zoo import general as known
from tests.zoo.general.diagnosis import is_right

ZOO = {entry.name: entry for entry in known.CORRECT + known.FAULTY if not entry.blind}
UNSEEN = {entry.solve.__name__: entry for entry in known.CORRECT + known.FAULTY if entry.blind}
# Those whose verdicts rest most on sampling.
STYLES = (
    "euler_on_own_noise-0.5-1-any",
    "own_noise_from_two_half_steps-1.5-additive",
    "drift_randomised_milstein-1-commutative",
    "support_point_on_a_random_side-1-scalar",
    "two_point_euler-1-any",
    "uniform_heun-1-stratonovich",
    "balanced_euler-0.5",
    "heun_in_float32-1-commutative-stratonovich",
    "three_point_platen-2",
    "adams_bashforth_milstein-1-commutative",
)


def _milstein_weight(size: float) -> Any:
    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, dW: Any, dA: Any) -> Any:
        squares = dW[..., None] * dW[..., None, :]
        squares -= np.diff(times)[:, None, None] * np.eye(dW.shape[-1])
        return milstein.solve(drift, diffusion, x0, times, dW, dA + size * squares)

    return solve


def _stage_time(size: float) -> Any:
    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, dW: Any, dH: Any) -> Any:
        def late(t: float, x: Any) -> Any:
            return drift(t if t in times else t + size * (times[1] - times[0]), x)

        return runge_kutta.solve(late, diffusion, x0, times, dW, dH)

    return solve


def _weak_drift_time(size: float) -> Any:
    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, rng: Any) -> Any:
        def late(t: float, x: Any) -> Any:
            return drift(t + size * (times[1] - times[0]), x)

        return weak_order_2.solve(late, diffusion, x0, times, rng)

    return solve


def _randomised_weight(size: float) -> Any:
    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, dW: Any, rng: Any) -> Any:
        def jittered(t: float, x: Any) -> Any:
            return drift(t, x) * (size + 2 * rng.random((len(x), 1)))

        return milstein.solve(jittered, diffusion, x0, times, dW, np.zeros((*dW.shape, 1)))

    return solve


def _own_noise(size: float) -> Any:
    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, rng: Any) -> Any:
        dW = (1 + size) * noise.increments(times, len(x0), 1, rng)
        return milstein.solve(drift, diffusion, x0, times, dW, np.zeros((*dW.shape, 1)))

    return solve


# For each fault with a size: its solver, the claim, the check, and where the search starts.
FAULTS: dict[str, tuple[Any, dict[str, Any], str, float]] = {
    "Milstein's weight 1/2 + s": (_milstein_weight, {"strong_order": 1}, "order.strong", 3e-7),
    "a stage time 3/4 + s in the order 1.5 tableau": (
        _stage_time,
        {"strong_order": 1.5, "noise": "scalar"},
        "order.strong",
        3e-7,
    ),
    "the drift read s h late in Platen's weak scheme": (
        _weak_drift_time,
        {"weak_order": 2, "noise": "scalar"},
        "order.weak",
        2e-7,
    ),
    "a random weight of the drift, with mean 1 + s": (
        _randomised_weight,
        {"strong_order": 0.5, "noise": "scalar"},
        "order.strong",
        0.005,
    ),
    "Milstein's own noise times 1 + s": (
        _own_noise,
        {"strong_order": 1, "noise": "scalar"},
        "noise.scale",
        0.003,
    ),
}


def caught(fault: str, size: float, seed: int) -> bool:
    make, claim, only, _ = FAULTS[fault]
    return bool(randem.check(make(size), seed=seed, only=only, **claim).verdict == "fail")


def false_alarm(profile: str, level: float, seed: int) -> str:
    entry = ZOO[STYLES[seed % len(STYLES)]]
    return str(randem.check(entry.solve, None, profile, seed, level, **entry.options).verdict)


def zoo(name: str) -> dict[str, Any]:
    entry = ZOO.get(name) or UNSEEN[name]
    faulty = bool(entry.kind)
    result = randem.check(entry.solve, **entry.options)
    right = result.verdict == ("fail" if faulty else "pass")
    if faulty and name in ZOO:
        right = is_right(entry, result)
    return {"verdict": result.verdict, "right": right, "faulty": faulty, "usual": _usual(entry)}


def _usual(entry: Any) -> bool | None:
    """Whether one slope is over 0.2 short of a strong claim, with 256 paths and n = 16 to 256."""
    options = entry.options
    if not (claimed := options.get("strong_order")):
        return None
    kind, how = options.get("noise", "general"), {k: options.get(k) for k in ("per_path", "dim")}
    try:
        candidate = open_candidate(entry.solve, noise=kind, **how)
        calculus, areas = options.get("calculus", ITO), Options.from_arguments(options).needed_areas
        solver = probe.on_general_equations(candidate, kind, calculus, areas, 0)[0]
        if not solver.noise_known or (solver.ends_only and solver.recovered):
            return None
        problem = problems.sweep(solver, noise.stream(0, "usual"))[0]
        problem = replace(problem, sde=replace(problem.sde, calculus=calculus), length=0.5)
        study = Study(problem, backstop.STRONG_STEPS, reference.series_scheme, areas=True)
        errors = next(sampling.planned(Pool(), solver, replace(study, one_reference=False), 256, 1))
    except Misbehaviour:
        return True
    estimate = errors.fit().estimate
    return estimate is not None and estimate < claimed - 0.2
