"""The coefficients of an equation in text, at given values of its parameters.

SymPy differentiates their expressions exactly, and writes Python code for them, which is cached.
There is code for plain floats, which is the fastest at one state, for NumPy and for JAX.
"""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.equations.coefficient import Coefficient
from randem.equations.sde import SDE
from randem.equations.text.tokens import Source

# SymPy is asked whether the columns of g commute only if g has at most so many operations. Beyond
# that the noise counts as general, which is always true and only admits fewer solvers.
_MOST_OPERATIONS_TO_COMMUTE = 200
_LARGEST_EXACT_INTEGER = 2**53  # that a float holds
_DIGITS_OF_A_FLOAT = 17


class _Compiled(NamedTuple):
    """A coefficient or one of its derivatives, as code for the entries that are not always 0.

    The second derivative of a diffusion has d^3 m entries, of which few are needed.
    """

    function: Callable[..., list[Any]]  # of t, each variable and each parameter
    places: list[int]  # of its results, in the flattened array
    shape: tuple[int, ...]

    def floats(self, *arguments: float) -> list[float] | None:
        """The results of `function`, or None if one is not a real number."""
        try:
            return [*map(float, self.function(*arguments))]
        except (ArithmeticError, ValueError, TypeError):
            return None

    def filled(self, entries: list[Any]) -> list[Any]:
        """All entries of the flattened array, from the results of `function`."""
        size = math.prod(self.shape)
        if len(entries) == size:
            return entries
        flat: list[Any] = [0.0] * size
        for place, entry in zip(self.places, entries, strict=True):
            flat[place] = entry
        return flat


@dataclass(frozen=True)
class Formula:
    """The drift or the diffusion of a text, or one of their derivatives, as a function of (t, x).

    It holds only text and numbers, so a process that never calls it needs no SymPy.
    """

    text: Source | str
    part: str  # "drift" or "diffusion"
    values: Mapping[str, float]  # of the parameters
    correction: float = 0.0  # the weight with which the sum of g_j' g_j is added to the drift
    by: str = ""  # it is differentiated by each "x" and "t" in turn

    def __call__(self, t: Any, x: Any) -> Any:
        """The values (rows, ...) at t (1,) or (rows,) and x (rows, d), in NumPy or JAX."""
        if type(x) is np.ndarray and type(t) is np.ndarray and len(x) == 1:
            values = self._at_one_state(t, x)
            if values is not None:
                return values
        xp = arrays.library(t, x)
        if xp is np:
            return self._in_numpy(t, x)
        return self._in_jax(xp, t, x)

    def on_floats(self, *point: float) -> list[float] | None:
        """The flattened values at one point (t, *x), far faster than a call gives them.

        None means that Python's arithmetic failed, and NumPy must say if they are NaN or infinite.
        """
        compiled = self._code_for("math")
        entries = compiled.floats(*point, *self.values.values())
        return None if entries is None else compiled.filled(entries)

    def derivative(self, by: str) -> "Formula":
        """The derivative by "t", or by "x" along a new last axis."""
        return replace(self, by=self.by + by)

    def corrected(self, weight: float) -> "Formula":
        """This drift plus `weight` times the sum of g_j' g_j."""
        return replace(self, correction=self.correction + weight)

    def _code_for(self, library: str) -> _Compiled:
        return _compiled(self.text, self.part, self.correction, self.by, library)

    def _at_one_state(self, t: Array, x: Array) -> Array | None:
        compiled = self._code_for("math")
        entries = compiled.floats(t.item(), *x[0].tolist(), *self.values.values())
        if entries is None:
            return None
        flat = np.zeros(math.prod(compiled.shape))
        flat[compiled.places] = entries
        return flat.reshape(1, *compiled.shape)

    def _in_numpy(self, t: Array, x: Array) -> Array:
        compiled = self._code_for("numpy")
        entries = compiled.function(t, *x.T, *map(np.float64, self.values.values()))
        values = np.zeros((math.prod(compiled.shape), len(x)))
        for place, entry in zip(compiled.places, entries, strict=True):
            values[place] = entry
        return values.T.reshape(-1, *compiled.shape)

    def _in_jax(self, xp: Any, t: Any, x: Any) -> Any:
        compiled = self._code_for("jax")
        entries = compiled.function(t, *x.T, *map(np.float64, self.values.values()))
        # An entry that is constant must still have a value in each row.
        columns = [entry + 0 * x[:, 0] for entry in compiled.filled(entries)]
        return xp.stack(columns, 1).reshape(-1, *compiled.shape)


def sde_of(text: Source | str, values: Mapping[str, float], x0: Array, calculus: str) -> SDE:
    """The drift and the diffusion of a text that has no arrays and no functions of the user's.

    `values` has those of its parameters, and the start `x0` gives each coordinate's usual size.
    """
    from randem.equations.text.system import parse

    parsed = parse(text)
    d, m = parsed.diffusion.shape
    sizes = tuple(np.where(x0, np.abs(x0), 1.0))
    values = {name: values[name] for name in parsed.parameters}  # in the order of the code
    drift = Coefficient("drift", Formula(text, "drift", values), (d,), sizes)
    diffusion = Coefficient(
        "diffusion", Formula(text, "diffusion", values), (d, m), sizes, noise=kind_of_noise(text)
    )
    return SDE(drift, diffusion, calculus)


@lru_cache(maxsize=16)
def ito_terms(text: Source | str) -> Any:
    """The sum of g_j' g_j over the columns of g, (d, 1). Half of it is the Itô correction."""
    import sympy

    from randem.equations.text.system import parse

    g = parse(text).diffusion
    terms = [sympy.S.Zero] * g.rows
    for place, slope in _entries(text, "diffusion", 0.0, "x").items():
        i, j, k = np.unravel_index(place, (*g.shape, g.rows))  # of g[i, j], by x[k]
        terms[i] += slope * g[k, j]
    return sympy.ImmutableMatrix(terms)


@lru_cache(maxsize=16)
def kind_of_noise(text: Source | str) -> str:
    """The narrowest kind of noise that the text's diffusion can be shown to have."""
    import sympy

    from randem.equations.text.names import symbol, t
    from randem.equations.text.system import parse

    parsed = parse(text)
    x = [symbol(name) for name in parsed.variables]
    g = parsed.diffusion
    if not g.has(*x):
        return "additive" if g.has(t) else "constant"
    if g.cols == 1:
        return "scalar"
    if _is_diagonal_noise(g, x):
        return "diagonal"
    if sympy.count_ops(g) <= _MOST_OPERATIONS_TO_COMMUTE and _columns_commute(g, x):
        return "commutative"
    return "general"


def _is_diagonal_noise(g: Any, x: list[Any]) -> bool:
    """Whether g is a diagonal matrix, in which g[i, i] depends on no variable but x[i]."""
    if not (g.is_square and g.is_diagonal()):
        return False
    return not any(g[i, i].has(*x[:i], *x[i + 1 :]) for i in range(len(x)))


def _columns_commute(g: Any, x: list[Any]) -> bool:
    """Whether each Lie bracket g_j' g_k - g_k' g_j is 0 as it stands, without simplifying."""
    for j in range(g.cols):
        for k in range(j):
            bracket = g[:, j].jacobian(x) * g[:, k] - g[:, k].jacobian(x) * g[:, j]
            if any(bracket):
                return False
    return True


@lru_cache(maxsize=256)
def _entries(text: Source | str, part: str, correction: float, by: str) -> dict[int, Any]:
    """The expressions of a `Formula` that are not 0, by their places in the flattened array."""
    from randem.equations.text.names import symbol, t
    from randem.equations.text.system import parse

    parsed = parse(text)
    if by:
        variables = [symbol(name) for name in parsed.variables] if by[-1] == "x" else [t]
        entries = _derivatives(_entries(text, part, correction, by[:-1]), variables)
    else:
        matrix = getattr(parsed, part)
        if correction:
            matrix = matrix + correction * ito_terms(text)
        entries = dict(enumerate(matrix))
    return {place: entry for place, entry in entries.items() if entry != 0}


def _derivatives(entries: dict[int, Any], variables: list[Any]) -> dict[int, Any]:
    """The entries of an array that has one more axis, for the derivative by each variable."""
    derivatives = {}
    for place, entry in entries.items():
        present = entry.free_symbols
        for k, variable in enumerate(variables):
            if variable in present:
                derivatives[place * len(variables) + k] = entry.diff(variable)
    return derivatives


@lru_cache(maxsize=256)
def _compiled(text: Source | str, part: str, correction: float, by: str, library: str) -> _Compiled:
    """The code of a `Formula`, for the `library` "math", "numpy" or "jax"."""
    import sympy

    from randem.equations.text.elementary import implementations
    from randem.equations.text.names import symbol
    from randem.equations.text.system import parse

    parsed = parse(text)
    d = len(parsed.variables)
    shape = parsed.diffusion.shape if part == "diffusion" else (d,)
    shape += (d,) * by.count("x")
    by_place = _entries(text, part, correction, by)

    # Dummies take the place of all names, so no word of the user's reaches the generated code.
    names = ("t", *parsed.variables, *parsed.parameters)
    dummies = {symbol(name): sympy.Dummy() for name in names}
    # NumPy takes no root of an integer that is too long for a float.
    floats = {
        fraction: sympy.Float(fraction, _DIGITS_OF_A_FLOAT)
        for fraction in sympy.Tuple(*by_place.values()).atoms(sympy.Rational)
        if max(abs(fraction.p), fraction.q) > _LARGEST_EXACT_INTEGER
    }
    with sympy.evaluate(False):
        entries = [entry.xreplace(dummies | floats) for entry in by_place.values()]

    array_libraries = {"math": None, "numpy": np, "jax": sys.modules.get("jax.numpy")}
    modules = [implementations(array_libraries[library]), library]
    function = sympy.lambdify(list(dummies.values()), entries, modules, docstring_limit=0)
    return _Compiled(function, list(by_place), shape)
