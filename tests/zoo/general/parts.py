"""What the solvers share: one step's inputs, the loop over steps, and the right methods.

Most solvers are a function from a `Step` to the next state. A decorator `takes_*` makes that a
candidate with the parameters which it names.

Shapes: x and f (paths, d), g (paths, d, m), w and H (paths, m), A and integrals (paths, m, m).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

# Near the cube root of float64's precision, where a central difference errs least: about 1e-10.
CENTRAL = 1e-5
MAX_ITERATIONS = 100  # only a step too long for the iteration to contract gets this far


@dataclass
class Step:
    drift: Any
    diffusion: Any
    times: np.ndarray
    memory: dict  # lasts for the run
    j: int
    t: float
    h: float
    x: np.ndarray
    rng: Any = None
    w: Any = None
    H: Any = 0.0
    A: Any = 0.0
    tau: Any = None

    but = replace

    @cached_property
    def f(self):
        return self.drift(self.t, self.x)

    @cached_property
    def g(self):
        return self.diffusion(self.t, self.x)

    @cached_property
    def jacobian(self):
        return self.diffusion.jacobian(self.t, self.x)

    @property
    def root(self):
        return np.sqrt(self.h)

    @property
    def first_h(self):
        return self.times[1] - self.times[0]

    @property
    def noise_shape(self):
        return len(self.x), self.g.shape[2]

    @property
    def eye(self):
        return np.eye(self.g.shape[2])

    @property
    def stratonovich(self):
        """The Stratonovich integrals of W_a dW_b."""
        return outer(self.w, self.w) / 2 + self.A

    @property
    def ito(self):
        """The Itô integrals of W_a dW_b."""
        return self.stratonovich - self.h * self.eye / 2

    def normal(self):
        """Standard normals, one for each path and noise."""
        return self.rng.standard_normal(self.noise_shape)

    def previous(self, name, value):
        """What the last step kept under this name, or `value` at first. It keeps `value`."""
        before = self.memory.get(name, value)
        self.memory[name] = value
        return before

    def first(self, name, value):
        """What the first step kept under this name."""
        return self.memory.setdefault(name, value)


def march(step, drift, diffusion, x0, times, rng=None, **given):
    states, memory = [x0], {}
    for j, h in enumerate(np.diff(times)):
        now = {name: values[:, j] for name, values in given.items()}
        states.append(
            step(Step(drift, diffusion, times, memory, j, times[j], h, states[-1], rng, **now))
        )
    return np.stack(states, axis=1)


def named_as(step, solve):
    """Unlike functools.wraps, this leaves the signature alone."""
    for name in ("__name__", "__qualname__", "__module__", "__doc__"):
        setattr(solve, name, getattr(step, name))
    return solve


def takes_dW(step):
    def solve(drift, diffusion, x0, times, dW):
        return march(step, drift, diffusion, x0, times, w=dW)

    return named_as(step, solve)


def takes_dW_dH(step):
    def solve(drift, diffusion, x0, times, dW, dH):
        return march(step, drift, diffusion, x0, times, w=dW, H=dH)

    return named_as(step, solve)


def takes_dW_dA(step):
    def solve(drift, diffusion, x0, times, dW, dA):
        return march(step, drift, diffusion, x0, times, w=dW, A=dA)

    return named_as(step, solve)


def takes_dW_tau(step):
    def solve(drift, diffusion, x0, times, dW, tau):
        return march(step, drift, diffusion, x0, times, w=dW, tau=tau)

    return named_as(step, solve)


def takes_dW_rng(step):
    def solve(drift, diffusion, x0, times, dW, rng):
        return march(step, drift, diffusion, x0, times, rng, w=dW)

    return named_as(step, solve)


def takes_rng(step):
    def solve(drift, diffusion, x0, times, rng):
        return march(step, drift, diffusion, x0, times, rng)

    return named_as(step, solve)


def dot(matrix, vector):
    return np.einsum("pij,pj->pi", matrix, vector)


def outer(a, b):
    return a[:, :, None] * b[:, None, :]


def skew(matrix):
    return matrix - matrix.swapaxes(1, 2)


def bend(s, integrals, jacobian=None):
    """The sum over a and b of g_b' g_a integrals[a, b], where g_a is a column of g."""
    return np.einsum("pibk,pkb->pi", s.jacobian if jacobian is None else jacobian, s.g @ integrals)


def shifted(s, weight):
    """The same step with weight g'g added to the drift. With 1/2, Stratonovich becomes Itô."""
    return s.but(drift=lambda t, x: s.drift(t, x) + weight * bend(s.but(t=t, x=x), s.eye))


def fixed_point(update, y, tolerance):
    for _ in range(MAX_ITERATIONS):
        y, before = update(y), y
        if np.abs(y - before).max() < tolerance:
            break
    return y


def euler(s):
    return s.x + s.h * s.f + dot(s.g, s.w)


def milstein(s):
    return euler(s) + bend(s, s.ito)


def milstein_noise(s):
    return dot(s.g, s.w) + bend(s, s.ito)


def heun(s):
    """For Stratonovich equations."""
    return (s.x + euler(s.but(t=s.t + s.h, x=euler(s)))) / 2


def additive_runge_kutta(s, c=3 / 4, b=3 / 2, weight=2 / 3):
    """Rößler's SRA1, of strong order 1.5 for additive noise."""
    mean_w = s.w / 2 + s.H
    stage = s.drift(s.t + c * s.h, s.x + c * s.h * s.f + b * dot(s.g, mean_w))
    noise = dot(s.g, mean_w) + dot(s.diffusion(s.t + s.h, s.x), s.w - mean_w)
    return s.x + s.h * ((1 - weight) * s.f + weight * stage) + noise


SRI1W1 = {
    "c0": [0, 3 / 4, 0, 0],
    "A0": [[], [3 / 4], [0, 0], [0, 0, 0]],
    "B0": [[], [3 / 2], [0, 0], [0, 0, 0]],
    "c1": [0, 1 / 4, 1, 1 / 4],
    "A1": [[], [1 / 4], [1, 0], [0, 0, 1 / 4]],
    "B1": [[], [1 / 2], [-1, 0], [-5, 3, 1 / 2]],
    "alpha": [1 / 3, 2 / 3, 0, 0],
    "beta1": [-1, 4 / 3, 2 / 3, 0],
    "beta2": [-1, 4 / 3, -1 / 3, 0],
    "beta3": [2, -4 / 3, -2 / 3, 0],
    "beta4": [-2, 5 / 3, -2 / 3, 1],
}


def combine(weights, stages):
    return sum(weight * stage for weight, stage in zip(weights, stages, strict=True))


def runge_kutta(s, **changes):
    """Rößler's SRI1W1, of strong order 1.5 for diagonal or scalar noise, with rows replaced."""
    table, h, w, mean_w = SRI1W1 | changes, s.h, s.w, s.w / 2 + s.H
    f, g = [], []
    for i in range(4):
        for_drift = s.x + combine(table["A0"][i], f) * h + combine(table["B0"][i], g) * mean_w
        for_noise = s.x + combine(table["A1"][i], f) * h + combine(table["B1"][i], g) * s.root
        f.append(s.drift(s.t + table["c0"][i] * h, for_drift))
        g.append(s.diffusion(s.t + table["c1"][i] * h, for_noise).sum(axis=2))
    factors = [w, (w**2 - h) / (2 * s.root), mean_w, (w**3 - 3 * h * w) / (6 * h)]
    noise = combine(factors, [combine(table[f"beta{k}"], g) for k in (1, 2, 3, 4)])
    return s.x + combine(table["alpha"], f) * h + noise


def taylor_terms(s):
    """The Itô-Taylor step of strong order 1.5 for diagonal or scalar noise, term by term."""

    def derivative(function, dt, dx):
        ahead, behind = (function(s.t + e * dt, s.x + e * dx) for e in (CENTRAL, -CENTRAL))
        return (ahead - behind) / (2 * CENTRAL)

    h, w, H = s.h, s.w, s.H
    g, dg, df = s.g.sum(axis=2), s.jacobian.sum(axis=2), s.drift.jacobian(s.t, s.x)
    dg_g, dg_f, g_t = dot(dg, g), dot(dg, s.f), derivative(s.diffusion, 1, 0).sum(axis=2)
    ddg_gg = dot(derivative(s.diffusion.jacobian, 0, g).sum(axis=2), g)
    ddf_gg = sum(dot(derivative(s.drift.jacobian, 0, a), a) for a in np.moveaxis(s.g, 2, 0))
    return {
        "g dW": g * w,
        "f h": s.f * h,
        "g'g h": -dg_g * h / 2,
        "g'g dW^2": dg_g * w**2 / 2,
        "f'g h dW": dot(df, g * w) * h / 2,
        "f'g h dH": dot(df, g * H) * h,
        "g_t h dW": g_t * h * w / 2,
        "g_t h dH": -g_t * h * H,
        "g'f h dW": dg_f * h * w / 2,
        "g'f h dH": -dg_f * h * H,
        "g'g'g dW^3": dot(dg, dg_g) * w**3 / 6,
        "g'g'g h dW": -dot(dg, dg_g) * h * w / 2,
        "g''gg dW^3": ddg_gg * w**3 / 6,
        "g''gg h dW": -ddg_gg * h * w / 4,
        "g''gg h dH": -ddg_gg * h * H / 2,
        "f'f h^2": dot(df, s.f) * h**2 / 2,
        "f_t h^2": derivative(s.drift, 1, 0) * h**2 / 2,
        "f''gg h^2": ddf_gg * h**2 / 4,
    }


def taylor(s, weights=()):
    weights = dict(weights)
    return s.x + sum(weights.get(name, 1) * term for name, term in taylor_terms(s).items())


def platen(s):
    """Platen's explicit scheme, of weak order 2."""
    change = s.h * (s.f + s.drift(s.t + s.h, euler(s))) / 2 + dot(s.g, s.w)
    integrals, m = s.ito, s.g.shape[2]
    for a, b in np.ndindex(m, m):
        t, centre = (s.t + s.h, s.x + s.h * s.f) if a == b else (s.t, s.x)
        up, down = (s.diffusion(t, centre + e * s.g[:, :, a])[:, :, b] for e in (s.root, -s.root))
        change += (up + down - 2 * s.g[:, :, b]) * s.w[:, b, None] / 4
        change += (up - down) * integrals[:, a, b, None] / (2 * s.root)
    return s.x + change
