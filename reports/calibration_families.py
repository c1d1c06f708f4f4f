"""The calibration's jobs on simulators, recorded paths, jumps and adaptive solvers.

Each job returns plain data.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import randem
from examples.simulators import GBM
from reports import calibration_faults as faults
from tests.zoo import adaptive, models, own_runs, recordings, simulators
from tests.zoo.as_recorded import recorded
from tests.zoo.models.jumps import MERTON

# From a seed to what `randem.check` is given: a target and its options. None if there is no target.
Case = Callable[[int], tuple[Any, dict[str, Any]] | None]
NO_TARGET = "no target"


class Fault(NamedTuple):
    case: Callable[[float], Case]  # that has the fault at a given size
    least: float  # the size at which the search starts


class Family(NamedTuple):
    """One kind of thing that is judged. The zoo's cases are by name."""

    correct: dict[str, Case]
    faulty: dict[str, Case]
    faults: dict[str, Fault]
    runs: dict[str, int]  # by profile, how many runs count false alarms
    repeated: dict[str, Case] | None = None  # the cases of those runs, if they are not `correct`


def _code(code: Any, **options: Any) -> Case:
    return lambda seed: (code, options)


def _paths(make: Callable[[np.random.Generator], Any], **options: Any) -> Case:
    return lambda seed: (make(np.random.default_rng(seed)), options)


def _simulators(entries: Iterable[Any]) -> dict[str, Case]:
    return {e.name: _code(e.solve, equation=e.equation, **e.options) for e in entries}


def _recordings(entries: Iterable[Any]) -> dict[str, Case]:
    return {e.name: partial(recorded, e) for e in entries}


def _models(entries: Iterable[Any], jumps: bool) -> dict[str, Case]:
    chosen = [e for e in entries if ("dN" in e.equation) == jumps]
    return {e.name: _code(e.simulate, equation=e.equation) for e in chosen}


def _adaptive(entries: Iterable[Any]) -> dict[str, Case]:
    return {e.name: _code(e.solve, adaptive=True, **e.options) for e in entries}


def _in_the_pair(wrong: str, least: float) -> Fault:
    return Fault(lambda size: _code(faults.pair(size, wrong), equation=faults.PAIR), least)


def _late(wrong: str, least: float) -> Fault:
    return Fault(lambda size: _code(faults.late(size, wrong), equation=recordings.OU), least)


def _in_a_recording(wrong: str, least: float) -> Fault:
    options = {"equation": recordings.OU, "bind": faults.REVERTING}
    return Fault(lambda size: _paths(partial(faults.recording, size, wrong), **options), least)


def _in_the_jumps(wrong: str, least: float) -> Fault:
    return Fault(lambda size: _code(faults.jumping(size, wrong), equation=MERTON), least)


def _in_doubling(wrong: str, least: float) -> Fault:
    options = {"adaptive": True, "noise": "scalar"}
    return Fault(lambda size: _code(faults.step_doubling(size, wrong), **options), least)


FAMILIES = {
    "simulators": Family(
        _simulators(simulators.CORRECT),
        _simulators(simulators.FAULTY),
        {
            "two Ornstein-Uhlenbeck processes: the drift times 1 + s": _in_the_pair("drift", 2e-5),
            "the variance times 1 + s": _in_the_pair("variance", 0.007),
            "their correlation less s": _in_the_pair("correlation", 0.004),
            "prices, a path a call: the Itô correction times 1 + s": Fault(
                lambda size: _code(faults.ito_correction(size), equation=GBM), 1e-5
            ),
        },
        {"quick": 60, "standard": 10},
    ),
    "whole runs": Family(
        _simulators(own_runs.CORRECT),
        _simulators(own_runs.FAULTY),
        {
            "in a run's second half alone: the drift times 1 + s": _late("drift", 0.02),
            "there, the variance times 1 + s": _late("variance", 0.01),
        },
        {"quick": 60, "standard": 10},
    ),
    "recorded paths": Family(
        _recordings(own_runs.CORRECT),
        _recordings(own_runs.FAULTY),
        {
            "5,000 paths of 500 steps: the drift times 1 + s": _in_a_recording("drift", 0.02),
            "their variance times 1 + s": _in_a_recording("variance", 0.01),
        },
        {"quick": 200, "standard": 40},
        {
            name: _paths(kind.make, equation=kind.equation, bind=kind.bind)
            for name, kind in recordings.RIGHT.items()
        },
    ),
    "jumps": Family(
        _models(models.CORRECT, jumps=True),
        _models(models.FAULTY, jumps=True),
        {
            "Merton's model: the rate of jumps times 1 + s": _in_the_jumps("rate", 0.02),
            "the standard deviation of their sizes times 1 + s": _in_the_jumps("width", 0.02),
        },
        {"quick": 60, "standard": 12},
    ),
    "arrays, functions and domains": Family(
        _models(models.CORRECT, jumps=False),
        _models(models.FAULTY, jumps=False),
        {},
        {"quick": 48, "standard": 12},
    ),
    "adaptive solvers": Family(
        _adaptive(adaptive.CORRECT),
        _adaptive(adaptive.FAULTY),
        {
            "step doubling: the drift times 1 + s": _in_doubling("drift", 0.003),
            "the variance of an interval's dW times 1 + s": _in_doubling("increments", 0.03),
            "the variance of the bridge times 1 + s": _in_doubling("bridge", 0.07),
        },
        {"quick": 60, "standard": 10},
    ),
}


def _verdict(case: Case, seed: int, **settings: Any) -> str:
    given = case(seed)
    if given is None:
        return NO_TARGET
    target, options = given
    return str(randem.check(target, **options | settings, seed=seed).verdict)


def zoo(family: str, name: str) -> str:
    cases = FAMILIES[family].correct | FAMILIES[family].faulty
    return _verdict(cases[name], seed=0)


def false_alarm(family: str, profile: str, level: float, seed: int) -> str:
    cases = list((FAMILIES[family].repeated or FAMILIES[family].correct).values())
    return _verdict(cases[seed % len(cases)], seed, profile=profile, false_alarm=level)


def caught(family: str, fault: str, size: float, seed: int) -> bool:
    return _verdict(FAMILIES[family].faults[fault].case(size), seed) == "fail"
