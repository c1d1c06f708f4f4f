"""Solvers that take their equation or their grid packed. `gain` is 1 unless a test binds it."""

from abc import ABC, abstractmethod

import numpy as np


def _kick(x, h, gain):
    return gain * np.random.normal(0, h**0.5, np.shape(x))


def by_attributes(sde, x0, T, N, gain=1):
    h = T / N
    X = [x0]
    for j in range(N):
        X.append(_advance(sde, X[-1], j * h, h, gain))
    return np.array(X)


def _advance(equation, x, t, h, gain):
    slope = equation.drift(x, t, equation.params)
    return x + slope * h + equation.diffusion(x, t, *equation.params) * _kick(x, h, gain)


def by_a_whole_problem(problem, steps, gain=1):
    f, g = problem.f, problem.g
    h = problem.T / steps
    x = problem.x0
    for j in range(steps):
        x = x + f(j * h, x) * h + g(j * h, x) * _kick(x, h, gain)
    return x


def by_keys(model, x, dt, gain=1):
    return x + model["mu"](x) * dt + model["sigma"](x) * _kick(x, dt, gain)


def by_a_pair(coefficients, x, dt, args, gain=1):
    g, f = coefficients
    return x + f(x, *args) * dt + g(x, *args) * _kick(x, dt, gain)


def by_a_list_of_pairs(system, x, dt, gain=1):
    for i, (first, second) in enumerate(system):
        x[i] += first(x[i]) * dt + second(x[i]) * _kick(x[i], dt, gain)
    return x


def by_one_function(func, x, t, dt, gain=1):
    drift, diffusion = func(t, x)
    return x + drift * dt + diffusion * _kick(x, dt, gain)


def by_an_array_of_steps(f, g, x, dt, gain=1):
    for j in range(len(dt)):
        x = x + f(x) * dt[j] + g(x) * _kick(x, dt[j], gain)
    return x


class Stepper:
    def __init__(self, dynamics, dt, gain=1):
        self._held = dynamics
        self.dt = dt
        self.gain = gain

    def step(self, x):
        a, b = self._held.coefficients(x)
        return x + a * self.dt + b * _kick(x, self.dt, self.gain)

    def describe(self):
        return self._held.name, self._held.T


class Process(ABC):
    @abstractmethod
    def drift(self, x): ...

    def diffusion(self, x):
        raise NotImplementedError

    @abstractmethod
    def mean(self, t): ...

    def step(self, x, dt, gain=1):
        return x + self.drift(x) * dt + self.diffusion(x) * _kick(x, dt, gain)


def with_a_switch(sde, x, dt):
    size = sde.g(x) if sde.noise_type == "diagonal" else 0
    return x + sde.f(x) * dt + size * _kick(x, dt, 1)


def backwards(sde, score, x, dt):
    return x - (sde.f(x) - sde.g(x) ** 2 * score(x)) * dt + sde.g(x) * _kick(x, dt, 1)
