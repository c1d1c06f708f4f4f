"""The coefficients of an equation in text, at given values of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.equations.coefficient import Coefficient
from randem.equations.sde import SDE

_SIMPLE = 200  # operations in g, up to which SymPy is asked whether its columns commute


@dataclass(frozen=True)
class Formula:
    """It holds only text, so a process that never calls it needs no SymPy."""

    text: str
    part: str  # "drift" or "diffusion"
    values: Mapping[str, float]  # of the parameters
    correction: float = 0.0  # the weight with which the sum of g_j' g_j is added to the drift
    by: str = ""  # it is differentiated by each "x" and "t" in turn

    def __call__(self, t: Any, x: Any) -> Any:
        if type(x) is type(t) is np.ndarray and len(x) == 1:
            entries = self.on_floats(t.item(), *x[0].tolist())
            if entries is not None:
                return np.array(entries, float).reshape(1, *self._on("math")[1])
        xp = arrays.library(t, x)
        function, shape = self._on("numpy" if xp is np else "jax")
        entries = function(t, *x.T, *map(np.float64, self.values.values()))
        if xp is not np:
            return xp.stack([entry + 0 * x[:, 0] for entry in entries], 1).reshape(-1, *shape)
        values = np.empty((len(entries), len(x)))
        for row, entry in zip(values, entries, strict=True):
            row[:] = entry
        return values.T.reshape(-1, *shape)

    def _on(self, library: str) -> Any:
        return _compiled(self.text, self.part, self.correction, self.by, library)

    def on_floats(self, *point: float) -> list[float] | None:
        """Far faster for one point (t, *x). None where NumPy must say if it is NaN or infinite."""
        try:
            return [*map(float, self._on("math")[0](*point, *self.values.values()))]
        except (ArithmeticError, ValueError, TypeError):
            return None

    def derivative(self, by: str) -> "Formula":
        return replace(self, by=self.by + by)

    def corrected(self, weight: float) -> "Formula":
        return replace(self, correction=self.correction + weight)


def ito_terms(text: str) -> Any:
    """The sum of g_j' g_j, (d, 1). Half of it is the Itô correction."""
    from randem.equations.text.parser import parse, symbol

    x, g = list(map(symbol, parse(text).variables)), parse(text).diffusion
    return sum((g[:, j].jacobian(x) * g[:, j] for j in range(g.cols)), 0 * g[:, 0])


@lru_cache(maxsize=256)
def _compiled(text: str, part: str, correction: float, by: str, library: str) -> Any:
    import sympy

    from randem.equations.text.parser import parse, symbol, t

    parsed = parse(text)
    x, matrix = list(map(symbol, parsed.variables)), getattr(parsed, part)
    entries = list(matrix + correction * ito_terms(text) if correction else matrix)
    shape = matrix.shape[: 1 + (part == "diffusion")] + (len(x),) * by.count("x")
    for letter in by:
        entries = [entry.diff(s) for entry in entries for s in (x if letter == "x" else [t])]
    entries = [entry.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for entry in entries]
    # Dummies take the place of all names, so no word of the user's reaches the generated code.
    symbols = [t, *x, *map(symbol, parsed.parameters)]
    dummies = {each: sympy.Dummy(real=True) for each in symbols}
    with sympy.evaluate(False):
        entries = [entry.xreplace(dummies) for entry in entries]
    return sympy.lambdify(list(dummies.values()), entries, library, docstring_limit=0), shape


@lru_cache(maxsize=16)
def _kind(text: str) -> str:
    """The narrowest kind of noise that it has."""
    import sympy

    from randem.equations.text.parser import parse, symbol, t

    x, g = list(map(symbol, parse(text).variables)), parse(text).diffusion
    if not g.has(*x):
        return "additive" if g.has(t) else "constant"
    if g.cols == 1:
        return "scalar"
    apart = (g[i, i].has(*x[:i], *x[i + 1 :]) for i in range(len(x)))
    if g.is_square and g.is_diagonal() and not any(apart):
        return "diagonal"
    pairs = ((g[:, j], g[:, k]) for j in range(g.cols) for k in range(j))
    brackets = (a.jacobian(x) * b - b.jacobian(x) * a for a, b in pairs)
    simple = sympy.count_ops(g) <= _SIMPLE
    return "commutative" if simple and not any(map(any, brackets)) else "general"


def sde_of(text: str, values: Mapping[str, float], x0: Array, calculus: str) -> SDE:
    from randem.equations.text.parser import parse

    parsed, sizes = parse(text), tuple(np.where(x0, np.abs(x0), 1.0))
    values, (d, m) = {name: values[name] for name in parsed.parameters}, parsed.diffusion.shape
    f, g = Formula(text, "drift", values), Formula(text, "diffusion", values)
    diffusion = Coefficient("diffusion", g, (d, m), sizes, noise=_kind(text))
    return SDE(Coefficient("drift", f, (d,), sizes), diffusion, calculus)
