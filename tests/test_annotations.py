"""Annotations may name what is imported only for type checking."""

import sys
import textwrap

import pytest

import randem
from randem.opening import targets
from tests.reverting_paths import quick

ANNOTATED = """
    import functools
    from dataclasses import dataclass
    from typing import TYPE_CHECKING, NamedTuple

    import numpy as np

    if TYPE_CHECKING:
        import numpy.typing as npt
        from numpy.random import Generator
        from numpy.typing import NDArray

    K: npt.ArrayLike = 2.0

    @dataclass
    class Config:
        k: float = 2.0
        s: npt.ArrayLike = 0.5

    class Pair(NamedTuple):
        k: NDArray | float = 2.0
        s: float = 0.5

    def step(x: NDArray, k, s, dt, rng: Generator | None = None) -> npt.NDArray[np.float64]:
        return x - k * x * dt + s * dt**0.5 * rng.standard_normal(np.shape(x))

    def configured(x: NDArray, config: Config, dt: float, rng: Generator):
        return step(x, dt=dt, rng=rng, **vars(config))

    def paired(x: NDArray, pair: Pair | None, dt: float, rng: Generator):
        return step(x, *pair, dt, rng)

    def top_level(x: NDArray, s, dt: float, rng: Generator):
        return step(x, K, s, dt, rng)

    @functools.wraps(step)
    def wrapped(*given: NDArray, **named):
        return step(*given, **named)

    fixed = functools.partial(step, k=2.0)

    def made(k: NDArray, s):
        def inner(x: NDArray, dt, rng: Generator):
            return step(x, k, s, dt, rng)

        return inner

    @dataclass
    class Model(Config):
        last: NDArray | None = None

        def advance(self, x: NDArray, dt, rng: Generator) -> NDArray:
            return step(x, self.k, self.s, dt, rng)

    def exact(drift, x0: NDArray, times: NDArray, dW: NDArray) -> NDArray:
        return x0 + np.ptp(times) * drift(times[0], x0) + dW.sum(axis=1)
"""
# Before Python 3.14 such a module needs this line, and from then on it does not.
DEFERRALS = ["from __future__ import annotations"]
if sys.version_info >= (3, 14):
    DEFERRALS.append("")


@pytest.mark.parametrize("deferral", DEFERRALS)
@pytest.mark.parametrize(
    "name", ["step", "configured", "paired", "wrapped", "fixed", "made", "Model.advance"]
)
def test_an_annotation_may_name_what_is_imported_only_for_type_checking(tmp_path, deferral, name):
    file = tmp_path / "annotated.py"
    file.write_text(deferral + textwrap.dedent(ANNOTATED))
    result = quick(targets.find(f"{file}:{name}"), 0, only="interface.output")
    assert result, result
    assert result.candidate.reading


@pytest.mark.slow
@pytest.mark.parametrize("deferral", DEFERRALS)
def test_such_code_reaches_other_processes(tmp_path, deferral):
    file = tmp_path / "annotated.py"
    file.write_text(deferral + textwrap.dedent(ANNOTATED))
    only = {"only": "interface.output", "timeout": 60}
    assert quick(f"{file}:top_level", 0, "dx = -K x dt + s dW", **only)
    assert quick(targets.find(f"{file}:Model")().advance, 0, **only)
    assert randem.check(targets.find(f"{file}:exact"), **only)
