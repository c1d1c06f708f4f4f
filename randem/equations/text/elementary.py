"""The elementary functions, as functions that SymPy differentiates and otherwise leaves alone.

SymPy's own functions reason about real and imaginary parts. That takes a time that is exponential
in their depth of nesting, and gives derivatives of abs, max and min that no array library can
evaluate.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

FUNCTIONS: dict[str, Any] = {}  # by each name that a text may use


class Elementary(sympy.Function):  # type: ignore[misc]
    """The base of one class for each function. SymPy calls its methods, and so names them."""

    on_floats: Callable[..., float]
    on_arrays: str  # its name in NumPy and in JAX
    slopes: Callable[..., list[Any]]  # its derivative by each argument

    @classmethod
    def eval(cls, *arguments: Any) -> Any:
        """The value at plain numbers, or None to leave the call as it stands, as for log(2)."""
        if not all(argument.is_Number for argument in arguments):
            return None
        with np.errstate(all="ignore"):
            value = float(getattr(np, cls.on_arrays)(*map(float, arguments)))
        if not math.isfinite(value):
            return sympy.nan
        if any(argument.is_Float for argument in arguments):
            return sympy.Float(value)
        if value in (-1, 0, 1):  # such as exp(0) and log(1), which make terms simpler or vanish
            return sympy.Integer(int(value))
        return None

    def fdiff(self, argindex: int = 1) -> Any:
        """The derivative by an argument. SymPy counts those from 1."""
        return sympy.sympify(type(self).slopes(*self.args)[argindex - 1])

    def _eval_evalf(self, precision: int) -> Any:
        """The value as a float, NaN for a complex argument, or None if there is a symbol."""
        arguments = [argument.evalf() for argument in self.args]
        if all(argument.is_Number for argument in arguments):
            return type(self)(*map(sympy.Float, arguments))
        if all(argument.is_number for argument in arguments):
            return sympy.nan
        return None

    def _pythoncode(self, printer: Any) -> str:
        """The call in generated code, under the name that `implementations` gives it."""
        return f"_{type(self).__name__}({', '.join(map(printer._print, self.args))})"

    _numpycode = _jaxcode = _pythoncode


def _function(name: str, on_floats: Any, on_arrays: str, slopes: Any, *other_names: str) -> Any:
    """A new class of `Elementary`, which is entered in FUNCTIONS under all its names."""
    members = {
        "on_floats": staticmethod(on_floats),
        "on_arrays": on_arrays,
        "slopes": slopes,
        "nargs": slopes.__code__.co_argcount,
    }
    function = type(name, (Elementary,), members)
    for spelling in (name, *other_names):
        FUNCTIONS[spelling] = function
    return function


def _sign(x: float) -> float:
    if x > 0:
        return 1
    return -1 if x < 0 else 0


def _slopes_of_max(a: Any, b: Any) -> list[Any]:
    """From max(a, b) = (a + b + |a - b|) / 2."""
    return [(1 + sign(a - b)) / 2, (1 - sign(a - b)) / 2]


exp: Any = _function("exp", math.exp, "exp", lambda x: [exp(x)])
log = _function("log", math.log, "log", lambda x: [1 / x], "ln")
sin = _function("sin", math.sin, "sin", lambda x: [cos(x)])
cos: Any = _function("cos", math.cos, "cos", lambda x: [-sin(x)])
tan: Any = _function("tan", math.tan, "tan", lambda x: [1 + tan(x) ** 2])
sinh = _function("sinh", math.sinh, "sinh", lambda x: [cosh(x)])
cosh: Any = _function("cosh", math.cosh, "cosh", lambda x: [sinh(x)])
tanh: Any = _function("tanh", math.tanh, "tanh", lambda x: [1 - tanh(x) ** 2])
sign = _function("sign", _sign, "sign", lambda x: [0], "sgn")
magnitude = _function("abs", abs, "abs", lambda x: [sign(x)])
larger = _function("max", max, "maximum", _slopes_of_max, "maximum")
_function("min", min, "minimum", lambda a, b: _slopes_of_max(b, a), "minimum")
_function("arcsin", math.asin, "arcsin", lambda x: [1 / sympy.sqrt(1 - x**2)], "asin")
_function("arccos", math.acos, "arccos", lambda x: [-1 / sympy.sqrt(1 - x**2)], "acos")
_function("arctan", math.atan, "arctan", lambda x: [1 / (1 + x**2)], "atan")
_function("log10", math.log10, "log10", lambda x: [1 / (x * log(10))])
_function("log2", math.log2, "log2", lambda x: [1 / (x * log(2))])
FUNCTIONS["sqrt"] = sympy.sqrt


def argument_count(function: Any) -> int:
    """How many arguments one of FUNCTIONS takes."""
    return 1 if function is sympy.sqrt else int(min(function.nargs))


def implementations(library: Any) -> dict[str, Any]:
    """The functions that generated code calls, by name: an array `library`'s, or on floats."""
    by_name = {}
    for function in FUNCTIONS.values():
        if function is sympy.sqrt:  # a power, for which SymPy writes its own code
            continue
        call = getattr(library, function.on_arrays) if library else function.on_floats
        by_name[f"_{function.__name__}"] = call
    return by_name


class MatrixProduct(sympy.Function):  # type: ignore[misc]
    """a @ b. All other products are elementwise, and so commute."""

    @classmethod
    def eval(cls, a: Any, b: Any) -> Any:
        if a == 0 or b == 0:
            return sympy.S.Zero
        if a.could_extract_minus_sign():
            return -cls(-a, b)
        return None


def as_elementwise(expression: Any) -> Any:
    """The expression with * in place of each @. It is linear in the same things."""
    return expression.replace(MatrixProduct, lambda a, b: a * b)


class Root(sympy.Function):  # type: ignore[misc]
    """Root(R, dW) is L @ dW, where L L^T = R: independent noises, given the correlations R."""
