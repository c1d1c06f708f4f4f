"""Simulators that return only some of their variables, or have more than their equation has."""

import numpy as np
import pytest

from randem.arguments import UsageError
from tests.small_simulators import OU, quick

SWIMMER = "dx = u cos(phi) dt + s dW1; dy = u sin(phi) dt + s dW2; dphi = r dW3"
INERTIAL = "dx = v dt; dv = (-k x - g v) dt + s dW"


def swimmer(gain):
    def track(n_paths, u=1.0, s=0.2, r=0.8, dt=0.02, n=100):
        dW = np.random.normal(0, dt**0.5, (3, n, n_paths))
        angle = gain * r * (dW[2].cumsum(axis=0) - dW[2])
        moves = u * np.array([np.cos(angle), np.sin(angle)]) * dt + s * dW[:2]
        return tuple(np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0), (0, 0))))

    return track


def positions(x0, k, g, s, dt=0.01, n=100):
    track = [float(x0)]
    speed = 0.0
    for z in np.random.randn(n):
        speed += (-k * track[-1] - g * speed) * dt + s * dt**0.5 * z
        track.append(track[-1] + speed * dt)
    return np.array(track)


def wrapped(x0, k, g, s, dt=0.01, n=100):
    """No local variable of this one holds the velocity."""
    return positions(x0, k, g, s, dt, n)


class Particle:
    gain = 1.0

    def __init__(self, k=1.0, g=1.0, s=0.5, dt=0.02):
        self.k, self.g, self.s, self.dt = k, g, s, dt
        self.v = self.first_speed()

    def first_speed(self):
        return 0.0

    def step(self, x):
        kick = self.gain * self.s * self.dt**0.5 * np.random.randn()
        self.v = self.v + (-self.k * x - self.g * self.v) * self.dt + kick
        return x + self.v * self.dt


class HotParticle(Particle):
    gain = 1.5


class Thermal(Particle):
    def first_speed(self):
        return 0.3 * np.random.randn()


class HotThermal(Thermal):
    gain = 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (2.0, "fail")])
def test_a_hidden_start_is_the_bound_one(gain, verdict, seed):
    assert quick(swimmer(gain), SWIMMER, seed, bind={"phi": 0}).verdict == verdict


@pytest.mark.slow
def test_the_advice_on_a_hidden_start_works(seed):
    with pytest.raises(UsageError, match="--bind v=VALUE"):
        quick(wrapped, INERTIAL, seed)
    assert quick(wrapped, INERTIAL, seed, bind={"v": 0}).verdict == "pass"


def test_a_returned_position_is_not_taken_for_a_velocity_that_is_listed_first(seed):
    with pytest.raises(UsageError):
        quick(wrapped, "dv = (-k x - g v) dt + s dW; dx = v dt", seed)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Particle, HotParticle, Thermal, HotThermal])
def test_a_step_may_return_one_variable_and_keep_the_other(kind, seed):
    result = quick(f"{__file__}:{kind.__name__}.step", INERTIAL, seed)
    assert result.verdict == ("pass" if kind.gain == 1 else "fail"), result


def sluggish(memory_at, gain=1.0):
    def simulate(x0, k, s, n_paths, dt=0.02, n=100):
        memory = memory_at(dt)
        X = [x0 + np.zeros(n_paths)]
        speed = 0.0
        for dW in np.random.normal(0, dt**0.5, (n, n_paths)):
            speed = (memory * speed - k * X[-1] * dt + gain * s * dW) / (memory + dt)
            X.append(X[-1] + speed * dt)
        return np.array(X)

    return simulate


@pytest.mark.slow
@pytest.mark.parametrize(
    ("memory_at", "cause"),
    [(lambda dt: 2e-3, "has a memory over a time"), (lambda dt: 5 * dt, "share their noise")],
)
def test_a_memory_is_told_from_shared_draws(memory_at, cause, seed):
    (finding,) = quick(sluggish(memory_at), OU, seed, only="noise.independent").checks
    assert finding.verdict == "fail"
    assert cause in finding.message


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_memory_far_below_its_own_step_leaves_the_verdict_to_whole_runs(gain, verdict, seed):
    result = quick(sluggish(lambda dt: 2e-5, gain), OU, seed)
    assert result.verdict == verdict, result


@pytest.mark.slow
def test_a_hidden_variable_with_a_random_start_is_read_where_the_refusal_says(project):
    project.write(
        "hidden.py",
        """
        import numpy as np

        def simulate(x0, s=0.5, dt=0.01, n_steps=100):
            x, level = [x0], np.random.randn()
            for _ in range(n_steps):
                x.append(x[-1] + np.exp(level) * dt + s * dt**0.5 * np.random.randn())
                level += s * dt**0.5 * np.random.randn()
            return x
        """,
    )
    options = ["--equation", "dx = exp(y) dt + s dW1; dy = s dW2", "--profile", "quick"]
    assert "at random" in project.randem("check", "hidden.py:simulate", *options, code=2)
    project.randem("check", "hidden.py:simulate.x,level", *options, "--only", "paths.finite")
